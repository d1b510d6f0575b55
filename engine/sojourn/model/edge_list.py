"""A graph as arrays, which the checker reads as it would the graph itself."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sojourn.arrays import Ints
from sojourn.model.compiled import States

#: The attribute in which a lazy graph holds its ``EdgeList`` while it has no dictionaries.
HELD = "_sojourn_edge_list"


class Columns(Sequence[dict[str, Any]]):
    """The attributes of some states or edges, as an array for each name. None is no value."""

    def __init__(self, size: int, arrays: dict[str, NDArray[Any]] | None = None) -> None:
        self._size, self.arrays = size, arrays or {}

    def put(self, name: str, at: Any, values: Any) -> None:
        if name not in self.arrays:
            self.arrays[name] = np.full(self._size, None)
        self.arrays[name][at] = values

    def taking(self, rows: Ints) -> Columns:
        return Columns(len(rows), {name: array[rows] for name, array in self.arrays.items()})

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, position: Any) -> Any:
        return next(iter(self.taking(np.array([position]))))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        rows: list[dict[str, Any]] = [{} for _ in range(self._size)]
        for name, array in self.arrays.items():
            for row, value in zip(rows, array.tolist(), strict=True):
                if value is not None:
                    row[name] = value
        return iter(rows)


class EdgeList(NamedTuple):
    states: States
    source: Ints
    target: Ints
    on_states: Columns
    on_edges: Columns
    #: Where in its file each edge stood.
    lines: Sequence[int | None] = ()

    def edges(self) -> Iterator[tuple[Hashable, Hashable, dict[str, Any]]]:
        name = list(self.states).__getitem__
        ends = (map(name, end.tolist()) for end in (self.source, self.target))
        return zip(*ends, self.on_edges, strict=True)


def edge_list_of(graph: Any) -> EdgeList | None:
    return getattr(graph, HELD, None)
