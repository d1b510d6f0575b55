"""Units of time and of rates, in their usual spellings. A year is 8760 h, and a month 730 h."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from sojourn.errors import ModelError, Problem

HOURS_A_YEAR = 8760.0

# The first spelling is the unit's name.
_TIMES = {
    "ms msec millisecond": Fraction(1, 3_600_000),
    "s sec second": Fraction(1, 3600),
    "min minute": Fraction(1, 60),
    "h hr hour ч час stunde stunden heure hora": Fraction(1),
    "d day tag tage jour día сутки": Fraction(24),
    "week w wk woche semaine": Fraction(168),
    "month mo monat": Fraction(730),
    "year y yr a annum jahr jahre an année año год": Fraction(8760),
}
_NAMES = {word: words.split()[0] for words in _TIMES for word in words.split()}
_HOURS = {words.split()[0]: hours for words, hours in _TIMES.items()}
_ABBREVIATIONS = {
    r"fits?": "1e-9/h",
    r"fpmh": "1e-6/h",
    r"hz": "1/s",
    r"kh": "1000 h",
    r"p\.a\.?": "/year",
    r"per ?cent": "%",
    r"(?:pro|par|por|в)": "per",
    r"hourly": "/h",
    r"daily": "/d",
    r"weekly": "/week",
    r"monthly": "/month",
    r"(?:yearly|annual(?:ly)?)": "/year",
}
_MULTIPLES = {
    **dict.fromkeys(("k", "thousand", "thousands"), Fraction(10**3)),
    **dict.fromkeys(("million", "millions", "mio"), Fraction(10**6)),
    **dict.fromkeys(("billion", "billions"), Fraction(10**9)),
    "hundred": Fraction(100),
    "thousandths": Fraction(1, 10**3),
    "millionths": Fraction(1, 10**6),
    "%": Fraction(1, 100),
    "‰": Fraction(1, 1000),
    "ppm": Fraction(1, 10**6),
}
_TYPOGRAPHY = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−–×·⋅_", "0123456789-+--*** ")
_RAISED = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+")
_POWER_OF_TEN = re.compile(
    r"(?:1 ?[x*] ?)?10(?:\^|(?=-))([-+]?[0-9]{1,2})|(?:1(?:\.0+)?)?e([-+]?[0-9]{1,2})"
)
# 106 is most likely a power of ten that lost its raised digit.
_COUNT = re.compile(r"(?!10[2-9]$)[1-9][0-9]{0,11}|[1-9][0-9]{0,2}(?:[, ']000)+|0\.0*1")
_OF_SERVICE = "operating|running|flight|calendar|device|unit|component|patient|person"
_TIME = re.compile(rf"(.*?) ?(?:(?:{_OF_SERVICE})[ -])?([^\W\d]+)\.?(\^?-1)?")
_PER = re.compile(r"(.*?) ?(?:/|\bper\b) ?(.+)")
_TIMES_SCALE = re.compile(r"(.*[^\W\d].*?)(?: x|,? ?\*) ?([0-9].*)")
_EVENTS = re.compile(r" ?\b(?!x$)[^\W\d]+$")
_LONGEST = 60


@dataclass(frozen=True)
class Unit:
    """``scale`` times a unit of time, or ``scale`` per unit of time. A FIT is 1e-9 per h."""

    #: One of ms, s, min, h, d, week, month and year.
    time: str
    is_rate: bool = False
    scale: Fraction = Fraction(1)

    def factor(self, time_unit: str) -> float:
        """What a number in this unit is multiplied by in a model that has this ``time_unit``."""
        return float(self.ratio(time_unit))

    def ratio(self, time_unit: str) -> Fraction:
        """The exact ``factor``."""
        if (name := time_name(time_unit)) is None:
            message = f"{self.time} cannot be converted to the time unit {time_unit!r}"
            raise ModelError(Problem(message, mend=f"Use one of {', '.join(_HOURS)}."))
        length = _HOURS[self.time] / _HOURS[name]
        return self.scale / length if self.is_rate else self.scale * length


def time_name(unit: str) -> str | None:
    """One name for all spellings of a unit of time, or None if it is not one of the calendar's."""
    word = unit.strip().rstrip(".").lower()
    return _NAMES.get(word) or (_NAMES.get(word.removesuffix("s")) if len(word) > 2 else None)


def hours_in(unit: str) -> float | None:
    """The length of a unit of time in hours, or None if it is not one of the calendar's."""
    name = time_name(unit)
    return None if name is None else float(_HOURS[name])


def read_unit(text: str) -> Unit | None:
    """The unit in a text such as ``days``, ``1/yr``, ``h^-1``, ``FIT`` or ``per 1e6 h``."""
    text = _plain(text)
    if (times := _TIMES_SCALE.fullmatch(text)) and (scale := _scale(times[2])):
        unit = read_unit(times[1])
        return unit and replace(unit, scale=unit.scale * scale)
    if not (per := _PER.fullmatch(text)):
        return _time(text)
    # What is counted, as in "failures per year", has no size.
    above = _scale(per[1]) or _scale(_EVENTS.sub("", per[1]))
    below = _time(per[2])
    if above is None or below is None or below.is_rate or time_name(per[1]):
        return None
    return Unit(below.time, True, above / below.scale)


def read_scale(text: str) -> Fraction | None:
    """The factor in a text that names no time, such as ``%``, ``×1e-6`` or ``per million``."""
    text = _plain(text)
    if not (per := _PER.fullmatch(text)):
        return _scale(text) if text else None
    above, below = _scale(per[1]), _scale(per[2])
    return above / below if above and below else None


def _plain(text: str) -> str:
    if len(text) > _LONGEST:
        return ""
    text = _RAISED.sub(r"^\g<0>", text.lower().replace("**", "^")).translate(_TYPOGRAPHY)
    text = " ".join(re.sub(r"[][(){}]", " ", text).split()).replace("^ ", "^")
    for short, full in _ABBREVIATIONS.items():
        text = re.sub(rf"\b{short}(?!\w)", full, text)
    return text.removeprefix("in ")


def _time(text: str) -> Unit | None:
    if not (match := _TIME.fullmatch(text)):
        return None
    name, scale = time_name(match[2]), _scale(match[1])
    return Unit(name, bool(match[3]), scale) if name and scale else None


def _scale(text: str) -> Fraction | None:
    text = text.strip("x* ")
    if not text:
        return Fraction(1)
    if power := _POWER_OF_TEN.fullmatch(text):
        return Fraction(10) ** int(power[1] or power[2])
    if _COUNT.fullmatch(text):
        return Fraction(re.sub("[, ']", "", text))
    number, _, word = text.rpartition(" ")
    last = _MULTIPLES.get(word) or (_scale(word) if number and word == "1" else None)
    first = _scale(number) if last else None
    return first * last if first and last else None
