"""A figure as a TikZ picture, whose text is set in the fonts of the document that holds it."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterator

from sojourn.drawing.figure import (
    CORNER,
    RING_GAP,
    Arrow,
    Box,
    Figure,
    Label,
    Node,
    Outline,
    decimal,
    entry_arrow,
    pieces,
)
from sojourn.drawing.text import SUBSCRIPT, Span, Spans, merged

_HEADS = {"filled": "Triangle[", "hollow": "Triangle[open,", "barbed": "Stealth["}
_TEXT = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "-,'[]"},  # Braces keep LaTeX from making ligatures.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "…": r"\dots{}",
}
_MATH = {
    "−": "-",
    "×": r"{\times}",
    "·": r"\cdot",
    "⋯": r"\cdots",
    "→": r"\to",
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "∞": r"\infty",
    "′": "'",
    "″": "''",
    "ς": r"\varsigma",
    "ο": "o",
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", (rf"\mathrm{{{c}}}" for c in "ABEZHIKMNOPTX"), strict=True)),
}
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1].replace("LAMDA", "LAMBDA")
    _MATH[_letter] = "\\" + (_name.title() if _letter.isupper() else _name.lower())

_CYRILLIC = re.compile("[\u0400-\u045f]+")
_LATIN = re.compile("(?![ĦħĸĿŀŉŦŧſ])[\x00-\u017f–—‘’“”„€]")


def latex_document(figure: Figure) -> str:
    """A document for pdfLaTeX, LuaLaTeX or XeLaTeX. The first shows a box for a sign it lacks."""
    picture = tikz(figure)
    foreign = sorted(set(_LATIN.sub("", picture)))
    old = [r"\usepackage[T1]{fontenc}", r"\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}"]
    old += [rf"\DeclareUnicodeCharacter{{{ord(sign):04X}}}{{\fbox{{?}}}}" for sign in foreign]
    new = [r"\usepackage{fontspec}"]
    if foreign:
        new.append(r"\IfFontExistsTF{DejaVu Serif}{\setmainfont{DejaVu Serif}[Scale=0.92]}{}")
    if _CYRILLIC.search(picture):
        picture = _CYRILLIC.sub(r"{\\cyrillic \g<0>}", picture)
        new.append(r"\def\cyrillic{}")
        old[0] = r"\IfFileExists{t2aenc.def}{\usepackage[T2A,T1]{fontenc}}{" + old[0] + "}"
        old += [
            r"\IfFileExists{t2aenc.def}{\input{t2aenc.dfu}",
            r"  \def\cyrillic{\usefont{T2A}{cmr}{m}{n}}}{\def\cyrillic{}}",
        ]
    lines = [r"\documentclass[tikz,border=4pt]{standalone}", r"\usepackage{iftex}"]
    lines += [r"\usepackage{amsmath,amssymb}"] * bool(re.search(r"(?<!\\)\$", picture))
    lines.append(r"\ifPDFTeX")
    lines += [*(f"  {line}" for line in old), r"\else", *(f"  {line}" for line in new), r"\fi"]
    return "\n".join([*lines, r"\begin{document}", picture + r"\end{document}", ""])


def tikz(figure: Figure) -> str:
    body: list[str] = []
    for frame in reversed(figure.frames):
        body += [_rectangle(frame.box, CORNER, frame.outline), *_text(frame.caption)]
    entries = [entry_arrow(node) for node in figure.nodes + figure.key_nodes if node.entry]
    body += [_arrow(each, figure.scale) for each in figure.arrows + entries + figure.key_arrows]
    for node in figure.nodes + figure.key_nodes:
        body += [*_outline(node), *_text(node.label), *_text(node.caption)]
    for label in [*(arrow.label for arrow in figure.arrows), *figure.texts]:
        body += _text(label)
    colours = sorted(set(re.findall(r"=sj([0-9A-F]{6})\b", "\n".join(body))))
    shrunk = f", scale={figure.scale:g}, transform shape" * (figure.scale < 1)
    lines = [
        r"\usetikzlibrary{arrows.meta}%",
        rf"\begin{{tikzpicture}}[x=1pt, y=-1pt, inner sep=0pt{shrunk}]",
        *(rf"  \definecolor{{sj{colour}}}{{HTML}}{{{colour}}}" for colour in colours),
        *(f"  {line}" for line in body),
        r"\end{tikzpicture}",
    ]
    return "\n".join(lines) + "\n"


def _colour(colour: str) -> str:
    return colour if colour == "none" else f"sj{colour[1:].upper()}"


def _point(point: complex) -> str:
    return f"({decimal(point.real)},{decimal(point.imag)})"


def _stroke(colour: str, width: float, dashed: bool) -> str:
    return f"draw={_colour(colour)}, line width={width * 0.8:.2f}pt" + ", dashed" * dashed


def _paint(outline: Outline) -> str:
    stroke = _stroke(outline.stroke, outline.width, outline.dashed) + ", dotted" * outline.dotted
    return f"{stroke}, fill={_colour(outline.fill)}"


def _rectangle(box: Box, corner: float, outline: Outline) -> str:
    corners = _point(complex(box.left, box.top)), _point(complex(box.right, box.bottom))
    return rf"\path[{_paint(outline)}, rounded corners={corner:g}pt] {' rectangle '.join(corners)};"


def _outline(node: Node) -> Iterator[str]:
    if node.outline is None:
        return
    for inset in (0, RING_GAP) if node.outline.double else (0,):
        if node.contour:
            contour = _curve([node.centre + point for point in node.contour])
            yield rf"\path[{_paint(node.outline)}] {contour} -- cycle;"
        elif node.circle:
            radius = decimal(node.size.real / 2 - inset)
            yield rf"\path[{_paint(node.outline)}] {_point(node.centre)} circle[radius={radius}pt];"
        else:
            yield _rectangle(node.box.grown(-inset), max(0, node.corner - inset), node.outline)


def _curve(points: list[complex]) -> str:
    steps = (map(_point, piece[1:]) for piece in pieces(points))
    return _point(points[0]) + "".join(" .. controls {} and {} .. {}".format(*x) for x in steps)


def _arrow(arrow: Arrow, scale: float) -> str:
    pen, path = arrow.pen, _curve(arrow.curve)
    style = _stroke(pen.colour, pen.width, pen.dashed)
    if arrow.tip is not None:
        head = scale * pen.head_length
        size = f"length={head - 0.5:.1f}pt,width={0.7 * head:.1f}pt"
        style += f", -{{{_HEADS[pen.head]}{size}]}}"
        path += f" -- {_point(arrow.tip)}"
    return rf"\path[{style}] {path};"


def _text(label: Label | None) -> Iterator[str]:
    if label is None:
        return
    style = f"text={_colour(label.colour)}, anchor=base{' west' * label.flush_left}"
    style += ", fill=white, inner sep=1.5pt" * label.backed
    for line, at in label.rows():
        font = rf"font=\fontsize{{{line.size:g}}}{{{line.size:g}}}\selectfont"
        baseline = _point(at + 0.3j * line.size)
        yield rf"\node[{style}, {font}] at {baseline} {{{_latex(line.spans)}}};"


def _latex(spans: Spans) -> str:
    parts = []
    own = (span._replace(level=0) if span.latex else span for span in spans if span.latex != "")
    for level, run in itertools.groupby(merged(own), lambda span: span.level):
        text = "".join(map(_span, run))
        script = r"\textsubscript" if level == SUBSCRIPT else r"\textsuperscript"
        parts.append(f"{script}{{{text}}}" if level else text)
    return "".join(parts)


def _span(span: Span) -> str:
    def sign(each: str) -> str:
        if each in _MATH or (span.italic and each.isascii() and each.isalpha()):
            return rf"\ensuremath{{{_MATH.get(each, each)}}}"
        return _TEXT.get(each, each)

    if span.latex:
        signs = (f"{_MATH[x]} " if x in _MATH else _in_mathematics(x) for x in span.latex)
        return f"${''.join(signs)}$"
    return re.sub(r"\{([,-])\}(?!\{\1\})", r"\1", "".join(map(sign, span.text)))


def _in_mathematics(sign: str) -> str:
    return sign if sign.isascii() else rf"\textrm{{{sign}}}"
