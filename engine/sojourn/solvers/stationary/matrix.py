"""The solver alone, for a matrix from outside: check it, find its closed class, solve that."""

from __future__ import annotations

from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints, Sparse
from sojourn.errors import ModelError, Problem
from sojourn.progress import watching
from sojourn.solvers.stationary.solve import solve_if_tree, solve_irreducible
from sojourn.solvers.stationary.storage import off_diagonal
from sojourn.solvers.stationary.structure import classify

_MOST_ROWS = 100
_MOST_NAMED = 5
_SQUARE = "Give a square matrix of real numbers, with row i holding the rates out of state i."


@watching("Solving")
def stationary_vector(matrix: Any) -> Floats:
    """The stationary distribution of a Markov chain, straight from its matrix.

    It solves π Q = 0. Every entry above 1e-290 is right to 1e-10 relative to itself.

    Parameters
    ----------
    matrix : array_like or sparse array
        ``matrix[i, j]`` is the rate or the probability of going from state i to state j. The
        diagonal is ignored, so a generator will do.

    Returns
    -------
    numpy.ndarray
        The share of time in each state. Transient states get 0.

    Raises
    ------
    ModelError
        If an entry is negative or not finite, or if the chain has several closed classes.
    SolverError
        If no method can vouch for that accuracy.

    References
    ----------
    W. K. Grassmann, M. I. Taksar and D. P. Heyman, "Regenerative Analysis and Steady State
    Distributions for Markov Chains", 1985.

    Examples
    --------
    >>> import sojourn as sj
    >>> sj.stationary_vector([[0, 1], [3, 0]])
    array([0.75, 0.25])
    """
    rates = off_diagonal(_square(matrix))
    _check_entries(rates)
    if (found := solve_if_tree(rates)) is not None:
        return found.vector
    classes = classify(rates)
    if not classes.any():
        return solve_irreducible(rates, None).vector
    if classes.max() > 0:
        raise ModelError(_several_classes(classes))
    closed = np.flatnonzero(classes == 0)
    vector = np.zeros(len(classes))
    vector[closed] = solve_irreducible(off_diagonal(rates[closed][:, closed]), None).vector
    return vector


def _square(matrix: Any) -> Floats | Sparse:
    sparse = hasattr(matrix, "tocsr")
    try:
        if not sparse:
            matrix = np.asarray(matrix)
        if matrix.dtype.kind not in "biufO":
            raise TypeError(f"its entries are of type {matrix.dtype}")
        matrix = matrix.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        message = f"The matrix is not a table of real numbers: {error}"
        raise ModelError(Problem(message, mend=_SQUARE)) from None
    if 0 in matrix.shape:
        raise ModelError(Problem("The matrix is empty", mend="Give at least one state."))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        message = f"The matrix is not square: its shape is {matrix.shape}"
        raise ModelError(Problem(message, mend=_SQUARE))
    return matrix.tocsr() if sparse else matrix


def _check_entries(rates: Floats | Sparse) -> None:
    values = rates.ravel() if isinstance(rates, np.ndarray) else rates.data
    if values.min(initial=0) >= 0 and values.max(initial=0) < np.inf:
        return
    bad = np.flatnonzero(~np.isfinite(values) | (values < 0))
    if isinstance(rates, np.ndarray):
        rows, columns = np.divmod(bad, len(rates))
    else:
        rows, columns = np.searchsorted(rates.indptr, bad, side="right") - 1, rates.indices[bad]
    mend = "Off the diagonal, give a finite rate or probability of 0 or more."
    problems = []
    _, firsts, counts = np.unique(rows, return_index=True, return_counts=True)
    for first, count in zip(firsts[:_MOST_ROWS], counts, strict=False):
        value = values[bad[first]]
        message = f"{value:g} is {'negative' if value < 0 else 'not finite'}"
        if count > 1:
            message += f" (the first of {count} bad entries in this row)"
        problems.append(Problem(message, f"row {rows[first]}, column {columns[first]}", mend))
    if len(firsts) > _MOST_ROWS:
        problems.append(Problem(f"{len(firsts) - _MOST_ROWS} more rows have bad entries"))
    raise ModelError(problems)


def _several_classes(classes: Ints) -> Problem:
    count = int(classes.max()) + 1
    named = []
    for number in range(min(count, _MOST_NAMED)):
        rows = np.flatnonzero(classes == number)
        listed = ", ".join(map(str, rows[:_MOST_NAMED]))
        more = ", ..." if len(rows) > _MOST_NAMED else ""
        named.append(f"{'rows' if len(rows) > 1 else 'row'} {listed}{more}")
    if count > _MOST_NAMED:
        named.append(f"and {count - _MOST_NAMED} more")
    return Problem(
        f"The matrix has {count} closed classes ({'; '.join(named)}), "
        "so the long run depends on where the chain starts",
        mend="Add the transitions that join them, pass one class alone, "
        "or use solve on a graph with an initial state.",
    )
