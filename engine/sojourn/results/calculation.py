"""The results of calculations that are no graphs, such as a library's."""

from __future__ import annotations

import copy
import dataclasses
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from sojourn.expressions import as_float, shorten
from sojourn.results.base import Frozen, Result, Table, plain
from sojourn.results.figures import format_cell


@dataclasses.dataclass(frozen=True, repr=False)
class Calculation(Result):
    """A base for frozen dataclasses that print, plot, export and can be studied like any result.

    Declare a subclass with ``@dataclass(frozen=True, repr=False)``. Its fields that hold numbers
    are the columns of a ``sweep``, and the names that a goal may use. Those whose names start with
    ``_`` are its own.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import sojourn as sj
    >>> @dataclass(frozen=True, repr=False)
    ... class Wait(sj.Calculation):
    ...     queue: float
    ...     repair: float
    >>> Wait(1.5, 4.0).with_inputs({"repairers": 2})
    figure  value
    ------  -----
    queue     1.5
    repair      4
    <BLANKLINE>
    Inputs: repairers=2
    """

    @property
    def inputs(self) -> Mapping[str, Any]:
        """The arguments that it was worked out from, as plain values, if they were given."""
        return Frozen(vars(self).get("_inputs", {}))

    def with_inputs(self, inputs: Mapping[str, Any]) -> Self:
        """A copy that prints with the arguments from which it was worked out.

        Parameters
        ----------
        inputs : mapping
            The arguments by name. Any that is None is left out.

        Returns
        -------
        Calculation
        """
        twin = copy.copy(self)
        vars(twin)["_inputs"] = plain_inputs(inputs)
        return twin

    def tables(self) -> Sequence[Sequence[Sequence[Any]]]:
        """The tables to show. By default there is one, of the fields and their values.

        Returns
        -------
        list of tables
            Each is a list of rows, with the headings first. The first table is the one exported.
        """
        names = [field.name for field in dataclasses.fields(self) if field.name[0] != "_"]
        return [[("figure", "value"), *((name, getattr(self, name)) for name in names)]]

    def chart(self) -> Sequence[Sequence[Any]]:
        """The table that ``plot`` draws, which by default is the first.

        Returns
        -------
        list of rows
        """
        return self.tables()[0]

    def plot(self, ax: Any = None) -> Any:
        """Draw its ``chart``: as curves over a first column of numbers, or else as bars.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig(path)`` writes the plot.
        """
        from sojourn.plotting import curves, ranked_bars

        (first, *names), *rows = self.chart()
        places, *columns = zip(*rows, strict=True)
        if all(as_float(place) is not None for place in places):
            return curves(places, dict(zip(names, columns, strict=True)), x_label=first, ax=ax)
        bars = [(k, x) for k, x in zip(places, columns[0], strict=True) if as_float(x) is not None]
        return ranked_bars(bars, names[0], f"{len(bars)} figures", "", ax)

    def to_dict(self) -> dict[str, Any]:
        """The fields in types that strict JSON can hold.

        Returns
        -------
        dict
            A number that is infinite or undefined is None.
        """
        return dict(plain({k: x for k, x in dataclasses.asdict(self).items() if k[0] != "_"}))

    def _blocks(self) -> Sequence[Table | str]:
        return [*(Table(rows[0], rows[1:]) for rows in self.tables()), inputs_text(self.inputs)]

    def _columns(self) -> dict[str, Any]:
        headings, *rows = self.tables()[0]
        return Table(headings, rows).columns()


def plain_inputs(inputs: Mapping[str, Any]) -> dict[str, Any]:
    return {name: plain(value) for name, value in inputs.items() if value is not None}


def inputs_text(inputs: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        if not isinstance(value, list):
            return shorten(format_cell(value), 50)
        if len(value) > 6 or np.ndim(np.array(value, object)) > 1 or dict in map(type, value):
            return f"({len(value):,} entries)"
        return f"[{', '.join(map(shown, value))}]"

    # A space that does not break keeps each value on the line of its name.
    pairs = (f"{name}={shown(value)}".replace(" ", "\xa0") for name, value in inputs.items())
    lines = textwrap.fill(
        f"Inputs: {', '.join(pairs)}", 100, subsequent_indent="  ", break_on_hyphens=False
    )
    return lines.replace("\xa0", " ") if inputs else ""
