"""A table of measures over a grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, KeysView, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, suggest
from sojourn.results.base import Frozen, Result, Table, column, plain, read_only, spread_rows
from sojourn.results.figures import Figure, format_cell

_MOST_CURVES = 8
#: A printed table that would be wider goes on in another below it.
_WIDEST = 100
_ENDS = ("", " low", " high")


class _Ranges(Mapping[str, Floats]):
    """By measure, the rows of its values and their two bounds. Some are solved for on first use."""

    def __init__(
        self,
        names: Sequence[str],
        known: Mapping[str, Floats],
        later: Callable[[], Mapping[str, Floats]] | None,
    ) -> None:
        self._names, self._known, self._later = names, dict(known), later

    def __getitem__(self, name: str) -> Floats:
        if name not in self._known and name in self._names and self._later is not None:
            self._known = {**self._later(), **self._known}
        return self._known[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Result):
    """What ``sweep`` gives: read-only columns by name, with a row for each point.

    The last name of a grid changes fastest. The column ``error`` is empty where a point was solved,
    and otherwise says why it was not.

    Attributes
    ----------
    grid : mapping
        The values of each name that was varied.
    seed : int or None
        That of a simulation.

    Examples
    --------
    >>> import sojourn as sj
    >>> table = sj.sweep(lambda mttr: sj.part(90, mttr), {"mttr": [10, 30]})
    >>> table["availability"].round(6)
    array([0.9 , 0.75])
    """

    grid: Mapping[str, tuple[Any, ...]]
    seed: int | None
    _points: Mapping[str, Any]
    _ranges: Mapping[str, Floats]
    _errors: Any
    _asked: tuple[str, ...]

    @classmethod
    def of(
        cls,
        grid: Mapping[str, Sequence[Any]],
        points: Mapping[str, Sequence[Any]],
        ranges: Mapping[str, Floats],
        errors: Sequence[str],
        asked: tuple[str, ...],
        headings: Sequence[str] = (),
        later: Callable[[], Mapping[str, Floats]] | None = None,
        seed: int | None = None,
    ) -> Sweep:
        """``later`` gives those of the ``headings`` that are not among the ``ranges``."""
        names = [name for name in headings or ranges if name not in grid]
        return cls(
            Frozen({name: tuple(values) for name, values in grid.items()}),
            seed,
            {name: column(values) for name, values in points.items()},
            _Ranges(names, ranges, later),
            column(errors),
            tuple(name for name in asked if name not in grid),
        )

    @property
    def _places(self) -> dict[str, tuple[str, int]]:
        """By heading, its measure and its row."""
        ends = _ENDS[: 1 if self.seed is None else 3]
        return {name + end: (name, k) for name in self._ranges for k, end in enumerate(ends)}

    def keys(self) -> KeysView[str]:
        """The names of the columns.

        Returns
        -------
        KeysView of str
        """
        names, last = dict.fromkeys([*self.grid, *self._places]), "error"
        while last in names:
            last += "_"
        return (names | {last: None}).keys()

    def __getitem__(self, name: str) -> Any:
        if name in self._points:
            return self._points[name]
        if place := self._places.get(name):
            values = self._ranges[place[0]][place[1]]
            return read_only(np.where(self._errors == "", values, np.nan))
        if name not in self.keys():
            raise KeyError(f"there is no column {name!r}. {suggest(name, self)}")
        return self._errors

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        """The number of rows."""
        return len(self._errors)

    def _columns(self) -> Mapping[str, Any]:
        return {name: self[name] for name in self}

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(self._columns()))

    def plot(self, measure: str | None = None, *, kind: str = "auto", ax: Any = None) -> Any:
        """Draw one measure against the names that were varied.

        Parameters
        ----------
        measure : str, optional
            By default the first that was asked for, or else the first that varies.
        kind : {"auto", "curves", "heat map"}
            A heat map needs two names. By default, separate designs are drawn as bars.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig(path)`` writes the plot.
        """
        from sojourn.plotting.charts import MOST_BARS, are_names, curves, grouped_bars, heat_map

        varying = (name for name in self._ranges if len(np.unique(self[name])) > 1)
        measure = measure or next(itertools.chain(self._asked, varying, self._ranges))
        if measure not in self._places:
            mend = suggest(measure, self._ranges)
            raise ModelError(Problem(f"unknown measure {measure!r}", mend=mend))
        x, others, x_values, order = self._arranged()
        rows = self[measure][order]
        if kind == "auto" and len(others) == 1 and len(rows) > _MOST_CURVES:
            kind = "heat map"
        if kind == "heat map" and len(others) == 1:
            (y,) = others
            return heat_map(
                x_values, self.grid[y], rows, x_label=x, y_label=y, label=measure, ax=ax
            )
        if kind not in ("auto", "curves") or len(rows) > 4 * _MOST_CURVES:
            mend = f'Ask for up to {4 * _MOST_CURVES} "curves", or a "heat map" over two names.'
            raise ModelError(Problem(f"this sweep cannot be drawn as {kind!r}", mend=mend))
        labels = [self._point(row[0], others) or measure for row in order]
        ends = [f"{measure} {side}" for side in ("low", "high")]
        bounds = [self[end][order] for end in ends if end in self._places]
        if kind == "auto" and are_names(x_values) and rows.size <= MOST_BARS:
            names = [f"{x} = {value}" if x in self.grid else value for value in x_values]
            return grouped_bars(names, dict(zip(labels, rows, strict=True)), bounds, measure, ax)
        ax = curves(
            x_values, dict(zip(labels, rows, strict=True)), x_label=x, y_label=measure, ax=ax
        )
        if x not in self.grid:  # Rows of points have no order, and so no line between them.
            ax.lines[-1].set(linestyle="", marker="o", markersize=6)
            ax.margins(x=0.5 / len(self))
            if bounds:
                ax.vlines(range(len(self)), *(self[end] for end in ends))
        elif bounds:
            for line, low, high in zip(ax.lines[-len(rows) :], *bounds, strict=False):
                ax.fill_between(
                    line.get_xdata(), low, high, color=line.get_color(), alpha=0.2, lw=0
                )
        return ax

    def _arranged(self) -> tuple[str, list[str], Sequence[Any], Any]:
        """The name along x, those that tell curves apart, x's values, and each curve's rows."""
        sizes, every = [*map(len, self.grid.values())], np.arange(len(self))
        if math.prod(sizes) != len(self):
            varied = [name for name, values in self.grid.items() if len({*map(str, values)}) > 1]
            if len(varied) == 1:
                return varied[0], [], self.grid[varied[0]], every[None]
            return "point", [], [self._point(row, varied) for row in every.tolist()], every[None]
        names = sorted(self.grid, key=lambda name: -len(self.grid[name]))
        x, *others = [name for name in names if len(self.grid[name]) > 1] or names[:1]
        order = every.reshape(sizes).transpose([[*self.grid].index(n) for n in [*names[1:], x]])
        return x, others, self.grid[x], order.reshape(-1, len(self.grid[x]))

    def _point(self, row: int, names: Iterable[str]) -> str:
        return ", ".join(f"{name} = {format_cell(self[name][row])}" for name in names)

    def _cell(self, heading: str, row: int) -> Any:
        if heading in self._points:
            return self._points[heading][row]
        if self._errors[row]:
            return "failed"
        name, end = self._places[heading]
        value, low, high = found = self._ranges[name][:, row].tolist()
        if self.seed is not None or not math.isfinite(value):
            return found[end]
        return Figure(value, max(value - low, high - value))

    def _blocks(self) -> Sequence[Table | str]:
        rows, note = spread_rows(len(self))
        failed = np.flatnonzero(self._errors != "").tolist()

        def table(measures: list[str]) -> Table:
            names = [*self.grid, *(k for k, (name, _) in self._places.items() if name in measures)]
            return Table(names, [[self._cell(name, row) for name in names] for row in rows])

        groups: list[list[str]] = [[]]
        for name in self._asked or self._ranges:
            if (
                groups[-1]
                and max(map(len, table([*groups[-1], name]).text().split("\n"))) > _WIDEST
            ):
                groups.append([])
            groups[-1].append(name)
        lines = [f"Failed at {self._point(i, self.grid)}: {self._errors[i]}" for i in failed[:5]]
        lines += [f"And at {len(failed) - 5:,} more points."] * (len(failed) > 5)
        lines += [f"Simulated with seed {self.seed}, 95 % confidence."] * (self.seed is not None)
        return [*map(table, groups), note, "\n".join(lines)]
