"""``compare``."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, Literal

import numpy as np

from sojourn.composition.problems import placed
from sojourn.errors import ModelError, Problem, SolverError, suggest, warn
from sojourn.model.check import outline_of
from sojourn.model.compiled import is_model
from sojourn.progress import watching
from sojourn.results.comparison import Comparison
from sojourn.studies.functions import keywords
from sojourn.studies.goals import Asking
from sojourn.studies.methods import Method
from sojourn.studies.study import Outcome, Study, Subject
from sojourn.units import time_name


@watching("Comparing")
def compare(
    designs: Mapping[Hashable, Subject],
    measures: Iterable[str] = (),
    *,
    parameters: Mapping[str, Any] | None = None,
    method: Literal["exact", "simulate"] = "exact",
    seed: int | None = None,
    precision: float | None = None,
) -> Comparison:
    """The same measures of several designs, side by side.

    Parameters
    ----------
    designs : mapping
        For each name a graph, a system, or a function as for ``sweep``.
    measures : list of str
        Written as for ``evaluate``. By default each design's own, and its ``mttf``.
    parameters : mapping, optional
        Values for every design that has a parameter of the name.
    method, seed, precision
        As for ``sweep``. Simulated designs share their random numbers, and each measure ``x``
        has its 95 % interval in ``"x low"`` and ``"x high"``.

    Returns
    -------
    Comparison
        ``result[measure][design]`` is a number, or NaN where a design lacks a default measure.

    Raises
    ------
    ModelError, SolverError
        With the name of the design, if a measure that was asked for cannot be had.

    Warns
    -----
    SojournWarning
        If the designs have different units of time.

    Examples
    --------
    >>> import sojourn as sj
    >>> pump = sj.part(1000, 10)
    >>> pair = sj.compose({"pump": pump}, 1, copies={"pump": 2})
    >>> sj.compare({"one": pump, "two": pair}, ["unavailability", "mttf"])
    measure                one          two
    --------------  ----------  -----------
    unavailability  0.00990099  9.80296e-05
    mttf                  1000        51500
    """
    if not isinstance(designs, Mapping) or not designs:
        raise ModelError(Problem("the designs need names", mend='Give {"A": model, "B": other}.'))
    if not isinstance(parameters, Mapping | None):
        raise ModelError(Problem("parameters is not a mapping", mend="Write {name: value}."))
    how = Method.of(method, seed, precision)
    asked = (measures,) if isinstance(measures, str) else tuple(measures)
    ranges = {}
    for name, own in parameters_by_design(designs, parameters or {}).items():
        with about(name):
            outcome = _solved(designs[name], own, asked, how)
        ranges[name] = {heading: rows[:, 0] for heading, rows in outcome.ranges.items()}
        for text in outcome.warnings.get(0, ()):
            warn(f"Design {name!r}: {text}")
    units = {k: outline_of(x).structure.time_unit for k, x in designs.items() if is_model(x)}
    notes = []
    if len({time_name(unit) or unit for unit in units.values() if unit}) > 1:
        listed = ", ".join(f"{unit or 'none'} in {name!r}" for name, unit in units.items())
        notes.append(f"The units of time differ, and are not converted: {listed}.")
        warn(notes[0])
    return Comparison(ranges, how.simulation.seed if how.simulation else None, tuple(notes))


@contextlib.contextmanager
def about(design: Hashable) -> Iterator[None]:
    """Errors name the design."""
    try:
        yield
    except ModelError as error:
        raise ModelError(placed(f"design {design!r}", error.problems)) from None
    except SolverError as error:
        raise SolverError(f"design {design!r}: {error}") from None


def parameters_by_design(
    designs: Mapping[Hashable, Any], parameters: Mapping[str, Any]
) -> dict[Hashable, dict[str, Any]]:
    """Each design takes those that it has. Some design must have each."""
    known: dict[Hashable, list[str]] = {}
    for name, model in designs.items():
        with about(name):
            if callable(model) and not is_model(model):
                known[name] = keywords(model)
            else:
                known[name] = [*outline_of(model).parameters, *getattr(model, "shaping", ())]
    every = [name for own in known.values() for name in own]
    if unknown := [name for name in parameters if name not in every and "**" not in every]:
        raise ModelError(
            Problem(f"no design has the parameter {x!r}", mend=suggest(x, every)) for x in unknown
        )
    return {
        design: {name: x for name, x in parameters.items() if name in own or "**" in own}
        for design, own in known.items()
    }


def _solved(
    model: Any, parameters: Mapping[str, Any], asked: tuple[Any, ...], how: Method
) -> Outcome:
    if asked:
        return Study(model, [], parameters, Asking(asked), how).at({})
    outcome = Study(model, [], parameters, Asking(others="optional"), how).at({})
    if outcome.ranges and np.isnan([*outcome.columns.values()]).all():
        outcome = Study(model, [], parameters, Asking(others="all"), how).at({})
    if "availability" in outcome.ranges and "mttf" not in outcome.ranges and not how.simulation:
        with contextlib.suppress(ModelError, SolverError):
            outcome.ranges |= Study(model, [], parameters, Asking(("mttf",)), how).at({}).ranges
    return outcome
