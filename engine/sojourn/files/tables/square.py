"""Where a matrix stands in a sheet, and which cells are its labels."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sojourn.errors import ModelError, Problem
from sojourn.expressions import shorten
from sojourn.files.matrices.guesses import has_whole_rows
from sojourn.files.matrices.labels import are_numbered, is_summary, outline
from sojourn.files.numbers import Numbers
from sojourn.files.spelling import read_name
from sojourn.files.tables.cells import DASHES, MISSING, read_cell_name
from sojourn.files.tables.grid import Row, Sheet
from sojourn.files.tables.table import MOST_TITLE_ROWS, is_comment

#: Whether the labels at the side belong with those on top.
_Fit = Callable[[list[Hashable], list[Hashable]], bool]
# A comment may have as many words as the matrix has columns, and yet name no states.
_TITLE = re.compile(r"\b(?:matrix|transitions?|rates?|probabilit\w+|generator|model|chain)\b", re.I)


@dataclass
class Square:
    sheet: Sheet
    header: Row | None
    #: The label of each column of values.
    columns: dict[int, Hashable]
    #: The column that labels the rows. Without one, rows follow the order of the columns.
    side: int | None
    #: The rows from the first of the matrix on. Other things may follow it.
    body: list[Row]
    #: What was taken for granted of the layout, and whether that is doubtful.
    assumptions: list[tuple[str, bool]] = field(default_factory=list)

    @property
    def is_aligned(self) -> bool:
        """Whether each name stands over its own column, which it does not in R's tables."""
        return self.header is not None and max(self.columns) < len(self.header.cells)

    def texts(self) -> list[str]:
        return [x for row in self.body for j in self.columns if isinstance(x := row.cell(j), str)]


def label_in(cell: Any) -> Hashable:
    try:
        return None if cell is None else read_cell_name(cell)
    except ModelError:
        return None


def find_square(sheet: Sheet) -> Square | None:
    """A matrix with the same names on top and at the side, or with names on top alone."""
    return next(_with_header(sheet, _share_names), None)


def guess_square(sheet: Sheet) -> Square | None:
    """A matrix whose labels a program has changed, has made up, has left out, or has put last."""
    found = (_with_labels_last(sheet), _with_header(sheet, _may_match), _without_header(sheet))
    return next(itertools.chain(*found), None)


def why_no_square(sheet: Sheet) -> Problem | None:
    """What keeps a sheet that holds mostly numbers from being a matrix."""
    rows = [row for row in sheet.rows[: 10 * MOST_TITLE_ROWS] if len(row.filled) > 1]
    cells = [(row, cell) for row in rows[:MOST_TITLE_ROWS] for cell in row.filled[:100]]
    texts = [(row, cell) for row, cell in cells if not _is_numbers([cell])]
    if len(rows) < 2 or len(texts) > 1:
        return None
    if texts:
        [(row, cell)] = texts
        message = f"{shorten(repr(cell))} stands in a matrix of numbers"
        return Problem(message, sheet.place(), "Give a finite number.", row.line)
    count, width = sum(len(row.filled) > 1 for row in sheet.rows), len(rows[0].cells)
    mend = "Give a square matrix, or a list with a header such as from, to and rate."
    message = f"the file has no table of transitions: it has {count:,} rows of {width:,} numbers"
    return Problem(message, sheet.place(), mend)


def _share_names(side: list[Hashable], top: list[Hashable]) -> bool:
    sides, names = ({x.casefold() if isinstance(x, str) else x for x in xs} for xs in (side, top))
    numbered = not any(isinstance(name, str) for name in names)
    return len(sides & names) >= (len(names) if numbered else max(len(names) / 2, 1))


def _may_match(side: list[Hashable], top: list[Hashable]) -> bool:
    top = [name for name in top if not is_summary(name)]
    first = side[: len(top)]
    if any(isinstance(name, float) for name in top) or len(top) < 2:
        return False
    if len(first) == len(top) and None not in first and (are_numbered(first) or are_numbered(top)):
        return not any(isinstance(name, float) for name in first)
    sides = {outline(name) for name in side if name is not None}
    return 2 * len(sides & set(map(outline, top))) >= max(min(len(sides), len(top)), 1)


def _with_header(sheet: Sheet, fit: _Fit) -> Iterator[Square]:
    rows = [row for row in sheet.rows if not is_comment(row)]
    for at, header in enumerate(rows[: MOST_TITLE_ROWS + 1]):
        names = {j: label_in(cell) for j, cell in enumerate(header.cells) if cell is not None}
        if len(names) < 2 or not (body := rows[at + 1 :]):
            continue
        first = min(names)
        if str(names[first]).startswith("# "):  # As numpy.savetxt writes it.
            names[first] = read_name(str(names[first])[2:])
        if at and _is_numbers(header.cells[first:]) and _continues(rows[at - 1], header):
            continue
        sample = body[: len(names) + 2]
        longer = max(len(row.cells) for row in sample) > len(header.cells)
        for side, columns in _layouts(names, longer):
            labels = [label_in(row.cell(side)) for row in sample]
            top = list(columns.values())
            if len(set(top)) < 2 or not fit(labels, top) or _is_list([header, *sample], side):
                continue
            square = Square(sheet, header, columns, side, body)
            if side != first or first + 1 not in columns or len(columns) < len(names):
                named = any(map(_is_name, set(top) & set(labels)))
                if named or _number(header.cell(side)) is None or _has_numbered_corner(square):
                    yield square
            elif {*map(outline, top)} <= {*map(outline, labels)} or fit is _may_match:
                yield square
        block = _block(body, 0, len(names))
        fits = len(block) == len(names) and all(len(x.cells) <= len(header.cells) for x in block)
        if any(isinstance(name, float) for name in names.values()):
            continue
        # Numbers beside numbered columns are the rows' labels, though they are other numbers.
        beside = first and all(isinstance(name, int) for name in names.values())
        if fits and not (beside and fit is _share_names and block[0].cell(first - 1) is not None):
            yield Square(sheet, header, names, None, body)
        elif fit is _may_match and not first and _lacks_last_row(block, len(names), header):
            yield Square(sheet, header, names, None, block)


def _layouts(names: dict[int, Hashable], longer: bool) -> Iterator[tuple[int, dict[int, Hashable]]]:
    """Each column that may label the rows, with the columns of values that then follow."""
    first = min(names)
    if longer:  # R leaves the corner out, so that each name stands one column to the left.
        yield first, {j + 1: name for j, name in names.items()}
    for side in range(max(first - 1, 0), first + 2):
        yield side, {j: name for j, name in names.items() if j > side}


def _lacks_last_row(block: list[Row], size: int, header: Row | None = None) -> bool:
    """Whether all states have a whole row but the last, whose row is often left out."""
    if len(block) != size - 1 or any(len(row.cells) != size for row in block):
        return False
    # A row of numbers is the first of a square matrix, unless it counts the columns.
    if header and _is_numbers(header.cells) and (size < 3 or not are_numbered(header.cells)):
        return False
    values = [[_number(cell) or 0 for cell in row.cells] for row in block]
    return has_whole_rows(np.array(values, dtype=float))


def _is_list(rows: list[Row], side: int) -> bool:
    """Whether the rows are those of a list of transitions with no header: a,b,1 and b,a,2."""
    sources, targets = ({row.cell(j) for row in rows} for j in (side, side + 1))
    named = all(isinstance(cell, str) and _number(cell) is None for cell in sources | targets)
    return named and len(sources & targets) > 1


def _is_numbered_list(block: list[Row]) -> bool:
    """Whether three rows such as 0,1,0.002 are transitions with no header, and so no matrix."""
    if [len(row.cells) for row in block] != [3, 3, 3]:
        return False
    values = np.array([[_number(cell) or 0 for cell in row.cells] for row in block], dtype=float)
    ends, last = values[:, :2], values[:, 2]
    numbered = ((ends >= 0) & (ends % 1 == 0)).all() and (ends[:, 0] != ends[:, 1]).all()
    return bool(numbered and (last > 0).all() and (last % 1).any() and not has_whole_rows(values))


def _is_name(label: Hashable) -> bool:
    """Whether a label cannot be a value. 01 is a pattern of bits, but 1.0e+00 is a number."""
    if isinstance(label, str):
        return _number(label) is None or bool(re.match("0[0-9]", label))
    return isinstance(label, tuple)


def _continues(above: Row, row: Row) -> bool:
    """Whether a row of numbers is the next of a block, and so no header."""
    return above.line + 1 == row.line and len(above.cells) > 1 and _is_numbers(above.cells)


def _has_numbered_corner(square: Square) -> bool:
    """Whether the first row and column of a block of numbers are labels, with a filler between."""
    labels, size = list(square.columns.values()), len(square.columns)
    block = _block(square.body, 0, size + 1)
    side = [label_in(row.cell(square.side or 0)) for row in block]
    if not len(side) == len(set(side)) == size or set(side) != set(labels):
        return False
    inner = [[_number(row.cell(j)) or 0 for j in square.columns] for row in block]
    diagonal = [row[labels.index(name)] for name, row in zip(side, inner, strict=True)]
    if any(diagonal):
        return any(
            all(abs(sum(row) - whole) <= 0.02 * max(map(abs, row)) for row in inner)
            for whole in (0, 1, 100)
        )
    if not are_numbered(labels) or all(value % 1 == 0 for row in inner for value in row):
        return False
    message = "The first row and column were taken for the numbers of the states."
    square.assumptions.append((f"{message} If they are values, add a row of names.", True))
    return True


def _without_header(sheet: Sheet) -> Iterator[Square]:
    rows = [row for row in sheet.rows if not is_comment(row)]
    for at, row in enumerate(rows[: MOST_TITLE_ROWS + 1]):
        if len(row.cells) < 2 or _continues(rows[at - 1], row) * at:
            continue
        named = not _is_numbers(row.filled[:1])
        skipped = row.cells.index(row.filled[0]) + 1 if named else 0
        if not (block := _block(rows[at:], skipped)):
            continue
        left = min(each.cells.index(each.filled[0]) for each in block)
        width, size = max(len(each.cells) for each in block) - left, len(block)
        labels = [label_in(each.cell(left)) for each in block]
        # A row as wide as the block is a header, whose names did not fit.
        if size < 2 or (at and len(rows[at - 1].filled) >= max(size, 2 + named) - named):
            continue
        if width == size + 1 and (named or are_numbered(labels)) and None not in labels:
            yield Square(sheet, None, dict(enumerate(labels, left + 1)), left, rows[at:])
        elif _is_numbered_list(block):
            return
        elif not named and (width == size or (not left and _lacks_last_row(block, width))):
            body, size = rows[at:] if width == size else block, width
            names = _names_in_comment(sheet, row, size)
            square = Square(sheet, None, dict(enumerate(names or range(size), left)), None, body)
            if not names:
                top = [label_in(cell) for cell in row.cells[left + 1 :]]
                message = f"The matrix has no labels, so its states are 0 to {size - 1}."
                if alike := size > 2 and len(set(top)) == size - 1 and set(top) == set(labels[1:]):
                    message += " If its first row and column are labels, empty the corner."
                square.assumptions.append((message, alike))
            yield square


def _with_labels_last(sheet: Sheet) -> Iterator[Square]:
    """The matrix of a sheet whose last column, once it is moved to the front, labels the rows."""
    last = max((len(row.cells) for row in sheet.rows), default=0) - 1
    if last < 2 or len(sheet.rows) > last + 2 * MOST_TITLE_ROWS:
        return
    moved = replace(sheet, rows=[], percentages={(i, j + 1) for i, j in sheet.percentages})
    for row in sheet.rows:
        moved.add(row.line, [row.cell(last), *row.cells[:last]])
    for square in _with_header(moved, _share_names):
        if square.side == 0 and all(map(_is_name, square.columns.values())):
            yield square


def _names_in_comment(sheet: Sheet, first: Row, size: int) -> list[Hashable] | None:
    """``numpy.savetxt`` writes its header as a comment, and with any delimiter."""
    above = [row for row in sheet.rows if row.line == first.line - 1]
    for row in above if above and re.match("#[^:]*$", str(above[0].filled[0])) else ():
        text = ",".join(map(str, row.filled)).removeprefix("#").strip()
        for delimiters in ("[,;\t]", r"\s+"):
            names = [read_name(name.strip()) for name in re.split(delimiters, text)]
            if len(names) == len(set(names)) == size and not _TITLE.search(text):
                return names
    return None


def _block(rows: list[Row], skipped: int, size: int | None = None) -> list[Row]:
    """The first rows, while they hold numbers. An empty line ends them, once there are enough."""
    block: list[Row] = []
    for row in rows:
        enough = len(block) >= max(size or len(rows[0].cells) - skipped, 1)
        if not _is_numbers(row.cells[skipped:]) or (enough and row.line > block[-1].line + 1):
            break
        block.append(row)
    return block


def _is_numbers(cells: Sequence[Any]) -> bool:
    return all(
        not isinstance(cell, str)
        or _number(cell) is not None
        or cell in DASHES
        or cell.lower() in MISSING
        for cell in cells
    )


def _number(cell: Any) -> float | None:
    """A cell's value, roughly: NaN where the decimal mark is still open."""
    try:
        value = Numbers(None).quantity(cell) if isinstance(cell, str) else cell
    except ModelError:
        return float("nan")
    return value if isinstance(value, int | float) else None
