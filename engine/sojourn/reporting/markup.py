"""The pieces of HTML that the sections are made of. Text that is not ``Html`` is escaped."""

from __future__ import annotations

import html
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from sojourn.drawing.formats.markup import tagged
from sojourn.drawing.formulas import number
from sojourn.drawing.text import Spans, printable
from sojourn.plotting.canvas import plot_bytes
from sojourn.reporting.findings import Missing
from sojourn.results.figures import format_cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Html(str):
    """Text that is markup already."""

    __slots__ = ()


def escaped(value: object) -> str:
    if isinstance(value, float):
        return format_cell(value).replace("inf", "∞")  # As a spreadsheet would take it.
    return value if isinstance(value, Html) else html.escape(printable(value))


def tag(name: str, *content: object, kind: str = "") -> Html:
    opening = f'<{name} class="{kind}">' if kind else f"<{name}>"
    ending = "" if name in ("td", "th", "dt", "dd", "span", "code", "small") else "\n"
    return Html(f"{opening}{''.join(map(escaped, content))}</{name}>{ending}")


def typeset(spans: Spans) -> Html:
    return Html(tagged(spans))


def figure(value: float, digits: int) -> Html:
    if not math.isfinite(value):
        return Html("undefined" if math.isnan(value) else "∞" if value > 0 else "−∞")
    return typeset(number(value, digits))


def table(columns: Mapping[str, Sequence[object]], kinds: Iterable[str] = ()) -> Html:
    """Numbers are set to the right, and a column with nothing in it is left out."""
    shown = {name: cells for name, cells in columns.items() if any(cell != "" for cell in cells)}
    sides = ["number" * any(isinstance(cell, float) for cell in cells) for cells in shown.values()]

    def row(cell: str, values: Iterable[object], kind: str = "") -> Html:
        cells = (tag(cell, v, kind=side or _long(v)) for v, side in zip(values, sides, strict=True))
        return tag("tr", *cells, kind=kind)

    kinds = iter(kinds)
    body = (row("td", values, next(kinds, "")) for values in zip(*shown.values(), strict=True))
    return tag(
        "div", tag("table", tag("thead", row("th", shown)), tag("tbody", *body)), kind="scroll"
    )


def table_of_rows(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    """None is an empty cell."""
    columns = zip(*(["" if cell is None else cell for cell in row] for row in rows), strict=True)
    # Spaces keep two columns of one heading apart.
    names = (name + " " * headings[:k].count(name) for k, name in enumerate(headings))
    return table(dict(zip(names, columns, strict=True)))


def _long(value: object) -> str:
    """The class of a cell with a word so long that it may be broken anywhere."""
    return "long" if re.search(r"\S{28}", re.sub("<[^>]*>", "", escaped(value))) else ""


def note(text: str) -> Html:
    return tag("p", text, kind="note")


def why_not(missing: Missing) -> Html:
    lines = [Html(escaped(line) + "<br>") for line in missing.reason.splitlines()]
    return tag("p", "This could not be worked out: ", *lines, kind="missing")


def inline(svg: str, name: str, description: str) -> Html:
    """An SVG file as an element of the page, with its ids and its style kept to itself."""
    opening, _, rest = svg[svg.index("<svg") :].partition(">")
    opening = re.sub(r'\s+(xmlns(:\w+)?|role)="[^"]*"', "", opening)
    rest = re.sub(r"<style[^>]*>.*?</style>", "", rest, flags=re.DOTALL)

    rest = with_own_ids(rest, name)
    return Html(f'{opening} role="img" aria-label="{html.escape(description)}">{rest}')


def with_own_ids(markup: str, name: str) -> Html:
    def scoped(element: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|url\(#)', rf"\1{name}-", element[0])

    return Html(re.sub("<[^>]*>", scoped, markup))


def plot(ax: Axes, name: str, description: str) -> Html:
    svg = plot_bytes(ax, "svg", live_text=True).decode()
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close(ax.figure)  # Or a notebook would show it too.
    return tag("figure", inline(svg, name, description), kind="plot")
