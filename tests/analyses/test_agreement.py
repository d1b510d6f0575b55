"""Random graphs with every kind of edge and clock, through three methods."""

import random

import networkx as nx
import pytest
from scipy import stats

import sojourn as sj
from small_models import close


def random_duration(rng):
    mean = rng.uniform(0.5, 2)
    return rng.choice(
        [
            lambda: sj.Weibull(rng.uniform(0.7, 3), mean),
            lambda: sj.Lognormal(mean, mean / 3),
            lambda: sj.Gamma(rng.uniform(0.7, 3), mean / 2),
            lambda: sj.Normal(mean, mean / 2),
            lambda: sj.Erlang(2, mean),
            lambda: stats.fisk(6, scale=mean),
            lambda: sj.PhaseType([0.5, 0.5], [[-3, 1], [0, -1 / mean]]),
        ]
    )()


def random_graph(rng):
    """A ring that restarts the clock at a rate, so that the long run is one and is soon reached."""
    size, graph = rng.randint(3, 5), nx.MultiDiGraph()
    fixed = iter(rng.sample(range(2, 30), 20))
    for state in range(size):
        graph.add_node(state, up=state % 2 == 0, cost=rng.random())
        if rng.random() < 0.65:
            graph.nodes[state]["clock"] = "shared"

    def edge(source, target=None, **data):
        target = rng.randrange(size) if target is None else target
        graph.add_edge(
            source, target, **{"cost": rng.random(), "restart": rng.random() < 0.3} | data
        )

    for state in range(size):
        shared, onward, form = "clock" in graph.nodes[state], (state + 1) % size, rng.random()
        if form < 0.4 and not shared:
            edge(state, onward, probability=0.7, after=random_duration(rng))
            edge(state, probability=0.3, after=rng.choice([next(fixed) / 8, sj.Uniform(0.5, 2)]))
            continue
        edge(state, onward, rate=rng.uniform(0.5, 1), restart=True)
        if form > 0.6:
            graph.nodes[state]["sojourn"] = sj.Erlang(2, 1) if shared else random_duration(rng)
            edge(state, probability=0.4)
            edge(state, probability=0.6)
        edge(state, after=random_duration(rng))
        time = next(fixed) / 8
        edge(state, after=rng.choice([time, sj.Empirical([time, next(fixed) / 8])]))
    graph.add_node("decide", up=True, sojourn=0, clock="shared")
    racing = [source for source, _, rate in graph.edges(data="rate") if rate]
    edge(rng.choice(racing), "decide", rate=0.5)
    edge("decide", probability=0.5)
    edge("decide", probability=0.5)
    return graph


@pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")
@pytest.mark.parametrize("seed", range(12))
def test_solve_late_transient_and_simulate_agree(seed):
    graph = random_graph(random.Random(seed))
    exact, late = sj.solve(graph), sj.transient(graph, [150, 200])
    simulated = sj.simulate(graph, seed=seed, confidence=0.99999, precision=0.03)
    for state, share in exact.probabilities.items():
        assert late.probabilities[state][-1] == pytest.approx(share, abs=1e-6)
        assert simulated.probabilities[state].low <= share <= simulated.probabilities[state].high
    earlier, later = late.accumulated("cost")
    assert (later - earlier) / 50 == close(exact.mean("cost"), 1e-6)
    assert simulated.mean("cost").low <= exact.mean("cost") <= simulated.mean("cost").high
    for name, value in exact.measures.items():
        assert simulated.measures[name].low <= value <= simulated.measures[name].high
