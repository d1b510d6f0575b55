"""``mttf`` and ``passage``: the targets are made absorbing, and the time before them is summed."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from sojourn.analyses.long_run import chain_of, describe, warn_of_instant_failures
from sojourn.arrays import Bools, Floats
from sojourn.errors import ModelError, Problem
from sojourn.model.check import compile_model
from sojourn.model.check.numbers import SUM_TOLERANCE
from sojourn.model.compiled import Model, States
from sojourn.model.durations import as_float
from sojourn.model.lowering import lower
from sojourn.model.measures import earned
from sojourn.results.passage import Passage
from sojourn.solvers.limits import absorb, mixture
from sojourn.solvers.matrices import marked
from sojourn.solvers.stationary.estimate import ROUNDING


def mttf(graph: Any, parameters: Mapping[str, Any] | None = None) -> float:
    """The mean time from ``initial`` to the first state that is not up; inf if it may not come."""
    model = compile_model(graph, parameters)
    warn_of_instant_failures(model)
    return time_to_failure(model)


def time_to_failure(model: Model) -> float:
    return _passage(model, ~model.structure.need_up("time to failure"), (), []).mean


def passage(
    graph: Any,
    target: Iterable[Hashable] | Hashable,
    source: Hashable | Mapping[Hashable, float] | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Passage:
    """The chance of reaching one of the ``target`` states, the mean time, and rewards on the way.

    ``source`` is a state, or states with their probabilities; by default the graph's ``initial``.
    """
    model = compile_model(graph, parameters)
    states = model.structure.states
    given: Any = target
    single = given in states or isinstance(given, str) or not isinstance(given, Iterable)
    named = (given,) if single else tuple(given)
    if not named:
        raise ModelError(Problem("the target is empty", mend="List at least one state."))
    stop = marked(np.array(_positions(states, named, "target")), len(states))
    if source is not None:
        model = dataclasses.replace(model, initial=_start(states, source))
    return _passage(model, stop, named, model.rewards)


def _positions(states: States, named: Iterable[Any], place: str) -> list[int]:
    if unknown := [state for state in named if state not in states]:
        raise ModelError(
            Problem(f"unknown state {state!r}", place, states.suggestion(state))
            for state in unknown[:20]
        )
    return [states.position(state) for state in named]


def _start(states: States, source: Any) -> Floats:
    named, shares = (
        ([source], [1]) if not isinstance(source, Mapping) else (source, source.values())
    )
    start = np.zeros(len(states))
    start[_positions(states, named, "source")] = np.array([*map(as_float, shares)], dtype=float)
    if not (start.min() >= 0 and abs(start.sum() - 1) <= SUM_TOLERANCE):
        mend = "Give numbers from zero up that sum to 1."
        raise ModelError(Problem("these are not probabilities", "source", mend))
    return np.asarray(start / start.sum())


def _passage(model: Model, stop: Bools, named: tuple[Any, ...], rewards: list[str]) -> Passage:
    lowered = lower(model, stop)
    chain, classes = chain_of(lowered)
    way = absorb(chain.rates, chain.initial, classes)
    arrived = marked(classes[stop[lowered.state[chain.node]]], len(way.chance))
    certain = not (way.reached & ~arrived).any()
    totals = {}
    if rewards:
        with np.errstate(invalid="ignore", over="ignore"):
            in_nodes, counts = chain.spread(way.time.vector)
            time, firings = lowered.by_state(in_nodes), lowered.by_edge(counts, 1.0)
            totals = {name: earned(model, name, time, firings) for name in rewards}
    if rewards and not certain:
        astray = mixture(chain.rates, classes, (way.reached & ~arrived) * (way.chance + 1e-200))
        in_nodes, counts = chain.spread(astray.vector)
        for name in rewards:
            if rate := earned(model, name, lowered.by_state(in_nodes), lowered.by_edge(counts)):
                totals[name] = math.copysign(math.inf, rate)
    with np.errstate(over="ignore"):
        mean = float(way.time.vector.sum())
    return Passage(
        model,
        named,
        1.0 if certain else min(1.0, float(way.chance[arrived].sum())),
        mean if certain else math.inf,
        totals,
        describe(model, chain, way.time.method),
        max(chain.error + way.time.error, ROUNDING),
    )
