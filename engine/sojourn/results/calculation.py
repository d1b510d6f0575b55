"""The results of calculations that are no graphs, such as a library's."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from sojourn.results.base import Result, Table, plain


@dataclasses.dataclass(frozen=True, repr=False)
class Calculation(Result):
    """A base for frozen dataclasses that print, export and can be studied like any result.

    Declare a subclass with ``@dataclass(frozen=True, repr=False)``. Its fields that hold numbers
    are the columns of a ``sweep``, and the names that a goal may use.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True, repr=False)
    ... class Wait(Calculation):
    ...     queue: float
    ...     repair: float
    >>> Wait(1.5, 4.0)
    figure  value
    ------  -----
    queue     1.5
    repair      4
    """

    def tables(self) -> Sequence[Sequence[Sequence[Any]]]:
        """The tables to show, each as rows of which the first holds the headings.

        By default there is one, of the fields and their values. The first is the one exported.
        """
        names = [field.name for field in dataclasses.fields(self)]
        return [[("figure", "value"), *((name, getattr(self, name)) for name in names)]]

    def to_dict(self) -> dict[str, Any]:
        """The fields in types that strict JSON can hold: infinity becomes None."""
        return dict(plain(dataclasses.asdict(self)))

    def _blocks(self) -> Sequence[Table]:
        return [Table(rows[0], rows[1:]) for rows in self.tables()]

    def _columns(self) -> dict[str, Any]:
        return self._blocks()[0].columns()
