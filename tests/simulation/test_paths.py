import math

import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from small_models import alternating, model, pump, steps

MEASURES = [
    *("mttf", "life(0.2)", "reliability(3)", "unreliability(3)", "availability(2.2)"),
    *("unavailability(2.2)", "interval_availability(5)", "pfd_avg(5)", "accumulated(cost, 5)"),
    *("discounted(cost, 0.3)", "discounted(cost, 0.3, 4)", "planned_unavailability", "mtbf"),
    *("forced_unavailability", "mean_down_time"),
]


def drawn(seed):
    """Five states in a ring, with shortcuts. Odd seeds have general and fixed times."""
    rng = np.random.default_rng(seed)

    def timing():
        mean, kind = float(rng.integers(2, 9) / 4), rng.integers(4) * (seed % 2)
        times = [sj.Exponential(mean=mean), sj.Weibull(2, mean), sj.Lognormal(mean, 1), mean]
        return {"after": times[kind], "cost": float(rng.integers(3))}

    states = {k: {"cost": float(rng.integers(4)), "up": k in (0, 2)} for k in range(5)}
    states[1]["down"] = "planned"
    edges = [(k, (k + 1) % 5, timing()) for k in range(5)]
    edges += [(k, int(rng.integers(5)), rng.uniform(0.1, 0.6)) for k in range(5)]
    return model(edges, states)


@pytest.mark.parametrize("seed", range(6))
def test_each_measure_agrees_with_the_exact_solvers(seed):
    graph, texts = drawn(seed), [*MEASURES, *["downtime_exceeds(2, 5)"] * (seed % 2 == 0)]
    graph.graph["measures"] = {f"m{k}": text for k, text in enumerate(texts)}
    simulated = sj.simulate(graph, seed, precision=0.03, confidence=0.9999).measures
    for name, exact in sj.solve(graph).measures.items():
        mean, low, high = simulated[name]
        assert low - 1e-6 <= exact <= high + 1e-6, graph.graph["measures"].get(name, name)
        assert high - low <= 0.06 * mean


def test_discrete_time():
    graph = steps([(0, 0, 0.75), (0, 1, 0.25), (1, 0, 1)])
    graph.nodes[0]["up"] = True
    graph.graph["measures"] = {"a": "discounted(up, 1)", "b": "life(0.5)", "c": "mttf"}
    found = sj.simulate(graph, 1, confidence=0.9999).measures
    assert found["a"].low < 16 / 9 < found["a"].high  # v = 1 + (3v + v/2) / 8
    assert found["b"] == (3, 3, 3)
    assert found["c"].low < 4 < found["c"].high


def test_a_failure_that_may_never_come():
    graph = model([(0, 1, 1), (0, 2, 3)], {0: {"up": True}, 2: {"up": True}})
    options = {"method": "simulate", "seed": 1}
    assert sj.evaluate(graph, "mttf", **options) == math.inf
    assert sj.evaluate(graph, "life(0.5)", **options) == math.inf
    assert sj.evaluate(graph, "life(0.125)", **options) == pytest.approx(math.log(2) / 4, abs=0.004)


def test_what_was_never_seen_is_not_called_zero():
    graph = alternating(sj.Exponential(rate=1e-12), 1, measures={"pfd": "pfd_avg(10)"})
    with pytest.warns(sj.SojournWarning):
        found = sj.simulate(graph, 1, max_events=100_000).measures["pfd"]
    assert found.low == 0 and 1e-12 < found.high < 1e-3


def test_quantiles_of_downtime_and_of_totals():
    edges = [("on", "off", {"rate": 0.01}), ("on", "on", {"rate": 0.05, "fee": 2})]
    graph = model([*edges, ("off", "off", {"rate": 0.05, "fee": 2})], {"on": {"up": True}})
    result = sj.simulate(graph, 1, horizon=200, confidence=0.9999)
    _, low, high = result.downtime.quantile(0.9)
    assert low < 200 + 100 * math.log(0.9) < high < low + 2
    assert result.total("fee").quantile(0.9).mean == 2 * stats.poisson.ppf(0.9, 10)
    assert result.to_dict()["totals"]["fee"]["quantiles"]["0.5"]["mean"] == 20
    x, above = result.plot().lines[0].get_data()
    assert np.interp(100, x, above) == pytest.approx(1 - math.exp(-1), abs=0.01)


def test_the_long_run_has_no_totals():
    with pytest.raises(sj.ModelError, match="horizon"):
        _ = sj.simulate(pump(), 1).downtime
