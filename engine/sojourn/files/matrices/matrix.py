"""The entries of a matrix as it was laid out, and what its surroundings say of them."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sojourn.arrays import Bools, Floats, Ints
from sojourn.files.numbers import scaled
from sojourn.files.probabilities import UNKNOWN_DIGITS, Printed
from sojourn.solvers.matrices import sum_by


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


class NoLines(Mapping[int, None]):
    """The ``lines`` of an array: each of so many states has a row, and none has a line."""

    def __init__(self, size: int) -> None:
        self._states = range(size)

    def __getitem__(self, state: int) -> None:
        if not 0 <= state < len(self):
            raise KeyError(state)

    def __iter__(self) -> Iterator[int]:
        return iter(self._states)

    def __len__(self) -> int:
        return len(self._states)


@dataclass(frozen=True)
class Matrix:
    """A square matrix, by its entries that are not zero."""

    states: Sequence[Hashable]
    rows: Ints
    columns: Ints
    #: NaN for an expression that cannot be evaluated, which the model's checker then explains.
    numbers: Floats
    #: Each entry as a number or as an expression: objects, or just the ``numbers``.
    written: NDArray[Any]
    #: The entries that were shown with a percent sign.
    in_percent: Bools
    #: The line of each state that has a row, and the states that have a column.
    lines: Mapping[int, int | None]
    with_column: Collection[int]
    #: The states whose diagonal cell is empty, which is not the same as 0.
    no_diagonal: set[int] = field(default_factory=set)
    printed: Printed = UNKNOWN_DIGITS

    @cached_property
    def sums(self) -> tuple[Floats, Floats, Floats]:
        """The diagonal, and the sums of the other entries by rows and by columns."""
        size, on = len(self.states), self.rows == self.columns
        finite = np.clip(self.numbers, -1e300, 1e300)
        finite[np.isnan(finite)] = 0
        diagonal, finite[on] = sum_by(self.rows[on], finite[on], size), 0
        return diagonal, sum_by(self.rows, finite, size), sum_by(self.columns, finite, size)

    def transposed(self) -> Matrix:
        order = np.lexsort((self.rows, self.columns))
        turned = replace(self.taking(order), rows=self.columns[order], columns=self.rows[order])
        if isinstance(self.lines, NoLines):
            return turned
        lines = {state: self.lines.get(state) for state in self.with_column}
        return replace(turned, lines=lines, with_column=set(self.lines))

    def times(self, factor: Fraction) -> Matrix:
        """A percent sign has scaled its entry already."""
        pairs = zip(self.written.tolist(), self.in_percent.tolist(), strict=True)
        return replace(
            self,
            written=np.array([x if signed else scaled(x, factor) for x, signed in pairs], object),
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
            states=[*self.states[:state], *self.states[state + 1 :]],
            rows=after(rest.rows),
            columns=after(rest.columns),
            lines={after(k): line for k, line in self.lines.items() if k != state},
            with_column=set(map(after, {*self.with_column} - {state})),
            no_diagonal=set(map(after, self.no_diagonal - {state})),
        )

    def taking(self, entries: Ints | Bools) -> Matrix:
        numbers = self.numbers[entries]
        return replace(
            self,
            rows=self.rows[entries],
            columns=self.columns[entries],
            numbers=numbers,
            written=numbers if self.written is self.numbers else self.written[entries],
            in_percent=self.in_percent[entries],
        )
