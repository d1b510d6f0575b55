"""Any measure of one model from the exact solvers. Each analysis is run once, when first needed."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

from sojourn import expressions
from sojourn.analyses.arrival import FirstPassage
from sojourn.analyses.discounting import discounted_totals
from sojourn.analyses.downtime import downtime_exceeds
from sojourn.analyses.long_run import LongRun, long_run
from sojourn.analyses.passage import passage_to_failure
from sojourn.analyses.transient import transient_of
from sojourn.expressions import Node, Query
from sojourn.model.averages import SharesAndFlows
from sojourn.model.compiled import Model
from sojourn.model.goals import Goals, checked_arguments
from sojourn.model.measures import Analysis, Moment, Survival, measure_of
from sojourn.progress import watching
from sojourn.results.figures import Accuracy, Figure, reward_scale


class Outcome(NamedTuple):
    """An analysis's result, as the table of measures takes it."""

    result: Any
    accuracy: Accuracy


class Exact:
    def __init__(self, model: Model, run: LongRun | None = None) -> None:
        self.model = model
        self._outcomes: dict[tuple[Any, ...], Outcome] = {}
        if run is not None:
            self._outcomes[(Analysis.LONG_RUN,)] = self._averages(run)

    def figure(self, node: Node) -> Figure:
        """An expression over the model's parameters and measures."""
        return self.figures(Goals.of({"": node}, self.model.structure.measures))[0]

    def figures(self, goals: Goals, known: Mapping[str, Any] | None = None) -> list[Figure]:
        """Each goal. The ``known`` names are those of a builder's arguments."""
        known, found = {**(known or {}), **self.model.parameters}, dict[Query, Figure]()
        self._prepare(goals, known)

        def answer(query: Query, arguments: tuple[Any, ...]) -> float:
            found[query] = self.answer(query, arguments)
            return float(found[query])

        goals.values(known, answer)
        error = max((figure.error for figure in found.values()), default=0.0)
        if all(node in found for node in goals.nodes.values()):
            return [found[node] for node in goals.nodes.values() if isinstance(node, Query)]
        ranges = {q: (float(x), x - x.doubt, x + x.doubt) for q, x in found.items()}
        rows = goals.reach(known, ranges)
        return [Figure(x, max(x - low, high - x), error) for x, low, high in rows]

    def answer(self, query: Query, arguments: tuple[Any, ...]) -> Figure:
        measure = measure_of(query)
        if measure.needs_up:
            self.model.structure.need_up(measure.name)
        at = checked_arguments(query, arguments, self.model.structure.discrete)
        if (key := (measure.analysis, *at)) not in self._outcomes:
            self._run(measure.analysis, [at])
        result, accuracy = self._outcomes[key]
        scale = None if measure.unit == "share" else 0.0
        if accuracy.absolute and measure.has_subject:
            span = at[-1] if measure.takes[-1] == "time" else math.inf
            scale = reward_scale(self.model, query.subject, span)
        return accuracy.figure(float(measure.of(result, query)), scale)

    def _prepare(self, goals: Goals, known: Mapping[str, Any]) -> None:
        """One solve over time serves all the times that are known beforehand."""
        wanted: dict[Analysis, set[tuple[float, ...]]] = {}
        for query in goals.queries:
            analysis = measure_of(query).analysis
            if analysis in (Analysis.SURVIVAL, Analysis.OVER_TIME):
                with contextlib.suppress(KeyError):
                    values = [expressions.evaluate(node, known) for node in query.arguments]
                    at = checked_arguments(query, values, self.model.structure.discrete)
                    if (analysis, *at) not in self._outcomes:
                        wanted.setdefault(analysis, set()).add(at)
        for analysis, points in wanted.items():
            self._run(analysis, sorted(points))

    @cached_property
    def _way(self) -> FirstPassage:
        return passage_to_failure(self.model)

    def _averages(self, run: LongRun) -> Outcome:
        return Outcome(SharesAndFlows(self.model, run.share, run.flow), Accuracy(run.error))

    @watching("Solving")
    def _run(self, analysis: Analysis, points: list[tuple[float, ...]]) -> None:
        model, at = self.model, points[0]
        match analysis:
            case Analysis.LONG_RUN:
                outcomes = [self._averages(long_run(model))]
            case Analysis.TO_FAILURE:
                outcomes = [Outcome(self._way.mean, Accuracy(self._way.error))]
            case Analysis.LIFE:
                outcomes = [Outcome(*self._way.quantile(*at))]
            case Analysis.DISCOUNTED:
                totals, accuracy = discounted_totals(model, *at)
                outcomes = [Outcome(totals.__getitem__, accuracy)]
            case Analysis.DOWNTIME:
                outcomes = [Outcome(*downtime_exceeds(model, *at))]
            case Analysis.SURVIVAL:
                found = transient_of(model, [time for (time,) in points])._survival
                pairs = zip(found.reliability, found.unreliability, strict=True)
                outcomes = [Outcome(Survival(*pair), found.accuracy) for pair in pairs]
            case Analysis.OVER_TIME:
                outcomes = self._moments([time for (time,) in points])
        self._outcomes |= {(analysis, *at): x for at, x in zip(points, outcomes, strict=True)}

    def _moments(self, times: list[float]) -> list[Outcome]:
        result, outcomes = transient_of(self.model, times), []
        shares: list[Any] = [[math.nan] * len(times)] * 4
        if self.model.structure.up is not None:
            shares = [*result._point, *result._interval]
        for i, (up, down, up_so_far, down_so_far) in enumerate(zip(*shares, strict=True)):
            totals = {name: result.accumulated(name)[i] for name in self.model.rewards}
            moment = Moment(up, down, up_so_far, down_so_far, totals.__getitem__)
            outcomes.append(Outcome(moment, result._states.accuracy))
        return outcomes
