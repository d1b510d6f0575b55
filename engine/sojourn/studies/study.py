"""A graph, a system or a function, at a list of points. A point that fails loses no other."""

from __future__ import annotations

import copy
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from sojourn.analyses.joined import is_divisible, is_joined
from sojourn.analyses.joined.exact import Joined
from sojourn.arrays import Floats
from sojourn.composition import System
from sojourn.composition.description import Description
from sojourn.distributions import Calendar, timing_of
from sojourn.errors import ModelError, Problem, SolverError, suggest
from sojourn.expressions import as_float
from sojourn.model.check import bind, compile_template, outline_of, parameter_values
from sojourn.model.compiled import GraphOrSystem, Model, Prebuilt, Template, is_model, is_reshaped
from sojourn.model.goals import Goals
from sojourn.model.measures import UNTIL_FAILURE, Analysis
from sojourn.model.traps import traps_in
from sojourn.quantities import as_number, is_quantity
from sojourn.studies import functions
from sojourn.studies.batch import BATCHED, Batch
from sojourn.studies.goals import Asking, every_measure
from sojourn.studies.methods import Method

#: What a study takes: a model, or a function that returns a model, a number or named numbers.
Subject: TypeAlias = "GraphOrSystem | Callable[..., Any]"

_PER_TASK = 16
_FOR_EVER = {Analysis.LONG_RUN, Analysis.TO_FAILURE, Analysis.LIFE}


@dataclass
class Outcome:
    #: By heading, three rows: the value at each point, NaN where it failed, and its two bounds.
    ranges: dict[str, Floats] = field(default_factory=dict)
    #: By point.
    failures: dict[int, Exception] = field(default_factory=dict)
    warnings: dict[int, list[str]] = field(default_factory=dict)

    @property
    def columns(self) -> dict[str, Floats]:
        return {heading: rows[0] for heading, rows in self.ranges.items()}


@dataclass(frozen=True, eq=False)
class _Compiled:
    template: Template
    goals: Goals
    #: The headings that were not asked for by name, and that fail no point.
    optional: tuple[str, ...]
    arguments: Mapping[str, float]
    #: A system that is run unit by unit, or solved by its groups. The template is its outline.
    system: System | None
    by_groups: bool

    @staticmethod
    def of(model: Any, asking: Asking, method: Method, arguments: Mapping[str, float]) -> _Compiled:
        model, system = asking.prepared(model), None
        if isinstance(model, System):
            arguments = {**model.shaping, **arguments}
            if method.simulation is not None and model._is_run_by_units(asking.queries):
                system = model
            elif (
                asking.others != "all"
                and asking.of_model(model._outline, arguments).analyses <= UNTIL_FAILURE
            ):
                model = model._to_failure()
        divides = asking.others != "all" and is_divisible(model, asking.queries)
        if by_groups := method.simulation is None and (divides or is_joined(model)):
            system = model
        template = system._outline if system else compile_template(model, asking.rewards)
        asked, measures = asking.of_model(template, arguments), template.structure.measures
        others = {} if asking.others == "none" else every_measure(template)
        if asking.others == "free":
            every, solved = Goals.of(others, measures), asked.analyses & BATCHED
            others = {k: v for k, v in others.items() if every.only([k]).analyses <= solved}
        are_needed = asking.others == "all" and not by_groups
        optional = tuple(k for k in others if not are_needed and k not in asked.nodes)
        goals = Goals.of(others | dict(asked.nodes), measures)
        return _Compiled(template, goals, optional, arguments, system, by_groups)

    def at(self, values: Mapping[str, Any]) -> Model | Description | Joined:
        if self.system and self.by_groups:
            return Joined(self.system, values)
        return self.system._at(values)._description if self.system else bind(self.template, values)

    @functools.cached_property
    def batch(self) -> Batch | None:
        return None if self.system else Batch.of(self.template, self.goals)


class Study:
    """``names`` vary from point to point, and ``parameters`` are the same at all."""

    def __init__(
        self,
        model: Subject,
        names: Sequence[str],
        parameters: Mapping[str, Any] | None,
        asking: Asking,
        method: Method,
    ) -> None:
        if parameters is not None and not isinstance(parameters, Mapping):
            raise ModelError(Problem("parameters is not a mapping", mend="Write {name: value}."))
        self.names, self.asking, self.method = list(names), asking, method
        self.fixed = {k: v for k, v in (parameters or {}).items() if k not in names}
        given, model = [*names, *self.fixed], asking.prepared(model)
        self.builder: Callable[..., Any] | None = None
        self.arguments, self.accepted = list[str](), list[str]()
        self.model = model
        self.graph: _Compiled | None = None
        if is_reshaped(model, given):
            self.builder = functools.partial(_rebuild, model)
            self.arguments = [name for name in given if name in model.shaping]
        elif callable(model) and not is_model(model):
            self.builder, self.accepted = model, functions.keywords(model)
            self.arguments = [n for n in given if n in self.accepted or "**" in self.accepted]
        else:
            self.graph = self._checked(model, {})

    def asking_instead(self, asking: Asking) -> Study:
        other = copy.copy(self)
        other.asking = asking
        if self.graph is not None:
            other.graph = _Compiled.of(self.model, asking, self.method, {})
        return other

    def number(self, name: str, value: Any) -> float | None:
        """A value for a name as a number, which is in the model's unit if it has one of its own."""
        if not is_quantity(value):
            return as_float(value)
        if self.graph is not None:
            return _number(self.graph.template, name, value)
        built = self.built({})[0]
        if is_model(built):
            return _number(outline_of(built), name, value)
        return as_number(value, "")

    def periods(self, point: Mapping[str, Any]) -> list[float]:
        """Those of the model's calendars, if the goals need them to keep step."""
        model, arguments = (self.model, {}) if self.builder is None else self.built(point)
        if not is_model(model):
            return []
        outline = outline_of(self.asking.prepared(model), self.asking.rewards)
        if not self.asking.of_model(outline, arguments).analyses & _FOR_EVER:
            return []
        given = {k: v for k, v in {**self.fixed, **point}.items() if k not in self.arguments}
        values = {**getattr(model, "shaping", {}), **parameter_values(outline, given, [])}
        laws = (timing_of(each, values) for each in outline.durations if isinstance(each, Calendar))
        return [law.mean for law in laws]

    def _refuse_unknown(self, known: Sequence[str]) -> None:
        known = [*known, *(name for name in self.accepted if name != "**")]
        if unknown := [n for n in [*self.names, *self.fixed] if n not in [*known, *self.arguments]]:
            raise ModelError(
                Problem(f"unknown parameter {n!r}", "", suggest(n, known)) for n in unknown
            )

    def _checked(self, model: Any, arguments: Mapping[str, float]) -> _Compiled:
        compiled = _Compiled.of(model, self.asking, self.method, arguments)
        self._refuse_unknown(list(compiled.template.parameters))
        return compiled

    def built(self, point: Mapping[str, Any]) -> tuple[Any, dict[str, float]]:
        """What the builder returns, and those of its arguments that are numbers."""
        assert self.builder is not None
        arguments = {k: v for k, v in {**self.fixed, **point}.items() if k in self.arguments}
        numbers = {k: x for k, v in arguments.items() if (x := as_float(v)) is not None}
        return self.builder(**arguments), numbers

    def evaluate(
        self,
        points: Mapping[str, Sequence[Any]],
        executor: Executor | None = None,
        progress: Callable[[float], None] = lambda share: None,
    ) -> Outcome:
        """The outcome at the points, given as a column of values for each name.

        The points are cut into tasks in the same way for any executor, so results are identical.
        """
        count = _count(points)
        tasks = list(self._tasks(points, count))
        parts = [
            {name: [column[i] for i in rows] for name, column in points.items()} for rows in tasks
        ]
        whole, done = Outcome(), 0
        for rows, part in zip(
            tasks, (executor.map if executor else map)(self._run, parts), strict=True
        ):
            _enter(whole, count, rows, part)
            done += len(rows)
            progress(done / count)
        return whole

    def at(self, point: Mapping[str, Any]) -> Outcome:
        """The outcome at one point. If that fails, its error is raised."""
        outcome = self._run({name: [value] for name, value in point.items()})
        if outcome.failures:
            raise outcome.failures[0]
        return outcome

    def _tasks(self, points: Mapping[str, Sequence[Any]], count: int) -> Iterator[list[int]]:
        """Lists of points that share a builder's arguments."""
        groups: dict[tuple[int, ...], list[int]] = {(): list(range(count))}
        if columns := [points[name] for name in self.arguments if name in points]:
            groups = {}
            for row, values in enumerate(zip(*columns, strict=True)):
                groups.setdefault(tuple(map(id, values)), []).append(row)
        size = 256
        if self.method.simulation is not None:
            size = 1
        elif self.graph is not None:
            large = len(self.graph.template.structure.source) > 100_000
            size = self.graph.batch.points if self.graph.batch else 1 if large else _PER_TASK
        for rows in groups.values():
            yield from (rows[low : low + size] for low in range(0, len(rows), size))

    def _run(self, points: Mapping[str, Sequence[Any]]) -> Outcome:
        count, compiled = _count(points), self.graph
        try:
            if compiled is None:
                built, arguments = self.built({name: each[0] for name, each in points.items()})
                if not is_model(built):
                    return self._of_function(built, arguments, count)
                compiled = self._checked(built, arguments)
        except Exception as error:  # A user's function may raise anything.
            return Outcome(failures=dict.fromkeys(range(count), error))
        return self._of_model(compiled, points, count)

    def _of_function(self, result: Any, arguments: Mapping[str, float], count: int) -> Outcome:
        assert self.builder is not None
        self._refuse_unknown([])
        if self.method.simulation is not None:
            mend = "Leave out the method, or return a graph or a system."
            raise ModelError(Problem("a calculation cannot be simulated", mend=mend))
        known = {**functions.defaults(self.builder), **arguments}
        found = functions.goals_in(result, self.asking, known)
        return Outcome({heading: np.full((3, count), value) for heading, value in found.items()})

    def _of_model(
        self, compiled: _Compiled, points: Mapping[str, Sequence[Any]], count: int
    ) -> Outcome:
        varied = {name: points[name] for name in self.names if name not in self.arguments}
        fixed = {name: value for name, value in self.fixed.items() if name not in self.arguments}
        table = np.full((len(compiled.goals.nodes), 3, count), np.nan)
        outcome = Outcome(dict(zip(compiled.goals.nodes, table, strict=True)))
        solved, traps = np.zeros(count, bool), None
        if count > 2 and self.method.simulation is None:
            solved = _in_a_batch(compiled, fixed, varied, table)
        for i in sorted({*np.flatnonzero(~solved).tolist(), int(solved.argmax())}):
            try:
                model = compiled.at(fixed | {k: v[i] for k, v in varied.items()})
                if traps is None:
                    doubted = compiled.template if isinstance(model, Joined) else model
                    outcome.warnings[i] = traps = [*map(str, traps_in(doubted))]
                if not solved[i]:
                    margins = self.asking.conditions
                    found = self.method.find(
                        model, compiled.goals, compiled.arguments, compiled.optional, margins
                    )
                    table[:, :, i] = [*found.ranges.values()]
                    outcome.warnings[i] = [*outcome.warnings.get(i, ()), *found.warnings]
            except (ModelError, SolverError) as error:
                outcome.failures[i], table[:, :, i] = error, np.nan
        return outcome


def _number(template: Template, name: str, value: Any) -> float | None:
    return as_number(value, template.structure.time_unit, template.kinds.get(name, ""))


def _count(points: Mapping[str, Sequence[Any]]) -> int:
    return max(map(len, points.values()), default=1)


def _in_a_batch(
    compiled: _Compiled,
    fixed: Mapping[str, Any],
    varied: Mapping[str, Sequence[Any]],
    table: Floats,
) -> Any:
    """Fill the table at the points that can be solved together, and say which they are."""
    count, template = table.shape[-1], compiled.template
    try:
        numbers: dict[str, Any] = {k: _number(template, k, v) for k, v in fixed.items()}
    except ModelError:
        return np.zeros(count, bool)
    if compiled.batch is None or None in numbers.values():
        return np.zeros(count, bool)
    numbers |= {k: np.array([*map(as_float, v)], dtype=float) for k, v in varied.items()}
    solved = compiled.batch.solve(numbers, count)
    if solved.valid.any():
        for rows, values in zip(
            table, solved.values(compiled.goals, compiled.arguments), strict=True
        ):
            rows[:, solved.valid] = np.broadcast_to(values, count)[solved.valid]
    return solved.valid


def _enter(whole: Outcome, count: int, rows: list[int], part: Outcome) -> None:
    for heading, values in part.ranges.items():
        if heading not in whole.ranges:
            whole.ranges[heading] = np.full((3, count), np.nan)
        whole.ranges[heading][:, rows] = values
    whole.failures |= {rows[i]: error for i, error in part.failures.items()}
    whole.warnings |= {rows[i]: texts for i, texts in part.warnings.items() if texts}


def _rebuild(system: Prebuilt, /, **values: Any) -> Prebuilt:
    return system.rebuilt(values)


def product(axes: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """Every combination, as a column for each name. The last name changes fastest."""
    return dict(zip(axes, zip(*itertools.product(*axes.values()), strict=True), strict=True))


def explain(error: Exception) -> str:
    """Why a point failed, in one line."""
    if isinstance(error, ModelError) and (more := len(error.problems) - 1):
        return f"{error.problems[0]} (And {more:,} more.)"
    known = isinstance(error, ModelError | SolverError)
    return " ".join((str(error) if known else f"{type(error).__name__}: {error}").split())
