import copy
import math
import random
from fractions import Fraction

import networkx as nx
import pytest

import sojourn as sj
from small_models import alternating, close, model, solve_exactly, steps, unit


def test_the_five_measures_of_one_unit():
    result = sj.solve(unit(1e-15, 2.0))
    assert result.unavailability == close(1e-15 / (2 + 1e-15), 1e-15)
    assert result.availability == close(2 / (2 + 1e-15), 1e-15)
    assert result.failure_frequency == close(2e-15 / (2 + 1e-15), 1e-15)
    assert (result.mean_up_time, result.mean_down_time) == close((1e15, 0.5), 1e-15)


def test_parameters_are_overridden_and_the_graph_is_left_alone():
    graph = unit()
    graph.graph["parameters"] = {"MTTR": 2, "λ": 0.01, "mu": "1 / MTTR"}
    before = copy.deepcopy(graph)
    assert sj.solve(graph, {"MTTR": 100}).availability == close(0.5, 1e-15)
    assert nx.utils.graphs_equal(graph, before)


def test_measures_use_rewards_parameters_states_and_earlier_measures():
    measures = {"spent": "price * mean(failures)", "ratio": "spent / probability(up) / mean(up)"}
    graph = alternating(3, 1, parameters={"price": 8}, measures=measures)
    assert dict(sj.solve(graph).measures) == close(
        {
            "availability": 0.75,
            "unavailability": 0.25,
            "failure_frequency": 0.25,
            "mean_up_time": 3,
            "mean_down_time": 1,
            "spent": 2,
            "ratio": 32 / 9,
        },
        1e-15,
    )


def test_without_up_there_are_no_standard_measures():
    result = sj.solve(model([(0, 1, 1), (1, 0, 1)]))
    assert not result.measures
    with pytest.raises(sj.ModelError, match="no state is marked up"):
        _ = result.availability


def test_marking_only_the_down_states_makes_the_others_up():
    graph = model([(0, 1, 1), (1, 2, 1), (2, 0, 2)], {2: {"up": False}})
    assert sj.solve(graph).unavailability == close(0.2, 1e-15)


def test_kernel_form_draws_the_edge_first():
    edges = [
        ("a", "b", {"probability": 0.25, "after": 8}),
        ("a", "c", {"probability": 0.75, "after": sj.Uniform(0, 4)}),
        ("b", "a", 1),
        ("c", "a", 0.5),
    ]
    result = sj.solve(model(edges))
    assert result.mean_sojourn["a"] == close(3.5, 1e-15)
    assert list(result.embedded.values()) == close([0.5, 0.125, 0.375], 1e-15)
    assert list(result.probabilities.values()) == close(
        [3.5 / 5.25, 0.25 / 5.25, 1.5 / 5.25], 1e-15
    )


def test_a_self_loop_restarts_the_clock_and_counts_as_a_jump():
    """Shocks at rate 1 put off a timer of 2, which then takes e^2 - 1 on average."""
    edges = [
        ("a", "a", {"rate": 1, "shocks": 1}),
        ("a", "b", {"after": 2}),
        ("b", "a", {"after": 1}),
    ]
    result = sj.solve(model(edges))
    assert result.probabilities["b"] == close(math.exp(-2), 1e-14)
    assert result.mean("shocks") == close(1 - math.exp(-2), 1e-14)
    assert result.frequency["a"] == close(1, 1e-14)
    assert result.flow("a", "b") == close(math.exp(-2), 1e-14)


def test_a_long_row_of_decisions_takes_no_time():
    states = {"work": {"sojourn": 2}} | {k: {"sojourn": 0} for k in range(61)}
    edges = [("work", 0, {}), (60, "work", {})]
    for k in range(60):
        edges += [(k, k + 1, {"probability": 0.25, "cost": 1}), (k, k + 1, {"probability": 0.75})]
    result = sj.solve(model(edges, states))
    assert (result.probabilities["work"], result.probabilities[30]) == (1, 0)
    assert (result.frequency[30], result.mean_sojourn[30]) == close((0.5, 0), 1e-14)
    assert result.mean("cost") == close(7.5, 1e-14)


def test_an_unmarked_decision_between_up_states_is_warned_of():
    states = {"work": {"up": True, "sojourn": 2}, "choose": {"sojourn": 0}}
    graph = model([("work", "choose", {}), ("choose", "work", {})], states)
    with pytest.warns(sj.SojournWarning, match="counts as a failure"):
        assert sj.solve(graph).failure_frequency == 0.5


def test_an_atom_at_zero_passes_through_at_once():
    result = sj.solve(alternating(1, sj.Empirical([0, 0, 0, 4])))
    assert (result.availability, result.failure_frequency) == close((0.5, 0.5), 1e-15)
    assert result.mean_sojourn["down"] == close(1, 1e-15)


def test_several_closed_classes_need_an_initial_state():
    graph = model([("s", "a", 1), ("s", "b", 3), ("b", "c", 1), ("c", "b", 3)])
    for analysis in (sj.solve, sj.check):
        with pytest.raises(sj.ModelError, match=r"2 closed classes, \{'a'\}, \{'b', 'c'\}"):
            analysis(graph)
    graph.graph["initial"] = "s"
    result = sj.solve(graph)
    assert list(result.probabilities.values()) == close([0, 1 / 4, 9 / 16, 3 / 16], 1e-15)
    assert list(result.embedded.values()) == close([0, 1 / 4, 3 / 8, 3 / 8], 1e-15)
    assert result.mean_sojourn["a"] == math.inf


def test_a_rate_of_zero_means_never():
    result = sj.solve(model([(0, 1, 1), (1, 0, 1), (0, 2, 0), (2, 0, 1)]))
    assert list(result.probabilities.values()) == [0.5, 0.5, 0]


def test_discrete_time_counts_steps():
    result = sj.solve(steps([(0, 0, 0.9), (0, 1, 0.1), (1, 0, 1)], states={0: {"up": True}}))
    assert (result.availability, result.mean_up_time) == close((10 / 11, 10), 1e-15)
    assert result.method.startswith("discrete time")


@pytest.mark.parametrize("order", [1, -1])
def test_probabilities_down_to_1e_290_from_either_end(order):
    edges = [(k, k + 1, 1e-10) for k in range(29)] + [(k + 1, k, 1) for k in range(29)]
    result = sj.solve(model(edges, {k: {} for k in range(30)[::order]}))
    assert result.probabilities[29] == close(1e-290 * (1 - 1e-10), 1e-13)


def stiff_graph(rng):
    """Sojourns and kernel times over 20 decades, with their exact chances and means."""
    size, graph = rng.randint(2, 7), nx.MultiDiGraph()
    chances, means = [[Fraction(0)] * size for _ in range(size)], []
    graph.add_nodes_from(range(size))
    for state in range(size):
        targets = [(state + 1) % size, *rng.choices(range(size), k=rng.randint(0, 3))]
        weights = [Fraction(10.0 ** rng.uniform(-12, 3)) for _ in targets]
        times = [10.0 ** rng.uniform(-8, 12) for _ in targets]
        shares = [weight / sum(weights) for weight in weights]
        form = rng.choice(["rates", "sojourn", "kernel"])
        if form == "sojourn":
            graph.nodes[state]["sojourn"], times = (
                sj.Gamma(0.5, 2 * times[0]),
                times[:1] * len(times),
            )
        for target, weight, share, time in zip(targets, weights, shares, times, strict=True):
            data = {"rate": float(weight)} if form == "rates" else {"probability": float(share)}
            graph.add_edge(state, target, **data, **({"after": time} if form == "kernel" else {}))
            chances[state][target] += share
        timed = sum(share * Fraction(time) for share, time in zip(shares, times, strict=True))
        means.append(1 / sum(weights) if form == "rates" else timed)
    return graph, chances, means


@pytest.mark.parametrize("seed", range(40))
def test_stiff_graphs_against_exact_arithmetic_under_any_names(seed):
    rng = random.Random(seed)
    graph, chances, means = stiff_graph(rng)
    size = len(graph)
    balance = [[chances[i][j] - (i == j) for i in range(size)] for j in range(1, size)]
    jumps = solve_exactly([[1] * size, *balance], [1] + [0] * (size - 1))
    cycle = sum(jump * mean for jump, mean in zip(jumps, means, strict=True))
    rest = [[(i == j) - chances[i][j] for j in range(size - 1)] for i in range(size - 1)]
    to_last = solve_exactly(rest, means[:-1])[0]

    names = dict(enumerate(rng.sample(["λ", (1, "a"), 2.5, "0", -1, frozenset("b"), True], size)))
    renamed = nx.MultiDiGraph()
    renamed.add_nodes_from((names[k], graph.nodes[k]) for k in rng.sample(range(size), size))
    edges = [(names[u], names[v], data) for u, v, data in graph.edges(data=True)]
    renamed.add_edges_from(rng.sample(edges, len(edges)))
    for each, name in ((graph, range(size)), (renamed, names)):
        result = sj.solve(each)
        for k in range(size):
            assert result.embedded[name[k]] == close(float(jumps[k]), 1e-13)
            assert result.probabilities[name[k]] == close(float(jumps[k] * means[k] / cycle), 1e-13)
        assert sj.passage(each, [name[size - 1]], name[0]).mean == close(float(to_last), 1e-13)
