"""The results of calculations: frozen dataclasses that print as tables."""

import dataclasses
import html
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

#: Rows of cells, of which the first holds the headings.
Rows: TypeAlias = Sequence[Sequence[Any]]


@dataclasses.dataclass(frozen=True, repr=False)
class Figures:
    """By default, one table of the fields and their values."""

    def _tables(self) -> list[Rows]:
        names = [field.name for field in dataclasses.fields(self)]
        return [[("figure", "value"), *((name, getattr(self, name)) for name in names)]]

    def to_dict(self) -> dict[str, Any]:
        """The fields in types that strict JSON can hold: infinity becomes None."""
        return {name: _for_json(value) for name, value in dataclasses.asdict(self).items()}

    def __repr__(self) -> str:
        return "\n\n".join("\n".join(_lines(rows)) for rows in self._tables())

    def _repr_html_(self) -> str:
        return "".join(f"<table>{''.join(_html_rows(rows))}</table>" for rows in self._tables())


def _for_json(value: Any) -> Any:
    match value:
        case np.ndarray():
            return _for_json(value.tolist())
        case list() | tuple():
            return [_for_json(entry) for entry in value]
        case dict():
            return {name: _for_json(entry) for name, entry in value.items()}
        case float() if math.isinf(value):
            return None
    return value


def _shown(cell: Any) -> str:
    return cell if isinstance(cell, str) else f"{cell:.7g}"


def _lines(rows: Rows) -> Iterator[str]:
    widths = [max(len(_shown(cell)) for cell in column) for column in zip(*rows, strict=True)]
    sides = ["<" if isinstance(cell, str) else ">" for cell in rows[-1]]
    for row in (rows[0], ["-" * width for width in widths], *rows[1:]):
        cells = zip(row, sides, widths, strict=True)
        yield "  ".join(f"{_shown(cell):{side}{width}}" for cell, side, width in cells).rstrip()


def _html_rows(rows: Rows) -> Iterator[str]:
    for number, row in enumerate(rows):
        tag = "td" if number else "th"
        yield f"<tr>{''.join(f'<{tag}>{html.escape(_shown(cell))}</{tag}>' for cell in row)}</tr>"
