"""Systems as components, against closed forms and against the same parts composed at once."""

import math
import pickle

import networkx as nx
import pytest

import sojourn as sj
from composition.composed_parts import part
from small_models import close

AGEING = sj.part("weibull(2, life)", "lognormal(mean=24, sd=12)")


def pair(**more):
    return sj.compose(
        {"pump": AGEING}, 1, copies={"pump": "n"}, parameters={"life": 1000, "n": 2}, **more
    )


def down(life):
    return 24 / (24 + life * math.gamma(1.5))


def test_a_system_with_general_times_is_a_component():
    plant = sj.compose(
        {"line": pair(), "valve": sj.part(99, 1)}, "line >= 2 and valve", copies={"line": 3}
    )
    for life in (1000, 500):
        q = down(life) ** 2
        expected = 1 - 0.99 * (1 - 3 * q**2 + 2 * q**3)
        assert sj.solve(plant, {"life": life}).unavailability == close(expected, 1e-10)
    assert (
        sj.solve(pickle.loads(pickle.dumps(plant))).unavailability == sj.solve(plant).unavailability
    )


def test_the_outer_system_sets_parameters_and_counts_inner_parts():
    inner = pair(conditions={"full": "pump == n"})
    measures = {"pumps": "mean(a_pump)", "full": "probability(b_full)"}
    plant = sj.compose(
        {"a": inner, "b": inner}, lambda a, b: a or b, parameters={"a_life": 100}, measures=measures
    )
    solution = sj.solve(plant)
    assert solution.unavailability == close((down(100) * down(1000)) ** 2, 1e-10)
    assert solution.measures["pumps"] == close(2 - 2 * down(100), 1e-10)
    assert solution.measures["full"] == close((1 - down(1000)) ** 2, 1e-10)


def test_subsystems_nest_to_any_depth():
    system, q = pair(), down(1000) ** 2
    for _ in range(3):
        system, q = sj.compose({"x": system}, 1, copies={"x": 2}), q * q
    assert sj.solve(system).unavailability == close(q, 1e-10)


def test_each_copy_has_its_own_crews_events_and_stocks():
    edges = [("ok", "failed", {"rate": 1e-3}), ("failed", "ok", {"takes": "seal"})]
    stocks = {"seal": {"size": 2, "lead_time": "exponential(mean=wait)"}}
    palm = sj.compose(
        {"unit": part(edges)}, 1, None, {"unit": 5}, stocks=stocks, parameters={"wait": 1}
    )
    takacs = sj.compose(
        {"unit": sj.part(100, "fixed(5)", crew="team")}, 1, {"team": 1}, {"unit": 10}
    )
    measures = {"a": "mean(a_1_unit + a_2_unit)", "stock": "mean(a_2_seal)", "b": "mean(b_1_unit)"}
    plant = sj.compose(
        {"a": palm, "b": takacs},
        copies={"a": 2, "b": 2},
        parameters={"wait": 720},
        measures=measures,
    )
    found = sj.solve(plant).measures
    expected = {"a": 2 * 3.95143250698, "stock": 0.203536087998, "b": 9.36753013072}
    assert {name: found[name] for name in expected} == close(expected, 1e-9)
    struck = part(
        [
            ("ok", "failed", {"rate": 1, "event": "storm"}),
            ("failed", "ok", {"after": "uniform(0, 2)"}),
        ]
    )
    sites = sj.compose({"site": sj.compose({"mast": struck})}, 1, copies={"site": 2})
    assert sj.solve(sites).unavailability == close(0.25, 1e-10)


def test_a_small_markov_system_keeps_the_states_of_its_graph():
    inner = sj.compose({"pump": sj.part(9, 1)}, 1, copies={"pump": 2})
    outer = sj.compose({"line": inner}, measures={"m": "mean(line_pump_2_working)"})
    assert list(outer.components["line"]) == list(inner.states)
    assert sj.solve(outer).measures["m"] == close(0.81, 1e-12)
    assert sj.evaluate(sj.compose({"line": inner}), "mean(line_pump_failed)") == close(0.2, 1e-12)


def test_a_nested_system_is_simulated():
    plant = sj.compose({"line": pair()}, lambda line: line >= 2, copies={"line": 2})
    result = sj.simulate(plant.rebuilt({"life": 50}), seed=1, confidence=0.999)
    found = result.measures["unavailability"]
    assert found.low < 1 - (1 - down(50) ** 2) ** 2 < found.high


@pytest.mark.parametrize("ending", ["yaml", "json"])
def test_a_nested_system_is_saved_as_it_is(tmp_path, ending):
    plant = sj.compose({"line": pair(), "valve": sj.part(99, 1)}, copies={"line": 2})
    sj.save(plant, path := tmp_path / f"plant.{ending}")
    assert sj.load(path).components["line"].copies == {"pump": "n"}
    expected = 0.99 * (1 - down(1000) ** 2) ** 2
    assert sj.solve(sj.load(path)).availability == close(expected, 1e-12)


def test_like_parts_keep_their_own_numbers_and_faults():
    means = {f"m{k}": 10.0 + k for k in range(50)}
    parts = {f"p{k}": sj.part(f"m{k}", 1) for k in range(50)}
    expected = math.prod(mean / (mean + 1) for mean in means.values())
    assert sj.solve(sj.compose(parts, parameters=means)).availability == close(expected, 1e-12)
    for life, message in [("m49x", "'m49x'. Did you mean 'm49'"), ("-m3", "-13")]:
        with pytest.raises(sj.ModelError, match=f"component 'odd'.*{message}"):
            sj.compose(parts | {"odd": sj.part(life, 1)}, parameters=means)


def test_the_outer_system_sets_what_shapes_a_subsystem():
    inner = sj.compose(
        {"a": sj.part(probability="q"), "b": sj.part(probability=0.1)}, 1, parameters={"q": 0.01}
    )
    for given in ({}, {"q": 0.2}):
        outer = sj.compose({"line": inner}, parameters=given)
        assert sj.sweep(outer, {"q": [0.01, 0.5]})["unavailability"] == close([0.001, 0.05], 1e-12)
    assert sj.sensitivity(outer, "unavailability")["q"].derivative == close(0.1, 1e-8)
    assert sj.solve(sj.compose({"x": pair()}), {"n": 3}).unavailability == close(
        down(1000) ** 3, 1e-10
    )


@pytest.mark.parametrize(("node", "expected"), [("l_1_feed", 0.28), ("l[2].x", 0.1), ("l_2", 0.28)])
def test_a_block_may_be_a_name_inside_a_subsystem(node, expected):
    inner = sj.compose(
        {"x": sj.part(9, 1), "y": sj.part(4, 1)}, "feed", conditions={"feed": "x and y"}
    )
    outer = sj.compose(
        {"l": inner}, sj.connected(nx.path_graph(["s", node, "t"]), "s", "t"), copies={"l": 2}
    )
    assert sj.solve(outer).unavailability == close(expected, 1e-12)


def test_a_subsystem_in_a_file_has_the_units_and_parameters_around_it(tmp_path):
    text = "time_unit: h\nparameters: {a: 3 d, b: 3*a}\ncomponents:\n  line:\n    components:\n"
    (file := tmp_path / "plant.yaml").write_text(text + "      pump: {life: b, repair: 1 d}\n")
    assert sj.solve(sj.load(file)).unavailability == close(0.1, 1e-12)
    assert sj.solve(sj.load(file), {"a": 8}).unavailability == close(0.5, 1e-12)
