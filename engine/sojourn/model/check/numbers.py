"""Evaluate a template, noting all that is wrong with its numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.distributions import ExponentialLaw, timing_of
from sojourn.errors import ModelError, Problem
from sojourn.model.check import columns, timers
from sojourn.model.compiled import BRANCH, Column, Model, Structure, Template
from sojourn.solvers.laws import Timing

#: How far probabilities may sum from 1. Within it they are scaled to sum to 1 exactly.
SUM_TOLERANCE = 1e-9
# 1 - 0.9 - 0.1 is meant as zero.
_ROUNDING = 1e-15
_MOST_PER_KIND = 10_000

_Place = Callable[[int, str, str], Problem]


def parameter_values(
    template: Template, overrides: Mapping[str, Any] | None, problems: list[Problem]
) -> dict[str, float]:
    """The value of each parameter. An override may be an expression over earlier ones."""
    if overrides is not None and not isinstance(overrides, Mapping):
        raise ModelError(Problem("parameters is not a mapping", mend="Write {name: value}."))
    overrides = overrides or {}
    problems += [
        columns.unknown_parameter(name, template.parameters)
        for name in overrides
        if name not in template.parameters
    ]
    values: dict[str, float] = {}
    for name, node in template.parameters.items():
        try:
            if name in overrides:
                node = columns.read_parameter(template, name, overrides[name], values)
            values[name] = float(expressions.evaluate(node, values))
            if not math.isfinite(values[name]):
                raise ModelError(Problem(f"it is {values[name]}", mend="Give a finite number."))
        except ModelError as error:
            line = None if name in overrides else template.structure.lines.get(("parameter", name))
            place = f"parameter {name!r}"
            problems += [Problem(each.message, place, each.mend, line) for each in error.problems]
            values[name] = 1.0
    return values


def evaluate_template(
    template: Template, overrides: Mapping[str, Any] | None, problems: list[Problem]
) -> Model:
    """The model in numbers. It is fit to solve only if ``problems`` stays empty."""
    structure = template.structure
    parameters = parameter_values(template, overrides, problems)

    def numbers(name: str, column: Column, place: _Place, lowest: float = -math.inf) -> Floats:
        values: Floats = column.evaluate(parameters)
        if not len(values) or (values.min() > lowest and values.max() < math.inf):
            return values
        wrong = ~(np.isfinite(values) & (values >= lowest))
        for i in np.flatnonzero(wrong)[:_MOST_PER_KIND].tolist():
            negative = math.isfinite(values[i])
            mend = "It must be zero or more." if negative else "It must be a finite number."
            problems.append(place(i, f"{name}{_formula(column, i)} is {values[i]:g}", mend))
        return values

    def at_initial(state: int, message: str, mend: str) -> Problem:
        return Problem(message, "initial", mend, structure.lines.get(("initial",)))

    on_edge, on_state = structure.edge_problem, structure.state_problem
    initial = numbers("a probability", template.initial, at_initial, -_ROUNDING)
    initial = initial if initial.min() >= 0 else np.maximum(initial, 0)
    if abs((total := initial.sum()) - 1) > SUM_TOLERANCE:
        problems.append(at_initial(0, f"the probabilities sum to {total:.12g}", "Make it 1."))
    elif total != 1:
        initial = initial / total
    probability = template.probability.factor
    if (structure.kind >= BRANCH).any():
        probability = numbers("probability", template.probability, on_edge, -_ROUNDING)
        probability = _normalised(structure, probability, problems)
    model = Model(
        structure=structure,
        parameters=parameters,
        rate=numbers("rate", template.rate, on_edge, 0.0),
        probability=probability,
        laws=_laws(template, parameters, problems),
        initial=initial,
        state_rewards={k: numbers(k, v, on_state) for k, v in template.state_rewards.items()},
        edge_rewards={k: numbers(k, v, on_edge) for k, v in template.edge_rewards.items()},
    )
    if len(model.rate) and model.rate.max() > 1e300:
        total_rate = np.bincount(structure.source, np.nan_to_num(model.rate, posinf=0))
        for state in np.flatnonzero(total_rate > 1e300).tolist():
            problems.append(on_state(state, "its rates are too large", "Keep them below 1e300."))
    if model.laws:
        model = timers.with_samples_first(model, template.durations)
        problems += timers.timer_problems(model)
    return model


def _formula(column: Column, i: int) -> str:
    if column.term is None or column.term[i] < 0:
        return ""
    factor = "" if column.factor[i] == 1 else f"{column.factor[i]:g} * "
    return f" ({factor}{expressions.shorten(expressions.unparse(column.terms[column.term[i]]))})"


def _normalised(structure: Structure, probability: Floats, problems: list[Problem]) -> Floats:
    drawn = structure.kind >= BRANCH
    source = structure.source[drawn]
    total = np.bincount(source, probability[drawn], structure.size)
    wrong = ~(np.abs(total - 1) <= SUM_TOLERANCE) & (np.bincount(source, None, structure.size) > 0)
    for state in np.flatnonzero(wrong)[:_MOST_PER_KIND].tolist():
        mend = "Make the sum 1."
        if structure.discrete and total[state] < 1:
            mend = "Make the sum 1: the chance of staying is an edge from the state to itself."
        message = f"its probabilities sum to {total[state]:.12g}"
        problems.append(structure.state_problem(state, message, mend))
    total[wrong | (total == 0)] = 1
    return np.where(drawn, np.maximum(probability, 0) / total[structure.source], 0.0)


def _laws(
    template: Template, parameters: Mapping[str, float], problems: list[Problem]
) -> tuple[Timing, ...]:
    structure, laws = template.structure, list[Timing]()
    for index, duration in enumerate(template.durations):
        try:
            laws.append(timing_of(duration, parameters))
        except ModelError as error:
            laws.append(ExponentialLaw(1.0))
            for name, users, place in (
                ("after", structure.after, structure.edge_problem),
                ("sojourn", structure.sojourn, structure.state_problem),
            ):
                label = f"{name} ({expressions.shorten(str(duration))})"
                for i in np.flatnonzero(users == index)[:_MOST_PER_KIND].tolist():
                    problems += [place(i, f"{label}: {p.message}", p.mend) for p in error.problems]
    return tuple(laws)
