"""Columns of a result as CSV."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Mapping
from typing import Any

from sojourn.writing import write_whole


def _cell(value: Any) -> str:
    if isinstance(value, int | float):
        return "" if math.isnan(value) else repr(value)
    # A spreadsheet would run text that starts like a formula.
    text = f"'{value}" if str(value).lstrip().startswith(("=", "+", "-", "@")) else str(value)
    # The csv module leaves a carriage return unquoted, and that would end the row.
    return '"' + text.replace('"', '""') + '"' if any(sign in text for sign in ',"\r\n') else text


def to_csv(columns: Mapping[str, Any], path: str | os.PathLike[str] | None) -> str:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    text = "".join(",".join(map(_cell, row)) + "\n" for row in itertools.chain([columns], rows))
    if path is not None:
        write_whole(path, text)
    return text
