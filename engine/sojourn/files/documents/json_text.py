"""JSON to a tree, and back. Comments and trailing commas, as people type them, are let pass."""

from __future__ import annotations

import json
import re
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.files import limits
from sojourn.files.documents.tree import Entries, too_deep

_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_COMMENT = re.compile(rf"({_STRING})|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)")
_TRAILING_COMMA = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])")
_LANDMARK = re.compile(rf"({_STRING})(\s*+:)?|[\[\]{{}}\n]")


def parse(text: str, problems: list[Problem]) -> Any:
    for hint, pattern in ((r"/[/*]", _COMMENT), (r",\s*+[\]}]", _TRAILING_COMMA)):
        if re.search(hint, text):
            text = pattern.sub(lambda match: match[1] or " " + "\n" * match[0].count("\n"), text)
    lines = iter(_object_lines(text))

    def mapping(pairs: list[tuple[str, Any]]) -> Entries:
        first, *rest = next(lines)
        entries = Entries(first)
        for (key, value), line in zip(pairs, rest, strict=True):
            entries.put(key, value, line, problems)
        return entries

    def whole(digits: str) -> int | float:
        return int(digits) if len(digits) <= limits.DIGITS + 1 else float(digits)

    try:
        return json.loads(text, object_pairs_hook=mapping, parse_int=whole)
    except json.JSONDecodeError as error:
        found = text[error.pos : error.pos + 20].partition("\n")[0]
        message = f"this is not valid JSON: {error.msg.removesuffix(' at')}"
        message += f" at {found!r}" if found else " at the end of the line"
        mend = (
            "Check the brackets and commas. Text takes plain double quotes, and decimals a point."
        )
        raise ModelError(Problem(message, mend=mend, line=error.lineno)) from error


def _object_lines(text: str) -> list[list[int]]:
    """The line of each object and of its keys, in the order in which the objects close.

    The standard parser tells no lines, but it finishes objects in this same order.
    """
    line, opened, closed = 1, list[list[int]](), []
    for match in _LANDMARK.finditer(text):
        if match[1]:
            if match[2] and opened:
                opened[-1].append(line)
                line += match[2].count("\n")
        elif match[0] == "\n":
            line += 1
        elif match[0] in "[{":
            opened.append([line])
            if len(opened) > limits.NESTING:
                raise too_deep(line)
        elif opened:
            lines = opened.pop()
            if match[0] == "}":
                closed.append(lines)
    return closed


def render(document: dict[str, Any]) -> str:
    """Strict JSON, with a line for each state and each transition."""
    try:
        text = _block(document, "") + "\n"
    except ValueError as error:
        mend = "Remove the attribute that holds it, or save as .yaml."
        raise ModelError(Problem("JSON cannot hold infinity or NaN", mend=mend)) from error
    # Half of a surrogate pair has no UTF-8 form.
    return text.encode(errors="backslashreplace").decode()


_inline = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_LISTED = ("states", "transitions", "measures", "components", "nodes", "edges", "graph")


def _block(document: dict[str, Any], indent: str) -> str:
    inner, parts = f"{indent}  ", []
    for key, value in document.items():
        if key not in _LISTED or not value:
            text = _inline(value)
        elif isinstance(value, list):
            text = _wrap("[]", [_inline(item) for item in value], inner)
        else:
            rows = [
                f"{_inline(name)}: "
                + (_block(item, f"{inner}  ") if key == "components" else _inline(item))
                for name, item in value.items()
            ]
            text = _wrap("{}", rows, inner)
        parts.append(f"{_inline(key)}: {text}")
    return _wrap("{}", parts, indent)


def _wrap(brackets: str, rows: list[str], indent: str) -> str:
    inside = ",\n".join(f"{indent}  {row}" for row in rows)
    return f"{brackets[0]}\n{inside}\n{indent}{brackets[1]}"
