"""The two ways to find goals at one point: the exact solvers, and simulation."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from sojourn.analyses.exact import Exact
from sojourn.analyses.simulate import settings_of
from sojourn.composition.description import Description
from sojourn.errors import ModelError, Problem, SolverError, suggest
from sojourn.model.compiled import Model
from sojourn.model.goals import Goals
from sojourn.results.figures import Figure, format_cell
from sojourn.simulation.settings import Settings

_METHODS = ("exact", "simulate")
#: An exact figure whose relative error may be over this comes with a warning.
_ROUGH = 1e-3


class Found(NamedTuple):
    """By heading, a value with the least and the greatest that it could be."""

    ranges: dict[str, tuple[float, float, float]]
    warnings: list[str]


@dataclass(frozen=True)
class Method:
    #: None for the exact solvers.
    simulation: Settings | None = None

    @staticmethod
    def of(method: Any, seed: Any, precision: Any) -> Method:
        if method not in _METHODS:
            raise ModelError(
                Problem(f"method cannot be {method!r}", mend=suggest(method, _METHODS))
            )
        if method == "simulate":
            return Method(settings_of(seed, 0.01 if precision is None else precision, common=True))
        if seed is not None or precision is not None:
            mend = 'Add method="simulate" (--method simulate), or leave them out.'
            raise ModelError(Problem("seed and precision are for simulation", mend=mend))
        return Method()

    def find(
        self,
        model: Model | Description | Exact,
        goals: Goals,
        arguments: Mapping[str, float],
        optional: Collection[str] = (),
        margins: Collection[str] = (),
    ) -> Found:
        """An ``optional`` goal that cannot be had is NaN. ``margins`` may well be zero."""
        if self.simulation is not None:
            from sojourn.simulation.estimates import estimate_goals

            assert not isinstance(model, Exact)
            return Found(
                *estimate_goals(model, goals, arguments, self.simulation, optional, margins)
            )
        assert not isinstance(model, Description)
        exact = model if isinstance(model, Exact) else Exact(model)
        needed = [name for name in goals.nodes if name not in optional]
        figures = dict(zip(needed, exact.figures(goals.only(needed), arguments), strict=True))
        warnings = [
            _rough(name, figure, name in margins)
            for name, figure in figures.items()
            if figure.error > _ROUGH and figure.doubt > _ROUGH * abs(figure)
        ]
        for name in optional:
            try:
                figures[name] = exact.figures(goals.only([name]), arguments)[0]
            except (ModelError, SolverError) as error:
                figures[name] = Figure(math.nan)
                warnings.append(f"No {name}: {error}")
        ordered = ((name, figures[name]) for name in goals.nodes)
        return Found({k: (float(x), x - x.doubt, x + x.doubt) for k, x in ordered}, warnings)


def _rough(name: str, figure: Figure, is_margin: bool) -> str:
    what = "could go either way" if is_margin else f"is known only as {format_cell(figure)}"
    return (
        f"{name} {what}: with general times, figures over time have an absolute error, "
        f"here {figure.doubt:.0e}."
    )
