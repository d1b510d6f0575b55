"""A model as tables, in which each cell reads back as the value that it was made of."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.files.numbers import Numbers
from sojourn.files.plain import plain_graph
from sojourn.files.spelling import literal, spell
from sojourn.files.tables.cells import NAMES, QUANTITIES, Cells
from sojourn.files.tables.grid import Sheet, clean
from sojourn.files.tables.layout import ROLES
from sojourn.files.tables.table import find_table

#: A spreadsheet takes a cell of a CSV file that starts so for a formula.
FORMULA_STARTS = ("=", "+", "-", "@")
# What would be taken for a comment, a section, a code fence, a quote or a delimiter's name.
_STRUCTURE = re.compile(r'^[#\[`"]|^sep=', re.IGNORECASE)


def tables_of(model: Any, *, in_workbook: bool) -> dict[str, list[list[Any]]]:
    """The tables by name, each with its header as the first row."""
    graph = plain_graph(model)
    writer = _Writer(in_workbook)
    tables = {"transitions": writer.table("transitions", ("from", "to"), graph.transitions)}
    if not graph.implies_states:
        tables["states"] = writer.table("states", ("state",), list(graph.states.items()))
    settings = dict(graph.settings)
    if parameters := settings.get("parameters"):
        fits = settings.get("symbols") and settings["symbols"].keys() <= parameters.keys()
        symbols = settings.pop("symbols") if fits else {}
        rows = [
            (name, {"value": value} | ({"symbol": symbols[name]} if name in symbols else {}))
            for name, value in settings.pop("parameters").items()
        ]
        tables["parameters"] = writer.table("parameters", ("parameter",), rows)
    if settings.get("measures"):
        rows = [(name, {"value": value}) for name, value in settings.pop("measures").items()]
        tables["measures"] = writer.table("measures", ("measure",), rows)
    if settings:
        rows = [(name, {"value": value}) for name, value in settings.items()]
        tables["settings"] = writer.table("settings", ("setting",), rows)
    return tables


class _Writer:
    def __init__(self, in_workbook: bool) -> None:
        self.in_workbook = in_workbook
        self.cells = Cells(Numbers(None, None if in_workbook else "."))

    def table(self, role: str, keys: tuple[str, ...], rows: Sequence[Any]) -> list[list[Any]]:
        used = dict.fromkeys(name for row in rows for name in row[-1])
        names = [*(name for name in QUANTITIES if name in used), *used]
        names = list(dict.fromkeys(names))
        for name in names:
            if name in keys or (role, name) == ("states", "initial"):
                mend = "Rename it, or save the model as .yaml."
                raise ModelError(Problem(f"a table cannot hold the attribute {name!r}", mend=mend))
        writers = [self.column(role, name) for name in (*keys, *names)]
        table = [[*keys, *(self.header(role, name) for name in names)]]
        for *ends, data in rows:
            values = (*ends, *map(data.get, names))
            row = [write(x) for write, x in zip(writers, values, strict=True)]
            # A row that equals the header would be taken for its repetition.
            table.append([literal(ends[0]), *row[1:]] if row == table[0] else row)
        return table

    def header(self, role: str, name: str) -> str:
        def read(text: str) -> Any:
            sheet = Sheet()
            sheet.add(1, ["first", text])
            table = find_table(sheet, ROLES[role], bool)
            # A bare "unit" would convert its row.
            return table and not table.unit_columns() and table.names.get(1)

        return self.text(name, read)

    def column(self, role: str, name: str) -> Callable[[Any], Any]:
        read = self.cells.reader(name)
        if name == "value" and role in ("parameters", "measures", "settings"):
            read = self.cells.setting if role == "settings" else self.cells.quantity

        @functools.cache
        def text(value: str) -> str:
            return self.text(value, read)

        def write(value: Any) -> Any:
            if value is None or isinstance(value, str):
                return None if value is None else text(value)
            if isinstance(value, bool) and read == self.cells.quantity:
                value = int(value)
            named = name in NAMES or role == "settings"
            if isinstance(value, bool):
                return value if self.in_workbook or named else str(value).upper()
            if isinstance(value, float) and math.isfinite(value):
                if named and (value.is_integer() or not self.in_workbook):
                    return spell(value, read)
                return value
            # A spreadsheet keeps 15 digits of a number.
            return value if isinstance(value, int) and abs(value) < 10**15 else _exact(value)

        return write

    def text(self, value: str, read: Callable[[str], Any]) -> str:
        def safely(text: str) -> Any:
            try:
                return read(clean(text))
            except ModelError:
                return None

        risky = not self.in_workbook and value.startswith(FORMULA_STARTS)
        plain = not (risky or _STRUCTURE.search(value)) and spell(value, safely) == value
        return value if plain else _exact(value)


def _exact(value: Any) -> str:
    """Python's notation, with escapes for what the reader's cleaning would change."""
    text = literal(value)
    return text if clean(text) == text else text.encode("ascii", "backslashreplace").decode()
