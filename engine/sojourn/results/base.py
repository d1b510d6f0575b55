"""What every result shares: read-only values by state, tables, and strict JSON."""

from __future__ import annotations

import html
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Hashable, ItemsView, Iterable, Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from sojourn.model.compiled import Model, States
from sojourn.results.columns import to_csv
from sojourn.results.figures import format_cell

T = TypeVar("T")

#: The most rows that a printed table shows.
MOST_ROWS = 30


def read_only(array: Any) -> Any:
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


def column(values: Sequence[Any]) -> Any:
    """Numbers as an array of numbers, and anything else as it was given."""
    if all(issubclass(kind, int | float | np.number) for kind in set(map(type, values))):
        return read_only(np.array(values))
    return read_only(np.fromiter(values, object, len(values)))


class Frozen(Mapping[str, T], Generic[T]):
    """A read-only mapping that, unlike a mapping proxy, can be pickled."""

    def __init__(self, values: Mapping[str, T]) -> None:
        self._values = dict(values)

    def __getitem__(self, name: str) -> T:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


class ByState(Mapping[Hashable, Any]):
    """An array whose first axis is the states, read by the user's own names for them."""

    def __init__(self, states: States, array: Any) -> None:
        self._states = states
        self._array = read_only(array)

    @property
    def array(self) -> Any:
        """The values in the order of the graph's states."""
        return self._array

    def __getitem__(self, state: Hashable) -> Any:
        value = self._array[self._states.position(state)]
        return value if value.ndim else float(value)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._states)

    def __len__(self) -> int:
        return len(self._states)

    def _in_order(self) -> Iterator[Any]:
        rows: Iterable[Any] = self._array.tolist() if self._array.ndim == 1 else self._array
        return iter(rows)

    def values(self) -> ValuesView[Any]:
        return _Values(self)

    def items(self) -> ItemsView[Hashable, Any]:
        return _Items(self)

    def __repr__(self) -> str:
        shown = [self._states[i] for i in range(min(len(self), MOST_ROWS))]
        more = f", ... {len(self) - len(shown):,} more" if len(self) > len(shown) else ""
        return "{" + ", ".join(f"{state!r}: {self[state]!r}" for state in shown) + more + "}"


class _Values(ValuesView[Any]):
    _mapping: ByState

    def __iter__(self) -> Iterator[Any]:
        return self._mapping._in_order()


class _Items(ItemsView[Hashable, Any]):
    _mapping: ByState

    def __iter__(self) -> Iterator[tuple[Hashable, Any]]:
        return zip(self._mapping, self._mapping._in_order(), strict=True)


def json_keys(states: Sequence[Hashable]) -> list[str]:
    """A distinct text for each state: ``1`` and ``"1"`` must not share a key."""
    keys = [str(state) for state in states]
    if len(set(keys)) < len(keys):
        taken = {state for state in states if isinstance(state, str)}
        for i, state in enumerate(states):
            if not isinstance(state, str):
                while keys[i] in taken:
                    keys[i] += f" ({type(state).__name__})"
                taken.add(keys[i])
    return keys


def plain(value: Any) -> Any:
    """A value as strict JSON can hold it. An infinite or undefined number becomes None."""
    if isinstance(value, ByState):
        return dict(zip(json_keys(list(value)), plain(value.array), strict=True))
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind == "f" and np.isfinite(value).all()
        return value.tolist() if finite else plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


@dataclass(frozen=True)
class Table:
    """Rows of text and numbers. Text is set to the left, and numbers to the right."""

    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    def _cells(self) -> tuple[list[list[str]], list[bool]]:
        cells = [list(self.headers), *([format_cell(value) for value in row] for row in self.rows)]
        columns = range(len(self.headers))
        numeric = [
            any(isinstance(row[i], int | float | np.number) for row in self.rows) for i in columns
        ]
        return cells, numeric

    def columns(self) -> dict[str, Any]:
        return {name: column([row[i] for row in self.rows]) for i, name in enumerate(self.headers)}

    def text(self) -> str:
        cells, numeric = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = [
            "  ".join(
                cell.rjust(width) if right else cell.ljust(width)
                for cell, width, right in zip(row, widths, numeric, strict=True)
            ).rstrip()
            for row in cells
        ]
        return "\n".join(lines + ([self.note] if self.note else []))

    def html(self) -> str:
        cells, numeric = self._cells()

        def row(tag: str, values: list[str]) -> str:
            sides = ("right" if right else "left" for right in numeric)
            parts = (
                f'<{tag} style="text-align:{side}">{html.escape(value)}</{tag}>'
                for value, side in zip(values, sides, strict=True)
            )
            return f"<tr>{''.join(parts)}</tr>"

        body = "".join(row("td", values) for values in cells[1:])
        note = f"<p>{html.escape(self.note)}</p>" if self.note else ""
        return f"<table><thead>{row('th', cells[0])}</thead><tbody>{body}</tbody></table>{note}"


def spread_rows(count: int, most: int = MOST_ROWS) -> tuple[list[int], str]:
    """Evenly spread row numbers for a table of ``count`` rows, and a note if some are left out."""
    if count <= most:
        return list(range(count)), ""
    return np.linspace(0, count - 1, most).round().astype(
        int
    ).tolist(), f"{most} of {count:,} rows."


def likeliest(probabilities: Any, most: int = MOST_ROWS) -> tuple[list[int], str]:
    """The positions of the most probable states, in order, and a note if some are left out."""
    if len(probabilities) <= most:
        return list(range(len(probabilities))), ""
    rows = np.sort(np.argsort(-probabilities, kind="stable")[:most]).tolist()
    return rows, f"The {most} most probable of {len(probabilities):,} states."


class Result(ABC):
    """Subclasses are frozen dataclasses with ``repr=False``."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The result in plain types that strict JSON can hold.

        Returns
        -------
        dict
            A number that is infinite or undefined is None.
        """

    @abstractmethod
    def _blocks(self) -> Sequence[Table | str]:
        """The tables and lines of text to show."""

    @abstractmethod
    def _columns(self) -> Mapping[str, Any]:
        """The main table, whole, as arrays by heading."""

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The main table as CSV, with every digit.

        Parameters
        ----------
        path : str or path-like, optional
            A file to write it to.

        Returns
        -------
        str
            The text.

        Raises
        ------
        ModelError
            If the file cannot be written.
        """
        return to_csv(self._columns(), path)

    def to_pandas(self) -> Any:
        """The main table as a data frame.

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        return pandas.DataFrame(dict(self._columns()))

    def __repr__(self) -> str:
        blocks = (block for block in self._blocks() if block)
        return "\n\n".join(b.text() if isinstance(b, Table) else b for b in blocks)

    def _repr_html_(self) -> str:
        blocks = (block for block in self._blocks() if block)
        return "".join(
            b.html() if isinstance(b, Table) else f"<p>{html.escape(b)}</p>" for b in blocks
        )


class OfModel(Result):
    """A result of one model, at one set of parameter values."""

    _model: Model
    if TYPE_CHECKING:

        @property
        def method(self) -> str: ...
        @property
        def error(self) -> float: ...

    @property
    def name(self) -> str:
        """The model's name, or nothing."""
        return self._model.structure.name

    @property
    def time_unit(self) -> str:
        """The unit of all its times and rates, or nothing if the model names none."""
        return self._model.structure.time_unit

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value that each parameter had."""
        return Frozen(self._model.parameters)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the figures rest on: how a matrix was read, or which time was approximated."""
        return self._model.structure.assumptions

    @property
    def _rewards(self) -> list[str]:
        return [name for name in self._model.rewards if name != "up"]

    def _state_column(self) -> Any:
        return column(json_keys(self._model.structure.states))

    def _with_unit(self, heading: str, prefix: str = "") -> str:
        return f"{heading} ({prefix}{self.time_unit})" if self.time_unit else heading

    def _header(self) -> dict[str, Any]:
        return {"name": self.name, "time_unit": self.time_unit, "parameters": self.parameters}

    def _footer(self) -> dict[str, Any]:
        said = {"assumptions": self.assumptions} if self.assumptions else {}
        return {"method": self.method, "error": self.error, **said}

    def _closing(self, kind: str = "Relative") -> str:
        """The last lines of a printed result."""
        accuracy = f"Method: {self.method}. {kind} error: about {self.error:.0e}."
        return "\n".join([*self.assumptions, accuracy])
