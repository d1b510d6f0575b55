"""What a cell means, which depends on its column."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.files.draft import EDGE_KEY
from sojourn.files.numbers import DATE, Numbers, read_flag
from sojourn.files.spelling import from_literal, read_name
from sojourn.files.tables.grid import Unreadable
from sojourn.model.attributes import holding, named

NAMES = ("from", "to", "state", *holding("name"), EDGE_KEY)
TEXTS = (*holding("text"), "parameter", "measure", "setting", "symbol")
QUANTITIES = named("timing")
FLAGS = holding("flag")

#: What people type for "nothing here".
DASHES = ("-", "–", "—", "−")
#: What programs write for a missing number.
MISSING = ("nan", "n/a", "na", "<na>", "null", "none")
_NO_NUMBERS = (*MISSING, "inf", "infinity", "∞", "true", "false")
_WHOLE = re.compile(r"(0|[1-9][0-9]*+),0+")
_SHEET_ERROR = re.compile(r"#(?:N/A|[^\W\d][\w/]*[!?])|#{3,}")
_CURRENCY = re.compile(r"(-?)([$€£¥₽]) ?([0-9].*)|(.*[0-9]) ?([$€£¥₽])")
# Signs that mark a note as arithmetic.
_ARITHMETIC = re.compile(r"[-−(]?[0-9][0-9.,eE]* ?[*/)]|\(?[0-9][-0-9.,/ ]*\)?$|.*\* ?[0-9]+,[0-9]")


class Cells:
    """Reads the cells of one file."""

    def __init__(self, numbers: Numbers) -> None:
        self.numbers = numbers
        self.currency: str | None = None
        #: Whether the name 1,0 is the number 1. Beside a name such as 0,1 it is a pair.
        self.comma_in_wholes = True

    def observe_names(self, texts: Iterable[str]) -> None:
        commas = "," in (self.numbers.given, self.numbers.usual or ",")
        pairs = ("," in text and text[0].isdigit() and not _WHOLE.fullmatch(text) for text in texts)
        self.comma_in_wholes = commas and not any(pairs)

    def reader(self, column: str) -> Callable[[Any], Any]:
        for columns, read in (
            (NAMES, self.name),
            (TEXTS, self.text),
            (QUANTITIES, self.quantity),
            (FLAGS, self.flag),
        ):
            if column in columns:
                return read
        return self.anything

    def name(self, cell: Any) -> Hashable:
        whole = self.comma_in_wholes and isinstance(cell, str) and _WHOLE.fullmatch(cell)
        return read_cell_name(whole[1] if whole else cell)

    def text(self, cell: Any) -> Any:
        return from_literal(cell) if isinstance(_usable(cell), str) else cell

    def quantity(self, cell: Any) -> Any:
        """A number, an expression or a duration; None for a dash."""
        if isinstance(_usable(cell), bool):
            raise ModelError(Problem(f"{str(cell).upper()} is not a number", mend="Give one."))
        if not isinstance(cell, str) or cell in DASHES:
            return None if cell in DASHES else cell
        if cell.startswith(("'", '"')) and (quoted := from_literal(cell)) != cell:
            return quoted
        if cell.lower() in _NO_NUMBERS:
            mend = "Give a finite number, or leave the cell empty."
            raise ModelError(Problem(f"{cell!r} is not a number", mend=mend))
        # A spreadsheet marks text with ' and a formula with =.
        return self.numbers.quantity(cell.removeprefix("'").removeprefix("="))

    def flag(self, cell: Any) -> Any:
        if isinstance(_usable(cell), str):
            if (flag := read_flag(cell)) is not None:
                return flag
            if cell in DASHES:
                return None
            number = self.numbers.number(cell)
            cell = from_literal(cell) if number is None else number
        return bool(cell) if cell in (0, 1) else cell

    def anything(self, cell: Any) -> Any:
        """A reward or a note."""
        if not isinstance(_usable(cell), str) or cell in DASHES:
            return None if cell in DASHES else cell
        if (number := self.amount(cell)) is not None:
            return number
        if cell.lower() in ("true", "false", "yes", "no"):
            return read_flag(cell)
        if (value := from_literal(cell)) != cell:
            return value
        return self.numbers.quantity(cell) if _ARITHMETIC.match(cell) else cell

    def setting(self, cell: Any) -> Any:
        """As a name, which the initial state is, but lists and mappings are read too."""
        value = self.text(cell)
        return value if isinstance(value, list | dict) else self.name(cell)

    def amount(self, text: str) -> int | float | None:
        if not (money := _CURRENCY.fullmatch(text)):
            return self.numbers.number(text)
        number = self.numbers.number(money[4] or money[1] + money[3])
        if number is not None:
            sign = money[2] or money[5]
            if self.currency not in (None, sign):
                message = f"{text!r} is in {sign}, and other amounts are in {self.currency}"
                raise ModelError(Problem(message, mend="Convert them to one currency."))
            self.currency = sign
        return number


def is_date(cell: Any) -> bool:
    if isinstance(cell, Unreadable):
        return cell.moment is not None
    return isinstance(cell, str) and bool(DATE.fullmatch(cell))


def read_cell_name(cell: Any) -> Hashable:
    if isinstance(_usable(cell), str):
        return read_name(cell)
    name: Hashable = int(cell) if isinstance(cell, float) and cell.is_integer() else cell
    return name


def _usable(cell: Any) -> Any:
    if isinstance(cell, Unreadable):
        raise ModelError(Problem(cell.message, mend=cell.mend))
    if isinstance(cell, str) and cell.startswith("#") and _SHEET_ERROR.fullmatch(cell):
        mend = "Mend the formula or widen the column in the spreadsheet, and export it again."
        raise ModelError(Problem(f"{cell} is a spreadsheet's error", mend=mend))
    return cell
