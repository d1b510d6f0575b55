"""``mttf`` and ``passage``."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from sojourn.analyses.arrival import FirstPassage
from sojourn.analyses.joined import joined_of
from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem
from sojourn.expressions import Query, as_float
from sojourn.model.check import compile_model
from sojourn.model.check.numbers import SUM_TOLERANCE
from sojourn.model.compiled import GraphOrSystem, Model, Prebuilt, States, reshaped
from sojourn.model.traps import warn_of_traps
from sojourn.progress import watching
from sojourn.results.passage import Passage
from sojourn.solvers.matrices import marked


@watching("Solving")
def mttf(graph: GraphOrSystem, parameters: Mapping[str, Any] | None = None) -> float:
    """The mean time to failure: from the ``initial`` state until the system first fails.

    Repairs of redundant units on the way count. A planned outage is no failure.

    Parameters
    ----------
    graph : networkx.DiGraph or System
        The model.
    parameters : mapping, optional
        Values that override the model's own, such as ``{"T": "6 mo"}``.

    Returns
    -------
    float
        The time, in the model's unit. It is infinite if the failure may never come.

    Raises
    ------
    ModelError
        If the model is wrong, has no state marked up, or can only be simulated.
    SolverError
        If a solver cannot reach its accuracy.

    See Also
    --------
    passage : The time to any states, with its spread and quantiles.

    Examples
    --------
    >>> import sojourn as sj
    >>> pair = sj.compose({"pump": sj.part(1000, 10)}, up=1, copies={"pump": 2})
    >>> round(sj.mttf(pair))
    51500
    """
    graph, parameters = reshaped(graph, parameters)
    graph = graph._to_failure() if isinstance(graph, Prebuilt) else graph
    if joined := joined_of(graph, parameters):
        return float(joined.figure(Query("mttf")))
    model = compile_model(graph, parameters)
    warn_of_traps(model)
    return passage_to_failure(model).mean


def passage_to_failure(model: Model) -> FirstPassage:
    model.structure.need_up("time to failure")
    return FirstPassage(model, model.structure.failed)


@watching("Solving")
def passage(
    graph: GraphOrSystem,
    target: Iterable[Hashable] | Hashable,
    source: Hashable | Mapping[Hashable, float] | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Passage:
    """The first passage to some states: its chance, its time, and the rewards on the way.

    Parameters
    ----------
    graph : networkx.DiGraph or System
        The model.
    target : state or iterable of states
        The passage ends on entering any of them.
    source : state or mapping, optional
        Where it starts, or states with their probabilities. By default the graph's ``initial``.
    parameters : mapping, optional
        Values that override the model's own, such as ``{"T": "6 mo"}``.

    Returns
    -------
    Passage

    Raises
    ------
    ModelError
        If the model is wrong, or a state is unknown.
    SolverError
        If a solver cannot reach its accuracy.

    Examples
    --------
    >>> import networkx as nx
    >>> import sojourn as sj
    >>> wear = nx.DiGraph([("new", "worn", {"rate": 0.01}), ("worn", "failed", {"after": 50})])
    >>> way = sj.passage(wear, "failed")
    >>> round(way.mean, 6), round(way.time_in["worn"], 6)
    (150.0, 50.0)
    """
    model = compile_model(graph, parameters)
    warn_of_traps(model)
    states = model.structure.states
    given: Any = target
    single = given in states or isinstance(given, str) or not isinstance(given, Iterable)
    named = (given,) if single else tuple(given)
    if not named:
        raise ModelError(Problem("the target is empty", mend="List at least one state."))
    stop = marked(np.array(_positions(states, named, "target")), len(states))
    if source is not None:
        model = dataclasses.replace(model, initial=_start(states, source))
    return Passage(model, named, FirstPassage(model, stop))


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
