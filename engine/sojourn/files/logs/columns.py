"""The columns of a log by their roles, from a table, a data frame or records."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sojourn.errors import ModelError, Problem, suggest
from sojourn.files.logs.log import LogOptions, Places, Remarks
from sojourn.files.tables.grid import Row, Sheet
from sojourn.files.tables.table import MOST_TITLE_ROWS, choose_sheet, is_comment
from sojourn.units import read_unit, time_name

_THING = "unit|asset|equipment|machine|device|item|component|system|vehicle|subject|patient"
_WHEN = "time|date|datetime|timestamp"
_STATE = "state|status|condition|grade|mode|rating|stage"
#: By role: the headings that mean it, and those that do if no column has one of the first.
_WORDS = {
    "unit": (
        rf"({_THING}|serial|tag)(_?(id|no|nr|number|name|tag|code|#))?|anlage|maschine",
        r"id|name|\w+_id|pump|valve|motor|turbine|bridge|part",
    ),
    "time": (
        rf"((event|change|status|log|inspection|record)_)?({_WHEN})|date_(and_)?time|time_stamp"
        r"|(changed|recorded|occurred|inspected)_(at|on)|zeit(stempel|punkt)?|datum",
        r"t|when|age|step|period|cycle|hours?|days?|weeks?|months?|years?|\w+_(hours|days|at)",
    ),
    "state": (
        rf"((new|to|current|operating|{_THING})_)?({_STATE})(_(code|name))?|zustand|état",
        rf"event|\w+_({_STATE})",
    ),
    "start": (rf"(start|started|begin)(_?({_WHEN}|at|on))?|({_WHEN})_(start|from)", "from|since"),
    "end": (rf"(end|ended|stop|finish)(_?({_WHEN}|at|on))?|({_WHEN})_(end|to)", "to|until"),
}
_LENGTHS = re.compile(r"(\w+_)?(duration|dauer)|downtime|length")
_SITES = re.compile(r"(site|plant|location|area|station|facility|line)(_\w+)?")
_FORMER = re.compile(r"(old|from|prev|previous|prior)_")
_WITH_UNIT = re.compile(r"(.+?)(?: ?[(\[](.*)[)\]]|(?:, ?| in |[_/ ])([^\W\d_]+))")
_DAY, _HOUR = re.compile(r"(\w+_)?(date|datum)"), re.compile(r"(\w+_)?(time|zeit)")


class NoLog(ModelError):
    """The table has no columns of a log. It may yet hold counts."""


@dataclass
class Columns:
    #: By role, and under ``"time of day"`` the hours that go with a column of bare dates.
    cells: dict[str, Any]
    headings: dict[str, str]
    places: Places
    #: The decimal mark to assume.
    decimal: str | None = "."


def split_heading(heading: Any) -> tuple[str, str]:
    """A heading in one spelling, and the unit of time that it names."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(heading)).lower().strip(" #:*.'\"")
    unit = ""
    if match := _WITH_UNIT.fullmatch(text):
        known = read_unit(match[2] or match[3] or "")
        unit = match[2] or match[3] if known and not known.is_rate else ""
        text = match[1] if unit or match[2] is not None else text
    name = re.sub(r"[\s./-]+", "_", text).strip("_")
    return name, unit or (name if len(name) > 2 and time_name(name) else "")


def _roles(headings: Sequence[Any], options: LogOptions, remarks: Remarks) -> dict[str, int]:
    """The position of each role's column."""
    names = ["" if each is None else split_heading(each)[0] for each in headings]
    found: dict[str, int] = {}
    for role, given in options.columns.items():
        for k, each in enumerate(
            given if isinstance(given, list) else [given] * (given is not None)
        ):
            exact = [j for j, heading in enumerate(headings) if heading == each]
            alike = [j for j, name in enumerate(names) if name == split_heading(each)[0]]
            if not (exact or alike):
                mend = suggest(each, filter(None, headings))
                raise NoLog(Problem(f"there is no column {each!r}", mend=mend))
            found[role + "+" * k] = (exact or alike)[0]
            if (
                "date" in (day := names[found[role]])
                and (hour := day.replace("date", "time")) in names
            ):
                found[f"{role} of day"] = names.index(hour)

    def matching(role: str, rank: int) -> list[int]:
        free = (j for j, name in enumerate(names) if j not in found.values())
        fitting = (j for j in free if re.fullmatch(_WORDS[role][rank], names[j]))
        return [j for j in fitting if not _FORMER.match(names[j])]

    for role in ("state", "start", "end", "time", "unit"):
        is_needless = role == "time" and {"start", "end"} <= found.keys()
        is_needless |= role in ("start", "end") and "time" in options.columns
        if role in options.columns or is_needless:
            continue
        weak = role not in ("start", "end") or not matching("time", 0)
        among = matching(role, 0) or (matching(role, 1) if weak else [])
        days, hours = ([j for j in among if x.fullmatch(names[j])] for x in (_DAY, _HOUR))
        if len(among) == 2 and len(days) == len(hours) == 1:
            found[role], found[f"{role} of day"] = days[0], hours[0]
        elif among:
            found[role] = _chosen(role, among, headings, names, remarks)
    lengths = [j for j, name in enumerate(names) if _LENGTHS.fullmatch(name)]
    if "end" not in found and "start" in found and lengths and "time" not in found:
        found["duration"] = lengths[0]
    elif "end" not in found and "start" in found:
        moved = {k: found.pop(k) for k in ("start", "start of day") if k in found}
        found |= {} if "time" in found else {k.replace("start", "time"): moved[k] for k in moved}
    elif "start" not in found and "end" in found and "time" in found:
        found = {k.replace("time", "start"): j for k, j in found.items()}
    lists_outages = options.between is not None and "start" in found
    needs_time = options.observed != "steps" and not {"time", "start"} & found.keys()
    if missing := ["state"] * ("state" not in found and not lists_outages) + ["time"] * needs_time:
        shown = ", ".join(repr(each) for each in headings[:12] if each is not None)
        message = f"no column holds the {' and the '.join(missing)}: there are {shown}"
        raise NoLog(Problem(message, mend=f"Name it with {_option(missing[0], 'NAME')}."))
    return found


def _chosen(
    role: str, among: list[int], headings: Sequence[Any], names: list[str], remarks: Remarks
) -> int:
    own = [j for j in among if names[j] == role]
    shown = " and ".join(repr(headings[j]) for j in among)
    if len(among) > 1 and len(own) != 1:
        mend = f"Choose one with {_option(role, headings[among[0]])}."
        raise ModelError(Problem(f"the columns {shown} could each hold the {role}", mend=mend))
    if len(among) > 1:
        other = _option(role, next(headings[j] for j in among if j != own[0]))
        message = f"Of the columns {shown}, {headings[own[0]]!r} was taken for the {role}."
        remarks.add(f"{message} Else give {other}.", doubtful=True)
    return (own or among)[0]


def _option(role: str, heading: Any) -> str:
    return f'columns={{"{role}": "{heading}"}} (--column "{role}={heading}")'


def _columns(
    headings: Sequence[Any], column: Any, places: Places, options: LogOptions, remarks: Remarks
) -> Columns:
    """``column`` gives the cells at a position."""
    roles = _roles(headings, options, remarks)
    others = [j for j, each in enumerate(headings) if j not in roles.values() and each is not None]
    if others:
        remarks.add(f"Columns not used: {', '.join(repr(headings[j]) for j in others)}.")
    cells = {role: column(j) for role, j in roles.items()}
    cells.setdefault("state", [_outage(options)] * len(places.numbers))
    if parts := [cells.pop(role) for role in list(cells) if role.startswith("unit+")]:
        cells["unit"] = [" / ".join(map(str, x)) for x in zip(cells["unit"], *parts, strict=True)]
    for j in others if "unit" in roles else ():
        is_site = _SITES.fullmatch(split_heading(headings[j])[0])
        if is_site and len({*zip(cells["unit"], column(j), strict=True)}) > len({*cells["unit"]}):
            both = f'columns={{"unit": {[headings[j], headings[roles["unit"]]]}}}'
            message = f"Some units occur with more than one {headings[j]!r}. If those differ"
            remarks.add(f"{message}, give {both} (--column unit=..., twice).", doubtful=True)
    for j in others if "unit" not in roles and "unit" not in options.columns else ():
        names = [*map(str, column(j))]
        kinds, beside = len({*names}), len({*zip(names, map(str, cells["state"]), strict=True)})
        if 1 < kinds <= len(names) / 2 and beside > kinds:
            message = f"All rows were taken for one unit's. If {headings[j]!r} tells units apart"
            remarks.add(f"{message}, give {_option('unit', headings[j])}.", doubtful=True)
    return Columns(cells, {role: str(headings[j]) for role, j in roles.items()}, places)


def _outage(options: LogOptions) -> Any:
    """The state in a list of outages that names none."""
    others = [state for state in options.states or () if str(state) != str(options.between)]
    return others[0] if len(others) == 1 else "down"


def of_frame(frame: Any, options: LogOptions, remarks: Remarks) -> Columns:
    """A data frame, or a mapping from each heading to its column."""
    labels: Sequence[Any] = ()
    if hasattr(frame, "reset_index"):
        labels = frame.index
        named = [name for name in labels.names if name is not None]
        frame = frame.reset_index(
            [x for x in named if x not in frame.columns] or None, drop=not named
        )
    headings = list(frame.columns if hasattr(frame, "columns") else frame)
    sizes = {len(frame[each]) for each in headings}
    if len(sizes) != 1:
        raise ModelError(Problem("the columns differ in length", mend="Give each row every cell."))

    def column(j: int) -> Any:
        cells = frame.iloc[:, j] if hasattr(frame, "iloc") else frame[headings[j]]
        if getattr(getattr(cells, "dtype", None), "tz", None) is not None:
            cells = cells.dt.tz_convert(None)
        return cells.to_numpy() if hasattr(cells, "to_numpy") else cells

    places = Places(range(1, sizes.pop() + 1), False, labels)
    return _columns(headings, column, places, options, remarks)


def of_records(records: list[Any], options: LogOptions, remarks: Remarks) -> Columns:
    """Mappings, named tuples, or plain rows of ``(unit, time, state)`` or ``(time, state)``."""
    places = Places(range(1, len(records) + 1), False)
    rows = [each._asdict() if hasattr(each, "_asdict") else each for each in records]
    if all(isinstance(row, Mapping) for row in rows):
        headings = list(dict.fromkeys(key for row in rows for key in row))
        return _columns(
            headings, lambda j: [row.get(headings[j]) for row in rows], places, options, remarks
        )
    widths = {len(row) if isinstance(row, tuple | list) else 0 for row in rows}
    if widths not in ({2}, {3}):
        mend = 'Give rows of (unit, time, state). A sequence of states needs observed="steps".'
        raise ModelError(Problem("these are not records of times and states", mend=mend))
    headings = ["unit", "time", "state"][-widths.pop() :]
    return _columns(headings, lambda j: [row[j] for row in rows], places, options, remarks)


def of_file(readings: Iterable[list[Sheet]], options: LogOptions, remarks: Remarks) -> Columns:
    refusals: list[tuple[int, NoLog]] = []

    def header_in(sheet: Sheet) -> tuple[Sheet, int] | None:
        for at, row in enumerate(sheet.rows[: MOST_TITLE_ROWS + 1]):
            try:
                _roles(row.cells, options, Remarks())
            except NoLog as error:
                refusals.append((sum(isinstance(x, str) for x in row.cells), error))
            else:
                following = sheet.rows[at + 1 : at + 2]
                if len(row.filled) > 1 or not following or len(following[0].filled) == 1:
                    return sheet, at
        return None

    for sheets in readings:
        if found := choose_sheet(sheets, header_in, options.file.sheet):
            sheet, at = found
            rows = _body(sheet.rows[at], sheet.rows[at + 1 :], remarks)
            places = Places([row.line for row in rows], True)
            cells = lambda j, rows=rows: [row.cell(j) for row in rows]  # noqa: E731
            columns = _columns(sheet.rows[at].cells, cells, places, options, remarks)
            columns.decimal = sheet.decimal
            return columns
    raise max(refusals, key=lambda each: each[0])[1] if refusals else NoLog("the file has no rows")


def _body(header: Row, rows: list[Row], remarks: Remarks) -> list[Row]:
    """Without repeated headers, comments, and lone texts at the foot."""
    end, width = len(rows), len(header.cells)
    while end and _is_footnote(rows[end - 1], header):
        end -= 1
    kept, passed = [], [row.line for row in rows[end:]]
    for row in rows[:end]:
        first = row.cells[0]
        if isinstance(first, str) and first[0] == "#" and is_comment(row):
            passed.append(row.line)
        elif len(row.cells) > width:
            mend = "Quote any value that has the delimiter in it, such as a decimal comma."
            message = "the row has more cells than the header"
            raise ModelError(Problem(message, mend=mend, line=row.line))
        elif row.cells != header.cells:
            kept.append(row)
    if passed:
        more = f" and {len(passed) - 1:,} more" * (len(passed) > 1)
        remarks.add(f"Passed over as notes: line {min(passed)}{more}.")
    return kept


def _is_footnote(row: Row, header: Row) -> bool:
    first = str(row.filled[0])
    if len(header.filled) == 1:
        return False
    is_total = re.match(r"(grand )?total\b|sum\b|count\b", first, re.IGNORECASE)
    return bool(is_total and len(row.filled) < len(header.filled)) or (
        len(row.filled) == 1 and len(first.split()) > 2
    )
