"""A sheet of cells, whichever file it came from."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"))
_SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no usable value. It is a problem only where it is used."""

    message: str
    mend: str
    #: The date, the time of day or the length of time that a workbook's cell holds.
    moment: Any = None


class Row(NamedTuple):
    line: int
    #: Text, numbers, bools and ``Unreadable`` cells, with None for an empty one.
    cells: list[Any]

    def cell(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell is not None]


@dataclass
class Sheet:
    """Rows that are not empty. A CSV file has one sheet with no name, or one for each section."""

    name: str = ""
    rows: list[Row] = field(default_factory=list)
    #: The decimal mark to assume when no number shows it.
    decimal: str | None = "."
    in_workbook: bool = False
    #: The line and the column of each number that a workbook shows as a percentage.
    percentages: set[tuple[int, int]] = field(default_factory=set)
    #: The texts that the formats of a workbook's cells show beside their numbers.
    shown: set[str] = field(default_factory=set)

    def add(self, line: int, cells: list[Any]) -> None:
        cells = [(clean(cell) or None) if isinstance(cell, str) else cell for cell in cells]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            self.rows.append(Row(line, cells))

    def in_percent(self, row: Row, column: int) -> bool:
        cell = row.cell(column)
        if isinstance(cell, str):
            return cell.endswith(("%", "％"))
        return (row.line, column) in self.percentages

    def place(self, column: str = "") -> str:
        sheet = f"sheet {self.name!r}" if self.in_workbook else ""
        return ", ".join(filter(None, [sheet, column and f"column {column!r}"]))


def clean(text: str) -> str:
    """Text without the differences that cannot be seen."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _SPACES.sub(" ", text.translate(_INVISIBLE)))
    return text.strip()
