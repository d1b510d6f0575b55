import math
from fractions import Fraction

import pytest
from scipy import special

import sojourn as sj
from small_models import age_replacement, alternating, close, model, proof_tested_channel


@pytest.mark.parametrize(("spares", "failure"), [(1, 0.25), (4, 1e-6), (18, 1e-15), (600, 0.9)])
def test_mttf_of_a_birth_and_death_chain_at_any_size(spares, failure):
    edges = [(k, k + 1, failure) for k in range(spares + 1)]
    edges += [(k + 1, k, 1) for k in range(spares + 1)]
    step, total = Fraction(0), Fraction(0)
    for _ in range(spares + 1):
        step = (1 + step) / Fraction(failure)
        total += step
    graph = model(edges, {k: {"up": k <= spares} for k in range(spares + 2)})
    assert sj.mttf(graph) == close(float(total), 1e-12)


def test_mttf_of_cold_standby_with_a_fixed_repair():
    rate, repair = 1e-15, 1.0
    edges = [(0, 1, rate), (1, 2, rate), (1, 0, {"after": repair})]
    graph = model(edges, {0: {"up": True}, 1: {"up": True}})
    assert sj.mttf(graph) == close((1 + 1 / -math.expm1(-rate * repair)) / rate, 1e-14)


def test_a_failure_that_takes_no_time_still_ends_the_life():
    x = (500 / 1000) ** 2.5
    cycle = 1000 * special.gamma(1.4) * special.gammainc(0.4, x)
    result = sj.passage(age_replacement(), "failed")
    assert sj.mttf(age_replacement()) == close(cycle / -math.expm1(-x), 1e-12)
    assert result.total("cost") == close(5 + 1 / math.expm1(x), 1e-12)


def test_mttf_on_a_shared_clock():
    assert sj.mttf(proof_tested_channel()) == close(2e6, 1e-12)


def test_a_general_sojourn_in_a_down_state_is_of_no_account():
    graph = alternating(sj.Weibull(2, 10), 1)
    graph.remove_edge("down", "up")
    graph.add_edge("down", "up")
    graph.nodes["up"]["clock"] = "age"
    graph.nodes["down"].update(clock="age", sojourn=sj.Lognormal(1, 1))
    assert sj.mttf(graph) == close(5 * math.sqrt(math.pi), 1e-14)


def test_mttf_is_zero_from_a_down_state_and_infinite_without_failure():
    assert sj.mttf(alternating(1, 1, initial="down")) == 0
    assert sj.mttf(alternating(sj.Exponential(rate=0), 1)) == math.inf


def test_a_way_that_may_not_end_has_a_total_only_if_it_stops_earning():
    states = {"s": {"fuel": 2, "rent": 1}, "trap": {"rent": 1}}
    result = sj.passage(model([("s", "goal", 1), ("s", "trap", 3)], states), ["goal"])
    assert (result.probability, result.mean) == (0.25, math.inf)
    assert (result.total("fuel"), result.total("rent")) == (0.5, math.inf)


def test_sources_may_be_mixed_and_a_tuple_may_be_a_state():
    graph = model([("a", "b", 1), ("b", (1, 2), 0.5)])
    assert sj.passage(graph, (1, 2), {"a": 0.5, "b": 0.25, (1, 2): 0.25}).mean == 2


@pytest.mark.parametrize(
    ("target", "source", "message"),
    [
        (["dwon"], None, "target: unknown state 'dwon'. Did you mean 'down'"),
        ([], None, "the target is empty"),
        (["down"], "upp", "source: unknown state 'upp'"),
        (["down"], {"up": 0.5}, "not probabilities"),
    ],
)
def test_bad_targets_and_sources(target, source, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.passage(alternating(1, 1), target, source)


def test_the_chance_of_a_target_is_known_when_the_time_is_beyond_floats():
    edges = [(k, k + 1, 1e-10) for k in range(40)] + [(k + 1, k, 1) for k in range(39)]
    graph = model([*edges, (39, "other", 3e-10)])
    assert sj.passage(graph, [40]).probability == close(0.25, 1e-13)
    assert sj.passage(graph, [40, "other"]).mean == math.inf


def test_an_sd_that_is_lost_in_the_mean_is_not_called_zero():
    way = sj.passage(model([(0, 1, {"after": 8760}), (1, 2, 3600)]), 2)
    assert way.mean == close(8760 + 1 / 3600, 1e-14)
    with pytest.raises(sj.SolverError, match="too small beside the mean"):
        assert way.sd


def test_a_way_that_always_takes_as_long_has_no_sd():
    edges = [(0, 1, 0.1), (0, 2, {"after": 8}), (1, 2, {"after": 8})]
    assert sj.passage(model(edges, {0: {"clock": "c"}, 1: {"clock": "c"}}), 2).sd == 0
    assert sj.passage(model([(k, k + 1, {"probability": 1}) for k in range(3)]), 3).sd == 0


def test_an_early_quantile_of_a_general_time():
    found = sj.passage(model([(0, 1, {"after": sj.Weibull(2, 1000)})]), 1).quantile(1e-6)
    assert found == close(1000 * math.sqrt(-math.log1p(-1e-6)), 1e-6)
