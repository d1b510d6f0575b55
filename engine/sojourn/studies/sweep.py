"""``sweep``."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, warn
from sojourn.expressions import as_float
from sojourn.progress import progress_bar
from sojourn.results.sweep import Sweep
from sojourn.studies.goals import Asking
from sojourn.studies.methods import Method
from sojourn.studies.study import Outcome, Study, Subject, explain, product

_MOST_POINTS = 10_000_000
_MOST_WARNINGS = 3


def sweep(
    model: Subject,
    grid: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]],
    executor: Executor | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    measures: Iterable[str] = (),
    progress: bool = True,
    method: Literal["exact", "simulate"] = "exact",
    seed: int | None = None,
    precision: float | None = None,
) -> Sweep:
    """Measures at each combination of some values, or at each of some points.

    Parameters
    ----------
    model : networkx.DiGraph, System or function
        A function may return a model, a number, a mapping of numbers or a library result. A name
        that it takes is passed to it; any other is a parameter of the model that it returns.
    grid : mapping, list of mappings or pandas.DataFrame
        The values of each name, of which every combination is taken; or a row for each point.
    executor : concurrent.futures.Executor, optional
        Where to solve the points. It does not change the results.
    parameters : mapping, optional
        Values that hold at every point.
    measures : list of str
        Columns beside the model's own measures, written as for ``evaluate``.
    progress : bool
        Whether to show a bar on a terminal.
    method, seed, precision
        As for ``evaluate``. Simulated points share their random numbers, and each column ``x``
        has its 95 % interval in ``"x low"`` and ``"x high"``.

    Returns
    -------
    Sweep
        A point that fails has NaN for its measures, and the reason in the column ``error``.

    Raises
    ------
    ModelError, SolverError
        If every point fails: the error of the first.

    Examples
    --------
    >>> import networkx as nx
    >>> import sojourn as sj
    >>> unit = nx.DiGraph([("on", "off", {"rate": "λ"})], parameters={"λ": 1e-3})
    >>> unit.nodes["on"]["up"] = True
    >>> sj.sweep(unit, {"λ": [1e-3, 1e-4]}, measures=["life(0.1)"])
         λ  life(0.1)
    ------  ---------
     0.001   105.3605
    0.0001   1053.605
    """
    is_grid = isinstance(grid, Mapping) or not isinstance(grid, Iterable) or isinstance(grid, str)
    axes = _read_grid(grid) if is_grid else _read_rows(grid)
    points, how = product(axes) if is_grid else axes, Method.of(method, seed, precision)
    asked = (measures,) if isinstance(measures, str) else tuple(measures)
    study = Study(
        model, list(axes), parameters, Asking(asked, others="optional" if asked else "all"), how
    )
    headings, later = [], None
    if asked and study.graph is not None:
        # A compiled graph cannot change, so its other measures can wait until they are read.
        headings = list(study.graph.goals.nodes)
        later = functools.partial(_other_measures, study, points)
        study = study.asking_instead(Asking(asked, others="none" if how.simulation else "free"))
    with progress_bar("Sweeping", progress) as report:
        outcome = study.evaluate(points, executor, report)
    errors = [""] * len(next(iter(points.values())))
    raise_if_all_failed(outcome, len(errors))
    warn_at_points(outcome, points)
    for row, error in outcome.failures.items():
        errors[row] = explain(error)
    seed = how.simulation.seed if how.simulation else None
    names = tuple(map(str, asked))
    for name in (name for name in axes if name in outcome.ranges):
        # A function may return something else under the name of an argument.
        given = np.array([*map(as_float, points[name])], dtype=float)
        if (np.abs(outcome.ranges[name][0] - given) > 0).any():
            outcome.ranges[f"{name} result"] = outcome.ranges[name]
            names = tuple(f"{name} result" if each == name else each for each in names)
    return Sweep.of(axes, points, outcome.ranges, errors, names, headings, later, seed)


def raise_if_all_failed(outcome: Outcome, count: int) -> None:
    if len(outcome.failures) == count:
        if isinstance(first := outcome.failures[0], ModelError) and outcome.ranges and count > 1:
            raise ModelError(f"every point failed. The first: {explain(first)}") from first
        raise first


def _other_measures(study: Study, points: Mapping[str, Sequence[Any]]) -> dict[str, Floats]:
    outcome = study.asking_instead(Asking(others="optional")).evaluate(points)
    warn_at_points(outcome, points)
    return outcome.ranges


def warn_at_points(outcome: Outcome, points: Mapping[str, Sequence[Any]]) -> None:
    first = {text: row for row in sorted(outcome.warnings)[::-1] for text in outcome.warnings[row]}
    listed = sorted(first, key=first.__getitem__)
    for text in listed[:_MOST_WARNINGS]:
        point = ", ".join(f"{name} = {values[first[text]]}" for name, values in points.items())
        more = len(listed) > _MOST_WARNINGS and text == listed[_MOST_WARNINGS - 1]
        rest = f" And {len(listed) - _MOST_WARNINGS:,} more warnings." * more
        warn(f"{text} (At {point}.){rest}")


def _read_rows(rows: Any) -> dict[str, Sequence[Any]]:
    listed = rows.to_dict("records") if hasattr(rows, "columns") else list(rows)
    mend = 'Give a row for each point, all with the same names: [{"T": 100, "crews": 1}, ...].'
    if not listed or not all(isinstance(row, Mapping) and row for row in listed):
        raise ModelError(Problem("the points name nothing to vary", mend=mend))
    names = list(dict.fromkeys(name for row in listed for name in row))
    for number, row in enumerate(listed, 1):
        if missing := [name for name in names if name not in row]:
            raise ModelError(Problem(f"it has no {missing[0]!r}", f"point {number}", mend))
    return {name: [row[name] for row in listed] for name in names}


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
