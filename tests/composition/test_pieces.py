"""A Markov chain that is listed a few states at a time."""

import math

import networkx as nx
import pytest

import sojourn as sj
from small_models import close
from sojourn.composition.listing import assembly


@pytest.mark.parametrize("piece", [1, 3, 8, 1000])
def test_rates_rewards_and_parameters_survive_the_joins(piece, monkeypatch):
    monkeypatch.setattr(assembly, "_PIECE", piece)
    parts, failures = {}, [0.1, "f", "2 * f", 0.4]
    for k, failure in enumerate(failures):
        unit = parts[f"u{k}"] = nx.DiGraph()
        unit.add_node("on", up=True)
        unit.add_node("off", cost=["c", 3, "c * f", 0][k])
        unit.add_edge("on", "off", rate=failure, cost=["f", 0, 0, 7][k])
        unit.add_edge("off", "on", rate=1, crew="team")
    system = sj.compose(parts, "u0 or u1 or u2 or u3", {"team": 4}, parameters={"f": 1, "c": 5})
    result = sj.solve(system.graph, {"f": 0.25})
    down = [rate / (1 + rate) for rate in (0.1, 0.25, 0.5, 0.4)]
    cost = (5 + 0.25) * down[0] + 3 * down[1] + 1.25 * down[2] + 7 * down[3]
    for found in (result, sj.solve(system, {"f": 0.25})):
        assert (found.unavailability, found.mean("cost")) == close((math.prod(down), cost), 1e-13)
