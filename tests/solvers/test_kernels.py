"""The compiled paths of large models over time and on clocks, against closed forms."""

import networkx as nx
import numpy as np
from scipy import integrate, sparse, stats

import sojourn as sj
from small_models import close
from sojourn.solvers.markov import uniformisation
from sojourn.solvers.markov.poisson import poisson_sums
from sojourn_library import repair_shop


def test_poisson_sums_hold_far_into_both_tails():
    means, counts = np.array([900.0, 950.0, 1000.0]), np.arange(3000)
    expected = np.array([1e-3, 1, 2]) @ stats.poisson.pmf(counts, means[:, None])
    found = poisson_sums(np.array([[1e-3, 1, 2]]), means, counts)[0]
    assert found[expected > 1e-290] == close(expected[expected > 1e-290], 1e-10)


def test_compiled_steps_with_a_state_that_all_others_lead_to(monkeypatch):
    monkeypatch.setattr(uniformisation, "_WORTH_KERNEL", 0)
    size, hazard, time = 3001, 1e-3, 400.0
    rates = sparse.lil_array(sparse.eye_array(size, k=1))
    rates[:-1, [-1]] = hazard
    graph = sj.from_matrix(rates, values="rates", up=range(size - 1), lazy=True)
    result = sj.transient(graph, time)
    assert result.method == "uniformisation"
    assert result.unreliability[0] == close(-np.expm1(-hazard * time), 1e-12)
    expected = stats.poisson.pmf(np.arange(1000), time) * np.exp(-hazard * time)
    assert result.probabilities.array[:1000, 0] == close(expected, 1e-10)


def test_a_hazard_on_a_long_clock_with_moves_both_ways():
    """Every level has the same hazard, but for one that never fires. So wear is of no account."""
    life, graph = sj.Weibull(2.5, 40), nx.DiGraph()
    nx.add_path(graph, range(450), rate=1)
    nx.add_path(graph, range(449, -1, -1), rate=0.5)
    for level in range(450):
        graph.add_node(level, clock="age", up=True)
        graph.add_edge(level, "failed", after=life)
        graph.add_edge(level, "service", after=30)
    graph.add_edge(0, "other", after=sj.Weibull(2, 1e12))
    graph.add_edges_from([(state, 0) for state in ("failed", "service", "other")], rate=1)
    result = sj.solve(graph)
    cycle = 1 + integrate.quad(lambda t: np.exp(-((t / 40) ** 2.5)), 0, 30, epsrel=1e-13)[0]
    assert "collocation" in result.method
    assert result.probabilities["failed"] == close(-np.expm1(-(0.75**2.5)) / cycle, 1e-9)


def test_a_large_shop_against_the_formula_of_takacs():
    devices, failure, mean = 400, 2e-3, 1.0
    shop = repair_shop(devices, 1, failure, repair_time=sj.Gamma(0.5, 2 * mean))
    k = np.arange(1, devices)
    terms = np.cumprod((devices - k) / k * np.expm1(0.5 * np.log1p(2 * mean * failure * k)))
    idle = 1 / (1 + devices * failure * mean * (1 + terms.sum()))
    assert sj.solve(shop).probabilities.array[0] == close(idle, 1e-10)
