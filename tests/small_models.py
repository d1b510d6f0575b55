"""Graphs and references that the tests of the analyses share."""

import math
from fractions import Fraction

import networkx as nx
import pytest

import sojourn as sj


def close(expected, rel):
    """Relative closeness alone: pytest's default would pass any two numbers below 1e-12."""
    return pytest.approx(expected, rel=rel, abs=0)


def model(edges, states=None, **settings):
    """A graph from (source, target, attributes); a bare number stands for a rate."""
    graph = nx.MultiDiGraph(**settings)
    graph.add_nodes_from((states or {}).items())
    for source, target, data in edges:
        graph.add_edge(source, target, **(data if isinstance(data, dict) else {"rate": data}))
    return graph


def steps(edges, **settings):
    return model([(u, v, {"probability": p}) for u, v, p in edges], **settings)


def alternating(life, repair, **settings):
    edges = [("up", "down", {"after": life, "failures": 1}), ("down", "up", {"after": repair})]
    return model(edges, {"up": {"up": True}}, **settings)


def race(*timers):
    """State 0 races the timers, each towards a state of its own that returns after 1."""
    edges = [(0, k, timer) for k, timer in enumerate(timers, 1)]
    return model(edges + [(k, 0, {"after": 1}) for k in range(1, len(timers) + 1)])


def queue(places, arrival, service):
    """M/G/1/K."""
    states = {k: {"length": k, **({"clock": "service"} if k else {})} for k in range(places + 1)}
    edges = [(k, k + 1, arrival) for k in range(places)]
    edges += [(k + 1, k, {"after": service, "restart": True}) for k in range(places)]
    return model(edges, states)


def age_replacement(**parameters):
    states = {"working": {"up": True}, "failed": {"up": False, "sojourn": 0}}
    states["planned"] = {"up": True, "sojourn": 0}
    edges = [
        ("working", "failed", {"after": "weibull(shape, scale)", "cost": "penalty"}),
        ("working", "planned", {"after": "T", "cost": 1}),
        ("failed", "working", {}),
        ("planned", "working", {}),
    ]
    values = {"T": 500, "shape": 2.5, "scale": 1000, "penalty": 5} | parameters
    return model(edges, states, parameters=values)


def proof_tested_channel():
    """IEC 61508-6: 60 % of the failures show at once, and the rest at the next proof test."""
    states = {name: {"clock": "test"} for name in ("ok", "hidden", "repair")}
    states["ok"]["up"] = True
    test = {"after": 8760, "restart": True}
    edges = [("ok", "repair", 0.6 * 5e-7), ("ok", "hidden", 0.4 * 5e-7), ("repair", "ok", 1 / 8)]
    edges += [("ok", "ok", test), ("hidden", "repair", test), ("repair", "repair", test)]
    return model(edges, states)


def two_processors():
    g = 1 / 5000
    edges = [(2, "RC", 1.8 * g), (2, "RB", 0.2 * g), ("RC", 1, 120), ("RB", 1, 6)]
    return model([*edges, (1, 2, 0.25), (1, 0, g), (0, 1, 0.25)])


def unit(failure=0.01, repair=0.5):
    return alternating(
        sj.Exponential(rate="λ"), sj.Exponential(rate="mu"), parameters={"λ": failure, "mu": repair}
    )


def solve_exactly(matrix, right):
    """Gauss-Jordan elimination in fractions."""
    rows = [[*map(Fraction, row), Fraction(b)] for row, b in zip(matrix, right, strict=True)]
    for k in range(len(rows)):
        pivot = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [x / rows[k][k] for x in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k]:
                rows[i] = [x - row[k] * y for x, y in zip(row, rows[k], strict=True)]
    return [row[-1] for row in rows]


def takacs(devices, rate, mean, transform):
    """One repairer's shop, from the mean and the Laplace transform of the repair time."""
    ratios = [1 / transform(i * rate) - 1 for i in range(1, devices)]
    total = sum(math.comb(devices - 1, k) * math.prod(ratios[:k]) for k in range(devices))
    busy = 1 - 1 / (1 + devices * rate * mean * total)
    return {"in_repair": busy, "waiting_time": devices * mean / busy - 1 / rate - mean}


def pump(**settings):
    """The README's: a Weibull life, serviced by plan at the age T."""
    states = {"working": {"up": True}, "service": {"down": "planned", "sojourn": 4, "cost": 60}}
    states["repair"] = {"sojourn": sj.Lognormal(mean=24, sd=10), "cost": 100}
    edges = [
        ("working", "repair", {"after": sj.Weibull(2.5, 1000), "cost": 2000}),
        ("working", "service", {"after": "T"}),
        ("repair", "working", {}),
        ("service", "working", {}),
    ]
    return model(edges, states, **{"parameters": {"T": 500}, "time_unit": "h", **settings})


def valve(**settings):
    """A hidden failure at the rate λ, and a proof test every T."""
    test = {"after": "T", "restart": True, "cost": 800}
    states = {"ok": {"up": True, "clock": "test"}, "stuck": {"clock": "test"}}
    edges = [("ok", "stuck", "λ"), ("ok", "ok", test), ("stuck", "ok", test)]
    values = {"parameters": {"λ": 5e-7, "T": 8760}, "time_unit": "h"}
    return model(edges, states, **values | settings)


def valve_pfd(rate, period, time):
    def downtime(span):
        x = rate * span
        return span * sum((-x) ** k * x / math.factorial(k + 2) for k in range(20))

    whole, rest = divmod(time, period)
    return (whole * downtime(period) + downtime(rest)) / time
