"""``sensitivity``.

A parameter is given a tiny imaginary part, which every formula then carries along as a derivative.
Small models with simple races are solved in such numbers outright. For the others, the derivatives
of the shares and flows come from differences, and only the measure's own formula is complex.
"""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from sojourn.analyses.long_run import shares_and_flows
from sojourn.analyses.passage import time_to_failure
from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, SojournWarning
from sojourn.model.check import bind, compile_template
from sojourn.model.compiled import Model, Template, reshaped
from sojourn.model.durations import as_float
from sojourn.model.expressions import parse
from sojourn.results.base import Frozen
from sojourn.results.sensitivity import Response, Sensitivity
from sojourn.studies.batch import Batch, open_model
from sojourn.studies.differences import differentiate
from sojourn.studies.goals import MTTF, Goals, goals_of, read_goal

_STEP = 1e-20
_ACCURACY = 1e-7
_FAINT = 1e-4


def sensitivity(
    graph: Any, measure: Hashable = "availability", parameters: Mapping[str, Any] | None = None
) -> Sensitivity:
    """The derivative and the elasticity of a measure with respect to each parameter.

    ``measure`` is a measure's name, an expression like a measure, ``"mttf"``, or a state.
    """
    graph, parameters = reshaped(graph, parameters)
    template = compile_template(graph)
    model = bind(template, parameters)
    goals = goals_of({str(measure): read_goal(measure, template)}, template, ())
    if not model.parameters:
        mend = "Name its numbers in the graph's parameters, and use the names in its attributes."
        raise ModelError(Problem("the model has no parameters", mend=mend))
    point = _Point(template, model, dict(parameters or {}), goals)
    responses, methods = {}, dict[str, None]()
    for name, at in model.parameters.items():
        derivative, method = point.exactly(name), "complex step"
        if not math.isfinite(point.value):
            derivative = math.nan
        elif derivative is None:
            derivative, method = point.by_differences(name), "extrapolated differences"
        elasticity = derivative * at / point.value if point.value else math.nan
        responses[name], methods[method] = Response(derivative + 0.0, elasticity + 0.0), None
    return Sensitivity(
        str(measure), point.value, Frozen(model.parameters), responses, ", ".join(methods)
    )


class _Point:
    def __init__(
        self, template: Template, model: Model, given: dict[str, Any], goals: Goals
    ) -> None:
        self.given = {name: value for name, value in given.items() if as_float(value) is not None}
        # An override that is an expression goes on following the parameters that it uses.
        texts = {name: parse(given[name]) for name in given if name not in self.given}
        self.template = dataclasses.replace(template, parameters={**template.parameters, **texts})
        self.given = {name: model.parameters[name] for name in self.given}
        self.model, self.goals = model, goals
        self.solved = self._solve(model)
        self.value = float(self._goal(model, self.solved))
        # With the rarest states eliminated first, a faint influence cancels nowhere.
        rank = self.solved[: model.structure.size]
        self.batch = Batch.of(self.template, goals, rank) or Batch.of(self.template, goals)

    def _solve(self, model: Model) -> Floats:
        """The shares, the flows and the MTTF in one array, as far as they are needed."""
        parts = shares_and_flows(model) if self.goals.needs_long_run else ()
        return np.concatenate([*parts, [time_to_failure(model) if self.goals.needs_mttf else 0.0]])

    def _goal(self, model: Model, solved: Any) -> Any:
        size = model.structure.size
        share, flow = solved[:size].copy(), solved[size:-1]
        if self.goals.needs_long_run and np.iscomplexobj(share):
            # The shares sum to 1, and the change of the greatest is best known from the others.
            greatest = np.argmax(share.real)
            share.imag[greatest] = 0
            share.imag[greatest] = -share.imag.sum()
        with np.errstate(all="ignore"):
            return self.goals.values(model, share, flow, {MTTF: solved[-1]})[0]

    def _nudged(self, name: str) -> tuple[dict[str, Any], float]:
        at = self.model.parameters[name]
        step = _STEP * (abs(at) or _STEP)
        return {**self.given, name: np.complex128(at, step)}, step

    def exactly(self, name: str) -> float | None:
        if self.batch is None:
            return None
        overrides, step = self._nudged(name)
        model, *parts, valid = self.batch.solve(overrides, 1)
        if not valid.all():
            return None
        return float(np.imag(self._goal(model, np.vstack(parts).ravel()))) / step

    def by_differences(self, name: str) -> float:
        def solved_at(value: float) -> Floats:
            return self._solve(bind(self.template, {**self.given, name: value}))

        at = self.model.parameters[name]
        if (found := differentiate(solved_at, at, self.solved)) is None:
            return math.nan
        overrides, step = self._nudged(name)
        model, (slope, error) = open_model(self.template, overrides), found

        def derivative(slope: Floats) -> float:
            solved = self.solved.astype(complex)
            solved.imag = step * slope
            return float(np.imag(self._goal(model, solved))) / step

        result = derivative(slope)
        doubt = abs(derivative(slope + error) - result)
        faint = (abs(result) + doubt) * abs(at) < _FAINT * abs(self.value)
        if at and faint and doubt > _ACCURACY / 10 * abs(result) and slope.any():
            # So faint an influence is nearly linear, and shows better over far wider steps.
            widest = min(_FAINT * abs(self.value) / (abs(result) + doubt) * 100, 1e15 * abs(at))
            if (wide := differentiate(solved_at, at, self.solved, widest)) is not None:
                linear = wide[1] <= 1e-3 * np.abs(wide[0])
                better = linear & (wide[1] < error) & (np.abs(wide[0] - slope) <= 10 * error)
                result = derivative(np.where(better, wide[0], slope))
        if doubt > _ACCURACY * abs(result) and doubt * abs(at) > 1e-11 * abs(self.value):
            message = (
                f"the derivative by {name} is sure only to about {doubt:.1g}: it may have a kink"
            )
            warnings.warn(message, SojournWarning, stacklevel=3)
        return result
