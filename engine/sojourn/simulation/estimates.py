"""Any goals of one model by simulation. Each figure that they need is estimated once."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias

from sojourn import expressions
from sojourn.composition.description import Description
from sojourn.errors import ModelError, SolverError
from sojourn.expressions import Node, Query
from sojourn.model.compiled import Model
from sojourn.model.goals import Goals, checked_arguments
from sojourn.model.measures import Analysis, complement_of, measure_of
from sojourn.simulation.sequential import Experiment, Findings, run_experiment
from sojourn.simulation.settings import Settings
from sojourn.simulation.states import experiments as by_states
from sojourn.simulation.units import experiments as by_units

Range = tuple[float, float, float]
#: A model is run state by state, unless it has a calendar. A system is run unit by unit.
Simulated: TypeAlias = Model | Description


class Estimates:
    """A goal of averages alone is one estimate. Any other is put together from its figures."""

    def __init__(
        self,
        model: Simulated,
        goals: Goals,
        arguments: Mapping[str, float],
        settings: Settings,
        margins: Collection[str] = (),
    ) -> None:
        if isinstance(model, Model) and model.has_calendar:
            model = Description.alone(model)
        self.model, self.goals = model, goals
        self.settings = settings if isinstance(model, Model) else settings.for_units()
        self.known = {**arguments, **model.parameters}
        self.warnings: list[str] = []
        self.events, self._figures = 0, dict[Query, Range]()
        steady = {
            heading: node
            for heading, node in goals.nodes.items()
            if heading not in margins and goals.only([heading]).analyses <= {Analysis.LONG_RUN}
        }
        rest = goals.only(heading for heading in goals.nodes if heading not in steady).queries
        parts: dict[str, Node] = {
            _heading(query): query
            for query in rest
            if measure_of(query).analysis is Analysis.LONG_RUN
        }
        if settings.both_ends:
            long_run = (q for q in goals.queries if measure_of(q).analysis is Analysis.LONG_RUN)
            parts |= {_heading(other): other for other in map(complement_of, long_run) if other}
        #: The goals to run the long run for, before any ``range`` is asked.
        self.averages = Goals.of(steady | parts, model.structure.measures)
        self._found: Mapping[str, Any] = {}

    def run_averages(
        self,
        horizon: float | None = None,
        with_states: bool = False,
        show: Callable[[float], None] = lambda share: None,
    ) -> Findings:
        """Over the long run, or up to a horizon. ``with_states``, their shares are found too."""
        model, given = self.model, (self.averages, self.known, self.settings)
        experiment: Experiment
        if isinstance(model, Model) and horizon is None:
            experiment = by_states.LongRun(model, *given)
        elif isinstance(model, Model) and horizon is not None:
            experiment = by_states.UpToHorizon(model, *given, horizon)
        elif isinstance(model, Description) and horizon is not None:
            experiment = by_units.UpToHorizon(model, *given, with_states, horizon)
        else:
            assert isinstance(model, Description)
            experiment = by_units.LongRun(model, *given, with_states)
        findings = run_experiment(experiment, with_states, show)
        self._found, self.events = findings.goals, self.events + findings.events
        self.warnings += findings.warnings
        return findings

    def range(self, heading: str, optional: bool = False) -> Range:
        if heading in self._found:
            return _floats(self._found[heading])
        goal, ranges = self.goals.only([heading]), dict[Query, Range]()
        # The errors of the figures add up.
        share = self.settings.precision / max(len(goal.queries), 1)

        def answer(query: Query, arguments: tuple[Any, ...]) -> float:
            ranges[query] = self._figure(query, arguments, share)
            return ranges[query][0]

        try:
            goal.values(self.known, answer)
        except (ModelError, SolverError) as error:
            if not optional:
                raise
            self.warnings.append(f"No {heading}: {error}")
            return math.nan, math.nan, math.nan
        return _floats(goal.reach(self.known, ranges)[0])

    def _figure(self, query: Query, arguments: tuple[Any, ...], precision: float) -> Range:
        if _heading(query) in self._found:
            return _floats(self._found[_heading(query)])
        if query not in self._figures:
            at = checked_arguments(query, arguments, self.model.structure.discrete)
            settings = dataclasses.replace(self.settings, precision=precision)
            paths = (
                by_states.StatePaths(self.model, query, at, settings)
                if isinstance(self.model, Model)
                else by_units.UnitPaths(self.model, query, at, settings)
            )
            found, warnings = paths.estimate()
            self._figures[query], self.events = _floats(found), self.events + paths.runner.events
            self.warnings += warnings
        return self._figures[query]


def _heading(query: Query) -> str:
    return f" {expressions.unparse(query)}"


def _floats(row: Any) -> Range:
    mean, low, high = map(float, row)
    return mean, low, high


def estimate_goals(
    model: Simulated,
    goals: Goals,
    arguments: Mapping[str, float],
    settings: Settings,
    optional: Collection[str],
    margins: Collection[str],
) -> tuple[dict[str, Range], list[str]]:
    """Each goal's estimate and interval, and the warnings. ``margins`` may well be zero."""
    ranges, warnings = dict.fromkeys(goals.nodes, (math.nan, math.nan, math.nan)), list[str]()
    for headings in ([name for name in goals.nodes if name not in optional], optional):
        estimates = Estimates(model, goals.only(headings), arguments, settings, margins)
        try:
            if estimates.averages.queries:
                estimates.run_averages()
        except (ModelError, SolverError) as error:
            if headings is not optional:
                raise
            warnings.append(f"No long run: {error}")
            continue
        ranges |= {heading: estimates.range(heading, heading in optional) for heading in headings}
        warnings += estimates.warnings
    return ranges, warnings
