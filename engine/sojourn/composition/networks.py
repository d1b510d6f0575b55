"""``connected``: a block diagram or a network, as a condition."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sojourn.composition.terms import Formula, Term, constant, joined
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import Name

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True)
class Connected:
    """The condition that ``connected`` gives."""

    links: tuple[tuple[Hashable, Hashable], ...]
    source: Hashable
    target: Hashable
    directed: bool

    def __str__(self) -> str:
        return f"{self.source} connected to {self.target}"

    @property
    def nodes(self) -> list[Hashable]:
        return list(dict.fromkeys([self.source, self.target, *itertools.chain(*self.links)]))

    def term(self, conducts: Mapping[Hashable, Term]) -> Term:
        """Nodes are taken out one by one from the far end, and the ways through each are kept.

        Any node that is not among those that ``conducts`` names always does.
        """
        import networkx as nx

        graph = (nx.DiGraph if self.directed else nx.Graph)(self.links)
        graph.add_nodes_from([self.source, self.target])
        order = [self.source, *(node for _, node in nx.bfs_edges(graph, self.source))]
        ways = nx.DiGraph()
        ways.add_nodes_from(order)
        for source, target in graph.subgraph(order).to_directed().edges:
            if source not in (target, self.target) and target != self.source:
                ways.add_edge(source, target, any=[constant(1)])
        for node in (node for node in reversed(order) if node not in (self.source, self.target)):
            into = {u: joined("or", *data["any"]) for u, _, data in ways.in_edges(node, data=True)}
            onward = {v: joined("or", *data["any"]) for _, v, data in ways.edges(node, data=True)}
            own = [conducts[node]] if node in conducts else []
            ways.remove_node(node)
            for (u, before), (v, after) in itertools.product(into.items(), onward.items()):
                if u != v:
                    ways.add_edge(u, v)
                    ways[u][v].setdefault("any", []).append(joined("and", before, *own, after))
        whole = ways.get_edge_data(self.source, self.target, {"any": [constant(0)]})["any"]
        ends = [conducts[node] for node in (self.source, self.target) if node in conducts]
        found = joined("and", constant(1), *ends, joined("or", *whole))
        # Naming the blocks first gives a decision diagram their order, from the source on.
        blocks = {f"  {k}": conducts[node] for k, node in enumerate(order) if node in conducts}
        return Formula(Name(" "), blocks | {" ": found})


def connected(network: nx.Graph, source: Hashable, target: Hashable) -> Connected:
    """The condition that a block diagram or a network conducts, for the ``up`` of a system.

    A node that is named like a component conducts while that has a unit up, one named like a
    condition while that holds, and any other always.

    Parameters
    ----------
    network : networkx.Graph or networkx.DiGraph
        Its edges never fail. For a link that can, put a node in its middle.
    source, target : hashable
        Two of its nodes.

    Returns
    -------
    object
        To pass to ``compose`` as ``up``, or among its ``conditions``.

    Raises
    ------
    ModelError
        If no path leads from the source to the target even with every block up.

    Examples
    --------
    A bridge of five parts:

    >>> import networkx as nx, sojourn as sj
    >>> links = ["sa", "sb", "ac", "bd", "ae", "be", "ec", "ed", "ct", "dt"]
    >>> bridge = sj.connected(nx.Graph(map(tuple, links)), "s", "t")
    >>> system = sj.compose(dict.fromkeys("abcde", sj.part(probability=0.1)), bridge)
    >>> round(sj.solve(system).unavailability, 12)
    0.02152
    """
    import networkx as nx

    if not isinstance(network, nx.Graph):
        mend = "Pass a networkx.Graph or DiGraph."
        raise ModelError(Problem(f"a {type(network).__name__} is not a network", mend=mend))
    ends = {"source": source, "target": target}
    if unknown := [(role, node) for role, node in ends.items() if node not in network]:
        raise ModelError(
            Problem(f"unknown node {x!r}", role, suggest(x, network)) for role, x in unknown
        )
    if source == target or not nx.has_path(network, source, target):
        mend = "Name two nodes, and check the directions of the edges between them."
        raise ModelError(Problem(f"no path leads from {source!r} to {target!r}", mend=mend))
    return Connected(tuple(dict.fromkeys(network.edges())), source, target, network.is_directed())
