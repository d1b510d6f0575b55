"""A table of parts, with a row for each component of a system."""

from __future__ import annotations

import re
from typing import Any

from sojourn import expressions, quantities
from sojourn.composition import part
from sojourn.errors import ModelError, Problem, name_some
from sojourn.files.draft import Draft
from sojourn.files.matrices.labels import is_total
from sojourn.files.numbers import Numbers, scaled
from sojourn.files.options import Options
from sojourn.files.tables.cells import DASHES, Cells
from sojourn.files.tables.grid import Row
from sojourn.files.tables.part_columns import COLUMNS, NUMBERS, RATES, doubts_of, unread
from sojourn.files.tables.table import Table
from sojourn.units import read_scale, read_unit, time_name

_SUMMARY = re.compile(r"\b(?:(?:sub)?totals?|average)\b", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([0-9][0-9.,'’ ]*?) ?((?![eE][-+0-9])[^\W\d].*)")


def add_parts(draft: Draft, table: Table, options: Options) -> None:
    """The components, and the copies and crews of which the draft does not know already."""
    if problems := list(doubts_of(table)):
        raise ModelError(problems)
    reader = _Reader(table, options, str(draft.settings.get("time_unit") or ""))
    lines, copies, crews = dict[str, int](), dict[str, Any](), dict[str, int]()
    for row, cells in table.rows(reader.problems):
        if is_total(name := cells.get("name")) or _SUMMARY.search(str(name)):
            could_be_a_part = not {"life", "rate", "probability"}.isdisjoint(cells)
            draft.assume(f"The row {name!r} is taken for a summary: left out.", could_be_a_part)
        elif values := reader.values(row, cells):
            if (name := values.pop("name")) in lines:
                message = f"{name!r} is on line {lines[name]} too"
                reader.note(Problem(message, mend="Rename one, or use copies."), row.line)
            lines[name] = row.line
            copies |= {name: values.pop("copies")} if "copies" in values else {}
            crews |= {values["crew"]: 1} if "crew" in values else {}
            try:
                draft.components[name] = Draft().holding(part(**values), row.line)
            except ModelError as error:
                reader.note(error.problems[0], row.line, error.problems[0].place)
    if not lines and not reader.problems:
        reader.note(Problem("the table has no rows", mend="Add one."), table.header.line)
    if reader.problems:
        raise ModelError(reader.problems)

    for key, found in (("copies", copies), ("crews", crews)):
        if isinstance(given := draft.composition.get(key, {}), dict):
            draft.composition[key] = found | given
            if key == "crews" and (new := [name for name in crews if name not in given]):
                mend = "It serves the rows in order, and leaves a job for an earlier one. A model"
                mend += " file with components: FILE can say otherwise, under crews."
                draft.assume(f"There is taken to be one crew of {name_some(new)}. {mend}", True)
    draft.lines |= {("copies of", name): lines[name] for name in copies}
    if notes := unread(table):
        draft.assume(
            f"Columns that are taken for notes: {name_some([*notes])}.", any(notes.values())
        )
    if reader.named:
        draft.settings["time_unit"] = unit = draft.settings.get("time_unit") or reader.time_unit
        if reader.has_bare_times:
            draft.assume(f"Times and rates with no unit are taken to be in {unit}.", True)


def _split(cell: Any) -> tuple[Any, str | None]:
    """A number with a unit, as the two."""
    match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return (match[1], match[2]) if match and read_unit(match[2]) else (cell, None)


class _Reader:
    def __init__(self, table: Table, options: Options, time_unit: str) -> None:
        self.table, self.problems = table, list[Problem]()
        self.cells = Cells(Numbers(options.decimal, table.sheet.decimal))
        texts = table.texts(set(table.names.values()) - {*NUMBERS})
        self.cells.numbers.observe(_split(text)[0] for text in texts)
        headings = (read_unit(table.units.get(name, "")) for name in ("life", "repair", *RATES))
        #: The units that the table names, in turn; and whether any time has none.
        self.named, self.has_bare_times = [unit.time for unit in headings if unit], False
        self._given = time_name(time_unit)

    @property
    def time_unit(self) -> str:
        return self._given or self.named[0]

    def note(self, problem: Problem, line: int, column: str = "") -> None:
        self.problems.append(self.table.problem(problem.message, problem.mend, line, column))

    def values(self, row: Row, cells: dict[str, Any]) -> dict[str, Any]:
        """The name, the copies and the arguments of ``part``. Nothing if the row has a problem."""
        found, before = dict[str, Any](), len(self.problems)
        shares = {
            name for j, name in self.table.names.items() if self.table.sheet.in_percent(row, j)
        }
        for column in (name for name in COLUMNS if name in cells and cells[name] not in DASHES):
            try:
                key = RATES.get(column, column)
                if rival := next(
                    filter(found.__contains__, [key, *["life"] * (key == "probability")]), None
                ):
                    raise ModelError(Problem(f"the row has a {rival} too", mend="Keep one."))
                found[key] = self._value(column, cells[column], column in shares)
            except ModelError as error:
                self.note(error.problems[0], row.line, column)
        if len(self.problems) == before and "name" not in found:
            self.note(
                Problem("the cell is empty", mend="Fill it, or delete the row."), row.line, "name"
            )
        elif len(self.problems) == before and not {"life", "probability"} & found.keys():
            self.note(Problem("it needs a life or a probability", mend="Give one."), row.line)
        return found if len(self.problems) == before else {}

    def _value(self, column: str, cell: Any, in_percent: bool) -> Any:
        if column not in NUMBERS:
            return str(cell if isinstance(cell, str) else self.cells.name(cell))
        heading = self.table.units.get(column)
        if column in ("probability", "copies"):
            value, scale = self.cells.quantity(cell), read_scale(heading or "")
            if column == "probability" and heading not in (None, "-") and not scale:
                raise _unfit(heading, "Give a plain chance, or one in %.")
            return scaled(value, scale) if scale and not in_percent else value
        if in_percent and heading and "%" in heading:
            raise ModelError(Problem("the cell and its header both have a %", mend="Keep one."))
        cell, own = _split(cell)
        value = self.cells.quantity(cell)
        if (unit := own or heading) and not quantities.is_quantity(value):
            value = self._in_unit(value, unit, column in RATES)
        tree = (
            expressions.parse_freely(value) if isinstance(value, str) else expressions.Number(value)
        )
        stated = (x.unit for x in expressions.walk(tree) if isinstance(x, expressions.Quantity))
        if known := next(filter(None, map(read_unit, stated)), None):
            self.named.append(known.time)
        elif quantities.is_quantity(value):
            self.named.append("h")
        elif not heading:
            self.has_bare_times = True
        return f"exponential(rate={value})" if column in RATES else value

    def _in_unit(self, value: Any, heading: str, is_rate: bool) -> Any:
        if (unit := read_unit(heading)) is None or (is_rate and not unit.is_rate):
            raise _unfit(heading, "Use one such as h, days, 1/h or FIT.")
        if not isinstance(value, str):
            return f"{scaled(value, unit.scale)!r} {'per ' * unit.is_rate}{unit.time}"
        is_plain = unit.scale == 1 and unit.is_rate == is_rate and self.time_unit == unit.time
        if not is_plain and not quantities.has_units(expressions.parse_freely(value)):
            message = f"{expressions.shorten(value)!r} cannot be converted from {heading}"
            raise ModelError(Problem(message, mend="Write the units in the cell, as in 30 d."))
        return value


def _unfit(unit: str | None, mend: str) -> ModelError:
    return ModelError(Problem(f"the unit {unit!r} does not fit", mend=mend))
