"""From a matrix to the transitions of a draft."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from itertools import compress

import numpy as np

from sojourn.arrays import Bools
from sojourn.errors import name_some
from sojourn.files.draft import Draft
from sojourn.files.matrices.guesses import ROUNDING, choose_way, guess_values
from sojourn.files.matrices.labels import is_summary, is_total
from sojourn.files.matrices.matrix import Caption, Matrix, NoLines
from sojourn.files.numbers import PER_CENT
from sojourn.files.options import (
    ATTRIBUTE,
    COLUMNS,
    COUNTS,
    MEANING,
    PERCENT,
    PROBABILITIES,
    RATES,
    either,
)
from sojourn.files.probabilities import normalise
from sojourn.model.compiled import Numbered, States
from sojourn.model.edge_list import Columns, EdgeList
from sojourn.solvers.matrices import marked


def add_matrix(
    draft: Draft, matrix: Matrix, caption: Caption, values: str | None, by: str | None
) -> str:
    """Add the states and the transitions, and return what the values were taken for."""
    draft.is_matrix = True
    matrix = _without_sums(matrix, values, draft)
    if caption.scale and values not in (PERCENT, COUNTS):
        matrix = matrix.times(caption.scale)
        draft.assume(f"The values were multiplied by {float(caption.scale):g}, as a title says.")
    way = choose_way(matrix, by, values, caption, draft)
    if way == COLUMNS:
        matrix = matrix.transposed()
    kind = values or guess_values(matrix, way, caption, draft)
    draft.assumptions.insert(
        0, f"The matrix was read as {MEANING[kind]}, with a {way[:-1]} for each source."
    )
    if kind == PERCENT:
        matrix = matrix.times(PER_CENT)
    if kind == RATES:
        _check_diagonal(matrix, draft)
        if not (edges := (matrix.rows != matrix.columns) | ~np.isfinite(matrix.numbers)).all():
            matrix = matrix.taking(edges)
    draft.add_listed(_listed(matrix, ATTRIBUTE[kind], _visited(matrix, kind, way, draft)))
    if matrix.written.dtype == object:  # A table has more to add.
        draft.spill()
    if kind == COUNTS:
        normalise(draft, COUNTS)
    elif kind != RATES:
        _fill_diagonal(matrix, draft, is_guess=values is None)
        normalise(draft, PROBABILITIES, matrix.printed)
    return kind


def _without_sums(matrix: Matrix, values: str | None, draft: Draft) -> Matrix:
    """Leave out a last column, or a last row and column, that only add up the others."""
    last = len(matrix.states) - 1
    name = matrix.states[last] if last > 1 else None
    if last > 1 and last in matrix.with_column and (last not in matrix.lines or is_summary(name)):
        rest = matrix.without(last)
        diagonal, across, _ = rest.sums
        totals, there = diagonal + across, matrix.columns == last
        column = np.bincount(matrix.rows[there], matrix.numbers[there], last + 1)[:last]
        if last in matrix.lines:
            # With no diagonal and no option, "sum" may as well be a state among rates.
            of_pivot = str(name).lower() in ("all", "grand total")
            is_sum = diagonal.any() or values == COUNTS or of_pivot
        else:
            is_sum = name is None or any(np.allclose(totals, x, ROUNDING, 0) for x in (1, 100))
        if is_sum and np.allclose(column, totals, 1e-3, 1e-9 * np.abs(diagonal).max()):
            title = "The last column" if name is None else repr(name)
            draft.assume(f"{title} holds sums, and was passed over.")
            matrix = rest
    for k, state in enumerate(() if isinstance(matrix.states, range) else matrix.states):
        if state is None:
            mend = "Give the column a state, or quote a value that has a comma in it."
            lines = [matrix.lines[i] for i in matrix.rows[matrix.columns == k].tolist()]
            draft.problem("the row has more values than states", mend, next(iter(lines), None))
        elif is_total(state):
            mend = "Delete the totals, or rename the state."
            draft.problem(f"{state!r} may be a state or a sum", mend, matrix.lines.get(k))
    draft.raise_problems()
    return matrix


def _check_diagonal(matrix: Matrix, draft: Draft) -> None:
    diagonal, leaving, _ = matrix.sums
    wrong = (diagonal != 0) & (np.abs(diagonal + leaving) > ROUNDING * np.abs(leaving))
    for i in np.flatnonzero(wrong).tolist():
        message = f"its diagonal is {diagonal[i]:g}, but its rates sum to {leaving[i]:g}"
        mend = "Make them sum to zero, or leave the diagonal empty."
        draft.problem(message, mend, matrix.lines[i], f"state {matrix.states[i]!r}")


def _listed(matrix: Matrix, attribute: str, visited: Bools) -> EdgeList:
    states, source, target = matrix.states, matrix.rows, matrix.columns
    has_lines = not isinstance(matrix.lines, NoLines)
    lines = [matrix.lines[i] for i in source.tolist()] if has_lines else []
    if not visited.all():
        position = np.cumsum(visited) - 1
        states, source, target = [*compress(states, visited)], position[source], position[target]
    named = Numbered(len(states)) if states == range(len(states)) else States(states)
    values = Columns(len(source), {attribute: matrix.written})
    return EdgeList(named, source, target, Columns(len(states)), values, lines)


def _visited(matrix: Matrix, kind: str, way: str, draft: Draft) -> Bools:
    """The states that some transition touches, with remarks on the others and on the ends."""
    size = len(matrix.states)

    def named(marks: Bools) -> list[Hashable]:
        return [matrix.states[k] for k in np.flatnonzero(marks).tolist()]

    has_row, has_column = (
        marked(np.fromiter(side, np.intp), size) for side in (matrix.lines, matrix.with_column)
    )
    left = marked(matrix.rows, size)
    visited = left | marked(matrix.columns, size) | (not left.any())
    is_end = ~has_row | (~left & (kind != RATES))
    absorbing, passing = named(visited & is_end), named(visited & ~is_end & ~has_column)
    draft.leave_out(named(~visited))
    if absorbing:
        message = f"The matrix has no {way[:-1]} of values for {name_some(absorbing)}"
        draft.assume(f"{message}, taken to be absorbing.", doubtful=True)
    if passing:
        message = f"The matrix has {name_some(passing)} only among the sources"
        draft.assume(f"{message}, taken to be never entered.", doubtful=True)
    return visited


def _fill_diagonal(matrix: Matrix, draft: Draft, is_guess: bool) -> None:
    """Where the whole diagonal is left empty, a state stays with the probability that remains."""
    diagonal, leaving, _ = matrix.sums
    if diagonal[leaving > 0].any() or not np.isfinite(matrix.numbers).all():
        return
    if (np.abs(leaving[leaving > 0] - 1) <= ROUNDING).all():
        return  # It is the chain of the jumps, rounded.
    empty = matrix.lines if is_guess else matrix.no_diagonal
    short = [k for k in sorted(empty) if 0 < leaving[k] < 1 - 1e-9]
    for k in short:
        draft.spill()
        others = matrix.written[matrix.rows == k].tolist()
        if any(isinstance(value, str) for value in others):
            rest: float | str = "1" + "".join(f" - ({value})" for value in others)
        else:
            rest = float(1 - sum(Fraction(repr(value)) for value in others))
        state = matrix.states[k]
        draft.transitions.append((state, state, {"probability": rest}, matrix.lines[k]))
    if short:
        names = name_some([matrix.states[k] for k in short])
        message = f"The empty diagonal of {names} was taken for the probability that remains."
        message += f" If the values are rates, give {either('values', RATES)}." * is_guess
        draft.assume(message, doubtful=True)
