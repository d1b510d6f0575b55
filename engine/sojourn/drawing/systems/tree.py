"""A fault tree, with the gates of IEC 61025."""

from __future__ import annotations

from collections.abc import Iterator

from sojourn.drawing.figure import Box, Figure, Node
from sojourn.drawing.systems.folding import Shown
from sojourn.drawing.systems.sheet import Sheet, blank, straight

_AND = (
    *straight([17 + 16j, -17 + 16j, -17 + 0j]),
    *(-17 - 9j, -9.5 - 16j, -16j, 9.5 - 16j, 17 - 9j, 17 + 0j),
    *straight([17 + 0j, 17 + 16j])[1:],
)
_OR = (17 + 16j, 8 + 8j, -8 + 8j, -17 + 16j, -17 - 2j, -11 - 10j, -16j, 11 - 10j, 17 - 2j, 17 + 16j)
_TRIANGLE = straight([-8j, 10 + 8j, -10 + 8j, -8j])
_DIAMOND = straight([-8j, 12 + 0j, 8j, -12 + 0j, -8j])
#: Between an event and its symbol, between columns, and from a gate down to its inputs.
_STEM, _APART, _DROP = 6.0, 12.0, 24.0
#: How many of a gate's basic events stand in one column, in the order of trying.
_STACKS = (1, 2, 3, 4, 6, 8, 12)


def trees(sheet: Sheet, shown: Shown, is_top: bool) -> Iterator[Figure]:
    most = max(sum(not x.inputs for x in each.inputs) for each in shown.all())
    for stack in _STACKS:
        yield _tree(sheet, shown, stack, is_top)
        if stack >= most:
            return


def _extent(tree: Figure) -> Box:
    """Its lines keep within this."""
    return Box.around([node.box for node in tree.nodes])


def _symbol(sheet: Sheet, shown: Shown) -> Node:
    gate = shown.condition
    if shown.is_rest:
        return sheet.symbol("", "not developed", 24 + 16j, _DIAMOND)
    if not gate.is_gate:
        return sheet.symbol("", "basic event", 16 + 16j)
    if not shown.inputs:
        return sheet.symbol("", "transfer", 20 + 16j, _TRIANGLE)
    if gate.kind == "vote":
        text = f"{gate.total - gate.needed + 1}/{gate.total}"
        wider = max(1.25, (len(text) * 7.5 + 20) / 34)
        curve = [complex(wider * point.real, 1.2 * point.imag) for point in _OR]
        return sheet.symbol(text, text, complex(34 * wider, 38.4), curve)
    is_or = gate.kind == "series"
    return sheet.symbol("", "OR" if is_or else "AND", 34 + 32j, _OR if is_or else _AND)


def _tree(sheet: Sheet, shown: Shown, stack: int, is_top: bool = False) -> Figure:
    """It hangs from the origin, by its first node."""
    gate, figure, foot = shown.condition, blank(), 0.0
    text = gate.fails or "System down" * is_top
    if text:
        value = sheet.down if is_top else sheet.downs.get(gate.component)
        figure.nodes.append(sheet.box(text, value, "down" if gate.is_gate else ""))
    if len(shown.inputs) != 1 or gate.total != 1 or not text:
        figure.nodes.append(_symbol(sheet, shown))
    for k, node in enumerate(figure.nodes):
        node.label.centre = (foot + k * _STEM + node.size.imag / 2) * 1j
        if k:
            sheet.wire(figure, 0, 1, foot * 1j, (foot + _STEM) * 1j)
        foot = node.box.bottom
    last = len(figure.nodes) - 1
    # The foot of an OR gate is hollow.
    is_hollow = bool(figure.nodes[last].contour) and gate.kind != "parallel"
    start, bus = (foot - figure.nodes[last].size.imag * 3 / 16 * is_hollow) * 1j, foot + _DROP / 2
    events = [each for each in shown.inputs if not each.inputs]
    count = -(-len(events) // stack)
    columns = [[each] for each in shown.inputs if each.inputs or stack == 1]
    if stack > 1:
        rows = -(-len(events) // max(1, count))
        columns += [events[k * rows : (k + 1) * rows] for k in range(count) if events[k * rows :]]
    drawn = [[_tree(sheet, each, stack) for each in column] for column in columns]
    left, axes = 0.0, []
    for column in drawn:
        boxes = [_extent(each) for each in column]
        spine = _APART * (len(column) > 1 or bool(column[0].arrows[1:]))
        axes.append(left + spine - min(box.left for box in boxes))
        left = axes[-1] + max(box.right for box in boxes) + _APART
    for column, axis in zip(drawn, axes, strict=True):
        x, y = axis - (axes[0] + axes[-1]) / 2, foot + _DROP
        spine = x - max(each.nodes[0].size.real for each in column) / 2 - 9
        for each in column:
            height = _extent(each).bottom
            head = figure.absorb(each, complex(x, y))[0]
            box = figure.nodes[head].box
            way = [complex(x, bus), complex(x, y)]
            if len(column) > 1:
                level = box.centre.imag
                way = [complex(spine, bus), complex(spine, level), complex(box.left, level)]
            sheet.wire(figure, last, head, start, bus * 1j, *way)
            y += height + 8
    return figure
