"""From a matrix in a sheet to its entries."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.errors import ModelError
from sojourn.files.draft import Draft
from sojourn.files.matrices.direction import role_of
from sojourn.files.matrices.labels import Labels, is_summary, is_total, match_labels, outline
from sojourn.files.matrices.matrix import Matrix
from sojourn.files.matrices.transitions import add_matrix
from sojourn.files.options import RATES
from sojourn.files.probabilities import printed_digits
from sojourn.files.tables.captions import read_caption
from sojourn.files.tables.cells import DASHES, MISSING, Cells
from sojourn.files.tables.conversion import Conversion, split_unit
from sojourn.files.tables.grid import Row, Unreadable
from sojourn.files.tables.square import Square, label_in


def read_square(
    square: Square, cells: Cells, conversion: Conversion, values: str | None, by: str | None
) -> None:
    draft = conversion.draft
    rows, columns = _rows(square, draft), _columns(square)
    names = list(columns.values())
    side = square.side
    sides = names[: len(rows)] if side is None else [label_in(row.cell(side)) for row in rows]
    has_corner = bool(square.header and square.header.cell(square.side or 0) is not None)
    has_corner &= side is not None and square.is_aligned
    labels = match_labels(sides, names, [row.line for row in rows], draft, has_corner=has_corner)
    for sentence, doubtful in square.assumptions:
        draft.assume(sentence, doubtful)
    caption = read_caption(square, rows, draft)
    if labels.by:
        caption.by, caption.words, caption.sure = labels.by, str(sides[0]), True
    matrix = _matrix(square, rows, list(columns), labels, cells, draft)
    if add_matrix(draft, matrix, caption, values, by) == RATES:
        line = square.header.line if square.header else rows[0].line
        for _, _, data, _ in draft.transitions:
            conversion.note(data, "rate", caption.unit, line, square.sheet.place())


def _rows(square: Square, draft: Draft) -> list[Row]:
    """The rows of the matrix, without notes, and without a table that stands below it."""
    if square.side is None:
        rows, rest = square.body[: len(square.columns)], square.body[len(square.columns) :]
        _pass_over(rest, False, draft)
        return rows
    states = {outline(name) for name in square.columns.values() if not is_summary(name)}
    rows, seen, spaced = [], set[str](), False
    for at, row in enumerate(square.body):
        cell = row.cell(square.side)
        name = label_in(cell)
        known = name is not None and outline(name) in states
        is_note = len(row.filled) == 1 or (role_of(cell) and not _values(row, square))
        if is_note and not known and name not in square.columns.values():
            continue
        if name is None and is_total(row.filled[0]):
            continue
        apart = bool(rows) and row.line > square.body[at - 1].line + 1
        again = all(label_in(row.cell(j)) == label for j, label in square.columns.items())
        done = states <= seen or (len(rows) >= len(states) and not known)
        if rows and ((again and not known) or (apart and (done or not (known or spaced)))):
            rest = square.body[at:]
            sides = {outline(label_in(each.cell(square.side))) for each in rest}
            _pass_over(rest, not sides.isdisjoint(states), draft)
            break
        if isinstance(cell, Unreadable):
            draft.problem(cell.message, cell.mend, row.line, square.sheet.place())
        elif name is None:
            mend = "Name it, or leave an empty row above it."
            draft.problem("the row names no state", mend, row.line, square.sheet.place())
        rows.append(row)
        seen.add(outline(name))
        spaced |= apart
    if not rows:
        mend, line = "Add a row for each state.", square.body[0].line
        draft.problem("the matrix has no rows", mend, line, square.sheet.place())
    draft.raise_problems()
    return rows


def _values(row: Row, square: Square) -> list[Any]:
    return [cell for j in square.columns if (cell := row.cell(j)) is not None]


def _pass_over(rest: list[Row], doubtful: bool, draft: Draft) -> None:
    if tabular := [row for row in rest if len(row.filled) > 1]:
        draft.assume(f"What stands from line {tabular[0].line} on was passed over.", doubtful)


def _columns(square: Square) -> dict[int, Hashable]:
    """The columns of the matrix, without a table that stands beside it after an empty column."""
    if square.side is None:
        return square.columns
    sides = {outline(label_in(row.cell(square.side))) for row in square.body}
    columns: dict[int, Hashable] = {}
    for j, name in square.columns.items():
        is_new = outline(name) in sides and name not in columns.values()
        if columns and j - 1 not in columns and not is_new:
            break
        columns[j] = name
    return columns


def _matrix(
    square: Square, rows: list[Row], columns: list[int], labels: Labels, cells: Cells, draft: Draft
) -> Matrix:
    states = list(labels.states)
    of_column = {j: k for j, k in zip(columns, labels.of_column, strict=True) if k is not None}
    of_row = sorted((k, row) for k, row in zip(labels.of_row, rows, strict=True) if k is not None)
    # Numbers next to the last column are its rows' sums, or the sign of a stray delimiter.
    beyond = max(columns) + 1
    if any(not isinstance(row.cell(beyond), Unreadable | bool | None) for _, row in of_row):
        of_column[beyond] = len(states)
        states.append(None)
    places, written, in_percent, texts, with_diagonal = [], [], [], set(), set()
    for i, row in of_row:
        for column, j in of_column.items():
            if (cell := row.cell(column)) is None or cell in DASHES:
                continue
            if isinstance(cell, str) and cell.lower() in MISSING:
                if i != j:
                    draft.assume(f"{cell} in the matrix was read as zero.", doubtful=True)
                continue
            with_diagonal.update([i] if i == j else [])
            try:
                if value := cells.quantity(cell):
                    places.append((i, j))
                    written.append(value)
                    in_percent.append(square.sheet.in_percent(row, column))
                    texts.add(cell if isinstance(cell, str) else "")
            except ModelError as error:
                draft.note(error, row.line, square.sheet.place(str(states[j] or "")))
    draft.raise_problems()
    at = np.array(places, dtype=np.intp).reshape(-1, 2)
    return Matrix(
        states,
        at[:, 0],
        at[:, 1],
        np.array(_evaluated(written, draft.settings), dtype=float),
        np.array(written, dtype=object),
        np.array(in_percent, dtype=bool),
        lines={i: row.line for i, row in of_row},
        with_column=set(of_column.values()),
        no_diagonal={i for i, _ in of_row} - with_diagonal,
        printed=printed_digits(texts),
    )


def _evaluated(written: list[Any], settings: Mapping[str, Any]) -> list[float]:
    """NaN for what cannot be evaluated, which the model's checker then explains."""
    parameters: dict[str, float] = {}

    def evaluate(value: Any) -> float:
        try:
            if not isinstance(value, str):
                return float(value)
            if own := split_unit(value, parameters):
                return own[0] * own[1].factor(str(settings.get("time_unit") or "h"))
            return float(expressions.evaluate(expressions.parse(value), parameters))
        except (ModelError, KeyError, TypeError):
            return np.nan

    for name, value in settings.get("parameters", {}).items():
        parameters[name] = evaluate(value)
    return [evaluate(value) for value in written]
