import math

import mpmath as mp
import pytest

import sojourn as sj
from small_models import age_replacement, alternating, close, model, unit, valve


def by_differences(graph):
    """A race that changes nothing, but has no closed form."""
    graph.add_edge("down", "down", after=sj.Weibull(2, 3))
    return graph


@pytest.mark.parametrize("prepare", [lambda graph: graph, by_differences])
@pytest.mark.parametrize(
    ("measure", "sign"), [("unavailability", 1), ("availability", -1), ("up", -1)]
)
def test_an_unavailability_of_1e_12(prepare, measure, sign):
    result = sj.sensitivity(prepare(unit(1e-12, 1)), measure)
    assert result["λ"].derivative == close(sign / (1 + 1e-12) ** 2, 1e-9)
    assert result["mu"].derivative == close(-sign * 1e-12 / (1 + 1e-12) ** 2, 1e-9)
    assert result["λ"].elasticity == close(1 if sign > 0 else -1e-12, 1e-9)


@pytest.mark.parametrize("prepare", [lambda graph: graph, by_differences])
def test_a_faint_influence_beside_a_strong_one(prepare):
    edges = [
        ("up", "down", 0.1),
        ("up", "seldom", "rate"),
        ("down", "up", 1),
        ("seldom", "up", 1),
    ]
    graph = prepare(model(edges, {"up": {"up": True}}, parameters={"rate": 1e-15}))
    assert sj.sensitivity(graph, "unavailability")["rate"].derivative == close(1 / 1.1**2, 1e-8)


def test_the_cost_of_age_replacement():
    def cost(T, shape, scale, penalty):
        x = (T / scale) ** shape
        return (penalty + (1 - penalty) * mp.exp(-x)) / (
            scale / shape * mp.gammainc(1 / shape, 0, x)
        )

    result = sj.sensitivity(age_replacement(), "mean(cost)")
    for k, name in enumerate(result):
        expected = mp.diff(cost, (500, 2.5, 1000, 5), [int(i == k) for i in range(4)])
        assert result[name].derivative == close(float(expected), 1e-8)


def test_a_shared_clock():
    edges = [
        (0, 0, {"after": "weibull(b, 10)", "cost": 5}),
        (0, 0, {"after": "T", "restart": True}),
    ]
    result = sj.sensitivity(
        model(edges, {0: {"clock": "age"}}, parameters={"b": 3, "T": 4}), "mean(cost)"
    )
    assert (result["T"].elasticity, result["b"].elasticity) == close((2, 3 * math.log(0.4)), 1e-8)


@pytest.mark.parametrize("prepare", [lambda graph: graph, by_differences])
def test_a_parameter_at_the_edge_of_its_range(prepare):
    result = sj.sensitivity(prepare(unit(0, 4)), "unavailability")
    assert result["λ"].derivative == close(0.25, 1e-8)


def test_parameters_act_through_those_derived_from_them():
    graph = unit()
    graph.graph["parameters"] = {"MTBF": 100, "λ": "1 / MTBF", "mu": 1}
    result = sj.sensitivity(graph, "mttf")
    assert [result[name].elasticity for name in result] == pytest.approx([1, -1, 0], abs=1e-9)


def test_a_parameter_that_cannot_vary_is_undefined():
    result = sj.sensitivity(
        alternating("erlang(k, m)", 1, parameters={"k": 3, "m": 1}), "availability"
    )
    assert math.isnan(result["k"].derivative)
    assert result["m"].derivative == close(0.25, 1e-9)


def test_the_tornado_has_a_bar_for_each_parameter():
    axes = sj.sensitivity(unit(1, 3), "unavailability").plot()
    assert sorted(bar.get_width() for bar in axes.patches) == close([-0.75, 0.75], 1e-12)


def test_a_model_without_parameters_is_told_how_to_get_some():
    with pytest.raises(sj.ModelError, match="no parameters"):
        sj.sensitivity(alternating(1, 1), "availability")


@pytest.mark.parametrize("prepare", [lambda graph: graph, by_differences])
@pytest.mark.parametrize("values", [(1e-6, 1, 1), (1e-9, 1e3, 0.9), (1e-6, 1, 1e-12)])
def test_the_mttf_of_a_duplex_with_coverage(prepare, values):
    def exact(rate, repair, c):
        return (1 / (2 * rate) + c / (rate + repair)) / (1 - c * repair / (rate + repair))

    edges = [(2, 1, "2*rate*c"), (2, "down", "2*rate*(1-c)"), (1, "down", "rate"), (1, 2, "repair")]
    parameters = dict(zip(("rate", "repair", "c"), values, strict=True))
    graph = prepare(model(edges, {2: {"up": True}, 1: {"up": True}}, parameters=parameters))
    result = sj.sensitivity(graph, "mttf")
    with mp.workdps(80):
        for k, name in enumerate(parameters):
            expected = float(mp.diff(exact, values, [int(i == k) for i in range(3)]))
            # Differences hold an elasticity only down to a floor.
            floor = 1e-13 * result.value / values[k] * (result.method != "complex step")
            assert result[name].derivative == pytest.approx(expected, rel=1e-7, abs=floor)


@pytest.mark.parametrize("rate", [0, 1e-20, 1e-12])
def test_a_rate_near_zero_that_races_a_fixed_time(rate):
    graph = alternating(10, 1, parameters={"rate": rate})
    graph.add_edge("up", "down", rate="rate")
    assert sj.sensitivity(graph, "unavailability")["rate"].derivative == close(50 / 121, 1e-10)


def test_no_derivative_at_a_jump():
    with pytest.warns(sj.SojournWarning, match="no derivative by T"):
        found = sj.sensitivity(valve(), "accumulated(cost, 20 yr)")
    assert math.isnan(found["T"].derivative)
