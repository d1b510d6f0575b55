"""Estimate a model's figures by running it."""

from __future__ import annotations

import math
import secrets
import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from numbers import Integral
from typing import Any

from sojourn.errors import ModelError, Problem, SojournWarning
from sojourn.model.check import compile_model
from sojourn.model.durations import as_float
from sojourn.progress import progress_bar
from sojourn.results.base import Frozen
from sojourn.results.simulation import Interval, Intervals, Simulation


def simulate(
    graph: Any,
    seed: int | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    horizon: float | None = None,
    precision: float = 0.01,
    confidence: float = 0.95,
    max_events: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Simulation:
    """Averages over the long run, or up to ``horizon``, with confidence intervals.

    It runs until each interval reaches no further from its mean than ``precision`` times that
    mean, or else until about ``max_events``, and then warns. By default that is 20 million, and up
    to 500 million for a finer precision. A ``seed`` gives the same result on any ``executor``.
    """
    _check_options(seed, horizon, precision, confidence, max_events, executor)
    model = compile_model(graph, parameters)
    structure = model.structure
    # Small enough for any reader of JSON to keep it exact.
    seed = secrets.randbits(48) if seed is None else int(seed)
    horizon = None if horizon is None else float(horizon)
    precision, confidence = float(precision), float(confidence)
    if max_events is None:
        max_events = round(2000 / min(max(precision, 0.002), 0.01) ** 2)

    from sojourn.simulation.sequential import estimate

    with progress_bar("Simulating", progress) as show:
        found = estimate(
            model, seed, horizon, precision, confidence, int(max_events), executor, show
        )
    for message in found.warnings:
        warnings.warn(message, SojournWarning, stacklevel=2)
    unfailed = None if structure.up is None else found.unfailed
    return Simulation(
        measures=Frozen({name: Interval(*row.tolist()) for name, row in found.measures.items()}),
        probabilities=Intervals(structure.states, found.shares),
        at_horizon=None if found.final is None else Intervals(structure.states, found.final),
        reliability=None if unfailed is None else Interval(*unfailed.tolist()),
        seed=seed,
        events=found.events,
        horizon=horizon,
        confidence=confidence,
        precision=found.precision,
        warnings=tuple(found.warnings),
        parameters=Frozen(model.parameters),
        name=structure.name,
        time_unit=structure.time_unit,
        _rewards=Frozen({name: Interval(*row.tolist()) for name, row in found.rewards.items()}),
    )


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
