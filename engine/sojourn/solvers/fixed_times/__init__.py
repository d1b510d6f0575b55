"""Rates and fixed times alone, over time, with every probability relatively accurate.

Between the ages at which a fixed time is due, such a process is a Markov chain. If clocks start
only when other fixed times end, as on a test calendar, it is followed phase by phase. If a failure
can start one too, as it does a fixed repair, it is followed by the method of steps.
"""

from __future__ import annotations

from sojourn.arrays import Floats
from sojourn.solvers.fixed_times.phases import phase_by_phase
from sojourn.solvers.fixed_times.steps import method_of_steps
from sojourn.solvers.fixed_times.timetable import Timetable
from sojourn.solvers.markov import Trajectory
from sojourn.solvers.process import Process

__all__ = ["solve_fixed_times"]


def solve_fixed_times(
    process: Process, times: Floats, on_nodes: Floats, on_events: Floats
) -> Trajectory | None:
    """The trajectory at ascending times above zero; None if it would take too long in this way."""
    table = Timetable(process, on_nodes, on_events, float(times[-1]))
    trajectory = None if table.restarts.nnz else phase_by_phase(table, times)
    trajectory = trajectory or method_of_steps(table, times)
    return trajectory and trajectory.among(table.nodes, process.size)
