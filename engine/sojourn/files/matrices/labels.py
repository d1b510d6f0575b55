"""The states of a matrix, from the labels of its rows and of its columns."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from sojourn.errors import name_some, nearest
from sojourn.files.draft import Draft
from sojourn.files.matrices.direction import runs_by, split_roles
from sojourn.files.options import COLUMNS, ROWS

_TOTALS = {
    *("total", "totals", "subtotal", "grand_total", "sum", "row_sum", "σ"),
    *("summe", "gesamt", "итого", "всего", "общо", "сума", "kopā", "iš_viso"),
}
_SUMMARY = re.compile(
    r"(?:row|col|column)?_?(?:sum|total|check)s?(?:_?(?:sum|check))?(?:_?=_?[01])?\??"
    r"|all|notes?|comments?|remarks?|steady_state|stationary|index|unnamed:_[0-9]+"
    r"|descriptions?|meaning|(?:exit|leaving|total)_rates?"
)
_ATTRIBUTE = re.compile(r"(?:cost|reward|sojourn|utility|unit|count)s?(?:[_( ].*)?")
# What R, MATLAB and pandas call a row or a column that has no name.
_NUMBERED = re.compile(r"(?:[VXPQ]|Var|Row|\[,? ?)?([0-9]{1,9})(?:,?\])?")


@dataclass
class Labels:
    states: list[Hashable]
    #: The state of each row and column, by its position among the states; None for a summary.
    of_row: list[int | None]
    of_column: list[int | None]
    #: The way that labels such as ``From_A`` and ``To_A`` give.
    by: str | None = None

    @property
    def sides(self) -> tuple[list[int | None], list[int | None]]:
        return self.of_row, self.of_column


def is_total(name: object) -> bool:
    return isinstance(name, str) and _word(name) in _TOTALS


def is_summary(name: object) -> bool:
    """Whether a row or a column may hold sums, checks or notes."""
    return is_total(name) or bool(isinstance(name, str) and _SUMMARY.fullmatch(_word(name)))


def _word(name: str) -> str:
    return "_".join(name.lower().replace("-", " ").split()).removesuffix(":")


def outline(name: Hashable) -> str:
    """A label without what programs change: R saves "as new" as ``as.new``, and 1 as ``X1``."""
    text = split_roles([name])[1][0]
    text = re.sub(r"^[Xx](?=[\W\d])", "", str(text))
    return re.sub(r"[\W_]", "", text).casefold() or text


def are_numbered(names: Sequence[Hashable]) -> bool:
    """Whether labels only count, from 0 or from 1."""
    found = [int(match[1]) for name in names if (match := _NUMBERED.fullmatch(str(name)))]
    return found in (list(range(len(names))), list(range(1, len(names) + 1)))


def match_labels(
    rows: Sequence[Hashable],
    columns: Sequence[Hashable],
    lines: Sequence[int | None],
    draft: Draft,
    *,
    has_corner: bool,
) -> Labels:
    """Pair the rows with the columns. A state may lack either, as in a table of counts."""
    if len(set(columns)) < len(columns):
        draft.problem("two columns have the same state", "Rename one.", None)
        draft.raise_problems()
    rows, columns, by = _without_roles(list(rows), list(columns))
    rows, columns = _in_one_spelling(rows, columns)
    summaries = {name for name in set(rows) ^ set(columns) if is_summary(name)}
    sides = [[name for name in names if name not in summaries] for names in (rows, columns)]
    if paired := _by_position(sides[0], sides[1], has_corner, draft):
        rows, columns = (
            [dict(zip(side, paired, strict=True)).get(name, name) for name in names]
            for side, names in zip(sides, (rows, columns), strict=True)
        )
        sides = [paired, paired]
    _refuse_slips(rows, lines, set(sides[0]), set(sides[1]), draft)
    if summaries:
        passed = name_some(sorted(summaries, key=str))
        draft.assume(f"{passed} in the matrix was passed over, as it names no state.")

    first, second = sides[::-1] if set(sides[0]) <= set(sides[1]) else sides
    states = list(dict.fromkeys(first + second))
    position = {state: k for k, state in enumerate(states)}
    return Labels(states, [*map(position.get, rows)], [*map(position.get, columns)], by)


def _without_roles(
    rows: list[Hashable], columns: list[Hashable]
) -> tuple[list[Hashable], list[Hashable], str | None]:
    def split(names: list[Hashable]) -> tuple[str | None, list[Hashable]]:
        states = [name for name in names if not is_summary(name)]
        role, bare = split_roles(states)
        renamed = dict(zip(states, bare, strict=True))
        return role, [renamed.get(name, name) for name in names]

    (row_role, bare_rows), (column_role, bare_columns) = split(rows), split(columns)
    if row_role == column_role or not {*rows}.isdisjoint(x for x in columns if not is_summary(x)):
        return rows, columns, None
    by = runs_by(ROWS, row_role) if row_role else runs_by(COLUMNS, column_role or "")
    return bare_rows, bare_columns, by


def _in_one_spelling(
    rows: list[Hashable], columns: list[Hashable]
) -> tuple[list[Hashable], list[Hashable]]:
    """Letter case is the column's. Signs are the row's, which R leaves as they were."""
    exact = set(rows) & set(columns)
    folded = {str(name).casefold(): name for name in columns}
    rows = [x if x in exact else folded.get(str(x).casefold(), x) for x in rows]
    exact = set(rows) & set(columns)
    lone: list[dict[str, list[Hashable]]] = [{}, {}]
    for names, found in zip((rows, columns), lone, strict=True):
        for name in set(names) - exact:
            found.setdefault(outline(name), []).append(name)
    renamed = {
        names[0]: lone[0][key][0]
        for key, names in lone[1].items()
        # Only a label that a program has made into an identifier, for "A+" is not "A-".
        if len(names) == len(lone[0].get(key, ())) == 1 and re.fullmatch(r"[\w. ]+", str(names[0]))
    }
    return rows, [renamed.get(name, name) for name in columns]


def _by_position(
    rows: list[Hashable], columns: list[Hashable], has_corner: bool, draft: Draft
) -> list[Hashable] | None:
    """The names on one side, if the other side only counts."""
    if len(rows) != len(columns) or set(rows) == set(columns):
        return None
    if set(rows).isdisjoint(columns):
        if are_numbered(columns) and not all(isinstance(name, int) for name in columns):
            return rows
        return columns if are_numbered(rows) else rows if are_numbered(columns) else None
    # A table of counts over 0, 1, 2 and 1, 2, 3 looks the same, but it has a title in its corner.
    if are_numbered(rows) and are_numbered(columns) and not has_corner:
        message = "The rows are numbered unlike the columns, and were taken in the columns' order."
        draft.assume(f"{message} If the numbers are states, write from in the corner.", True)
        return columns
    return None


def _refuse_slips(
    rows: list[Hashable],
    lines: Sequence[int | None],
    sources: set[Hashable],
    targets: set[Hashable],
    draft: Draft,
) -> None:
    def stem(name: Hashable) -> str:
        return re.sub(r"[0-9]+|\b\w\b", "", str(name).replace("_", " "))

    if sources.isdisjoint(targets):
        mend = "Give both the names of the states."
        draft.problem("the rows and the columns have other names", mend, lines[0] if rows else None)
        draft.raise_problems()
    for name in sorted(sources ^ targets, key=str):
        if _ATTRIBUTE.fullmatch(_word(str(name))):
            mend = "If it is a state, give it both. Attributes belong in a table of states, and"
            message = f"{name!r} has only a {'row' if name in sources else 'column'}"
            draft.problem(message, f"{mend} a unit in the corner.", None)
    unmatched, seen = list(targets - sources)[:200], set()
    for name, line in zip(rows, lines, strict=True):
        if name in seen and name in sources:
            draft.problem(f"the state {name!r} has two rows", "Keep one.", line)
        elif name in sources and name not in targets and len(draft.problems) < 20:
            # "state 1" is no slip for "state 4".
            others = [x for x in unmatched if stem(x) != stem(name)]
            if near := nearest(name, others, 0.7):
                mend = f"Did you mean {near!r}? If they are two states, add a row for that."
                draft.problem(f"the row {name!r} has no column", mend, line)
        seen.add(name)
    draft.raise_problems()
