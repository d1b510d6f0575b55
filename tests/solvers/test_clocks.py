import itertools
import math

import mpmath as mp
import networkx as nx
import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from small_models import close, model, queue

SERVICES = [1.0, sj.Weibull(2, 1), sj.Weibull(0.8, 0.7), sj.Lognormal(1, 0.3), sj.Uniform(0.5, 1.5)]


@pytest.mark.parametrize("load", [0.2, 0.5, 0.7])
@pytest.mark.parametrize("service", [*SERVICES, sj.Empirical([0, 0.5, 2.5])], ids=str)
def test_pollaczek_khinchine_mean(service, load):
    mean, sd = sj.as_duration(service).mean(), sj.as_duration(service).std()
    expected = load + load**2 * (1 + (sd / mean) ** 2) / (2 * (1 - load))
    result = sj.solve(queue(100, load / mean, service))
    assert result.mean("length") == close(expected, 1e-9)
    assert result.probabilities[0] == close(1 - load, 1e-9)


def exact_queue(places, arrival, chance_of, mean):
    """M/G/1/K from its departure chain, given the chance of k arrivals in one service."""
    more = [1 - chance_of(0)]
    for k in range(1, places):
        more.append(more[-1] - chance_of(k))
    left = [mp.mpf(1)]
    for j in range(1, places):
        upward = left[0] * more[j - 1] + mp.fsum(left[i] * more[j - i] for i in range(1, j))
        left.append(upward / chance_of(0))
    total = left[0] + arrival * mean * mp.fsum(left)
    shares = [each / total for each in left]
    return [float(share) for share in [*shares, 1 - mp.fsum(shares)]]


@pytest.mark.parametrize(
    ("places", "arrival", "shape"),
    [
        *itertools.product([5, 40], [1e-6, 0.9, 3.0], [0.5, 3.5, None]),
        (10, 60.0, 400),
        (1000, 0.8, 3.5),
    ],
)
def test_every_state_of_a_queue_however_rare(places, arrival, shape):
    def chance_of(k):
        x = mp.mpf(arrival)
        if shape is None:
            return mp.exp(-x) * x**k / mp.factorial(k)
        return (
            mp.binomial(k + shape - 1, k) * (x / (x + shape)) ** k * (shape / (x + shape)) ** shape
        )

    with mp.workdps(320):
        expected = exact_queue(places, mp.mpf(arrival), chance_of, 1)
    service = 1 if shape is None else sj.Gamma(shape, 1 / shape)
    found = sj.solve(queue(places, arrival, service)).probabilities.array
    assert found == close(expected, 1e-9)


def minimal_repair(life, period):
    edges = [
        ("working", "working", {"after": life, "cost": 5}),
        ("working", "working", {"after": period, "restart": True, "cost": 2}),
    ]
    return model(edges, {"working": {"clock": "age"}})


@pytest.mark.parametrize("period", [1e-3, 40, 130])
@pytest.mark.parametrize("shape", [0.3, 0.8, 1, 2.5, 50])
def test_barlow_hunter_cost_of_minimal_repair(shape, period):
    result = sj.solve(minimal_repair(sj.Weibull(shape, 100), period))
    assert result.mean("cost") == close((5 * (period / 100) ** shape + 2) / period, 1e-10)


def test_minimal_repair_up_to_the_end_of_a_support():
    assert sj.solve(minimal_repair(sj.Uniform(1, 5), 4)).mean("cost") == close(
        (5 * math.log(4) + 2) / 4, 1e-10
    )
    with pytest.raises(sj.ModelError, match="fire without end as the clock nears 5"):
        sj.solve(minimal_repair(sj.Uniform(1, 5), 6))


def imperfect_repair(life, renewing):
    """Brown and Proschan: each failure is renewed with some chance, and else repaired minimally."""
    states = {"working": {"clock": "age"}, "decide": {"clock": "age", "sojourn": 0}}
    edges = [
        ("working", "decide", {"after": life}),
        ("decide", "working", {"probability": 1 - renewing}),
        ("decide", "working", {"probability": renewing, "restart": True, "renewals": 1}),
    ]
    return model(edges, states)


@pytest.mark.parametrize(
    ("life", "renewing", "cycle"),
    [
        (sj.Weibull(0.4, 10), 0.1, 10 * 0.1**-2.5 * math.gamma(3.5)),
        (sj.Weibull(3, 10), 1e-4, 10 * 1e-4 ** (-1 / 3) * math.gamma(4 / 3)),
        (sj.Uniform(0, 6), 0.5, 4),
        (stats.lomax(6), 0.5, 0.5),
    ],
)
def test_a_clock_that_runs_to_any_age(life, renewing, cycle):
    result = sj.solve(imperfect_repair(life, renewing))
    assert result.mean("renewals") == close(1 / cycle, 1e-8)
    assert result.frequency["decide"] == close(1 / (cycle * renewing), 1e-8)


def test_a_cycle_with_an_infinite_mean_is_refused():
    with pytest.raises(sj.ModelError, match="infinite mean"):
        sj.solve(imperfect_repair(stats.lomax(1.5), 0.5))


@pytest.mark.parametrize(
    ("life", "availability"),
    [(sj.Gamma(3, 4), 0.8), (sj.Weibull(2, 4), 0), (sj.Weibull(0.5, 4), 1)],
)
def test_a_clock_that_never_restarts_ends_at_the_limit_of_its_hazard(life, availability):
    states = {"up": {"clock": "age", "up": True}, "down": {"clock": "age"}}
    graph = model([("up", "down", {"after": life}), ("down", "up", 1)], states)
    assert sj.solve(graph).availability == close(availability, 1e-14)


def test_a_fixed_time_that_has_passed_never_fires():
    states = {name: {"clock": "c"} for name in "abc"}
    edges = [("a", "b", {"after": 0.1 + 0.2}), ("b", "c", {"after": 0.3}), ("c", "a", 1)]
    edges += [("b", "a", {"rate": 1 / 0.7, "restart": True})]
    assert list(sj.solve(model(edges, states)).probabilities.values()) == close(
        [0.3, 0.7, 0], 1e-14
    )


def test_several_fixed_times_on_one_clock():
    states = {name: {"clock": "calendar"} for name in ("early", "late", "failed")}
    end = {"after": 10, "restart": True}
    edges = [("early", "late", {"after": 4}), ("early", "failed", 1e-12), ("late", "failed", 3e-12)]
    edges += [("late", "early", end), ("failed", "early", end)]
    result = sj.solve(model(edges, states))
    assert result.probabilities["failed"] == close((32e-12 + 54e-12) / 10, 1e-10)
    assert result.mean_sojourn["late"] == close(6, 1e-10)


def on_the_calendar(graph, period):
    """Renew every state at the period."""
    start = next(iter(graph))
    for state in graph:
        graph.nodes[state]["clock"] = "calendar"
    graph.add_edges_from(
        (state, start, {"after": period, "restart": True}) for state in list(graph)
    )
    return graph


def test_a_phase_type_sojourn_runs_beside_the_clock():
    """A ring of three equal stages, of which the last two are the repair."""
    graph = model(
        [("up", "down", 1), ("down", "up", {})], {"up": {}, "down": {"sojourn": sj.Erlang(2, 2)}}
    )
    up_time = mp.quad(lambda t: (1 + 2 * mp.exp(-1.5 * t) * mp.cos(mp.sqrt(3) / 2 * t)) / 3, [0, 3])
    assert sj.solve(on_the_calendar(graph, 3)).probabilities["up"] == close(
        float(up_time / 3), 1e-12
    )


def test_a_clock_shared_by_5000_states():
    graph = nx.MultiDiGraph([(k, k + 1, {"rate": 1.0}) for k in range(4999)])
    found = sj.solve(on_the_calendar(graph, 3000)).probabilities.array
    assert found[:-1] == close(stats.poisson.sf(np.arange(4999), 3000) / 3000, 1e-9)


@pytest.mark.parametrize("size", [6, 60])
def test_rare_states_under_a_varying_hazard(size):
    """Minimal repairs are counted, up to a fixed time: their number is Poisson in t^2."""
    graph = nx.MultiDiGraph([(k, k + 1, {"after": sj.Weibull(2, 10)}) for k in range(size)])
    result = sj.solve(on_the_calendar(graph, 1))
    expected = [mp.gammainc(k + 0.5, 0, 0.01) * 5 / mp.factorial(k) for k in range(size)]
    assert result.probabilities.array[:-1] == close([*map(float, expected)], 1e-9)


def test_fast_cycles_beside_a_slow_hazard_leak_nothing():
    life = {"after": sj.Weibull(2, 1e6)}
    edges = [
        ("a", "b", 1e3),
        ("b", "a", 3e3),
        ("a", "down", life),
        ("b", "down", life),
        ("down", "a", 1),
    ]
    result = sj.solve(model(edges, {"a": {"clock": "age"}, "b": {"clock": "age"}}))
    assert result.probabilities["down"] == close(1 / (1 + 5e5 * math.sqrt(math.pi)), 1e-9)


def test_kernel_form_on_a_clock_never_passes_the_end_of_its_support():
    life = {"probability": 0.5, "after": sj.Uniform(0, 1)}
    graph = model([(0, 0, life), (0, 1, life), (1, 0, 1)], {0: {"clock": "age"}})
    assert sj.solve(graph).probabilities[0] == close(0.4, 1e-9)


@pytest.mark.parametrize(("shape", "period"), [(3, 1e-6), (10, 0.01), (50, 0.01), (0.3, 1e-60)])
def test_a_failure_that_is_rare_over_the_whole_period(shape, period):
    graph = on_the_calendar(model([("up", "down", {"after": sj.Weibull(shape, 1)})]), period)
    assert sj.solve(graph).probabilities["down"] == close(period**shape / (shape + 1), 1e-9)


def test_a_steep_rare_hazard_beside_busy_rates():
    life = {"after": sj.Lognormal(mu=math.log(200), sigma=0.04), "cost": 1}
    graph = on_the_calendar(model([(0, 1, 0.1), (1, 0, 0.1), (0, 0, life), (1, 1, life)]), 70)
    assert sj.solve(graph).mean("cost") == close(float(mp.ncdf(math.log(0.35) / 0.04)) / 70, 1e-9)


@pytest.mark.parametrize("life", [stats.rayleigh(), stats.gompertz(0.5), sj.Weibull(50, 100)])
def test_the_limit_of_a_hazard_is_of_no_account_on_a_clock_that_restarts(life):
    graph = minimal_repair(life, 0.9)
    graph.edges["working", "working", 1]["cost"] = 0
    hazard = -math.log1p(-life.cdf(0.9))
    assert sj.solve(graph).mean("cost") == close(5 * hazard / 0.9, 1e-9)
