"""Designs side by side."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, suggest
from sojourn.results.base import Frozen, Result, Table, column, json_keys, plain
from sojourn.results.figures import Figure

_ENDS = ("", " low", " high")
_MOST_PANELS = 6
#: A printed table with more designs has a row for each.
_MOST_ACROSS = 6


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result, Mapping[str, Mapping[Any, float]]):
    """What ``compare`` gives: a read-only mapping from each measure to its value by design.

    ``to_csv`` and ``to_pandas`` give a row for each design.

    Attributes
    ----------
    designs : tuple
        Their names, in order.
    seed : int or None
        That of a simulation.
    notes : tuple of str
        What to know before comparing the figures.

    Examples
    --------
    >>> import sojourn as sj
    >>> found = sj.compare({"cheap": sj.part(500, 5), "dear": sj.part(2000, 5)}, ["mttf"])
    >>> round(found["mttf"]["dear"])
    2000
    """

    #: By design and measure: the value and its two bounds.
    _ranges: Mapping[Hashable, Mapping[str, Floats]]
    seed: int | None
    notes: tuple[str, ...]

    @property
    def designs(self) -> tuple[Hashable, ...]:
        return tuple(self._ranges)

    @functools.cached_property
    def _measures(self) -> list[str]:
        return list(dict.fromkeys(name for own in self._ranges.values() for name in own))

    def _range(self, design: Hashable, measure: str) -> list[float]:
        own = self._ranges[design]
        return own[measure].tolist() if measure in own else [math.nan] * 3

    @functools.cached_property
    def _values(self) -> dict[str, Any]:
        ends = _ENDS[: 1 if self.seed is None else 3]
        return {
            name + end: Frozen({x: self._range(x, name)[k] for x in self.designs})  # type: ignore[misc]
            for name in self._measures
            for k, end in enumerate(ends)
        }

    def __getitem__(self, measure: str) -> Mapping[Any, float]:
        if measure not in self._values:
            raise KeyError(f"there is no measure {measure!r}. {suggest(measure, self)}")
        found: Mapping[Any, float] = self._values[measure]
        return found

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def _worth_plotting(self) -> list[str]:
        """Bars of an availability all look alike, where those of its complement do not."""
        shown = [x for x in self._measures if f"un{x}" not in self._measures]
        return sorted(shown, key=lambda x: len({*self[x].values()}) == 1)[:_MOST_PANELS]

    def plot(self, measure: str | None = None, *, ax: Any = None) -> Any:
        """A bar for each design, in a panel for each measure.

        Parameters
        ----------
        measure : str, optional
            The one to show. By default up to six.
        ax : matplotlib.axes.Axes, optional
            Where to draw one panel.

        Returns
        -------
        matplotlib.axes.Axes
            Those of the first panel. Their ``figure`` holds all.
        """
        from sojourn.plotting import design_bars

        if measure is not None and measure not in self._measures:
            mend = suggest(measure, self._measures)
            raise ModelError(Problem(f"unknown measure {measure!r}", mend=mend))
        names = [measure] if measure else self._worth_plotting()[: 1 if ax else None]
        rows = {name: [self._range(design, name) for design in self.designs] for name in names}
        return design_bars(self.designs, rows, self.seed is not None, ax)

    def to_dict(self) -> dict[str, Any]:
        keys = json_keys(self.designs)
        return dict(plain({k: dict(zip(keys, x.values(), strict=True)) for k, x in self.items()}))

    def _columns(self) -> Mapping[str, Any]:
        found = {name: column([*values.values()]) for name, values in self.items()}
        return {"design" + "_" * ("design" in found): column(json_keys(self.designs)), **found}

    def _cell(self, design: Hashable, heading: str) -> float | None:
        measure = heading if heading in self._measures else heading.rpartition(" ")[0]
        if measure not in self._ranges[design]:
            return None
        value, low, high = self._range(design, measure)
        is_exact = self.seed is None and math.isfinite(value)
        return Figure(value, max(value - low, high - value)) if is_exact else self[heading][design]

    def _table(self) -> Table:
        names = json_keys(self.designs)
        if len(names) > _MOST_ACROSS:
            rows = [(x, *(self._cell(x, name) for name in self)) for x in self.designs]
            return Table(["design", *self], rows)
        rows = [(name, *(self._cell(x, name) for x in self.designs)) for name in self]
        return Table(["measure", *names], rows)

    def _blocks(self) -> Sequence[Table | str]:
        simulated = [f"Simulated with seed {self.seed}, 95 % confidence."] * (self.seed is not None)
        return [self._table(), "\n".join([*self.notes, *simulated])]
