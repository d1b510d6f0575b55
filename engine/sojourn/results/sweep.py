"""A table of measures over a grid."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator, KeysView, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, suggest
from sojourn.results.base import Frozen, Result, Table, format_cell, plain, read_only, spread_rows
from sojourn.results.columns import to_csv

_MOST_CURVES = 8
#: A printed table that would be wider goes on in another below it.
_WIDEST = 100


def _column(values: Sequence[Any]) -> Any:
    """Numbers as an array of numbers, and anything else as it was given."""
    if all(issubclass(kind, int | float | np.number) for kind in set(map(type, values))):
        return read_only(np.array(values))
    return read_only(np.fromiter(values, object, len(values)))


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Result):
    """Read-only columns by name, with a row for each point. The grid's last name changes fastest.

    The column ``error`` is empty where a point was solved, and otherwise says why it was not.
    """

    #: The values of each name that was varied.
    grid: Mapping[str, tuple[Any, ...]]
    _columns: Mapping[str, Any]
    _asked: tuple[str, ...]

    @classmethod
    def of(
        cls,
        grid: Mapping[str, Sequence[Any]],
        points: Mapping[str, Sequence[Any]],
        measures: Mapping[str, Floats],
        errors: Sequence[str],
        asked: tuple[str, ...],
    ) -> Sweep:
        columns = {name: _column(values) for name, values in points.items()}
        columns |= {name: read_only(values) for name, values in measures.items()}
        heading = "error"
        while heading in columns:
            heading += "_"
        columns[heading] = _column(errors)
        return cls(Frozen({name: tuple(values) for name, values in grid.items()}), columns, asked)

    def __getitem__(self, name: str) -> Any:
        if name not in self._columns:
            raise KeyError(f"there is no column {name!r}. {suggest(name, self._columns)}")
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def keys(self) -> KeysView[str]:
        return self._columns.keys()

    def __len__(self) -> int:
        """The number of rows."""
        return len(self._errors)

    @property
    def _errors(self) -> Any:
        return list(self._columns.values())[-1]

    @property
    def _measures(self) -> list[str]:
        return list(self._columns)[len(self.grid) : -1]

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(self._columns))

    def to_pandas(self) -> Any:
        """The table as a ``pandas.DataFrame``."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        return pandas.DataFrame(dict(self._columns))

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The table as CSV text with every digit, which is also written to ``path`` if given."""
        return to_csv(self._columns, path)

    def plot(self, measure: str | None = None, *, kind: str = "auto", ax: Any = None) -> Any:
        """One measure on matplotlib axes, as ``"curves"`` or, over two names, a ``"heat map"``.

        By default it is the first one asked for, or else the first that varies.
        """
        from sojourn.plotting import curves, heat_map

        varying = (name for name in self._measures if len(np.unique(self[name])) > 1)
        measure = measure or next(itertools.chain(self._asked, varying, self._measures))
        if measure not in self._measures:
            raise ModelError(
                Problem(f"unknown measure {measure!r}", mend=suggest(measure, self._measures))
            )
        names = sorted(self.grid, key=lambda name: -len(self.grid[name]))
        cube = self[measure].reshape([len(values) for values in self.grid.values()])
        x, *others = [name for name in names if len(self.grid[name]) > 1] or names[:1]
        rows = cube.transpose([list(self.grid).index(name) for name in [*names[1:], x]])
        rows = rows.reshape(-1, len(self.grid[x]))
        if kind == "auto":
            kind = "heat map" if len(others) == 1 and len(rows) > _MOST_CURVES else "curves"
        if kind == "heat map" and len(others) == 1:
            (y,) = others
            return heat_map(
                self.grid[x], self.grid[y], rows, x_label=x, y_label=y, label=measure, ax=ax
            )
        if kind != "curves" or len(rows) > 4 * _MOST_CURVES:
            mend = f'Ask for up to {4 * _MOST_CURVES} "curves", or a "heat map" over two names.'
            raise ModelError(Problem(f"this sweep cannot be drawn as {kind!r}", mend=mend))
        labels = [
            ", ".join(f"{k} = {format_cell(v)}" for k, v in zip(others, values, strict=True))
            for values in itertools.product(*(self.grid[name] for name in others))
        ]
        series = {label or measure: row for label, row in zip(labels, rows, strict=True)}
        return curves(self.grid[x], series, x_label=x, y_label=measure, ax=ax)

    def _blocks(self) -> Sequence[Table | str]:
        rows, note = spread_rows(len(self))
        failed = np.flatnonzero(self._errors != "").tolist()

        def cell(name: str, row: int) -> Any:
            return "failed" if self._errors[row] and name not in self.grid else self[name][row]

        def reason(row: int) -> str:
            point = ", ".join(f"{name} = {format_cell(self[name][row])}" for name in self.grid)
            return f"Failed at {point}: {self._errors[row]}"

        def table(measures: list[str]) -> Table:
            names = [*self.grid, *measures]
            return Table(names, [[cell(name, row) for name in names] for row in rows])

        groups: list[list[str]] = [[]]
        for name in self._asked or self._measures:
            if (
                groups[-1]
                and max(map(len, table([*groups[-1], name]).text().split("\n"))) > _WIDEST
            ):
                groups.append([])
            groups[-1].append(name)
        more = [f"And at {len(failed) - 5:,} more points."] * (len(failed) > 5)
        return [*map(table, groups), note, "\n".join([*map(reason, failed[:5]), *more])]
