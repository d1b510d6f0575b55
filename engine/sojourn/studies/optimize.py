"""``optimize``."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal

import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, SolverError, warn
from sojourn.progress import watching
from sojourn.results.base import Frozen
from sojourn.results.figures import format_cell
from sojourn.results.optimum import Optimum
from sojourn.studies.goals import SHARE, SHORTFALL, Asking
from sojourn.studies.in_step import names_in_step
from sojourn.studies.methods import Method
from sojourn.studies.search import FAILED, FLAT, Point, Range, Score, Search
from sojourn.studies.study import Study, Subject, explain

_FORMS = "Give a range (low, high) of finite numbers, or choices such as range(1, 9)."


@watching("Optimising")
def optimize(
    model: Subject,
    over: Mapping[str, Any],
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: Iterable[str] | str = (),
    *,
    parameters: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    method: Literal["exact", "simulate"] = "exact",
    seed: int | None = None,
    precision: float | None = None,
) -> Optimum:
    """Find the values that make a goal least or greatest, such as the cheapest service interval.

    The whole range is scanned first, and the best valleys are then refined, so no starting value is
    needed. A valley that is narrower than the scan's steps can be missed.

    Parameters
    ----------
    model : networkx.DiGraph, System or function
        A function may return a model or numbers. A name that it takes is passed to it; any other is
        a parameter of the model.
    over : mapping
        For each name to vary, a tuple ``(low, high)`` for a continuous range, or its choices in a
        ``range`` or a list.
    minimize : str, optional
        The goal to make least: an expression over the measures, the parameters and the names that
        are varied, such as ``"mean(cost) + 500 * unavailability"``.
    maximize : str, optional
        The goal to make greatest. Give this or ``minimize``.
    subject_to : str or list of str, optional
        Conditions that the answer must meet, such as ``"pfd_avg(20 yr) <= 1e-3"``.
    parameters : mapping, optional
        Values that hold at every point.
    executor : concurrent.futures.Executor, optional
        Where to solve the points. It does not change the result.
    method : {"exact", "simulate"}
        Simulate where no exact solver takes the model. All points then share their random numbers.
    seed : int, optional
        Makes a simulation repeatable.
    precision : float, optional
        The share of each simulated figure within which its interval must lie, by default 0.01.

    Returns
    -------
    Optimum
        Its ``best`` holds the values, and its ``notes`` say if one lies on a bound.

    Raises
    ------
    ModelError
        If the model or the goal is wrong, or no point meets the conditions. It gives the nearest.

    Examples
    --------
    A part that wears out costs 5 to replace when it fails, and 1 at the age T:

    >>> import networkx as nx
    >>> import sojourn as sj
    >>> part = nx.MultiDiGraph(parameters={"T": 100})
    >>> part.add_edges_from([("new", "new", {"after": sj.Weibull(2.5, 1000), "cost": 5})])
    [0]
    >>> part.add_edges_from([("new", "new", {"after": "T", "cost": 1})])
    [1]
    >>> round(sj.optimize(part, {"T": (10, 5000)}, minimize="mean(cost)").best["T"])
    493
    """
    if (minimize is None) == (maximize is None):
        raise ModelError(Problem("one goal is needed", mend="Give either minimize= or maximize=."))
    if not isinstance(over, Mapping) or not over:
        raise ModelError(Problem("over names nothing to vary", mend=_FORMS))
    goal, how = minimize if maximize is None else maximize, Method.of(method, seed, precision)
    if how.simulation is not None:
        how = Method(dataclasses.replace(how.simulation, both_ends=True))
    conditions = (subject_to,) if isinstance(subject_to, str) else tuple(subject_to or ())
    asking = Asking((goal,), conditions, ranking=how.simulation is None)
    study = Study(model, list(over), parameters, asking, how)
    ranges, choices = _read_variables(over, study.number)
    firsts = {name: values[0] for name, values in choices.items()}
    stepped = names_in_step(study.periods, ranges, firsts) if how.simulation is None else {}
    ranges = {name: span for name, span in ranges.items() if name not in stepped}
    choices |= {name: each.ratios for name, each in stepped.items()}
    sign, failures = 1 if maximize is None else -1, list[Exception]()

    def values_at(point: Point) -> dict[str, Any]:
        values: dict[str, Any] = {
            k: v.at(share) for (k, v), share in zip(ranges.items(), point[0], strict=True)
        }
        values |= {k: v[pick] for (k, v), pick in zip(choices.items(), point[1], strict=True)}
        ratios = {name: values[name] for name in stepped}
        values |= {name: each.bounds.at(0.5) for name, each in stepped.items()}
        for name, each in stepped.items():
            values[name] = each.value(ratios[name], study.periods(values))
        return {name: values[name] for name in over}

    def score(points: list[Point]) -> list[Score]:
        rows = [values_at(point) for point in points]
        columns = {name: [row[name] for row in rows] for name in over}
        outcome = study.evaluate(columns, executor if len(rows) > 1 else None)
        failures.extend(outcome.failures.values())
        if not (found := outcome.columns):
            return [FAILED] * len(rows)
        table = [sign * _cost(found[str(goal)], found)]
        table += [found[text] for text in dict.fromkeys(conditions)]
        return [_score(row[0], row[1:]) for row in np.array(table).T.tolist()]

    counts = [len(values) for values in choices.values()]
    search = Search(score, len(ranges), counts, noisy=how.simulation is not None)
    point = search.run()
    best, found = values_at(point), search.seen[point]
    if found == FAILED:
        raise failures[0] if failures else ModelError(f"{goal} is not a number at any point")
    if found.shortfall:
        missed = zip(dict.fromkeys(conditions), found.margins, strict=True)
        by = " and ".join(f"{text!r} by {-margin:.3g}" for text, margin in missed if margin < 0)
        message = f"no point is feasible: the nearest, {_listed(best)}, misses {by}"
        raise ModelError(Problem(message, mend="Widen the ranges, or relax a constraint."))

    evaluations, idle = len(search.seen), _without_effect(search, point, [*ranges, *choices])
    ordered = choices | {name: range(len(each.ratios)) for name, each in stepped.items()}
    on_bound = {k: v for k, v in _bounds_met(point, ranges, ordered).items() if k not in idle}
    notes = [f"{goal} does not depend on {name}: any value of it is as good." for name in idle]
    notes += [
        f"The best {name} lies on the {end} bound of its range, {format_cell(best[name])}: "
        "there is no optimum inside it."
        for name, end in on_bound.items()
    ]
    notes += [
        f"{name} was searched among {len(each.ratios)} periods that keep step with the other "
        "calendars, as no other has a long run."
        for name, each in stepped.items()
    ]
    if failures:
        notes.append(
            f"{len(failures):,} points failed and were left out. The first: {explain(failures[0])}"
        )
    outcome = study.at(best)
    value, low, high = outcome.ranges[str(goal)][:, 0].tolist()
    for message in outcome.warnings.get(0, ()):
        warn(message)
    sides = _sides(conditions)
    held = study.asking_instead(Asking(sides)).at(best).ranges if sides else {}
    if how.simulation is not None:
        spans = {str(goal): outcome.ranges[str(goal)], **held}
        notes += _simulation_notes(how.simulation.seed, spans, bool(conditions))
    measures = {name: float(rows[0, 0]) for name, rows in held.items() if name not in best}
    measures |= {k: v for k, v in _measures_at(study, best).items() if k not in measures}
    return Optimum(
        Frozen(best),
        value,
        str(goal),
        maximize is not None,
        Frozen(on_bound),
        Frozen(measures),
        evaluations,
        tuple(notes),
        None if how.simulation is None else (low, high),
    )


def _cost(goal: Any, found: Mapping[str, Any]) -> Any:
    """The goal, or the log odds of its share, which keep their digits at both ends."""
    if SHARE not in found:
        return goal
    odds = np.log(np.maximum([found[SHARE], found[SHORTFALL]], math.ulp(0)))
    return np.where(np.isnan(goal), np.nan, odds[0] - odds[1])


def _score(cost: float, margins: list[float]) -> Score:
    if any(map(math.isnan, [cost, *margins])):
        return FAILED
    return Score(sum(max(0.0, -margin) for margin in margins), cost, tuple(margins))


def _without_effect(search: Search, point: Point, names: list[str]) -> list[str]:
    """The names that move neither the goal nor a condition."""

    def alike(one: Score, other: Score) -> bool:
        numbers = [one.cost, *one.margins], [other.cost, *other.margins]
        return one != FAILED and np.allclose(*numbers, rtol=10 * FLAT, atol=0)

    here, lines = search.seen[point], search.lines_through(point)
    return [
        name
        for name, line in zip(names, lines, strict=True)
        if len(line) > 1 and all(alike(search.scores([other])[0], here) for other in line)
    ]


def _measures_at(study: Study, point: Mapping[str, Any]) -> dict[str, float]:
    """The model's other measures, as far as they can be had."""
    with contextlib.suppress(ModelError, SolverError):
        outcome = study.asking_instead(Asking(others="optional")).at(point)
        return {name: float(values[0]) for name, values in outcome.columns.items()}
    return {}


def _sides(conditions: Iterable[str]) -> tuple[str, ...]:
    """What the conditions compare, but for their constants."""
    trees = (expressions.parse_freely(text, condition=True) for text in conditions)
    parts = (part for tree in trees for part in expressions.walk(tree))
    sides = (
        expressions.unparse(side)
        for part in parts
        if isinstance(part, expressions.Operation) and part.operators[0][0] in "<>"
        for side in part.operands
        if any(isinstance(x, expressions.Name | expressions.Call) for x in expressions.walk(side))
    )
    return tuple(dict.fromkeys(sides))


def _simulation_notes(seed: int, ranges: Mapping[str, Floats], constrained: bool) -> list[str]:
    ends = {name: rows[1:, 0].tolist() for name, rows in ranges.items()}
    return [
        f"Simulated with seed {seed}. Points nearby may be as good"
        + (", and the conditions hold only for the estimates." if constrained else "."),
        *(
            f"{name} lies between {format_cell(low)} and {format_cell(high)}, at 95 % confidence."
            for name, (low, high) in ends.items()
            if low < high
        ),
    ]


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {format_cell(value)}" for name, value in values.items())


def _read_variables(
    over: Mapping[str, Any], number: Callable[[str, Any], float | None]
) -> tuple[dict[str, Range], dict[str, Sequence[Any]]]:
    ranges, choices = {}, dict[str, Sequence[Any]]()
    for name, given in over.items():
        is_pair = isinstance(given, tuple) and len(given) == 2
        ends = [number(name, end) for end in given] if is_pair else []
        numbers = [end for end in ends if end is not None]
        if len(numbers) == 2 and -math.inf < numbers[0] < numbers[1] < math.inf:
            ranges[name] = Range(*numbers)
        elif len(numbers) == 2 and numbers[0] == numbers[1]:
            choices[name] = given[:1]
        elif len(numbers) < 2 and isinstance(given, Iterable) and not isinstance(given, str):
            listed = given.tolist() if isinstance(given, np.ndarray) else given
            choices[name] = listed if isinstance(listed, range) else list(listed)
        if name not in ranges and not choices.get(name):
            raise ModelError(Problem(f"{given!r} holds no values to try", f"over {name!r}", _FORMS))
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
