"""Models with two general times at once. The references are from formulas."""

import networkx as nx

import sojourn as sj
from benchmarks.measure import Work

_LOYAL = {"size": 1, "preempt": False}
_LIFE, _REPAIR = sj.Weibull(2.5, 1000), sj.Lognormal(mean=48, sd=24)


def _graph(edges, **states):
    graph = nx.MultiDiGraph(edges)
    nx.set_node_attributes(graph, states)
    graph.nodes["ok"]["up"] = True
    return graph


def textbook():
    """A standby pair, block replacement, an ageing unit on a calendar, and a minimal repair."""
    unit = sj.part(_LIFE, _REPAIR, crew="team")
    unit.edges["working", "failed"]["crew"] = "duty"
    renewal = {"after": sj.Calendar(260.4286), "cost": 1}
    block = _graph([("ok", "ok", {"after": _LIFE, "cost": 20}), ("ok", "ok", renewal)])
    hidden = sj.part(sj.Weibull(2, 20000), sj.Calendar(2190))
    edges = [(state, "ok", {"after": 1500, "restart": True}) for state in ("ok", "repair")]
    edges += [("ok", "repair", {"after": _LIFE}), ("repair", "ok", {})]
    repair = {"clock": "age", "sojourn": sj.Lognormal(mean=24, sd=10)}
    minimal = _graph(edges, ok={"clock": "age"}, repair=repair)

    def run():
        pair = sj.compose({"unit": unit}, 1, {"duty": _LOYAL, "team": _LOYAL}, {"unit": 2})
        found = [sj.solve(model).unavailability for model in (pair, hidden, minimal)]
        return [*found, sj.solve(block).mean("cost")]

    exact = (2.0678267630e-5, 0.058184211025, 0.04039956, 0.00646078557)
    return Work(run, lambda found: max(abs(x / y - 1) for x, y in zip(found, exact, strict=True)))


def fifty_states():
    """An ageing unit and 16 others share a crew whose repairs are lognormal."""
    parts = {
        "old": sj.part(_LIFE, _REPAIR, crew="team"),
        "new": sj.part(1600, _REPAIR, crew="team"),
    }
    system = sj.compose(parts, "old or new >= 14", {"team": _LOYAL}, {"new": 16})
    return Work(lambda: sj.solve(system).unavailability)


def two_crews():
    """All but two of its 50 states have two repairs under way."""
    system = sj.compose(
        {"unit": sj.part(1960, _REPAIR, crew="team")}, 43, {"team": 2}, {"unit": 49}
    )
    return Work(lambda: sj.solve(system).unavailability)
