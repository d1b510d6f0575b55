"""``stationary_vector``, and the search for closed classes."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from benchmarks import chains
from benchmarks import hard_chains as hard
from small_models import close
from sojourn import ModelError, stationary_vector
from sojourn.solvers.stationary import closed_classes, reachable

FORMATS = ["csr", "csc", "coo", "lil", "dok", "bsr"]


@pytest.mark.parametrize(
    "matrix",
    [
        [[0, 1], [3, 0]],
        ((-1, 1), (3, -3)),
        np.array([[0.9, 0.1], [0.3, 0.7]]),
        np.array([[np.nan, 1], [3, np.inf]], dtype=np.float32),
        np.asfortranarray([[0, 1], [3, 0]], dtype=np.uint8),
        sparse.csr_matrix([[7, 1], [3, 0]]),
        sparse.dia_array([[0, 1], [3, 0]]),
        sparse.coo_array(([1, 1, 2], ([0, 1, 1], [1, 0, 0]))),
    ],
)
def test_any_form_of_matrix(matrix):
    assert stationary_vector(matrix) == close([0.75, 0.25], 1e-15)


def test_one_state():
    assert stationary_vector([[5]]).tolist() == [1]


@pytest.mark.parametrize("form", [*FORMATS, "array"])
def test_a_large_generator_is_left_as_it_was(form):
    rates, expected = hard.ring(500)
    generator = rates - sparse.diags_array(rates.sum(axis=1))
    matrix = generator.toarray() if form == "array" else generator.asformat(form)
    assert stationary_vector(matrix) == pytest.approx(expected, rel=1e-12, abs=0)
    assert (sparse.csr_array(matrix) != generator).nnz == 0


@pytest.mark.parametrize("size", [5, 500])
def test_unsorted_repeated_and_zero_entries_in_read_only_arrays(size):
    states = np.arange(size)
    targets = np.column_stack([states + 1, states + 2, states + 1]).ravel() % size
    values = np.outer(states + 1, [0.25, 0, 0.75]).ravel()
    matrix = sparse.csr_array((values, targets, np.arange(size + 1) * 3))
    for part in (matrix.data, matrix.indices, matrix.indptr):
        part.flags.writeable = False
    expected = 1 / (states + 1)
    assert stationary_vector(matrix) == close(expected / expected.sum(), 1e-12)


@pytest.mark.parametrize("size", [4, 600])
def test_transient_states_get_nothing(size):
    ring, expected = hard.ring(size)
    rates = sparse.block_diag([[[0, 1], [1, 0]], ring], format="lil")
    rates[1, 3] = 1e-300
    assert stationary_vector(rates) == pytest.approx([0, 0, *expected], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([], "empty"),
        ([1, 2], "not square"),
        ([[0, 1, 2], [1, 0, 2]], "not square"),
        ([[0, 1], [1]], "not a table of real numbers"),
        ([["0", "1"], ["1", "0"]], "not a table of real numbers"),
        ([[0, 1j], [1, 0]], "not a table of real numbers"),
        ({"a": 1}, "not a table of real numbers"),
        ([[0, -1], [1, 0]], "row 0, column 1: -1 is negative"),
        ([[0, 1], [np.nan, 0]], "row 1, column 0: nan is not finite"),
        (sparse.eye_array(900, k=2, format="csr") * np.inf, "row 0, column 2: inf is not finite"),
        (np.eye(2), r"2 closed classes \(row 0; row 1\)"),
        (sparse.block_diag([hard.ring(300)[0]] * 3), "3 closed classes"),
        (sparse.block_diag([[[0, 1], [1, 0]]] * 300), "300 closed classes"),
    ],
)
def test_bad_input(matrix, message):
    with pytest.raises(ModelError, match=message):
        stationary_vector(matrix)


@pytest.mark.parametrize("size", [1, 7, 40, 450])
@pytest.mark.parametrize("degree", [0.7, 1.5, 4])
def test_structure_agrees_with_networkx(size, degree):
    for seed in range(5):
        graph = nx.fast_gnp_random_graph(size, min(degree / size, 1), seed, directed=True)
        rates = nx.to_scipy_sparse_array(graph, dtype=float)
        expected = np.full(size, -1)
        for number, states in enumerate(sorted(nx.attracting_components(graph), key=min)):
            expected[list(states)] = number
        starts = {0, size // 2}
        reached = starts.union(*(nx.descendants(graph, state) for state in starts))
        for form in (rates, rates.toarray()):
            assert closed_classes(form).tolist() == expected.tolist()
            found = reachable(form, np.isin(np.arange(size), list(starts)))
            assert set(np.flatnonzero(found)) == reached


@pytest.mark.parametrize(("cut", "others"), [("row", -1), ("column", 0)])
def test_one_state_cut_off_from_a_million_transitions(cut, others):
    rates, kept = chains.plant(17), np.ones(2**17)
    kept[-1] = 0
    mask = sparse.diags_array(kept)
    classes = closed_classes(mask @ rates if cut == "row" else rates @ mask)
    assert set(classes[:-1]) == {others}
    assert classes[-1] == -1 - others
