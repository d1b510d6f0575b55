"""The times near which a model's probabilities change sharply, and which an integral must meet."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions import ExponentialLaw
from sojourn.errors import SolverError
from sojourn.model.compiled import BRANCH, RATE, Model
from sojourn.solvers.laws import AtomicLaw, CalendarLaw, ContinuousLaw, Timing

_MOST = 100_000
#: A change is sharp while its sd is under this share of the longest time that is as regular.
_SHARP = 0.1
_AROUND = np.array([-32.0, -8.0, -2.0, 2.0, 8.0, 32.0])


def _too_many() -> SolverError:
    return SolverError(f"the figures jump over {_MOST:,} times by then. Use sj.simulate")


def corners_of(model: Model, horizon: float) -> Iterator[Floats]:
    regular = [0.0]
    for law in model.laws:
        if isinstance(law, CalendarLaw):
            if horizon > _MOST * law.period:
                raise _too_many()
            first = law.offset if law.offset > 0 else law.offset % law.period
            yield np.arange(first, horizon, law.period)
        elif isinstance(law, AtomicLaw):
            regular.append(law.high)
        elif isinstance(law, ContinuousLaw):
            yield np.array([law.low, min(law.high, horizon)])
            regular.append(law.mean if law.sd < _SHARP * law.mean else 0.0)
    if blur := _SHARP * max(regular):
        yield from _arrivals(model, horizon, blur)


def _times(law: Timing) -> list[tuple[float, float]]:
    """Each as a mean and an sd."""
    if isinstance(law, AtomicLaw):
        return [(time, 0.0) for time in law.times]
    return [(law.mean, law.sd)] if isinstance(law, ContinuousLaw) else []


def _exits(model: Model, state: int) -> Iterator[tuple[int, bool, bool, float, float]]:
    """Each target; whether the edge keeps the clock and reads it; and its time's mean and sd."""
    structure = model.structure
    for edge in structure.edges_of(state):
        kind, keeps = structure.kind[edge], bool(structure.keeps_clock[edge])
        if kind == RATE and not model.rate[edge]:
            continue
        law = (
            ExponentialLaw(model.rate[edge])
            if kind == RATE
            else model.laws[structure.duration[edge]]
        )
        reads = kind != BRANCH and not isinstance(law, ExponentialLaw)
        for mean, sd in _times(law) or [(0.0, math.inf)]:
            yield int(structure.target[edge]), keeps, reads, mean, sd


def _arrivals(model: Model, horizon: float, blur: float) -> Iterator[Floats]:
    """Follow each chain of regular times from the start, until chance has blurred it."""
    exits = [list(_exits(model, state)) for state in range(model.structure.size)]
    # A state, and the mean and sd of the time of entry and of the clock's start.
    waiting = [(state, 0.0, 0.0, 0.0, 0.0) for state in np.flatnonzero(model.initial).tolist()]
    seen, found = set[tuple[object, ...]](), dict[tuple[float, float], Floats]()

    def rounded(time: float, sd: float) -> tuple[float, float]:
        if sd == 0 or sd > blur:
            return (float(f"{time:.12g}"), 0.0) if sd == 0 else (0.0, math.inf)
        grain = 2.0 ** math.floor(math.log2(sd))
        return round(time / grain), grain

    for state, entry, entry_sd, start, start_sd in waiting:
        for target, keeps, reads, mean, own in exits[state]:
            time = mean + (start if reads else entry)
            sd = math.hypot(own, start_sd if reads else entry_sd)
            if sd > blur and keeps:
                time = 0.0
            elif sd > blur or time - 8 * sd > horizon or time + 8 * (sd + entry_sd) < entry:
                continue
            clock = (start, start_sd) if keeps else (time, sd)
            if (key := (target, rounded(time, sd), rounded(*clock))) not in seen:
                seen.add(key)
                waiting.append((target, time, sd if sd <= blur else math.inf, *clock))
                if sd <= blur:
                    found[key[1]] = np.maximum(time + sd * _AROUND, 0)
        if len(found) > _MOST or len(waiting) > 20 * _MOST:
            raise _too_many()
    yield from found.values()
