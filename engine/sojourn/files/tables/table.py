"""The table within a sheet: its header, the units that the header gives, and its rows."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import shorten
from sojourn.files.options import either
from sojourn.files.spelling import from_literal
from sojourn.files.tables.grid import Row, Sheet
from sojourn.units import read_scale, read_unit

#: How many rows of titles and notes may stand above a header.
MOST_TITLE_ROWS = 100

_WITH_UNIT = re.compile(r"(.+?) ?(?:\((.*)\)|\[(.*)\]|, ?(.+)| (per .+))")
# "Rate x 1e-6", "rate/h" and "rate_per_year".
_UNIT_APPENDED = re.compile(
    r"((?:transition[ _])?(?:rate|prob\w*?)|after|sojourn)[ _]?(\W.*|(?<=[ _]).+)"
)
_UNIT_COLUMN = re.compile(
    r"(?:(time|rate|after|sojourn)_?)?units?(?:_of_(?:time|rate|measure\w*))?"
    r"|time_?base|uom|per|einheit|unités?|unidad|единиц[аы]"
)

_Found = TypeVar("_Found")


def heading(cell: Any) -> str:
    """A header in one spelling: ``Failure Rate`` is ``failure_rate``. Quotes keep it as it is."""
    text = "" if cell is None else str(cell)
    if isinstance(exact := from_literal(text), str) and exact != text:
        return exact
    return re.sub(r"(?<=\w)[ -](?=\w)", "_", " ".join(text.lower().split()).removesuffix(":"))


def _split_unit(cell: Any, known: Mapping[str, str]) -> tuple[str, str]:
    """The name of a column, and the unit after it if the name is a known one."""
    text = " ".join(str(cell).lower().replace("（", "(").replace("）", ")").split())
    if len(text) < 100 and (match := _WITH_UNIT.fullmatch(text)) and heading(match[1]) in known:
        return known[heading(match[1])], match[match.lastindex or 0].strip()
    name = heading(cell)
    return name if is_quoted(cell) else known.get(name, name), ""


def _appended_unit(cell: Any, known: Mapping[str, str]) -> tuple[str, str] | None:
    match = _UNIT_APPENDED.fullmatch(" ".join(str(cell).lower().split()))
    if match and heading(match[1]) in known and (read_unit(match[2]) or read_scale(match[2])):
        return known[heading(match[1])], match[2].strip()
    return None


def is_quoted(cell: Any) -> bool:
    return str(cell).startswith(("'", '"'))


@dataclass
class Table:
    sheet: Sheet
    header: Row
    #: The name of each column, by its position.
    names: dict[int, str]
    units: dict[str, str]
    body: list[Row]

    def problem(self, message: str, mend: str, line: int, column: str = "") -> Problem:
        return Problem(message, self.sheet.place(column), mend, line)

    def rows(self, problems: list[Problem]) -> Iterator[tuple[Row, dict[str, Any]]]:
        """Each row with its filled cells, apart from comments and repeated headers."""
        seen: set[str] = set()
        for name in self.names.values():
            if name in seen:
                message, mend = f"two columns are called {name!r}", "Keep one, or rename one."
                problems.append(self.problem(message, mend, self.header.line))
            seen.add(name)
        first = min(self.names)
        for row in self.body:
            if row.cells == self.header.cells or is_comment(row):
                continue
            cells = {}
            for column, cell in enumerate(row.cells):
                if cell is not None and column in self.names:
                    cells[self.names[column]] = cell
                elif cell is not None and column > first and re.match(r"[-−]?[0-9]", str(cell)):
                    message = f"{shorten(repr(cell))} stands in a column that has no header"
                    mend = "Give the column a name, or quote a value that has a comma in it."
                    problems.append(self.problem(message, mend, row.line))
            if cells:
                yield row, cells

    def unit_columns(self) -> dict[str, str | None]:
        """The columns that may give each row's unit, with the one column that they are for."""
        return {
            name: None if match[1] == "time" else match[1]
            for column, name in self.names.items()
            if (match := _UNIT_COLUMN.fullmatch(name)) and not is_quoted(self.header.cell(column))
        }

    def titles(self) -> list[Row]:
        """The rows above the header, and the comments at the foot."""
        foot = itertools.takewhile(is_comment, reversed(self.body[-MOST_TITLE_ROWS:]))
        above = (row for row in self.sheet.rows[:MOST_TITLE_ROWS] if row.line < self.header.line)
        return [*above, *foot]

    def texts(self, skipped: Collection[str]) -> Iterator[str]:
        """The texts in the columns that may hold numbers."""
        used = {column for column, name in self.names.items() if name not in skipped}
        for row in self.body:
            yield from (x for j, x in enumerate(row.cells) if j in used and isinstance(x, str))


def is_comment(row: Row) -> bool:
    """A row that starts with # and holds nothing but words. ``#1`` may be a state."""
    first, *rest = row.filled
    starts = isinstance(first, str) and first.startswith("# " if rest else "#")
    return starts and all(isinstance(x, str) and not re.match("[-+−.0-9]", x) for x in rest)


def find_table(
    sheet: Sheet, known: Mapping[str, str], fits: Callable[[Collection[str]], bool]
) -> Table | None:
    """The table under the first row whose names fit. ``known`` maps other words to the names."""
    for at, row in enumerate(sheet.rows[: MOST_TITLE_ROWS + 1]):
        cells = list(row.cells)
        if isinstance(cells[0], str):
            cells[0] = cells[0].removeprefix("#").strip() or None  # As numpy.savetxt writes it.
        found = {j: _split_unit(cell, known) for j, cell in enumerate(cells) if cell is not None}
        for column in found:
            split = _appended_unit(cells[column], known)
            if split and all(name != split[0] for name, _ in found.values()):
                found[column] = split
        names = {column: name for column, (name, _) in found.items()}
        # A word stands for a name only if no column has the name itself.
        own = {heading(cells[column]) for column in names}
        for column, name in names.items():
            if name in own and heading(cells[column]) in known:
                names[column] = heading(cells[column])
        if names and fits(names.values()):
            units = {name: unit for name, unit in found.values() if unit}
            return Table(sheet, row, names, units, sheet.rows[at + 1 :])
    return None


def choose_sheet(
    sheets: list[Sheet], find: Callable[[Sheet], _Found | None], name: str | None
) -> _Found | None:
    """What ``find`` finds on the sheet of this name, or else on the only one where it finds any."""
    if name is not None and any(sheet.in_workbook for sheet in sheets):
        named = [sheet for sheet in sheets if heading(sheet.name) == heading(name)]
        if not named:
            mend = suggest(name, [sheet.name for sheet in sheets])
            raise ModelError(Problem(f"there is no sheet {name!r}", mend=mend))
        return find(next((sheet for sheet in named if sheet.name == name), named[0]))
    found = [(sheet.name, table) for sheet in sheets if (table := find(sheet)) is not None]
    if len(found) > 1:
        names = ", ".join(repr(name) for name, _ in found)
        mend = f"Choose one with {either('sheet', found[0][0])}, for example."
        raise ModelError(Problem(f"several sheets hold such a table: {names}", mend=mend))
    return found[0][1] if found else None
