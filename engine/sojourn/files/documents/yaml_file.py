"""The model file in YAML."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from sojourn.errors import Problem
from sojourn.files.documents import yaml_text
from sojourn.files.documents.reading import read_document
from sojourn.files.draft import Draft
from sojourn.files.options import Options
from sojourn.files.saving import write_loadable
from sojourn.files.text import read_text


def read(path: Path, options: Options) -> Draft:
    problems: list[Problem] = []
    tree = yaml_text.parse(read_text(path, options.encoding), problems)
    return read_document(tree, options, problems, path.parent)


def write(model: Any, path: Path, format: str) -> None:
    from sojourn.files.documents.writing import document_of

    write_loadable(path, yaml_text.render(document_of(model, text_keys=False)))
