"""The limit on the number of states that are built."""

from __future__ import annotations

from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.expressions import as_float

DEFAULT_LIMIT = 2_000_000


def read_limit(limit: Any) -> float:
    number = None if isinstance(limit, bool) else as_float(limit)
    if number is None or not number >= 1:
        raise ModelError(Problem(f"limit is {limit!r}", mend="Give a number of states."))
    return number


def too_large(size: str, limit: float, mend: str) -> ModelError:
    message = f"{size}, which is over the limit of {int(limit):,}"
    return ModelError(Problem(message, mend=f"Raise limit=, or {mend}."))
