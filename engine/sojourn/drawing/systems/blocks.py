"""A reliability block diagram: the system is up while a path leads from left to right."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from sojourn.composition.networks import Connected
from sojourn.drawing.figure import Arrow, Box, Figure, Pen
from sojourn.drawing.layout.fitting import fitted
from sojourn.drawing.styles import COMPACT
from sojourn.drawing.systems.folding import Shown
from sojourn.drawing.systems.sheet import Sheet, blank
from sojourn.drawing.text import name_spans, printable

_GAP, _APART, _PADDING = 16.0, 12.0, 9.0


class _Piece(NamedTuple):
    """Its way in is at the origin, and leads to its first node."""

    figure: Figure
    last: int

    @property
    def way_out(self) -> complex:
        node = self.figure.nodes[self.last]
        return node.centre + node.size.real / 2


def block_diagrams(sheet: Sheet, shown: Shown, is_top: bool) -> Iterator[Figure]:
    width = sheet.room.real - 4 * _GAP
    whole = _piece(sheet, shown, width, is_framed=not is_top)
    yield (
        _series(sheet, [_dot(sheet), whole, _dot(sheet)], width + 999).figure
        if is_top
        else whole.figure
    )


def _dot(sheet: Sheet) -> _Piece:
    node = sheet.symbol("", "junction", 4 + 4j)
    node.label.centre = 2
    return _Piece(Figure("", [node], [], []), 0)


def _piece(sheet: Sheet, shown: Shown, width: float, is_framed: bool = True) -> _Piece:
    gate = shown.condition
    if not shown.inputs:
        node = sheet.box(gate.holds, sheet.downs.get(gate.component), "" if gate.is_gate else "up")
        if node.outline and (gate.is_gate or shown.is_rest):
            node.outline = replace(node.outline, dashed=True)
        node.label.centre = node.size.real / 2
        return _Piece(Figure("", [node], [], []), 0)
    width -= 2 * (_PADDING + 2) * bool(gate.holds)
    if gate.kind == "series":
        pieces = [_piece(sheet, each, width - 2 * _GAP) for each in shown.inputs]
        piece = _series(sheet, pieces, width)
    else:
        branches = [_piece(sheet, each, width - 5 * _GAP) for each in shown.inputs]
        is_vote = gate.kind == "vote" or gate.total != len(branches)
        piece = _parallel(sheet, branches, f"{gate.needed}/{gate.total}" * is_vote)
    if gate.holds and is_framed:
        box = piece.figure.extent().grown(_PADDING)
        caption = replace(sheet.label([name_spans(gate.holds)], 20), colour=sheet.theme.muted)
        sheet.enclose(piece.figure, box, caption, _PADDING, 4)
    return piece


def _series(sheet: Sheet, pieces: Sequence[_Piece], width: float) -> _Piece:
    """In as many rows as it takes, each from left to right."""
    rows: list[list[tuple[_Piece, Box]]] = []
    used = width
    for piece in pieces:
        box = piece.figure.extent()
        if not rows or used + box.size.real > width - 2 * _GAP:
            rows, used = [*rows, []], 0.0
        rows[-1].append((piece, box))
        used += box.size.real + _GAP
    figure, out, last = blank(), 0j, -1
    for row in rows:
        at, turn = 0j, list[complex]()
        if last >= 0:
            drawn, level, top = figure.extent(), 0.0, 0.0
            for piece, box in row:
                top, level = min(top, level + box.top), level + piece.way_out.imag
            lane, right = drawn.bottom + _APART, drawn.right + _GAP * 0.7
            at = (lane + _APART - top) * 1j
            turn = [complex(right, out.imag), complex(right, lane), complex(0, lane), at]
            at += _GAP * 0.7
        for piece, box in row:
            at -= box.left * (last >= 0)
            way_out, placed = piece.way_out, figure.absorb(piece.figure, at)
            if last >= 0:
                sheet.wire(figure, last, placed[0], out, *turn, at)
            out, last, turn = at + way_out, placed[piece.last], []
            at = complex(at.real + box.right + _GAP, out.imag)
    return _Piece(figure, last)


def _parallel(sheet: Sheet, branches: Sequence[_Piece], vote: str) -> _Piece:
    figure, boxes = _dot(sheet).figure, [each.figure.extent() for each in branches]
    width = max(box.size.real for box in boxes)
    levels = [0.0]
    for above, below in itertools.pairwise(boxes):
        levels.append(levels[-1] + above.bottom + _APART - below.top)
    rail, ends = 2 + width + 2 * _GAP, []
    for branch, box, level in zip(branches, boxes, levels, strict=True):
        at = complex(2 + _GAP + (width - box.size.real) / 2 - box.left, level - levels[-1] / 2)
        out, placed = at + branch.way_out, figure.absorb(branch.figure, at)
        sheet.wire(figure, 0, placed[0], 2, complex(2, at.imag), at)
        ends.append((placed[branch.last], out))
    size = max(34, 7.5 * len(vote) + 8) if vote else 4
    end = sheet.symbol(vote, vote or "junction", complex(size, size))
    end.label.centre = rail + (8 + size / 2) * bool(vote)
    figure.nodes.append(end)
    for tail, out in ends:
        way = complex(rail, out.imag), rail, rail + 8 * bool(vote)
        sheet.wire(figure, tail, len(figure.nodes) - 1, out, *way)
    return _Piece(figure, len(figure.nodes) - 1)


def network(sheet: Sheet, links: Connected, blocks: dict[Hashable, int]) -> Figure | None:
    """A network as it was given. ``blocks`` has the copies of the nodes that can fail."""
    names, draft = links.nodes, blank()
    if len(names) > 60:
        return None
    steps = nx.shortest_path_length(nx.Graph(links.links), links.source)
    last = max(step for name, step in steps.items() if name != links.target) + 1
    for k, name in enumerate(names):
        text = f"1 of {blocks[name]} × {name}" if blocks.get(name, 1) > 1 else str(name)
        node = sheet.box(text, sheet.downs.get(name), "up" if name in blocks else "")
        node.key, node.corner = f"_{k}", 0 if name in blocks else 12
        node.rank = last if name == links.target else steps.get(name)
        draft.nodes.append(node)
    pen = Pen(sheet.theme.ink, head="filled" if links.directed else "none")
    for u, v in links.links:
        ends = names.index(u), names.index(v)
        draft.arrows.append(Arrow(*ends, pen, tooltip=printable(f"{u} → {v}")))
    draft.name, draft.title, draft.key = sheet.figure.name, sheet.figure.title, sheet.figure.key
    draft.note = sheet.note
    found = fitted(draft, "auto", sheet.page, [COMPACT])
    return found.figure if found and found.is_sound else None
