"""The times over which a model is worth following, where the user gives none."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from sojourn.analyses.solve import solve_model
from sojourn.arrays import Floats
from sojourn.distributions import ExponentialLaw
from sojourn.errors import ModelError, SolverError
from sojourn.model.compiled import Model
from sojourn.model.lowering import lower
from sojourn.results.solution import Solution
from sojourn.solvers.laws import AtomicLaw, CalendarLaw
from sojourn.solvers.over_time import follow

_STEPS, _MOST_STEPS = 200, 2000
#: The work of following a timer grows with the number of times that it fits into the horizon.
_MOST_TIMERS = 1000
#: After so many mean times to failure, few systems are left.
LIFETIMES = 3


def default_times(model: Model, solution: Solution | None = None) -> Floats:
    """Times from zero until the model has about settled, or if it stays down, has failed."""
    with contextlib.suppress(ModelError, SolverError):
        solution = solution or solve_model(model)
        stays_down = model.structure.up is not None and not solution.availability
        if stays_down and 0 < (mttf := solution.mttf) < math.inf:
            return times_until(model, LIFETIMES * mttf)
    if model.structure.discrete or all(isinstance(law, ExponentialLaw) for law in model.laws):
        return times_until(model, _settling_time(model, solution))
    timer = _longest_timer(model, solution)
    return times_until(model, 4 * min(max(timer, _second_stay(solution)), _MOST_TIMERS * timer))


def times_until(model: Model, horizon: float) -> Floats:
    """Even steps from zero to a round number at or above the horizon."""
    horizon = min(horizon, 1e300)
    power = 10.0 ** math.floor(math.log10(horizon))
    end = power * next(step for step in (1, 2, 3, 4, 5, 6, 8, 10, 20) if step * power >= horizon)
    if model.structure.discrete:
        return np.unique(np.linspace(0, max(end, 10), _STEPS + 1).round())
    # A short fixed stop, such as a check, would otherwise show only where a step hits it.
    steps = min(end / min(_fixed_times(model), default=end), _MOST_STEPS)
    return np.linspace(0, end, _STEPS * math.ceil(steps / _STEPS) + 1)


def _fixed_times(model: Model) -> list[float]:
    atomic = (law for law in model.laws if isinstance(law, AtomicLaw))
    periods = [law.period for law in model.laws if isinstance(law, CalendarLaw)]
    return [law.high for law in atomic if law.is_fixed and law.high] + periods


def _longest_timer(model: Model, solution: Solution | None) -> float:
    """The pace of a model with memory: its fixed times, and the stays that general times end."""
    structure = model.structure
    general = np.array([not isinstance(law, ExponentialLaw) for law in model.laws] + [False])
    timed = general[structure.sojourn]
    timed[structure.source[general[structure.after]]] = True
    stays = [] if solution is None else solution.mean_sojourn.array[timed].tolist()
    for times in ([*_fixed_times(model), *stays], [law.mean for law in model.laws]):
        if usable := [time for time in times if 0 < time < math.inf]:
            return max(usable)
    return 1 / (model.rate.max(initial=0) or 1)


def _second_stay(solution: Solution | None) -> float:
    """A cycle settles at the pace of its second longest stay: its repair, and not its life."""
    if solution is None:
        return 0.0
    stays = solution.mean_sojourn.array[solution.probabilities.array > 0]
    return float(np.sort(stays)[-2]) if len(stays) > 1 else 0.0


def _settling_time(model: Model, solution: Solution | None) -> float:
    """About when a Markov chain is within 1 % of its long run, and so is its unavailability."""
    structure, lowered = model.structure, lower(model)
    rates = model.probability if structure.discrete else model.rate
    scales = [law.mean for law in model.laws if 0 < law.mean < math.inf]
    if len(rates := rates[rates > 1e-290]):
        scales += [1 / rates.max(), 1 / rates.min()]
    down = np.zeros(structure.size, dtype=bool) if structure.up is None else ~structure.up
    start, longest = (
        1.0 if structure.discrete else min(scales, default=1) / 4,
        max(scales, default=1),
    )
    # A decade at a time, so that a large model is not followed for longer than it needs.
    while start < 30 * structure.size * longest:
        probes = start * np.array([1, 2, 3, 5, 10])
        trajectory = follow(lowered.process, probes, [], structure.discrete).distribution[:, 0]
        chances = np.array([np.bincount(lowered.state, row, structure.size) for row in trajectory])
        limit = chances[-1] if solution is None else solution.probabilities.array
        distance = np.abs(chances - limit)[: 3 if solution is None else None]
        settled = distance[:, down].sum(axis=1) <= 0.01 * (limit[down].sum() or 1)
        settled &= distance.sum(axis=1) < 0.01
        if settled.any():
            return 1.3 * float(probes[np.argmax(settled)])
        start *= 10
    return 4 * longest  # A periodic chain never settles.
