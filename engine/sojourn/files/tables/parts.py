"""A table of parts, with a row for each component of a system."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any

from sojourn import expressions, quantities
from sojourn.composition import part
from sojourn.errors import ModelError, Problem, nearest
from sojourn.files.draft import Draft, name_some
from sojourn.files.matrices.labels import is_total
from sojourn.files.numbers import Numbers, scaled
from sojourn.files.options import Options
from sojourn.files.tables.cells import DASHES, Cells
from sojourn.files.tables.grid import Sheet
from sojourn.files.tables.table import Table, choose_sheet, find_table
from sojourn.units import read_scale, read_unit, time_name

_COLUMNS = {
    "name": "part component item tag equipment id",
    "life": "lifetime mtbf mttf",
    "rate": "failure_rate lambda λ",
    "repair": "repair_time mttr mdt",
    "repair_rate": "mu μ",
    "probability": "failure_probability unavailability",
    "copies": "quantity qty count",
    "crew": "team",
}
_KNOWN = {word: name for name, words in _COLUMNS.items() for word in (name, *words.split())}
#: The arguments of ``part`` that a column of rates stands for.
_RATES = {"rate": "life", "repair_rate": "repair"}
_NUMBERS = ("life", "repair", *_RATES, "probability", "copies")


def find_parts(readings: Iterable[list[Sheet]], options: Options) -> Table | None:
    def fits(names: Collection[str]) -> bool:
        fails = not {"life", "rate", "probability"}.isdisjoint(names)
        return "name" in names and fails and not {"from", "to", "source", "target"} & {*names}

    for sheets in readings:
        if table := choose_sheet(sheets, lambda x: find_table(x, _KNOWN, fits), options.sheet):
            return table
    return None


def add_parts(draft: Draft, table: Table, options: Options) -> None:
    """The components, and the copies and crews of which the draft does not know already."""
    reader = _Reader(table, options, str(draft.settings.get("time_unit") or ""))
    lines, copies, crews = dict[str, int](), dict[str, Any](), dict[str, int]()
    for (line, _), row in table.rows(reader.problems):
        if is_total(row.get("name")) or not (values := reader.values(row, line)):
            continue
        if (name := values.pop("name")) in lines:
            reader.note(
                f"{name!r} is on line {lines[name]} too", "Rename one, or use copies.", line
            )
        lines[name] = line
        copies |= {name: values.pop("copies")} if "copies" in values else {}
        crews |= {values["crew"]: 1} if "crew" in values else {}
        try:
            draft.components[name] = Draft().holding(part(**values), line)
        except ModelError as error:
            reader.problems += [
                table.problem(x.message, x.mend, line, x.place) for x in error.problems
            ]
    if not lines and not reader.problems:
        reader.note("the table has no rows", "Add one.", table.header.line)
    if reader.problems:
        raise ModelError(reader.problems)

    for key, found in (("copies", copies), ("crews", crews)):
        if isinstance(given := draft.composition.get(key, {}), dict):
            draft.composition[key] = found | given
            if key == "crews" and (new := [name for name in crews if name not in given]):
                mend = "A model file with components: FILE can say otherwise, under crews."
                draft.assume(f"There is taken to be one crew of {name_some(new)}. {mend}", True)
    draft.lines |= {("copies of", name): lines[name] for name in copies}
    if reader.time_unit and not draft.settings.get("time_unit"):
        draft.settings["time_unit"] = reader.time_unit
        if reader.has_bare_times:
            draft.assume(
                f"Times and rates with no unit are taken to be in {reader.time_unit}.", True
            )


class _Reader:
    def __init__(self, table: Table, options: Options, time_unit: str) -> None:
        self.table, self.problems = table, list[Problem]()
        self.cells = Cells(Numbers(options.decimal, table.sheet.decimal))
        self.cells.numbers.observe(table.texts(set(table.names.values()) - {*_NUMBERS}))
        headings = (read_unit(table.units.get(name, "")) for name in ("life", "repair", *_RATES))
        #: The model's, or else the first that the table names; and whether any time has none.
        self.time_unit = time_name(time_unit) or next((x.time for x in headings if x), "")
        self.has_bare_times = False
        for name in table.names.values():
            self._check_column(name)

    def note(self, message: str, mend: str, line: int, column: str = "") -> None:
        self.problems.append(self.table.problem(message, mend, line, column))

    def _check_column(self, name: str) -> None:
        """Any other column is a note, unless leaving it out would change the figures unseen."""
        line, present = self.table.header.line, self.table.names.values()
        absent = [word for word, meant in _KNOWN.items() if meant not in present and len(word) > 3]
        starts = (
            word for word in absent if name.startswith(f"{word}_") and _KNOWN[word] in _NUMBERS
        )
        if name in self.table.unit_columns():
            mend = (
                "Write a unit in its cell or in the header, as in life (d), and delete the column."
            )
            self.note(f"the column {name!r} is not read", mend, line)
        elif name not in _KNOWN and (near := nearest(name, absent, 0.8) or next(starts, None)):
            mend = f"Did you mean {near!r}? A unit goes in brackets, as in life (d)."
            self.note(f"the column {name!r} is not read", mend, line)

    def values(self, row: dict[str, Any], line: int) -> dict[str, Any]:
        """The name, the copies and the arguments of ``part``. Nothing if the row has a problem."""
        found, before = dict[str, Any](), len(self.problems)
        for column in (name for name in _COLUMNS if name in row and row[name] not in DASHES):
            try:
                if (key := _RATES.get(column, column)) in found:
                    raise ModelError(Problem(f"the row has a {key} too", mend="Keep one."))
                found[key] = self._value(column, row[column])
            except ModelError as error:
                for problem in error.problems:
                    self.note(problem.message, problem.mend, line, column)
        if len(self.problems) == before and "name" not in found:
            self.note("the cell is empty", "Fill it, or delete the row.", line, "name")
        elif len(self.problems) == before and ("life" in found) == ("probability" in found):
            self.note("it needs either a life or a probability", "Give one.", line)
        return found if len(self.problems) == before else {}

    def _value(self, column: str, cell: Any) -> Any:
        if column not in _NUMBERS:
            return str(cell if isinstance(cell, str) else self.cells.name(cell))
        value, heading = self.cells.quantity(cell), self.table.units.get(column)
        if column in ("probability", "copies"):
            is_plain = not isinstance(value, str) and not str(cell).endswith("%")
            scale = read_scale(heading) if heading and is_plain else None
            return scaled(value, scale) if scale else value
        if heading and not quantities.is_quantity(value):
            value = self._in_unit(value, heading, column in _RATES)
        tree = (
            expressions.parse_freely(value) if isinstance(value, str) else expressions.Number(value)
        )
        units = (
            read_unit(x.unit) for x in expressions.walk(tree) if isinstance(x, expressions.Quantity)
        )
        if unit := next(filter(None, units), None):
            self.time_unit = self.time_unit or unit.time
        elif quantities.is_quantity(value):
            self.time_unit = self.time_unit or "h"
        elif not heading:
            self.has_bare_times = True
        return f"exponential(rate={value})" if column in _RATES else value

    def _in_unit(self, value: Any, heading: str, is_rate: bool) -> Any:
        if (unit := read_unit(heading)) is None or (is_rate and not unit.is_rate):
            mend = "Use one such as h, days, 1/h or FIT, or take it out of the header."
            raise ModelError(Problem(f"the unit {heading!r} does not fit", mend=mend))
        if not isinstance(value, str):
            return f"{scaled(value, unit.scale)!r} {'per ' * unit.is_rate}{unit.time}"
        tree = expressions.parse_freely(value)
        if quantities.has_units(tree):
            return value
        if unit.scale != 1 or unit.is_rate != is_rate or self.time_unit != unit.time:
            message = f"{expressions.shorten(value)!r} cannot be converted from {heading}"
            raise ModelError(Problem(message, mend="Write the units in the cell, as in 30 d."))
        return value
