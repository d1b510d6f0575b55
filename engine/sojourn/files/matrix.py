"""A square matrix of rates or of probabilities as a graph, and back."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import ModelError, Problem
from sojourn.files.draft import Draft
from sojourn.files.options import ATTRIBUTE, PROBABILITIES, RATES, Options, ask_values

# Printed matrices are rounded to about three digits.
_ROUNDING = 0.011


def from_matrix(
    matrix: Any,
    states: Iterable[Hashable] | None = None,
    *,
    values: str | None = None,
    up: Any = None,
) -> Any:
    """The graph of a square matrix: dense, sparse or a pandas frame, with a row for each source.

    ``states`` names the rows; the default is a frame's own names, or 0, 1, 2, ... ``values`` is
    "rates" or "probabilities", and is needed only where the matrix could be either. ``up`` lists
    the states in which the system works.
    """
    kind = Options(values=values).values
    if hasattr(matrix, "columns") and hasattr(matrix, "loc"):
        if set(matrix.index) == set(matrix.columns):
            matrix = matrix.loc[list(matrix.columns)]
        elif list(matrix.index) != list(range(len(matrix))):
            mend = "Give both the names of the states."
            raise ModelError(Problem("the frame's rows and columns have other names", mend=mend))
        states = matrix.columns.tolist() if states is None else states
    size, rows, columns, entries = _entries(matrix)
    if isinstance(states, np.ndarray):
        states = states.tolist()
    try:
        names = list(range(size) if states is None else states)
        distinct = len(set(names))
    except TypeError as error:
        raise ModelError(Problem(f"states: {error}", mend="Give a list of names.")) from error
    if not size == len(names) == distinct:
        message = f"the matrix has {size} rows, and there are {distinct} different states"
        raise ModelError(Problem(message, mend="Name each row once."))
    draft = Draft()
    add_matrix(draft, names, rows, columns, entries, entries.tolist(), kind, [None] * size)
    return draft.finish(up, {})


def to_matrix(
    graph: Any, parameters: Mapping[str, Any] | None = None, *, sparse: bool = False
) -> Any:
    """The generator of a Markov model, or the step probabilities of a discrete-time one.

    Rows and columns follow the order of the graph's states. The result is a NumPy array, or with
    ``sparse`` a ``scipy.sparse.csr_array``.
    """
    import scipy.sparse

    from sojourn.files.markov import markov_values
    from sojourn.model.check import compile_model

    model = compile_model(graph, parameters)
    structure, every = model.structure, np.arange(model.structure.size)
    entries = markov_values(model, "a matrix")
    if not structure.discrete:
        entries = np.where(structure.source == structure.target, 0.0, entries)
    leaving = np.bincount(structure.source, entries, structure.size)
    diagonal = 1.0 * (leaving == 0) if structure.discrete else -leaving
    places = np.append(structure.source, every), np.append(structure.target, every)
    matrix = scipy.sparse.csr_array((np.append(entries, diagonal), places), (structure.size,) * 2)
    matrix.eliminate_zeros()
    if sparse:
        return matrix
    if structure.size > 20_000:
        message = f"a dense matrix of {structure.size:,} states takes gigabytes"
        raise ModelError(Problem(message, mend="Give sparse=True."))
    return matrix.toarray()


def _entries(matrix: Any) -> tuple[int, Ints, Ints, Floats]:
    import scipy.sparse

    try:
        matrix = matrix if scipy.sparse.issparse(matrix) else np.asarray(matrix)
        if matrix.dtype.kind == "c":
            raise TypeError("it is complex")
        matrix = matrix.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        message = f"the matrix is not an array of real numbers: {error}"
        raise ModelError(Problem(message, mend="Give rows of equal length.")) from error
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        mend = "Give it one row and one column for each state."
        raise ModelError(
            Problem(f"the matrix is not square: its shape is {matrix.shape}", mend=mend)
        )
    listed = scipy.sparse.csr_array(matrix).tocoo()
    listed.sum_duplicates()
    listed.eliminate_zeros()
    return matrix.shape[0], listed.row, listed.col, listed.data


def add_matrix(
    draft: Draft,
    states: Sequence[Hashable],
    rows: Ints,
    columns: Ints,
    numbers: Floats,
    written: Sequence[float | str],
    kind: str | None,
    lines: Sequence[int | None],
) -> None:
    """Add the entries that are not zero. Each is ``written`` as a number or as an expression."""
    size, on_diagonal = len(states), rows == columns
    finite = np.clip(np.nan_to_num(numbers), -1e300, 1e300)
    diagonal = np.bincount(rows[on_diagonal], finite[on_diagonal], size).astype(float)
    leaving = np.bincount(rows[~on_diagonal], finite[~on_diagonal], size).astype(float)
    entering = np.bincount(columns[~on_diagonal], finite[~on_diagonal], size).astype(float)
    kind = kind or _kind(diagonal, leaving, entering, lines[0] if size else None)
    for state in states:
        draft.states.setdefault(state, {})
    kept = np.ones(len(rows), dtype=bool)
    if kind == RATES:
        kept = ~on_diagonal | ~np.isfinite(numbers)
        wrong = (diagonal != 0) & ~_near(-diagonal, leaving)
        mend = "Make the row sum to zero, or leave the diagonal empty."
        if _near(-diagonal, entering).all():
            mend = "The columns sum to zero: transpose the matrix, so that a row is a source."
        for i in np.flatnonzero(wrong).tolist():
            message = f"its diagonal is {diagonal[i]:g}, but its rates sum to {leaving[i]:g}"
            draft.problem(message, mend, lines[i], f"state {states[i]!r}")
    for k, i, j in zip(
        *(x[kept].tolist() for x in (np.arange(len(rows)), rows, columns)), strict=True
    ):
        draft.transitions.append((states[i], states[j], {ATTRIBUTE[kind]: written[k]}, lines[i]))


def _near(one: Floats, other: Floats | float) -> Any:
    return np.abs(one - other) <= _ROUNDING * np.abs(other)


def _kind(diagonal: Floats, leaving: Floats, entering: Floats, line: int | None) -> str:
    total = diagonal + leaving
    sums = total[total != 0]
    # One mistyped probability must not turn the whole matrix into rates.
    stochastic = 2 * _near(sums, 1.0).sum() > len(sums) and (np.abs(sums - 1) < 0.5).all()
    if (diagonal < 0).any() or not (diagonal.any() or stochastic):
        return RATES
    if not diagonal.any():
        raise ModelError(ask_values("the rows sum to about 1, and the diagonal is zero", line))
    if not _near(sums, 1.0).all() and _near(diagonal + entering, 1.0).all():
        mend = "Transpose the matrix, so that a row is a source."
        raise ModelError(Problem("the columns sum to 1, and the rows do not", mend=mend, line=line))
    if not _near(total, 1.0).any():
        raise ModelError(ask_values("the diagonal is positive, but no row sums to 1", line))
    return PROBABILITIES
