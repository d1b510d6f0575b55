"""The analyses that a report shows. One that fails leaves its reason, and the others go on."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from sojourn.analyses.exact import Exact
from sojourn.analyses.horizon import LIFETIMES, default_times, times_until
from sojourn.analyses.joined import joined_of
from sojourn.analyses.joined.results import JoinedTransient
from sojourn.analyses.solve import solve_model
from sojourn.analyses.transient import read_times, transient_of
from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, SolverError
from sojourn.expressions import Query
from sojourn.model.check import compile_model
from sojourn.model.compiled import BeyondExact, GraphOrSystem, Model, reshaped
from sojourn.model.goals import own_measures
from sojourn.model.traps import warn_of_traps
from sojourn.quantities import as_number
from sojourn.results.solution import Solution
from sojourn.results.transient import Transient
from sojourn.solvers.laws import CalendarLaw
from sojourn.studies.sensitivity import sensitivity

T = TypeVar("T")

#: Beyond so many states the curves over time, and the sensitivities, would be most of the wait.
LARGEST_OVER_TIME, LARGEST_SENSITIVITY = 5_000, 20_000
#: Beyond so many, following a reliable system until it fails would take minutes.
LARGEST_TO_FAILURE = 1_000
MOST_GROUPS = 50


@dataclass(frozen=True)
class Missing:
    """Why a part of the report could not be worked out."""

    reason: str
    #: The model is sound, and only the exact solvers could not take it.
    is_beyond: bool = False


def attempt(work: Callable[[], T]) -> T | Missing:
    try:
        return work()
    except (ModelError, SolverError) as error:
        return Missing(str(error), isinstance(error, BeyondExact | SolverError))


def _mission_times(model: Model, mission: float | str) -> Floats:
    end = as_number(mission, model.structure.time_unit, "time")
    if end is None or not 0 < end < math.inf:
        raise ModelError(Problem(f"mission is {mission!r}", mend="Give a time above 0."))
    times = times_until(model, end)
    return np.append(times[times < end], end)


class Findings:
    """An attribute is None where it does not apply to the model."""

    def __init__(
        self,
        graph: GraphOrSystem,
        parameters: Mapping[str, Any] | None,
        times: Iterable[float | str] | None,
        mission: float | str | None = None,
    ) -> None:
        graph, parameters = reshaped(graph, parameters)
        # The user's own overrides are passed on: the model's values would freeze derived ones.
        self.graph, self.overrides = graph, parameters
        self.joined = joined = joined_of(graph, parameters)
        self.model = model = joined.model if joined else compile_model(graph, parameters)
        if not joined:
            warn_of_traps(model)
        self.unit = model.structure.time_unit or "steps" * model.structure.discrete
        units = [x.model for x in graph._description.units] if joined else [model]
        self.has_calendar = any(isinstance(law, CalendarLaw) for x in units for law in x.laws)
        #: Nothing ever happens in it, as in a fault tree of fixed probabilities.
        self.is_static = not any(x.laws or x.rate.any() or x.probability.any() for x in units)
        self.is_mission = mission is not None or (times is not None and self.has_calendar)
        if mission is not None:
            times = _mission_times(model, mission)
        self.marked = model.structure.up is not None
        self.solution: Solution | Missing = attempt(
            joined.solution if joined else partial(solve_model, model)
        )
        solved = self.solution if isinstance(self.solution, Solution) else None
        figure = solved._figure if solved else (joined or Exact(model)).figure
        self.mttf = attempt(lambda: figure(Query("mttf"))) if self.marked else None
        self.measures = {
            k: attempt(partial(figure, v)) for k, v in own_measures(model.structure).items()
        }
        self.trajectory = attempt(self._trajectory) if times is None else self._at_given(times)
        self.survival = self._survival(times is not None) if self.marked else None
        self.measure = self._measure()
        self.elasticities = attempt(self._elasticities) if self.measure else None

    @property
    def ranked_at(self) -> float | None:
        """Where the long run is all down: the end of the mission, or the worst moment in it."""
        solved = self.solution if isinstance(self.solution, Solution) and self.marked else None
        if isinstance(self.trajectory, Transient) and solved and not solved.availability:
            times, downs = self.trajectory.times, self.trajectory.unavailability
            return float(times[downs.argmax()] if self.has_calendar else times.max())
        return None

    def _at(self, times: Iterable[float | str]) -> Transient:
        if self.joined:
            trajectory: Transient = JoinedTransient.of(self.joined, read_times(times, self.model))
        else:
            trajectory = transient_of(self.model, times)
        # They are solved for on first use, which may fail.
        _ = trajectory.probabilities, self.marked and trajectory.interval_availability
        return trajectory

    def _at_given(self, times: Iterable[float | str]) -> Transient | Missing:
        try:
            return self._at(times)
        except (ModelError, SolverError) as error:
            if isinstance(error, ModelError) and error.problems[0].place == "times":
                raise
            return Missing(str(error))

    def _trajectory(self) -> Transient:
        if self.joined and len({*map(self.joined.solved, self.joined.plant.groups)}) > MOST_GROUPS:
            message = f"the system has over {MOST_GROUPS} unlike groups"
            raise ModelError(f"{message}. Give times to follow it anyway.")
        if self.joined:
            return self._at(self.joined.default_times())
        if self.model.structure.size > LARGEST_OVER_TIME:
            raise ModelError(
                f"the model has over {LARGEST_OVER_TIME:,} states. Give times to follow it anyway."
            )
        solution = self.solution if isinstance(self.solution, Solution) else None
        return self._at(default_times(self.model, solution))

    def _survival(self, times_given: bool) -> Transient | Missing:
        """Reliability falls on the scale of the MTTF, often long after availability has settled."""

        def with_reliability(trajectory: Transient) -> Transient:
            _ = trajectory.reliability  # It is solved for on first use, which may fail.
            return trajectory

        trajectory, mttf = self.trajectory, self.mttf
        if isinstance(trajectory, Missing):
            return trajectory
        go_on = not times_given and self.model.structure.size <= LARGEST_TO_FAILURE
        if go_on and isinstance(mttf, float) and 0 < mttf < math.inf:
            times = times_until(self.model, LIFETIMES * mttf)
            found = attempt(lambda: with_reliability(self._at(times)))
            if not isinstance(found, Missing):
                return found
        return attempt(lambda: with_reliability(trajectory))

    def _measure(self) -> str | None:
        """The measure whose sensitivity says most."""
        if not self.model.parameters or not isinstance(self.solution, Solution):
            return None
        if (
            self.marked
            and (self.solution.availability if self.joined else self.solution.failure_frequency) > 0
        ):
            return "unavailability"
        if isinstance(self.mttf, float) and 0 < self.mttf < math.inf:
            return "mttf"
        return next(iter(self.model.structure.measures), None)

    def _elasticities(self) -> Mapping[str, float]:
        if self.model.structure.size > LARGEST_SENSITIVITY:
            raise ModelError(
                f"the model has over {LARGEST_SENSITIVITY:,} states. Call sj.sensitivity for it."
            )
        if self.joined and len(self.model.parameters) > MOST_GROUPS:
            raise ModelError(f"the system has over {MOST_GROUPS} parameters. Call sj.sensitivity.")
        found = sensitivity(self.graph, self.measure, self.overrides)
        return {name: found[name].elasticity for name in found}
