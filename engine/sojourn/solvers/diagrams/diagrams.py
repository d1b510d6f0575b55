"""Reduced, ordered decision diagrams whose variables may have any number of values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Ints
from sojourn.errors import SolverError
from sojourn.solvers.matrices import marked, runs

FALSE, TRUE = 0, 1
MOST_NODES = 2**24


def _kernels() -> Any:
    """They load numba, which a small model does without."""
    from sojourn.solvers.diagrams import building

    return building


class TooLarge(SolverError):
    """The diagrams have outgrown their limit."""


class Extract(NamedTuple):
    """The nodes below some roots, numbered anew, each still after its children."""

    #: Their numbers in the store.
    nodes: Ints
    level: Ints
    #: Node i has the children from ``first[i]`` to ``first[i + 1]``.
    first: Ints
    children: Ints
    roots: Ints


class Diagrams:
    """A diagram is the number of its top node. Equal functions have equal numbers."""

    def __init__(self, arity: Sequence[int], most: int = MOST_NODES) -> None:
        levels, self.most, self._negations = len(arity), most, dict[int, int]()
        empty = np.zeros(0, np.int32)
        self.store = _kernels().Store(
            np.array([*arity, 0], np.int32),
            np.array([[levels, 0]] * 2, np.int32),
            empty,
            np.array([2, 0]),
            empty,
            empty.reshape(0, 4),
            np.zeros((levels + 2, 5), np.int32),
            np.zeros(sum(arity) + 2, np.int32),
        )
        self._resize(min(2**14, most), 2**15)

    def _resize(self, nodes: int, children: int) -> None:
        old = self.store
        self.store = old._replace(
            nodes=np.pad(old.nodes, ((0, nodes - len(old.nodes)), (0, 0))),
            children=np.pad(old.children, (0, children - len(old.children))),
            table=np.zeros(2 << (nodes - 1).bit_length(), np.int32),
            cache=np.zeros((1 << (nodes - 1).bit_length(), 4), np.int32),
        )
        _kernels().rehash(self.store, old.cache)

    def run(self, kernel: Callable[..., int], *arguments: Any) -> None:
        while (outcome := kernel(self.store, *arguments)) < 0:
            nodes, children = len(self.store.nodes), len(self.store.children)
            crowded = self.store.used[_kernels().NODES] == nodes or outcome != _kernels().FULL
            if nodes >= self.most if crowded else children >= 8 * self.most:
                raise TooLarge(f"its decision diagram has over {self.most:,} nodes")
            if crowded:
                nodes = min(4 * nodes, self.most)
            self._resize(nodes, max(2 * nodes, children if crowded else 2 * children))

    def literals(self, levels: Sequence[int], truths: Sequence[Any]) -> Ints:
        """For each level, the function that has these truths at its variable's values."""
        found = np.zeros(len(levels), np.int32)
        children = np.concatenate([np.zeros(0), *truths]).astype(np.int32)
        self.run(_kernels().literals, np.array(levels, np.int32), children, found)
        return found

    def choose(self, condition: Any, then: Any, otherwise: Any) -> Ints:
        """If, then, else; for diagrams, or for arrays of them."""
        count = max(np.size(condition), np.size(then), np.size(otherwise))
        operands, found = np.empty((3, count), np.int32), np.full(count, -1, np.int32)
        operands[0], operands[1], operands[2] = condition, then, otherwise
        self.run(_kernels().choose, operands, found)
        return found

    def negation(self, diagram: int) -> int:
        if diagram not in self._negations:
            found = int(self.choose(diagram, FALSE, TRUE)[0])
            self._negations |= {diagram: found, found: diagram}
        return self._negations[diagram]

    def deepest_first(self, diagrams: Any) -> Ints:
        """In this order each is joined on top of the others, which is nearly free."""
        return np.argsort(-self.store.nodes[diagrams, 0], kind="stable")

    def joined(self, diagrams: Sequence[int], every: bool) -> int:
        """Whether ``every`` one of them holds, or else any."""
        own = np.array([int(every), *diagrams], np.int32)
        own, before = own[self.deepest_first(own)], np.full(len(own), -1)
        before[0] = every
        return int(self.choose(own, *((before, FALSE) if every else (TRUE, before)))[-1])

    def extract(self, roots: Any) -> Extract:
        store, roots = self.store, np.asarray(roots, dtype=np.intp)
        below = marked(np.append(roots, [FALSE, TRUE]), int(roots.max(initial=TRUE)) + 1)
        _kernels().mark_below(store, below)
        nodes, number = np.flatnonzero(below), np.cumsum(below) - 1
        level = store.nodes[nodes, 0].astype(np.intp)
        owner, k = runs(store.arity[level].astype(np.intp))
        children = number[store.children[store.nodes[nodes, 1][owner] + k]]
        first = np.append(0, np.cumsum(store.arity[level], dtype=np.intp))
        return Extract(nodes, level, first, children, number[roots])
