import math

import pytest

import sojourn as sj
from simulation.simulated_models import graph, holds, run, unit

pytestmark = pytest.mark.filterwarnings("error::sojourn.SojournWarning")


def test_a_repairable_unit():
    result = run(unit(0.5, 1.5), horizon=2)
    down = 0.25 * (1 - (1 - math.exp(-4)) / 4)
    holds(result.measures["unavailability"], down)
    holds(result.mean("cost"), 5 * 0.5 * (1 - down))
    holds(result.at_horizon["down"], 0.25 * (1 - math.exp(-4)))
    holds(result.reliability, math.exp(-1))


def test_a_unit_that_is_never_repaired():
    result = run(graph([(0, 1, {"rate": 1e-4})], {0: {"up": True}}), horizon=10_000)
    holds(result.reliability, math.exp(-1))
    holds(result.probabilities[0], 1 - math.exp(-1))


def test_an_event_at_the_horizon_has_happened():
    edges = [("a", "b", {"after": 0.1, "cost": 1}), ("b", "a", {"after": 0.1, "cost": 1})]
    result = run(graph(edges), horizon=1000.1)
    holds(result.mean("cost"), 10, width=1e-8)
    assert result.at_horizon["b"].mean == 1
    assert result.reliability is None


def test_what_cannot_happen_by_the_horizon_is_exactly_zero():
    result = run(graph([(0, 1, {"after": 5}), (1, 0, {"rate": 1})], {0: {"up": True}}), horizon=4)
    assert result.probabilities[1] == result.measures["failure_frequency"] == (0, 0, 0)


def test_steps():
    edges = [(0, 0, {"probability": 0.5}), (0, 1, {"probability": 0.5})]
    result = run(graph(edges), horizon=3)
    holds(result.probabilities[0], (1 + 0.5 + 0.25) / 3)
    holds(result.at_horizon[0], 0.125, width=0.08)


def test_a_horizon_out_of_reach_is_refused():
    with pytest.raises(sj.SolverError, match="Raise max_events"):
        run(unit(), horizon=1e15, max_events=10_000)
