"""A log's times, be they numbers, lengths of time or dates, in the unit of the model."""

from __future__ import annotations

import contextlib
import datetime as dt
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem
from sojourn.expressions import as_float, shorten
from sojourn.files.logs.columns import Columns, split_heading
from sojourn.files.logs.dates import DAY, read_dates, seconds_of
from sojourn.files.logs.log import LogOptions, Places, Remarks
from sojourn.files.numbers import DATE, Numbers
from sojourn.files.options import either
from sojourn.files.tables.cells import DASHES, MISSING
from sojourn.files.tables.grid import Unreadable
from sojourn.quantities import as_number
from sojourn.units import read_unit, time_name

#: The kinds of cell. All but a bare number are in seconds.
_EMPTY, _BARE, _LENGTH, _DATE, _ZONED = range(5)
_KINDS = ("", "a bare number", "a length of time", "a date", "a date with a time zone")
_PLAIN = re.compile(r"-?(?:[0-9]+(?:\.(?:[0-9]{0,2}|[0-9]{4,}))?|(?:0|[0-9]{4,})\.[0-9]*)")
_ELAPSED = re.compile(r"(?:([0-9]+) days?,? )?([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")
_DATELIKE = re.compile(r".*(date|datum|stamp|_at|_on)")
_COMPACT = {
    "20240331143000": "%Y%m%d%H%M%S",
    "202403311430": "%Y%m%d%H%M",
    "20240331": "%Y%m%d",
    "202403": "%Y%m",
    "2024": "%Y",
}
#: The year 2900 and a decade, in seconds. Databases end an open stay on some such date.
_NEVER, _DECADE = 2.9e10, 3652 * DAY
#: 1970 and 2050, as a spreadsheet counts days.
_SERIALS = (25_569, 54_789)


class Times(NamedTuple):
    #: By role, with NaN for an empty cell; and under "until" that option's one value.
    values: dict[str, Floats]
    unit: str
    resolution: float
    dated: bool


def read_times(columns: Columns, options: LogOptions, remarks: Remarks) -> Times:
    roles: list[str] = [role for role in ("time", "start", "end") if role in columns.cells]
    count, places = len(columns.places.numbers), columns.places
    reader = _Reader(options, columns.decimal, remarks)
    values, kinds = reader.read([_with_hours(columns, role) for role in roles], places)
    if "end" in roles:
        never = (np.arange(len(values)) >= count) & (kinds >= _DATE) & (values > _NEVER)
        values[never], kinds[never] = np.nan, _EMPTY
        remarks.notes += ["An end after the year 2900 was taken for none."] * bool(never.any())
    given = kinds != _EMPTY
    kind = int(np.bincount(kinds[given], minlength=2)[1:].argmax()) + 1

    def odd(k: int) -> Problem:
        message = f"the time is {_KINDS[kinds[k]]}, and that of most rows is {_KINDS[kind]}"
        return places.problem(k % count, message, "Write all times in one way.")

    places.refuse(np.flatnonzero(given & (kinds != kind)), odd)
    (name, unit), *others = (split_heading(columns.headings[role]) for role in roles)
    if len({time_name(x) or x for x in (unit, *(x for _, x in others)) if x}) > 1:
        raise ModelError(Problem("start and end are in different units", mend="Convert one."))
    unit, counting = unit or next((x for _, x in others), ""), None
    if kind == _BARE and not unit and (counting := _dates_in(values[given], name, options)):
        remarks.add(f"The times were taken for dates, as {counting[0]}.", doubtful=True)
        values[given], kind = counting[1], _DATE
    source = "s" if kind != _BARE else unit or options.time_unit
    target = options.model_unit or options.time_unit
    if not target and source and options.states is not None and options.observed != "steps":
        if kind != _BARE:
            mend = f"Give it one, or give {either('time_unit', 'h')}."
            raise ModelError(Problem("the model has no time_unit to convert to", mend=mend))
        remarks.add(f"The model has no time_unit, and was taken to count in {source}.", True)
    own = read_unit(source)
    target = target or ("h" if kind != _BARE else own.time if own else source)
    factor = 1.0 if not source or source == target else _factor(source, target)
    origin = float(values[given].min()) if kind >= _DATE else 0.0
    found = dict(zip(roles, np.split((values - origin) * factor, len(roles)), strict=True))
    if kind >= _DATE:
        _mind_far_dates(values, places, remarks)
    if "duration" in columns.cells:
        lengths = reader.lengths(columns, "" if kind >= _DATE else source, target)
        found["end"] = found["start"] + lengths
    if options.until is not None:
        found["until"] = (reader.until(kind, source or target) - origin) * factor
    return Times(found, target, _resolution(values[given], kind) * factor, kind >= _DATE)


def _mind_far_dates(seconds: Floats, places: Places, remarks: Remarks) -> None:
    """Such as 1900-01-01, which stands for a date that is not known."""
    order = np.argsort(seconds)[: np.count_nonzero(~np.isnan(seconds))]
    gaps = np.diff(seconds[order])
    if len(gaps) > 2 and gaps.max() > max(_DECADE, 0.8 * gaps.sum()):
        k = int(gaps.argmax())
        place = places.name(int(order[k + (2 * k >= len(gaps))]) % len(places.numbers))
        remarks.add(f"The date in {place} lies {gaps.max() / 365 / DAY:.0f} years apart.", True)


def _factor(source: str, target: str) -> float:
    if (unit := read_unit(source)) is None or unit.is_rate:
        message = f"{source} cannot be converted to the time unit {target!r}"
        raise ModelError(Problem(message, mend="Use one such as h, d or year."))
    return unit.factor(target)


def _with_hours(columns: Columns, role: str) -> Any:
    days, hours = columns.cells[role], columns.cells.get(f"{role} of day")
    if hours is None:
        return days

    def joined(day: Any, hour: Any) -> Any:
        day, hour = (getattr(each, "moment", each) for each in (day, hour))
        if isinstance(day, np.datetime64 | dt.date):
            day = str(day)[:10]
        if is_empty(day) or is_empty(hour):
            return day
        if isinstance(hour, str | dt.time | dt.timedelta) and not DATE.match(str(hour)):
            return f"{day} {hour}"
        mend = f'Choose one with columns={{"{role}": NAME}} (--column {role}=NAME).'
        raise ModelError(Problem(f"two columns could each hold the {role}", mend=mend))

    return [*map(joined, days, hours)]


def is_empty(cell: Any) -> bool:
    """Whether it is None, or one of the things that NumPy and pandas have for no value."""
    return cell is None or ((cell != cell) is not False and str(cell) in ("nan", "NaT", "<NA>"))


class _Reader:
    def __init__(self, options: LogOptions, decimal: str | None, remarks: Remarks) -> None:
        self.options, self.remarks = options, remarks
        self.order = options.date_order
        self.numbers = Numbers(options.file.decimal, decimal)

    def read(self, columns: Sequence[Any], places: Places) -> tuple[Floats, Any]:
        """The value and the kind of each cell, one column after the other."""
        count = len(places.numbers)
        values, kinds = np.full(count * len(columns), np.nan), np.zeros(count * len(columns), int)
        texts: dict[int, str] = {}
        stored: list[int] = []
        for first, cells in zip(range(0, len(values), count), columns, strict=True):
            if isinstance(cells, np.ndarray) and cells.dtype.kind in "iufmM":
                values[first : first + count], kinds[first : first + count] = _of_array(cells)
                continue
            for k, cell in enumerate(cells, first):
                if isinstance(cell, str):
                    texts[k] = cell.strip()
                elif (found := _of_object(cell)) is None:
                    what = cell.message if isinstance(cell, Unreadable) else f"{cell!r} is no time"
                    raise ModelError(places.problem(k % count, what, "Give a number or a date."))
                else:
                    values[k], kinds[k] = found
                    stored += [k] * isinstance(cell, Unreadable)
        dates = self._read_numbers(texts, values, kinds, places)
        if dates:
            at, spelt = [k % count for k in dates], [texts[k] for k in dates]
            values[dates], zoned, self.order = read_dates(
                spelt, self.order, places, at, self.remarks
            )
            kinds[dates] = np.where(zoned, _ZONED, _DATE)
            _refuse_half_converted(values[stored], spelt, at, places)
        message, mend = "the time is infinite", "Give a finite one."
        places.refuse(
            np.flatnonzero(np.isinf(values)), lambda k: places.problem(k % count, message, mend)
        )
        return values, np.where(np.isnan(values), _EMPTY, kinds)

    def _read_numbers(
        self, texts: dict[int, str], values: Floats, kinds: Any, places: Places
    ) -> list[int]:
        """Fill in all texts but the dates, and say which those are."""
        dates, others = [], []
        may_be_plain = self.numbers.given != ","
        for k, text in texts.items():
            if may_be_plain and _PLAIN.fullmatch(text):
                values[k], kinds[k] = float(text), _BARE
            elif DATE.match(text) and not re.fullmatch(r"\d+\.\d{3}\.\d{3}(,\d*)?", text):
                dates.append(k)
            elif text and text not in DASHES and text.lower() not in (*MISSING, "nat"):
                others.append(k)
        if others:
            self.numbers.observe(texts.values())
        for k in others:
            try:
                if (found := self._number(texts[k])) is None:
                    dates.append(k)
                else:
                    values[k], kinds[k] = found
            except ModelError as error:
                first, record = error.problems[0], k % len(places.numbers)
                raise ModelError(places.problem(record, first.message, first.mend)) from None
        return sorted(dates)

    def _number(self, text: str) -> tuple[float, int] | None:
        if (number := self.numbers.number(text)) is not None:
            return number, _BARE
        if elapsed := _ELAPSED.fullmatch(text):
            parts = zip(elapsed.groups("0"), (DAY, 3600, 60, 1), strict=True)
            return sum(float(part) * size for part, size in parts), _LENGTH
        parted = re.fullmatch(r"(.*[0-9]) ?([^\W\d]+)\.?", text)
        if (
            parted
            and time_name(parted[2])
            and (number := self.numbers.number(parted[1])) is not None
        ):
            return number * _factor(parted[2], "s"), _LENGTH
        return None

    def lengths(self, columns: Columns, usual: str, target: str) -> Floats:
        """The column of durations in the ``target`` unit. Bare numbers are in the ``usual`` one."""
        values, kinds = self.read([columns.cells["duration"]], columns.places)
        heading = columns.headings["duration"]
        unit = split_heading(heading)[1] or usual
        if (kinds >= _DATE).any() or ((kinds == _BARE).any() and target and not unit):
            mend = f"Give numbers, and their unit as in '{heading} (h)'."
            raise ModelError(Problem(f"the lengths in {heading!r} cannot be read", mend=mend))
        for kind, source in ((_BARE, unit), (_LENGTH, "s")):
            if source != target and (kinds == kind).any():
                values[kinds == kind] *= _factor(source, target)
        return values

    def until(self, kind: int, unit: str) -> Floats:
        given, mend = self.options.until, f"Give {_KINDS[kind]}, as the log's times are."
        try:
            values, kinds = self.read([[given]], Places([1], False))
        except ModelError as error:
            first = error.problems[0]
            raise ModelError(Problem(first.message, "until", first.mend)) from None
        if kind == _BARE and kinds[0] == _LENGTH:
            return np.array([as_number(f"{float(values[0])!r} s", unit)])
        if kinds[0] != kind and {kind, kinds[0]} != {_DATE, _ZONED}:
            raise ModelError(Problem(f"until is {shorten(repr(given))}", mend=mend))
        return values


def _of_array(cells: Any) -> tuple[Floats, int]:
    if cells.dtype.kind == "M":
        return (cells - np.datetime64(0, "s")) / np.timedelta64(1, "s"), _DATE
    if cells.dtype.kind == "m":
        return cells / np.timedelta64(1, "s"), _LENGTH
    return cells.astype(float), _BARE


def _of_object(cell: Any) -> tuple[float, int] | None:
    cell = cell.moment if isinstance(cell, Unreadable) and cell.moment is not None else cell
    if is_empty(cell):
        return math.nan, _EMPTY
    if isinstance(cell, np.datetime64 | np.timedelta64):
        seconds, kind = _of_array(np.array(cell))
        return float(seconds), kind
    cell = getattr(cell, "start_time", cell)  # Of one of pandas's periods.
    if isinstance(cell, dt.date):
        since, zoned = seconds_of(cell)
        return since, _ZONED if zoned else _DATE
    if isinstance(cell, dt.time):
        return seconds_of(dt.datetime.combine(dt.date(1970, 1, 1), cell))[0], _LENGTH
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds(), _LENGTH
    return None if isinstance(cell, bool) or (x := as_float(cell)) is None else (x, _BARE)


def _refuse_half_converted(stored: Floats, texts: list[str], at: list[int], places: Places) -> None:
    """A spreadsheet of another country swaps the dates that it can, and leaves the rest as text."""
    days = stored.astype("datetime64[s]").astype("datetime64[D]")
    swappable = (days - days.astype("datetime64[M]")).astype(int) < 12
    if len(stored) and swappable.all() and re.match(r"\d\d?[-/.]\d\d?[-/.]", texts[0]):
        message = f"{texts[0]!r} is text among date cells, whose days and months may be swapped"
        raise ModelError(places.problem(at[0], message, "Import the column again, as text."))


def _dates_in(numbers: Floats, heading: str, options: LogOptions) -> tuple[str, Floats] | None:
    """How these bare numbers count dates, if they do, and their seconds."""
    low, high = numbers.min(initial=np.inf), numbers.max(initial=0)
    says_so, is_whole = bool(_DATELIKE.fullmatch(heading)), not (numbers % 1).any()
    for spelling, form in _COMPACT.items() if is_whole else ():
        size = 10 ** (len(spelling) - 4)
        if 1900 * size <= low <= high < 2101 * size and (says_so or len(spelling) >= 8):
            distinct, place = np.unique(numbers, return_inverse=True)
            with contextlib.suppress(ValueError):
                dates = [seconds_of(dt.datetime.strptime(f"{x:.0f}", form))[0] for x in distinct]
                return f"in {spelling}", np.array(dates)[place]
    for size, name in ((1, "seconds"), (1e3, "ms"), (1e6, "µs"), (1e9, "ns")):
        needs_unit = options.model_unit and not options.time_unit
        if 6e8 * size <= low <= high <= 2.6e9 * size and (says_so or needs_unit):
            return f"{name} since 1970", numbers / size
    if says_so and _SERIALS[0] <= low <= high <= _SERIALS[1]:
        return "a spreadsheet counts days", np.round((numbers - _SERIALS[0]) * DAY, 3)
    if says_so and is_whole and low >= 10_000 and not options.time_unit:
        mend = f"Write them as in 2024-03-31, or give their {either('time_unit', 'h')}."
        raise ModelError(Problem(f"times such as {low:.0f} may be dates in any order", mend=mend))
    if 36_526 <= low <= high <= 48_000 and not options.time_unit and options.observed != "steps":
        mend = f"Give {either('time_unit', 'd')} if so, or else the unit that they are in."
        raise ModelError(Problem("the times may be a spreadsheet's numbers of days", mend=mend))
    return None


def _resolution(values: Floats, kind: int) -> float:
    """The greatest usual step of which all values are multiples."""
    steps = [10.0**-k for k in range(10)] if kind == _BARE else [DAY, 3600, 60, 1, 1e-3]
    rounding = 8 * float(np.spacing(np.abs(values).max(initial=0)))
    for step in steps:
        if (np.abs(values - np.round(values / step) * step) <= rounding).all():
            return max(step, rounding)
    return rounding if kind == _BARE else max(rounding, 2e-6)
