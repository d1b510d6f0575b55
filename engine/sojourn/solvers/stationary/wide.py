"""Non-negative numbers of unlimited range: mantissa × 2^exponent, with a 64-bit exponent.

Two likely states may be joined only through states of probability 1e-5000. Their ratio is then an
ordinary number that cannot be computed in ordinary floats.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints

#: The exponent of zero: below any other, and a few of them can be added without overflow.
ZERO = -(1 << 59)


class Wide(NamedTuple):
    """An array of wide numbers. Mantissas are zero or within a few powers of two of 1."""

    mantissa: Floats
    exponent: Ints

    @classmethod
    def of(cls, values: Floats, exponent: Ints | int = 0) -> Wide:
        """``values`` × 2^``exponent``."""
        mantissa, own = np.frexp(values)
        total = np.asarray(np.add(own, exponent, dtype=np.int64))
        total[mantissa == 0] = ZERO
        return cls(mantissa, total)

    @classmethod
    def empty(cls, size: int) -> Wide:
        return cls(np.empty(size), np.empty(size, dtype=np.int64))

    @classmethod
    def ones(cls, size: int) -> Wide:
        return cls(np.ones(size), np.zeros(size, dtype=np.int64))

    def at(self, where: Any) -> Wide:
        return Wide(self.mantissa[where], self.exponent[where])

    def put(self, where: Any, values: Wide) -> None:
        self.mantissa[where], self.exponent[where] = values

    def copy(self) -> Wide:
        return Wide(self.mantissa.copy(), self.exponent.copy())

    def plus(self, other: Wide) -> Wide:
        top = np.maximum(self.exponent, other.exponent)
        return Wide.of(self.floats(top) + other.floats(top), top)

    def times(self, other: Wide) -> Wide:
        return Wide.of(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def over(self, other: Wide) -> Wide:
        return Wide.of(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def total(self) -> Wide:
        top = self.exponent.max()
        return Wide.of(self.floats(top).sum(), top)

    def log_over(self, other: Wide) -> Floats:
        """The logarithms of the ratios to ``other``, less a constant that keeps them small."""
        shifts = self.exponent - other.exponent
        return np.asarray(np.log(self.mantissa / other.mantissa) + np.log(2) * (shifts - shifts[0]))

    def times_exp(self, logarithms: Floats) -> Wide:
        shifts = np.rint(logarithms / np.log(2))
        factors = np.exp(logarithms - np.log(2) * shifts)
        return Wide.of(self.mantissa * factors, self.exponent + shifts.astype(np.int64))

    def floats(self, unit: Ints | int = 0) -> Floats:
        """The numbers in units of 2^``unit``: 0 or inf where they leave the range of floats."""
        shift = np.minimum(np.maximum(self.exponent - unit, -2000), 2000).astype(np.int32)
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(np.ldexp(self.mantissa, shift))

    def relative_to(self, anchor: int | None) -> Floats:
        """The numbers divided by the one at ``anchor``, or else by their sum."""
        unit = self.total() if anchor is None else self.at(anchor)
        with np.errstate(under="ignore"):
            return Wide(self.mantissa / unit.mantissa, self.exponent).floats(unit.exponent)
