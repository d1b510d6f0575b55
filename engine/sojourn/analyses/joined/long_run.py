"""The long run of independent groups. Those in step are averaged over their common period."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sojourn.analyses.joined.groups import Solved
from sojourn.analyses.joined.plant import Plant
from sojourn.arrays import Floats
from sojourn.composition.groups import Group
from sojourn.errors import Problem, warn
from sojourn.model.compiled import SIMULATE, BeyondExact
from sojourn.solvers.calendars import MOST_STEPS, common_period, exact_dates, in_step
from sojourn.solvers.laws import CalendarLaw
from sojourn.solvers.periodic import Rhythm
from sojourn.solvers.quadrature import integrate

_MOST_BREAKS, _MOST_POINTS, _CHUNK = 20_000, 20_000_000, 5_000_000


class Chorus:
    """Groups that keep step."""

    def __init__(self, members: Mapping[Solved, Rhythm]) -> None:
        self.members, rhythms = members, list(members.values())
        names = " and ".join(dict.fromkeys(solved.group.name for solved in list(members)[:2]))
        if not all(rhythm.is_sure for rhythm in rhythms):
            message = (
                f"{names} may keep step, but when in its period a clock restarts is left to chance"
            )
            raise BeyondExact(Problem(message, mend=f"Put the dates on a calendar. {SIMULATE}"))
        self.period = float(
            common_period(exact_dates([CalendarLaw(x.period, 0.0) for x in rhythms]))
        )
        repeats = [round(self.period / rhythm.period) for rhythm in rhythms]
        pairs = list(zip(repeats, rhythms, strict=True))
        counts = {(x.period, *x.corners): n * len(x.corners) for n, x in pairs}
        if sum(counts.values()) > _MOST_BREAKS:
            message = (
                f"{names} keep step, but their common period of {self.period:g} has too many dates"
            )
            raise BeyondExact(
                Problem(message, mend=f"Choose periods with simpler ratios. {SIMULATE}")
            )
        dates = [np.add.outer(np.arange(n) * x.period, x.corners).ravel() for n, x in pairs]
        found = np.unique(np.concatenate([[0.0, self.period], *dates]))
        #: From zero to the period.
        self.breaks = found[np.diff(found, prepend=-np.inf) > 1e-12 * self.period]
        self.pace = max(solved.pace for solved in members)


class Points:
    """The groups at some moments of each period. Any other group is at its average."""

    def __init__(
        self,
        moments: Mapping[Chorus, tuple[Floats, Any]],
        count: int,
        jumping: Chorus | None = None,
    ) -> None:
        self.count, self.jumping = count, jumping
        self._moments = {
            solved: (chorus, *own) for chorus, own in moments.items() for solved in chorus.members
        }
        self._found: dict[Solved, tuple[Floats, Floats]] = {}

    def _of(self, solved: Solved) -> tuple[Floats, Floats]:
        if solved not in self._moments:
            return solved.steady.share, solved.steady.flow * (self.jumping is None)
        chorus, moments, rows = self._moments[solved]
        if solved not in self._found:
            chance, flow = solved.in_period(moments, chorus is self.jumping)
            self._found[solved] = chance[:, rows], flow[:, rows] * (self.jumping in (None, chorus))
        return self._found[solved]

    def chance(self, solved: Solved) -> Floats:
        return self._of(solved)[0]

    def flow(self, solved: Solved) -> Floats:
        """Per unit of time; or if some are ``jumping``, their firings at those instants alone."""
        return self._of(solved)[1]


class LongRun:
    def __init__(self, plant: Plant, solved: Callable[[Group], Solved]) -> None:
        self.plant, self.solved = plant, solved
        #: The worst relative error of joining so far.
        self._error = 0.0
        self._rhythms: dict[Solved, Rhythm] = {}

    def choruses(self, groups: Iterable[Group]) -> list[Chorus]:
        """A group alone in its step is at its average, unless it has copies."""
        voices: dict[Solved, int] = {}
        for group in groups:
            if (solved := self.solved(group)).rhythm is not None:
                voices[solved] = voices.get(solved, 0) + group.copies
        rhythms = {solved: solved.rhythm for solved in voices if solved.rhythm is not None}
        self._rhythms.update(rhythms)
        found, steps = [], in_step({rhythm.period for rhythm in rhythms.values()})
        _warn_of_far_steps(steps)
        for periods in steps:
            members = {
                solved: rhythm for solved, rhythm in rhythms.items() if rhythm.period in periods
            }
            found += [Chorus(members)] if sum(map(voices.__getitem__, members)) > 1 else []
        return found

    @cached_property
    def in_step(self) -> list[Chorus]:
        return self.choruses(self.plant.read)

    def average(
        self,
        figures: Callable[[Points], Floats],
        choruses: Sequence[Chorus] | None = None,
        jumping: Chorus | None = None,
    ) -> Floats:
        """Of some figures, given by point. With ``jumping``, of their sum over its dates."""
        choruses = self.in_step if choruses is None else choruses
        if not choruses:
            return figures(Points({}, 1))[:, 0]
        rules = {}
        for chorus in choruses:
            if chorus is jumping:
                rules[chorus] = (
                    chorus.breaks[1:],
                    np.full(len(chorus.breaks) - 1, 1 / chorus.period),
                )
                continue

            def curves(moments: Floats, chorus: Chorus = chorus) -> tuple[Floats, float]:
                rhythms = chorus.members.values()
                found = figures(Points({chorus: (moments, slice(None))}, len(moments)))
                return found, sum(rhythm.error for rhythm in rhythms if rhythm.absolute)

            integral = integrate(curves, chorus.breaks, chorus.pace)
            self._error = max(self._error, integral.error)
            if len(choruses) == 1:
                return np.asarray(integral.totals[:, -1] / chorus.period)
            rules[chorus] = integral.points, integral.weights / chorus.period
        return self._over_all(figures, rules, jumping)

    def _over_all(
        self,
        figures: Callable[[Points], Floats],
        rules: Mapping[Chorus, tuple[Floats, Floats]],
        jumping: Chorus | None,
    ) -> Floats:
        """Periods that do not keep step meet in every combination of their moments."""
        shape = [len(points) for points, _ in rules.values()]
        if (count := math.prod(shape)) > _MOST_POINTS:
            message = (
                f"{len(shape)} sets of groups each keep a step of their own, which is too many"
            )
            raise BeyondExact(Problem(message, mend=f"Choose periods that keep step. {SIMULATE}"))
        total: Any = 0.0
        step = max(_CHUNK // sum(group.copies for group in self.plant.groups), 1000)
        for first in range(0, count, step):
            rows = np.unravel_index(np.arange(first, min(first + step, count)), shape)
            own = list(zip(rules.items(), rows, strict=True))
            weights = np.prod([weights[at] for (_, (_, weights)), at in own], axis=0)
            moments = {chorus: (points, at) for (chorus, (points, _)), at in own}
            total = total + figures(Points(moments, len(weights), jumping)) @ weights
        return np.asarray(total)

    def error(self, groups: Iterable[Group]) -> float:
        """Each figure is a sum of products, with at most one factor from each unit."""
        found = self._error
        for group in groups:
            rhythm = self._rhythms.get(solved := self.solved(group))
            found += group.copies * (solved.steady.error + (rhythm.error if rhythm else 0.0))
        return found

    def chances(self, points: Points) -> Floats:
        structure = self.plant.structure
        return structure.chances(
            (points.chance(self.solved(x)) for x in structure.groups), points.count
        )

    @cached_property
    def shares(self) -> Floats:
        """Of the time: down, after a failure, in a planned outage, and up."""

        def figures(points: Points) -> Floats:
            status, chances = self.plant.structure.status, self.chances(points)
            return np.vstack([status.chance(chances), status.chance(chances, 0)[:1]])

        return self.average(figures)

    def _flows(self, points: Points) -> Floats:
        """By change of each level."""
        structure, tables = self.plant.structure, [np.zeros((0, points.count))]
        for group, classes in zip(structure.groups, structure.classes, strict=True):
            table, flow = (
                np.zeros((len(classes.before) + 1, points.count)),
                points.flow(self.solved(group)),
            )
            np.add.at(table, classes.of_edge, flow if flow.ndim > 1 else flow[:, None])
            tables.append(table[:-1])
        return np.vstack(tables)[structure.changes[0]]

    @cached_property
    def failure_frequency(self) -> float:
        structure = self.plant.structure
        _, level, before, after = structure.changes
        moving = self._flows(Points({}, 1))[:, 0] > 0
        crossings = structure.crossings(
            structure.failed, level[moving], before[moving], after[moving]
        )

        def failures(points: Points) -> Floats:
            flows = self._flows(points)[moving]
            if points.jumping is not None:
                _need_one_at_a_time(flows > 0, level[moving], crossings.possible)
            return np.asarray((flows * crossings.chance(self.chances(points))).sum(axis=0)[None])

        if not crossings.possible.any():
            return 0.0
        return sum(float(self.average(failures, None, each)[0]) for each in [None, *self.in_step])


def _warn_of_far_steps(steps: Sequence[set[float]]) -> None:
    """One period may fit into another so many times that they count as apart."""
    for one, other in itertools.permutations(steps[:50], 2):
        short, long = max(one), min(other)
        if 1 < (ratio := long / short) < 1e9 and math.isclose(ratio, round(ratio), rel_tol=1e-13):
            message = (
                f"The periods {short:g} and {long:g} are averaged apart, as their ratio is over "
                f"{MOST_STEPS:,}. That may be off by about {1 / ratio:.0e}, relative."
            )
            warn(message)
            return


def _need_one_at_a_time(changes: Any, level: Any, harmful: Any) -> None:
    """Changes on one date are one step. That is of no account if none of them can be a failure."""
    lowest = np.where(changes, level[:, None], np.inf).min(axis=0)
    several = np.where(changes, level[:, None], -1).max(axis=0) > lowest
    if (several & changes[harmful].any(axis=0)).any():
        message = "independent units go down on one date, so failures cannot be counted"
        raise BeyondExact(Problem(message, mend=f'Mark tests as down="planned". {SIMULATE}'))
