"""Intervals hold the truth as often as they claim, also where little was seen."""

import math

import pytest

import sojourn as sj
from simulation.simulated_models import graph, run, unit

RUNS = 100
#: A true coverage of 90 % falls below this count less than once in a thousand.
FEWEST = 80


def duplex(failure):
    edges = [(2, 1, {"rate": 2 * failure}), (1, 0, {"rate": failure, "cost": 1e4})]
    edges += [(1, 2, {"rate": 1, "cost": 1}), (0, 1, {"rate": 1})]
    measures = {"ratio": "mean(cost) / availability", "square": "(probability(2) - 0.5)^2"}
    total = 1 + 2 * failure + 2 * failure**2
    one, none = 2 * failure / total, 2 * failure**2 / total
    exact = {
        "unavailability": none,
        "mean_up_time": (1 - none) / none,
        "mean_down_time": 1,
        "ratio": (one + 1e4 * none) / (1 - none),
        "square": (1 / total - 0.5) ** 2,
    }
    return graph(edges, {0: {"up": False}}, measures=measures, initial=0), exact


def two_fates():
    edges = [("s", "dead", {"rate": 1}), ("s", "up", {"rate": 9})]
    edges += [("up", "down", {"after": sj.Weibull(0.5, 2)}), ("down", "up", {"after": 1})]
    return graph(edges, {"up": {"up": True}}, initial="s"), {"availability": 0.72}


@pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")
@pytest.mark.parametrize(
    ("model", "exact", "options"),
    [
        (*duplex(0.366), {}),
        (*duplex(5e-4), {}),
        (*two_fates(), {}),
        (unit(1, 1), {"availability": 0.5 + (1 - math.exp(-6)) / 12}, {"horizon": 3}),
    ],
    ids=["common", "five failures", "two classes", "horizon"],
)
def test_coverage(model, exact, options):
    results = [
        sj.simulate(model, seed, confidence=0.9, max_events=20_000, **options)
        for seed in range(RUNS)
    ]
    for name, value in exact.items():
        covered = sum(r.measures[name].low <= value <= r.measures[name].high for r in results)
        assert covered >= FEWEST, name
    if "availability" in exact:
        assert covered < RUNS - 2, "the intervals are far wider than they need be"


def test_an_unseen_failure_is_not_taken_for_an_impossible_one():
    model, exact = duplex(1e-9)
    with pytest.warns(sj.SojournWarning) as caught:
        result = run(model, max_events=100_000)
    assert "Too rare to see" in str(caught[0].message)
    assert "edge 1 -> 0" in str(caught[0].message)
    assert "was not reached" in str(caught[1].message)
    assert result.warnings == tuple(str(warning.message) for warning in caught)
    assert result.probabilities[0].low == 0 < exact["unavailability"] < result.probabilities[0].high
    for name in ("unavailability", "mean_up_time", "mean_down_time"):
        assert result.measures[name].low < exact[name] < result.measures[name].high


def test_a_fate_that_no_path_reaches_is_unknown():
    edges = [("s", end, {"probability": p}) for end, p in [("A", 1e-17), ("B", 3e-17), ("s", 1)]]
    with pytest.warns(sj.SojournWarning):
        result = run(graph(edges, initial="s"), max_events=100_000)
    assert result.probabilities["A"][1:] == (0, 1)


@pytest.mark.parametrize("precision", [0.02, 0.004])
def test_it_stops_soon_after_the_precision_is_reached(precision):
    result = sj.simulate(unit(), 3, precision=precision)
    for mean, low, high in result.measures.values():
        assert max(high - mean, mean - low) <= precision * mean
    # The unavailability needs 2 × (1.96 / 1.1 / precision)² cycles of two events.
    assert result.events < max(300_000, 3 * 4 * (1.96 / 1.1 / precision) ** 2)
