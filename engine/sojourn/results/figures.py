"""Numbers that know how accurate they are, and print no digit beyond that."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Self

import numpy as np

from sojourn.model.compiled import Model


class Figure(float):
    """``doubt`` bounds its absolute error. ``error`` is the relative one of its solves."""

    __slots__ = ("doubt", "error")
    doubt: float
    error: float

    def __new__(cls, value: Any, doubt: float = 0.0, error: float = 0.0) -> Self:
        figure = super().__new__(cls, value)
        figure.doubt, figure.error = float(doubt) if math.isfinite(figure) else 0.0, error
        return figure

    def __reduce__(self) -> tuple[Any, ...]:
        return Figure, (float(self), self.doubt, self.error)

    @property
    def is_lost(self) -> bool:
        """Whether not even its first digit is known."""
        return self.doubt > abs(self) / 2


class Accuracy(NamedTuple):
    """A solver's error: relative to each figure, or absolute, on the scale of its greatest."""

    error: float
    absolute: bool = False

    def figure(self, value: float, scale: float | None = None) -> Figure:
        """A share, or with a ``scale`` any other figure."""
        is_share, scale = scale is None, scale or 0.0
        if not self.absolute:
            # A share that is all but 1 is 1 less a small one, and is as sure as that.
            size = 1 - value if is_share and 0.5 < value <= 1 else abs(value)
            return Figure(value, self.error * size, self.error)
        doubt = self.error * max(abs(value), is_share, scale if math.isfinite(scale) else 0.0)
        return Figure(value, doubt, doubt / max(abs(value), doubt, 1e-300))

    def joined(self, other: Accuracy) -> Accuracy:
        return Accuracy(max(self.error, other.error), self.absolute or other.absolute)


def reward_scale(model: Model, reward: str, time: float) -> float:
    """A reward's greatest rate over the whole time, and its greatest firing."""
    rate, firing = (0 if x is None else np.abs(x).max(initial=0) for x in model.reward(reward))
    return float(firing + (rate * time if rate else 0.0))


def format_cell(value: Any) -> str:
    """Seven digits; more for a number just below 1, whose distance from 1 is what matters."""
    if not isinstance(value, float | np.floating):
        return "" if value is None else " ".join(str(value).splitlines())
    if math.isnan(value):
        return "undefined"
    nines = int(-math.log10(1 - value)) if 0.99 < value < 1 else 0
    digits = min(15, max(7, nines + 4))
    if 0 < (size := math.fabs(value)) < 1e-315:  # Floats run out of digits.
        digits = max(1, math.floor(math.log10(size)) + 323)
    if isinstance(value, Figure) and value.doubt > 0:
        if value.is_lost:
            return f"0 ± {min(abs(value) + value.doubt, 1e308):.0e}"
        last = math.ceil(math.log10(value.doubt) - 1e-9)
        digits = max(1, min(digits, math.floor(math.log10(abs(value))) - last + 1))
    return f"{value:.{digits}g}"
