"""The measures that are no long-run averages, from independent paths that begin at the start."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.errors import SolverError
from sojourn.expressions import Query
from sojourn.model.compiled import Model
from sojourn.model.measures import DOWN, Analysis, Moment, Survival, measure_of
from sojourn.results.samples import quantile_interval
from sojourn.simulation import intervals, walk
from sojourn.simulation.batches import Job, Runner, open_route
from sojourn.simulation.experiments import until_a_class
from sojourn.simulation.jackknife import RARE
from sojourn.simulation.layout import Layout
from sojourn.simulation.quantities import parts_of
from sojourn.simulation.reach import Reach
from sojourn.simulation.sequential import short_of_precision
from sojourn.simulation.settings import Settings
from sojourn.solvers.laws import SAME_TIME

_BATCHES, _FIRST_PATHS, _MOST_PATHS = 16, 1024, 40_000_000
#: What is earned after so many mean lives of the discount is below 1e-9 of the rest.
_DISCOUNT_LIVES = 21
_UNTIL_FAILURE = (Analysis.TO_FAILURE, Analysis.LIFE, Analysis.SURVIVAL)


class Paths:
    """One measure, as the mean or a quantile of a value that each path has."""

    def __init__(self, model: Model, query: Query, at: tuple[float, ...], settings: Settings):
        self.query, self.at, self.measure = query, at, measure_of(query)
        self.name, analysis = expressions.unparse(query), self.measure.analysis
        self.layout = layout = Layout(model, until_failure=analysis in _UNTIL_FAILURE)
        self.runner, reach = Runner(layout, settings), Reach(layout)
        horizon = at[-1] if self.measure.takes[-1:] == ("time",) else math.inf
        key = Query("mean", query.subject) if self.measure.has_subject else DOWN
        on_states, on_moves = parts_of(layout, [key])
        discount = at[0] if analysis is Analysis.DISCOUNTED else 0.0
        if discount and model.structure.discrete:
            # A step's reward is paid as it begins.
            on_states *= math.log1p(discount) / (1 - 1 / (1 + discount))
            discount = math.log1p(discount)
        self.horizon = horizon = min(horizon, _DISCOUNT_LIVES / discount if discount else math.inf)
        self.log = walk.Log(np.zeros((0, 0)), on_states, on_moves, discount, True)
        self.route = open_route(layout.size, reach.starts, model.initial[reach.starts], horizon)
        #: Whether a path can go on for ever without a failure.
        self.may_survive = False
        if horizon == math.inf:
            classes = reach.classes(from_the_start=True)
            self.route = until_a_class(self.route, reach, classes)
            ends_unfailed = bool(classes.moving) or not layout.machine.failed[classes.resting].all()
            self.may_survive = ends_unfailed and reach.exact
        region = reach.within(min(horizon, 1e300))
        rates, firings = on_states[0, region.states], on_moves[0, region.moves]
        #: About how much a path's value could change by an event that was never seen.
        self.leap = float(np.ptp(rates) > 0)
        if self.measure.has_subject:
            span = min(horizon, 1 / discount if discount else math.inf)
            self.leap = float(np.ptp(rates) * span + np.abs(firings).max(initial=0))

    def estimate(self) -> tuple[Floats, list[str]]:
        """The interval, as (mean, low, high), and any warning."""
        if self.may_survive and self.measure.analysis is Analysis.TO_FAILURE:
            return np.full(3, np.inf), []
        settings, runner = self.runner.settings, self.runner
        values, wanted = self._run(_BATCHES), _FIRST_PATHS
        while True:
            affordable = min(len(values) * settings.budget / runner.work, _MOST_PATHS)
            if (more := int(min(wanted, affordable)) - len(values)) >= _BATCHES:
                values = np.append(values, self._run(more))
            found = self._interval(values)
            ends = [found]
            if settings.both_ends and self.measure.complement:
                ends.append(1 - found[[0, 2, 1]])
            width = float(intervals.relative_widths(np.array(ends)).max())
            if width <= settings.precision or wanted >= affordable:
                return found, short_of_precision(runner, self.name, width)
            wanted = max(int(wanted * min(settings.growth(width), 16)), wanted + _BATCHES)

    def _run(self, paths: int) -> Floats:
        log, budget = (
            self.log._replace(rows=np.zeros((paths // _BATCHES, 0))),
            self.runner.settings.budget,
        )
        job, values = Job(self.route, 2**62, budget // 4, log=log), []
        for (tally,) in self.runner.run([job], _BATCHES):
            if tally.stop == walk.CUT:
                raise SolverError(
                    f"{self.name} cannot be simulated: paths take over {tally.events:,} events."
                )
            values.append(self._values(tally.rows))
        return np.concatenate(values)

    def _values(self, rows: Floats) -> Floats:
        failed, total = rows[:, walk.FAILED], rows[:, walk.TOTALS]
        totals = {self.query.subject: total}.__getitem__
        result: Any = totals
        match self.measure.analysis:
            case Analysis.TO_FAILURE | Analysis.LIFE:
                result = np.where(failed, rows[:, walk.ENDED_AT], np.inf)
            case Analysis.SURVIVAL:
                result = Survival(1 - failed, failed)
            case Analysis.DOWNTIME:
                result = total > self.at[0] + SAME_TIME * self.horizon
            case Analysis.OVER_TIME:
                down = self.log.on_states[0, rows[:, walk.LAST_STATE].astype(int)]
                share = np.minimum(total / self.horizon, 1) if self.horizon else down
                result = Moment(1 - down, down, 1 - share, share, totals)
        return np.asarray(self.measure.of(result, self.query), dtype=float)

    def _interval(self, values: Floats) -> Floats:
        confidence, count = self.runner.settings.confidence, len(values)
        is_share = self.measure.unit == "share"
        if self.measure.analysis is Analysis.LIFE:
            return np.array(quantile_interval(values, self.at[0], confidence))
        mean = float(values.mean())
        if not (self.leap and math.isfinite(mean)) and (values == values[0]).all():
            return np.full(3, values[0])
        if not math.isfinite(mean):
            return np.full(3, mean)
        if is_share and ((values == 0) | (values == 1)).all():
            return intervals.count_intervals(values.sum(keepdims=True), count, confidence).ravel()
        # Beside Student's t: what a few more of the largest values, or of unseen ones, would do.
        reach = special.stdtrit(count - 1, (1 + confidence) / 2) * values.std(ddof=1) / count**0.5
        lumps = np.array([mean - values.min(), values.max() - mean])
        if np.count_nonzero(values != np.median(values[:101])) < RARE and self.horizon < math.inf:
            lumps = np.maximum(lumps, self.leap)
        fall, rise = reach + intervals.missed_events(confidence) * lumps / count + 1e-9 * abs(mean)
        found = np.array([mean, mean - fall, mean + rise])
        return np.clip(found, 0, 1 if is_share else None) if self.measure.unit else found
