"""A process with two timers that repeats, through its period. It is followed until it does."""

from __future__ import annotations

import contextlib
import copy
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import networkx as nx
import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from sojourn.arrays import Floats
from sojourn.solvers.calendars import common_period, exact_dates, in_step
from sojourn.solvers.laws import AtomicLaw, CalendarLaw
from sojourn.solvers.periodic import Rhythm, phases_from, span_of
from sojourn.solvers.process import Process
from sojourn.solvers.two_times.cells import LEVELS
from sojourn.solvers.two_times.course import Course
from sojourn.solvers.two_times.equations import Case, Grid
from sojourn.solvers.two_times.following import WORK
from sojourn.solvers.two_times.layout import SAME_AGE, Layout
from sojourn.solvers.two_times.outcome import ACCURACY, unsettled
from sojourn.solvers.two_times.stepping import Budget, OutOfWork

_TAIL, _SMALL, _PATIENCE = 1e-13, 1e-12, 40
#: Two levels are compared at these shares of the period.
_PROBES = (np.arange(23) + 0.618) / 23


def rhythm_of_two(process: Process, shares: Floats, counts: Floats) -> Rhythm | None:
    layout = Layout(process)
    links = nx.MultiDiGraph(list(_sharp_links(layout, shares, counts)))
    periods = set()
    for kinds in nx.strongly_connected_components(links):
        own = [(u, v, Fraction(time)) for u, v, time in links.subgraph(kinds).edges(data="time")]
        periods.add(span_of(own, phases_from(own, [own[0][0]])) if own else 0.0)
    if not (periods := periods - {0.0}):
        return None
    if len(in_step(periods)) > 1:
        return Rhythm(process, min(periods), {}, 0.0)
    period = float(common_period(exact_dates([CalendarLaw(each, 0.0) for each in periods])))
    return _RhythmOfTwo(layout, period, shares)


def _sharp_links(
    layout: Layout, shares: Floats, counts: Floats
) -> Iterator[tuple[int, int, dict[str, float]]]:
    """Among the timers that only ever end at fixed ages, and then start another such."""
    sharp = {
        (node, slot) for node, slot in layout.kind if shares[node] and not layout.still[node][slot]
    }
    while True:
        links, broken = set(), set()
        for node, slot in sharp:
            for event in (event for event in layout.events[node] if counts[event.number] > 0):
                laws = (
                    {event.slot: event.law} if event.slot >= 0 else {0: event.law, 1: event.partner}
                )
                times = law.times if isinstance(law := laws.get(slot), AtomicLaw) else ()
                for target, _, carry in event.ways:
                    heirs = [
                        k for k, old in enumerate(carry) if (target, k) in sharp and old == slot
                    ]
                    new = [
                        k
                        for k, old in enumerate(carry)
                        if (target, k) in sharp and old < 0 and times
                    ]
                    if not heirs and not new:
                        broken.add((node, slot))
                    for k in () if heirs else new:
                        links |= {
                            (layout.kind[node, slot], layout.kind[target, k], t) for t in times
                        }
        if not broken:
            return ((source, target, {"time": time}) for source, target, time in sorted(links))
        sharp -= broken


class _RhythmOfTwo(Rhythm):
    """Its mean over the period must come out as the long run, which was found another way."""

    def __init__(self, layout: Layout, period: float, shares: Floats) -> None:
        super().__init__(layout.process, period, {}, period)
        self._layout, self._shares, self._scales = layout, shares, np.ones(len(shares))

    def _gap(self, differences: Floats) -> float:
        return float(np.max(np.abs(differences) / np.maximum(self._shares, _SMALL)))

    @cached_property
    def _start(self) -> Course | None:
        """At the start of a late period. None if its timers do not stay sharp."""
        budget, earlier, gap, size = Budget(WORK), None, math.inf, self.process.size
        best = None
        try:
            for level in range(1, len(LEVELS)):
                course, mean = self._settled(
                    Course(Grid(self._layout, level, math.inf, _TAIL), budget)
                )
                if (
                    sum(x.sum() for case, x in course.masses.items() if not any(case.tags))
                    > ACCURACY
                ):
                    return None
                # The true means are known, so only the shapes are taken from the cells.
                scales = np.where(mean > _SMALL, self._shares / np.maximum(mean, _SMALL), 1.0)
                curves = copy.copy(course).through(self.period * (1 + _PROBES))[0][:, :size]
                curves = curves * scales
                if earlier is not None and self._gap(mean - self._shares) < 100 * ACCURACY:
                    gap, best = self._gap(curves - earlier), (course, scales)
                    if gap < ACCURACY / 5:
                        break
                earlier = curves
        except (OutOfWork, MemoryError):
            pass
        if best is None or not gap < ACCURACY:
            raise unsettled(gap)
        self.error, self._scales, budget.left = max(gap, ACCURACY / 20), best[1], math.inf
        return best[0]

    def _settled(self, course: Course) -> tuple[Course, Floats]:
        size, mean, change = self.process.size, np.zeros(self.process.size), math.inf
        course.through(np.array([self.period]))
        for count in itertools.count(1):
            if count % _PATIENCE == 0:
                self._hasten(course)
            course.totals = np.zeros_like(course.totals)
            before, mean = (
                mean,
                course.through(np.array([2 * self.period]))[1][0, :size] / self.period,
            )
            course.set_back(self.period)
            earlier, change = change, self._gap(mean - before)
            # What is still to come, if the changes go on falling as they do.
            if change < 1e-11 or change < 1e-8 * (1 - change / earlier):
                break
        return course, mean

    def _hasten(self, course: Course) -> None:
        """Where a life spans many periods, GMRES finds the masses that one period leaves alone."""

        def keyed(masses: dict[Case, Floats]) -> dict[str, Case]:
            times = {
                x: [tag and round(tag.time / self.period, 8) for tag in x.tags] for x in masses
            }
            return {f"{case.node} {own}": case for case, own in times.items()}

        cases = keyed(course.masses)
        start = np.concatenate([course.masses[case] for case in cases.values()])
        cuts = np.cumsum([len(course.masses[case]) for case in cases.values()])[:-1]

        def change(vector: Floats) -> Floats:
            later = copy.copy(course)
            later.masses = dict(zip(cases.values(), np.split(start + vector, cuts), strict=True))
            later.through(np.array([2 * self.period]))
            later.set_back(self.period)
            after = keyed(later.masses)
            return np.concatenate([later.masses[after[key]] for key in cases]) - start - vector

        with contextlib.suppress(KeyError):  # Its sharp timers are not yet the same in each period.
            first, size = change(0 * start), len(start)
            operator = LinearOperator(
                (size, size), lambda vector: first - change(vector), dtype=float
            )
            found = (
                start
                + gmres(operator, first, rtol=1e-8, atol=1e-14, restart=min(size, 400), maxiter=1)[
                    0
                ]
            )
            course.masses = dict(
                zip(cases.values(), np.split(found / found.sum(), cuts), strict=True)
            )

    @property
    def is_sure(self) -> bool:
        return self._start is not None

    @cached_property
    def _instants(self) -> dict[float, Floats]:
        """By moment, the firings of each event."""
        assert self._start is not None
        course, found = copy.copy(self._start), {}
        while (instant := course.next_instant) <= 2 * self.period * (1 + SAME_AGE):
            course.drift(np.array([instant]))
            course.totals = np.zeros_like(course.totals)
            course.jump()
            found[instant - self.period] = course.totals[self.process.size :]
        return found

    @property
    def corners(self) -> Floats:
        ages = {0.0, *(x for age in self._layout.ages for x in age.corners if x < self.period)}
        return np.unique(np.add.outer(list(self._instants), list(ages)) % self.period)

    def at(self, moments: Floats, jumps: bool = False) -> tuple[Floats, Floats]:
        assert self._start is not None
        period, size = self.period, self.process.size
        own = (moments - 1e-10 * period * jumps) % period
        times, place = np.unique(period + np.maximum(own, 1e-11 * period), return_inverse=True)
        found = np.maximum(copy.copy(self._start).through(times)[0], 0)[place].T
        if jumps:
            found[size:] = 0
            for instant, firings in self._instants.items():
                found[size:, np.abs(own - instant) < 2e-10 * period] = np.maximum(firings, 0)[
                    :, None
                ]
        scales = self._scales[:, None]
        return found[:size] * scales, found[size:] * scales[self.process.node]
