"""Estimate a model's figures by running it."""

from __future__ import annotations

import dataclasses
import functools
import math
import secrets
from collections.abc import Mapping
from concurrent.futures import Executor
from numbers import Integral
from typing import Any

from sojourn.composition import System
from sojourn.composition.description import Description
from sojourn.composition.listing import is_small_chain, list_states
from sojourn.errors import ModelError, Problem, warn
from sojourn.expressions import Query, as_float
from sojourn.model.check import bind, compile_model
from sojourn.model.compiled import GraphOrSystem, Model
from sojourn.model.goals import Goals, own_measures
from sojourn.model.measures import DOWN, UP
from sojourn.model.traps import warn_of_traps
from sojourn.progress import progress_bar
from sojourn.quantities import as_number, is_quantity
from sojourn.results.base import Frozen, read_only
from sojourn.results.samples import Interval, Totals
from sojourn.results.simulation import Intervals, LaterIntervals, Simulation
from sojourn.simulation.settings import Settings


def simulate(
    graph: GraphOrSystem,
    seed: int | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    horizon: float | str | None = None,
    precision: float = 0.01,
    confidence: float = 0.95,
    max_events: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Simulation:
    """Estimate a model's figures by Monte Carlo simulation, with confidence intervals.

    It takes every valid model, also those that no exact solver does. A measure of the model's own
    that is no average, such as ``mttf``, has runs and a budget of its own.

    Parameters
    ----------
    graph : networkx.DiGraph or System
        The model.
    seed : int, optional
        The same seed and options give the same figures. By default one is drawn.
    parameters : mapping, optional
        Values that override the model's own, such as ``{"T": "6 mo"}``.
    horizon : float or str, optional
        Average over the time from zero to this one. By default, over the long run.
    precision : float, default 0.01
        Stop when no interval reaches further from its mean than this share of the mean.
    confidence : float, default 0.95
        That of each interval on its own.
    max_events : int, optional
        The budget. By default it is 20 million, and up to 500 million for a finer precision.
    executor : concurrent.futures.Executor, optional
        Where to run the batches. It does not change the figures.
    progress : bool, default True
        Whether to show a bar on a terminal.

    Returns
    -------
    Simulation
        Each figure has a ``mean``, and its interval from ``low`` to ``high``.

    Raises
    ------
    ModelError
        If the model or an option is wrong.
    SolverError
        If a single run to the horizon takes too much of the budget.

    Warns
    -----
    SojournWarning
        If the budget runs out first, or some event was too rare to see.

    References
    ----------
    M. A. Crane and D. L. Iglehart, "Simulating Stable Stochastic Systems: III. Regenerative
    Processes and Discrete-Event Simulations", 1975.

    Examples
    --------
    >>> import sojourn as sj
    >>> found = sj.simulate(sj.part(90, "lognormal(mean=10, sd=5)"), seed=1, confidence=0.999)
    >>> mean, low, high = found.measures["availability"]
    >>> low < 0.9 < high
    True
    """
    stated = 1 if is_quantity(horizon) else horizon
    settings = settings_of(seed, precision, confidence, max_events, executor, horizon=stated)
    if isinstance(graph, System) and graph._is_run_by_units():
        model: Model | Description = graph._at(parameters)._description
    else:
        model = compile_model(graph, parameters)
    warn_of_traps(model)
    end = None if horizon is None else as_number(horizon, model.structure.time_unit, "time")
    _check_options(seed, end, precision, confidence, max_events, executor)
    found = _simulation(model, settings, end, progress)
    for message in found.warnings:
        warn(message)
    if isinstance(model, Description) and model.is_markov:
        return _with_listed_states(found, model, dataclasses.replace(settings, executor=None))
    return found


def _with_listed_states(found: Simulation, system: Description, settings: Settings) -> Simulation:
    """The states of a large Markov chain are listed, and run one by one, only if they are read."""
    later = _Listed(system, settings, found.horizon)
    fits = is_small_chain(system, system.limit)
    probabilities = LaterIntervals(functools.partial(later.get, "probabilities"), fits)
    final = LaterIntervals(functools.partial(later.get, "at_horizon"), fits)
    at_horizon = None if found.horizon is None else final
    return dataclasses.replace(found, probabilities=probabilities, at_horizon=at_horizon)


@dataclasses.dataclass
class _Listed:
    system: Description
    settings: Settings
    horizon: float | None
    found: Simulation | None = None

    def get(self, name: str) -> Any:
        if self.found is None:
            model = bind(list_states(self.system))
            self.found = _simulation(model, self.settings, self.horizon, False)
        return getattr(self.found, name)


def _simulation(
    model: Model | Description, settings: Settings, end: float | None, progress: bool
) -> Simulation:
    from sojourn.simulation.estimates import Estimates

    structure = model.structure
    # A space keeps the rewards apart from measures of any name.
    measures, means = own_measures(structure), {r: f" mean({r})" for r in model.rewards}
    nodes = measures | {heading: Query("mean", reward) for reward, heading in means.items()}
    estimates = Estimates(model, Goals.of(nodes, structure.measures), {}, settings)
    with progress_bar("Simulating", progress) as show:
        found = estimates.run_averages(end, True, show)
        ranges = {heading: Interval(*estimates.range(heading, optional=True)) for heading in nodes}

    def totals(key: str | Query, name: str) -> Totals:
        return Totals(name, read_only(found.totals[key]), settings.confidence)

    unfailed = None if structure.up is None else found.unfailed
    downtime = f"downtime ({structure.time_unit})" if structure.time_unit else "downtime"
    keys = {r: UP if r == "up" else Query("mean", r) for r in model.rewards if found.totals}
    return Simulation(
        measures=Frozen({name: ranges[name] for name in measures}),
        probabilities=Intervals(found.states, found.shares),
        at_horizon=None if found.final is None else Intervals(found.states, found.final),
        reliability=None if unfailed is None else Interval(*unfailed.tolist()),
        seed=settings.seed,
        events=estimates.events,
        horizon=end,
        confidence=settings.confidence,
        precision=found.precision,
        warnings=tuple(estimates.warnings),
        parameters=Frozen(model.parameters),
        name=structure.name,
        time_unit=structure.time_unit,
        _rewards=Frozen({reward: ranges[heading] for reward, heading in means.items()}),
        _downtime=totals(DOWN, downtime) if DOWN in found.totals else None,
        _totals=Frozen({reward: totals(key, f"total({reward})") for reward, key in keys.items()}),
        assumptions=structure.assumptions,
    )


def settings_of(
    seed: Any,
    precision: Any,
    confidence: Any = 0.95,
    max_events: Any = None,
    executor: Any = None,
    *,
    horizon: Any = None,
    common: bool = False,
) -> Settings:
    _check_options(seed, horizon, precision, confidence, max_events, executor)
    # Small enough for any reader of JSON to keep it exact.
    seed = secrets.randbits(48) if seed is None else int(seed)
    if by_default := max_events is None:
        max_events = round(2000 / min(max(precision, 0.002), 0.01) ** 2)
    given = seed, float(precision), float(confidence), int(max_events), executor, common
    return Settings(*given, budget_is_default=by_default)


def _check_options(
    seed: Any, horizon: Any, precision: Any, confidence: Any, max_events: Any, executor: Any
) -> None:
    def between(value: Any, low: float, high: float) -> bool:
        number = None if isinstance(value, bool) else as_float(value)
        return number is not None and low < number < high

    checks = [
        (
            "seed",
            seed,
            seed is None or (isinstance(seed, Integral) and int(seed) >= 0),
            "a whole number from 0",
        ),
        ("horizon", horizon, horizon is None or between(horizon, 0, math.inf), "a time above zero"),
        ("precision", precision, between(precision, 0, 1), "a share between 0 and 1, such as 0.01"),
        ("confidence", confidence, between(confidence, 0, 1), "a chance below 1, such as 0.95"),
        (
            "max_events",
            max_events,
            max_events is None or between(max_events, 999, 1e18),
            "a number from 1,000 to 1e18",
        ),
        (
            "executor",
            executor,
            executor is None or (hasattr(executor, "submit") and not isinstance(executor, type)),
            "a concurrent.futures executor",
        ),
    ]
    problems = [
        Problem(f"{name} is {value!r}", mend=f"Give {wanted}.")
        for name, value, valid, wanted in checks
        if not valid
    ]
    if problems:
        raise ModelError(problems)
