"""The experiments on a model: runs up to a horizon, the long run, and single paths.

The long run of a closed class is estimated from whole cycles, each from a fresh entry into one
state to the next. They are independent and alike, so nothing has to warm up. Where there are
several classes, separate paths from the start find the chance of ending in each.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import SolverError
from sojourn.expressions import Query
from sojourn.model.compiled import Model, States
from sojourn.model.goals import Goals
from sojourn.simulation import intervals, rows
from sojourn.simulation.jackknife import Jackknife, leave_one_out
from sojourn.simulation.paths import Batch, Paths
from sojourn.simulation.quantities import Quantities
from sojourn.simulation.sequential import (
    FEW,
    MOST_KEPT,
    AtHorizon,
    Experiment,
    too_rare_to_see,
    unfinished_run,
)
from sojourn.simulation.settings import Settings
from sojourn.simulation.states import walk
from sojourn.simulation.states.batches import Job, StateRunner, Tally, open_route
from sojourn.simulation.states.layout import RATES, Layout, parts_of
from sojourn.simulation.states.reach import Classes, Reach, Region
from sojourn.simulation.states.totals import RegionTotals
from sojourn.simulation.states.walk import Route
from sojourn.solvers.laws import SAME_TIME

#: A clock that never restarts is held at this multiple of its longest time.
_GREAT_AGE = 1e9


def until_a_class(route: Route, reach: Reach, classes: Classes) -> Route:
    """The route, with each path ending where it has come into a closed class."""
    from_age = reach.old_age / (1 + SAME_TIME)
    return route._replace(
        ends_fresh=classes.reached[walk.FRESH] >= 0,
        ends_from_age=np.where(classes.reached[walk.OLD] >= 0, from_age, np.inf),
    )


class _OfStates(Experiment):
    runner: StateRunner

    def __init__(self, model: Model, goals: Goals, known: Mapping[str, float], settings: Settings):
        self.layout = Layout(model)
        super().__init__(StateRunner(self.layout, settings), Quantities(goals, known))
        self.parts = on_states, on_moves = parts_of(self.layout, self.quantities.keys)
        self.quantities.least = np.where((on_moves < 0).any(axis=1), -np.inf, on_states.min(axis=1))
        self.quantities.most = np.where((on_moves > 0).any(axis=1), np.inf, on_states.max(axis=1))
        self.reach, budget = Reach(self.layout), self.budget
        self.batches = min(64 if self.layout.size <= 50_000 else 20, max(budget // 1000, 10))
        self.stays = self.layout.typical_stays()
        self.regions: list[RegionTotals] = []
        starts = self.reach.starts
        self.route = open_route(self.layout.size, starts, self.layout.model.initial[starts])

    @property
    def states(self) -> States:
        return self.layout.model.structure.states

    def is_searching(self) -> bool:
        return len(self.scarce_moves(FEW)) > 0

    def too_rare(self) -> list[str]:
        structure, moves, ends = (
            self.layout.model.structure,
            self.scarce_moves(1),
            self.unseen_ends(),
        )
        names = [structure.edge_name(int(edge)) for edge in self.layout.edge[moves[:3]]]
        names += [f"ending in the class of state {structure.states[end]!r}" for end in ends[:3]]
        names = names[: 3 if names and len(names[0]) < 60 else 1]
        return too_rare_to_see(self.runner.events, names, len(moves) + len(ends))

    def scarce_moves(self, fewer_than: int) -> Ints:
        scarce = [region_totals.scarce_moves(fewer_than) for region_totals in self.regions]
        return np.concatenate([np.zeros(0, dtype=int), *scarce])

    def unseen_ends(self) -> list[int]:
        """A state of each closed class that no path has reached."""
        return []


class UpToHorizon(_OfStates):
    def __init__(
        self,
        model: Model,
        goals: Goals,
        known: Mapping[str, float],
        settings: Settings,
        horizon: float,
    ) -> None:
        super().__init__(model, goals, known, settings)
        runner, budget = self.runner, self.budget
        self.route = self.route._replace(horizon=horizon)
        self.stays = np.minimum(self.stays, horizon)
        trial = self._whole(runner.pilot(Job(self.route, 1, max(budget // 4, 1))))
        self.batches = min(self.batches, max(budget // max(trial.events, 1), 4))
        self.regions = [
            RegionTotals(self.layout, self.parts, self.reach.within(horizon), self.batches)
        ]
        #: How many runs ended in each state, and how many never failed.
        self.final, self.unfailed = np.zeros(self.layout.size), 0
        #: For some of the runs, a row of each quantity's total.
        self.totals = np.zeros((0, len(self.quantities.keys)))

    def _whole(self, tally: Tally) -> Tally:
        if tally.stop == rows.CUT:
            raise unfinished_run(tally.events)
        return tally

    def advance(self, events: int) -> None:
        quota = max(events // self.batches, 1)
        room = np.zeros((min((MOST_KEPT - len(self.totals)) // self.batches, quota), 0))
        log = walk.Log(room, *self.parts, 0.0, False)
        job, kept = Job(self.route, quota, quota + self.budget, log=log), [self.totals]
        for batch, (tally,) in enumerate(self.runner.run([job], self.batches)):
            kept.append(tally.rows[:, rows.TOTALS :])
            self.regions[0].add(batch, self._whole(tally))
            self.final[tally.endings % self.layout.size] += tally.ended
            self.unfailed += tally.unfailed
            if self.runner.work > 4 * self.budget + self.batches:
                self._whole(tally._replace(stop=rows.CUT))
        self.totals = np.concatenate(kept)

    def jackknife(self, missed: float) -> tuple[Jackknife, Jackknife]:
        within, averages = self.regions[0].jackknife(self.stays, missed)
        shares, states = (
            Jackknife.zeros(self.batches, self.layout.size),
            self.regions[0].region.states,
        )
        shares.values[:, states], shares.slack[:, states] = within.values, within.slack
        return shares, averages

    def at_horizon(self, confidence: float) -> AtHorizon:
        final, reached = np.zeros((self.layout.size, 3)), self.regions[0].region.states
        counts = np.append(self.final[reached], self.unfailed)
        chances = intervals.count_intervals(counts, self.regions[0].paths, confidence)
        final[reached] = chances[:-1]
        return AtHorizon(final, chances[-1], self.totals)


class LongRun(_OfStates):
    def __init__(self, model: Model, goals: Goals, known: Mapping[str, float], settings: Settings):
        super().__init__(model, goals, known, settings)
        self.classes = classes = self.reach.classes()
        self.regions = [
            RegionTotals(self.layout, self.parts, r, self.batches) for r in classes.moving
        ]
        self.cycles = list(map(self._cycle, classes.moving, classes.restarts))
        self.weighs = len(classes) > 1 or not self.reach.exact
        #: By batch and class, the paths that ended there; and those that were cut short.
        self.arrivals, self.unfinished = np.zeros((self.batches, len(classes))), 0
        self.route = until_a_class(self.route, self.reach, classes)

    def _cycle(self, region: Region, restart: int) -> Job:
        """Cycles through the state that a trial run enters most often, as they are shortest."""
        machine, size = self.layout.machine, self.layout.size
        state, age = (restart, -1.0) if restart >= 0 else self._old_start(region)
        allowed = max(self.budget // (16 * len(self.classes.moving)), 1)
        length, returns = min(200 * len(region.states), 20_000), 0
        while allowed > 0 and returns < 100:
            route = open_route(size, np.array([state]), np.ones(1))
            trial = self.runner.pilot(Job(route, 1, min(length, allowed), age))
            renewing = trial.fired * ((age >= 0) | ~machine.keeps_clock[trial.moves])
            entries = np.bincount(machine.target[trial.moves], renewing, size)
            state = int(entries.argmax()) if entries.any() else state
            allowed, length, returns = allowed - length, 2 * length, entries.max()
        return Job(state, 0, 0, age)

    def _old_start(self, region: Region) -> tuple[int, float]:
        layout, state = self.layout, int(region.states[0])
        timed = region.moves[layout.group[region.moves] != RATES]
        timed = timed[layout.machine.after[timed] >= 0]
        age = 2 * float(self.reach.old_age[state])
        if len(timed):
            times = layout.by_law("typical", 0.0)[layout.machine.after[timed]]
            age += _GREAT_AGE * float(times.max())
            edge = layout.model.structure.edge_name(int(layout.edge[timed[0]]))
            self.doubts[
                f"The clock of {edge} never restarts, so the long run may be a limit that is never "
                f"reached. These figures hold at age {age:.3g}. Give a horizon for a finite life."
            ] = None
        return state, age

    def advance(self, events: int) -> None:
        kinds = len(self.cycles) + self.weighs * max(len(self.cycles), 1)
        if not kinds:
            return
        quota = max(events // (self.batches * kinds), 1)
        most = quota + max(self.budget // (self.batches * kinds), 100)
        jobs = [job._replace(quota=quota, most=most) for job in self.cycles]
        if self.weighs:
            share = kinds - len(self.cycles)
            jobs.append(Job(self.route, share * quota, share * most))
        for batch, tallies in enumerate(self.runner.run(jobs, self.batches)):
            for region_totals, tally in zip(self.regions, tallies, strict=False):
                self._add_cycles(region_totals, batch, tally)
            if self.weighs:
                last = tallies[-1]
                reached = self.classes.reached.ravel()[last.endings]
                np.add.at(self.arrivals[batch], reached[reached >= 0], last.ended[reached >= 0])
                self.unfinished += int(last.ended[reached < 0].sum()) + (last.stop == rows.CUT)

    def _add_cycles(self, region_totals: RegionTotals, batch: int, tally: Tally) -> None:
        if (tally.endings >= walk.RESTING * self.layout.size).any():
            state = self.layout.model.structure.states[int(tally.endings[-1]) % self.layout.size]
            raise SolverError(f"A stay in state {state!r} is too long for a number to hold.")
        region_totals.add(batch, tally)
        if tally.stop == rows.CUT:
            self.doubts[
                "Some paths did not return to where they began, so the start may bias the figures. "
                "Raise max_events."
            ] = None

    def _weights(self, missed: float) -> tuple[Floats, float]:
        """The chance of each class, and the share of it that could belong to any other."""
        arrivals = leave_one_out(self.arrivals)
        arrivals[arrivals.sum(axis=1) == 0] = 1
        paths = self.arrivals.sum() + self.unfinished
        unknown = min((missed + self.unfinished) / paths, 1.0) if self.weighs else 0.0
        return arrivals / arrivals.sum(axis=1, keepdims=True), unknown

    def jackknife(self, missed: float) -> tuple[Jackknife, Jackknife]:
        weights, unknown = self._weights(missed)
        shares = Jackknife.zeros(self.batches, self.layout.size)
        averages = Jackknife.zeros(self.batches, len(self.quantities.keys))
        resting, at_rest = self.classes.resting, weights[:, len(self.regions) :]
        by_class = [self.parts[0][:, resting].T]
        shares.values[:, resting] = at_rest
        shares.slack[1, resting] = unknown * (1 - at_rest[0])
        averages.values[:] = np.einsum("bc,cq->bq", at_rest, by_class[0])
        for weight, region_totals in zip(weights.T, self.regions, strict=False):
            within, own = region_totals.jackknife(self.stays, missed)
            states, most = region_totals.region.states, min(weight[0] + unknown, 1)
            shares.values[:, states] += weight[:, None] * within.values
            shares.slack[:, states] += most * within.slack
            shares.slack[1, states] += (most - weight[0]) * within.values[0]
            averages.values[:] += weight[:, None] * own.values
            averages.slack[:] += most * own.slack
            by_class.append(own.values[:1])
        apart = np.concatenate(by_class) - averages.values[0]
        shares.slack[0] += unknown * shares.values[0]
        averages.slack[:] += unknown * np.maximum([-apart.min(axis=0), apart.max(axis=0)], 0)
        if self.weighs and not self.reach.exact and not self.arrivals.any():
            # The classes themselves are in doubt.
            shares.slack[:] = averages.slack[:] = np.inf
        return shares, averages

    def unseen_ends(self) -> list[int]:
        ends = np.array([*(r.states[0] for r in self.classes.moving), *self.classes.resting])
        return list(ends[self.arrivals.sum(axis=0) == 0].tolist()) if self.weighs else []


class StatePaths(Paths):
    runner: StateRunner

    def __init__(self, model: Model, query: Query, at: tuple[float, ...], settings: Settings):
        super().__init__(query, at, model.structure.discrete)
        layout = Layout(model, self.until_failure)
        self.runner, reach = StateRunner(layout, settings), Reach(layout)
        on_states, on_moves = parts_of(layout, [self.key])
        if self.discount and model.structure.discrete:
            # A step's reward is paid as it begins.
            on_states *= self.discount / -math.expm1(-self.discount)
        self.log = walk.Log(np.zeros((0, 0)), on_states, on_moves, self.discount, True)
        self.route = open_route(
            layout.size, reach.starts, model.initial[reach.starts], self.horizon
        )
        if self.horizon == math.inf:
            classes = reach.classes(from_the_start=True)
            self.route = until_a_class(self.route, reach, classes)
            ends_unfailed = bool(classes.moving) or not layout.machine.failed[classes.resting].all()
            self.may_survive = ends_unfailed and reach.exact
        region = reach.within(min(self.horizon, 1e300))
        rates, firings = on_states[0, region.states], on_moves[0, region.moves]
        self.leap = float(np.ptp(rates) > 0)
        if self.measure.has_subject:
            self.leap = float(np.ptp(rates) * self.span + np.abs(firings).max(initial=0))

    def _batches(self, count: int, paths: int, most: int) -> Iterator[Batch]:
        job = Job(self.route, 2**62, most, log=self.log._replace(rows=np.zeros((paths, 0))))
        for (tally,) in self.runner.run([job], count):
            found = tally.rows.copy()
            found[:, rows.LAST_STATE] = self.log.on_states[0, found[:, rows.LAST_STATE].astype(int)]
            yield Batch(tally.stop, tally.events, found)
