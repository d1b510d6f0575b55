"""Phase by phase, where every clock starts at a sum of fixed times."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array

from sojourn.arrays import Floats
from sojourn.solvers.fixed_times.clocks import Clocks
from sojourn.solvers.fixed_times.cohorts import Key, Readings, Run
from sojourn.solvers.fixed_times.periods import Period, find_period
from sojourn.solvers.fixed_times.timetable import Timetable
from sojourn.solvers.markov import Trajectory
from sojourn.solvers.markov.squaring import climb, squaring_error
from sojourn.solvers.matrices import dense
from sojourn.solvers.times import slack

_MOST_PHASES, _MOST_COHORTS = 300_000, 3000
#: Rounding fades as the chain forgets, so that of at most so many phases adds up.
_MEMORY = 300


def phase_by_phase(table: Timetable, times: Floats) -> Trajectory | None:
    """None if the fixed times give too many different sums."""
    if table.has_endless_law:
        return None
    clocks = Clocks(table, float(times[0]))
    found, earned = (np.zeros((len(times), 1, size)) for size in table.earning.shape)
    ranges = zip(times.tolist(), slack(times, table.ages()).tolist(), strict=True)
    tick = clocks.ticks.of
    wanted = [(tick(t) + tick(more), tick(t), 0, i) for i, (t, more) in enumerate(ranges)]
    readings = Readings(wanted, found, earned)
    starts = clocks.starts(csr_array(table.initial[None]))
    run = Run(clocks, {Key(k, 0, 0): dense(row) for k, row in starts}, 0, readings)
    end, error, phases = readings.latest[-1], 0.0, _MEMORY

    # Brent's search for a cycle: the pattern is compared with one that is renewed ever more rarely.
    mark, signature, pattern, renew_at, tried = 0, run.signature, run.pattern(), 1, False
    while run.next_due <= end:
        if run.phases > _MOST_PHASES or len(run.cohorts) > _MOST_COHORTS:
            return None
        run.step()
        if not tried and run.signature == signature and run.pattern() == pattern:
            length, tried = run.now - mark, True
            if period := find_period(clocks, run.snapshot(), length, (end - run.now) // length):
                error = _skip(run, readings, period, length)
                break
        if run.phases >= renew_at:
            mark, signature, pattern = run.now, run.signature, run.pattern()
            renew_at, tried = 2 * run.phases, False
    else:
        run.read_until(math.inf)
        phases = min(run.phases + 1, _MEMORY)
    error += phases * max(clock.propagator.error for clock in clocks)
    return Trajectory(found / found.sum(axis=2, keepdims=True), earned, "phase by phase", error)


def _skip(run: Run, readings: Readings, period: Period, length: int) -> float:
    """Answer the times that are left, each from the start of its own period. Gives the error."""
    run.read_until(run.now)
    row, wanted = dict[int, int](), []
    for i in range(readings.passed, len(readings.ticks)):
        count = (readings.latest[i] - run.now) // length
        ticks = (each[i] - run.now - count * length for each in (readings.latest, readings.ticks))
        wanted.append(
            (next(ticks), next(ticks), row.setdefault(count, len(row)), readings.place[i])
        )
    counts = np.array(list(row), dtype=float)
    found, earned = (np.tile(each, (len(row), 1, 1)) for each in (period.start, run.earned))
    climb(period.matrix, period.gain, counts, found, earned)
    rest = Readings(wanted, readings.chances, readings.earned)
    last = Run(run.clocks, period.layout.split(found[:, 0] @ period.shapes), 0, rest)
    last.earned += earned[:, 0]
    while last.next_due <= rest.latest[-1]:
        last.step()
    last.read_until(math.inf)
    return period.error + squaring_error(counts, len(period.matrix))
