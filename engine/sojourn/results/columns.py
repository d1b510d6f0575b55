"""Columns of a result as CSV."""

from __future__ import annotations

import csv
import io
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
    return f"'{value}" if str(value).startswith(("=", "+", "-", "@")) else str(value)


def to_csv(columns: Mapping[str, Any], path: str | os.PathLike[str] | None) -> str:
    out = io.StringIO()
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    writer = csv.writer(out, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in itertools.chain([columns], rows))
    if path is not None:
        write_whole(path, out.getvalue())
    return out.getvalue()
