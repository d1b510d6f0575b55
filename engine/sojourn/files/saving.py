"""Writing a model to a file."""

from __future__ import annotations

import os
from pathlib import Path

from sojourn.errors import ModelError, Problem
from sojourn.files import limits
from sojourn.files.formats import as_path, format_of, module_of
from sojourn.files.text import too_large
from sojourn.model.check import compile_model
from sojourn.model.compiled import GraphOrSystem, Prebuilt
from sojourn.writing import write_whole


def save(graph: GraphOrSystem, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Check a model and write it to a file, whole or not at all.

    Parameters
    ----------
    graph : networkx.DiGraph or System
        The model.
    path : str or path-like
        Its ending gives the format: .yaml, .json, .csv, .tsv, .xlsx, .graphml, .tra, .drn or .xml.
    format : str, optional
        Chooses where an ending has two: "node-link" for .json, and "storm" for .tra.

    Raises
    ------
    ModelError
        If the model is wrong, the format cannot hold it, or the file cannot be written.

    Warns
    -----
    SojournWarning
        If an export for another tool has to leave something out.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import sojourn as sj
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sj.save(sj.part(1000, 24), file := pathlib.Path(folder, "pump.yaml"))
    ...     list(sj.load(file))
    ['working', 'failed']
    """
    file = as_path(path)
    name = format_of(file, format, "convert --to")
    if file.suffix.lower() == ".pexp":
        raise ModelError(Problem("a .pexp file can only be read", mend="Name it .tra."))
    if file.suffix.lower() == ".xlsm":
        raise ModelError(Problem("a saved workbook has no macros", mend="Name it .xlsx."))
    if not isinstance(graph, Prebuilt):
        compile_model(graph)
    module_of(name).write(graph, file, name)


def write_loadable(path: Path, content: str | bytes) -> None:
    """Write a file that ``load`` is meant to read again."""
    data = content.encode() if isinstance(content, str) else content
    if len(data) > limits.FILE_BYTES:
        raise too_large(path)
    write_whole(path, data)
