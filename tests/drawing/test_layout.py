import itertools
import random

import networkx as nx
import numpy as np
import pytest

import sojourn as sj
import sojourn_library as library
from drawn_pictures import Picture, chain, rated

PLANT = [
    ("running", "degraded"),
    ("degraded", "running"),
    ("degraded", "tripped"),
    ("running", "tripped"),
    ("tripped", "diagnosis"),
    ("diagnosis", "waiting for parts from the depot"),
    ("diagnosis", "minor repair"),
    ("waiting for parts from the depot", "major repair"),
    ("major repair", "testing"),
    ("minor repair", "testing"),
    ("testing", "running"),
    ("running", "standby"),
    ("standby", "hidden fault"),
    ("hidden fault", "diagnosis"),
]


def shuffled(graph):
    """The same graph with no hint in the order of its states."""
    states = list(graph)
    random.Random(1).shuffle(states)
    result = nx.DiGraph(**graph.graph)
    result.add_nodes_from((state, graph.nodes[state]) for state in states)
    result.add_edges_from(graph.edges(data=True))
    return result


def test_a_birth_death_chain_is_a_row_with_failures_above_and_repairs_below():
    picture = Picture(shuffled(chain(6)))
    places = np.array([picture.at(state) for state in range(6)])
    assert np.ptp(places.imag) == 0
    assert (np.diff(places.real) > 0).all()
    for state in range(5):
        assert picture.arrow(state, state + 1).points.imag.max() < places[0].imag
        assert picture.arrow(state + 1, state).points.imag.min() > places[0].imag
    assert picture.overlaps() == []


def test_a_ring_is_a_circle():
    picture = Picture(shuffled(rated(nx.cycle_graph(7, nx.DiGraph).edges)))
    places = np.array([picture.at(state) for state in range(7)])
    assert np.ptp(abs(places - places.mean())) < 0.5
    assert picture.crossings() == 0


def test_a_lattice_is_found_whatever_its_states_are_called():
    lattice = nx.grid_2d_graph(4, 5).to_directed()
    names = {(row, column): "abcd"[row] + "vwxyz"[column] for row, column in lattice}
    picture = Picture(shuffled(rated(nx.relabel_nodes(lattice, names).edges)))
    places = np.array([[picture.at(names[row, column]) for column in range(5)] for row in range(4)])
    assert np.ptp(places.imag, axis=1).max() == np.ptp(places.real, axis=0).max() == 0
    assert (picture.crossings(), picture.overlaps()) == (0, [])


def test_periodic_control_is_a_grid_whose_returns_share_their_lines():
    picture = Picture(library.periodic_control(checks=3))
    places = np.array([[picture.at(f"X{kind},{j}") for j in (1, 2, 3, 4)] for kind in (1, 2, 3, 4)])
    assert np.ptp(places.imag, axis=1).max() == np.ptp(places.real, axis=0).max() == 0
    returns = [arrow for arrow in picture.arrows if arrow.head == "X0"]
    assert len(returns) == 12
    assert sum(arrow.element.find("{*}polygon") is not None for arrow in returns) == 2
    assert picture.overlaps() == []


@pytest.mark.parametrize(
    "edges",
    [
        PLANT,
        [*itertools.pairwise(range(7)), *((state, "failed") for state in range(7))],
        [*itertools.pairwise(range(5)), *itertools.pairwise(range(4, -1, -1)), (0, 4), (0, 2)],
        list(nx.star_graph(9).to_directed().edges),
        [*nx.star_graph(10).edges, (1, "a"), (10, "a"), (5, "b"), (10, "b")],
        list(nx.balanced_tree(2, 3).edges),
        list(nx.cycle_graph(14, nx.DiGraph).edges),
    ],
    ids=["plant", "fan", "common cause", "star", "orbits", "tree", "long ring"],
)
def test_a_planar_model_is_drawn_with_no_crossing_and_no_overlap(edges):
    picture = Picture(rated(edges))
    assert len(picture.arrows) == len(edges)
    assert (picture.crossings(), picture.overlaps()) == (0, [])


@pytest.mark.parametrize("size", [10, 24])
def test_nothing_overlaps_in_a_graph_with_no_structure(size):
    graph = rated(nx.gnm_random_graph(size, 3 * size // 2, seed=size, directed=True).edges)
    nx.set_edge_attributes(graph, 0.0125, "rate")
    assert Picture(graph).overlaps() == []


def test_parallel_arrows_and_loops_stay_apart():
    picture = Picture(rated([*["ab"] * 3, *["ba"] * 2, "aa", "aa", "bb"], nx.MultiDiGraph))
    middles = [arrow.points[30] for arrow in picture.arrows]
    assert min(abs(a - b) for a, b in itertools.combinations(middles, 2)) > 14
    assert (len(middles), picture.crossings(), picture.overlaps()) == (8, 0, [])


def test_frames_hold_their_states_and_no_others():
    graph = rated(PLANT)
    members = {"workshop": {"minor repair", "major repair"}, "clock: age": {"running", "degraded"}}
    nx.set_node_attributes(graph, dict.fromkeys(members["workshop"], "workshop"), "group")
    nx.set_node_attributes(graph, dict.fromkeys(members["clock: age"], "age"), "clock")
    picture = Picture(graph)
    held = {f.lines[0]: {s for s in graph if f.holds(picture.at(s))} for f in picture.frames}
    assert held == members


def test_a_group_that_others_interrupt_gets_a_frame_for_each_part():
    graph = chain(5)
    nx.set_node_attributes(graph, dict.fromkeys([0, 1, 3], "a"), "group")
    picture = Picture(graph)
    assert sorted([s for s in graph if f.holds(picture.at(s))] for f in picture.frames) == [
        [0, 1],
        [3],
    ]


@pytest.mark.parametrize("scale", [1, 0.01, 1e6])
def test_pinned_positions_are_kept_at_any_scale(scale):
    graph = chain(3)
    nx.set_node_attributes(graph, {0: (scale, scale), 1: (0, scale), 2: "0,0"}, "pos")
    first, second, third = map(Picture(graph).at, graph)
    assert (first - second).imag == (second - third).real == 0
    assert 60 < (first - second).real < 300
    assert 60 < (second - third).imag < 300


def test_ranks_pin_columns_and_the_rest_is_placed_around_the_pins():
    graph = chain(5)
    nx.set_node_attributes(graph, {0: 1, 4: 1, 2: 0}, "rank")
    graph.nodes[3]["pos"] = 2, 0.5
    picture = Picture(graph)
    assert picture.at(2).real < picture.at(0).real == picture.at(4).real < picture.at(3).real
    assert picture.overlaps() == []


@pytest.mark.parametrize(("name", "value"), [("pos", 3), ("pos", (1, np.nan)), ("rank", "same")])
def test_a_bad_pin_names_its_state(name, value):
    graph = chain(3)
    graph.nodes[1][name] = value
    with pytest.raises(sj.ModelError, match=f"state 1: {name} is"):
        sj.diagram(graph)


def test_the_layout_can_be_chosen():
    row = Picture(rated(PLANT), layout="row", width=None)
    assert len({shape.centre.imag for shape in row.states.values()}) == 1
    assert len({shape.centre for shape in Picture(chain(5), layout="ring").states.values()}) == 5


@pytest.mark.parametrize("layout", ["auto", "row", "ring", "grid", "dot"])
def test_a_lone_state_is_drawn(layout):
    assert list(Picture(rated(["aa"]), layout=layout).states) == ["a"]


def test_a_long_name_blows_nothing_up():
    picture = Picture(rated([("a", "word " * 500), ("a", "x" * 5000)]))
    assert all(abs(shape.high - shape.low) < 260 for shape in picture.states.values())
    assert picture.overlaps() == []
