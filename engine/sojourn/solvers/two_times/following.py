"""A process with two timers over time, on finer and finer cells until two levels agree."""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.markov import Trajectory
from sojourn.solvers.process import Process
from sojourn.solvers.two_times.cells import LEVELS
from sojourn.solvers.two_times.course import Course
from sojourn.solvers.two_times.equations import Grid
from sojourn.solvers.two_times.layout import Layout
from sojourn.solvers.two_times.outcome import ACCURACY, unsettled
from sojourn.solvers.two_times.stepping import Budget, OutOfWork

WORK, TAIL, LEAST_ERROR = 5e10, 1e-9, 1e-8


def follow_two(process: Process, times: Floats, on_nodes: Floats, on_events: Floats) -> Trajectory:
    layout, budget, size = Layout(process), Budget(WORK), process.size
    rewards, earlier, gap = np.vstack([on_nodes, on_events]), None, math.inf
    for level in range(len(LEVELS)):
        before = budget.left
        try:
            figures, totals = Course(Grid(layout, level, times[-1], TAIL), budget).through(times)
        except (OutOfWork, MemoryError):
            break
        chances, earned = figures[:, :size], totals @ rewards
        if earlier is not None:
            scale = np.outer(times, np.abs(on_nodes).max(axis=0)) + np.abs(on_events).max(axis=0)
            scale += np.abs(totals[:, size:]) @ np.abs(on_events)
            gaps = (
                np.abs(chances - earlier[0]).sum(axis=1) / 2,
                np.abs(earned - earlier[1]) / (scale + 1e-300),
            )
            gap = max(np.abs(chances.sum(axis=1) - 1).max(), *(x.max(initial=0) for x in gaps))
            if gap < ACCURACY:
                method, error = "two general times (cells of both ages)", max(gap, LEAST_ERROR)
                return Trajectory(chances.clip(0, 1)[:, None], earned[:, None], method, error, True)
        earlier = chances, earned
        if budget.left < 2 * (before - budget.left):  # Each level costs several of the last.
            break
    raise unsettled(gap)
