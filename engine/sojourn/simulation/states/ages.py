"""Which moves can follow which in the states that share a clock.

That depends on the clock's age: a fixed time is dead once it has passed, and bars all that would
come later. So a place is a state with a range of ages on entry, and places are searched one by one.
Past its last bound a clock is old, and one place stands for all such ages.
"""

from __future__ import annotations

import bisect
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.simulation.states.layout import Layout
from sojourn.simulation.timers import SHORT, Timer
from sojourn.solvers.laws import SAME_TIME

_MOST_ATOMS = 16
_MOST_PLACES = 100


class Step(NamedTuple):
    """A move, or -1 for resting for ever, with the least and greatest age at which it fires."""

    move: int
    first: float = 0.0
    last: float = 0.0


class AgeSearch:
    """Places 0 to n − 1 are the states entered afresh, and the next n the states at rest."""

    def __init__(self, layout: Layout, old_age: Floats) -> None:
        self.layout, self.old_age = layout, old_age
        #: The places from 2n on, as (state, least age, greatest age).
        self.places: dict[tuple[int, float, float], int] = {}
        #: (place, next place, move, least time that it takes)
        self.links: list[tuple[int, int, int, float]] = []
        #: False if some links may be impossible, so that paths must confirm where they lead.
        self.exact = True
        self._count: Counter[int] = Counter()
        self._waiting: list[tuple[int, int, float, float]] = []

    def search(self, states: list[int]) -> None:
        size, machine = self.layout.size, self.layout.machine
        self._waiting += [(state, state, 0.0, 0.0) for state in states]
        while self._waiting:
            place, state, young, old = self._waiting.pop()
            for move, first, last in self._steps(state, young, old, place < size):
                if move < 0:
                    ends = [size + state]
                elif machine.keeps_clock[move]:
                    ends = list(self._entered(int(machine.target[move]), first, last))
                else:
                    ends = [int(machine.target[move])]
                self.links += [(place, end, move, max(first - old, 0.0)) for end in ends]

    def _entered(self, state: int, first: float, last: float) -> Iterator[int]:
        bound = float(self.old_age[state])
        if last * (1 + SAME_TIME) >= bound:
            yield self._place(state, bound, math.inf)
        if first * (1 + SAME_TIME) < bound:
            last = max(first, min(last, bound * (1 - SHORT)))
            if self._count[state] > _MOST_PLACES and (state, first, last) not in self.places:
                first, last, self.exact = 0.0, bound * (1 - SHORT), False
            yield self._place(state, first, last)

    def _place(self, state: int, first: float, last: float) -> int:
        if (state, first, last) not in self.places:
            self.places[state, first, last] = place = 2 * self.layout.size + len(self.places)
            self._count[state] += 1
            self._waiting.append((place, state, first, last))
        return self.places[state, first, last]

    def _steps(self, state: int, young: float, old: float, fresh: bool) -> Iterator[Step]:
        """The steps from each part of the range of ages in which the same timers are alive."""
        machine, timers = self.layout.machine, self.layout.timers
        rates, racing, drawn, end = machine.offset[3 * state : 3 * state + 4].tolist()
        sojourn = timers[machine.sojourn[state]] if machine.sojourn[state] >= 0 else None
        timed = {m: timers[machine.after[m]] for m in range(racing, drawn if sojourn else end)}
        bounds = {t.high for t in timed.values() if young < t.high <= old and t.high < math.inf}
        cuts = sorted(bounds)
        for low, high in zip([young, *cuts], [*(c * (1 - SHORT) for c in cuts), old], strict=True):
            passed = -1.0 if fresh else low * (1 + SAME_TIME)
            alive = {move: t for move, t in timed.items() if t.high > passed and not t.never}
            if sojourn is None and end > drawn:
                for move in timed:
                    if move in alive:
                        yield from self._firings(move, alive[move], low, passed, math.inf)
                    else:
                        yield Step(-1)
                continue
            due = min((timer.high for timer in alive.values()), default=math.inf)
            if sojourn is not None:
                # To end just on time from the least of a range of ages has no chance.
                first, sharp = low + sojourn.low, low == high and sojourn.atomic
                if first <= (due if sharp or not sojourn.high else due * (1 - SHORT)) and (
                    due > 0 or sojourn.atomic
                ):
                    last = max(first, min(high + sojourn.high, due * (1 - SHORT)))
                    self.exact &= len(sojourn.x) < 2 or not sojourn.atomic
                    yield from (Step(move, first, last) for move in range(drawn, end))
                if sojourn.high == 0:
                    continue
                due = min(due, high + sojourn.high)
            elif racing == rates and not alive:
                yield Step(-1)
            if due > low:
                yield from (Step(m, low, max(low, due * (1 - SHORT))) for m in range(rates, racing))
            for move, timer in alive.items():
                yield from self._firings(move, timer, low, passed, due)

    def _firings(
        self, move: int, timer: Timer, age: float, passed: float, due: float
    ) -> Iterator[Step]:
        if not timer.atomic:
            if (first := max(timer.low, age)) < due:
                # Its hazard has no bound, so it may fire without end and never let the clock pass.
                keeps = self.layout.machine.keeps_clock[move]
                self.exact &= not (keeps and timer.high <= due and timer.high < math.inf)
                yield Step(move, first, max(first, min(timer.high, due) * (1 - SHORT)))
            return
        span = slice(bisect.bisect(timer.x, passed), bisect.bisect(timer.x, due * (1 + SAME_TIME)))
        times = timer.x[span]
        if len(times) <= _MOST_ATOMS:
            yield from (Step(move, time, time) for time in times.tolist())
        else:
            self.exact &= not self.layout.machine.keeps_clock[move]
            yield Step(move, float(times[0]), float(times[-1]))


def old_ages(layout: Layout) -> Floats:
    """For each state, the last age at which a timer on its clock begins or ends."""
    from scipy.sparse import coo_array, csgraph

    machine, size = layout.machine, layout.size
    keeps = machine.keeps_clock
    if not keeps.any():
        return np.zeros(size)
    ties = coo_array((keeps[keeps], (layout.source[keeps], machine.target[keeps])), (size, size))
    count, clock = csgraph.connected_components(ties.tocsr(), directed=False)
    high = layout.by_law("high", 0.0)
    bound = np.where(np.isfinite(high), high, layout.by_law("low", 0.0))
    last = np.zeros(count)
    np.maximum.at(last, clock[layout.source], bound[machine.after])
    return np.asarray(last[clock])
