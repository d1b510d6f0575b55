"""The long run of a model: its share of time in each state, and the flow on each edge."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import ModelError, Problem
from sojourn.model.averages import RateFlows
from sojourn.model.compiled import Model
from sojourn.model.lowering import Lowered, lower
from sojourn.solvers.limits import absorb, mixture
from sojourn.solvers.regeneration import EquivalentChain, regenerate
from sojourn.solvers.stationary import Estimate, closed_classes
from sojourn.solvers.stationary.estimate import ROUNDING


class LongRun(NamedTuple):
    lowered: Lowered
    chain: EquivalentChain
    classes: Ints
    #: The share of time after each point of the chain, and in each state; each edge's firings.
    found: Estimate
    share: Floats
    flow: Floats | RateFlows
    error: float


def long_run(model: Model) -> LongRun:
    lowered, chain, classes = check_model(model)
    chance, error = np.ones(1), chain.error
    if classes.max() > 0:
        way = absorb(chain.rates, chain.initial, classes)
        chance, error = way.chance, error + way.time.error
    found = mixture(chain.rates, classes, chance)
    error = max(error + found.error, ROUNDING)
    if lowered.firings is None:
        share = np.minimum(found.vector, 1.0, out=found.vector)
        return LongRun(lowered, chain, classes, found, share, RateFlows(model, share), error)
    with lowered.naming_states():
        in_nodes, counts = chain.spread(found.vector)
        if chain.cycles is not None:
            in_nodes, counts = chain.cycles.in_the_limit(in_nodes, counts)
    share, flow = np.minimum(lowered.by_state(in_nodes), 1.0), lowered.by_edge(counts)
    return LongRun(lowered, chain, classes, found, share, flow, error)


def describe(model: Model, chain: EquivalentChain, method: str) -> str:
    kind = "discrete time" if model.structure.discrete else chain.method
    return f"{kind}, {method}" if kind else method


def chain_of(lowered: Lowered) -> tuple[EquivalentChain, Ints]:
    """The equivalent Markov chain, and the closed class of each of its points."""
    with lowered.naming_states():
        chain = regenerate(lowered.process, lowered.entry > 0)
    return chain, closed_classes(chain.rates)


def check_model(model: Model) -> tuple[Lowered, EquivalentChain, Ints]:
    """Refuse a model that has no long run of its own. The rest is ready to solve."""
    lowered = lower(model)
    chain, classes = chain_of(lowered)
    count, states = int(classes.max()) + 1, model.structure.states
    if count > 1 and not model.structure.explicit_initial:
        shown = []
        for number in range(min(count, 10)):
            members = np.unique(lowered.state[chain.node[classes == number]]).tolist()
            names = [repr(states[i]) for i in members[:8]] + ["..."] * (len(members) > 8)
            shown.append("{" + ", ".join(names) + "}")
        listed = ", ".join(shown + ["..."] * (count > 10))
        message = f"the long run depends on the start: there are {count} closed classes, {listed}"
        mend = "Name the start in the graph's initial, or add the transitions that are missing."
        raise ModelError(Problem(message, mend=mend))
    return lowered, chain, classes
