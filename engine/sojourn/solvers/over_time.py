"""Any process over time, by the solver that fits it."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers import late_limit
from sojourn.solvers.laws import AtomicLaw
from sojourn.solvers.markov import Trajectory, propagate, take_steps
from sojourn.solvers.matrices import rate_matrix, restrict, sum_by
from sojourn.solvers.process import Process
from sojourn.solvers.races import equivalent_rates
from sojourn.solvers.stationary import reachable
from sojourn.solvers.stationary.estimate import ROUNDING, SMALLEST


def follow(
    process: Process, times: Floats, rewards: list[tuple[Floats, Floats]], discrete: bool
) -> Trajectory:
    """The trajectory at ascending times above zero. A reward has a part on nodes and on events."""
    if discrete or process.is_markov:
        # In discrete time, each node's one event fires once a step.
        rate = np.ones(len(process.node)) if discrete else process.rate
        trajectory = _as_chain(process, rate, times, rewards, discrete)
    else:
        trajectory = _with_memory(process, times, rewards)
    # A chance of exp(−x) is x times as sensitive to rounding as its rates are.
    least = np.min(trajectory.distribution, where=trajectory.distribution > SMALLEST, initial=1.0)
    return dataclasses.replace(trajectory, error=trajectory.error - 8 * ROUNDING * math.log(least))


def _with_memory(
    process: Process, times: Floats, rewards: list[tuple[Floats, Floats]]
) -> Trajectory:
    from sojourn.solvers.fixed_times import solve_fixed_times
    from sojourn.solvers.pauses.inversion import follow_pauses
    from sojourn.solvers.renewal import solve_renewal

    on_nodes = np.reshape([part for part, _ in rewards], (len(rewards), process.size)).T
    on_events = np.reshape([part for _, part in rewards], (len(rewards), len(process.node))).T
    if process.timers is not None:
        from sojourn.solvers.two_times.following import follow_two

        return follow_two(process, times, on_nodes, on_events)
    if process.pauses:

        def unpaused(other: Process, earning: Floats) -> Trajectory:
            return _with_memory(other, times, [*zip(earning.T, on_events.T, strict=True)])

        return follow_pauses(process, times, on_nodes, on_events, unpaused)
    fixed_alone = all(isinstance(law, AtomicLaw) for law in process.laws)
    if fixed_alone and (trajectory := solve_fixed_times(process, times, on_nodes, on_events)):
        return trajectory
    late, parts = times >= late_limit.reached_by(process), []
    if not late.all():
        # Grids for still earlier times would underflow.
        parts.append(solve_renewal(process, np.maximum(times[~late], 1e-200), on_nodes, on_events))
    if late.any():
        rate = equivalent_rates(process, np.ones(process.size, dtype=bool))[0]
        trajectory = _as_chain(process, rate, times[late], rewards, False)
        parts.append(dataclasses.replace(trajectory, error=late_limit.ERROR, absolute=True))
    return Trajectory.joined(
        parts, "renewal equations" + ", and their late limit" * bool(late.any())
    )


def _as_chain(
    process: Process,
    rate: Floats,
    times: Floats,
    rewards: list[tuple[Floats, Floats]],
    discrete: bool,
) -> Trajectory:
    size = process.size
    earning = np.zeros((size, len(rewards)))
    for column, (on_nodes, on_events) in enumerate(rewards):
        earning[:, column] = on_nodes + sum_by(process.node, rate * on_events, size)
    source, target, flow = process.arcs(rate)
    rates = rate_matrix(size, source, target, flow)
    found = reachable(rates, process.initial > 0)
    rates, start, earning = restrict(rates, found), process.initial[found], earning[found]
    if discrete:
        stay = sum_by(source, flow * (source == target), size)
        stay[np.bincount(source, minlength=size) == 0] = 1
        trajectory = take_steps(rates, stay[found], start, times, earning)
    else:
        trajectory = propagate(rates, start[None], times, earning)
    return trajectory.among(np.flatnonzero(found), size)
