"""Text with italics, subscripts and superscripts, and the room that it takes.

Widths come from a table and not from an installed font, so a layout is the same everywhere. They
are those of DejaVu Sans, rounded up: the fonts that a viewer may put in its place are narrower.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from sojourn.drawing import mathematics

FONT = "DejaVu Sans,Verdana,Helvetica,Arial,sans-serif"
SUBSCRIPT, SUPERSCRIPT = -1, 1
SCRIPT_SIZE = 0.76
LINE_HEIGHT = 1.3

_WIDTHS = {
    character: width
    for width, characters in {
        0.32: " ',./:;IJ\\ijl|·įĮ",
        0.40: "!()-[]frt",
        0.48: '"*_`',
        0.56: "?FLcksz",
        0.72: "ABCRUVXZ",
        0.80: "&DGHNOQwым",
        0.88: "#+<=>M^~×−ЫМФжюфω",
        0.98: "%mæшщ",
        1.10: "@W…⋯—ЖШЩЮ",
    }.items()
    for character in characters
}
# XML cannot hold these, or they would turn the text around them backwards.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\ud800-\udfff\ufffe\uffff]")
_INDEXED = r"(?<![\w\\])([^\W\d_][′″']{0,2})_(?:\{([^{}]+)\}|(%s)(?!\w))"
_IN_NAME = re.compile(_INDEXED % r"\d+")
_IN_LABEL = re.compile(_INDEXED % r"\d+|(?<![a-z]_)[^\W_]{1,3}")
_IN_SYMBOL = re.compile(_INDEXED % r"[^\W_]+")
_GREEK = re.compile("[A-Za-z]?[Α-ω]+[A-Za-z]?")


class Span(NamedTuple):
    text: str
    italic: bool = False
    level: int = 0
    #: If it is set from LaTeX: the source on the first span of a formula, and "" on the others.
    latex: str | None = None


Spans: TypeAlias = tuple[Span, ...]


@dataclass(frozen=True)
class Line:
    spans: Spans
    size: float

    @property
    def width(self) -> float:
        ems = sum(_ems(span.text) * (SCRIPT_SIZE if span.level else 1) for span in self.spans)
        return round(ems * self.size, 2)

    @property
    def height(self) -> float:
        return self.size * LINE_HEIGHT

    def __str__(self) -> str:
        return unstyled(self.spans)


def _ems(text: str) -> float:
    return sum(round(100 * (_WIDTHS.get(each) or _guess(each))) for each in text) / 100


def _guess(character: str) -> float:
    if unicodedata.combining(character):
        return 0.0
    if character > "\u2000":
        return 1.05 if unicodedata.east_asian_width(character) in "WF" else 0.88
    return 0.76 if character.isupper() and not character.isascii() else 0.64


def printable(value: object) -> str:
    """Any value as one line that every format can hold."""
    return _UNPRINTABLE.sub(" ", unicodedata.normalize("NFC", str(value)))


def plain(value: object) -> Spans:
    return (Span(printable(value)),)


def unstyled(spans: Iterable[Span]) -> str:
    """The text for places that have no typesetting, such as a tooltip."""
    marks = {0: "", SUBSCRIPT: "_", SUPERSCRIPT: "^"}
    return "".join(marks[span.level] + span.text for span in merged(spans))


def merged(spans: Iterable[Span]) -> Spans:
    """The same text with neighbours of one style joined."""
    result: list[Span] = []
    for span in spans:
        last = result[-1] if result else None
        if last and last[1:3] == span[1:3] and span.latex == (last.latex and ""):
            result[-1] = last._replace(text=last.text + span.text)
        elif span.text:
            result.append(span)
    return tuple(result)


def _marked_up(text: str, pattern: re.Pattern[str]) -> Spans:
    spans, done = [], 0
    for match in pattern.finditer(text):
        index = Span(match[2] or match[3], level=SUBSCRIPT)
        spans += [Span(text[done : match.start()]), Span(match[1], italic=True), index]
        done = match.end()
    return merged([*spans, Span(text[done:])])


def _with_latex(text: str, pattern: re.Pattern[str]) -> Spans:
    spans, done = list[Span](), 0
    for match in mathematics.BETWEEN_DOLLARS.finditer(text):
        if pieces := [piece for piece in mathematics.typeset(match[1]) or () if piece[0]]:
            spans += _marked_up(text[done : match.start()], pattern)
            spans += [Span(*piece, match[1] * (not k)) for k, piece in enumerate(pieces)]
            done = match.end()
    return merged([*spans, *_marked_up(text[done:], pattern)])


def name_spans(text: str) -> Spans:
    """A state's own name: only ``X_0`` and ``X_{1,2}`` are markup, unless it is all LaTeX."""
    is_latex = mathematics.BETWEEN_DOLLARS.fullmatch(text)
    return (_with_latex if is_latex else _marked_up)(printable(text), _IN_NAME)


def label_spans(text: str) -> Spans:
    """A label, in which ``T_p`` is markup too. ``pump_a`` and ``a_b`` stay as they are."""
    return _with_latex(printable(text), _IN_LABEL)


def formula_spans(text: str) -> Spans | None:
    """A label such as ``2λ`` or ``T − w`` with its letters in italics. None if it has words."""
    spans = label_spans(text)
    if spans and all(span.latex is not None for span in spans):
        return spans
    main = [span.text for span in spans if not span.level]
    words = re.findall(r"[^\W\d]+", " ".join(main))
    if not words or any(len(word) > 1 and not _GREEK.fullmatch(word) for word in words):
        return None
    if not re.fullmatch(r"[-−+*/·×().,′″\w ]{1,40}", "".join(main)):
        return None
    return merged(
        Span(sign, sign.isalpha() and not span.level, span.level)
        for span in spans
        for sign in span.text
    )


def symbol_spans(text: str) -> Spans:
    """A symbol: a lone letter is italic, and all that follows its ``_`` is a subscript."""
    text = printable(text)
    return (Span(text, italic=True),) if len(text) == 1 else _with_latex(text, _IN_SYMBOL)


def lines_of(text: object, spans: Callable[[str], Spans], size: float) -> tuple[Line, ...]:
    """One for each line of the text that is not blank, however long."""
    return tuple(Line(spans(line), size) for line in str(text).splitlines() if line.strip())
