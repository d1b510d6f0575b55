"""The pieces in which a large Markov chain is listed, joined without being held twice."""

from __future__ import annotations

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from sojourn.composition.algebra import ONE, Part, SumColumn
from sojourn.expressions import Node
from sojourn.model.compiled import RATE, Column, Template
from sojourn.solvers.matrices import index_type


def joined(pieces: Iterator[Template], size: int) -> Template:
    """The template of ``size`` states. Their names and the start are left to the caller."""
    first = next(pieces)
    if first.structure.size == size:
        return first
    source, target = _Growing(index_type(size)), _Growing(index_type(size))
    up, planned, rate = _Growing(bool), _Growing(bool), _GrowingColumn()
    on_states, on_edges = (defaultdict[str, _GrowingColumn](_GrowingColumn) for _ in range(2))
    done = 0
    for piece in itertools.chain([first], pieces):
        structure = piece.structure
        source.add(structure.source + done)
        target.add(structure.target)
        up.add(structure.up)
        planned.add(structure.planned)
        rate.add(piece.rate)
        for columns, rewards in ((on_states, piece.state_rewards), (on_edges, piece.edge_rewards)):
            for name, column in rewards.items():
                columns[name].add(column)
        done += structure.size
    edges = len(source.array)
    structure = dataclasses.replace(
        first.structure,
        source=source.array,
        target=target.array,
        kind=np.broadcast_to(np.int8(RATE), edges),
        after=np.broadcast_to(np.int8(-1), edges),
        sojourn=np.broadcast_to(np.int8(-1), size),
        keeps_clock=np.broadcast_to(False, edges),
        up=None if first.structure.up is None else up.array,
        planned=None if first.structure.planned is None else planned.array,
    )
    return dataclasses.replace(
        first,
        structure=structure,
        rate=rate.column(),
        probability=Column(np.broadcast_to(0.0, edges)),
        state_rewards={name: each.column() for name, each in on_states.items()},
        edge_rewards={name: each.column() for name, each in on_edges.items()},
    )


class _Growing:
    """An array that grows in place: the system remaps the pages of a large one."""

    def __init__(self, dtype: Any) -> None:
        self.array = np.zeros(0, dtype)

    def add(self, values: Any) -> None:
        if values is not None:
            length = len(self.array)
            self.array.resize(length + len(values), refcheck=False)
            self.array[length:] = values


class _GrowingColumn:
    def __init__(self) -> None:
        self._factor, self._term = _Growing(float), _Growing(np.int32)
        self._numbers: dict[Node, int] = {}
        self._sums: list[Part] = []

    def add(self, column: Column) -> None:
        start = len(self._factor.array)
        if isinstance(column, SumColumn):
            self._sums += [part._replace(at=part.at + start) for part in column.summands]
            column = Column(np.zeros(len(column.factor)))
        self._factor.add(column.factor)
        if column.term is not None:
            numbers = [self._numbers.setdefault(node, len(self._numbers)) for node in column.terms]
            self._pad_terms(start)
            self._term.add(np.array([*numbers, -1])[column.term])

    def _pad_terms(self, length: int) -> None:
        self._term.add(np.full(length - len(self._term.array), -1, np.int32))

    def column(self) -> Column:
        factor = self._factor.array
        if not (self._numbers or self._sums):
            return Column(factor)
        self._pad_terms(len(factor))
        if not self._sums:
            return Column(factor, self._term.array, tuple(self._numbers))
        for node, number in [*self._numbers.items(), (ONE, -1)]:
            at = np.flatnonzero((self._term.array == number) & (factor != 0))
            self._sums.append(Part(at, factor[at], node))
        return SumColumn(len(factor), self._sums)
