"""The experiments on a system: runs up to a horizon, the long run, and single paths.

Ageing units never all start anew together, so there are no cycles to cut the long run into. It is
the mean of independent long paths, each without its warm-up. Paths are made longer while the end
of the warm-up still differs from the rest, or while it is short beside the units' own times.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.composition.description import Description
from sojourn.errors import SolverError
from sojourn.expressions import Query
from sojourn.model.compiled import States
from sojourn.model.goals import Goals
from sojourn.simulation import intervals
from sojourn.simulation.jackknife import Jackknife, leave_one_out
from sojourn.simulation.paths import Batch, Paths
from sojourn.simulation.quantities import Quantities
from sojourn.simulation.rows import CUT, ENDED_AT, FAILED, LAST_STATE, TOTALS
from sojourn.simulation.sequential import MOST_KEPT, AtHorizon, Experiment, unfinished_run
from sojourn.simulation.settings import Settings
from sojourn.simulation.units import memory, records
from sojourn.simulation.units.batches import Job, Tally, UnitRunner
from sojourn.simulation.units.columns import LEAVING, MAY_LEAVE
from sojourn.simulation.units.loop import Order
from sojourn.simulation.units.plan import Plan
from sojourn.simulation.units.rarity import Rarity

_BATCHES = 48
#: A path of the long run has at least so many events for each unit.
_EVENTS_PER_UNIT = 100
#: In standard errors: a drift that makes paths longer, and one that is warned of.
_SUSPECT, _PLAIN = 3.3, 4.5
#: The part that is left out is to last so many of the longest stays that are not exponential.
_LIVES, _FEWEST_LIVES = 10, 2


class _OfUnits(Experiment):
    runner: UnitRunner

    def __init__(
        self,
        description: Description,
        goals: Goals,
        known: Mapping[str, float],
        settings: Settings,
        with_states: bool,
    ) -> None:
        quantities = Quantities(goals, known)
        self.plan = plan = Plan(description, quantities.keys, with_states)
        self.rarity = Rarity(plan, quantities.keys)
        quantities.least, quantities.most = self.rarity.bounds()
        super().__init__(UnitRunner(plan, settings), quantities)
        self.batches = min(_BATCHES, max(self.budget // 1000, 10))
        self._clear()

    def _clear(self) -> None:
        columns, world = self.plan.columns, self.plan.world
        self.paths = np.zeros(self.batches)
        self.sums = np.zeros((self.batches, 2, TOTALS + columns.count))
        self.shares = np.zeros((self.batches, columns.codes))
        self.final = np.zeros(columns.codes)
        self.fired, self.episodes = np.zeros(len(world.choices)), np.zeros(columns.count)

    def _add(self, batch: int, tally: Tally) -> None:
        self.paths[batch] += tally.paths
        self.sums[batch] += tally.sums
        self.shares[batch] += tally.shares
        self.final += tally.final
        self.fired += tally.fired
        self.episodes += tally.episodes

    @property
    def _codes(self) -> Any:
        """All of a plain graph's states, or those of a system that were seen."""
        seen = self.shares.any(axis=0) | (self.final > 0)
        return np.flatnonzero(seen | self.plan.description.is_alone)

    @property
    def states(self) -> States:
        return self.plan.columns.states(self._codes)

    def _of_keys(self, part: int) -> Floats:
        return np.asarray(self.sums[:, part, TOTALS:] @ self.plan.columns.of_keys)

    def _estimates(self, span: float, missed: float, stay: float) -> tuple[Jackknife, Jackknife]:
        """Each path's totals are over a ``span``, and no ``stay`` in it can be longer."""
        paths = leave_one_out(self.paths)[:, None] * span
        shares, averages = (
            leave_one_out(x) / paths for x in (self.shares[:, self._codes], self._of_keys(1))
        )
        time = float(self.sums[:, 1, ENDED_AT].sum())
        gain, slack = self.rarity.slack(self.fired, self.episodes, averages, time, missed, stay)
        return Jackknife(shares, gain * np.array([shares[0], 1 - shares[0]])), Jackknife(
            averages, slack
        )

    def is_searching(self) -> bool:
        return self.rarity.has_scarce_edges(self.fired)

    def too_rare(self) -> list[str]:
        return self.rarity.unseen(self.fired, self.episodes, self.runner.events)


class UpToHorizon(_OfUnits):
    def __init__(
        self,
        description: Description,
        goals: Goals,
        known: Mapping[str, float],
        settings: Settings,
        with_states: bool,
        horizon: float,
    ) -> None:
        super().__init__(description, goals, known, settings, with_states)
        self.horizon = horizon
        trial = self._whole(self.runner.pilot(Job(Order(1, max(self.budget // 4, 1), horizon))))
        self.batches = min(self.batches, max(self.budget // max(trial.events, 1), 4))
        self._clear()
        self.totals = np.zeros((0, len(self.quantities.keys)))

    def _whole(self, tally: Tally) -> Tally:
        if tally.stop == CUT or self.runner.work > 4 * self.budget + self.batches:
            raise unfinished_run(tally.events)
        return tally

    def advance(self, events: int) -> None:
        quota, kept = max(events // self.batches, 1), [self.totals]
        job = Job(
            Order(quota, quota + self.budget, self.horizon),
            (MOST_KEPT - len(kept[0])) // self.batches,
        )
        for batch, (tally,) in enumerate(self.runner.run([job], self.batches)):
            self._add(batch, self._whole(tally))
            kept.append(tally.rows[:, TOTALS:] @ self.plan.columns.of_keys)
        self.totals = np.concatenate(kept)

    def jackknife(self, missed: float) -> tuple[Jackknife, Jackknife]:
        return self._estimates(self.horizon, missed, self.horizon)

    def at_horizon(self, confidence: float) -> AtHorizon:
        paths = int(self.paths.sum())
        counts = np.append(self.final[self._codes], paths - self.sums[:, 1, FAILED].sum())
        chances = intervals.count_intervals(counts, paths, confidence)
        return AtHorizon(chances[:-1], chances[-1], self.totals)


class LongRun(_OfUnits):
    length = 0

    def advance(self, events: int) -> None:
        units = len(self.plan.world.units)
        if not self.length:
            self.batches = min(self.batches, max(self.budget // (_EVENTS_PER_UNIT * units + 1), 8))
        quota = max(events // self.batches, 1)
        unsettled = bool(self.length and self._unsettled(_SUSPECT, _LIVES))
        is_short = quota >= 3 * self.length * self.paths.mean() and not self._has_several_ends
        if not self.length or is_short or (unsettled and quota > 1.5 * self.length):
            least = min(_EVENTS_PER_UNIT * units, self.budget // self.batches)
            self.length = max(quota, least, 100)
            self._clear()
        # Paths differ in length, and the last may be half as long again as what was left for it.
        order = Order(
            max(quota - self.length // 2, quota // 2, 1),
            0,
            length=self.length,
            warm_up=self._warm_up,
        )
        for batch, (tally,) in enumerate(self.runner.run([Job(order)], self.batches)):
            self._add(batch, tally)

    @property
    def _warm_up(self) -> float:
        """A fifth of a path, and down to a twentieth where each unit has very many events."""
        events = self.length / max(len(self.plan.world.units), 1)
        return min(max(0.2 * math.sqrt(2000 / events), 0.05), 0.2)

    @property
    def _rested(self) -> float:
        return float(self.sums[:, 1, LAST_STATE].sum())

    @property
    def _has_several_ends(self) -> bool:
        return self.plan.columns.forks or self._rested > 0

    @cached_property
    def _beat(self) -> float:
        return memory.longest_beat(self.plan)

    @property
    def _in_step(self) -> bool:
        return memory.are_in_step(self.plan, self.fired, self.paths.sum() / self._warm_up)

    def _drift(self) -> tuple[Floats, Floats]:
        """By key, how far the part that is left out is from the rest; also in standard errors."""
        gaps = (self._of_keys(0) - self._of_keys(1)) / self.paths[:, None]
        gap, error = np.abs(gaps.mean(axis=0)), gaps.std(axis=0, ddof=1) / math.sqrt(self.batches)
        # What the first part seldom saw has no normal error, and a window's ends cost some events.
        seen = (self._of_keys(0) != 0).mean(axis=0) > 0.9
        noise = 50 * np.abs(self._of_keys(1).sum(axis=0)) / self.paths.sum() / self.length
        with np.errstate(all="ignore"):
            return gap, np.where(seen & (gap > noise), gap / error, 0.0)

    def _unsettled(self, errors: float, lives: float) -> str:
        """Why the start may still show, if it may."""
        moving, totals = self.paths.sum() - self._rested, self.sums[:, 1, TOTALS:]
        if not moving:
            return ""
        if totals[:, [LEAVING, MAY_LEAVE]].any():
            return "some units have yet to leave states for good, or a stock has yet to run dry"
        if self._in_step:
            return "units on fixed times are still in step, as they started"
        warm_up = self.sums[:, 1, ENDED_AT].sum() / moving * self._warm_up / (1 - self._warm_up)
        if warm_up < lives * (longest := self.rarity.longest_memory):
            return f"paths warm up for {warm_up:.3g}, and some times last {longest:.3g}"
        if warm_up < lives / _LIVES * self._beat:
            return f"paths warm up for {warm_up:.3g}, and calendars drift apart in {self._beat:.3g}"
        return "the figures still drift" if (self._drift()[1] > errors).any() else ""

    def needs_longer(self) -> bool:
        return bool(self._unsettled(_SUSPECT, _LIVES))

    def jackknife(self, missed: float) -> tuple[Jackknife, Jackknife]:
        if not np.isfinite(self.sums[:, 1]).all():
            raise SolverError("The simulated time is zero or infinite. Check the durations.")
        shares, averages = self._estimates(1.0, missed, math.inf)
        mean, paths = averages.values[0], self.paths.sum()
        self.doubts.clear()
        # The share of the paths that could belong to an end which none of them has reached.
        unknown = min(missed / paths, 1.0) * self._has_several_ends * self.rarity.can_end_otherwise
        if why := self._unsettled(_PLAIN, _FEWEST_LIVES):
            self.doubts[
                f"The start may bias the long run: {why}. Raise max_events, or give a horizon."
            ] = None
            averages.slack[:] += self._drift()[0]
            is_lost = self.sums[:, 1, TOTALS + LEAVING].any() or self._in_step
            unknown = max(unknown, float(is_lost))
        for edge in memory.endless_clocks(self.plan):
            self.doubts[
                f"The clock of {edge} never restarts, so the long run may be a limit that is never "
                "reached. Give a horizon for a finite life."
            ] = None
            unknown = 1.0
        if unknown:
            averages.slack[:] += unknown * self.rarity.room(mean)
            shares.slack[:] += unknown * np.array([shares.values[0], 1 - shares.values[0]])
        if paths > self._rested:
            averages.slack[:] += (
                2 * np.minimum(np.abs(mean), self.quantities.most - mean) / self.length
            )
            shares.slack[:] += 2 * np.minimum(shares.values[0], 1 - shares.values[0]) / self.length
        return shares, averages


class UnitPaths(Paths):
    runner: UnitRunner

    def __init__(
        self, description: Description, query: Query, at: tuple[float, ...], settings: Settings
    ):
        super().__init__(query, at)
        self.plan = Plan(description, [self.key], False)
        self.runner = UnitRunner(self.plan, settings)
        if self.measure.has_subject:
            on_states, on_edges = Rarity(self.plan, [self.key]).greatest()
            self.leap = float(on_states[0] * self.span + on_edges[0])

    def _batches(self, count: int, paths: int, most: int) -> Iterator[Batch]:
        job = Job(Order(0, most, self.horizon, self.until_failure, self.discount), paths)
        for (tally,) in self.runner.run([job], count):
            rows = tally.rows[:, : TOTALS + 1].copy()
            rows[:, TOTALS] = tally.rows[:, TOTALS:] @ self.plan.columns.of_keys[:, 0]
            rows[:, LAST_STATE] = rows[:, LAST_STATE] != records.IS_UP
            yield Batch(tally.stop, tally.events, rows)
