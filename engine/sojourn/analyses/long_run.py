"""``solve`` and ``check``."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import ModelError, Problem, SojournWarning
from sojourn.model.check import compile_model
from sojourn.model.check.timers import zero_laws
from sojourn.model.compiled import Model
from sojourn.model.lowering import Lowered, lower
from sojourn.results.base import ByState
from sojourn.results.solution import Solution
from sojourn.solvers.limits import absorb, mixture
from sojourn.solvers.matrices import marked, sum_by
from sojourn.solvers.regeneration import Chain, regenerate
from sojourn.solvers.stationary import Estimate, closed_classes
from sojourn.solvers.stationary.estimate import ROUNDING


def solve(graph: Any, parameters: Mapping[str, Any] | None = None) -> Solution:
    """The long-run probabilities, frequencies and measures of a model.

    ``parameters`` overrides the graph's own values.

    >>> import networkx as nx
    >>> graph = nx.DiGraph([("on", "off", {"rate": 1}), ("off", "on", {"rate": 3})])
    >>> solve(graph).probabilities["on"]
    0.75
    """
    model = compile_model(graph, parameters)
    warn_of_instant_failures(model)
    return solve_model(model)


def check(graph: Any, parameters: Mapping[str, Any] | None = None) -> None:
    """Raise the ``ModelError`` that ``solve`` would, without solving for the long run."""
    model = compile_model(graph, parameters)
    warn_of_instant_failures(model)
    check_model(model)


class _LongRun(NamedTuple):
    lowered: Lowered
    chain: Chain
    classes: Ints
    #: The share of time after each point of the chain, and in each state; each edge's firings.
    found: Estimate
    share: Floats
    flow: Floats
    error: float


def _long_run(model: Model) -> _LongRun:
    lowered, chain, classes = check_model(model)
    chance, error = np.ones(1), chain.error
    if classes.max() > 0:
        way = absorb(chain.rates, chain.initial, classes)
        chance, error = way.chance, error + way.time.error
    found = mixture(chain.rates, classes, chance)
    with lowered.naming_states():
        in_nodes, counts = chain.spread(found.vector)
        if chain.cycles is not None:
            in_nodes, counts = chain.cycles.in_the_limit(in_nodes, counts)
    share, flow = np.minimum(lowered.by_state(in_nodes), 1.0), lowered.by_edge(counts)
    return _LongRun(lowered, chain, classes, found, share, flow, error + found.error)


def shares_and_flows(model: Model) -> tuple[Floats, Floats]:
    """The share of time in each state, and the firings of each edge per unit of time."""
    run = _long_run(model)
    return run.share, run.flow


def solve_model(model: Model) -> Solution:
    lowered, chain, classes, found, share, flow, error = _long_run(model)
    states = model.structure.states
    frequency = sum_by(model.structure.source, flow, len(states))
    return Solution(
        model,
        ByState(states, share),
        ByState(states, _embedded(lowered, chain, classes, found.vector, frequency)),
        ByState(states, _mean_sojourn(lowered, chain, classes, share, frequency)),
        ByState(states, frequency),
        flow,
        describe(model, chain, found.method),
        max(error, ROUNDING),
    )


def describe(model: Model, chain: Chain, method: str) -> str:
    kind = "discrete time" if model.structure.discrete else chain.method
    return f"{kind}, {method}" if kind else method


def chain_of(lowered: Lowered) -> tuple[Chain, Ints]:
    """The equivalent Markov chain, and the closed class of each of its points."""
    with lowered.naming_states():
        chain = regenerate(lowered.process, lowered.entry > 0)
    return chain, closed_classes(chain.rates)


def check_model(model: Model) -> tuple[Lowered, Chain, Ints]:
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


def _embedded(
    lowered: Lowered, chain: Chain, classes: Ints, time: Floats, frequency: Floats
) -> Floats:
    """Jumps are counted within each closed class. One with no jumps keeps its shares of time."""
    structure = lowered.model.structure
    if classes.max() == 0 and (total := frequency.sum()) > 0:
        return np.asarray(frequency / total)
    # Absorbing states are taken together, as there may be very many.
    still = np.bincount(classes + 1)[classes + 1] == 1
    still &= sum_by(lowered.process.node, chain.event_rate, len(lowered.state))[chain.node] == 0
    if chain.cycles is not None:
        still &= ~chain.cycles.on_clock[chain.node]
    embedded = lowered.by_state(chain.spread(np.where(still, time, 0.0))[0])
    for number in np.unique(classes[(time > 0) & ~still]).tolist():
        part = np.where(classes == number, time, 0.0)
        in_nodes, counts = chain.spread(part)
        jumps = sum_by(structure.source, lowered.by_edge(counts), structure.size)
        total = jumps.sum()
        embedded = embedded + (jumps / total * part.sum() if total else lowered.by_state(in_nodes))
    return embedded


def _mean_sojourn(
    lowered: Lowered, chain: Chain, classes: Ints, share: Floats, frequency: Floats
) -> Floats:
    """On a shared clock a stay depends on the age at entry, so it is averaged over the visits."""
    if lowered.firings is None:
        return chain.mean_stay
    structure = lowered.model.structure
    mean = lowered.by_state(lowered.entry * np.where(lowered.entry > 0, chain.mean_stay, 0.0))
    shared = lowered.shared & marked(lowered.state, structure.size)
    if (shared & (share == 0) & (frequency == 0)).any() and (classes < 0).any():
        in_nodes, counts = chain.spread(absorb(chain.rates, chain.initial, classes).time.vector)
        visits = sum_by(structure.source, lowered.by_edge(counts, 1.0), structure.size)
        passing = (share == 0) & (frequency == 0)
        share = np.where(passing, lowered.by_state(in_nodes), share)
        frequency = np.where(passing, visits, frequency)
    with np.errstate(all="ignore"):
        return np.where(shared, share / frequency, mean)


def warn_of_instant_failures(model: Model) -> None:
    """A decision state that was left unmarked is down, and a pass through it is a failure."""
    structure = model.structure
    if structure.up is None or not (model.laws and structure.down_by_default):
        return
    up, source, target = structure.up, structure.source, structure.target
    suspect = zero_laws(model)[structure.sojourn] & ~up
    if not suspect.any():
        return
    suspect &= marked(target[up[source]], len(up)) & marked(source[up[target]], len(up))
    for state in np.flatnonzero(suspect)[:1].tolist():
        problem = structure.state_problem(
            state,
            "it takes no time and is not marked up, so each pass through it counts as a failure",
            "Give it up=True if it is none; if it is one, give every state up=True or up=False.",
        )
        warnings.warn(str(problem), SojournWarning, stacklevel=3)
