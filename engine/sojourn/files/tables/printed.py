"""A matrix as NumPy, R or MATLAB prints it, with brackets or with a common factor."""

from __future__ import annotations

import re

_ARRAY = re.compile(
    r"\s*+(?:\w++ *+= *+)?(?:(?:np\.)?array\()?\[(?P<rows>[-+0-9.eE,;\s\[\]]++)\)?;?\s*"
)
_COMMON_FACTOR = re.compile(r"^ *1(?:\.0+)?(e[-+][0-9]+) *\* *$", re.MULTILINE)
_R_HEADER = re.compile(r"\s*+\[,1\] ")


def as_plain_rows(text: str) -> str | None:
    """The text with blanks between its cells and a line for each row; None for any other text."""
    if _R_HEADER.match(text):
        return text
    if factor := _COMMON_FACTOR.search(text):
        scaled = re.sub(r"[0-9]\.[0-9]+(?!\S)", rf"\g<0>{factor[1]}", text[factor.end() :])
        return text[: factor.start()] + scaled
    if not (match := _ARRAY.fullmatch(text)):
        return None
    rows = match["rows"]
    if rows.lstrip().startswith("["):  # A long row may go on in the next line.
        parts = rows.replace("\n", " ").split("]")
    elif rows.count("]") == 1:
        parts = re.split(r"[;\n]", rows)
    else:
        return None
    cells = (re.sub(r"[\[\],;]", " ", part).strip() for part in parts)
    return "\n".join(filter(None, cells)) or None
