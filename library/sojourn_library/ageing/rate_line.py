"""The failure rate of a reserve as a straight line in its size (6)."""

from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import Amounts
from sojourn_library.entries import AGEING, entry


@dataclass(frozen=True, repr=False)
class RateLine(sj.Calculation):
    """What ``failure_rate_line`` gives: Λ = ``base_rate`` + size × ``element_rate``.

    Attributes
    ----------
    base_rate : float
        The failure rate that does not depend on the size.
    element_rate : float
        What each element adds to it.
    correlation : float
        Pearson's coefficient, or 0 if the rates are all the same.

    Examples
    --------
    >>> from sojourn_library import failure_rate_line
    >>> failure_rate_line().element_rate > 0
    True
    """

    base_rate: float
    element_rate: float
    correlation: float
    _observed: tuple[tuple[float, float], ...] = field(default=(), compare=False)

    def chart(self) -> list[tuple[Any, ...]]:
        rows = (
            (size, rate, self.base_rate + size * self.element_rate) for size, rate in self._observed
        )
        return [("size", "observed rate", "line"), *rows]


@entry(AGEING, "equation 6")
def failure_rate_line(
    sizes: Annotated[Amounts, Field(description="r, the size of each reserve")] = (64, 128, 256),
    failure_rates: Annotated[
        Amounts, Field(description="Λ, the failure rate that was observed for each")
    ] = (2.1e-6, 3.0e-6, 5.1e-6),
) -> RateLine:
    """A reserve's failure rate as a line in its size, Λ = λ₀ + rλ₁, fitted by least squares.

    Its slope λ₁ is the failure rate of one element, as the ageing models take it.

    Returns
    -------
    RateLine

    Examples
    --------
    >>> round(failure_rate_line([1, 2, 3], [5, 7, 9]).element_rate, 6)
    2.0
    """
    if sizes.ndim != 1 or sizes.shape != failure_rates.shape:
        raise sj.ModelError(
            f"sizes has {sizes.size} numbers and failure_rates has {failure_rates.size}. "
            "Give two flat lists of one length."
        )
    if len(np.unique(sizes)) < 2:
        raise sj.ModelError("sizes must hold at least two different sizes, to fix a line.")
    observed = tuple(zip(sizes.tolist(), failure_rates.tolist(), strict=True))
    if not np.ptp(failure_rates):
        return RateLine(float(failure_rates[0]), 0.0, 0.0, observed)
    from scipy.stats import linregress

    line = linregress(sizes, failure_rates)
    return RateLine(float(line.intercept), float(line.slope), float(line.rvalue), observed)
