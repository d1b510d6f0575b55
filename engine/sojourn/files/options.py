"""The options that settle what a file leaves open."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import dataclass

from sojourn.errors import ModelError, Problem, suggest

RATES, PROBABILITIES, PERCENT, COUNTS = "rates", "probabilities", "percent", "counts"
ROWS, COLUMNS = "rows", "columns"

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_VALUES = {
    **dict.fromkeys((RATES, "rate"), RATES),
    **dict.fromkeys((PROBABILITIES, "probability"), PROBABILITIES),
    **dict.fromkeys((PERCENT, "percentages"), PERCENT),
    **dict.fromkeys((COUNTS, "count"), COUNTS),
}
_WAYS = {ROWS: ROWS, COLUMNS: COLUMNS, "row": ROWS, "column": COLUMNS}
#: The edge attribute that each kind of values goes into.
ATTRIBUTE = {RATES: "rate"} | dict.fromkeys((PROBABILITIES, PERCENT, COUNTS), "probability")
#: Each kind of values, in the words that tell a user how they were read.
MEANING = {
    RATES: "rates",
    PROBABILITIES: "probabilities of a step",
    PERCENT: "probabilities of a step in percent",
    COUNTS: "counts of steps, whose shares are the probabilities",
}


@dataclass(frozen=True)
class Options:
    encoding: str | None = None
    decimal: str | None = None
    values: str | None = None
    sheet: str | None = None
    by: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "decimal", choose("decimal", self.decimal, _DECIMALS))
        object.__setattr__(self, "values", choose("values", self.values, _VALUES))
        object.__setattr__(self, "by", choose("by", self.by, _WAYS))


def choose(option: str, given: object, choices: Mapping[str, str]) -> str | None:
    """What an option's value stands for, or None if it was not given."""
    if given is None:
        return None
    if (chosen := choices.get(str(given).lower())) is None:
        mend = suggest(str(given), dict.fromkeys(choices.values()))
        raise ModelError(Problem(f"{option} cannot be {given!r}", mend=mend))
    return chosen


def either(option: str, *values: str) -> str:
    """An option as Python and the command line spell it, for the mend of a message."""
    python = " or ".join(f'{option}="{value}"' for value in values)
    command = " or ".join(f"--{option} {shlex.quote(value)}" for value in values)
    return f"{python} ({command})"


def together(**options: str) -> str:
    """Options that are to be given all at once, spelt as by ``either``."""
    python = ", ".join(f'{option}="{value}"' for option, value in options.items())
    command = " ".join(f"--{option} {value}" for option, value in options.items())
    return f"{python} ({command})"


def ask_values(
    reason: str, line: int | None = None, kinds: tuple[str, str] = (RATES, PROBABILITIES)
) -> Problem:
    message = f"the values may be {' or '.join(kinds)}: {reason}"
    return Problem(message, mend=f"Give {either('values', *kinds)}.", line=line)


def settle_values(stated: str | None, options: Options, line: int | None = None) -> str | None:
    """The kind of values, from what the file states and what the user does. They must agree."""
    if stated and options.values and ATTRIBUTE[stated] != ATTRIBUTE[options.values]:
        mend = f"Leave out {either('values', options.values)}, or change the file."
        raise ModelError(Problem(f"the file says that it holds {stated}", mend=mend, line=line))
    return options.values or stated
