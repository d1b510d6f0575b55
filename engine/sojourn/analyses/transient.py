"""``transient``."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sojourn.analyses.long_run import warn_of_instant_failures
from sojourn.arrays import Bools, Floats
from sojourn.errors import ModelError, Problem
from sojourn.model.check import compile_model
from sojourn.model.compiled import Model
from sojourn.model.durations import as_float
from sojourn.model.lowering import Lowered, lower
from sojourn.results.base import ByState, read_only
from sojourn.results.transient import Transient
from sojourn.solvers.markov import Course
from sojourn.solvers.matrices import sparse
from sojourn.solvers.over_time import follow

_MOST_VALUES = 1_000_000_000


def transient(
    graph: Any, times: Iterable[float] | float, parameters: Mapping[str, Any] | None = None
) -> Transient:
    """The probabilities, availability, reliability and rewards of a model at the given times.

    The model starts in its ``initial`` state at time zero. Where something jumps at one of the
    times, the value just after the jump is given.
    """
    model = compile_model(graph, parameters)
    warn_of_instant_failures(model)
    when, up = _read_times(times, model), model.structure.up
    lowered = lower(model)
    rewards = [lowered.reward(name) for name in model.rewards]
    if up is not None:
        rewards.append(((~up[lowered.state]).astype(float), rewards[-1][1], 0.0))
    course = _course(lowered, when, rewards)
    earned = course.accumulated[:, 0].T
    return Transient(
        model,
        read_only(when),
        ByState(model.structure.states, _by_state(lowered, course)),
        {name: read_only(row) for name, row in zip(model.rewards, earned, strict=False)},
        None if up is None else read_only(earned[-1]),
        functools.partial(_until_failure, model, when),
        course.method,
        course.error,
    )


def _read_times(times: Any, model: Model) -> Floats:
    listed = list(times) if isinstance(times, Iterable) and as_float(times) is None else [times]
    numbers = [None if isinstance(time, bool) else as_float(time) for time in listed]

    def refuse(message: str, mend: str) -> ModelError:
        return ModelError(Problem(message, "times", mend))

    if not listed:
        raise refuse("there are none", "Give at least one time.")
    if isinstance(times, str) or None in numbers:
        shown = times if isinstance(times, str) else listed[numbers.index(None)]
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


def _course(lowered: Lowered, times: Floats, rewards: list[tuple[Floats, Floats, float]]) -> Course:
    """The course at times in any order, zero included."""
    process = lowered.process
    distinct, place = np.unique(times, return_inverse=True)
    distribution, earned = process.initial[None, None], np.zeros((1, 1, len(rewards)))
    method, error = "initial distribution", 0.0
    if distinct[-1] > 0:
        with lowered.naming_states():
            parts = [reward[:2] for reward in rewards]
            later = follow(process, distinct[distinct > 0], parts, lowered.model.structure.discrete)
        method, error = later.method, later.error
        if distinct[0] > 0:
            distribution, earned = later.distribution, later.accumulated
        else:
            distribution = np.concatenate([distribution, later.distribution])
            earned = np.concatenate([earned, later.accumulated])
    if not np.array_equal(distinct, times):
        distribution, earned = distribution[place], earned[place]
    np.minimum(distribution, 1, out=distribution)
    return Course(distribution, earned + [reward[2] for reward in rewards], method, error)


def _by_state(lowered: Lowered, course: Course) -> Floats:
    by_node, nodes = course.distribution[:, 0].T, len(lowered.state)
    if lowered.firings is None:
        return by_node
    shape = lowered.model.structure.size, nodes
    found: Floats = sparse(np.ones(nodes), lowered.state, np.arange(nodes), shape) @ by_node
    return np.minimum(found, 1)


def _until_failure(model: Model, times: Floats) -> tuple[Floats, Floats]:
    """The chances of no failure yet, and of one: the down states are made absorbing."""
    down: Bools = ~model.structure.need_up("reliability")
    lowered = lower(model, down)
    chances = _course(lowered, times, []).distribution[:, 0]
    failed = down[lowered.state].astype(float)
    return chances @ (1 - failed), chances @ failed
