"""States and other values in formats that hold only text: ``1``, ``'1'``, ``(1, 'pump')``.

The notation is Python's. It is read by the small parser here, so that no file can run code.
"""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Callable, Hashable, Iterator
from typing import Any

from sojourn.files import limits

_ESCAPE = r"""\\(?:[\\'"nrt]|x[0-9a-f]{2}|u[0-9a-f]{4}|U00(?:0[0-9a-f]|10)[0-9a-f]{4})"""
_TOKEN = re.compile(
    rf"""\s*+('(?:[^'\\\n]|{_ESCAPE})*+'|"(?:[^"\\\n]|{_ESCAPE})*+"|frozenset\(|float\(|[-+.\w]+|.)""",
    re.DOTALL,
)
_WHOLE = re.compile(rf"(-?[1-9][0-9]{{0,{limits.DIGITS - 1}}}|0)(?:\.0+)?")
_FLOAT = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?")
_WORDS = {"True": True, "False": False, "None": None}
_CLOSING = {"(": ")", "[": "]", "{": "}", "frozenset(": ")", "float(": ")"}
_STARTS = ("'", '"', *_CLOSING)
# Excel reads _x000D_ as an escape of its own.
_EXCEL_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


def literal(value: Any) -> str:
    """A plain value in Python's notation."""
    if isinstance(value, str):
        return _EXCEL_ESCAPE.sub(r"\\x5f", repr(value))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, frozenset):
        return f"frozenset([{', '.join(sorted(map(literal, value)))}])"
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(literal, value))}{',' if len(value) == 1 else ''})"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    return repr(value)


def from_literal(text: str) -> Any:
    """The value of a quoted text or a bracketed collection. Any other text is itself."""
    if not text.startswith(_STARTS):
        return text
    tokens = (match[1] for match in _TOKEN.finditer(text.rstrip()))
    try:
        value = _value(next(tokens), tokens, 0)
    except (ValueError, TypeError, StopIteration, SyntaxError, OverflowError):
        return text
    return text if next(tokens, None) else value


def _value(token: str, tokens: Iterator[str], depth: int) -> Any:
    if token in _WORDS:
        return _WORDS[token]
    if len(token) > 1 and token[0] in "'\"":
        return ast.literal_eval(token) if "\\" in token else token[1:-1]
    if _FLOAT.fullmatch(token) and len(token) <= limits.DIGITS + 1:
        return int(token) if token.lstrip("-").isdigit() else float(token)
    if token not in _CLOSING or depth > limits.NESTING:
        raise ValueError(token)
    opening, parts, signs = token, [], ""
    while (token := next(tokens)) != _CLOSING[opening]:
        parts.append(_value(token, tokens, depth + 1))
        if (token := next(tokens)) == _CLOSING[opening]:
            break
        if token != (":" if opening == "{" and len(parts) % 2 else ","):
            raise ValueError(token)
        signs = token
    if opening == "{":
        return dict(zip(parts[::2], parts[1::2], strict=True))
    if opening == "[":
        return parts
    if opening != "(":
        return (float if opening == "float(" else frozenset)(*parts)
    if parts and not signs:
        raise ValueError("(1) is no tuple")
    return tuple(parts)


def read_name(text: str) -> Hashable:
    """The state that a text stands for: ``1.0`` is 1, but ``01`` and ``1.10`` are text."""
    if whole := _WHOLE.fullmatch(text):
        return int(whole[1])
    if _FLOAT.fullmatch(text) and repr(float(text)) == text:
        return float(text)
    if text in ("True", "False"):
        return text == "True"
    value = from_literal(text)
    try:
        hash(value)
    except TypeError:
        return text
    name: Hashable = value
    return name


def spell(value: Any, read: Callable[[str], Any]) -> str:
    """The plainest text that ``read`` turns into ``value``."""
    if isinstance(value, str):
        bare = value and value.isprintable() and not _EXCEL_ESCAPE.search(value)
        return value if bare and value == value.strip() and read(value) == value else literal(value)
    text = literal(value)
    whole = isinstance(value, float) and value.is_integer() and not isinstance(read(text), float)
    return f"float({text})" if whole else text
