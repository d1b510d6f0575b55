"""Numbers and flags as people type them, in any country."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from sojourn import expressions
from sojourn.distributions import as_duration
from sojourn.errors import ModelError, Problem
from sojourn.files import limits
from sojourn.files.options import either

PER_CENT = Fraction(1, 100)

_TYPOGRAPHY = str.maketrans(
    "−–‐‑－＋．，％０１２３４５６７８９\xa0\u202f\u2009’",
    "-----+.,%0123456789   '",
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_TIMES_TEN = re.compile(r" ?[x×·⋅*] ?10(?:\^\(?([-+]?[0-9]+)\)?|([⁻⁺]?[⁰¹²³⁴-⁹]+))$")
# A Cyrillic keyboard has its own letter E.
_NUMBER = re.compile(r"([-+]?)([0-9.,][0-9.,' ]*+)(?:[eEеЕ]([-+]?[0-9]{1,9}))? ?([%‰]?)")
_PLAIN = {mark: re.compile(rf"[0-9]++[{mark}]?[0-9]*+|[{mark}][0-9]++") for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[1-9][0-9]{{0,2}}([{other} '])[0-9]{{3}}(?:\1[0-9]{{3}})*([{mark}][0-9]+)?")
    for mark, other in (".,", ",.")
}
_DIGITS = re.compile(r"(?<![\w.,])[0-9]++(?:[.,][0-9]++)++(?:[eE][-+]?[0-9]+)?")
_SHIFTS = {"": 0, "%": 2, "‰": 3}
DATE = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{2,4}(?:[ T][0-9:.]+)?")
_LOOK_ALIKES = (
    (
        DATE,
        "it looks like a date",
        "Type the number again, in a cell formatted as a number.",
    ),
    (
        re.compile(r"(?:[0-9.,]+ ?[x×·⋅*] ?)?10-[0-9]+"),
        "it looks like a power of ten that lost its raised digits",
        "Write 1e-6 for a millionth.",
    ),
    (
        re.compile(r"[0-9][0-9.,]* ?- ?(?!0[.,])[0-9][0-9.,]*"),
        "it may be a range, a date or a difference",
        "Give one number, or a duration such as uniform(2, 4).",
    ),
    (
        re.compile(r"\([0-9][0-9.,' ]*\)"),
        "brackets may mean that it is negative",
        "Write it with a minus sign, or without the brackets.",
    ),
)
# Spreadsheets write truth values in the language of their user.
_FLAGS = {
    word: flag
    for flag, words in (
        (True, "true yes y on x ✓ ja wahr oui vrai sí si verdadero да истина"),
        (False, "false no n off nein falsch non faux falso нет не ложь"),
    )
    for word in words.split()
}


def read_flag(text: str) -> bool | None:
    return _FLAGS.get(text.casefold())


def scaled(value: Any, factor: Fraction) -> Any:
    """A number or an expression times ``factor``. 7 times 1/100 is 0.07, as it would be typed."""
    if factor == 1 or isinstance(value, bool) or not isinstance(value, str | int | float):
        return value
    if isinstance(value, str):
        return f"({value}) * {float(factor)!r}"
    rough = value * float(factor)
    return float(Fraction(repr(value)) * factor) if math.isfinite(rough) else rough


class Numbers:
    """Reads the numbers of one file, whose decimal mark is given, shown by them, or open.

    Only ``1,000`` and ``1.000`` depend on the mark. A lone mark is read as a decimal one if the
    file's other numbers use it so, and as a separator of thousands only on firmer evidence.
    """

    def __init__(self, decimal: str | None, usual: str | None = ".") -> None:
        self.given, self.usual = decimal, usual
        self._marks: set[str] = set()
        self._separators: set[str] = set()

    def observe(self, texts: Iterable[str]) -> None:
        """Learn the file's habits from the texts that stand where numbers may."""
        for text in texts:
            if "." not in text and "," not in text:
                continue
            if (match := _match(text)) and len(readings := _readings(match[2])) == 1:
                [mark] = readings
                self._marks.update(mark if mark in match[2] else "")
                self._separators.update(set(match[2]) & set(".,") - {mark})

    def number(self, text: str, usual: str | None = None) -> int | float | None:
        """The value of a text that is one number, and None for any other."""
        if not (match := _match(text)) or not (readings := _readings(match[2])):
            return None
        sign, digits, exponent, share = match.groups()
        if exponent or share:  # Nobody groups the digits of 1,500E-03 or of 1,250%.
            readings = {mark: x for mark, x in readings.items() if mark in digits} or readings
        if self.given and self.given not in readings:
            mend = f"Change it, or leave out {either('decimal', self.given)}."
            raise ModelError(Problem(f"{_show(text)} has the other decimal mark", mend=mend))
        digits = readings[self.given or self._mark(text, digits, readings, usual or self.usual)]
        if not (exponent or share or "." in digits or len(digits) > limits.DIGITS):
            return int(sign + digits)
        # Shifting the exponent keeps 7% equal to 0.07, which 7 / 100 need not be.
        return float(f"{sign}{digits}e{int(exponent or 0) - _SHIFTS[share]}")

    def _mark(self, text: str, digits: str, readings: dict[str, str], usual: str | None) -> str:
        if len(set(readings.values())) == 1:
            return next(iter(readings))
        mark, other = ".," if "." in digits else ",."
        if mark in self._separators:
            if mark not in self._marks:
                return other
        elif self._marks == {mark} or (not self._marks and mark == usual):
            return mark
        raise _ambiguous(text, readings[mark], readings[other])

    def quantity(self, text: str) -> int | float | str:
        """A number, or else an expression or a duration, with points for its decimal marks."""
        if (number := self.number(text)) is not None:
            return number
        for pattern, message, mend in _LOOK_ALIKES:
            if pattern.fullmatch(text.translate(_TYPOGRAPHY)):
                raise ModelError(Problem(f"cannot read {_show(text)}: {message}", mend=mend))
        parts = [part.strip() for part in text.split("/", 2)]
        if len(parts) == 2 and all(map(_match, parts)):
            above, below = map(self.number, parts)
            if above is not None and below:
                return above / below
        return self._with_points(text)

    def _with_points(self, text: str) -> str:
        """In ``weibull(2,5; 100)`` one comma is a decimal mark, and in ``uniform(2,5)`` none."""
        if len(text) > expressions.MAX_LENGTH or not _DIGITS.search(text):
            return text.replace(";", ",")

        def respell(match: re.Match[str]) -> str:
            number = self.number(match[0], usual=".")
            return match[0] if number is None else repr(number)

        if ";" in text or not re.search(r"\w\(", text):
            return _DIGITS.sub(respell, text).replace(";", ",")
        pointed = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)
        if pointed == text or self.given == "." or not _is_readable(pointed):
            return text
        if self.given == "," or not _is_readable(text):
            return pointed
        if "," in self._marks or not (self._marks or self.usual):
            raise _ambiguous(text, pointed, text.replace(",", ", "))
        return text


def _match(text: str) -> re.Match[str] | None:
    text = text.strip()
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if "10" in text and (power := _TIMES_TEN.search(text)):
        text = f"{text[: power.start()]}e{power[1] or power[2].translate(_RAISED)}"
    return _NUMBER.fullmatch(text)


def _readings(digits: str) -> dict[str, str]:
    """Digits as Python spells them, for each decimal mark with which they make sense."""
    digits, readings = digits.rstrip(), {}
    for mark in ".,":
        if _PLAIN[mark].fullmatch(digits):
            readings[mark] = digits.replace(mark, ".")
        elif grouped := _GROUPED[mark].fullmatch(digits):
            readings[mark] = digits.replace(grouped[1], "").replace(mark, ".")
    return readings


def _is_readable(text: str) -> bool:
    try:
        as_duration(text)
    except ModelError:
        return False
    return True


def _show(text: str) -> str:
    return repr(expressions.shorten(text))


def _ambiguous(text: str, one: str, other: str) -> ModelError:
    mend = f"Name the decimal mark with {either('decimal', '.', ',')}."
    message = f"{_show(text)} is ambiguous: it may be {_show(one)[1:-1]} or {_show(other)[1:-1]}"
    return ModelError(Problem(message, mend=mend))
