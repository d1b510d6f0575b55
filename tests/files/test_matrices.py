import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import sojourn as sj
from files.file_cases import CLEAN_EDGES, unit

GENERATOR = [[-0.0015, 0.0015], [0.5, -0.5]]


@pytest.mark.parametrize(
    "text",
    [
        ",up,down\nup,-0.0015,0.0015\ndown,0.5,-0.5\n",
        "from\\to;up;down\nup;−1,5E-03;1,5E-03\ndown;0,5;−0,5\n",
        "Rates per hour,,\n\n,State,Up,Down\n,Up,,0.0015\n,Down,1/2,\n".lower(),
        ",up,down\ndown,0.5,-\nUP,-,0.0015\n",
        "up,down\nup,0,0.0015\ndown,0.5,0\n",
        "up,down\n-0.0015,0.0015\n0.5,-0.5\n",
        ",up,down,Sum\nup,-0.0015,0.0015,0\ndown,0.5,-0.5,0\nTotal,0.4985,-0.4985,0\n",
    ],
    ids=repr,
)
def test_a_matrix_of_rates_in_a_file(folder, text):
    assert folder.edges("m.csv", text) == CLEAN_EDGES


def test_a_matrix_of_probabilities_with_numbered_states(folder):
    edges = folder.edges("m.xlsx", {"S": [[None, 0, 1], [0.0, "90%", 0.1], ["1", 1, 0]]})
    assert [(u, v, data["probability"]) for u, v, data in edges] == [
        (0, 0, 0.9),
        (0, 1, 0.1),
        (1, 0, 1),
    ]


def test_a_matrix_of_expressions(folder):
    text = ",a,b\na,-λ,λ\nb,2,-2\n[parameters]\nname,value\nλ,0.1\n"
    assert folder.edges("m.csv", text) == [("a", "b", {"rate": "λ"}), ("b", "a", {"rate": 2})]


@pytest.mark.parametrize("values", ["rates", "probabilities"])
def test_rows_that_sum_to_one_without_a_diagonal_need_the_option(folder, values):
    text = ",a,b\na,0,1\nb,1,0\n"
    assert "--values" in str(folder.refusal("m.csv", text))
    expected = {"rate" if values == "rates" else "probability": 1}
    assert folder.edges("m.csv", text, values=values)[0][2] == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",a,b\na,-1,2\nb,3,-3", "line 2, state 'a': its diagonal is -1, but its rates sum to 2"),
        (",a,b\na,-1,3\nb,1,-3", "transpose"),
        (",a,b\na,0.9,0.5\nb,0.1,0.5", "Transpose"),
        (",a,b\na,0.9,0.05\nb,0.5,0.5", "sum to 0.95"),
        (",a,b\na,0.3,0.3\nb,0.2,0.2", "--values"),
        (",a,b,c\na,0,1,0\nb,0.5,0,0.4\nc,1,0,0", "--values"),
        (",a,b\na,0,-2\nb,3,0", "rate is -2"),
        (",a,b\na,0,x\nb,3,0", "unknown parameter 'x'"),
        (",ok,worn\nok,0,2\nwron,3,0", "Did you mean 'worn'"),
        (",a,b,sum\na,0,2,2\nb,3,0,3\nsum,3,2,5", "a state or a sum"),
        (",a,b\na,0,0,5\nb,3,0", "more values than states"),
        (",a,b\na,0,2\nb,3,0\nb,4,0", "two rows"),
    ],
)
def test_a_doubtful_matrix_is_refused(folder, text, words):
    assert words in str(folder.refusal("m.csv", text))


@pytest.mark.parametrize("kind", [list, np.array, scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_from_matrix(kind):
    graph = sj.from_matrix(kind(GENERATOR), ["up", "down"], up=["up"])
    assert list(graph.edges(data=True)) == CLEAN_EDGES
    assert list(graph.nodes(data="up")) == [("up", True), ("down", False)]


def test_a_frame_is_read_by_its_names():
    frame = pd.DataFrame(GENERATOR, index=["up", "down"], columns=["up", "down"])
    assert list(sj.from_matrix(frame.iloc[::-1]).edges(data=True)) == CLEAN_EDGES


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([[[1, 2, 3], [4, 5, 6]]], "not square"),
        ([[[1, 2], [3]]], "real numbers"),
        ([[[0, 1j], [1, 0]]], "real numbers"),
        ([[[0, np.nan], [2, 0]]], "rate is nan"),
        ([GENERATOR, "aa"], "1 different states"),
    ],
)
def test_from_matrix_refuses(arguments, words):
    with pytest.raises(sj.ModelError, match=words):
        sj.from_matrix(*arguments)


def test_to_matrix_gives_the_generator_of_any_markov_form():
    graph = nx.MultiDiGraph(parameters={"a": 1})
    graph.add_edges_from([(0, 1), (0, 1), (0, 0)], rate="a")
    graph.add_edge(0, 2, after=sj.Exponential(mean=4))
    graph.add_node(1, sojourn=sj.Exponential(rate=8))
    graph.add_edges_from([(1, 0, {"probability": 0.25}), (1, 2, {"probability": 0.75})])
    graph.add_edges_from([(2, 0), (2, 1)], probability=0.5, after=sj.Exponential(rate=2))
    expected = [[-6.25, 6, 0.25], [2, -8, 6], [1, 1, -2]]
    assert sj.to_matrix(graph, {"a": 3}).tolist() == expected
    assert sj.to_matrix(graph, {"a": 3}, sparse=True).toarray().tolist() == expected


def test_to_matrix_of_steps_keeps_an_absorbing_state_in_place():
    graph = nx.DiGraph([(0, 0, {"probability": 0.25}), (0, 1, {"probability": 0.75})])
    assert sj.to_matrix(graph).tolist() == [[0.25, 0.75], [0, 1]]


def test_to_matrix_refuses_other_durations():
    graph = unit()
    graph.add_edge("failed", "failed", after=4)
    with pytest.raises(
        sj.ModelError, match="edge 'failed' -> 'failed': its time is not exponential"
    ):
        sj.to_matrix(graph)
