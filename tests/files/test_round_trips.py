import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.stats

import sojourn as sj
import sojourn_library
from files.file_cases import WHOLE_FORMATS, content, unit

every_format = pytest.mark.parametrize("format", WHOLE_FORMATS)

BUILDERS = [
    "repair_shop",
    "spares_per_device",
    "spares_pooled",
    "maintenance_cycle",
    "block_maintenance",
    "periodic_control",
    "series_system",
    "ageing_reserve",
]
ODD_WORDS = r"""
    1 1.0 01 1.10 1e3 -1 0x10 1_000 1,5 1,000 5% 1/2 2024-01-02 1:30 .5 .inf nan
    on off no yes null ~ True true TRUE None from to state rate value set <<
    =A1 +1 -x @x '=A1 'a' "a" ' " (1,2) [1] {a} [states] #N/A #1 ``` sep=;
    a:b a;b a,b a|b a\b *a &a !a %a ? - − <a> &amp; _x000D_ float(1) $5 Up up работа 故障 🙂 é
"""
ODD_TEXTS = [
    *ODD_WORDS.split(),
    *["", " ", " a", "a ", "a: b", "a #b", "# a", "a\nb", "a\tb", "a\r\nb", "a\n,1,2", "\0"],
    *["e\u0301", "a\xa0b", "\u2028", "\x85", "\x1a", "\ufeffa", "\ud800", "long " * 300],
]
ODD_STATES = [
    *ODD_TEXTS,
    *[0, 1, -7, 10**20, 2.0, 2.5, 1e-7, 1e22, 0.1 + 0.2, True, False],
    *[(), (1,), ("1",), (1, 2), ("a", (1, None)), (1.0, True), ("é", "it's", "e\u0301")],
    *[frozenset(), frozenset({3}), (frozenset({"a"}), 1)],
]


@pytest.fixture(scope="module", params=BUILDERS)
def library_model(request):
    graph = getattr(sojourn_library, request.param)()
    return graph, dict(sj.solve(graph).measures), sj.diagram(graph).source


@every_format
def test_a_library_model_keeps_its_measures_and_its_diagram(folder, library_model, format):
    graph, measures, diagram = library_model
    again = folder.round_trip(graph, format)
    np.testing.assert_equal(dict(sj.solve(again).measures), measures)
    assert sj.diagram(again).source == diagram


def random_graph(rng):
    states = list(dict.fromkeys(rng.sample(ODD_STATES, 12)))
    graph = nx.MultiDiGraph(name=rng.choice(ODD_TEXTS), parameters={"λ": rng.random(), "on": "2*λ"})
    for state in states:
        graph.add_node(
            state, up=rng.random() < 0.5, cost=rng.uniform(-1, 1) * 10 ** rng.randint(-9, 20)
        )
        graph.nodes[state].update(label=rng.choice(ODD_TEXTS), group=rng.choice(ODD_STATES))
        graph.nodes[state]["_note"] = rng.choice(ODD_TEXTS)
    ring = rng.sample(states, len(states))
    ends = [*zip(ring, ring[1:] + ring[:1], strict=True), *(rng.choices(states, k=2) for _ in ring)]
    for source, target in ends:
        rate = rng.choice([10 ** rng.uniform(-12, 3), 1.234, 3, "on", "1/8760", "-λ + 1", "2.500"])
        graph.add_edge(source, target, rate=rate, label=rng.choice(ODD_TEXTS))
    first, second = rng.sample(states, 2)
    graph.graph["initial"] = rng.choice([first, {first: 0.25, second: "3/4"}])
    return graph


@every_format
def test_random_graphs_with_odd_names_come_back_whole(folder, format):
    rng = random.Random(7)
    for _ in range(15):
        graph = random_graph(rng)
        assert content(folder.round_trip(graph, format)) == content(graph)


@every_format
def test_every_odd_name_is_a_state_of_its_own(folder, format):
    graph = nx.DiGraph()
    nx.add_cycle(graph, dict.fromkeys(ODD_STATES), rate=1)
    assert content(folder.round_trip(graph, format)) == content(graph)


@every_format
@pytest.mark.parametrize(
    "duration",
    [
        sj.Exponential(mean=1 / 3),
        sj.Weibull(2.5, "2 * T"),
        sj.Lognormal(mu=-1, sigma=0.5),
        sj.Gamma(2, 1e-7),
        sj.Erlang(3, 10),
        sj.Uniform(1, 2),
        sj.Normal(5, 1),
        sj.Empirical([0.1, 1.125, 7]),
        sj.PhaseType([0.25, 0.75], [[-2, 1], [0, -1 / 3]]),
        scipy.stats.fisk(3, scale=2),
        scipy.stats.poisson(4, loc=1),
    ],
    ids=lambda duration: str(sj.as_duration(duration)).partition("(")[0],
)
def test_a_duration_comes_back_equal(folder, format, duration):
    graph = unit(parameters={"T": 5})
    graph.add_edge("failed", "failed", after=duration)
    again = folder.round_trip(graph, format).edges["failed", "failed"]["after"]
    assert sj.as_duration(again) == sj.as_duration(duration)


@pytest.mark.parametrize(
    ("duration", "text"),
    [
        (scipy.stats.Uniform(a=1, b=3), "scipy.uniform(loc=1, scale=2)"),
        (scipy.stats.Normal(mu=50, sigma=2), "scipy.norm(loc=50, scale=2)"),
        (
            100 * scipy.stats.make_distribution(scipy.stats.weibull_min)(c=2) + 1,
            "scipy.weibull_min(c=2, loc=1, scale=100)",
        ),
    ],
)
def test_a_newer_scipy_distribution_is_saved_as_its_frozen_equal(folder, duration, text):
    graph = unit()
    graph.add_edge("failed", "failed", after=duration)
    assert folder.round_trip(graph, "yaml").edges["failed", "failed"]["after"] == text


@every_format
def test_attributes_keep_their_names_and_values(folder, format):
    graph = unit(author="me", tags=["a", 1], symbols={"gone": "g"}, format="old", description="x")
    odd = {"Cost": 1, "cost": 2.5, "repair cost": 3, "name": 4, "id": 5, "attributes": 6, "key": 7}
    graph.nodes["working"].update(odd, pos=(0, 1.5), clock=("a", 1), spare=False, notes={"a": [1]})
    graph.edges["working", "failed"].update(odd, source=1, target=2, weight=3, restart=True)
    assert content(folder.round_trip(graph, format)) == content(graph)


@every_format
def test_numbers_of_other_types_come_back_as_python_numbers(folder, format):
    graph = nx.DiGraph(parameters={"a": np.float32(0.1)})
    graph.add_edge(np.int64(1), np.str_("b"), rate=Fraction(1, 3), fails=np.True_)
    again = folder.round_trip(graph, format)
    assert again.graph == {"parameters": {"a": float(np.float32(0.1))}}
    assert repr(list(again.edges(data=True))) == repr([(1, "b", {"rate": 1 / 3, "fails": True})])


@every_format
def test_a_multigraph_comes_back_only_where_it_is_needed(folder, format):
    graph = nx.MultiDiGraph(unit())
    assert type(folder.round_trip(graph, format)) is nx.DiGraph
    graph.add_edge("working", "failed", key="wear", after=100)
    again = folder.round_trip(graph, format)
    assert list(again.edges(keys=True, data=True)) == list(graph.edges(keys=True, data=True))


@every_format
def test_the_order_of_states_without_attributes_is_kept(folder, format):
    graph = nx.DiGraph()
    graph.add_nodes_from("cab")
    graph.add_edges_from(["ab", "bc", "cb"], rate=1)
    assert list(folder.round_trip(graph, format)) == ["c", "a", "b"]


@every_format
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda g: g.add_edge(object(), "failed", rate=1), "no file can hold the state"),
        (lambda g: g.add_node("failed", part=object()), "state 'failed': part: no file can hold"),
        (lambda g: g.nodes["failed"].update({3: "x"}), "name 3 is not text"),
        (lambda g: g.add_edge("failed", "working", rate=-1), "rate is -1"),
        (
            lambda g: g.add_edge("failed", "failed", after=abs(scipy.stats.Normal()) + 1),
            "has no text form",
        ),
    ],
)
def test_a_refused_model_leaves_the_old_file(folder, format, spoil, words):
    graph, file = unit(), folder.write(WHOLE_FORMATS[format], "old")
    spoil(graph)
    with pytest.raises(sj.ModelError, match=words):
        sj.save(graph, file, format=format)
    assert [each.read_text() for each in folder.path.iterdir()] == ["old"]


@every_format
def test_saving_leaves_the_graph_as_it_was(folder, format):
    graph = random_graph(random.Random(1))
    folder.round_trip(graph, format)
    assert content(graph) == content(random_graph(random.Random(1)))
