"""Dates in the usual spellings, as seconds since 1970. Which part is the day is never guessed."""

from __future__ import annotations

import datetime as dt
import functools
import re
from collections.abc import Collection, Sequence

from sojourn.errors import ModelError, Problem
from sojourn.files.logs.log import Places, Remarks
from sojourn.files.options import either

ORDERS = ("dmy", "mdy", "ymd")
DAY = 86_400
_EPOCH = dt.datetime(1970, 1, 1)
# How each month's name starts in English, German, French and Spanish.
_MONTHS = (
    *("jan jän ene", "feb fév fev", "mar mär mrz", "apr avr abr", "may mai", "jun juin"),
    *("jul juil", "aug aoû aou ago", "sep", "oct okt", "nov", "dec dez déc dic"),
)
_ZONES = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "JST": 9,
}
_CLOCK = re.compile(
    r"(?:^|,? (?:at )?|T|_)(?P<h>\d\d?)(?::(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|(?= ?[AP]\.?M))"
    r" ?(?P<half>[AP]\.?M\.?)? ?(?P<zone>[A-Z]{1,4})? ?(?P<shift>[-+]\d\d?(?::?\d\d)?)?$",
    re.IGNORECASE,
)
# As Oracle and C's ctime write them.
_DOTTED_CLOCK = re.compile(r" (\d\d?)\.(\d\d)\.(\d\d)\b")
_YEAR_LAST = re.compile(r"( \d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})$")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:|$)|\d{8}T")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d\d?) ?\2 ?(\d{1,4})\.?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_PARTS = re.compile(r"(\d+)(?:st|nd|rd|th)?|(?!of\b|de\b)\b([^\W\d]+)|([^\W\d]{3,})", re.I)


def seconds_of(moment: dt.date) -> tuple[float, bool]:
    """And whether it has a time zone."""
    if not isinstance(moment, dt.datetime):
        return float((moment - _EPOCH.date()).days * DAY), False
    if moment.utcoffset() is not None:
        return moment.timestamp(), True
    return (moment - _EPOCH).total_seconds(), False


def read_dates(
    texts: Sequence[str], order: str | None, places: Places, at: Sequence[int], remarks: Remarks
) -> tuple[list[float], list[bool], str | None]:
    """Each text's seconds and whether it has a zone, and their order. ``at`` has their records."""
    seconds, zoned = [0.0] * len(texts), [False] * len(texts)
    days: dict[str, list[int]] = {}
    for k, text in enumerate(texts):
        try:
            if _ISO.match(text):
                seconds[k], zoned[k] = seconds_of(dt.datetime.fromisoformat(text))
                continue
        except ValueError:
            pass
        day, seconds[k], zoned[k] = _without_clock(text)
        days.setdefault(day, []).append(k)

    def problem(day: str, message: str, mend: str) -> Problem:
        return places.problem(at[days[day][0]], f"{texts[days[day][0]]!r} {message}", mend)

    readings = {day: _readings(day) for day in days}
    mend = "Write it as in 2024-03-31 14:30, or give every time as a number."
    wrong = [day for day, found in readings.items() if not found]
    places.refuse(range(len(wrong)), lambda k: problem(wrong[k], "is no date", mend))
    loose = {day: found for day, found in readings.items() if "" not in found}
    possible = [order] if order else _possible(loose)
    for day, found in loose.items():
        if not (left := [each for each in possible if each in found]):
            message = f"does not fit the order {' or '.join(possible)}"
            message += "" if order else " of the dates before it"
            raise ModelError(problem(day, message, "Write all dates in one way."))
        possible = left
    for day, found in loose.items() if len(possible) > 1 else ():
        one, other, *_ = (found[each] for each in possible)
        if one != other and all("." in each for each in loose) and "dmy" in possible:
            remarks.add("Dates with full stops were read as day.month.year.")
            possible = ["dmy"]
            break
        if one != other:
            message = f"is ambiguous: day and month could be swapped, as {one} or {other}"
            raise ModelError(problem(day, message, f"Give {either('date_order', *possible)}."))
    for day, found in readings.items():
        start = seconds_of(found.get("") or found[possible[0]])[0]
        for k in days[day]:
            seconds[k] += start
    return seconds, zoned, possible[0] if len(possible) == 1 else None


def _possible(loose: dict[str, dict[str, dt.date]]) -> list[str]:
    """A short year stands last, unless the dates lie closer together with it first."""

    def span(order: str) -> float:
        dates = [found.get(order) for found in loose.values()]
        known = [each.toordinal() for each in dates if each]
        return max(known) - min(known) if known and len(known) == len(dates) else float("inf")

    return list(ORDERS[: 2 + (span("ymd") < min(span("dmy"), span("mdy")))])


def _without_clock(text: str) -> tuple[str, float, bool]:
    """The day, the seconds since its start in UTC, and whether a zone was given."""
    if not (clock := _CLOCK.search(text)):
        text = _YEAR_LAST.sub(r" \2\1", _DOTTED_CLOCK.sub(r" \1:\2:\3", text))
    if not (clock := clock or _CLOCK.search(text)):
        return text, 0.0, False
    hour, minute = int(clock["h"]), int(clock["m"] or 0)
    second, zone = float((clock["s"] or "0").replace(",", ".")), (clock["zone"] or "").upper()
    too_late = hour > 12 if clock["half"] else (hour, minute, second) > (24, 0, 0)
    if too_late or minute > 59 or second >= 61 or (zone and zone not in _ZONES):
        return text, 0.0, False
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"][0] in "Pp")
    ahead = 60 * _ZONES.get(zone, 0)
    if shift := clock["shift"]:
        digits = shift[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        ahead = (60 * int(hours) + int(minutes)) * (-1 if shift[0] == "-" else 1)
    since = 3600 * hour + 60 * (minute - ahead) + second
    return text[: clock.start()], since, bool(zone or shift)


@functools.lru_cache(maxsize=64)
def _month(word: str) -> int | None:
    starts = (tuple(each.split()) for each in _MONTHS)
    return next((k for k, each in enumerate(starts, 1) if word.lower().startswith(each)), None)


def _readings(day: str) -> dict[str, dt.date]:
    """The date in each order that gives one. The order "" is that of a text that needs none."""
    orders: Collection[str] = ORDERS
    if numeric := _NUMERIC.fullmatch(day):
        parts = [numeric[1], numeric[3], numeric[4]]
    elif match := re.fullmatch(r"(\d{4})(?:(\d\d)(\d\d)|[-/](\d\d?))", day):
        parts = [match[1], match[2] or match[4], match[3] or "1"]
    else:
        found = _PARTS.findall(_WEEKDAY.sub("", day))
        parts = [number for number, _, _ in found if number]
        months = [_month(one or other) for number, one, other in found if not number]
        if len(months) != 1 or months[0] is None or len(parts) not in (1, 2):
            return {}
        parts = ["1", parts[0]] if len(parts) == 1 and len(parts[0]) == 4 else parts
        parts, orders = (
            [parts[0], str(months[0]), *parts[1:]],
            ("dmy", "ymd")[: 1 + (len(parts[0]) > 2)],
        )
        if len(parts) < 3:
            return {}
    if len(parts[0]) == 4:
        orders = ("ymd",)
    dates = {
        order: date for order in orders if (date := _date(dict(zip(order, parts, strict=True))))
    }
    return {"": dates.popitem()[1]} if len(orders) == 1 and dates else dates


def _date(parts: dict[str, str]) -> dt.date | None:
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 69 else 1900
    try:
        return dt.date(year, int(parts["m"]), int(parts["d"])) if year >= 1000 else None
    except ValueError:
        return None
