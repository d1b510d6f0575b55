"""A diagram of forty states with no known structure."""

import networkx as nx

import sojourn as sj
from benchmarks.measure import Work


def forty_states():
    graph = nx.DiGraph()
    graph.add_edges_from(((k, (k + 1) % 40) for k in range(40)), rate="λ")
    graph.add_edges_from(((k, (7 * k + 3) % 40) for k in range(0, 40, 2)), rate="μ")
    return Work(lambda: sj.diagram(graph).pipe("svg"))
