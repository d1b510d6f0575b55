"""What a legend explains: the marks that a diagram uses, its symbols and its states."""

from __future__ import annotations

from collections.abc import Iterator

from sojourn.drawing.content import Content
from sojourn.drawing.figure import Entry, Figure, Pen
from sojourn.drawing.formulas import Typesetter, number
from sojourn.drawing.text import label_spans, plain, unstyled


def marks(content: Content) -> Iterator[Entry]:
    theme, selection, structure = content.theme, content.selection, content.model.structure
    marked = structure.up is not None
    usual = "up" if marked else ""
    for status in ("up", "down") if marked else ():
        yield Entry(plain(status), theme.outline(status))
    if "planned" in map(structure.status, selection.states):
        yield Entry(plain("planned outage"), theme.outline("planned"))
    if content.model.initial[selection.states].any():
        yield Entry(plain("initial"), theme.outline(usual, initial=True))
    if any(map(content.instant, selection.states)):
        yield Entry(plain("takes no time"), theme.outline(usual, instant=True))
    if content.probabilities is not None:
        yield Entry(plain("darker: more probable"), theme.outline(usual, 1))
    for kind in sorted({content.kind(edge) for edge, _, _ in selection.arrows}):
        yield Entry(plain(kind), theme.pen(kind))
    if content.flows is not None:
        yield Entry(plain("wider: fires more often"), Pen(theme.ink, 3.0))


def symbols(setter: Typesetter) -> Iterator[Entry]:
    """Those that it has set so far."""
    for name, value in setter.values.items() if setter.mode in ("symbols", "both") else ():
        symbol = setter.symbol(name)
        renamed = name in setter.symbols and unstyled(symbol) != name
        if name in setter.used and name not in setter.unvalued:
            yield Entry(symbol + plain(" = ") + number(value, 6) + plain(f" ({name})" * renamed))


def meanings(draft: Figure, content: Content) -> Iterator[Entry]:
    for node, position in zip(draft.nodes, content.selection.states, strict=False):
        meaning = label_spans(str(content.notes.of_state(position).get("meaning", "")))
        if meaning and unstyled(meaning).split() != unstyled(node.label.text).split():
            yield Entry(node.label.text + plain(": ") + meaning)
