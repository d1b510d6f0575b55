"""Tables that users give as a list of mappings, or as the path of a CSV or xlsx file."""

import dataclasses
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field

import sojourn as sj
from sojourn_library.arguments import closest, refuse, validated

Row = TypeVar("Row")

#: A name may be a number, as part numbers often are.
Name = Annotated[str, BeforeValidator(lambda name: str(name).strip())]

Encoding = Annotated[str | None, Field(description="Of a CSV file, if it cannot be told")]
DecimalMark = Annotated[str | None, Field(description="A file's decimal mark: point or comma")]
Sheet = Annotated[Name | None, Field(description="The sheet of an xlsx file that has several")]

_OTHER_WORDS = {"quantity": "count", "qty": "count", "number": "count", "amount": "count"}


def read_rows(argument: str, table: Any, row: Callable[..., Row], **options: Any) -> list[Row]:
    """Each row of a table as the dataclass ``row``. One error lists every fault.

    Headers may differ in case and have spaces for underscores. Other columns are passed over.
    The ``options`` are those of ``sj.read_table``.
    """
    fields = {field.name: field for field in dataclasses.fields(row)}  # type: ignore[arg-type]
    place = argument
    if isinstance(table, str | os.PathLike):
        optional = [name for name in fields if fields[name].default is not dataclasses.MISSING]
        slips = [word for word, meant in _OTHER_WORDS.items() if meant in optional]
        place = os.fspath(table)
        table = sj.read_table(
            table, columns=list(fields), text=["name"], optional=optional + slips, **options
        )
    elif hasattr(table, "columns") and hasattr(table, "to_dict"):
        table = table.to_dict("records")
    entries = list(table) if isinstance(table, Iterable) else [table]
    if not entries or not all(isinstance(entry, Mapping) for entry in entries):
        raise sj.ModelError(
            f"{place} is not a table with rows. Give a list of mappings, or the path of a CSV or "
            f"xlsx file, with the columns {', '.join(fields)}."
        )
    entries = [{_header(key): cell for key, cell in entry.items()} for entry in entries]
    refuse(_column_problems(place, entries, fields))

    problems: list[str] = []
    rows = []
    for number, entry in enumerate(entries, start=1):
        cells = {key: cell for key, cell in entry.items() if not _is_blank(cell)}
        named = f" ({cells['name']})" if "name" in cells else ""
        rows.append(validated(row, cells, problems, f"{place}, row {number}{named}: "))
    refuse(problems)
    return [row(**values) for values in rows]


def refuse_repeats(argument: str, names: Iterable[str]) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise sj.ModelError(f"{argument} has two rows named {name!r}. Rename one.")
        seen.add(name)


def _header(key: object) -> str:
    return re.sub(r"[\s-]+", "_", str(key).strip().lower())


def _is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def _column_problems(
    place: str, entries: list[dict[str, Any]], fields: Mapping[str, dataclasses.Field[Any]]
) -> list[str]:
    """Columns that are absent, or misspelt so that a default would silently stand in."""
    columns = dict.fromkeys(key for entry in entries for key in entry)
    slips = {
        _OTHER_WORDS.get(column) or closest(column, fields): column
        for column in columns
        if column not in fields
    }
    problems = []
    for name, field in fields.items():
        if name in slips and any(slips[name] in e and name not in e for e in entries):
            problems.append(f"{place} has a column {slips[name]!r}. Did you mean {name!r}?")
        elif name not in columns and field.default is dataclasses.MISSING:
            problems.append(f"{place} has no column {name!r}. It needs {', '.join(fields)}.")
    return problems
