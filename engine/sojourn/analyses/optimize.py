"""``optimize``."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from sojourn.errors import ModelError, Problem
from sojourn.model import expressions
from sojourn.model.compiled import Template
from sojourn.model.durations import as_float
from sojourn.model.expressions import Call, Chain, Node, Number, Unary
from sojourn.results.base import Frozen, format_cell
from sojourn.results.optimum import Optimum
from sojourn.studies.goals import every_measure, read_goal
from sojourn.studies.search import FAILED, Point, Range, Score, Search
from sojourn.studies.study import Study, explain


def optimize(
    model: Any,
    over: Mapping[str, Any],
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: Iterable[str] | str = (),
    *,
    parameters: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
) -> Optimum:
    """The values that make a goal least or greatest.

    ``model`` is as for ``sweep``. In ``over``, a tuple ``(low, high)`` is a continuous range, and a
    ``range`` or a list holds choices. The goal is an expression like a measure, and each of
    ``subject_to`` is a condition such as ``"availability >= 0.999"``; both may use ``mttf`` and the
    names that are varied. If no point meets the conditions, a ``ModelError`` gives the nearest.
    """
    if (minimize is None) == (maximize is None):
        raise ModelError(Problem("one goal is needed", mend="Give either minimize= or maximize=."))
    goal = minimize if maximize is None else maximize
    conditions = [subject_to] if isinstance(subject_to, str) else list(subject_to or ())
    ranges, choices = _read_variables(over)
    asking = functools.partial(_asked, goal, {text: _margin_of(text) for text in conditions})
    study = Study(model, list(over), parameters, asking)
    sign, failures = 1 if maximize is None else -1, list[Exception]()

    def values_at(point: Point) -> dict[str, Any]:
        values = {k: v.at(share) for (k, v), share in zip(ranges.items(), point[0], strict=True)}
        values |= {k: v[pick] for (k, v), pick in zip(choices.items(), point[1], strict=True)}
        return {name: values[name] for name in over}

    def score(points: list[Point]) -> list[Score]:
        rows = [values_at(point) for point in points]
        columns = {name: [row[name] for row in rows] for name in over}
        outcome = study.evaluate(columns, executor if len(rows) > 1 else None)
        failures.extend(outcome.failures.values())
        if not outcome.columns:
            return [FAILED] * len(rows)
        return [
            _score(sign * row[0], row[1:])
            for row in np.array([*outcome.columns.values()]).T.tolist()
        ]

    search = Search(score, len(ranges), [len(values) for values in choices.values()])
    point = search.run()
    best, found = values_at(point), search.seen[point]
    if found == FAILED:
        raise failures[0] if failures else ModelError(f"{goal} is not a number at any point")
    if found.shortfall:
        missed = zip(dict.fromkeys(conditions), found.margins, strict=True)
        by = " and ".join(f"{text!r} by {-margin:.3g}" for text, margin in missed if margin < 0)
        message = f"no point is feasible: the nearest, {_listed(best)}, misses {by}"
        raise ModelError(Problem(message, mend="Widen the ranges, or relax a constraint."))

    on_bound = _bounds_met(point, ranges, choices)
    notes = [
        f"The best {name} lies on the {end} bound of its range, {format_cell(best[name])}: "
        "there is no optimum inside it."
        for name, end in on_bound.items()
    ]
    if failures:
        notes.append(
            f"{len(failures):,} points failed and were left out. The first: {explain(failures[0])}"
        )
    at_best = Study(model, list(over), parameters, every_measure).evaluate(
        {k: [v] for k, v in best.items()}
    )
    measures = {} if at_best.failures else {k: float(v[0]) for k, v in at_best.columns.items()}
    return Optimum(
        Frozen(best),
        sign * found.cost,
        str(goal),
        maximize is not None,
        Frozen(on_bound),
        Frozen(measures),
        len(search.seen),
        tuple(notes),
    )


def _asked(goal: Any, margins: Mapping[str, Node], template: Template) -> dict[str, Node]:
    return {str(goal): read_goal(goal, template), **margins}


def _score(cost: float, margins: list[float]) -> Score:
    if any(map(math.isnan, [cost, *margins])):
        return FAILED
    return Score(sum(max(0.0, -margin) for margin in margins), cost, tuple(margins))


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {format_cell(value)}" for name, value in values.items())


def _read_variables(over: Any) -> tuple[dict[str, Range], dict[str, Sequence[Any]]]:
    mend = "Give a range (low, high) of finite numbers, or choices such as range(1, 9)."
    if not isinstance(over, Mapping) or not over:
        raise ModelError(Problem("over names nothing to vary", mend=mend))
    ranges, choices = {}, dict[str, Sequence[Any]]()
    for name, given in over.items():
        ends = [*map(as_float, given)] if isinstance(given, tuple) and len(given) == 2 else []
        numbers = [end for end in ends if end is not None]
        if len(numbers) == 2 and -math.inf < numbers[0] < numbers[1] < math.inf:
            ranges[name] = Range(*numbers)
        elif len(numbers) == 2 and numbers[0] == numbers[1]:
            choices[name] = given[:1]
        elif len(numbers) < 2 and isinstance(given, Iterable) and not isinstance(given, str):
            listed = given.tolist() if isinstance(given, np.ndarray) else given
            choices[name] = listed if isinstance(listed, range) else list(listed)
        if name not in ranges and not choices.get(name):
            raise ModelError(Problem(f"{given!r} holds no values to try", f"over {name!r}", mend))
    return ranges, choices


def _bounds_met(
    point: Point, ranges: Mapping[str, Range], choices: Mapping[str, Sequence[Any]]
) -> dict[str, str]:
    ends = {0.0: "lower", 1.0: "upper"}
    met = {name: ends[share] for name, share in zip(ranges, point[0], strict=True) if share in ends}
    for (name, values), pick in zip(choices.items(), point[1], strict=True):
        if isinstance(values, range) and len(values) > 1 and pick in (0, len(values) - 1):
            met[name] = ends[float((pick > 0) == (values.step > 0))]
    return met


def _margin_of(text: Any) -> Node:
    """A condition as a number that is zero or more just where it holds."""
    refusal = ModelError(
        Problem(f"{text!r} is not a condition", "subject_to", 'Compare: "availability >= 0.999".')
    )

    def margin(node: Node) -> Node:
        if isinstance(node, Unary) and node.operator == "not":
            return _strictly(Unary("-", margin(node.operand)))
        if not isinstance(node, Chain) or node.operators[0] in "+-*/^":
            raise refusal
        if node.operators[0] in ("and", "or"):
            return Call(
                "min" if node.operators[0] == "and" else "max", tuple(map(margin, node.operands))
            )
        parts = zip(node.operators, node.operands, node.operands[1:], strict=False)
        return Call("min", tuple(_compared(*part) for part in parts))

    if not isinstance(text, str):
        raise refusal
    return margin(expressions.parse(text, condition=True))


def _compared(sign: str, left: Node, right: Node) -> Node:
    above, below = Chain((left, right), ("-",)), Chain((right, left), ("-",))
    if sign in ("==", "!="):
        mend = 'Give a bound, or a window such as "0.99 <= availability <= 0.991".'
        raise ModelError(Problem(f"{sign} cannot be held in floats", "subject_to", mend))
    margin = above if sign[0] == ">" else below
    return margin if sign.endswith("=") else _strictly(margin)


def _strictly(margin: Node) -> Node:
    return Chain((margin, Number(math.ulp(0))), ("-",))
