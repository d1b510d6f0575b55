"""``sweep``."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from sojourn.errors import ModelError, Problem
from sojourn.model.compiled import Template
from sojourn.model.expressions import Node, Query
from sojourn.progress import progress_bar
from sojourn.results.sweep import Sweep
from sojourn.studies.goals import every_measure, read_goal
from sojourn.studies.study import Study, explain, product

_MOST_POINTS = 10_000_000


def sweep(
    model: Any,
    grid: Mapping[str, Iterable[Any]],
    executor: Executor | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    measures: Iterable[str] = (),
    progress: bool = True,
) -> Sweep:
    """Every measure at each combination of the values in ``grid``.

    ``model`` is a graph, a composed system, or a function that returns one. A name that such a
    function takes is passed to it; any other is a parameter of the graph. ``measures`` adds
    columns: expressions like a measure, which may also use ``mttf``. A point that fails has NaN for
    its measures, and the reason in the column ``error``.
    """
    axes = _read_grid(grid)
    more = (measures,) if isinstance(measures, str) else tuple(measures)
    study = Study(model, list(axes), parameters, functools.partial(_columns, more))
    points = product(axes)
    with progress_bar("Sweeping", progress) as report:
        outcome = study.evaluate(points, executor, report)
    if not outcome.columns:
        raise outcome.failures[0]
    errors = [""] * len(next(iter(points.values())))
    for row, error in outcome.failures.items():
        errors[row] = explain(error)
    measured = {name: values for name, values in outcome.columns.items() if name not in axes}
    return Sweep.of(axes, points, measured, errors, more)


def _columns(more: tuple[str, ...], template: Template) -> dict[str, Node]:
    nodes = every_measure(template) | {str(goal): read_goal(goal, template) for goal in more}
    states = template.structure.states
    if not nodes:
        shown = (str(states[i]) for i in range(min(len(states), 30)))
        return {f"probability({state})": Query("probability", state) for state in shown}
    return nodes


def _read_grid(grid: Any) -> dict[str, Sequence[Any]]:
    if not isinstance(grid, Mapping) or not grid:
        mend = 'Give each name a list of values: {"T": [100, 200, 500]}.'
        raise ModelError(Problem("the grid names nothing to vary", mend=mend))
    axes: dict[str, Sequence[Any]] = {}
    for name, values in grid.items():
        if isinstance(values, np.ndarray):
            values = values.tolist()
        several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        axes[name] = values if isinstance(values, range) else list(values) if several else [values]
        if not axes[name]:
            raise ModelError(Problem("it has no values", f"grid {name!r}", "Give at least one."))
    if (count := math.prod(map(len, axes.values()))) > _MOST_POINTS:
        message = f"the grid has {count:,} points, over the limit of {_MOST_POINTS:,}"
        raise ModelError(Problem(message, mend="Use fewer values, or sj.optimize."))
    return {name: list(values) for name, values in axes.items()}
