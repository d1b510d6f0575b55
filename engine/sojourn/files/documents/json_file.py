"""A .json file: the model file, or networkx's node-link data."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from sojourn.errors import Problem
from sojourn.files.documents import json_text
from sojourn.files.documents.reading import read_document
from sojourn.files.draft import Draft
from sojourn.files.options import Options
from sojourn.files.saving import write_loadable
from sojourn.files.text import read_text


def read(path: Path, options: Options) -> Draft:
    problems: list[Problem] = []
    tree = json_text.parse(read_text(path, options.encoding), problems)
    if isinstance(tree, dict) and "nodes" in tree and "transitions" not in tree:
        from sojourn.files.documents.node_link import read_data

        return read_data(tree, options, problems)
    return read_document(tree, options, problems, path.parent)


def write(model: Any, path: Path, format: str) -> None:
    from sojourn.files.documents.node_link import data_of
    from sojourn.files.documents.writing import document_of

    tree = document_of(model, text_keys=True) if format == "json" else data_of(model)
    write_loadable(path, json_text.render(tree))
