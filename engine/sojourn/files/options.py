"""The options that settle what a file leaves open."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from sojourn.errors import ModelError, Problem, suggest

RATES, PROBABILITIES = "rates", "probabilities"

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_VALUES = {
    RATES: RATES,
    PROBABILITIES: PROBABILITIES,
    "rate": RATES,
    "probability": PROBABILITIES,
}
#: The edge attribute that each kind of values goes into.
ATTRIBUTE = {RATES: "rate", PROBABILITIES: "probability"}


@dataclass(frozen=True)
class Options:
    encoding: str | None = None
    decimal: str | None = None
    values: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "decimal", choose("decimal", self.decimal, _DECIMALS))
        object.__setattr__(self, "values", choose("values", self.values, _VALUES))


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
    command = " or ".join(f"--{option} {value}" for value in values)
    return f"{python} ({command})"


def ask_values(reason: str, line: int | None = None) -> Problem:
    message = f"the values may be rates or probabilities: {reason}"
    return Problem(message, mend=f"Give {either('values', RATES, PROBABILITIES)}.", line=line)


def settle_values(stated: str | None, options: Options, line: int | None = None) -> str | None:
    """The kind of values, from what the file states and what the user does. They must agree."""
    if stated and options.values and stated != options.values:
        mend = f"Leave out {either('values', options.values)}, or change the file."
        raise ModelError(Problem(f"the file says that it holds {stated}", mend=mend, line=line))
    return stated or options.values
