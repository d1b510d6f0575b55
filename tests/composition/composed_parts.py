"""Components for the tests of composition."""

import networkx as nx


def part(edges, up=("ok",), states=None, **settings):
    graph = nx.MultiDiGraph(**settings)
    for source, target, attributes in edges:
        graph.add_edge(source, target, **attributes)
    nx.set_node_attributes(graph, dict.fromkeys(up, True), "up")
    nx.set_node_attributes(graph, states or {})
    return graph


def unit(failure=0.1, repair=1.0, crew=None, shock=None, when=None, **settings):
    timing = "rate" if isinstance(repair, int | float | str) else "after"
    edges = [
        ("ok", "failed", {"rate": failure, "when": when}),
        ("failed", "ok", {timing: repair, "crew": crew}),
    ]
    if shock is not None:
        edges.append(("ok", "failed", {"rate": shock, "event": "shock"}))
    return part(edges, **settings)
