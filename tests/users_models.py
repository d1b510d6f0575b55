"""Models of the kinds that users write: long names, long formulas, wear, no structure."""

import random

import networkx as nx

import sojourn as sj

WORDS = [
    *("pump", "valve", "standby", "degraded", "awaiting", "inspection", "cooling", "unavailable"),
    *("after", "hidden", "failure", "of", "the", "second", "resynchronisation", "Ремонт"),
]
RATES = ["λ", "2 * λ", "1e-4", "wear_out_rate * (1 - diagnostic_coverage)", "repair_rate_on_site"]


def model(up, edges, **parameters):
    graph = nx.MultiDiGraph(time_unit="h", parameters=parameters)
    graph.add_nodes_from(up, up=True)
    graph.add_edges_from((a, b, x if isinstance(x, dict) else {"rate": x}) for a, b, x in edges)
    return graph


def at_random(seed, size=None):
    draw = random.Random(seed)
    size = size or draw.randint(3, 12)
    names = [" ".join(draw.sample(WORDS, draw.randint(1, 7))) + f" {k}" for k in range(size)]
    pairs = {(draw.randrange(k), k) for k in range(1, size)} | {(size - 1, 0)}
    pairs |= {tuple(draw.sample(range(size), 2)) for _ in range(size * 2 // 3)}
    edges = [(names[u], names[v], draw.choice(RATES)) for u, v in sorted(pairs)]
    values = {"λ": 0.01, "wear_out_rate": 0.002, "diagnostic_coverage": 0.9}
    return model(names[: size // 2 + 1], edges, repair_rate_on_site=0.1, **values)


def disk_array():
    a, b, c, d, e = "0 failed", "0 failed + LSE", "1 failed", "1 failed + LSE", "2 failed"
    lost = "Data loss"
    edges = [(a, c, "n*λ"), (a, b, "n*λ_s"), (b, a, "μ_s"), (b, d, "(n-1)*λ"), (b, c, "λ")]
    edges += [(c, d, "(n-1)*λ_s"), (d, c, "μ_s"), (c, a, "μ"), (d, a, "μ"), (e, c, "μ")]
    edges += [(c, e, "(n-1)*λ*(1-h)"), (c, lost, "(n-1)*λ*h"), (e, lost, "(n-2)*(λ+λ_s)")]
    edges += [(d, lost, "(n-2)*λ"), (lost, a, "1/72")]
    return model([a, b, c, d, e], edges, n=8, λ=2e-6, λ_s=1e-5, μ=0.04, μ_s=0.006, h=0.01)


def feed_pumps():
    a = "Normal operation with both feedwater pumps available"
    b, c = "Duty pump failed, standby pump running", "Standby pump failed undetected during standby"
    d, e = "Planned maintenance on the standby pump", "Total loss of feedwater, unit tripped"
    f, fails = "Restart and resynchronisation to the grid", "duty_failure_rate"
    edges = [(a, b, f"{fails}*(1-start_failure_probability)"), (a, c, "standby_failure_rate")]
    edges += [(a, e, f"{fails}*start_failure_probability"), (a, d, {"after": 4380})]
    edges += [(d, a, {"after": sj.Lognormal(mean=12, sd=4)}), (b, a, "repair_rate")]
    edges += [(b, e, fails), (c, e, fails), (c, d, {"after": 720}), (d, e, fails)]
    edges += [(e, f, "repair_rate"), (f, a, {"after": 6})]
    values = {fails: 1e-4, "start_failure_probability": 0.01, "standby_failure_rate": 1e-5}
    return model([a, b, c, d], edges, repair_rate=0.04, **values)


def worn_transformer():
    graph = model([], [], T=8760, λ=2e-5)
    graph.add_nodes_from([f"D{k}" for k in range(1, 6)], up=True, clock="inspection")
    graph.add_node("F", sojourn=sj.Lognormal(mean=2000, sd=800))
    graph.add_edges_from([("F", "D1"), ("I1", "D1")])
    for k in range(1, 6):
        graph.add_edge(f"D{k}", f"D{k + 1}" if k < 5 else "F", rate="λ")
        graph.add_node(f"I{k}", sojourn=8, up=True)
        graph.add_edge(f"D{k}", f"I{k}", after="T")
    for k, good, poor in [(2, 1, 2), (3, 2, 3), (4, 1, 3), (5, 1, 4)]:
        graph.add_node(f"M{k}", sojourn=24 if k < 4 else 240)
        graph.add_edge(f"I{k}", f"M{k}")
        graph.add_edge(f"M{k}", f"D{good}", probability=0.8)
        graph.add_edge(f"M{k}", f"D{poor}", probability=0.2)
    return graph


def in_russian():
    a, b = "Исправное состояние", "Работоспособное, но повреждённое"
    c, d, e = "Неработоспособное состояние", "Техническое обслуживание", "Аварийный ремонт"
    edges = [(a, b, 1e-3), (b, c, 5e-3), (a, c, 1e-5), (b, d, 0.01), (d, a, 0.2), (c, e, 0.5)]
    return model([a, b], [*edges, (e, a, 0.03)])


def three_parts():
    edges = [("ok", "worn", "λ"), ("worn", "failed", "δ"), ("failed", "ok", "μ")]
    part = model(["ok", "worn"], edges, λ=1e-3, δ=5e-3, μ=0.1)
    return sj.compose(dict.fromkeys("ABC", part), up=2)


def no_values():
    graph = nx.DiGraph([(0, 1, {"rate": "2*λ"}), (1, 2, {"rate": "λ"}), (2, 1, {"rate": "μ"})])
    graph.add_edge(1, 0, rate="μ", label=r"$\mu_1$")
    return graph


def full_matrix():
    weights = [[1 / (1 + 9 * (i - j) ** 2) for j in range(8)] for i in range(8)]
    return sj.from_matrix([[w / sum(row) for w in row] for row in weights])


MODELS = [disk_array, feed_pumps, worn_transformer, in_russian, three_parts, no_values, full_matrix]
