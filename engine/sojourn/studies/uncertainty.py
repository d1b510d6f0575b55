"""``uncertainty``."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from numbers import Integral
from typing import Any, Literal

import numpy as np

from sojourn import expressions
from sojourn.analyses.simulate import settings_of
from sojourn.errors import ModelError, Problem, warn
from sojourn.model.check import outline_of, parameter_values
from sojourn.model.compiled import is_model
from sojourn.progress import progress_bar
from sojourn.results.uncertainty import Uncertainty
from sojourn.studies import functions
from sojourn.studies.beliefs import Beliefs, beliefs_in, pairs_in
from sojourn.studies.goals import Asking
from sojourn.studies.methods import Method
from sojourn.studies.sampling import Sampler
from sojourn.studies.study import Study, Subject, explain
from sojourn.studies.sweep import raise_if_all_failed, warn_at_points

_MOST_SAMPLES = 10_000_000


def uncertainty(
    model: Subject,
    parameters: Any = None,
    measures: Iterable[str] = (),
    *,
    samples: int = 1024,
    seed: int | None = None,
    correlations: Mapping[str, Mapping[str, float]] | None = None,
    fixed: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    method: Literal["exact", "simulate"] = "exact",
    precision: float | None = None,
) -> Uncertainty:
    """The spread of measures when parameters are known only roughly, and what causes it.

    The model is solved at the points of a scrambled Sobol' sequence.

    Parameters
    ----------
    model : networkx.DiGraph, System or function
        The model, or a function as for ``sweep``.
    parameters : mapping, Fit, or list of these, optional
        A distribution for each name: a ``Duration``, one of ``scipy.stats``, or the text of
        either. A number holds at every point. A fit brings its correlations. By default, those
        that the model states in its attribute ``uncertainty``.
    measures : list of str
        Written as for ``evaluate``; by default the model's own. A condition such as
        ``"availability >= 0.999"`` has the chance that it holds for its ``mean``.
    samples : int
        The number of points. A power of 2 spreads them most evenly.
    seed : int, optional
        Makes the points, and any simulation, repeatable.
    correlations : mapping, optional
        Between the parameters' normal scores, as ``{"a": {"b": 0.5}}``.
    fixed : mapping, optional
        Values that hold at every point, also in place of a distribution.
    executor, progress, method, precision
        As for ``sweep``.

    Returns
    -------
    Uncertainty
        ``result[measure]`` has ``mean``, ``quantile(p)``, ``samples`` and ``shares``.

    Raises
    ------
    ModelError, SolverError
        If a distribution or a measure is wrong, or if every point fails.

    Warns
    -----
    SojournWarning
        If some points fail. The figures are then those of the others.

    References
    ----------
    I. M. Sobol', "Global Sensitivity Indices for Nonlinear Mathematical Models and Their Monte
    Carlo Estimates", 2001.

    Examples
    --------
    A handbook's failure rate is good to a factor of three:

    >>> import networkx as nx, sojourn as sj
    >>> unit = nx.DiGraph([("on", "off", {"rate": "λ"})], parameters={"λ": 1e-3})
    >>> unit.nodes["on"]["up"] = True
    >>> rough = {"λ": sj.Lognormal(median=1e-3, error_factor=3)}
    >>> found = sj.uncertainty(unit, rough, ["mttf"], seed=1)
    >>> round(found["mttf"].quantile(0.95), -2), round(found.chance("mttf > 1000"), 2)
    (3000.0, 0.5)
    """
    if not isinstance(samples, Integral) or not 2 <= samples <= _MOST_SAMPLES:
        mend = f"Give a whole number from 2 to {_MOST_SAMPLES:,}."
        raise ModelError(Problem(f"samples is {samples!r}", mend=mend))
    if not isinstance(fixed, Mapping | None):
        raise ModelError(Problem("fixed is not a mapping", mend="Write {name: value}."))
    seed = settings_of(seed, 0.01).seed
    how = Method.of(method, seed if method == "simulate" else None, precision)
    beliefs = beliefs_in(model if parameters is None and is_model(model) else parameters or {})
    beliefs.correlations |= pairs_in(correlations)
    beliefs.drop(fixed := dict(fixed or {}))
    sampler = _sampler(model, beliefs, fixed)
    held, draws, scores, notes = drawn = sampler.draw(int(samples), seed)
    stated = beliefs_in(model).entries if is_model(model) else {}
    for name in (x for x in sampler.stale(drawn) if stated.get(x) is beliefs.entries[x]):
        message = f"The model's value of {name!r} lies far outside the distribution that it states"
        warn(f"{message}, which was used. Hold it with fixed=.")
    # A number of crews, say, must reach a builder as a whole number.
    points = {k: (x.astype(int) if _is_whole(x) else x).tolist() for k, x in draws.items()}

    asked = (measures,) if isinstance(measures, str) else tuple(measures)
    conditions = tuple(filter(_is_condition, asked))
    goals = tuple(each for each in asked if each not in conditions)
    asking = Asking(goals, conditions, others="none" if asked else "all")
    study = Study(model, list(points), held | fixed, asking, how)
    with progress_bar("Sampling", progress) as report:
        outcome = study.evaluate(points, executor, report)
    raise_if_all_failed(outcome, int(samples))
    warn_at_points(outcome, points)
    columns = outcome.columns
    columns |= {x: np.where(np.isnan(columns[x]), np.nan, columns[x] >= 0) for x in conditions}
    errors = [""] * samples
    for row, error in outcome.failures.items():
        errors[row] = explain(error)
    columns = {str(name): columns[str(name)] for name in asked} or columns
    result = Uncertainty.of(
        columns,
        conditions,
        draws,
        scores,
        errors,
        seed,
        notes + ["Each is simulated, and the spread includes that error."] * bool(how.simulation),
        sampler.time_unit,
    )
    for doubt in result._doubts():
        warn(doubt)
    return result


def _is_whole(values: Any) -> bool:
    return bool((np.abs(values) < 2**31).all() and not (values % 1).any())


def _is_condition(text: Any) -> bool:
    with contextlib.suppress(ModelError):
        return expressions.is_condition(expressions.parse_freely(str(text), condition=True))
    return False


def _sampler(model: Any, beliefs: Beliefs, fixed: Mapping[str, Any]) -> Sampler:
    """With the model's own values and unit. What a fit has beyond the model is left out."""
    built, known, values = model, list[str](), dict[str, float]()
    if callable(model) and not is_model(model):
        known, values, built = functions.keywords(model), functions.defaults(model), None
        # Without its varied arguments it may not build.
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            built = model(**{k: x for k, x in fixed.items() if k in known})
    unit, kinds = "", dict[str, str]()
    if is_model(built):
        outline = outline_of(built)
        own = {name: x for name, x in fixed.items() if name in outline.parameters}
        values |= {**getattr(built, "shaping", {}), **parameter_values(outline, own, [])}
        unit, kinds = outline.structure.time_unit, outline.kinds
    elif not callable(model):
        outline_of(model)
    unused = [x for x in beliefs.entries if x in beliefs.fitted and x not in (*known, *values)]
    if unused and "**" not in known and len(unused) < len(beliefs.entries):
        beliefs.drop(unused)
        if is_model(built):
            message = f"The model has no parameter {', '.join(map(repr, unused))} of the fit."
            warn(message)
    return Sampler(beliefs, values, unit, kinds)
