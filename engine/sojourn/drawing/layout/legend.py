"""What stands above and below the drawing: the title, the note on what is left out, the legend."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from sojourn.drawing.figure import Figure, Label, Node, Outline, Pen, straight_arrow
from sojourn.drawing.formulas import number
from sojourn.drawing.text import Line, Spans, plain, unstyled, wrapped
from sojourn.drawing.themes import SMALL_SIZE, STATE_SIZE

if TYPE_CHECKING:
    from sojourn.drawing.content import Content

_ROW, _SAMPLE, _GUTTER, _MOST_ENTRIES = 21.0, 40.0, 22.0, 40

_Entry = tuple[Outline | Pen | None, Spans]


def add_texts(figure: Figure) -> None:
    title, note = figure.title, figure.note
    figure.title = figure.note = None
    box = figure.extent()
    middle = (box.left + box.right) / 2
    if title:
        title.centre = complex(middle, box.top - 14 - title.size.imag / 2)
    if note:
        note.centre = complex(middle, box.bottom + 12 + note.size.imag / 2)
    figure.title, figure.note = title, note


def add_legend(figure: Figure, content: Content, *, marks_only: bool) -> None:
    """Below the drawing: the marks that it uses, then what its symbols and states stand for."""
    box = figure.extent()
    top = box.bottom + 20
    blocks = [_marks(figure, content), _symbols(content), _meanings(figure, content)]
    for block in blocks[:1] if marks_only else blocks:
        entries = [
            (s, Label((Line(t, SMALL_SIZE),), content.theme.ink, flush_left=True)) for s, t in block
        ]
        if not entries:
            continue
        del entries[_MOST_ENTRIES:]
        indent = _SAMPLE * any(sample for sample, _ in entries)
        width = indent + max(text.size.real for _, text in entries) + _GUTTER
        columns = max(1, int((max(box.size.real, 340) + _GUTTER) // width))
        rows, height = -(-len(entries) // columns), _ROW if indent else 15.0
        for i, (sample, text) in enumerate(entries):
            corner = complex(box.left + i // rows * width, top + (i % rows + 0.5) * height)
            text.centre = corner + indent + text.size.real / 2
            figure.key_texts.append(text)
            _add_sample(figure, sample, corner, text)
        top += rows * height + 7


def _add_sample(figure: Figure, sample: Outline | Pen | None, left: complex, text: Label) -> None:
    if isinstance(sample, Pen):
        figure.key_arrows.append(straight_arrow(sample, left, left + _SAMPLE - 8))
    elif sample is not None:
        centre = left + _SAMPLE - 17
        node = Node(
            f"_key{len(figure.key_nodes)}", Label((), text.colour, centre), sample, 18 + 18j
        )
        if str(text.lines[0]) == "initial":
            node.entry = left - 2, centre - 10
        figure.key_nodes.append(node)


def _marks(figure: Figure, content: Content) -> Iterator[_Entry]:
    theme, selection = content.theme, content.selection
    marked = content.model.structure.up is not None
    usual = "up" if marked else ""
    for status in ("up", "down") if marked else ():
        yield theme.outline(status, initial=False, instant=False), plain(status)
    if "planned" in map(content.model.structure.status, selection.states):
        yield theme.outline("planned", initial=False, instant=False), plain("planned outage")
    if any(node.initial for node in figure.nodes):
        yield theme.outline(usual, initial=True, instant=False), plain("initial")
    if any(map(content.instant, selection.states)):
        yield theme.outline(usual, initial=False, instant=True), plain("takes no time")
    if content.probabilities is not None:
        yield theme.outline(usual, 1, initial=False, instant=False), plain("darker: more probable")
    for kind in sorted({content.kind(edge) for edge, _, _ in selection.arrows}):
        yield theme.pen(kind), plain(kind)
    if content.flows is not None:
        yield Pen(theme.ink, 3.0), plain("wider: fires more often")


def _symbols(content: Content) -> Iterator[_Entry]:
    setter = content.setter
    if setter.mode not in ("symbols", "both"):
        return
    for name, value in setter.values.items():
        symbol = setter.symbol(name)
        renamed = name in setter.symbols and unstyled(symbol) != name
        if name in setter.used:
            yield (
                None,
                symbol + plain(" = ") + number(value, 6) + plain(f" ({name[:40]})" * renamed),
            )


def _meanings(figure: Figure, content: Content) -> Iterator[_Entry]:
    for node, position in zip(figure.nodes, content.selection.states, strict=False):
        meaning = wrapped(content.notes.of_state(position).get("meaning", ""), 60, 1)
        names = [line.spans for line in node.label.lines if line.size == STATE_SIZE]
        name = tuple(span for spans in names for span in plain(" ") + spans)[1:]
        if meaning and meaning[0] != unstyled(name):
            yield None, name + plain(f": {meaning[0]}")
