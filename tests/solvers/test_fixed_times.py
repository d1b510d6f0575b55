import itertools
import math

import pytest

import sojourn as sj
from small_models import alternating, close, model, valve, valve_pfd


def test_every_path_renews_on_time_however_rare():
    states = {k: {"clock": "week", "up": k > 0} for k in (2, 1, 0)}
    states |= {f"test {k}": {"sojourn": 2, "up": True} for k in (2, 1, 0)}
    edges = [(2, 1, 2e-6), (1, 0, 1e-6)]
    edges += [(k, f"test {k}", {"after": 166}) for k in range(3)]
    edges += [(f"test {k}", 2, {}) for k in range(3)]
    result = sj.transient(model(edges, states), [175224, 175227])
    assert result.unavailability.tolist() == [0, close(math.expm1(-3e-6) ** 2, 1e-9)]
    assert result.method == "phase by phase"


def test_thirteen_replicas_keep_their_digits():
    states = {k: {"clock": "scrub", "up": k > 0} for k in range(13, -1, -1)}
    edges = [(k, k - 1, k * 1e-4) for k in range(1, 14)]
    edges += [(k, 13, {"after": 180, "restart": True}) for k in range(14)]
    result = sj.transient(model(edges, states), [10, 365])
    lost = [(-math.expm1(-1e-4 * time)) ** 13 for time in (10, 180, 5)]
    assert result.unreliability == close([lost[0], 2 * lost[1] + lost[2]], 1e-9)
    assert f"{lost[0]:.7g}" in str(result)


def test_the_reliability_of_a_staggered_pair():
    rate, half = 2e-5, 2190
    states = {s: {"clock": "c", "up": any(s)} for s in itertools.product((1, 0), repeat=2)}
    edges = [((1, b), (0, b), rate) for b in (0, 1)] + [((a, 1), (a, 0), rate) for a in (0, 1)]
    edges += [((a, b), (1, b), {"after": half}) for a, b in states]
    edges += [((a, b), (a, 1), {"after": 2 * half, "restart": True}) for a, b in states]
    result = sj.transient(model(edges, states), [40 * half])
    # Just after a test, the other channel is either sound or failed.
    p, both, one = math.exp(-rate * half), 1.0, 0.0
    for _ in range(40):
        both, one = both * p + one * p, both * p * (1 - p)
    assert result.reliability[0] == close(both + one, min(result.error + 1e-14, 1e-9))


@pytest.mark.parametrize("period", [730, 1000 / 3, math.pi * 1000])
def test_pfd_over_twenty_years(period):
    found = sj.transient(valve(), ["20 yr"], {"T": period}).interval_unavailability[0]
    assert found == close(valve_pfd(5e-7, period, 175200), 1e-9)


def test_no_digit_is_printed_beyond_an_absolute_error():
    result = sj.transient(alternating(sj.Weibull(8, 1000), sj.Lognormal(5, 1)), [10])
    assert result.error_is_absolute
    assert "0 ± " in str(result)
    assert "Absolute error" in str(result)


def test_a_sample_that_falls_on_a_fixed_time_fires_first():
    edges = [("a", "b", {"after": sj.Empirical([600, 800, 1300])}), ("a", "c", {"after": 800})]
    graph = model(edges, initial="a")
    assert sj.passage(graph, "b").probability == close(2 / 3, 1e-12)
    assert sj.transient(graph, 800).probabilities["b"][0] == close(2 / 3, 1e-9)
    share = sj.simulate(graph, seed=1, confidence=0.9999).probabilities["b"]
    assert share.low < 2 / 3 < share.high
