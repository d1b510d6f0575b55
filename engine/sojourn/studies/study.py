"""A graph, a system or a builder, solved at a list of points. A point that fails loses no other."""

from __future__ import annotations

import functools
import inspect
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from sojourn.analyses.long_run import shares_and_flows
from sojourn.analyses.passage import time_to_failure
from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, SolverError, suggest
from sojourn.model.check import bind, compile_template
from sojourn.model.compiled import Prebuilt, Template, is_reshaped
from sojourn.model.durations import as_float
from sojourn.model.expressions import Node
from sojourn.studies.batch import Batch
from sojourn.studies.goals import MTTF, Goals, goals_of

#: What to find for a model: by heading, an expression.
Asking: TypeAlias = Callable[[Template], Mapping[str, Node]]

_PER_TASK = 16


@dataclass
class Outcome:
    """By heading, the values at each point, NaN where it failed; and why each such point did."""

    columns: dict[str, Floats]
    failures: dict[int, Exception]


@dataclass(frozen=True, eq=False)
class _Compiled:
    template: Template
    goals: Goals
    arguments: Mapping[str, float]

    @functools.cached_property
    def batch(self) -> Batch | None:
        return Batch.of(self.template, self.goals)


class Study:
    """``names`` vary from point to point, and ``parameters`` are the same at all."""

    def __init__(
        self, model: Any, names: Sequence[str], parameters: Mapping[str, Any] | None, asking: Asking
    ) -> None:
        if parameters is not None and not isinstance(parameters, Mapping):
            raise ModelError(Problem("parameters is not a mapping", mend="Write {name: value}."))
        self.names, self.asking = list(names), asking
        self.fixed = {k: v for k, v in (parameters or {}).items() if k not in names}
        given = [*names, *self.fixed]
        self.builder: Callable[..., Any] | None = None
        self.arguments, self.accepted = list[str](), list[str]()
        self.graph: _Compiled | None = None
        if is_reshaped(model, given):
            self.builder = functools.partial(_rebuild, model)
            self.arguments = [name for name in given if name in model.shaping]
        elif callable(model) and not isinstance(model, Prebuilt):
            self.builder, self.accepted = model, _keywords(model)
            self.arguments = [n for n in given if n in self.accepted or "**" in self.accepted]
        else:
            self.graph = self._checked(model, {})

    def _checked(self, model: Any, arguments: Mapping[str, Any]) -> _Compiled:
        template = compile_template(model)
        known = [*template.parameters, *(name for name in self.accepted if name != "**")]
        if unknown := [n for n in [*self.names, *self.fixed] if n not in [*known, *arguments]]:
            raise ModelError(
                Problem(f"unknown parameter {n!r}", "", suggest(n, known)) for n in unknown
            )
        numbers = {k: x for k, v in arguments.items() if (x := as_float(v)) is not None}
        return _Compiled(template, goals_of(self.asking(template), template, numbers), numbers)

    def compiled(self, point: Mapping[str, Any]) -> _Compiled:
        if self.graph is not None:
            return self.graph
        assert self.builder is not None
        arguments = {name: {**self.fixed, **point}[name] for name in self.arguments}
        return self._checked(self.builder(**arguments), arguments)

    def evaluate(
        self,
        points: Mapping[str, Sequence[Any]],
        executor: Executor | None = None,
        progress: Callable[[float], None] = lambda share: None,
    ) -> Outcome:
        """The outcome at the points, given as a column of values for each name.

        The points are cut into tasks in the same way for any executor, so results are identical.
        """
        count = len(points[self.names[0]])
        tasks = list(self._tasks(points, count))
        parts = [
            {name: [column[i] for i in rows] for name, column in points.items()} for rows in tasks
        ]
        whole, done = Outcome({}, {}), 0
        for rows, part in zip(
            tasks, (executor.map if executor else map)(self._run, parts), strict=True
        ):
            _enter(whole, count, rows, part)
            done += len(rows)
            progress(done / count)
        return whole

    def _tasks(self, points: Mapping[str, Sequence[Any]], count: int) -> Iterator[list[int]]:
        """Lists of points that share a builder's arguments."""
        groups: dict[tuple[int, ...], list[int]] = {(): list(range(count))}
        if columns := [points[name] for name in self.arguments if name in points]:
            groups = {}
            for row, values in enumerate(zip(*columns, strict=True)):
                groups.setdefault(tuple(map(id, values)), []).append(row)
        size = 256
        if self.graph is not None:
            large = len(self.graph.template.structure.source) > 100_000
            size = self.graph.batch.points if self.graph.batch else 1 if large else _PER_TASK
        for rows in groups.values():
            yield from (rows[low : low + size] for low in range(0, len(rows), size))

    def _run(self, points: Mapping[str, Sequence[Any]]) -> Outcome:
        count = len(points[self.names[0]])
        try:
            compiled = self.compiled({name: column[0] for name, column in points.items()})
        except Exception as error:  # A user's builder may raise anything.
            return Outcome({}, dict.fromkeys(range(count), error))
        varied = {name: points[name] for name in self.names if name not in self.arguments}
        fixed = {name: value for name, value in self.fixed.items() if name not in self.arguments}
        goals = compiled.goals
        table, pending = np.full((len(goals.nodes), count), np.nan), np.ones(count, bool)
        numbers = {name: as_float(value) for name, value in fixed.items()}
        if count > 2 and compiled.batch is not None and None not in numbers.values():
            arrays = {k: np.array([*map(as_float, v)], dtype=float) for k, v in varied.items()}
            model, share, flow, mttf, valid = compiled.batch.solve({**numbers, **arrays}, count)
            found = []
            if valid.any():
                with np.errstate(all="ignore"):
                    found = goals.values(model, share, flow, {MTTF: mttf, **compiled.arguments})
            for row, values in zip(table, found, strict=False):
                row[valid] = np.broadcast_to(values, count)[valid]
            pending = ~valid
        failures: dict[int, Exception] = {}
        for i in np.flatnonzero(pending).tolist():
            try:
                model = bind(compiled.template, fixed | {k: v[i] for k, v in varied.items()})
                share, flow = shares_and_flows(model) if goals.needs_long_run else (None, None)
                known = {MTTF: time_to_failure(model)} if goals.needs_mttf else {}
                table[:, i] = goals.values(model, share, flow, {**compiled.arguments, **known})
            except (ModelError, SolverError) as error:
                failures[i] = error
        return Outcome(dict(zip(goals.nodes, table, strict=True)), failures)


def _enter(whole: Outcome, count: int, rows: list[int], part: Outcome) -> None:
    for heading, values in part.columns.items():
        if heading not in whole.columns:
            whole.columns[heading] = np.full(count, np.nan)
        whole.columns[heading][rows] = values
    whole.failures |= {rows[i]: error for i, error in part.failures.items()}


def _rebuild(system: Prebuilt, /, **values: Any) -> Prebuilt:
    return system.rebuilt(values)


def _keywords(function: Callable[..., Any]) -> list[str]:
    """The names that a function takes, with ``**`` if it takes any."""
    parameters = inspect.signature(function).parameters.values()
    return ["**" if each.kind == each.VAR_KEYWORD else each.name for each in parameters]


def product(axes: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """Every combination, as a column for each name. The last name changes fastest."""
    return dict(zip(axes, zip(*itertools.product(*axes.values()), strict=True), strict=True))


def explain(error: Exception) -> str:
    """Why a point failed, in one line."""
    if isinstance(error, ModelError) and (more := len(error.problems) - 1):
        return f"{error.problems[0]} (And {more:,} more.)"
    known = isinstance(error, ModelError | SolverError)
    return " ".join((str(error) if known else f"{type(error).__name__}: {error}").split())
