"""A formula in LaTeX, with the graph's own symbols for its parameters."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import sympy as sp


def typeset(formula: Any, symbols: Mapping[str, Any]) -> str:
    names = {each: _name(str(symbols.get(each.name, each.name))) for each in formula.free_symbols}
    return str(sp.latex(formula, symbol_names=names))


def _name(text: str) -> str:
    """A letter with an optional subscript is mathematics. Anything longer is a word."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_?(\d+)|_\{([\w,]+)\}|_([^\W_]{1,3}))?", text)
    letter = sp.latex(sp.Symbol(_greek(match[1]))) if match else ""
    if not match or not (len(letter) == 1 or letter.startswith("\\")):
        return r"\text{" + re.sub(r"([_%&#${}])", r"\\\1", text) + "}"
    index = match[2] or match[3] or match[4]
    return f"{letter}_{{{index}}}" if index else str(letter)


def _greek(letter: str) -> str:
    """The name of a Greek letter, which sympy knows: λ is lambda, and Λ is Lambda."""
    words = unicodedata.name(letter, "").split() if len(letter) == 1 else []
    if words[:1] != ["GREEK"]:
        return letter
    name = words[-1].replace("LAMDA", "LAMBDA")
    return name.title() if "CAPITAL" in words else name.lower()
