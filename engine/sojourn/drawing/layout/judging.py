"""Count the faults of a figure that has been laid out, on its true shapes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.drawing.figure import Box, Figure, hull
from sojourn.drawing.layout.curves import Route, sampled


class Faults(NamedTuple):
    #: Labels, states and arrows that lie on one another.
    clashes: int
    #: Labels that are about as near to another arrow as to their own.
    doubts: int
    crossings: int


def faults(figure: Figure) -> Faults:
    arrows, nodes = figure.arrows, figure.nodes
    texts = [(k, arrow.label) for k, arrow in enumerate(arrows) if arrow.label]
    texts += [(-1, node.caption) for node in nodes if node.caption]
    texts += [(-1, frame.caption) for frame in figure.frames]
    inks = [Box.at(label.centre, label.size - 4j) for _, label in texts]
    states = [node.box.grown(-2.5 * node.circle) for node in nodes]
    sides = np.array(inks + states).T
    left, top, right, bottom = sides[:, :, None]
    meet = (left < sides[2]) & (right > sides[0]) & (top < sides[3]) & (bottom > sides[1])
    clashes = int(np.triu(meet, 1).sum())
    if not arrows:
        return Faults(clashes, 0, 0)
    apart = _distances([*inks, *(node.box for node in nodes)], figure)
    for k, arrow in enumerate(arrows):
        apart[[len(inks) + arrow.tail, len(inks) + arrow.head], k] = np.inf
    doubts = 0
    for row, (k, label) in zip(apart, texts, strict=False):
        if k >= 0:
            own, row[k] = row[k], np.inf
            doubts += not label.backed and row.min() < own + 6
    return Faults(clashes + int((apart == 0).sum()), int(doubts), _crossings(figure))


def _distances(boxes: Sequence[Box], figure: Figure) -> Any:
    """By box and by arrow."""
    lines = [sampled(Route(arrow.curve, arrow.tip), 3) for arrow in figure.arrows]
    points = np.concatenate(lines)
    left, top, right, bottom = np.array(boxes, dtype=np.float32).T[:, :, None]
    x, y = points.real.astype(np.float32), points.imag.astype(np.float32)
    x = np.maximum(np.maximum(left - x, x - right), 0)
    y = np.maximum(np.maximum(top - y, y - bottom), 0)
    starts = np.cumsum([0, *map(len, lines[:-1])])
    return np.sqrt(np.minimum.reduceat(x * x + y * y, starts, axis=1)).round(2)


def _crossings(figure: Figure) -> int:
    """Of pairs of arrows, but for those that merge."""
    lines = [np.array(hull(arrow.curve)).round(2) for arrow in figure.arrows]
    owner = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])
    start = np.concatenate([line[:-1] for line in lines])
    step = np.concatenate([np.diff(line) for line in lines])
    pairs = set()
    for k, line in enumerate(lines):
        later = owner > k
        a, along = line[:-1, None], np.diff(line)[:, None]
        b, other = start[later], step[later]
        cut = _parts(along, b - a, other) & _parts(other, a - b, along)
        pairs |= {(k, j) for j in owner[later][cut.any(axis=0)].tolist()}
    arrows = figure.arrows
    return sum(
        arrows[k].head != arrows[j].head or None not in (arrows[k].tip, arrows[j].tip)
        for k, j in pairs
    )


def _parts(line: Any, start: Any, step: Any) -> Any:
    """Whether a line through the origin parts the two ends of a step."""
    return ((line.conjugate() * start).imag > 0) != ((line.conjugate() * (start + step)).imag > 0)
