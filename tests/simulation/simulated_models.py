"""Small graphs with known answers, and a check that an interval holds one."""

import networkx as nx

import sojourn as sj


def graph(edges, states=None, **settings):
    model = nx.MultiDiGraph(**settings)
    model.add_nodes_from((states or {}).items())
    for source, target, attributes in edges:
        model.add_edge(source, target, **attributes)
    return model


def unit(failure=0.1, repair=1.0, **settings):
    edges = [("up", "down", {"rate": failure, "cost": 5}), ("down", "up", {"rate": repair})]
    return graph(edges, {"up": {"up": True}}, **settings)


def run(model, **options):
    """At this confidence, no test here misses by chance."""
    return sj.simulate(model, 1, **{"confidence": 0.9999, "precision": 0.02, **options})


def holds(interval, value, width=0.05):
    assert interval.low <= value <= interval.high
    assert interval.high - interval.low <= width * abs(value)
