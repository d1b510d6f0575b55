"""Reading a model, or a table of records, from a file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.files.formats import as_path, format_of, module_of
from sojourn.files.options import Options


def load(
    path: str | os.PathLike[str],
    *,
    up: Any = None,
    parameters: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    values: str | None = None,
    sheet: str | None = None,
    format: str | None = None,
) -> Any:
    """Read and check a model: a networkx graph, or a ``System`` if the file has components.

    The file's ending gives its ``format``. ``up`` lists the states, or the labels, in which the
    system works. ``parameters`` replaces the file's values, and gives those that it uses and leaves
    open.

    The other options are needed only where a file is ambiguous, and the error then names them: its
    ``encoding``, its ``decimal`` mark ("." or ","), whether its ``values`` are "rates" or
    "probabilities", and the ``sheet`` of a workbook that holds the transitions.
    """
    file = as_path(path)
    options = Options(encoding, decimal, values, sheet)
    if not isinstance(parameters, Mapping | None):
        raise ModelError(Problem("parameters is not a mapping", mend="Write {name: value}."))
    return module_of(format_of(file, format)).read(file, options).finish(up, parameters or {})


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
    """The rows of a CSV, TSV or xlsx table, as dictionaries keyed by the names in ``columns``.

    Cells are read as numbers, except in the columns named in ``text``. A column named in
    ``optional`` may be missing or have empty cells, which are left out of their rows. The other
    options are those of ``load``.
    """
    from sojourn.files.tables.records import read_records

    file = as_path(path)
    format = format_of(file, None)
    if format not in ("csv", "tsv", "xlsx"):
        raise ModelError(Problem(f"{file.name} is not a table", mend="Use .csv, .tsv or .xlsx."))
    options = Options(encoding, decimal, None, sheet)
    sheets = module_of(format).read_sheets(file, options)
    wanted, texts, spare = ([x] if isinstance(x, str) else [*x] for x in (columns, text, optional))
    return read_records(sheets, list(dict.fromkeys(wanted + texts + spare)), texts, spare, options)
