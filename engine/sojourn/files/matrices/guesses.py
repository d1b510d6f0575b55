"""What a matrix means, where no option says: which way it runs, and what its values are."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem
from sojourn.files.draft import Draft
from sojourn.files.matrices.matrix import Caption, Matrix
from sojourn.files.numbers import PER_CENT
from sojourn.files.options import (
    COLUMNS,
    COUNTS,
    PERCENT,
    PROBABILITIES,
    RATES,
    ROWS,
    ask_values,
    either,
    together,
)
from sojourn.model.check.numbers import SUM_TOLERANCE

#: Printed matrices are rounded to about three digits.
ROUNDING = 0.011
# Whole numbers from here on are more often counts than rates.
_LARGE_COUNT = 10


def choose_way(
    matrix: Matrix, given: str | None, values: str | None, caption: Caption, draft: Draft
) -> str:
    """ROWS or COLUMNS: which of them are the sources."""
    if given:
        if caption.by not in (None, given) and caption.sure:
            message = f"{caption.words!r} says that the matrix runs by {caption.by}"
            draft.assume(f"{message}, but the option by says {given}.", doubtful=True)
        return given
    diagonal, across, down = matrix.sums
    checkable = diagonal.any() or values in (PROBABILITIES, PERCENT) or shows_percent(matrix)
    by_rows, by_columns = (
        _misfit(diagonal, others) if checkable and values != COUNTS else np.inf
        for others in (across, down)
    )
    if caption.by == COLUMNS:
        if _is_better(by_rows, by_columns):
            message = f"{caption.words!r} suggests a column for each source, but only the rows"
            draft.assume(f"{message} have the right sums, so they were read as sources.", True)
            return ROWS
        if not caption.sure and not _is_better(by_columns, by_rows):
            message = f"{caption.words!r} was taken to mean a column for each source."
            draft.assume(f"{message} If a row is a source, give {either('by', ROWS)}.", True)
        return COLUMNS
    option, line = either("by", COLUMNS), matrix.lines.get(0)
    if not _is_better(by_columns, by_rows):
        if not caption.sure and not caption.by and not _is_better(by_rows, by_columns):
            message = f"{caption.words!r} may say that a column is a source."
            draft.assume(f"{message} If so, give {option}.", doubtful=True)
    elif (diagonal >= 0).all():
        mend = f"Transpose the matrix, or give {option}."
        mend += f" If the rows are only rounded, give {either('by', ROWS)}." * (by_rows <= ROUNDING)
        whole = _whole(diagonal + down)
        message = f"the columns sum to {whole}, and the rows do not"
        raise ModelError(Problem(message, mend=mend, line=line))
    elif by_rows > ROUNDING:
        mend = f"If a column is a source, transpose the matrix, or give {option}."
        raise ModelError(Problem("the columns sum to zero, and the rows do not", "", mend, line))
    else:
        message = "The columns sum to zero more closely than the rows."
        draft.assume(f"{message} If a column is a source, give {option}.", doubtful=True)
    return ROWS


def _misfit(diagonal: Floats, others: Floats) -> float:
    """How far the sums are from those of a generator or of a stochastic matrix, relatively."""
    if (diagonal < 0).any():
        used = diagonal != 0
        return float(np.max(np.abs(diagonal + others)[used] / np.abs(diagonal)[used]))
    totals = diagonal + others
    return float(np.max(np.abs(totals[totals != 0] / _whole(totals) - 1), initial=0))


def _whole(totals: Floats) -> int:
    return 100 if totals.max(initial=0) > 50 else 1


def _is_better(misfit: float, other: float) -> bool:
    return misfit <= ROUNDING and other > max(3 * misfit, SUM_TOLERANCE)


def shows_percent(matrix: Matrix) -> bool:
    return bool(2 * matrix.in_percent.sum() > len(matrix.in_percent))


def guess_values(matrix: Matrix, way: str, caption: Caption, draft: Draft) -> str:
    """What the values are, in a matrix that has been turned to have a row for each source."""
    diagonal, leaving, entering = matrix.sums
    line = matrix.lines.get(0)
    if (diagonal < 0).any():
        return RATES
    too_large = leaving.max(initial=0) > 1 + ROUNDING and not sum_to(leaving, 1)
    if shows_percent(matrix) or caption.scale == PER_CENT:
        as_rates = too_large or (caption.unit and caption.values == RATES)
        if diagonal.any() or not as_rates:
            return PROBABILITIES
        option = either("values", PROBABILITIES)
        advice = "They sum to over 100 %." if too_large else f"If they are not, give {option}."
        draft.assume(f"The percentages were read as rates. {advice}", doubtful=True)
        return RATES
    if caption.values == PROBABILITIES and too_large and not diagonal.any():
        if sum_to(leaving, 100):
            return PERCENT
        draft.assume(f"A title says probabilities, but the {way} sum to more than 1.", True)
    elif caption.values == COUNTS or (caption.values and not diagonal.any()):
        return caption.values
    if not diagonal.any():
        if sum_to(leaving, 1):
            raise ModelError(ask_values(f"the {way} sum to about 1, and the diagonal is 0", line))
        if doubt := _doubt_of_rates(matrix, leaving, entering, way):
            draft.assume(doubt, doubtful=True)
        return RATES
    totals = diagonal + leaving
    if sum_to(totals, 100):
        message = f"The {way} sum to 100, so the values were taken for percentages."
        draft.assume(f"{message} To say so, give {either('values', PERCENT)}.", doubtful=True)
        return PERCENT
    if (np.abs(totals - 1) <= 0.05).any():
        return PROBABILITIES
    mend = (
        f"If the values are counts, give {either('values', COUNTS)}."
        " If they are rates, empty the diagonal."
    )
    message = f"the diagonal is positive, but the {way} do not sum to 1"
    raise ModelError(Problem(message, mend=mend, line=line))


def sum_to(totals: Floats, whole: int) -> bool:
    """One mistyped probability must not turn the whole matrix into rates."""
    misses = np.abs(totals[totals != 0] / whole - 1)
    return bool(2 * (misses <= ROUNDING).sum() > len(misses) and (misses < 0.5).all())


def has_whole_rows(values: Floats) -> bool:
    """Whether the rows of a dense array sum as those of a generator or a stochastic matrix do."""
    totals, sizes = values.sum(1), np.abs(values).sum(1)
    near = (np.abs(totals - whole) <= ROUNDING * sizes for whole in (0, 1, 100))
    return bool(sizes.all() and any(each.all() for each in near))


def _doubt_of_rates(matrix: Matrix, leaving: Floats, entering: Floats, way: str) -> str | None:
    """Why a matrix with no diagonal may hold something other than rates."""
    other = COLUMNS if way == ROWS else ROWS
    whole = (matrix.numbers % 1 == 0).all() if np.isfinite(matrix.numbers).all() else False
    if sum_to(leaving, 100):
        sign, what, option = f"the {way} sum to 100", "percentages", together(values=PERCENT)
    elif sum_to(entering, 1):
        sign, what = f"the {other} sum to 1", PROBABILITIES
        option = together(by=other, values=PROBABILITIES)
    elif sum_to(entering, 100):
        sign, what = f"the {other} sum to 100", "percentages"
        option = together(by=other, values=PERCENT)
    elif whole and matrix.numbers.max(initial=0) >= _LARGE_COUNT:
        sign, what, option = "all are whole numbers", COUNTS, together(values=COUNTS)
    else:
        return None
    return (
        f"The values were read as rates, but {sign}. If they are {what}, give {option};"
        f" if they are rates, {either('values', RATES)}."
    )
