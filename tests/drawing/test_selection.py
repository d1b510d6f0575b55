import itertools

import networkx as nx

import sojourn as sj
import sojourn_library as library
from drawn_pictures import Picture, chain, rated


def from_left(picture):
    return [s.lines[0] for s in sorted(picture.states.values(), key=lambda s: s.centre.real)]


def lattice(side):
    """Each step away from (0, 0) makes a state ten times less likely."""
    graph = nx.grid_2d_graph(side, side).to_directed()
    for tail, head, data in graph.edges(data=True):
        data["rate"] = 1 if head > tail else 10
    return graph


def test_a_long_chain_keeps_its_ends_and_says_what_is_left_out():
    picture = Picture(chain(5000))
    assert from_left(picture) == ["0", "1", "2", "3", "4", "⋯", "4997", "4998", "4999"]
    assert "8 of 5,000 states" in picture.notes
    assert "4,992 states and 9,982 transitions" in picture.notes
    assert picture.arrow(4996, 4997).lines == ["3Λ"]


def test_a_shortened_chain_shows_where_up_turns_to_down():
    graph = chain(100)
    nx.set_node_attributes(graph, {state: state < 40 for state in graph}, "up")
    assert from_left(Picture(graph, most=4)) == ["0", "⋯", "39", "40", "⋯", "99"]


def test_most_can_ask_for_a_whole_chain():
    picture = Picture(chain(30), most=30)
    assert (len(picture.states), picture.notes) == (30, "")


def test_around_a_state_of_a_chain():
    picture = Picture(chain(100), around="50", most=3)
    assert from_left(picture) == ["⋯", "49", "50", "51", "⋯"]


def test_a_chain_whose_states_all_lead_to_one_is_shortened_too():
    graph = rated([*itertools.pairwise(range(90)), *((state, "failed") for state in range(90))])
    assert {"0", "89", "failed", "⋯"} <= set(from_left(Picture(graph)))


def test_a_long_grid_loses_its_middle_columns():
    picture = Picture(library.periodic_control(checks=40))
    assert {"X0", "X1,1", "X2,2", "X3,40", "X4,41"} <= picture.states.keys()
    assert "18 of 166 states" in picture.notes
    assert picture.overlaps() == []


def test_any_other_graph_is_cut_to_its_most_probable_states():
    graph = lattice(8)
    graph.graph["initial"] = 7, 7
    solved, unsolved = Picture(graph, sj.solve(graph), most=3), Picture(graph, most=3)
    assert solved.states.keys() == unsolved.states.keys() == {"(0, 0)", "(0, 1)", "(1, 0)"}
    # The three hold 0.9 × 0.9 × (1 + 0.1 + 0.1).
    assert "the most probable. Left out: 61 states (probability 0.028)" in solved.notes


def test_around_a_state():
    picture = Picture(lattice(8), around=(3, 3), most=5)
    assert picture.states.keys() == {"(3, 3)", "(2, 3)", "(4, 3)", "(3, 2)", "(3, 4)"}
    assert "nearest to (3, 3)" in picture.notes


def test_a_dense_graph_is_cut_until_its_arrows_can_be_read():
    picture = Picture(rated(itertools.permutations(range(30), 2)), labels="none")
    assert (len(picture.states), len(picture.arrows)) == (8, 56)


def test_a_heap_of_parallel_edges_is_cut():
    assert "Left out: 992 transitions" in Picture(rated(["ab"] * 1000, nx.MultiDiGraph)).notes


def test_a_large_composed_system_is_drawn_without_making_its_graph():
    system = sj.compose({f"u{i}": chain(2) for i in range(14)})
    picture = Picture(system, view="states")
    assert "graph" not in vars(system)
    assert "16 of 16,384 states" in picture.notes
    assert ["u3: 1"] in [shape.lines for shape in picture.states.values()]
    assert ["Λ"] in [arrow.lines for arrow in picture.arrows]
