"""Valid models that mislead, and the advice that messages give. Each piece of it is followed."""

import math

import networkx as nx
import numpy as np
import pytest

import sojourn as sj
from small_models import alternating, close, model, proof_tested_channel, pump, unit, valve

pytestmark = pytest.mark.filterwarnings("error::sojourn.SojournWarning")
ANALYSES = [sj.solve, sj.check, sj.mttf, lambda g: sj.evaluate(g, "life(0.5)")]
CLOCK = {"clock": "c"}


def two_states(**on_repair):
    return model(
        [("ok", "down", 1), ("down", "ok", {"rate": 3, **on_repair})], {"ok": {"up": True}}
    )


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("tie", ["when", "crew", "event"])
def test_a_tie_outside_a_system(analysis, tie):
    with pytest.warns(sj.SojournWarning, match=f"'{tie}' has no effect here.*sj.compose"):
        analysis(two_states(**{tie: "x"}))


def test_the_tie_acts_once_composed():
    system = sj.compose({"x": two_states(crew="team")}, 1, {"team": 1}, {"x": 2})
    assert sj.solve(system).unavailability == close(2 / 17, 1e-12)


@pytest.mark.parametrize(
    ("name", "advice"), [("discount", "discounted"), ("initial_age", "state of its own")]
)
def test_a_setting_without_effect(name, advice):
    graph = two_states()
    graph.graph[name] = 0.05
    with pytest.warns(sj.SojournWarning, match=f"'{name}' has no effect.*{advice}"):
        sj.solve(graph)


def test_a_near_twin_of_a_state():
    with pytest.warns(sj.SojournWarning, match="'ok' and 'Ok' look the same"):
        sj.solve(model([("ok", "down", 1), ("down", "Ok", 1)], {"ok": {"up": True}}))


def test_a_time_that_has_passed_on_the_clock():
    def late(repair, **state):
        edges = [("ok", "down", 0.03), ("down", "ok", repair)]
        return model(edges, {"ok": {"up": True, **CLOCK}, "down": {**CLOCK, **state}})

    with pytest.warns(sj.SojournWarning, match="state 'down'.*never left.*sojourn="):
        sj.solve(late({"after": 1, "restart": True}))
    assert sj.solve(late({}, sojourn=1, clock=None)).availability == close(1 / 1.03, 1e-12)


@pytest.mark.filterwarnings("error")
def test_a_time_of_zero_is_never_missed():
    edges = [("ok", "a", 1), ("a", "b", 1), ("a", "ok", {"after": 0}), ("b", "ok", {"after": 0})]
    graph = model(edges, {"ok": {"up": True}, "a": CLOCK, "b": CLOCK}, initial="ok")
    assert sj.solve(graph).availability == 1


def test_a_fixed_sojourn_on_a_clock_is_solved_and_simulated():
    edges = [("ok", "down", 1), ("down", "ok", {"restart": True})]
    edges += [("ok", "ok", {"after": sj.Weibull(2, 1e9)}), ("down", "ok", {"after": 1e9})]
    graph = model(edges, {"ok": {"up": True, **CLOCK}, "down": {"sojourn": 1, **CLOCK}})
    assert sj.solve(graph).availability == pytest.approx(0.5, rel=1e-6, abs=0)
    with pytest.warns(sj.SojournWarning, match="Too rare"):
        found = sj.simulate(graph, 1, confidence=0.9999).measures["availability"]
    assert found.low < 0.5 < found.high


def test_frozen_phases_say_so_and_the_advice_keeps_the_parameter():
    with pytest.warns(sj.SojournWarning, match=r"frozen.*sj\.Erlang\(50, 'T'\)"):
        sj.phase_type("T", parameters={"T": 8000})
    graph = alternating(sj.Erlang(50, "T"), 10, parameters={"T": 8000})
    assert sj.sweep(graph, {"T": [10, 30]})["availability"] == close([0.5, 0.75], 1e-12)


def test_a_result_says_what_was_approximated():
    part = alternating(sj.phase_type(sj.Weibull(1.5, 12000)), sj.Exponential(mean=10))
    for result in (sj.solve(part), sj.transient(sj.compose({"a": part}, 1, copies={"a": 2}), 100)):
        assert "Approximate" in result.assumptions[0]
        assert result.assumptions[0] in str(result)


def test_weights_that_sum_to_one_are_probabilities():
    graph = nx.from_numpy_array(np.full((2, 2), 0.5), create_using=nx.DiGraph)
    with pytest.raises(sj.ModelError, match="'probability'"):
        sj.solve(graph)
    nx.set_edge_attributes(graph, nx.get_edge_attributes(graph, "weight"), "probability")
    assert sj.solve(graph).probabilities[0] == close(0.5, 1e-15)


def test_a_misspelt_plan():
    graph = pump()
    graph.nodes["service"]["down"] = "planed"
    with pytest.warns(sj.SojournWarning, match='down="planned"'):
        sj.solve(graph)


@pytest.mark.parametrize("build", [pump, valve, proof_tested_channel, unit])
def test_ordinary_models_get_no_warning(build):
    assert 0 < sj.solve(build()).availability < 1


def test_other_spellings_of_durations():
    with pytest.raises(sj.ModelError, match=r"mean.*rate|rate.*mean"):
        sj.Exponential(0.1)
    assert sj.Weibull(beta=2, eta=10).sf(10) == close(math.exp(-1), 1e-15)
    time = sj.Lognormal(median=10, error_factor=3)
    assert [time.cdf(10), time.cdf(30)] == close([0.5, 0.95], 1e-12)


def test_a_state_that_lets_the_proof_test_pass():
    graph = valve()
    graph.add_node("repair", clock="test")
    graph.add_edge("ok", "repair", rate=1e-5)
    graph.add_edge("repair", "ok", rate=0.125)
    graph.add_edge("stuck", "repair", rate=1e-5)
    with pytest.warns(sj.SojournWarning, match="state 'repair'.*never fires again"):
        sj.solve(graph)
    graph.add_edge("repair", "repair", after="T", restart=True, cost=800)
    assert sj.solve(graph).mean("cost") == close(800 / 8760, 1e-9)


@pytest.mark.parametrize(
    "idle", [{"unit": "per year"}, {"distribution": "weibull(2, 9)"}, {"restart": True}]
)
def test_an_edge_attribute_with_no_effect(idle):
    with pytest.warns(sj.SojournWarning, match=f"{next(iter(idle))}' has no effect"):
        assert sj.solve(two_states(**idle)).availability == 0.75


def test_names_whose_case_is_their_meaning():
    edges = [("AB", "Ab", 1), ("AB", "aB", 1), ("Ab", "ab", 1), ("aB", "ab", 1)]
    assert sj.mttf(model(edges, {name: {"up": True} for name in ("AB", "Ab", "aB")})) == 1.5
