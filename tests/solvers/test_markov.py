import math
import random

import mpmath as mp
import networkx as nx
import numpy as np
import pytest
from scipy import sparse, stats

import sojourn as sj
from small_models import close, model, steps, unit
from sojourn.solvers.markov import stiff


@pytest.mark.parametrize(("failure", "repair"), [(0.01, 0.5), (1e-9, 1e3), (1e-200, 1e-3)])
def test_one_unit_at_any_time(failure, repair):
    times = [1e6, 1e-12, 3.0, 1e-3, 3.0, 1e15]
    result, total = sj.transient(unit(failure, repair), times), failure + repair
    with mp.workdps(60):
        settled = [-mp.expm1(-mp.mpf(total) * t) for t in times]
        down = [
            float(failure / total * (t - s / total)) for t, s in zip(times, settled, strict=True)
        ]
    assert result.unavailability == close([float(failure / total * s) for s in settled], 1e-12)
    assert result.interval_unavailability == close(np.divide(down, times), 1e-12)
    assert result.accumulated("failures") == close(failure * (np.array(times) - down), 1e-12)
    assert result.reliability == close(np.exp(-failure * np.array(times)), 1e-11)
    assert result.unreliability == close(-np.expm1(-failure * np.array(times)), 1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_stiff_chains_against_the_matrix_exponential_in_many_digits(seed):
    rng, size = random.Random(seed), 5
    pairs = {(k, k + 1) for k in range(size - 1)} | {
        tuple(rng.sample(range(size), 2)) for _ in range(5)
    }
    edges = [(u, v, 10 ** rng.uniform(-9, 3)) for u, v in sorted(pairs)]
    times = [1e-4, 7.3, 1e6]
    found = sj.transient(model(edges, {k: {} for k in range(size)}), times).probabilities.array
    with mp.workdps(350):
        generator = mp.zeros(size)
        for u, v, rate in edges:
            generator[u, v] += rate
            generator[u, u] -= rate
        for column, time in enumerate(times):
            expected = np.array([float(x) for x in mp.expm(generator * time)[0, :]])
            assert found[:, column] == pytest.approx(expected, rel=1e-11, abs=1e-300)


@pytest.mark.parametrize("size", [80, 300, 3000])
def test_a_row_of_stages_is_poisson_far_into_its_tail(size):
    graph = nx.DiGraph([(k, k + 1, {"rate": 2.0, "stages": 1}) for k in range(size)])
    times = np.array([0.01, 1, size / 8])
    result = sj.transient(graph, times)
    expected = stats.poisson.pmf(np.arange(size)[:, None], 2 * times)
    assert result.probabilities.array[:-1] == pytest.approx(expected, rel=1e-10, abs=1e-295)
    assert result.accumulated("stages") == close(2 * times, 1e-11)


def independent_units(count, failure, repair):
    graph = nx.DiGraph()
    graph.add_nodes_from((state, {"up": state == 0}) for state in range(2**count))
    for state, k in np.ndindex(2**count, count):
        graph.add_edge(state, state ^ 1 << k, rate=repair if state >> k & 1 else failure * (k + 1))
    return graph


def test_a_large_stiff_chain_settles_and_takes_no_step_for_each_firing():
    times, rates = np.array([1e-3, 0.01, 1, 1e6]), 1e-9 * np.arange(1, 13)[:, None]
    result = sj.transient(independent_units(12, 1e-9, 1e3), times)
    down = rates / (rates + 1e3) * -np.expm1(-(rates + 1e3) * times)
    assert result.method == "uniformisation"
    assert result.probabilities[2**12 - 1] == close(down.prod(axis=0), 1e-10)
    assert result.unavailability == close(-np.expm1(np.log1p(-down).sum(axis=0)), 1e-10)


def test_a_slow_change_behind_fast_ones_is_not_taken_for_settled():
    graph = independent_units(9, 100.0, 1e3)
    both = nx.MultiDiGraph(nx.disjoint_union(graph, graph))
    both.add_edges_from((k, k + 512, {"rate": 1e-18}) for k in range(512))
    both.add_edges_from((k + 512, k, {"rate": 1e-18}) for k in range(512))
    both.graph["initial"] = {0: 0.75, 512: 0.25}
    later = sj.transient(both, [1e18]).probabilities.array[512:].sum()
    assert later == close(0.5 - 0.25 * math.exp(-2), 1e-10)


def test_a_large_chain_that_has_settled_decays_at_its_own_rate():
    graph = independent_units(11, 10.0, 1e3)
    graph.add_edges_from([(state, "dead", {"rate": 1e-6}) for state in graph])
    nx.set_node_attributes(graph, {state: state != "dead" for state in graph}, "up")
    x = np.array([1e-4, 1, 30])
    result = sj.transient(graph, 1e6 * x)
    assert result.method == "uniformisation"
    assert result.availability == close(np.exp(-x), 1e-10)
    assert result.interval_availability == close(-np.expm1(-x) / x, 1e-10)


def test_collocation_follows_a_long_stiff_chain():
    """A row of slow stages, beside a switch that is a billion times as fast."""
    row, switch = sparse.eye_array(40, k=1) * 1e-6, sparse.csr_array([[0, 1e3], [1e3, 0]])
    rates, times = sparse.csr_array(sparse.kronsum(switch, row)), np.array([3e5, 1e6, 2.5e6])
    course = stiff.by_collocation(
        rates, np.eye(80)[:1], times, sparse.csr_array(np.ones((80, 1))), 5000
    )
    expected = stats.poisson.pmf(np.arange(39), 1e-6 * times[:, None]) / 2
    assert course.distribution[:, 0, :-2:2] == close(expected, 1e-9)
    assert course.accumulated[:, 0, 0] == close(times, 1e-9)


def test_whole_steps():
    graph = steps([(0, 0, 1 - 1e-12), (0, 1, 1e-12)], states={0: {"up": True, "cost": 2}})
    counts = np.array([0, 1, 7, 10**12])
    result = sj.transient(graph, counts)
    failed = -np.expm1(counts * np.log1p(-1e-12))
    assert result.unavailability == close(failed, 1e-11)
    assert result.accumulated("cost") == close(2e12 * failed, 1e-11)


def test_whole_steps_round_a_long_ring():
    graph = steps([(k, (k + 1) % 3000, 1) for k in range(3000)])
    assert sj.transient(graph, [5, 3007]).probabilities[7].tolist() == [0, 1]


def test_a_large_stiff_fleet_is_solved_where_it_can_get_to():
    size, graph = 20_000, nx.DiGraph()
    graph.add_edges_from((k, k + 1, {"rate": (size - k) * 1e-9}) for k in range(size))
    graph.add_edges_from((k + 1, k, {"rate": (k + 1) * 1e3}) for k in range(size))
    times = np.array([1e-4, 1e6])
    result = sj.transient(graph, times)
    failed = -1e-9 / (1e3 + 1e-9) * np.expm1(-(1e3 + 1e-9) * times)
    expected = stats.binom.pmf(np.arange(30)[:, None], size, failed)
    assert result.method == "scaling and squaring"
    assert result.probabilities.array[:30] == close(expected, 1e-10)
