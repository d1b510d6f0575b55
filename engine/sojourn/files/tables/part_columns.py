"""The header of a table of parts, and the columns that it would be wrong to pass over."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator

from sojourn.errors import Problem, nearest
from sojourn.files.options import Options
from sojourn.files.tables.grid import Sheet
from sojourn.files.tables.table import Table, choose_sheet, find_table, heading
from sojourn.units import read_unit

COLUMNS = {
    "name": "part_name component_name part component tag equipment item id part_no part_no.",
    "life": "lifetime mtbf mttf mean_life mean_time_between_failures mean_time_to_failure",
    "rate": "failure_rate lambda λ",
    "repair": "repair_time mttr mrt mdt mean_repair_time mean_time_to_repair time_to_repair",
    "repair_rate": "mu μ",
    "probability": "failure_probability unavailability",
    "copies": "quantity qty qty. count",
    "crew": "team repair_crew",
}
_KNOWN = {word: name for name, words in COLUMNS.items() for word in (name, *words.split())}
#: The arguments of ``part`` that a column of rates stands for.
RATES = {"rate": "life", "repair_rate": "repair"}
NUMBERS = ("life", "repair", *RATES, "probability", "copies")
_LOOKS_LIKE = {
    "repair": r"repair|restor|down_?time|mttr",
    "copies": r"qty|quantity|^cop[iy]|^number|^no\b|^pcs|pieces|installed",
    "crew": r"crew|team",
}


def find_parts(readings: Iterable[list[Sheet]], options: Options) -> Table | None:
    def fits(names: Collection[str]) -> bool:
        has_ends = {"from", "source"} & {*names} and {"to", "target"} & {*names}
        return "name" in names and bool({"life", "rate", "probability"} & {*names}) and not has_ends

    for sheets in readings:
        if table := choose_sheet(sheets, lambda x: find_table(x, _KNOWN, fits), options.sheet):
            # Of several columns that could name a part, the first does.
            for column in [j for j, name in table.names.items() if name == "name"][1:]:
                table.names[column] = f"{heading(table.header.cell(column))} "
            return table
    return None


def unread(table: Table) -> dict[str, bool]:
    """The other columns, and whether each has numbers."""
    return {
        name.strip(): any(re.match(r"[-+−.]?[0-9]", str(row.cell(j))) for row in table.body)
        for j, name in table.names.items()
        if name not in COLUMNS
    }


def doubts_of(table: Table) -> Iterator[Problem]:
    line, present = table.header.line, {RATES.get(name, name) for name in table.names.values()}
    for name in COLUMNS:
        titles = [repr(table.header.cell(j)) for j, own in table.names.items() if own == name]
        if titles[1:]:
            yield table.problem(f"{' and '.join(titles)} both give the {name}", "Keep one.", line)
    absent = [word for word, name in _KNOWN.items() if RATES.get(name, name) not in present]
    for name, has_numbers in unread(table).items():
        wanted = [word for word in absent if (_KNOWN[word] in NUMBERS) == has_numbers]
        alike = (x for x in wanted if x in _LOOKS_LIKE and re.search(_LOOKS_LIKE[x], name))
        message = f"the column {name!r} is not read"
        if name in table.unit_columns() and not has_numbers:
            mend = (
                "Write a unit in its cell or in the header, as in life (d), and delete the column."
            )
            yield table.problem(message, mend, line)
        elif near := next(alike, None) or nearest(name, [x for x in wanted if x[3:]], 0.8):
            mend = (
                f"Did you mean {near!r}? A unit goes in brackets, as in life (d). Else delete it."
            )
            yield table.problem(message, mend, line)
    if shown := [text for text in sorted(table.sheet.shown) if read_unit(text)]:
        message = f"some cells only show the unit {shown[0].strip()!r}, by their format"
        if any(name in present and name not in table.units for name in ("life", "repair")):
            yield table.problem(message, "Write it in the header, as in life (h).", line)
