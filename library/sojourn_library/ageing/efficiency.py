"""The chance that an ageing system does its task, and how long that chance lasts (21–47)."""

import functools
import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Annotated, Any

import numpy as np
from pydantic import Field

import sojourn as sj
from sojourn_library.ageing.demand import Schedule
from sojourn_library.ageing.quadrature import Floats, integrate
from sojourn_library.ageing.supply import (
    Devices,
    Exact,
    FailureRate,
    FailureRateSd,
    Required,
    Supply,
)
from sojourn_library.arguments import Amounts, Number, like_input, refuse
from sojourn_library.entries import AGEING, entry

# A fall that has not come by then is taken never to come.
_FOR_EVER = 1e30
# A changing demand may bring E down and up again, so the first fall is sought at so many times.
_SCAN = 128


@entry(AGEING, "figure 3")
def ageing_efficiency(
    time: Annotated[Amounts, Field(description="t, a time or a list of times")] = 45_000,
    devices: Devices = 100,
    required: Required = 60,
    failure_rate: FailureRate = 1e-5,
    failure_rate_sd: FailureRateSd = 2e-6,
    exact: Exact = False,
) -> Any:
    """The chance that an ageing reserve still has the elements that its task needs.

    The elements share one failure rate, which is uncertain, and are never repaired. The paper
    takes N e^(−λt) of them to be working; exact=True lets them fail one by one, which matters for
    a small N. One time gives a number, and a list gives an array.

    Returns
    -------
    float or numpy.ndarray

    Examples
    --------
    >>> round(ageing_efficiency(time=45_000), 4)
    0.7504
    """
    supply = Supply(devices, failure_rate, failure_rate_sd, exact)
    supply.check(required)
    return like_input(_efficiencies(supply, required, time))


@entry(AGEING, "equations 21–26")
def ageing_durability(
    confidence: Annotated[
        Number, Field(gt=0, lt=1, description="The least chance of doing the task that will do")
    ] = 0.9765,
    devices: Devices = 100,
    required: Required = 60,
    failure_rate: FailureRate = 1e-5,
    failure_rate_sd: FailureRateSd = 2e-6,
    exact: Exact = False,
) -> float:
    """The time at which an ageing reserve's chance of doing its task first falls to a limit.

    It is 0 if the chance starts below the limit, and infinite if it never gets there.

    Returns
    -------
    float

    Examples
    --------
    >>> round(ageing_durability(confidence=0.9765))
    36559
    """
    from scipy.optimize import brentq

    supply = Supply(devices, failure_rate, failure_rate_sd, exact)
    supply.check(required)

    @functools.cache
    def margin(time: float) -> float:
        # Whichever of E and 1 − E is the smaller holds the digits.
        if confidence > 0.5:
            failure = supply.chance(time, required.at(time), short=True)
            return _probit(1 - confidence) - _probit(failure)
        return _probit(supply.chance(time, required.at(time))) - _probit(confidence)

    rate = failure_rate + failure_rate_sd
    no_slack = rate and not exact and not required.changes and required.at(0).fixed == devices
    if no_slack or margin(0.0) < 0:
        return 0.0
    if not rate and not required.changes:
        return math.inf
    if required.changes:
        early, late = _first_fall(margin, min(1e-3, 1e-3 / rate) if rate else 1e-3)
    else:
        wear = math.log((devices + 1) / (required.at(0).fixed or devices / 2))
        early, late = _only_fall(margin, wear / rate)
    if early == late:
        return early
    return float(brentq(margin, early, late, xtol=1e-300, rtol=1e-12, maxiter=500))


def _probit(chance: float) -> float:
    """On this scale E is nearly straight, so that few steps find where it crosses a level."""
    return NormalDist().inv_cdf(min(max(chance, 5e-324), 1 - 2**-53))


def _only_fall(margin: Callable[[float], float], start: float) -> tuple[float, float]:
    """Two times between which a margin turns negative. Both are 0, or inf, if none is found."""
    late = start
    while margin(late) >= 0:
        if late > start * _FOR_EVER:
            return math.inf, math.inf
        late *= 2
    while margin(late / 2) < 0:
        if late < start / _FOR_EVER:
            return 0.0, 0.0
        late /= 2
    return late / 2, late


def _first_fall(margin: Callable[[float], float], start: float) -> tuple[float, float]:
    """The same, for a margin that may turn positive again."""
    early, late = _only_fall(margin, start)
    if early == late:
        return early, late
    times = np.linspace(0, late, _SCAN + 1).tolist()
    first = next(i for i, time in enumerate(times) if margin(time) < 0)
    return times[first - 1], times[first]


@entry(AGEING, "its conclusions")
def mean_efficiency(
    service_life: Annotated[
        Number, Field(gt=0, description="The time from new until the system is retired")
    ] = 60_000,
    devices: Devices = 100,
    required: Required = 60,
    failure_rate: FailureRate = 1e-5,
    failure_rate_sd: FailureRateSd = 2e-6,
    exact: Exact = False,
) -> float:
    """The chance that an ageing reserve does its task, averaged over a service life.

    Times the service life, it is the mean time for which the system is fit for its task.

    Returns
    -------
    float

    Examples
    --------
    >>> round(mean_efficiency(service_life=10_000), 6)
    1.0
    """
    supply = Supply(devices, failure_rate, failure_rate_sd, exact)
    supply.check(required)
    edges = np.linspace(0, service_life, 17 if required.changes else 2)
    total = integrate(functools.partial(_efficiencies, supply, required), edges, 1e-9)
    return min(total / service_life, 1.0)


@entry(AGEING, "equation 47")
def integrated_efficiency(
    first: Annotated[Amounts, Field(description="E₁, the efficiency of the first system")] = 0.9,
    second: Annotated[Amounts, Field(description="E₂, that of the second system")] = 0.99,
    control: Annotated[Amounts, Field(description="E_v, that of the central control")] = 0.999,
) -> Any:
    """The efficiency of two systems that share their tasks under a central control.

    This is the product E₁E₂E_v (47). Each is a number from 0 to 1, or a list of them over the
    same times.

    Returns
    -------
    float or numpy.ndarray

    Examples
    --------
    >>> round(integrated_efficiency(first=0.9, second=0.99, control=1), 6)
    0.891
    """
    factors = {"first": first, "second": second, "control": control}
    refuse(
        [
            f"{name} holds {values.max():g}. It must be from 0 to 1."
            for name, values in factors.items()
            if (values > 1).any()
        ]
    )
    if len({values.shape for values in factors.values() if values.ndim}) > 1:
        raise sj.ModelError("first, second and control differ in length. Use the same times.")
    return like_input(first * second * control)


def _efficiencies(supply: Supply, required: Schedule, times: Floats) -> Floats:
    distinct, places = np.unique(times, return_inverse=True)
    chances = np.array([supply.chance(time, required.at(time)) for time in distinct.tolist()])
    return np.asarray(chances[places].reshape(times.shape))
