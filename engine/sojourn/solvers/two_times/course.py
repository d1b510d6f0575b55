"""The masses of a process over time. What a sharp timer does at an instant stays sharp."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.two_times.atoms import Due, next_turn
from sojourn.solvers.two_times.equations import Case, Grid
from sojourn.solvers.two_times.layout import SAME_AGE, Way
from sojourn.solvers.two_times.stepping import Budget, Stepper

_NOTHING = 1e-14


class Known(NamedTuple):
    """The tag of a sharp timer: when it would have begun, had it never paused; or else its age."""

    time: float
    is_still: bool = False

    def age(self, now: float) -> float:
        return self.time if self.is_still else now - self.time


class Course:
    def __init__(self, grid: Grid, budget: Budget) -> None:
        self.grid, self.layout, self.budget = grid, grid.layout, budget
        process = self.layout.process
        self.now, self.masses = 0.0, dict[Case, Floats]()
        #: The chance of each node and the rate of each event; and their sums so far.
        self.totals = np.zeros(process.size + len(process.node))
        self._stepper = functools.lru_cache(64)(self._stepper_of)
        for node in np.flatnonzero(process.initial).tolist():
            way = Way(node, float(process.initial[node]), (-1,) * self.layout.slots[node])
            self._add(*self._entered(Case(-1, ()), way, np.ones(1)))

    def _stepper_of(self, cases: tuple[Case, ...]) -> Stepper:
        return Stepper(self.grid.equations(self.grid.closure(cases)), self.budget, self.grid.level)

    def _add(self, case: Case, masses: Floats) -> None:
        self.masses[case] = self.masses.get(case, 0) + masses

    def _entered(self, case: Case, way: Way, masses: Floats) -> tuple[Case, Floats]:
        """By an event at this very instant."""
        tags: list[Known | None] = []
        for new, old in enumerate(way.carry):
            tag, is_still = (
                Known(self.now) if old < 0 else case.tags[old],
                self.layout.still[way.target][new],
            )
            if not self.layout.ages[self.layout.kind[way.target, new]].atoms:
                tag = None
            elif tag is not None and tag.is_still != is_still:
                tag = Known(self.now - tag.time, is_still)
            tags.append(tag)
        target = Case(way.target, tuple(tags))
        return target, self.grid.moved(way, case, target) @ masses

    def _next_atoms(self, case: Case, slack: float) -> Iterator[tuple[int, float, float]]:
        """For each sharp timer that runs: its slot, its next atom, and when that is due."""
        for slot, tag in enumerate(case.tags):
            if tag is not None and not tag.is_still:
                atoms = self.layout.ages[self.layout.kind[case.node, slot]].atoms
                if (k := bisect.bisect_left(atoms, tag.age(self.now) + slack)) < len(atoms):
                    yield slot, atoms[k], tag.time + atoms[k]

    @property
    def next_instant(self) -> float:
        atoms = (x for case in self.masses for x in self._next_atoms(case, SAME_AGE * self.now))
        return min((time for *_, time in atoms), default=math.inf)

    def set_back(self, time: float) -> None:
        """The same masses, so much earlier."""

        def earlier(tag: Known | None) -> Known | None:
            return tag if tag is None or tag.is_still else Known(tag.time - time)

        self.now -= time
        self.masses = {Case(x.node, tuple(map(earlier, x.tags))): m for x, m in self.masses.items()}

    def chances(self) -> Floats:
        found = np.zeros(self.layout.process.size)
        for case, masses in self.masses.items():
            found[case.node] += masses.sum()
        return found

    def drift(self, times: Floats) -> tuple[Floats, Floats]:
        """To the last of these times, with no instant before it. Gives the figures and totals."""
        tags = sorted({tag for case in self.masses for tag in case.tags if tag is not None})
        ranks = {tag: k for k, tag in enumerate(tags)}

        def ranked(case: Case, slot: int) -> tuple[int, float] | None:
            """All that the equations need of a tag, so that they serve again."""
            if (tag := case.tags[slot]) is None:
                return None
            age = tag.age(self.now) + 2 * SAME_AGE * self.now
            abrupt = self.layout.ages[self.layout.kind[case.node, slot]].abrupt
            return ranks[tag], max((x for x in abrupt if x <= age), default=0.0)

        own = {
            Case(case.node, tuple(ranked(case, slot) for slot in range(len(case.tags)))): masses
            for case, masses in self.masses.items()
        }
        stepper = self._stepper(tuple(sorted(own, key=str)))
        masses = np.zeros(stepper.size)
        for case, each in own.items():
            masses[stepper.spans[case]] = each
        figures, totals, masses = stepper.through(masses, times - self.now)
        self.masses = {
            Case(case.node, tuple(tag and tags[tag[0]] for tag in case.tags)): masses[span]
            for case, span in stepper.spans.items()
        }
        self.now, totals = float(times[-1]), self.totals + totals
        self.totals = totals[-1].copy()
        return figures, totals

    def jump(self) -> None:
        """Fire the atoms that are due now."""
        slack, before, self.masses = SAME_AGE * self.now, self.masses, {}
        weights: dict[Known, float] = {}
        for case, masses in before.items():
            for tag in filter(None, case.tags):
                weights[tag] = weights.get(tag, 0.0) + float(np.abs(masses).sum())
        self.budget.spend(2e5 * len(before))
        self.totals = self.totals.copy()
        for case, masses in before.items():
            if all(weights[tag] > _NOTHING for tag in filter(None, case.tags)):
                atoms = self._next_atoms(case, -slack)
                self._fire(
                    case,
                    masses,
                    {k: Due(age) for k, age, time in atoms if time <= self.now + slack},
                )

    def _fire(self, case: Case, masses: Floats, due: dict[int, Due]) -> None:
        if not due:
            self._add(case, masses)
            return
        turn = next_turn(self.layout.events[case.node], due)
        due = turn.left
        for event, share in turn.firings:
            self.totals[self.layout.process.size + event.number] += share * masses.sum()
            for way in event.ways:
                left = {new: due[old] for new, old in enumerate(way.carry) if old in due}
                self._fire(*self._entered(case, way, share * masses), left)
        if turn.rest:
            self._fire(case, turn.rest * masses, due)

    def through(self, times: Floats) -> tuple[Floats, Floats]:
        """At ascending times: the figures, and their totals. At an instant, those just after it."""
        figures, totals = np.zeros((2, len(times), len(self.totals)))
        done = 0
        while done < len(times):
            instant = self.next_instant
            before, up_to = np.searchsorted(
                times, instant * (1 + SAME_AGE * np.array([-1, 1])), "right"
            ).clip(done)
            found = self.drift(np.append(times[done:before], [instant] * int(before < len(times))))
            figures[done:before], totals[done:before] = (x[: before - done] for x in found)
            if before < len(times):
                self.jump()
                figures[before:up_to, : self.layout.process.size] = self.chances()
                totals[before:up_to] = self.totals
            done = up_to
        return figures, totals
