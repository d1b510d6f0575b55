"""Reading a model, or a table of records, from a file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.files.formats import as_path, format_of, module_of
from sojourn.files.options import COLUMNS, Options, either
from sojourn.progress import watching


@watching("Reading")
def load(
    path: str | os.PathLike[str],
    *,
    up: Any = None,
    parameters: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    values: str | None = None,
    by: str | None = None,
    sheet: str | None = None,
    format: str | None = None,
    lazy: bool = False,
) -> Any:
    """Read and check a model.

    The options from ``encoding`` on are needed only where a file is ambiguous, and the error or
    the warning then names them.

    Parameters
    ----------
    path : str or path-like
        A model file, a table of transitions or of parts, a matrix, a graph file, an Open-PSA
        fault tree, or an export of PRISM or Storm.
    up : state, label, or iterable of them, optional
        The states in which the system works, in place of the file's own marks. For a table of
        parts, the condition on which it works.
    parameters : mapping, optional
        Values in place of the file's, and for the names that it uses and leaves open.
    encoding : str, optional
        The encoding of a text file with no byte-order mark.
    decimal : {".", ","}, optional
        The decimal mark.
    values : {"rates", "probabilities", "percent", "counts"}, optional
        What the entries of a matrix, or the weights of edges, are.
    by : {"rows", "columns"}, optional
        Which of them are the sources in a matrix. The default is rows, unless its corner or its
        titles say otherwise.
    sheet : str, optional
        The sheet of a workbook that holds the transitions.
    format : str, optional
        The format, if the file's ending does not give it.
    lazy : bool, default False
        For an export of PRISM or Storm: keep the transitions as arrays until something looks at
        the graph's states or edges. The analyses never do, which saves time and memory.

    Returns
    -------
    networkx.DiGraph, networkx.MultiDiGraph or System
        A system if the file has components. The model's results list what the reader assumed in
        their ``assumptions``.

    Raises
    ------
    ModelError
        With every problem of the file and of its model.

    Warns
    -----
    SojournWarning
        If a guess is doubtful, or rounded probabilities are scaled to sum to 1.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import sojourn as sj
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "unit.csv")
    ...     _ = file.write_text(",ok,failed\\nok,90,40\\nfailed,10,60")
    ...     graph = sj.load(file, values="percent", by="columns")
    >>> graph.edges["ok", "failed"]
    {'probability': 0.1}
    """
    file = as_path(path)
    options = Options(encoding, decimal, values, sheet, by)
    if not isinstance(parameters, Mapping | None):
        raise ModelError(Problem("parameters is not a mapping", mend="Write {name: value}."))
    draft = module_of(format_of(file, format)).read(file, options)
    if options.by == COLUMNS and not draft.is_matrix:
        mend = f"Leave out {either('by', COLUMNS)}."
        draft.problem(f"{file.name} holds no matrix, so it has no columns of sources", mend, None)
    return draft.finish(up, parameters or {}, lazy)


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Iterable[str],
    text: Iterable[str] = (),
    optional: Iterable[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> list[dict[str, Any]]:
    """Read the rows of a CSV, TSV or xlsx table, as people and spreadsheets save them.

    Parameters
    ----------
    path : str or path-like
        The file.
    columns : iterable of str
        The headings to read. Their cells are numbers, and any other column is passed over.
    text : iterable of str, optional
        Columns whose cells stay text.
    optional : iterable of str, optional
        Columns that may be missing. Their empty cells are left out of their rows.
    encoding, decimal, sheet : str, optional
        As for ``load``.

    Returns
    -------
    list of dict
        For each row, its values by heading.

    Raises
    ------
    ModelError
        With every missing column and unreadable cell.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import sojourn as sj
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "parts.csv")
    ...     _ = file.write_text("Name;Rate\\nfan;2,5E-04")
    ...     sj.read_table(file, columns=["rate"], text=["name"])
    [{'rate': 0.00025, 'name': 'fan'}]
    """
    from sojourn.files.tables.records import read_records

    options = Options(encoding, decimal, None, sheet)
    readings = readings_of(path, options)
    wanted, texts, spare = ([x] if isinstance(x, str) else [*x] for x in (columns, text, optional))
    return read_records(readings, [*dict.fromkeys(wanted + texts + spare)], texts, spare, options)


def load_points(path: str, encoding: str | None, decimal: str | None) -> list[dict[str, Any]]:
    """The rows of a table whose header names parameters."""
    from sojourn.files.tables.points import read_points

    options = Options(encoding, decimal)
    return read_points(readings_of(path, options), options)


def readings_of(path: str | os.PathLike[str], options: Options) -> Any:
    file = as_path(path)
    format = format_of(file, None)
    if format not in ("csv", "tsv", "xlsx"):
        raise ModelError(Problem(f"{file.name} is not a table", mend="Use .csv, .tsv or .xlsx."))
    return module_of(format).readings(file, options)
