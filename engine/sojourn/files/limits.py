"""How large a file may be. Each limit is far above real use, and is cheap to test."""

from collections.abc import Collection, Iterable

from sojourn.errors import ModelError, Problem

FILE_BYTES = 100_000_000
#: Lists and mappings inside each other.
NESTING = 50
#: The values that all of a YAML file's aliases stand for. 100 characters of text count as one.
ALIASED_VALUES = 1_000_000
#: A workbook is a zip archive. This bounds its content once unpacked.
UNPACKED_BYTES = 250_000_000
#: The cells of a workbook, with the empty ones to the left of and above a filled one.
CELLS = 20_000_000
#: The number of states, or of transitions, times the number of names among their attributes.
ATTRIBUTE_VALUES = 50_000_000
#: Longer whole numbers take more than linear time to read, and fit no float.
DIGITS = 300


def check_attributes(parts: Collection[Iterable[str]]) -> None:
    """Each attribute becomes an array over all states or edges, however few of them have it."""
    check_values(len({name for part in parts for name in part}), len(parts))


def check_values(names: int, owners: int) -> None:
    if names * owners > ATTRIBUTE_VALUES:
        message = f"{names:,} attributes of {owners:,} states or transitions are over the limit"
        raise ModelError(Problem(f"{message} of {ATTRIBUTE_VALUES:,} values", mend="Use fewer."))
