import math

import networkx as nx
import numpy as np
import pytest

from small_models import close
from sojourn.analyses.horizon import default_times
from sojourn.model.check import compile_model


def times_of(*edges):
    graph = nx.DiGraph(edges)
    graph.nodes["on"]["up"] = True
    return default_times(compile_model(graph))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_markov_chain_is_followed_until_its_unavailability_has_settled(scale):
    times = times_of(("on", "off", {"rate": 1e-6 / scale}), ("off", "on", {"rate": 1 / scale}))
    assert times[0] == 0
    assert math.log(100) < times[-1] / scale < 20


def test_a_system_that_stays_down_is_followed_for_three_lifetimes():
    assert times_of(("on", "dead", {"rate": 0.01}))[-1] == close(300, 1e-6)


def test_no_short_stop_falls_between_two_times():
    times = times_of(("on", "check", {"after": 100}), ("check", "on", {"after": 0.5}))
    assert times[-1] == 400
    assert np.diff(times).max() <= 0.5


def test_a_periodic_chain_gets_whole_steps():
    times = times_of(("on", "off", {"probability": 1}), ("off", "on", {"probability": 1}))
    assert times.tolist() == list(range(11))


def test_a_brief_timer_does_not_cut_a_long_repair_short():
    times = times_of(
        ("on", "switching", {"rate": 1e-4}),
        ("switching", "repair", {"after": 0.01}),
        ("repair", "on", {"rate": 1 / 8}),
    )
    assert 4 * 8 <= times[-1] <= 10 * 8
