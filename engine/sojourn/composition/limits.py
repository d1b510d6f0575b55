"""The limit on the number of states that are built."""

from __future__ import annotations

import math
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.expressions import as_float

DEFAULT_LIMIT = 2_000_000


def read_limit(limit: Any) -> float:
    number = None if isinstance(limit, bool) else as_float(limit)
    if number is None or not number >= 1:
        raise ModelError(Problem(f"limit is {limit!r}", mend="Give a number of states."))
    return number


def count_text(count: int) -> str:
    if count < 10**21:
        return f"{count:,}"
    power, digits = divmod(math.log10(count), 1)
    return f"{10**digits:.2f}e{power:.0f}"


def too_large(size: str, limit: float, mend: str) -> ModelError:
    message = f"{size}, which is over the limit of {int(limit):,}"
    return ModelError(Problem(message, mend=f"Raise limit=, or {mend}."))
