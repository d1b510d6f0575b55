"""``solve`` and ``check``."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from sojourn.analyses.exact import Exact
from sojourn.analyses.joined import is_divisible, joined_of
from sojourn.analyses.long_run import check_model, describe, long_run
from sojourn.arrays import Floats, Ints
from sojourn.model.averages import RateFlows
from sojourn.model.check import compile_model
from sojourn.model.compiled import BeyondExact, GraphOrSystem, Model, reshaped
from sojourn.model.lowering import Lowered
from sojourn.model.traps import warn_of_lapsed_clocks, warn_of_missed_times, warn_of_traps
from sojourn.progress import watching
from sojourn.results.base import ByState
from sojourn.results.solution import Solution
from sojourn.solvers.limits import absorb
from sojourn.solvers.matrices import marked, sum_by
from sojourn.solvers.regeneration import EquivalentChain


@watching("Solving")
def solve(graph: GraphOrSystem, parameters: Mapping[str, Any] | None = None) -> Solution:
    """The steady state of a model: its long-run probabilities, availability and costs.

    Every time is used with its own distribution. If the model can end up in several closed sets of
    states, each is weighted by the chance of reaching it from the ``initial`` state.

    Parameters
    ----------
    graph : networkx.DiGraph or System
        The model.
    parameters : mapping, optional
        Values that override the model's own, such as ``{"T": "6 mo"}``.

    Returns
    -------
    Solution
        It prints as a table, and has each figure as an attribute.

    Raises
    ------
    ModelError
        If the model is wrong, or if it is of a kind that only ``simulate`` takes.
    SolverError
        If a solver cannot reach its accuracy.

    Warns
    -----
    SojournWarning
        If the model is valid, but looks as if it were meant otherwise.

    See Also
    --------
    transient : The same model at given times.
    evaluate : One measure alone.

    References
    ----------
    W. K. Grassmann, M. I. Taksar and D. P. Heyman, "Regenerative Analysis and Steady State
    Distributions for Markov Chains", 1985.

    Examples
    --------
    >>> import networkx as nx
    >>> import sojourn as sj
    >>> pump = nx.DiGraph([("on", "off", {"rate": 1}), ("off", "on", {"rate": 3})])
    >>> pump.nodes["on"]["up"] = True
    >>> result = sj.solve(pump)
    >>> result.probabilities["on"], result.unavailability, result.failure_frequency
    (0.75, 0.25, 0.75)
    """
    graph, parameters = reshaped(graph, parameters)
    if joined := joined_of(graph, parameters):
        return joined.solution()
    if is_divisible(graph):
        from sojourn.analyses.joined.deferred import deferred

        with contextlib.suppress(BeyondExact):  # Its decision diagram may be the larger.
            return cast(Solution, deferred(graph, parameters))
    model = compile_model(graph, parameters)
    warn_of_traps(model)
    return solve_model(model)


@watching("Checking")
def check(graph: GraphOrSystem, parameters: Mapping[str, Any] | None = None) -> None:
    """Raise the ``ModelError`` that ``solve`` would, without solving for the long run.

    A system that falls into independent groups is the exception: its groups are solved.

    Parameters
    ----------
    graph : networkx.DiGraph or System
        The model.
    parameters : mapping, optional
        Values that override the model's own, such as ``{"T": "6 mo"}``.

    Raises
    ------
    ModelError
        With every problem of the model, each with its place and its mend.

    Examples
    --------
    >>> import networkx as nx
    >>> import sojourn as sj
    >>> try:
    ...     sj.check(nx.DiGraph([("on", "off", {"rate": -1})]))
    ... except sj.ModelError as error:
    ...     print(error)
    edge 'on' -> 'off': rate is -1. It must be zero or more.
    """
    graph, parameters = reshaped(graph, parameters)
    if joined := joined_of(graph, parameters):
        joined.solution()
        return
    model = compile_model(graph, parameters)
    warn_of_traps(model)
    check_model(model)


def solve_model(model: Model) -> Solution:
    run, states = long_run(model), model.structure.states
    lowered, chain, classes, found, share, flow, error = run
    if isinstance(flow, RateFlows):
        frequency = sum_by(model.structure.source, model.rate, len(states))
        frequency *= share
    else:
        frequency = sum_by(model.structure.source, flow, len(states))
        warn_of_lapsed_clocks(model, share, flow)
    stay = _mean_sojourn(lowered, chain, classes, share, frequency)
    warn_of_missed_times(model, share, stay)
    return Solution(
        model,
        ByState(states, share),
        ByState(states, _embedded(lowered, chain, classes, found.vector, frequency)),
        ByState(states, stay),
        ByState(states, frequency),
        flow,
        describe(model, chain, found.method),
        error,
        Exact(model, run).figure,
    )


def _embedded(
    lowered: Lowered, chain: EquivalentChain, classes: Ints, time: Floats, frequency: Floats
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
    lowered: Lowered, chain: EquivalentChain, classes: Ints, share: Floats, frequency: Floats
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
