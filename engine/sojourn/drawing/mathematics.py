"""LaTeX between dollar signs, as far as one line of text with scripts can show it."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator

#: As in Markdown, so that "$5 to $10" is none.
BETWEEN_DOLLARS = re.compile(r"(?<![\\$])\$(?![\s$])([^$]{1,400}?)(?<![\s\\])\$(?![\d$])")
GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_SIGNS = {
    **GREEK,
    **{name.title(): x.upper() for name, x in GREEK.items() if x.upper() in "ΓΔΘΛΞΠΣΥΦΨΩ"},
    **{f"var{name}": GREEK[name] for name in ("epsilon", "theta", "rho", "phi")},
    "cdot": " · ",
    "times": " × ",
    "pm": " ± ",
    "approx": " ≈ ",
    "sim": " ∼ ",
    "in": " ∈ ",
    "le": " ≤ ",
    "leq": " ≤ ",
    "ge": " ≥ ",
    "geq": " ≥ ",
    "ne": " ≠ ",
    "neq": " ≠ ",
    "to": " → ",
    "rightarrow": " → ",
    "infty": "∞",
    "sum": "∑",
    "prod": "∏",
    "int": "∫",
    "prime": "′",
    "ast": "∗",
    "star": "⋆",
    "circ": "∘",
    "ell": "ℓ",
    "partial": "∂",
    "dots": "…",
    "ldots": "…",
    "cdots": "⋯",
    "emptyset": "∅",
    "cup": " ∪ ",
    "cap": " ∩ ",
    **{name: name for name in ("exp", "ln", "log", "min", "max", "Pr")},
    **{sign: sign for sign in "%&#_{}"},
    **dict.fromkeys([*" ,;:", "quad"], " "),
    **dict.fromkeys(["!", "left", "right", "big", "Big", "displaystyle"], ""),
}
_ACCENTS = {"bar": "\u0304", "overline": "\u0304", "hat": "\u0302", "tilde": "\u0303"}
_ACCENTS["dot"] = "\u0307"
_UPRIGHT = ("mathrm", "text", "textrm", "mathsf", "mathbf", "operatorname")
_SMALL_DIGITS = {1: "⁰¹²³⁴⁵⁶⁷⁸⁹", -1: "₀₁₂₃₄₅₆₇₈₉"}
_DEEPEST = 20

#: Text, whether it is italic, and its level: -1 for a subscript, 1 for a superscript.
Piece = tuple[str, bool, int]


class _Unknown(Exception):
    pass


def typeset(source: str) -> list[Piece] | None:
    """None if it is faulty, or has a command that is not known here to be harmless."""
    tokens = iter(re.findall(r"\\[A-Za-z]+|\\.|.", source))
    try:
        return _group(tokens, 0)
    except _Unknown:
        return None


def _group(tokens: Iterator[str], depth: int, upright: bool = False) -> list[Piece]:
    pieces: list[Piece] = []
    for token in tokens:
        if token == "}" and depth:
            return pieces
        if token in "+-=<>" and pieces and pieces[-1][0][-1:] not in "([, " and not upright:
            pieces.append((f" {token.replace('-', '−')} ", False, 0))
        elif token != " " or upright:
            pieces += _atom(token, tokens, depth, upright)
    if depth:
        raise _Unknown
    return pieces


def _atom(token: str, tokens: Iterator[str], depth: int, upright: bool) -> list[Piece]:
    def argument(upright: bool = upright) -> list[Piece]:
        return _atom(
            next((each for each in tokens if each != " "), "}"), tokens, depth + 1, upright
        )

    name = token[1:] if token.startswith("\\") else None
    if depth > _DEEPEST or token in "}%&#":
        raise _Unknown
    if token == "{":
        return _group(tokens, depth + 1, upright)
    if token in "_^":
        level = 1 if token == "^" else -1
        runs = itertools.groupby(argument(), key=lambda piece: piece[2])
        return [(*piece, level) for inner, run in runs for piece in _flattened(run, inner)]
    if name in ("frac", "dfrac", "tfrac"):
        above, below = argument(), argument()
        return [*_bracketed(above, r"\S+"), ("/", False, 0), *_bracketed(below, r"[\d.]+|.")]
    if name == "sqrt":
        return [("√", False, 0), *_bracketed(argument(), r"[\d.]+|.")]
    if name in _UPRIGHT or name in ("mathit", "mathcal", "mathbb"):
        return argument(name in _UPRIGHT)
    if name in _ACCENTS:
        return [(text + _ACCENTS[name] * (not at), italic, at) for text, italic, at in argument()]
    if name is not None and name not in _SIGNS:
        raise _Unknown
    text = {"-": "−", "'": "′", "~": " "}.get(token, token) if name is None else _SIGNS[name]
    is_letter = len(text) == 1 and text.isalpha() and (name is None or text.islower())
    return [(text, is_letter and not upright, 0)] if text else []


def _flattened(pieces: Iterable[Piece], level: int) -> list[tuple[str, bool]]:
    """A script within a script is written in small digits, or after its sign."""
    found = [(text.strip(), italic) for text, italic, _ in pieces]
    text = "".join(text for text, _ in found)
    if not level:
        return found
    if text.isascii() and text.isdigit():
        return [("".join(_SMALL_DIGITS[level][int(digit)] for digit in text), False)]
    sign = "^" if level > 0 else "_"
    return (
        [(sign, False), *found] if len(text) == 1 else [(f"{sign}(", False), *found, (")", False)]
    )


def _bracketed(pieces: list[Piece], alone: str) -> list[Piece]:
    text = "".join(text for text, _, level in pieces if not level)
    if re.fullmatch(alone, text):
        return pieces
    return [("(", False, 0), *pieces, (")", False, 0)]
