"""The paper's two rough guides: three-sigma bands (14–20), and bounds on failure (35–41)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import Field

import sojourn as sj
from sojourn_library.ageing.quadrature import Floats
from sojourn_library.ageing.supply import Devices, FailureRate, FailureRateSd, Required, Supply
from sojourn_library.arguments import Amounts, Number, like_input, refuse_excess
from sojourn_library.entries import AGEING, entry


@dataclass(frozen=True, repr=False, eq=False)
class AgeingBands(sj.Calculation):
    """What ``ageing_bands`` gives: the working elements over time, at three failure rates.

    Attributes
    ----------
    time : float or numpy.ndarray
        The times that were asked for.
    low, central, high : float or numpy.ndarray
        The working elements at λ̄ + 3σ, λ̄ and λ̄ − 3σ.
    earliest, expected, latest : float
        When each of these curves crosses the demand.

    Examples
    --------
    >>> from sojourn_library import ageing_bands
    >>> bands = ageing_bands()
    >>> bands.earliest < bands.expected < bands.latest
    True
    """

    time: Any
    low: Any
    central: Any
    high: Any
    earliest: float
    expected: float
    latest: float

    def tables(self) -> list[list[tuple[Any, ...]]]:
        curves = map(np.ravel, (self.time, self.low, self.central, self.high))
        crossings = ((name, getattr(self, name)) for name in ("earliest", "expected", "latest"))
        return [
            [("time", "low", "central", "high"), *zip(*curves, strict=True)],
            [("crossing", "time"), *crossings],
        ]

    def plot(self, ax: Any = None) -> Any:
        """Draw the three curves, the demand, and the times at which they cross it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig(path)`` writes the plot.
        """
        ax = super().plot(ax)
        ax.set_ylabel("working elements")
        if "required" in self.inputs:
            required, end = self.inputs["required"], np.max(self.time)
            times = [time for time in (self.earliest, self.expected, self.latest) if time <= end]
            ax.axhline(required, color="0.4", linewidth=0.8)
            ax.plot(times, [required] * len(times), "o", color="black", markersize=4)
            ax.annotate(" required", (0, required), xycoords=ax.get_yaxis_transform(), va="bottom")
        return ax


@entry(AGEING, "figures 1 and 2")
def ageing_bands(
    time: Annotated[Amounts, Field(description="t, a time or a list of times")] = (
        0,
        25_000,
        50_000,
        100_000,
    ),
    devices: Devices = 100,
    required: Annotated[
        Number, Field(gt=0, description="N_u, the working elements that the task needs")
    ] = 60,
    failure_rate: FailureRate = 1e-5,
    failure_rate_sd: FailureRateSd = 2e-6,
) -> AgeingBands:
    """The band N e^(−(λ̄ ± 3σ)t) of working elements, and the times at which it meets the demand.

    Before the earliest crossing the task is all but certain to be done, and after the latest all
    but certain not to be. A rate below zero counts as zero, and then the latest is infinite.

    Returns
    -------
    AgeingBands

    Examples
    --------
    >>> round(ageing_bands().expected)
    51083
    """
    refuse_excess(required, devices)
    rates = [max(failure_rate + side * 3 * failure_rate_sd, 0) for side in (1, 0, -1)]
    low, central, high = (like_input(devices * np.exp(-rate * time)) for rate in rates)
    wear = math.log1p((devices - required) / required)
    crossings = (wear / rate if rate else math.inf for rate in rates)
    return AgeingBands(like_input(time), low, central, high, *crossings)


@dataclass(frozen=True, repr=False)
class FailureBounds(sj.Calculation):
    """What ``failure_bounds`` gives: the chance of failing a task, and the paper's bounds on it.

    Attributes
    ----------
    crossing : float
        N′, the number of elements at which the densities of supply and demand cross.
    supply_below, demand_above : float
        S₁ = P(N_D < N′) and S₂ = P(N_u > N′).
    lower, upper : float
        The bounds.
    failure : float
        The chance itself.

    Examples
    --------
    >>> from sojourn_library import failure_bounds
    >>> bounds = failure_bounds()
    >>> bounds.lower <= bounds.failure <= bounds.upper
    True
    """

    crossing: float
    supply_below: float
    demand_above: float
    lower: float
    failure: float
    upper: float
    #: The two densities, for the plot.
    _densities: tuple[tuple[float, float, float], ...] = field(default=(), compare=False)

    def chart(self) -> list[tuple[Any, ...]]:
        return [
            ("elements", "density of those working", "density of those needed"),
            *self._densities,
        ]

    def plot(self, ax: Any = None) -> Any:
        """Draw the two densities, and N′ where they cross.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig(path)`` writes the plot.
        """
        ax = super().plot(ax)
        ax.set(yscale="linear", ylabel="density", ylim=(0, None))
        ax.axvline(self.crossing, color="0.4", linewidth=0.8)
        ax.annotate(" N′", (self.crossing, 0.94), xycoords=ax.get_xaxis_transform())
        return ax


@entry(AGEING, "figure 5")
def failure_bounds(
    time: Annotated[Number, Field(ge=0, description="t, the age of the system")] = 30_000,
    devices: Devices = 100,
    required: Required = "normal(mean=50 + time/3000, sd=5)",
    failure_rate: FailureRate = 1e-5,
    failure_rate_sd: FailureRateSd = 2e-6,
) -> FailureBounds:
    """The bounds S₁S₂ ≤ Q ≤ S₁ + S₂ − S₁S₂ on the chance Q of failing a random demand.

    S₁ is the chance that fewer than N′ elements work, and S₂ that more than N′ are needed, with N′
    where the two densities cross. Q itself comes with them.

    Returns
    -------
    FailureBounds

    Examples
    --------
    >>> bounds = failure_bounds(time=30_000)
    >>> bounds.lower < bounds.failure < bounds.upper
    True
    """
    supply, demand = Supply(devices, failure_rate, failure_rate_sd), required.at(time)
    supply.check(required)
    failure = supply.chance(time, demand, short=True)

    def overlap(levels: Floats) -> Any:
        # The densities cross where S₁ + S₂ is least; or greatest, once demand has passed supply.
        if failure <= 0.5:
            return supply.spread(time, levels, below=True) + demand.short(levels)
        return supply.spread(time, levels, below=False) + demand.met(levels)

    crossing = _least(overlap, devices)
    below = float(supply.spread(time, np.array([crossing]), below=True)[0])
    above = float(demand.short(np.array([crossing]))[0])
    upper = below + above * (1 - below)
    edges = np.linspace(0, 1.1 * devices, 221)
    chances = supply.spread(time, edges, below=True), demand.met(edges)
    densities = np.column_stack([(edges[1:] + edges[:-1]) / 2, *np.diff(chances) / edges[1]])
    shown = densities[max(int((densities[:, 1:].max(axis=1) > 1e-5).argmax()) - 2, 0) :]
    return FailureBounds(
        crossing, below, above, below * above, failure, upper, tuple(map(tuple, shown.tolist()))
    )


def _least(function: Callable[[Floats], Floats], most: float) -> float:
    """Where a function that may jump or be flat is least from 0 to ``most``, by finer grids."""
    levels = np.union1d(np.linspace(0, most, 4097), np.geomspace(1e-12 * most, most, 4097))
    for _ in range(6):
        values = function(levels)
        ties = np.flatnonzero(values == values.min())
        i = ties[len(ties) // 2]
        best, low, high = levels[i], levels[max(i - 1, 0)], levels[min(i + 1, len(levels) - 1)]
        levels = np.union1d(np.linspace(low, high, 257), [best])
    return float(best)
