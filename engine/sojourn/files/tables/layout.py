"""Which sheet holds which part of a model, and the words that people use for its columns."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from sojourn.errors import ModelError, Problem, nearest
from sojourn.expressions import shorten
from sojourn.files.options import ATTRIBUTE
from sojourn.files.tables.grid import Sheet
from sojourn.files.tables.square import Square, find_square, guess_square, why_no_square
from sojourn.files.tables.table import Table, choose_sheet, find_table, heading


def _words(**names: str) -> dict[str, str]:
    """A mapping from each name, and from each other word for it, to the name."""
    return {
        word: name.rstrip("_")
        for name, others in names.items()
        for word in (name.rstrip("_"), *others.split())
    }


#: The tables of a model, each with the words that are known in its header.
ROLES = {
    "transitions": _words(
        from_="source src from_state source_state",
        to="target dst to_state target_state destination",
        rate="transition_rate",
        probability="transition_probability prob",
        after="",
    ),
    "states": _words(state="name id", sojourn="sojourn_time"),
    "parameters": _words(parameter="name", value=""),
    "measures": _words(measure="name", value="expression formula"),
    "settings": _words(setting="name key", value=""),
}
#: The settings whose names are read in any letter case.
PLAIN_SETTINGS = ("name", "description", "time_unit", "initial")

# Beside the column of its names, one of these marks a table on a sheet of any name.
_SIGNS = {
    "states": {"up", "sojourn", "clock", "initial"},
    "parameters": {"value"},
    "measures": {"expression"},
    "settings": set[str](),
}
_TITLES = {role[:-1]: role for role in ROLES} | {role: role for role in ROLES}
_TITLES |= {"edges": "transitions", "nodes": "states", "params": "parameters"}


def find_tables(
    readings: Iterable[list[Sheet]], chosen: str | None
) -> tuple[Table | Square, dict[str, Table]]:
    """The transitions, as a list or a matrix, and the other tables by their roles."""
    failures = []
    for sheets in readings:
        try:
            return _tables(sheets, chosen)
        except _NoTable as error:
            failures.append(error.problems)
    raise ModelError(failures[0])


class _NoTable(ModelError):
    """Another delimiter may yet give a table."""


def _tables(sheets: list[Sheet], chosen: str | None) -> tuple[Table | Square, dict[str, Table]]:
    others: dict[str, Table] = {}
    rest = [sheet for sheet in sheets if sheet.rows]
    for role in _SIGNS:
        free = [sheet for sheet in rest if sheet.name not in ("", chosen)]
        found = [sheet for sheet in free if _is_titled(sheet, role, rest)]
        found = found or [sheet for sheet in free if _looks_like(sheet, role)]
        if len(found) > 1:
            names = f"{found[0].name!r} and {found[1].name!r}"
            raise ModelError(Problem(f"{names} both list the {role}", mend="Keep one."))
        if found:
            others[role] = _side_table(found[0], role)
            rest = [sheet for sheet in rest if sheet is not found[0]]
    titled = [sheet for sheet in rest if _TITLES.get(heading(sheet.name)) == "transitions"]
    places = rest if chosen or not titled else titled
    # Any block of numbers may be a matrix without labels, so one counts only if nothing else does.
    main = choose_sheet(places, _transitions, chosen) or choose_sheet(places, guess_square, chosen)
    if main is None:
        raise _NoTable(_no_transitions(titled or rest))
    return main, others


def values_named_by(sheet: Sheet) -> str | None:
    """A sheet that is called "rates", "probabilities", "percent" or "counts" says what it holds."""
    return heading(sheet.name) if heading(sheet.name) in ATTRIBUTE else None


def _transitions(sheet: Sheet) -> Table | Square | None:
    listed = find_table(sheet, ROLES["transitions"], lambda names: {"from", "to"} <= set(names))
    return listed or find_square(sheet)


def _is_titled(sheet: Sheet, role: str, sheets: list[Sheet]) -> bool:
    """A sheet may be called "states" and yet hold their matrix, if no other sheet does."""
    if _TITLES.get(heading(sheet.name)) != role:
        return False
    elsewhere = (_transitions(other) for other in sheets if other is not sheet)
    return role != "states" or any(elsewhere) or _transitions(sheet) is None


def _looks_like(sheet: Sheet, role: str) -> bool:
    if heading(sheet.name) in _TITLES or _transitions(sheet) is not None:
        return False
    named = role[:-1] in heading(sheet.name) or nearest(sheet.name, [role], 0.8)
    return _find(sheet, role) is not None if named else _has_signs(sheet, role)


def _has_signs(sheet: Sheet, role: str) -> bool:
    def fits(names: Collection[str]) -> bool:
        return role[:-1] in names and not _SIGNS[role].isdisjoint(names)

    return find_table(sheet, {}, fits) is not None


def _find(sheet: Sheet, role: str) -> Table | None:
    def fits(names: Collection[str]) -> bool:
        return role[:-1] in names and (role == "states" or "value" in names)

    table = find_table(sheet, ROLES[role], fits)
    if table and role == "states" and len(table.names) == 1:
        # A title "State" over the header is no header.
        return find_table(sheet, ROLES[role], lambda names: fits(names) and len(names) > 1) or table
    return table


def _side_table(sheet: Sheet, role: str) -> Table:
    if table := _find(sheet, role):
        return table
    header = "state, and its attributes" if role == "states" else f"{role[:-1]} and value"
    message, mend = f"the {role} have no header", f"Name the columns {header}."
    raise _NoTable(Problem(message, sheet.place(), mend, sheet.rows[0].line))


def _no_transitions(sheets: list[Sheet]) -> Problem:
    mend = (
        "Name the columns from, to and rate, or give a square matrix. Parts need a name and a life."
    )
    for sheet in sheets:
        table = find_table(
            sheet, ROLES["transitions"], lambda names: bool({"from", "to"} & {*names})
        )
        if table:
            names = set(table.names.values())
            [missing] = {"from", "to"} - names
            if near := nearest(missing, names - {"from", "to"}):
                mend = f"Did you mean {missing!r} for {near!r}?"
            return table.problem(f"there is no column {missing!r}", mend, table.header.line)
    if problem := next(filter(None, map(why_no_square, sheets)), None):
        return problem
    first = next((sheet.rows[0] for sheet in sheets if sheet.rows), None)
    begins = f": it begins with {shorten(repr(first.filled))}" if first else ""
    return Problem(f"the file has no table of transitions{begins}", mend=mend)
