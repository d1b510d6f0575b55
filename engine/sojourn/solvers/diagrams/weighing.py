"""The chances of diagrams, at many points at once. Only positive terms are ever added.

``chances`` have a row for each value of each level's variable, and a column for each point.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.solvers.diagrams.diagrams import FALSE, TRUE, Diagrams
from sojourn.solvers.matrices import Index, sparse

_MOST_VALUES = 10_000_000


class Weighing:
    """Of some diagrams. ``given`` and the ``crossings`` are of the first."""

    def __init__(self, diagrams: Diagrams, roots: Any) -> None:
        self.diagrams, self.own = diagrams, diagrams.extract(roots)
        #: The first row of each level.
        self.row = np.append(0, np.cumsum(diagrams.store.arity[:-1], dtype=np.intp))

    def _in_pieces(self, work: Callable[[Floats], Floats], chances: Floats, size: int) -> Floats:
        step = max(_MOST_VALUES // size, 1)
        pieces: Iterator[Floats] = (
            chances[:, k : k + step] for k in range(0, chances.shape[1], step)
        )
        return np.hstack([work(np.ascontiguousarray(piece)) for piece in pieces])

    def chance(self, chances: Floats, end: int = TRUE) -> Floats:
        """By root and point."""
        from sojourn.solvers.diagrams.passes import upward

        def work(piece: Floats) -> Floats:
            return upward(self.own, self.row, piece, end)[self.own.roots]

        return self._in_pieces(work, chances, len(self.own.level))

    def given(self, chances: Floats) -> Floats:
        """By value of each level and by point, the chance if its variable has that value."""
        from sojourn.solvers.diagrams.passes import downward, given, upward

        def work(piece: Floats) -> Floats:
            known = self.own, self.row, piece
            return given(*known, downward(*known), upward(*known, TRUE))

        return self._in_pieces(work, chances, len(self.own.level) + len(chances))

    def crossings(self, level: Ints, before: Ints, after: Ints) -> Crossings:
        """For changes of one variable, each from one value to another."""
        own, diagrams = self.own, self.diagrams
        change, node = Index(own.level, len(self.row)).join(level)
        order = np.argsort(node, kind="stable")
        change, node = change[order], node[order]
        ends = (own.nodes[own.children[own.first[node] + k[change]]] for k in (before, after))
        turning = diagrams.choose(next(ends), FALSE, next(ends)) if len(node) else node
        kept = turning != FALSE
        return Crossings(self, len(level), change[kept], node[kept], turning[kept])


class Crossings:
    """The chance that the other variables are such that a change makes the diagram true."""

    def __init__(
        self, whole: Weighing, count: int, change: Ints, node: Ints, turning: Ints
    ) -> None:
        self._whole, self._node, self._rest = whole, node, Weighing(whole.diagrams, turning)
        self._sums = sparse(np.ones(len(node)), change, np.arange(len(node)), (count, len(node)))
        #: By change: whether it can ever do that.
        self.possible = np.bincount(change, minlength=count) > 0

    def chance(self, chances: Floats) -> Floats:
        """By change and point."""
        from sojourn.solvers.diagrams.passes import downward

        whole = self._whole

        def work(piece: Floats) -> Floats:
            above = downward(whole.own, whole.row, piece)[self._node]
            return np.asarray(self._sums @ (above * self._rest.chance(piece)))

        return whole._in_pieces(work, chances, len(whole.own.level) + len(self._node))
