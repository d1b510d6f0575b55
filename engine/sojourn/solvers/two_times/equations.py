"""The equations of the masses in some nodes, between the instants at which sharp timers end."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sojourn.solvers.two_times.cells import Cells, carried, firings, product, size_of
from sojourn.solvers.two_times.layout import Layout, Way


class Case(NamedTuple):
    """A node, with a tag for each timer whose exact age is known, or else None.

    Such a timer is *sharp*: it began at a known instant, and so ends at one.
    """

    node: int
    tags: tuple[Any, ...]


class Equations(NamedTuple):
    #: Where the masses of each case stand.
    spans: dict[Case, slice]
    #: From the masses to their rates of change; and to the chance of each node and the rate of
    #: each event.
    matrix: Any
    figures: Any
    #: What has to be right after a step. Under smooth laws, fine detail never shows.
    watched: Any


class Grid:
    """The cells of every kind of age, at one level."""

    def __init__(self, layout: Layout, level: int, horizon: float, tail: float) -> None:
        self.layout, self.level = layout, level
        self._horizon, self._tail = horizon, tail
        self._cells: Callable[[int, bool], Cells | None] = functools.cache(self._cells_of)
        self._own = functools.cache(self._within)
        self._carried = functools.cache(carried)

    def rows(self, case: Case) -> tuple[Cells | None, ...]:
        kinds = (self.layout.kind[case.node, slot] for slot in range(len(case.tags)))
        return tuple(
            self._cells(k, tag is not None) for k, tag in zip(kinds, case.tags, strict=True)
        )

    def _cells_of(self, kind: int, is_sharp: bool) -> Cells | None:
        """A timer that may pause can cease to be sharp, and so needs the cells of any other."""
        if is_sharp and (age := self.layout.ages[kind]).pauses:
            return self._cells(kind, False)
        if is_sharp and not age.continuous:
            return None
        return Cells(self.layout.ages[kind], self.level, self._horizon, self._tail, is_sharp)

    def moved(self, way: Way, source: Case, target: Case) -> Any:
        return self._carried(way, self.rows(source), self.rows(target))

    def by_chance(self, case: Case, way: Way) -> Case:
        """Where an event at a random time leads. A timer stays sharp if it goes on as it did."""
        before, after = self.layout.still[case.node], self.layout.still[way.target]
        pairs = enumerate(way.carry)
        tags = (
            case.tags[old] if old >= 0 and before[old] == after[new] else None for new, old in pairs
        )
        return Case(way.target, tuple(tags))

    def _within(self, shape: Case) -> tuple[Any, list[tuple[Any, Any]]]:
        """How its masses age and are lost, and each event's flow."""
        rows, still = self.rows(shape), self.layout.still[shape.node]
        flows = firings(self.layout.events[shape.node], rows, shape.tags)
        ageing = [product(rows, k, x.ageing) for k, x in enumerate(rows) if x and not still[k]]
        none = sparse.csr_array((size_of(rows),) * 2)
        return sum(ageing, none) - sum((flow for _, flow in flows), none), flows

    def own(self, case: Case) -> tuple[Any, list[tuple[Any, Any]]]:
        return self._own(Case(case.node, tuple(tag and tag[1] for tag in case.tags)))

    def closure(self, cases: Iterable[Case]) -> list[Case]:
        """With all that they can lead to by chance."""
        found = dict.fromkeys(waiting := list(cases))
        for case in waiting:
            for way in (way for event, _ in self.own(case)[1] for way in event.ways):
                if (target := self.by_chance(case, way)) not in found:
                    found[target] = None
                    waiting.append(target)
        return waiting

    def _blocks(self, case: Case) -> Iterator[tuple[Case, Any]]:
        within, flows = self.own(case)
        yield case, within
        for event, flow in flows:
            for way in event.ways:
                yield (target := self.by_chance(case, way)), self.moved(way, case, target) @ flow

    def equations(self, cases: Sequence[Case], most: int = 600_000) -> Equations:
        process = self.layout.process
        ends = np.cumsum([0, *(size_of(self.rows(case)) for case in cases)]).tolist()
        if ends[-1] > most:
            raise MemoryError
        spans = {case: slice(*ends[k : k + 2]) for k, case in enumerate(cases)}
        changes, figures = [], []
        for case, span in spans.items():
            changes += [(spans[target].start, span.start, x) for target, x in self._blocks(case)]
            figures.append((case.node, span.start, np.ones((1, span.stop - span.start))))
            flows = self.own(case)[1]
            figures += [
                (process.size + x.number, span.start, flow.sum(axis=0)[None]) for x, flow in flows
            ]
        count = process.size + len(process.node)
        matrix, table = (
            _assembled(changes, ends[-1], ends[-1]),
            _assembled(figures, count, ends[-1]),
        )
        watched = [table[: process.size]]
        for case, span in spans.items():
            for slot, cells in enumerate(rows := self.rows(case)):
                if cells and cells.corners:
                    sums = [
                        cells.by_cell if k == slot else np.ones((1, size_of([x])))
                        for k, x in enumerate(rows)
                    ]
                    own = sparse.csr_array(functools.reduce(sparse.kron, sums))
                    watched.append(_assembled([(0, span.start, own)], own.shape[0], ends[-1]))
        return Equations(spans, matrix, table, sparse.vstack(watched, format="csr"))


def _assembled(blocks: Sequence[tuple[int, int, Any]], height: int, width: int) -> Any:
    parts = [(row, column, sparse.coo_array(block)) for row, column, block in blocks]
    rows = np.concatenate([row + block.row.astype(np.intp) for row, _, block in parts])
    columns = np.concatenate([column + block.col.astype(np.intp) for _, column, block in parts])
    values = np.concatenate([block.data for *_, block in parts])
    found = sparse.csr_array((values, (rows, columns)), (height, width))
    found.eliminate_zeros()
    return found
