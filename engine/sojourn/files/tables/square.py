"""A square matrix in a sheet, with the states as its headers."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.errors import ModelError, Problem, suggest
from sojourn.files.draft import Draft
from sojourn.files.matrix import add_matrix
from sojourn.files.numbers import Numbers
from sojourn.files.tables.cells import Cells, read_cell_name
from sojourn.files.tables.grid import Row, Sheet, Unreadable
from sojourn.files.tables.table import MOST_TITLE_ROWS, heading, is_comment, is_total


@dataclass
class Square:
    sheet: Sheet
    header: Row
    #: The state of each column of values.
    states: dict[int, Hashable]
    #: The column that names each row's state. Without one, rows follow the order of the columns.
    side: int | None
    body: list[Row]

    def texts(self) -> list[str]:
        return [x for row in self.body for j in self.states if isinstance(x := row.cell(j), str)]


def _name(cell: Any) -> Hashable:
    try:
        return None if cell is None else read_cell_name(cell)
    except ModelError:
        return None


def _key(name: Hashable) -> Hashable:
    return name.casefold() if isinstance(name, str) else name


def find_square(sheet: Sheet) -> Square | None:
    rows = [row for row in sheet.rows if not is_comment(row)]
    for at, header in enumerate(rows[:MOST_TITLE_ROWS]):
        states = {j: _name(cell) for j, cell in enumerate(header.cells) if cell is not None}
        body = rows[at + 1 :]
        if len(states) < 2 or len(body) < 2:
            continue
        first = min(states)
        # R leaves the corner out, so that each name stands one column to the left.
        shifted = {j + 1: state for j, state in states.items()}
        cornered = {j: state for j, state in states.items() if j > first}
        keys = {_key(state) for state in states.values()}
        longer = max(len(row.cells) for row in body) > len(header.cells)
        layouts = [(first - 1, states), (first, cornered), (first + 1, cornered)]
        for side, columns in [(first, shifted)] * longer + layouts:
            sides = {_key(_name(row.cell(side))) for row in body[: len(keys) + 1]} - {None}
            names = {_key(state) for state in columns.values()}
            numbered = not any(isinstance(key, str) for key in names)
            least = len(names) if numbered or columns is shifted else max(len(names) / 2, 1)
            if side >= 0 and side not in columns and len(names) > 1 and len(sides & names) >= least:
                return Square(sheet, header, columns, side, body)
        if len(body) == len(states) and not longer and _is_bare(states, body):
            return Square(sheet, header, states, None, body)
    return None


def _is_bare(states: dict[int, Hashable], body: list[Row]) -> bool:
    """Whether only numbers stand under the names, so that no column names the rows."""
    numbers = Numbers(None)
    try:
        texts = (cell for row in body for cell in row.cells if isinstance(cell, str))
        plain = all(not isinstance(numbers.quantity(text), str) or text == "-" for text in texts)
    except ModelError:
        plain = True
    return plain and not any(isinstance(state, float) for state in states.values())


def read_square(square: Square, cells: Cells, kind: str | None, draft: Draft) -> None:
    place, header = square.sheet.place(), square.header
    if square.side is not None and heading(header.cell(square.side)).startswith(("to\\", "to/")):
        mend = "Transpose it, so that a row is a source."
        raise ModelError(Problem("the matrix has its targets in rows", place, mend, header.line))
    rows = _rows_by_state(square, draft)
    if doubtful := [state for state in rows if is_total(state)]:
        mend = "Delete the totals, or rename the state."
        draft.problem(f"{doubtful[0]!r} may be a state or a sum", mend, header.line, place)
    columns = {j: state for j, state in square.states.items() if not is_total(state)}
    states = list(columns.values())
    for state in states:
        if state not in rows:
            mend = "Add its row, even if that holds no values."
            draft.problem(f"the state {state!r} has no row", mend, header.line, place)
    if len(set(states)) < len(states):
        draft.problem("two columns have the same state", "Rename one.", header.line, place)
    draft.raise_problems()

    position = {column: k for k, column in enumerate(columns)}
    places, written = [], []
    for i, row in enumerate(rows[state] for state in states):
        for column, cell in enumerate(row.cells):
            try:
                if column in position and cell is not None and (value := cells.quantity(cell)):
                    places.append((i, position[column]))
                    written.append(value)
                elif cell is not None and column > max(square.states):
                    mend = "Give the column a state, or quote a value that has a comma in it."
                    raise ModelError(Problem("the row has more values than states", mend=mend))
            except ModelError as error:
                draft.note(error, row.line, square.sheet.place(str(columns.get(column, ""))))
    draft.raise_problems()
    parameters = _parameters(draft.settings.get("parameters", {}))
    numbers = np.array([_evaluate(value, parameters) for value in written], dtype=float)
    at = np.array(places, dtype=np.intp).reshape(-1, 2)
    lines = [rows[state].line for state in states]
    add_matrix(draft, states, at[:, 0], at[:, 1], numbers, written, kind, lines)


def _rows_by_state(square: Square, draft: Draft) -> dict[Hashable, Row]:
    if square.side is None:
        return dict(zip(square.states.values(), square.body, strict=True))
    states = set(square.states.values())
    folded = {_key(state): state for state in states}
    rows: dict[Hashable, Row] = {}
    for row in square.body:
        cell = row.cell(square.side)
        name = _name(cell)
        state = name if name in states else folded.get(_key(name))
        if state is None and (is_total(name) or len(row.filled) == 1):
            continue
        if isinstance(cell, Unreadable):
            message, mend = cell.message, cell.mend
        elif name is None:
            message, mend = "the row names no state", "Name it, or delete it."
        elif state is None:
            mend = suggest(name, states) if len(draft.problems) < 20 else ""
            message = f"the row {name!r} has no column"
        elif rows.setdefault(state, row) is not row:
            message, mend = f"the state {state!r} has two rows", "Keep one."
        else:
            continue
        draft.problem(message, mend, row.line, square.sheet.place())
    return rows


def _parameters(declared: Mapping[str, Any]) -> dict[str, float]:
    values: dict[str, float] = {}
    for name, value in declared.items():
        values[name] = _evaluate(value, values)
    return values


def _evaluate(value: Any, parameters: Mapping[str, float]) -> float:
    """NaN for what cannot be evaluated, which the model's checker then explains."""
    try:
        if isinstance(value, str):
            value = expressions.evaluate(expressions.parse(value), parameters)
        return float(value)
    except (ModelError, KeyError, TypeError):
        return np.nan
