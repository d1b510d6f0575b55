"""Cohorts: the probability whose clock started at one and the same time.

A cohort moves as a Markov chain until its next fixed time is due, and then feeds other cohorts.
"""

from __future__ import annotations

import bisect
import heapq
import math
from typing import NamedTuple, TypeAlias

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.solvers.fixed_times.clocks import EXPIRED, Clocks


class Key(NamedTuple):
    """A cohort's clock, the tick at which its phase began, and the number of that phase."""

    clock: int
    began: int
    phase: int


#: Each cohort's probabilities as its phase began, by row and node. Rows are separate runs.
Cohorts: TypeAlias = dict[Key, Floats]


class Readings:
    """The times that are asked for: each in ticks, with its row and its place in the result."""

    def __init__(
        self, wanted: list[tuple[int, int, int, int]], chances: Floats, earned: Floats
    ) -> None:
        """Each is (the last tick that counts as the same time, tick, row, place).

        The results are added to ``chances`` and ``earned``, laid out as in a ``Trajectory``.
        """
        wanted.sort()
        self.latest, self.ticks = [each[0] for each in wanted], [each[1] for each in wanted]
        self.row, self.place = np.array([each[2:] for each in wanted], dtype=np.intp).T
        self.chances, self.earned, self.passed = chances, earned, 0
        self._waiting: dict[int, list[tuple[Ints, list[float], Floats]]] = {}

    def before(self, tick: float) -> int:
        return bisect.bisect_left(self.latest, tick)

    def pass_to(self, tick: float, earned: Floats) -> None:
        """Give the times before this one what the phases that are over have ``earned``."""
        if (end := self.before(tick)) > self.passed:
            part, self.passed = slice(self.passed, end), end
            self.earned[self.place[part], 0] += earned[self.row[part]]

    def note(self, clocks: Clocks, key: Key, chances: Floats) -> None:
        """Note a cohort at the times that have been passed since its phase began."""
        if (first := self.before(key.began)) < self.passed:
            part = slice(first, self.passed)
            ages = [
                clocks.ticks.time(tick - key.began) * (tick - key.began > latest - tick)
                for tick, latest in zip(self.ticks[part], self.latest[part], strict=True)
            ]
            waiting = self._waiting.setdefault(key.clock, [])
            waiting.append((self.place[part], ages, chances[self.row[part]]))
            if len(waiting) >= 2000:
                self.work_out(clocks)

    def work_out(self, clocks: Clocks) -> None:
        while self._waiting:
            number, waiting = self._waiting.popitem()
            place, ages, chances = map(np.concatenate, zip(*waiting, strict=True))
            found, gain = clocks[number].propagator.each(chances, ages)
            np.add.at(self.chances[:, 0], np.ix_(place, clocks[number].nodes), found)
            np.add.at(self.earned[:, 0], place, gain)


class Run:
    def __init__(
        self, clocks: Clocks, cohorts: Cohorts, now: int, readings: Readings | None = None
    ) -> None:
        self.clocks, self.now, self.readings = clocks, now, readings
        self.rows, self.phases = len(next(iter(cohorts.values()))), 0
        self.earned = np.zeros((self.rows, clocks.table.earning.shape[1]))
        self.cohorts: Cohorts = {}
        self._due: list[tuple[int, Key]] = []
        self._expired: Key | None = None
        self._sum_of_due = 0
        for key, chances in cohorts.items():
            self._add(key, chances)

    @property
    def next_due(self) -> float:
        return self._due[0][0] if self._due else math.inf

    @property
    def signature(self) -> tuple[int, int]:
        """Equal where the pattern of cohorts is, and quick to find."""
        return len(self._due), self._sum_of_due - len(self._due) * self.now

    def pattern(self) -> frozenset[Key]:
        return frozenset(key._replace(began=key.began - self.now) for _, key in self._due)

    def _add(self, key: Key, chances: Floats) -> None:
        if key.clock == EXPIRED:
            if self._expired not in (None, key):
                assert self._expired is not None
                chances = chances + self._end(self._expired)
            self._expired = key
        elif key not in self.cohorts:
            due = key.began + self.clocks[key.clock].phases[key.phase]
            heapq.heappush(self._due, (due, key))
            self._sum_of_due += due
        self.cohorts[key] = self.cohorts[key] + chances if key in self.cohorts else chances

    def _end(self, key: Key) -> Floats:
        """Take a cohort out, and give its probabilities now."""
        chances = self.cohorts.pop(key)
        if self.readings is not None:
            self.readings.note(self.clocks, key, chances)
        span = self.clocks.ticks.time(self.now - key.began)
        chances, gain = self.clocks[key.clock].propagator.over(chances, span)
        self.earned += gain
        return chances

    def step(self) -> None:
        """Go on to the next time at which something is due, and let all of that fire."""
        self.now = self._due[0][0]
        if self.readings is not None:
            self.readings.pass_to(self.now, self.earned)
        while self.next_due == self.now:
            key = heapq.heappop(self._due)[1]
            self._sum_of_due, self.phases = self._sum_of_due - self.now, self.phases + 1
            chances, (onward, paid) = self._end(key), self.clocks.handover(key.clock, key.phase)
            self.earned += chances @ paid
            for clock, phase, matrix in onward:
                if (moved := chances @ matrix).max() > 1e-305:
                    self._add(Key(clock, self.now, phase), moved)

    def snapshot(self) -> Cohorts:
        """The cohorts, timed from now. Those that have expired are brought up to now."""
        if count := len(self.clocks[EXPIRED].nodes):
            self._add(Key(EXPIRED, self.now, 0), np.zeros((self.rows, count)))
        return {k._replace(began=k.began - self.now): v for k, v in self.cohorts.items()}

    def read_until(self, tick: float) -> None:
        assert self.readings is not None
        self.readings.pass_to(tick, self.earned)
        for key, chances in self.cohorts.items():
            self.readings.note(self.clocks, key, chances)
        self.readings.work_out(self.clocks)
