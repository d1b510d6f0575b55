"""``transient``."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np

from sojourn import quantities
from sojourn.analyses.joined import is_divisible, joined_of
from sojourn.arrays import Bools, Floats
from sojourn.errors import ModelError, Problem
from sojourn.expressions import as_float
from sojourn.model.check import compile_model
from sojourn.model.compiled import GraphOrSystem, Model, reshaped
from sojourn.model.lowering import Lowered, lower
from sojourn.model.traps import warn_of_traps
from sojourn.progress import watching
from sojourn.results.base import ByState, read_only
from sojourn.results.figures import Accuracy
from sojourn.results.transient import StatesOverTime, SurvivalOverTime, Transient, shares
from sojourn.solvers.markov import Trajectory
from sojourn.solvers.matrices import sparse
from sojourn.solvers.over_time import follow

_MOST_VALUES = 1_000_000_000


@watching("Solving")
def transient(
    graph: GraphOrSystem,
    times: Iterable[float | str] | float | str,
    parameters: Mapping[str, Any] | None = None,
) -> Transient:
    """The probabilities, availability, reliability and rewards of a model at the given times.

    The model starts in its ``initial`` state at time zero. Where something jumps at one of the
    times, as at a proof test, the value just after the jump is given.

    Parameters
    ----------
    graph : networkx.DiGraph or System
        The model.
    times : float, str or iterable of them
        In any order. A time may carry a unit, as in ``"30 d"``. In discrete time they are steps.
    parameters : mapping, optional
        Values that override the model's own, such as ``{"T": "6 mo"}``.

    Returns
    -------
    Transient
        An array for each figure, with an entry for each time. It is solved when it is first read.

    Raises
    ------
    ModelError
        If the model or a time is wrong, or if only ``simulate`` takes the model.
    SolverError
        If a solver cannot reach its accuracy.

    References
    ----------
    A. Jensen, "Markoff Chains as an Aid in the Study of Markoff Processes", 1953.

    Examples
    --------
    >>> import sojourn as sj
    >>> result = sj.transient(sj.part(life=1000, repair=10), [0, 100, 1000])
    >>> result.reliability.round(4)
    array([1.    , 0.9048, 0.3679])
    """
    graph, parameters = reshaped(graph, parameters)
    if joined := joined_of(graph, parameters):
        from sojourn.analyses.joined.results import JoinedTransient

        return JoinedTransient.of(joined, read_only(read_times(times, joined.model)))
    if is_divisible(graph):
        from sojourn.analyses.joined.deferred import deferred

        return cast(Transient, deferred(graph, parameters, times))
    model = compile_model(graph, parameters)
    warn_of_traps(model)
    return transient_of(model, times)


def transient_of(model: Model, times: Any) -> Transient:
    when = read_only(read_times(times, model))
    states = functools.partial(_states_over_time, lower(model, horizon=when.max()), when)
    return Transient(model, when, states, functools.partial(_until_failure, model, when))


def _states_over_time(lowered: Lowered, times: Floats) -> StatesOverTime:
    model, up = lowered.model, lowered.model.structure.up
    rewards = [lowered.reward(name) for name in model.rewards]
    if up is not None:
        rewards.append(((~up[lowered.state]).astype(float), rewards[-1][1], 0.0))
    trajectory = _trajectory(lowered, times, rewards)
    earned = trajectory.accumulated[:, 0].T
    return StatesOverTime(
        ByState(model.structure.states, _by_state(lowered, trajectory)),
        {name: read_only(row) for name, row in zip(model.rewards, earned, strict=False)},
        None if up is None else read_only(earned[-1]),
        trajectory.method,
        Accuracy(trajectory.error, trajectory.absolute),
    )


def read_times(times: Any, model: Model) -> Floats:
    single = (
        isinstance(times, str) or not isinstance(times, Iterable) or as_float(times) is not None
    )
    listed = [times] if single else list(times)
    numbers = [quantities.as_number(time, model.structure.time_unit, "time") for time in listed]

    def refuse(message: str, mend: str) -> ModelError:
        return ModelError(Problem(message, "times", mend))

    if not listed:
        raise refuse("there are none", "Give at least one time.")
    if None in numbers:
        shown = listed[numbers.index(None)]
        raise refuse(f"{shown!r} is not a number", "Give a flat list of numbers.")
    when = np.array(numbers, dtype=float)
    if (when < 0).any():
        raise refuse(f"{when[when < 0][0]:g} is negative", "The model starts at time zero.")
    if not np.isfinite(when).all():
        mend = "Give finite times; sj.solve gives the long run."
        raise refuse(f"{when[~np.isfinite(when)][0]} is not finite", mend)
    if model.structure.discrete and (broken := np.abs(when - when.round()) > 1e-12 * when).any():
        mend = "A graph of probabilities alone moves in whole steps."
        raise refuse(f"{when[broken][0]:g} is not a whole number", mend)
    if len(when) * model.structure.size > _MOST_VALUES:
        message = f"{len(when):,} times of {model.structure.size:,} states are too many to hold"
        raise refuse(message, f"Keep their product below {_MOST_VALUES:,}.")
    return when.round() if model.structure.discrete else when


@watching("Solving")
def _trajectory(
    lowered: Lowered, times: Floats, rewards: list[tuple[Floats, Floats, float]]
) -> Trajectory:
    """The trajectory at times in any order, zero included."""
    process = lowered.process
    distinct, place = np.unique(times, return_inverse=True)
    distribution, earned = process.initial[None, None], np.zeros((1, 1, len(rewards)))
    method, error, absolute = "initial distribution", 0.0, False
    if distinct[-1] > 0:
        with lowered.naming_states():
            parts = [reward[:2] for reward in rewards]
            later = follow(process, distinct[distinct > 0], parts, lowered.model.structure.discrete)
        method, error, absolute = later.method, later.error, later.absolute
        if distinct[0] > 0:
            distribution, earned = later.distribution, later.accumulated
        else:
            distribution = np.concatenate([distribution, later.distribution])
            earned = np.concatenate([earned, later.accumulated])
    if not np.array_equal(distinct, times):
        distribution, earned = distribution[place], earned[place]
    np.minimum(distribution, 1, out=distribution)
    return Trajectory(
        distribution, earned + [reward[2] for reward in rewards], method, error, absolute
    )


def _by_state(lowered: Lowered, trajectory: Trajectory) -> Floats:
    by_node, nodes = trajectory.distribution[:, 0].T, len(lowered.state)
    if lowered.firings is None:
        return by_node
    shape = lowered.model.structure.size, nodes
    found: Floats = sparse(np.ones(nodes), lowered.state, np.arange(nodes), shape) @ by_node
    return np.minimum(found, 1)


def _until_failure(model: Model, times: Floats) -> SurvivalOverTime:
    model.structure.need_up("reliability")
    return arrival_over_time(model, model.structure.failed, times)


def arrival_over_time(model: Model, stop: Bools, times: Floats) -> SurvivalOverTime:
    """The chances of not having been in these states yet, and of having. They are made final."""
    lowered = lower(model, stop, times.max())
    if lowered.process.is_markov and stop.any():
        lowered = dataclasses.replace(lowered, process=lowered.process.merging(stop[lowered.state]))
    trajectory, arrived = _trajectory(lowered, times, []), stop[lowered.state].astype(float)
    chances = trajectory.distribution[:, 0]
    pair = shares(chances @ (1 - arrived), chances @ arrived)
    return SurvivalOverTime(*pair, Accuracy(trajectory.error, trajectory.absolute))
