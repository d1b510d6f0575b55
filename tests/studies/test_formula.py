import networkx as nx
import pytest
import sympy as sp

import sojourn as sj
from small_models import age_replacement, alternating, close, model, queue, race, unit
from sojourn.symbolic.typeset import typeset

λ, mu, a, b = sp.symbols("λ mu a b")


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("availability", mu / (λ + mu)),
        ("down", λ / (λ + mu)),
        ("mean_down_time", 1 / mu),
        ("mttf", 1 / λ),
        ("mean(failures) / unavailability + 0.1", mu + sp.Rational(1, 10)),
    ],
)
def test_one_unit(measure, expected):
    assert sp.simplify(sj.formula(unit(), measure) - expected) == 0


def test_mttf_of_two_units_in_parallel():
    edges = [(2, 1, "2 * λ"), (1, 2, "mu"), (1, 0, "λ")]
    graph = model(edges, {2: {"up": True}, 1: {"up": True}}, parameters={"λ": 1, "mu": 1})
    assert sj.formula(graph, "mttf") == (3 * λ + mu) / (2 * λ**2)


def test_closed_classes_are_weighted_by_the_start():
    graph = model(
        [(0, 1, "a"), (0, 2, "b"), (2, 3, 1), (3, 2, 1)], parameters={"a": 1, "b": 1}, initial=0
    )
    assert sp.simplify(sj.formula(graph, 3) - b / (2 * (a + b))) == 0


def test_age_replacement_gives_the_published_cost():
    values = {"T": 493.046958, "shape": 2.5, "scale": 1000, "penalty": 5}
    assert float(sj.formula(age_replacement(), "mean(cost)").subs(values)) == close(
        0.00346204273879, 1e-11
    )


LAWS = ["gamma(2.5, a)", "erlang(3, a)", "uniform(1, 2 * a)", "a", "exponential(mean=a)"]


@pytest.mark.parametrize(
    "timers",
    [
        *([law, rival] for law in LAWS for rival in ("exponential(rate=b)", "3 * b")),
        *([law] for law in ("normal(a, b)", "lognormal(mu=a, sigma=b)", "weibull(a, b)")),
        ["lognormal(mean=a, sd=1)", "b"],
        ["weibull_min(2, scale=3)", "b"],
        ["empirical([a, 2, 3])", "exponential(rate=b)"],
        ["phase_type([1, 0], [[-a, a], [0, -3]])", "exponential(rate=b)"],
        ["weibull(2, a)", "weibull(2, b)", "1"],
    ],
    ids=" against ".join,
)
def test_closed_races_agree_with_quadrature(timers):
    graph = race(*({"after": timer} for timer in timers))
    graph.graph["parameters"] = values = {"a": 1.5, "b": 0.7}
    for state in (0, 1):
        expected = sj.solve(graph).probabilities[state]
        assert float(sj.formula(graph, state).subs(values)) == close(expected, 1e-11)


def test_what_has_no_closed_form_is_refused():
    with pytest.raises(sj.ModelError, match="state 0: its time has no closed form"):
        sj.formula(race({"after": sj.Weibull(2.5, 1)}, 1), 0)
    with pytest.raises(sj.ModelError, match="shared clock"):
        sj.formula(queue(3, 1, 1), 0)


def test_the_limits_are_stated_when_they_are_met():
    with pytest.raises(sj.ModelError, match="limit of 100"):
        sj.formula(model([(k, (k + 1) % 101, 1) for k in range(101)]), 0)
    pairs = nx.complete_graph(7, nx.DiGraph).edges
    graph = model(
        [(u, v, f"r{u}{v}") for u, v in pairs], parameters={f"r{u}{v}": 1 for u, v in pairs}
    )
    with pytest.raises(sj.ModelError, match="limit of 2,000 terms"):
        sj.formula(graph, 0)


def test_latex_uses_the_symbols_of_the_graph():
    graph = alternating("mean_life", "T_p", parameters={"mean_life": 1, "T_p": 1})
    found = sj.formula(graph, "unavailability")
    assert typeset(found, {}) == r"\frac{T_{p}}{T_{p} + \text{mean\_life}}"
    assert typeset(found, {"mean_life": "Λ_{1}"}) == r"\frac{T_{p}}{T_{p} + \Lambda_{1}}"
