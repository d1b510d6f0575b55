"""An array or a data frame as a graph, and a graph as an array."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sojourn.errors import ModelError, Problem
from sojourn.files.draft import Draft
from sojourn.files.matrices.direction import role_of, runs_by, way_in
from sojourn.files.matrices.guesses import has_whole_rows
from sojourn.files.matrices.labels import Labels, match_labels
from sojourn.files.matrices.matrix import Caption, Matrix, NoLines
from sojourn.files.matrices.transitions import add_matrix
from sojourn.files.options import COLUMNS, ROWS, Options
from sojourn.files.up_states import as_marks, listed_once, marked_positions
from sojourn.model.compiled import GraphOrSystem


def from_matrix(
    matrix: Any,
    states: Iterable[Hashable] | None = None,
    *,
    values: str | None = None,
    by: str | None = None,
    up: Any = None,
    lazy: bool = False,
) -> Any:
    """The graph of a generator, of a transition matrix, or of a table of counts.

    Parameters
    ----------
    matrix : array_like, sparse array or pandas.DataFrame
        Rates, or probabilities of a step. A frame's rows and columns are paired by their labels,
        so it need not be square, and NaN in it is zero.
    states : iterable, optional
        The names of the states. The default is a frame's own labels, or 0, 1, 2, ...
    values : {"rates", "probabilities", "percent", "counts"}, optional
        What the entries are. By default the diagonal and the sums tell.
    by : {"rows", "columns"}, optional
        Which of them are the sources. The default is rows, unless a frame's labels say otherwise.
    up : state or iterable of states, optional
        The states in which the system works, or an array with True or False for each row.
    lazy : bool, default False
        Keep the transitions as arrays until something looks at the graph's states or edges. The
        analyses never do, so a model of millions of transitions reaches them much sooner.

    Returns
    -------
    networkx.DiGraph
        The checked model. Its results list what was assumed in their ``assumptions``.

    Raises
    ------
    ModelError
        If the matrix is no valid model, or can be read in two ways.

    Warns
    -----
    SojournWarning
        If a guess is doubtful, or rounded probabilities are scaled to sum to 1.

    Examples
    --------
    >>> import sojourn as sj
    >>> counts = [[6, 1], [2, 1]]
    >>> graph = sj.from_matrix(counts, ["ok", "failed"], values="counts", by="columns")
    >>> graph.edges["ok", "failed"]
    {'probability': 0.25}
    """
    options, draft = Options(values=values, by=by), Draft()
    if hasattr(matrix, "columns") and hasattr(matrix, "loc"):
        entries, caption = _read_frame(matrix, draft)
    else:
        entries, caption = _read_array(matrix, draft), Caption()
    if states is not None:
        entries = replace(entries, states=_names(states, len(entries.states)))
    up = _marked_rows(listed_once(up), entries)
    add_matrix(draft, entries, caption, options.values, options.by)
    return draft.finish(up, {}, lazy)


def _marked_rows(up: Any, matrix: Matrix) -> Any:
    """``up`` as states, if it is a mark for each row. A series goes by its own labels."""
    states = matrix.states
    if (marks := as_marks(up, states)) is None:
        return up
    if hasattr(up, "to_numpy") and len(up) == len(states) and set(up.index) == set(states):
        rows: Sequence[Hashable] = up.index.tolist()
    else:
        rows = states if isinstance(states, range) else [states[k] for k in matrix.lines]
    chosen = marked_positions(marks, len(rows))
    return chosen if isinstance(rows, range) else [rows[k] for k in chosen.tolist()]


def to_matrix(
    graph: GraphOrSystem, parameters: Mapping[str, Any] | None = None, *, sparse: bool = False
) -> Any:
    """The generator of a Markov model, or the step probabilities of a discrete-time one.

    Parameters
    ----------
    graph : networkx.DiGraph or System
        The model.
    parameters : mapping, optional
        Values that override the model's own, such as ``{"T": "6 mo"}``.
    sparse : bool, default False
        Give a ``scipy.sparse.csr_array``. That is needed beyond 20,000 states.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csr_array
        A row for each source and a column for each target, in the order of the graph's states.

    Raises
    ------
    ModelError
        If the model is wrong, or some time in it is not exponential.

    Examples
    --------
    >>> import sojourn as sj
    >>> sj.to_matrix(sj.part(life=4, repair=2))
    array([[-0.25,  0.25],
           [ 0.5 , -0.5 ]])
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


def _read_array(matrix: Any, draft: Draft) -> Matrix:
    array = _real(matrix)
    rows, size = array.shape if array.ndim == 2 else (-1, 0)
    short = rows == size - 1 > 1 and isinstance(array, np.ndarray) and has_whole_rows(array)
    if rows != size and not short:
        mend = "Give it one row and one column for each state."
        raise ModelError(
            Problem(f"the matrix is not square: its shape is {array.shape}", mend=mend)
        )
    missing = None
    if isinstance(array, np.ndarray) and (nan := np.isnan(array)).any():
        # Dividing counts by their sums makes NaN of a state that was never left.
        missing = nan & (np.eye(size, dtype=bool) | nan.all(0) | nan.all(1, keepdims=True))
    labels = Labels([*range(size)], [*range(rows)], [*range(size)]) if short else None
    return _entries(array, missing, labels, draft)


def _read_frame(frame: Any, draft: Draft) -> tuple[Matrix, Caption]:
    counted = frame.index.name is None and list(frame.index) == list(range(len(frame)))
    if counted and frame.columns[:1].tolist() == ["Unnamed: 0"]:
        frame, counted = frame.set_index("Unnamed: 0").rename_axis(None), False
    if counted and frame.shape[1] and all(isinstance(x, str) for x in frame.iloc[:, 0]):
        # As read_csv gives it without index_col.
        named = {*frame.iloc[:, 0]} & {*frame.columns[1:]}
        frame, counted = (frame.set_index(frame.columns[0]), False) if named else (frame, True)
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    if counted and len(rows) == len(columns) and set(rows) != set(columns):
        rows = columns
    elif counted and len(rows) == len(columns) - 1 and set(rows).isdisjoint(columns):
        rows = columns[:-1] if has_whole_rows(_real(frame.fillna(0))) else rows
    labels = match_labels(rows, columns, [None] * len(rows), draft, has_corner=not counted)
    kept = [[k for k, x in enumerate(side) if x is not None] for side in labels.sides]
    frame = frame.iloc[kept[0], kept[1]]
    labels.of_row = [state for state in labels.of_row if state is not None]
    labels.of_column = [state for state in labels.of_column if state is not None]
    missing = frame.isna().to_numpy()
    array = _real(np.where(missing, 0.0, frame.to_numpy()))
    return _entries(array, missing, labels, draft), _caption(frame, labels)


def _caption(frame: Any, labels: Labels) -> Caption:
    """``crosstab`` names each axis after its series."""
    side, top = str(frame.index.name), str(frame.columns.name)
    ways = {runs_by(axis, r) for axis, x in ((ROWS, side), (COLUMNS, top)) if (r := role_of(x))}
    if by := labels.by or way_in(side, corner=True):
        return Caption(by, str(frame.index[0]) if labels.by else side)
    if len(ways) == 1:
        return Caption(ways.pop(), side if role_of(side) else top, all(map(role_of, (side, top))))
    return Caption()


def _real(matrix: Any) -> Any:
    import scipy.sparse

    try:
        matrix = matrix if scipy.sparse.issparse(matrix) else np.asarray(matrix)
        if matrix.dtype.kind == "c":
            raise TypeError("it is complex")
        return matrix.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        message = f"the matrix is not an array of real numbers: {error}"
        raise ModelError(Problem(message, mend="Give numbers, in rows of equal length.")) from error


def _entries(array: Any, missing: Any, labels: Labels | None, draft: Draft) -> Matrix:
    """``missing`` marks the empty cells. With no ``labels``, state k has row and column k."""
    import scipy.sparse

    size, no_diagonal = array.shape[0], set()
    sides = labels.sides if labels else (np.arange(size),) * 2
    of_row, of_column = (np.asarray(side, dtype=np.intp) for side in sides)
    if missing is not None:
        array, (i, j) = np.where(missing, 0.0, array), np.nonzero(missing)
        no_diagonal = set(of_row[i][of_row[i] == of_column[j]].tolist())
        if len(i) > len(no_diagonal):
            draft.assume("NaN in the matrix was read as zero.", doubtful=True)
    compressed = scipy.sparse.csr_array(array)
    compressed.sum_duplicates()
    compressed.eliminate_zeros()
    listed = compressed.tocoo(copy=False)
    entries = listed.data, listed.data, np.zeros(listed.nnz, dtype=bool)
    if labels is None:
        every = range(size)
        return Matrix(every, listed.row, listed.col, *entries, NoLines(size), every, no_diagonal)
    ends, lines = (of_row[listed.row], of_column[listed.col]), dict.fromkeys(of_row.tolist())
    return Matrix(labels.states, *ends, *entries, lines, set(of_column.tolist()), no_diagonal)


def _names(states: Iterable[Hashable], size: int) -> list[Hashable]:
    try:
        names: list[Hashable] = states.tolist() if isinstance(states, np.ndarray) else list(states)
        distinct = len(set(names))
    except TypeError as error:
        raise ModelError(Problem(f"states: {error}", mend="Give a list of names.")) from error
    if not size == len(names) == distinct:
        message = f"the matrix has {size} rows, and there are {distinct} different states"
        raise ModelError(Problem(message, mend="Name each row once."))
    return names
