"""``sensitivity``.

A parameter is given a tiny imaginary part, which every formula then carries along as a derivative.
Small models with simple races are solved in such numbers outright. For the others, the derivatives
of the shares and flows come from differences, and only the measure's own formula is complex.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.analyses.exact import Exact
from sojourn.analyses.joined import is_joined
from sojourn.analyses.long_run import long_run
from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, SolverError, warn
from sojourn.expressions import Query
from sojourn.model.check import bind, compile_template, outline_of, parameter_values
from sojourn.model.check.columns import read_expression
from sojourn.model.compiled import Model, Template, is_model, reshaped
from sojourn.model.goals import Goals
from sojourn.model.measures import Analysis, complement_of, measure_of
from sojourn.model.traps import warn_of_traps
from sojourn.progress import watching
from sojourn.quantities import as_number
from sojourn.results.base import Frozen
from sojourn.results.sensitivity import Response, Sensitivity
from sojourn.studies import functions
from sojourn.studies.batch import BATCHED, Batch, Solved, open_model
from sojourn.studies.differences import differentiate
from sojourn.studies.goals import Asking
from sojourn.studies.methods import Method
from sojourn.studies.study import Study, Subject

_STEP = 1e-20
_ACCURACY = 1e-7
_FAINT = 1e-4
_DIFFERENCES = "extrapolated differences"


@watching("Differentiating")
def sensitivity(
    graph: Subject, measure: Hashable = None, parameters: Mapping[str, Any] | None = None
) -> Sensitivity:
    """The derivative and the elasticity of a measure with respect to each parameter.

    Parameters
    ----------
    graph : networkx.DiGraph, System or function
        As for ``sweep``. The parameters of a function that returns no model are those of its
        arguments that are numbers, given or by default.
    measure : str, optional
        Written as for ``evaluate``. By default the availability, or a function's lone ``value``.
    parameters : mapping, optional
        The point at which to differentiate, where it is not the model's own.

    Returns
    -------
    Sensitivity

    Raises
    ------
    ModelError
        If the model or the measure is wrong.
    SolverError
        If a solver cannot reach its accuracy.

    Examples
    --------
    >>> import sojourn as sj
    >>> found = sj.sensitivity(lambda λ, T: λ * T**2, parameters={"λ": 1e-3, "T": 10})
    >>> round(found["T"].elasticity, 9)
    2.0
    """
    if callable(graph) and not is_model(graph):
        return _of_function(graph, measure, parameters)
    measure = "availability" if measure is None else measure
    graph, parameters = reshaped(Asking((measure,)).prepared(graph), parameters)
    if getattr(graph, "_chances", ()):
        return _with_chances(graph, measure, parameters or {})
    return _of_model(graph, measure, parameters)


def _with_chances(system: Any, measure: Any, parameters: Mapping[str, Any]) -> Sensitivity:
    """A chance of starting in a state shapes a system, and yet has a derivative."""

    def value_at(name: str, value: Any) -> Floats:
        study = Study(system, [], {**parameters, name: value}, Asking((measure,)), Method())
        return study.at({}).columns[measure]

    at, slopes = {name: system.shaping[name] for name in system._chances}, {}
    centre, method = value_at(*next(iter(at.items()))), _DIFFERENCES
    for name in at:
        found = differentiate(functools.partial(value_at, name), at[name], centre)
        slopes[name] = float(found[0][0]) if found else math.nan
    if outline_of(system).parameters:
        rest = _of_model(system, measure, parameters)
        at, slopes = {**rest.parameters, **at}, {k: x.derivative for k, x in rest.items()} | slopes
        method = ", ".join(dict.fromkeys([*rest.method.split(", "), method]))
    return _result(measure, float(centre[0]), at, slopes, method)


def _of_model(graph: Any, measure: Any, parameters: Mapping[str, Any] | None) -> Sensitivity:
    asking = Asking((measure,))
    if (shaping := getattr(graph, "shaping", None)) and not outline_of(graph).parameters:
        message = f"every parameter shapes the system, and so is a constant: {', '.join(shaping)}"
        raise ModelError(Problem(message, mend="Sweep them, or pass a function that composes it."))
    if is_joined(graph):
        return _of_function(lambda: graph, measure, parameters)
    template = compile_template(graph, asking.rewards)
    model, goals = bind(template, parameters), asking.of_model(template)
    if not model.parameters:
        raise _no_parameters()
    warn_of_traps(model)
    point = _Point(template, model, dict(parameters or {}), goals)
    slopes, methods = {}, dict[str, None]()
    for name in model.parameters:
        derivative, method = point.exactly(name), "complex step"
        if not math.isfinite(point.value):
            derivative = math.nan
        elif derivative is None:
            derivative, method = point.by_differences(name), _DIFFERENCES
        slopes[name], methods[method] = derivative, None
    return _result(measure, point.value, model.parameters, slopes, ", ".join(methods))


def _no_parameters() -> ModelError:
    mend = "Name its numbers in the graph's parameters, and use the names in its attributes."
    return ModelError(Problem("the model has no parameters", mend=mend))


def _result(
    measure: Any, value: float, at: Mapping[str, float], slopes: Mapping[str, float], method: str
) -> Sensitivity:
    responses = {
        name: Response(slope + 0.0, slope * at[name] / value + 0.0 if value else math.nan)
        for name, slope in slopes.items()
    }
    return Sensitivity(str(measure), value, Frozen(at), responses, method)


def _warn_if_unsure(name: str, slope: float, doubt: float, at: float, value: float) -> None:
    if math.isnan(slope):
        message = f"there is no derivative by {name}: the measure jumps here"
        warn(message)
    elif doubt > _ACCURACY * abs(slope) and doubt * abs(at) > 1e-11 * abs(value):
        message = f"the derivative by {name} is sure only to about {doubt:.1g}: it may have a kink"
        warn(message)


def _of_function(
    function: Callable[..., Any], measure: Hashable, parameters: Mapping[str, Any] | None
) -> Sensitivity:
    """By its arguments; and if it returns a model, by the parameters of that too."""
    study = Study(function, [], parameters, Asking(), Method())
    given, built = study.fixed, study.built({})[0]
    numbers = {**functions.defaults(function), **{k: given[k] for k in study.arguments}}
    at = {
        k: float(v)
        for k, v in numbers.items()
        if not isinstance(v, str) and as_number(v, "") is not None
    }
    if measure is None:
        measure = "availability" if is_model(built) else next(iter(functions.numbers_in(built)))

    def value_at(name: str, value: Any) -> Floats:
        point = {name: value} if name else {}
        try:
            outcome = Study(function, [], given | point, Asking((measure,)), Method()).at({})
        except (TypeError, ValueError, ArithmeticError) as error:
            if not name:
                raise
            raise ModelError(str(error)) from error
        return outcome.columns[str(measure)]

    centre, slopes = value_at("", None), dict.fromkeys(at, math.nan)
    for name in at:
        if found := differentiate(functools.partial(value_at, name), at[name], centre):
            slopes[name] = slope = float(found[0][0])
            _warn_if_unsure(name, slope, float(found[1][0]), at[name], float(centre[0]))
    if is_model(built):
        rest = {name: value for name, value in given.items() if name not in study.arguments}
        own = parameter_values(outline_of(built), rest, [])
        for name in (name for name in own if name not in study.accepted):
            found = differentiate(functools.partial(value_at, name), own[name], centre)
            at[name], slopes[name] = own[name], float(found[0][0]) if found else math.nan
            if found and _jumps(functools.partial(value_at, name), own[name], centre, slopes[name]):
                slopes[name] = math.nan
            _warn_if_unsure(
                name, slopes[name], float(found[1][0]) if found else 0.0, at[name], float(centre[0])
            )
    if not at:
        if is_model(built) and not study.accepted:
            raise _no_parameters()
        mend = "Give the values at which to differentiate in parameters=."
        raise ModelError(Problem("none of the function's arguments is a number", mend=mend))
    return _result(measure, float(centre[0]), at, slopes, _DIFFERENCES)


def _jumps(value_at: Callable[[float], Floats], at: float, centre: Floats, slope: float) -> bool:
    """Whether the value stands apart from its neighbours, as where two periods keep step."""
    try:
        gap = abs(float(value_at(at * (1 + 1e-8))[0] - centre[0]))
    except (ModelError, SolverError):
        return False
    return gap > 1e-5 * (abs(float(centre[0])) + abs(slope * at))


class _Point:
    def __init__(
        self, template: Template, model: Model, given: dict[str, Any], goals: Goals
    ) -> None:
        unit = model.structure.time_unit
        nodes = {k: read_expression(v, template.parameters, unit) for k, v in given.items()}
        # An override that is an expression goes on following the parameters that it uses.
        following = {name: node for name, node in nodes.items() if expressions.names(node)}
        self.template = dataclasses.replace(
            template, parameters={**template.parameters, **following}
        )
        self.given = {name: model.parameters[name] for name in given if name not in following}
        self.model, self.goals = model, goals
        #: The figures over time. Of one that is near 1, the complement is differentiated.
        self.later = [each for each in goals.queries if measure_of(each).analysis not in BATCHED]
        figures = Exact(model).figures(self._asking(self.later))
        pairs = zip(self.later, figures, strict=True)
        self.flipped = {query: complement_of(query) for query, value in pairs if value > 0.5}
        for query, figure in zip(self.later, figures, strict=True):
            if figure.error > 1e-3:
                message = f"{expressions.unparse(query)} is known only to {figure.doubt:.0e}"
                warn(f"{message}, and its derivatives less")
        self.solved = self._solve(model)
        self.value = float(self._goal(model, self.solved))
        # With the rarest states eliminated first, a faint influence cancels nowhere.
        rank = self.solved[: model.structure.size]
        self.batch = Batch.of(self.template, goals, rank) or Batch.of(self.template, goals)

    def _asking(self, queries: list[Query]) -> Goals:
        nodes = {str(k): query for k, query in enumerate(queries)}
        return Goals.of(nodes, self.model.structure.measures)

    def _solve(self, model: Model) -> Floats:
        """The shares, the flows, the MTTF and the later figures in one array, as far as needed."""
        run = long_run(model) if Analysis.LONG_RUN in self.goals.analyses else None
        exact, needed = Exact(model, run), Analysis.TO_FAILURE in self.goals.analyses
        mttf = exact.figure(Query("mttf")) if needed else 0.0
        later = exact.figures(self._asking([self.flipped.get(q) or q for q in self.later]))
        return np.concatenate([*((run.share, run.flow[:]) if run else ()), [mttf], later])

    def _goal(self, model: Model, solved: Any) -> Any:
        size, end = model.structure.size, len(solved) - len(self.later) - 1
        share, flow = solved[:size].copy(), solved[size:end]
        if end and np.iscomplexobj(share):
            # The shares sum to 1, and the change of the greatest is best known from the others.
            greatest = np.argmax(share.real)
            share.imag[greatest] = 0
            share.imag[greatest] = -share.imag.sum()
        pairs = zip(self.later, solved[end + 1 :], strict=True)
        later = {query: 1 - x if self.flipped.get(query) else x for query, x in pairs}
        found = Solved(model, share, flow, solved[end], np.ones(1, bool))
        return found.values(self.goals, {}, later)[0]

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
        _warn_if_unsure(name, result, doubt, at, self.value)
        return result
