"""A coarse raster of what has been drawn, which tells quickly whether a place is free."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sojourn.arrays import Ints
from sojourn.drawing.figure import Box, Node
from sojourn.drawing.layout.curves import corner_radius

#: How far an arrow keeps from a state that it only passes, and from other arrows.
_STATE_CLEARANCE, _LINE_CLEARANCE = 9.0, 6.0
_MOST_CELLS = 3e6


class Board:
    def __init__(self, nodes: Sequence[Node]) -> None:
        area = Box.around([node.box for node in nodes])
        area = area.grown(220 + min(400, max(area.size.real, area.size.imag) / 3))
        self.cell = max(2, math.ceil(math.sqrt(area.size.real * area.size.imag / _MOST_CELLS)))
        self._origin = complex(math.floor(area.left), math.floor(area.top))
        shape = int(area.size.imag / self.cell) + 2, int(area.size.real / self.cell) + 2
        #: States and labels; the lines of arrows; their surroundings; the borders of frames.
        self.solid, self.lines, self.beside, self.borders = np.zeros((4, *shape), dtype=np.int16)
        self._owner = np.full(shape, -1, dtype=np.int16)
        reach = range(-(steps := round(_LINE_CLEARANCE / self.cell)), steps + 1)
        disc = [y * shape[1] + x for y in reach for x in reach if x * x + y * y <= steps**2 + 1]
        self._disc = np.array(disc)
        for index, node in enumerate(nodes):
            self._add_node(index, node)

    def _add_node(self, index: int, node: Node) -> None:
        rows, columns = window = self.window(node.box.grown(_STATE_CLEARANCE + self.cell))
        radius, centre = corner_radius(node), node.centre - self._origin
        x = np.abs((np.arange(columns.start, columns.stop) + 0.5) * self.cell - centre.real)
        y = np.abs((np.arange(rows.start, rows.stop) + 0.5) * self.cell - centre.imag)
        x = np.maximum(x - node.size.real / 2 + radius, 0)
        y = np.maximum(y - node.size.imag / 2 + radius, 0)[:, None]
        distance = np.sqrt(x * x + y * y) - radius
        self.solid[window] += distance < 2
        self._owner[window][distance < _STATE_CLEARANCE] = index

    def window(self, box: Box) -> tuple[slice, slice]:
        def span(low: float, high: float, origin: float, count: int) -> slice:
            first, last = int((low - origin) / self.cell), int((high - origin) / self.cell) + 1
            return slice(max(0, min(first, count)), max(0, min(last, count)))

        rows, columns = self.solid.shape
        across = span(box.left, box.right, self._origin.real, columns)
        return span(box.top, box.bottom, self._origin.imag, rows), across

    def covered(self, layer: Any, box: Box) -> int:
        """How many cells of a box are taken in a layer."""
        return int(np.count_nonzero(layer[self.window(box)]))

    def cells(self, points: Any) -> Ints:
        rows, columns = self.solid.shape
        points = points - self._origin
        row = np.minimum(np.maximum(points.imag / self.cell, 4), rows - 5).astype(int)
        column = np.minimum(np.maximum(points.real / self.cell, 4), columns - 5).astype(int)
        return np.unique(row * columns + column)

    def add_line(self, cells: Ints, times: int = 1) -> None:
        """Draw a line, or with ``times`` = -1 take it away again."""
        self.lines.ravel()[cells] += times
        # An index that is repeated is still added to only once.
        self.beside.ravel()[(cells[:, None] + self._disc).ravel()] += times

    def add_border(self, box: Box) -> None:
        inside = self.borders[self.window(box.grown(-1.5 * self.cell))].copy()
        self.borders[self.window(box)] += 1
        self.borders[self.window(box.grown(-1.5 * self.cell))] = inside

    def intrusion(self, cells: Ints, ends: tuple[int, int]) -> int:
        """The length of a line that lies on or by states other than its ``ends``."""
        owner = self._owner.ravel()[cells]
        return self.cell * int(((owner >= 0) & (owner != ends[0]) & (owner != ends[1])).sum())

    def crossings(self, cells: Ints) -> float:
        """About 1 for each square crossing; more for a shallow one, or for running alongside."""
        return int(self.beside.ravel()[cells].sum()) * self.cell / (2.6 * _LINE_CLEARANCE)
