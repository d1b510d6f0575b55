"""The entries of a matrix as it was laid out, and what its surroundings say of them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.files.numbers import scaled
from sojourn.files.probabilities import UNKNOWN_DIGITS, Printed


@dataclass
class Caption:
    """What titles and labels say. An option overrules it, and so do sums that contradict it."""

    by: str | None = None
    #: The words that say so.
    words: str = ""
    #: Whether the words can mean nothing else.
    sure: bool = True
    values: str | None = None
    #: A factor on all entries, such as 1/100 for "%".
    scale: Fraction | None = None
    #: The unit, if the entries are rates.
    unit: str = ""


@dataclass(frozen=True)
class Matrix:
    """A square matrix, by its entries that are not zero."""

    states: list[Hashable]
    rows: Ints
    columns: Ints
    #: NaN for an expression that cannot be evaluated, which the model's checker then explains.
    numbers: Floats
    #: Each entry as a number or as an expression.
    written: list[Any]
    #: The entries that were shown with a percent sign.
    in_percent: Bools
    #: The line of each state that has a row, and the states that have a column.
    lines: dict[int, int | None]
    with_column: set[int]
    #: The states whose diagonal cell is empty, which is not the same as 0.
    no_diagonal: set[int] = field(default_factory=set)
    printed: Printed = UNKNOWN_DIGITS

    def sums(self) -> tuple[Floats, Floats, Floats]:
        """The diagonal, and the sums of the other entries by rows and by columns."""
        size, on = len(self.states), self.rows == self.columns
        finite = np.clip(np.nan_to_num(self.numbers), -1e300, 1e300)
        return (
            np.bincount(self.rows[on], finite[on], size).astype(float),
            np.bincount(self.rows[~on], finite[~on], size).astype(float),
            np.bincount(self.columns[~on], finite[~on], size).astype(float),
        )

    def transposed(self) -> Matrix:
        order = np.lexsort((self.rows, self.columns))
        return replace(
            self.taking(order),
            rows=self.columns[order],
            columns=self.rows[order],
            lines={state: self.lines.get(state) for state in self.with_column},
            with_column=set(self.lines),
        )

    def times(self, factor: Fraction) -> Matrix:
        """A percent sign has scaled its entry already."""
        pairs = zip(self.written, self.in_percent.tolist(), strict=True)
        return replace(
            self,
            written=[value if signed else scaled(value, factor) for value, signed in pairs],
            numbers=np.where(self.in_percent, self.numbers, self.numbers * float(factor)),
            printed=self.printed if self.in_percent.any() else self.printed.times(factor),
        )

    def without(self, state: int) -> Matrix:
        """The matrix less a row and a column, which were no state's."""

        def after(k: Any) -> Any:
            return k - (k > state)

        rest = self.taking(np.flatnonzero((self.rows != state) & (self.columns != state)))
        return replace(
            rest,
            states=self.states[:state] + self.states[state + 1 :],
            rows=after(rest.rows),
            columns=after(rest.columns),
            lines={after(k): line for k, line in self.lines.items() if k != state},
            with_column=set(map(after, self.with_column - {state})),
            no_diagonal=set(map(after, self.no_diagonal - {state})),
        )

    def taking(self, entries: Ints) -> Matrix:
        return replace(
            self,
            rows=self.rows[entries],
            columns=self.columns[entries],
            numbers=self.numbers[entries],
            written=[self.written[k] for k in entries.tolist()],
            in_percent=self.in_percent[entries],
        )
