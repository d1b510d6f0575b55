"""Graphs that keep their transitions as arrays."""

import copy
import pickle

import networkx as nx
import numpy as np
import pandas
import pytest
from scipy import sparse

import sojourn as sj
from small_models import close

# Shares of 9/13, 3/13 and 1/13.
RATES = [[0, 0.5, 0], [1.5, 0, 0.5], [0, 1.5, 0]]
DRN = """@type: CTMC
@reward_models
cost
@nr_states
2
@model
state 0 [0] init up
action 0 [5]
1 : {}
state 1 [2]
action 0 [0]
0 : 3
"""


def lazy(**options):
    return sj.from_matrix(sparse.csr_array(RATES), lazy=True, **{"up": [0, 1], **options})


def is_lazy(graph):
    return type(graph) is not nx.DiGraph


def test_analyses_leave_a_lazy_graph_as_it_is():
    graph = lazy()
    graph.graph["initial"] = 1
    result = sj.solve(graph)
    assert (result.availability, result.flow(1, 2)) == close((12 / 13, 1.5 / 13), 1e-14)
    assert sj.mttf(graph) == close(8, 1e-14)
    assert sj.transient(graph, 1e3).availability[0] == close(12 / 13, 1e-12)
    assert sj.evaluate(graph, "unavailability") == close(1 / 13, 1e-14)
    assert is_lazy(graph)
    assert isinstance(graph, nx.DiGraph)
    assert len(graph) == 3


@pytest.mark.parametrize(
    "use",
    [
        lambda graph: graph,
        lambda graph: graph.copy(),
        lambda graph: nx.DiGraph(graph),
        lambda graph: nx.relabel_nodes(graph, {}),
        lambda graph: pickle.loads(pickle.dumps(graph)),
        copy.deepcopy,
        copy.copy,
    ],
)
def test_a_lazy_graph_is_the_graph(use):
    found = use(lazy())
    assert list(found.nodes(data="up")) == [(0, True), (1, True), (2, False)]
    assert list(found.edges(data="rate")) == [(0, 1, 0.5), (1, 0, 1.5), (1, 2, 0.5), (2, 1, 1.5)]
    assert not is_lazy(found)


def test_a_change_to_a_lazy_graph_counts():
    graph = lazy()
    sj.solve(graph)
    graph[2][1]["rate"] = 0.5
    assert sj.solve(graph).unavailability == close(1 / 5, 1e-14)


def test_a_graph_is_not_lazy_unless_asked_and_never_shares_the_matrix():
    matrix = sparse.csr_array(RATES)
    assert not is_lazy(sj.from_matrix(matrix))
    graph = sj.from_matrix(matrix, up=[0, 1], lazy=True)
    matrix.data[:] = 1
    assert sj.solve(graph).availability == close(12 / 13, 1e-14)


@pytest.mark.parametrize("states", [None, ["a", "b", "c"]])
@pytest.mark.parametrize("marks", [[True, False, True], np.array([True, False, True])])
def test_up_may_be_a_mark_for_each_row(marks, states):
    assert sj.solve(lazy(up=marks, states=states)).availability == close(10 / 13, 1e-14)
    with pytest.raises(sj.ModelError, match="3 states, but 2 marks"):
        lazy(up=marks[:2], states=states)


def test_a_lazy_chain_in_discrete_time():
    graph = sj.from_matrix([[0.5, 0.5], [0.25, 0.75]], lazy=True)
    assert sj.solve(graph).probabilities.array == close([1 / 3, 2 / 3], 1e-14)
    assert is_lazy(graph)


def test_a_lazy_drn_has_its_rewards_and_the_lines_of_its_faults(tmp_path):
    (file := tmp_path / "unit.drn").write_text(DRN.format(1))
    graph = sj.load(file, lazy=True)
    assert sj.solve(graph).mean("cost") == close(0.75 * 5 + 0.25 * 2, 1e-14)
    assert is_lazy(graph)
    file.write_text(DRN.format(-1))
    with pytest.raises(sj.ModelError, match="line 9, edge 0 -> 1: rate is -1"):
        sj.load(file, lazy=True)


@pytest.mark.parametrize("marks", [[1, 0, 1], np.array([True, False, True], object)])
def test_marks_in_any_form_are_never_taken_for_states(marks, tmp_path):
    sj.save(lazy(), file := tmp_path / "chain.drn")
    for graph in (lazy(up=iter(marks)), sj.load(file, up=marks)):
        assert sj.solve(graph).availability == close(10 / 13, 1e-14)
    sj.save(lazy(states=["a", "b", "c"], up="a"), file := tmp_path / "named.yaml")
    with pytest.raises(sj.ModelError, match="by name"):
        sj.load(file, up=marks)


def test_marks_follow_the_rows_of_a_frame_and_the_labels_of_a_series():
    frame = pandas.DataFrame(RATES, [*"abc"], [*"abc"])[[*"cba"]]
    for marks in ([True, True, False], pandas.Series([False, True, True], [*"cab"])):
        graph = sj.from_matrix(frame, values="rates", up=marks)
        assert sj.solve(graph).availability == close(12 / 13, 1e-14)
