"""The measures that are no long-run averages, from independent paths that begin at the start."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.errors import SolverError
from sojourn.expressions import Query
from sojourn.model.measures import DOWN, UNTIL_FAILURE, Analysis, Moment, Survival, measure_of
from sojourn.results.samples import quantile_interval
from sojourn.simulation import intervals
from sojourn.simulation.jackknife import RARE
from sojourn.simulation.rows import CUT, ENDED_AT, FAILED, LAST_STATE, TOTALS
from sojourn.simulation.runner import Runner
from sojourn.simulation.sequential import short_of_precision
from sojourn.solvers.laws import SAME_TIME

_BATCHES, _FIRST_PATHS, _MOST_PATHS = 16, 1024, 40_000_000
#: What is earned after so many mean lives of the discount is below 1e-9 of the rest.
_DISCOUNT_LIVES = 21


class Batch(NamedTuple):
    stop: int
    events: int
    #: For each path. Its LAST_STATE is 1 if it ends down, and it has one total.
    rows: Floats


class Paths(ABC):
    """One measure, as the mean or a quantile of a value that each path has."""

    runner: Runner[Any, Any]
    #: Whether a path can go on for ever without a failure.
    may_survive = False
    #: About how much a path's value could change by an event that was never seen.
    leap = 1.0

    def __init__(self, query: Query, at: tuple[float, ...], discrete: bool = False) -> None:
        self.query, self.at, self.measure = query, at, measure_of(query)
        self.name, analysis = expressions.unparse(query), self.measure.analysis
        self.until_failure = analysis in UNTIL_FAILURE
        #: What is added up along a path.
        self.key = Query("mean", query.subject) if self.measure.has_subject else DOWN
        rate = at[0] if analysis is Analysis.DISCOUNTED else 0.0
        self.discount = math.log1p(rate) if discrete else rate
        life = 1 / self.discount if rate else math.inf
        horizon = at[-1] if self.measure.takes[-1:] == ("time",) else math.inf
        self.horizon, self.span = min(horizon, _DISCOUNT_LIVES * life), min(horizon, life)

    @abstractmethod
    def _batches(self, count: int, paths: int, most: int) -> Iterator[Batch]:
        """So many batches of so many paths, each of at ``most`` so many events."""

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
        values = []
        for batch in self._batches(_BATCHES, paths // _BATCHES, self.runner.settings.budget // 4):
            if batch.stop == CUT:
                raise SolverError(
                    f"{self.name} cannot be simulated: paths take over {batch.events:,} events."
                )
            values.append(self._values(batch.rows))
        return np.concatenate(values)

    def _values(self, rows: Floats) -> Floats:
        failed, total = rows[:, FAILED], rows[:, TOTALS]
        totals = {self.query.subject: total}.__getitem__
        result: Any = totals
        match self.measure.analysis:
            case Analysis.TO_FAILURE | Analysis.LIFE:
                result = np.where(failed, rows[:, ENDED_AT], np.inf)
            case Analysis.SURVIVAL:
                result = Survival(1 - failed, failed)
            case Analysis.DOWNTIME:
                result = total > self.at[0] + SAME_TIME * self.horizon
            case Analysis.OVER_TIME:
                down = rows[:, LAST_STATE]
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
