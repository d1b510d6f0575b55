"""A networkx graph whose dictionaries are made only when something looks at them."""

from __future__ import annotations

import copy
from typing import Any

import networkx as nx

from sojourn.model.check import lines_of, remember_lines
from sojourn.model.edge_list import HELD, EdgeList, edge_list_of

_NEEDS_DICTIONARIES = frozenset(
    name
    for name in dir(nx.DiGraph())
    if not name.startswith("__") and name not in ("graph", "name", "is_directed", "is_multigraph")
)


class LazyGraph(nx.DiGraph):  # type: ignore[misc]
    """It turns into a plain ``DiGraph`` at the first use of its states or edges."""

    @classmethod
    def of(cls, listed: EdgeList) -> LazyGraph:
        """The edges are in the order of their sources, and none is parallel to another."""
        graph = cls.__new__(cls)
        graph.__dict__.update(vars(nx.DiGraph()), **{HELD: listed})
        return graph

    def __getattribute__(self, name: str) -> Any:
        if name in _NEEDS_DICTIONARIES:
            fill_in(self)
        return object.__getattribute__(self, name)

    def __copy__(self) -> Any:
        """A shallow copy shares the dictionaries, so there have to be some."""
        fill_in(self)
        return copy.copy(self)

    def __str__(self) -> str:
        fill_in(self)
        return str(self)

    def __len__(self) -> int:
        return len(listed.states) if (listed := edge_list_of(self)) else len(self.nodes)


def fill_in(graph: Any) -> None:
    """Give a lazy graph its dictionaries. Any other graph is left as it is."""
    if listed := edge_list_of(graph):
        # It is built aside, so that another thread never sees a part of it.
        built = nx.DiGraph()
        built.add_nodes_from(listed.states)
        for data, own in zip(built.nodes.values(), listed.on_states, strict=True):
            data.update(own)
        built.add_edges_from(listed.edges())
        lines = {}
        if len(listed.lines):
            places = zip(built.edges, listed.lines, strict=True)
            lines = {("edge", *ends, 0): line for ends, line in places if line}
        remember_lines(built, {**lines_of(graph), **lines})
        vars(graph).update(vars(built), graph=graph.graph)
    if isinstance(graph, LazyGraph):
        graph.__class__ = nx.DiGraph
        graph.__dict__.pop(HELD, None)
