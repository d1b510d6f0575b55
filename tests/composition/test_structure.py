"""Composed systems against closed forms, and against chains that are written out by rule."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

import sojourn as sj
from composition.composed_parts import part, unit


def exactly(value):
    return pytest.approx(value, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("up", "works"),
    [
        (None, lambda a, b, c: a and b and c),
        (2, lambda a, b, c: a + b + c >= 2),
        ("a >= 1 and (b or c)", lambda a, b, c: a and (b or c)),
        ("(a > 0) + (b > 0) + (not c) >= 2", lambda a, b, c: a + b + 1 - c >= 2),
        (lambda counts: counts["a"] or sum(counts.values()) == 2, lambda a, b, c: a or b + c == 2),
        (lambda c, a: a and not c, lambda a, b, c: a and not c),
        (lambda **counts: counts["b"], lambda a, b, c: b),
    ],
)
def test_independent_units_follow_the_product_formula(up, works):
    rates = {"a": 1e-7, "b": 2e-6, "c": 0.3}
    result = sj.solve(sj.compose({name: unit(rate) for name, rate in rates.items()}, up=up))
    down = sum(
        math.prod((1 if ok else r) / (1 + r) for ok, r in zip(state, rates.values(), strict=True))
        for state in itertools.product([0, 1], repeat=3)
        if not works(*state)
    )
    assert result.unavailability == exactly(down)


@pytest.mark.parametrize(("devices", "crews"), [(1, 1), (5, 2), (40, 3), (6, 10)])
def test_copies_with_crews_are_a_repair_shop(devices, crews):
    system = sj.compose({"pump": unit(0.05, 1, "team")}, 1, {"team": crews}, {"pump": devices})
    ratios = [(devices - k) * 0.05 / min(k + 1, crews) for k in range(devices)]
    weights = np.cumprod([1, *ratios])
    assert sj.solve(system).probabilities.array == exactly(weights / weights.sum())


def test_the_first_component_pre_empts_the_others():
    parts = {"first": unit(1, 2, "team"), "second": unit(3, 4, "team")}
    system = sj.compose(parts, up="first", crews={"team": 1})
    assert sj.solve(system).availability == exactly(2 / 3)
    both = "first: failed, second: failed"
    assert dict(system.graph[both]) == {"first: ok, second: failed": {"rate": 2}}


def test_a_unit_takes_one_crew_for_all_its_edges_and_none_while_barred():
    edges = [("ok", "failed", {"rate": 1}), ("failed", "ok", {"rate": 2, "crew": "team"})]
    twice = part([*edges, ("failed", "ok", {"rate": 3, "crew": "team"})])
    barred = part([edges[0], ("failed", "ok", {"rate": 2, "crew": "team", "when": "twice"})])
    system = sj.compose({"barred": barred, "twice": twice}, up="twice", crews={"team": 1})
    assert sj.solve(system).availability == exactly(5 / 6)


def worn(name_of_count):
    edges = [
        ("ok", "worn", {"after": sj.Erlang(2, "life"), "cost": 1}),
        ("worn", "failed", {"rate": 0.5, "when": f"{name_of_count} <= 2"}),
        ("worn", "failed", {"rate": 0.1}),
        ("failed", "ok", {"rate": 2, "crew": "team", "cost": "price"}),
        ("ok", "failed", {"rate": 0.02, "event": "flood", "cost": 7}),
        ("worn", "failed", {"event": "flood", "cost": "2 * price"}),
    ]
    states = {"worn": {"cost": "price / 10"}, "failed": {"cost": 3}}
    settings = {"parameters": {"life": 8, "price": 5}, "initial": {"ok": 0.7, "failed": 0.3}}
    return part(edges, ("ok", "worn"), states, **settings)


def test_lumped_equals_unlumped():
    supply = unit(0.2, 3, "team")
    supply.add_edge("ok", "failed", event="flood")
    crews = {"team": 2}
    lumped = sj.compose({"s": supply, "p": worn("p")}, "p >= 2 and s", crews, {"p": 3})
    apart = {"s": supply} | dict.fromkeys("abc", worn("a + b + c"))
    apart = sj.compose(apart, "a + b + c >= 2 and s", crews)
    assert (len(lumped), len(apart)) == (2 * 20, 2 * 4**3)
    one, other = (sj.solve(system, {"price": 11}) for system in (lumped, apart))
    assert dict(one.measures) == exactly(dict(other.measures))
    assert one.mean("cost") == exactly(other.mean("cost"))
    assert lumped.graph.graph["initial"]["s: ok, p: 2 ok (phase 1) + 1 failed"] == exactly(0.441)
    assert sj.mttf(lumped) == exactly(sj.mttf(apart))


def test_a_common_cause_strikes_whatever_is_still_working():
    system = sj.compose({"pump": unit(0.1, 1, shock=0.01)}, up=1, copies={"pump": 3})
    rates = nx.to_numpy_array(system.graph, weight="rate")
    by_hand = [[0, 0.3, 0, 0.01], [1, 0, 0.2, 0.01], [0, 2, 0, 0.11], [0, 0, 3, 0]]
    assert rates == exactly(np.array(by_hand))


def test_cold_standby():
    parts = {"main": unit(1, 0), "spare": unit(4, 0, when="main == 0")}
    system = sj.compose(parts, up=1)
    assert len(system) == 3
    assert sj.mttf(system) == exactly(1.25)


def test_load_sharing_among_copies():
    edges = [("ok", "failed", {"rate": r, "when": f"belt == {n}"}) for n, r in [(2, 1), (1, 5)]]
    assert sj.mttf(sj.compose({"belt": part(edges)}, up=1, copies={"belt": 2})) == exactly(0.7)


def test_an_environment_is_not_counted_as_a_unit():
    weather = part([("calm", "storm", {"rate": 1}), ("storm", "calm", {"rate": 3})], up=())
    line = unit(2, 0, when="weather_storm")
    # m = 1 + s from the calm, and s = (1 + 3 m) / 5 from the storm.
    assert sj.mttf(sj.compose({"weather": weather, "line": line})) == exactly(3)
    assert "availability" not in sj.solve(sj.compose({"weather": weather})).measures


def test_only_reachable_states_are_built_however_many_there_could_be():
    names = [f"u{i}" for i in range(70)]
    running = " + ".join(names) + " == 70"
    system = sj.compose({name: unit(0.01 * (i + 1), when=running) for i, name in enumerate(names)})
    assert len(system) == 71
    result = sj.solve(system)
    assert result.availability == exactly(1 / (1 + 0.01 * 70 * 71 / 2))
    assert result.probabilities[system.states[-1]] == exactly(0.01 * result.availability)


def test_a_fleet_that_stops_when_too_few_are_left():
    system = sj.compose({"bus": unit(1, 1, when="bus > 1000")}, 1001, copies={"bus": 1300})
    assert (len(system), system.states[-1]) == (301, "bus: 1000 ok + 300 failed")


def test_no_copies_and_no_crews():
    parts = {"main": unit(2, 1, "team"), "spare": unit()}
    system = sj.compose(parts, 1, {"team": 0}, {"spare": 0})
    assert list(system.states) == ["main: ok, spare: none", "main: failed, spare: none"]
    assert sj.solve(system).probabilities["main: failed, spare: none"] == 1
