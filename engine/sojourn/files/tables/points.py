"""The points of a study: a header of parameters' names, and then a row for each point."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.files.numbers import Numbers, scaled
from sojourn.files.options import Options
from sojourn.files.tables.cells import Cells
from sojourn.files.tables.grid import Row, Sheet
from sojourn.files.tables.table import MOST_TITLE_ROWS, Table, choose_sheet, is_comment
from sojourn.units import read_scale, read_unit

_NAME_AND_UNIT = re.compile(r"(?:# ?)?([^\W\d][\w.]*):? ?(?:[(\[](.+)[)\]])?")


def read_points(readings: Iterable[list[Sheet]], options: Options) -> list[dict[str, Any]]:
    """Each cell as a number or as text. A header's unit joins its cells, as in ``30 d``."""
    refusal = None
    for sheets in readings:
        if table := choose_sheet(sheets, _table_in, options.sheet):
            try:
                return _points(table, options)
            except ModelError as error:  # Another delimiter may fit.
                refusal = refusal or error
    mend = "Write the parameters' names in one row, and the values of each point below."
    raise refusal or ModelError(Problem("no row is a header of names", mend=mend))


def _table_in(sheet: Sheet) -> Table | None:
    """Under the first row of names that is as wide as the next one, or else under the first."""
    rows, tables = sheet.rows, []
    for at, row in enumerate(rows[: MOST_TITLE_ROWS + 1]):
        # numpy.savetxt writes its header as a comment.
        cells = row.cells[0][1:].split() if is_comment(row) and not row.cells[1:] else row.cells
        filled = {j: str(cell) for j, cell in enumerate(cells) if cell is not None}
        heads = {j: m for j, text in filled.items() if (m := _NAME_AND_UNIT.fullmatch(text))}
        if heads and len(heads) == len(filled):
            names = {column: head[1] for column, head in heads.items()}
            units = {head[1]: head[2] for head in heads.values() if head[2]}
            body = [each for each in rows[at + 1 :] if not is_comment(each)]
            tables.append(Table(sheet, row, names, units, body))
            if body and len(body[0].cells) <= len(cells) and not _is_remark(row, body[0]):
                return tables[-1]
    return tables[0] if tables else None


def _is_remark(row: Row, below: Row) -> bool:
    return is_comment(row) and all(_NAME_AND_UNIT.fullmatch(str(cell)) for cell in below.filled)


def _points(table: Table, options: Options) -> list[dict[str, Any]]:
    cells = Cells(Numbers(options.decimal, table.sheet.decimal))
    cells.numbers.observe(table.texts(()))
    problems: list[Problem] = []
    points = []
    for (line, _), row in table.rows(problems):
        point = {}
        for name in table.names.values():
            try:
                point[name] = _value(cells, row.get(name), table.units.get(name))
            except ModelError as error:
                problems += [table.problem(p.message, p.mend, line, name) for p in error.problems]
        points.append(point)
    if not points:
        problems.append(table.problem("it holds no points", "Add a row.", table.header.line))
    if problems:
        raise ModelError(problems)
    return points


def _value(cells: Cells, cell: Any, unit: str | None) -> Any:
    is_word = isinstance(cell, bool) or str(cell).lower() in ("true", "false", "none")
    value = cell if is_word or cell is None else cells.quantity(cell)
    if value is None:
        raise ModelError(Problem("the cell is empty", mend="Fill it, or delete the row."))
    if unit is None:
        return value
    if isinstance(value, str | bool):
        raise ModelError(Problem(f"{value!r} is no plain number", mend=f"Give it in {unit}."))
    if known := read_unit(unit):
        return f"{scaled(value, known.scale)!r} {'per ' * known.is_rate}{known.time}"
    if scale := read_scale(unit):
        return scaled(value, scale)
    mend = "Use one such as h, days, 1/h or FIT, or take it out of the header."
    raise ModelError(Problem(f"the unit {unit!r} is not known", mend=mend))
