"""CSV and TSV. Further tables may follow the first, each under a line such as ``[states]``."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.files import limits
from sojourn.files.draft import Draft
from sojourn.files.options import Options
from sojourn.files.saving import write_loadable
from sojourn.files.tables.grid import Sheet
from sojourn.files.tables.layout import ROLES
from sojourn.files.tables.printed import as_plain_rows
from sojourn.files.tables.reading import read_model
from sojourn.files.tables.writing import tables_of
from sojourn.files.text import read_text

_DELIMITERS = "\t;,|"
# Any run of spaces and tabs, as NumPy, MATLAB and R write by default.
_BLANKS = ""
_HINT = re.compile(r'\s*"?sep=([^\n"])"?[;,\t ]*\n', re.IGNORECASE)
_SECTION = re.compile(rf"\[({'|'.join(ROLES)})\]", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|\S+')
# A comment is not split into words, unless it is the header of a list.
_REMARK = re.compile(r"\s*(?:%|# (?!from\s|source\s))", re.IGNORECASE)
_SAMPLE_ROWS = 60


def read(path: Path, options: Options) -> Draft:
    return read_model(readings(path, options), options)


def readings(path: Path, options: Options) -> Iterator[list[Sheet]]:
    """The file's sheets with each delimiter that it may have, the likeliest first.

    Long titles can outweigh a short table, so the caller goes on until it finds its table.
    """
    text = read_text(path, options.encoding)
    if hint := _HINT.match(text):
        yield _sheets("\n" * hint[0].count("\n") + text[hint.end() :], hint[1])
        return
    if printed := as_plain_rows(text):
        yield _sheets(printed, _BLANKS)
    best, *others = sorted(_DELIMITERS, key=lambda each: _fitness(text, each), reverse=True)
    yield _sheets(text, best)
    for delimiter in (each for each in (*others, _BLANKS) if each in text or each == _BLANKS):
        try:
            yield _sheets(text, delimiter)
        except ModelError:
            continue


def _sheets(text: str, delimiter: str) -> list[Sheet]:
    # Semicolons are the sign of a country with decimal commas, but points occur with them too.
    decimal = None if delimiter == ";" else "."
    sheets = [Sheet(decimal=decimal)]
    for line, cells in _rows(text, delimiter) if delimiter else _words(text):
        first, alone = cells[0].strip(), not "".join(cells[1:]).strip()
        if alone and (section := _SECTION.fullmatch(first)):
            if any(sheet.name == section[1].lower() for sheet in sheets):
                raise ModelError(Problem(f"{first} comes twice", mend="Join the two.", line=line))
            sheets.append(Sheet(section[1].lower(), decimal=decimal))
        elif not (alone and first.startswith("```")):
            sheets[-1].add(line, cells)
    return sheets


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # A last line that stays a row of its own shows that every quote was closed.
    lines = itertools.chain(io.StringIO(text.removesuffix("\n") + "\n"), ["\0"])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    # The module's limit on a cell is shared by the whole process, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES + 2))
    line = 1
    for cells in reader:
        if cells == ["\0"]:
            return
        spills = reader.line_num > line and any(_has_rows(cell, delimiter) for cell in cells)
        if cells and (cells[-1].endswith("\0") or spills):
            mend = 'Close it on this line. A quote inside quotes is written "".'
            raise ModelError(Problem("a quote is opened and not closed", mend=mend, line=line))
        if cells:
            yield line, cells
        line = reader.line_num + 1


def _words(text: str) -> Iterator[tuple[int, list[str]]]:
    for line, row in enumerate(text.split("\n"), 1):
        words = [word.strip('"') for word in _WORD.findall(row)]
        if _REMARK.match(row):
            words = [f"# {row.lstrip('#% ')}"]
        elif words[:1] == ["#"]:
            words = [f"# {word}" for word in words[1:2]] + words[2:]
        if words := [word for word in words if word]:
            yield line, words


def _has_rows(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines has swallowed rows of numbers."""
    rest = cell.partition("\n")[2]
    return rest.count(delimiter) > 1 and bool(re.search(rf"{re.escape(delimiter)} ?[0-9]", rest))


def _fitness(text: str, delimiter: str) -> tuple[int, int]:
    """How many of the first rows split into equally many cells, and how many split at all.

    Decimal commas split rows too, but not the header, and a tie goes to the rarer sign.
    """
    widths = []
    with contextlib.suppress(ModelError):
        for _, cells in itertools.islice(_rows(text[:1_000_000], delimiter), _SAMPLE_ROWS):
            widths += [len(cells)] if len(cells) > 1 else []
    return max(Counter(widths).values(), default=0), len(widths)


def write(model: Any, path: Path, format: str) -> None:
    out = io.StringIO()
    writer = csv.writer(out, delimiter="," if format == "csv" else "\t", lineterminator="\n")
    for count, (name, rows) in enumerate(tables_of(model, in_workbook=False).items()):
        writer.writerows([[], [f"[{name}]"]] if count else [])
        writer.writerows(rows)
    text = out.getvalue()
    # Without the mark, Excel reads the file in the local code page.
    write_loadable(path, text if text.isascii() else "\ufeff" + text)
