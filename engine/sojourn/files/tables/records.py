"""A table of records with known columns, such as a list of parts."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from sojourn import expressions
from sojourn.errors import ModelError, Problem, nearest
from sojourn.files.matrices.labels import is_total
from sojourn.files.numbers import Numbers
from sojourn.files.options import Options
from sojourn.files.tables.cells import Cells
from sojourn.files.tables.grid import Sheet
from sojourn.files.tables.table import Table, choose_sheet, find_table, heading
from sojourn.units import read_unit

_SCALED = re.compile(r"[0-9%‰]|cent|thousand|million|ppm|^k")
_TIMED = re.compile(r"(?:^|_)(?:rate|time|mtbf|mttf|mttr)(?:_|$)")


def read_records(
    readings: Iterable[list[Sheet]],
    columns: Sequence[str],
    text: Sequence[str],
    optional: Sequence[str],
    options: Options,
) -> list[dict[str, Any]]:
    known = {heading(name): name for name in columns}
    needed = [name for name in columns if name not in optional]

    def table_in(sheet: Sheet) -> Table | None:
        return find_table(sheet, known, lambda names: set(needed) <= set(names))

    likeliest: list[Sheet] = []
    for sheets in readings:
        likeliest = likeliest or sheets
        if table := choose_sheet(sheets, table_in, options.sheet):
            break
    else:
        raise ModelError(_missing(likeliest, known, needed))
    problems = _absent(table, columns, needed)
    problems += _unconverted(table, [name for name in columns if name not in text])
    cells = Cells(Numbers(options.decimal, table.sheet.decimal))
    cells.numbers.observe(table.texts({*text, *set(table.names.values()) - set(columns)}))

    records = []
    for (line, _), row in table.rows(problems):
        if any(is_total(row.get(name)) for name in text[:1] or columns[:1]):
            continue
        record = {}
        for name in columns:
            try:
                value = row.get(name)
                if value is not None:
                    value = _text(cells, value) if name in text else _number(cells, value)
                if value is not None:
                    record[name] = value
                elif name not in optional:
                    raise ModelError(
                        Problem("the cell is empty", mend="Fill it, or delete the row.")
                    )
            except ModelError as error:
                problems += [table.problem(p.message, p.mend, line, name) for p in error.problems]
        records.append(record)
    if not records:
        problems.append(table.problem("the table has no rows", "Add one.", table.header.line))
    if problems:
        raise ModelError(problems)
    return records


def _unconverted(table: Table, numeric: list[str]) -> list[Problem]:
    """Records have no unit of time to convert to, so their headers must agree on a plain one."""
    problems, common = [], None
    for name, text in table.units.items():
        message, mend = "", "Convert the values, and take the unit out of the header."
        if name in numeric and _TIMED.search(heading(name)):
            if (unit := read_unit(text)) is None or unit.scale != 1:
                message = f"the unit {text!r} is not a plain unit of time"
            elif (common := common or unit.time) != unit.time:
                message = f"its unit of time is {unit.time}, but elsewhere it is {common}"
        elif name in numeric and _SCALED.search(text):
            message = f"the unit {text!r} scales the values"
        if message:
            problems.append(table.problem(message, mend, table.header.line, name))
    return problems


def _text(cells: Cells, cell: Any) -> str:
    value = cells.text(cell)
    return (
        value
        if isinstance(value, str)
        else str(cell if isinstance(cell, str) else cells.name(cell))
    )


def _number(cells: Cells, cell: Any) -> int | float | None:
    value = cells.amount(cell) if isinstance(cell, str) else None
    value = cells.quantity(cell) if value is None else value
    if value is None:
        return None
    if isinstance(value, str):
        try:
            node = expressions.parse(value)
            value = expressions.evaluate(node, {}) if expressions.is_constant(node) else math.nan
        except ModelError:
            value = math.nan
    if not math.isfinite(value):
        message = f"{expressions.shorten(repr(cell))} is not a number"
        raise ModelError(Problem(message, mend="Give a finite number, with no unit."))
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else float(value)


def _missing(sheets: list[Sheet], known: dict[str, str], needed: list[str]) -> list[Problem]:
    """What the row that is most like the header lacks."""
    tables = [
        find_table(sheet, known, lambda names: not {*names}.isdisjoint(needed)) for sheet in sheets
    ]
    table = max(
        filter(None, tables), key=lambda x: len({*x.names.values()} & {*needed}), default=None
    )
    if table is None:
        return [Problem("no row is the header", mend=f"Name the columns: {', '.join(needed)}.")]
    return _absent(table, list(known.values()), needed)


def _absent(table: Table, columns: Sequence[str], needed: list[str]) -> list[Problem]:
    """The needed columns that are not there, and the optional ones that seem to be misspelt."""
    names, problems = set(table.names.values()), []
    for name in columns:
        near = nearest(name, names - set(columns), 0.6 if name in needed else 0.8)
        if name not in names and (near or name in needed):
            mend = f"Did you mean {name!r} for {near!r}?" if near else "Add it."
            problems.append(table.problem(f"there is no column {name!r}", mend, table.header.line))
    return problems
