"""The formats, and the module that reads and writes each. It is imported on first use."""

from __future__ import annotations

import os
from importlib import import_module
from pathlib import Path
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.files.options import choose

#: Each module has ``read(path, options) -> Draft`` and ``write(model, path, format) -> None``.
_MODULES = {
    "yaml": "documents.yaml_file",
    "json": "documents.json_file",
    "node-link": "documents.json_file",
    "graphml": "graphml",
    "csv": "tables.delimited",
    "tsv": "tables.delimited",
    "xlsx": "tables.workbook",
    "prism": "explicit.tra",
    "storm": "explicit.tra",
    "drn": "explicit.drn",
    "open-psa": "fault_trees",
}
FORMATS = tuple(_MODULES)
ENDINGS = {
    ".yaml": "yaml",
    ".yml": "yaml",
    ".json": "json",
    ".graphml": "graphml",
    ".csv": "csv",
    ".tsv": "tsv",
    ".txt": "tsv",
    ".dat": "tsv",
    ".xlsx": "xlsx",
    ".xlsm": "xlsx",
    ".tra": "prism",
    ".pexp": "prism",
    ".drn": "drn",
    ".xml": "open-psa",
}
_RESAVE = "Save it as .xlsx or .csv."
_EXPORT = "Export it with prism -exportmodel model.all, or storm --exportbuild model.drn."
_COMPANION = "Name the .tra file: the files beside it are read with it."
_ARRAY = "Save the matrix as text and name it .txt, or pass the array to from_matrix."
_NEAR_MISSES = {
    **dict.fromkeys((".mat", ".npy", ".npz", ".rds", ".rdata"), _ARRAY),
    **dict.fromkeys((".xls", ".xlsb", ".ods", ".numbers"), _RESAVE),
    **dict.fromkeys((".sm", ".pm", ".prism", ".jani"), _EXPORT),
    **dict.fromkeys((".lab", ".sta", ".srew", ".trew"), _COMPANION),
}


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        mend = "Call load(path) and save(graph, path)."
        raise ModelError(Problem(f"a {type(path).__name__} is not a file's name", mend=mend))
    return Path(os.path.expanduser(path))


def format_of(path: Path, given: str | None, flag: str = "--format") -> str:
    """The format that the user names, or else the one that the file's ending stands for."""
    ending = path.suffix.lower()
    if name := choose("format", given, {name: name for name in FORMATS}) or ENDINGS.get(ending):
        return name
    mend = f'Use one of {" ".join(ENDINGS)}, or give format="yaml" ({flag} yaml), for example.'
    message = f"the ending of {path.name!r} names no format of models"
    raise ModelError(Problem(message, mend=_NEAR_MISSES.get(ending, mend)))


def module_of(format: str) -> Any:
    return import_module(f"sojourn.files.{_MODULES[format]}")
