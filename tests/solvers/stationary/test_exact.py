"""Every method against exact rational arithmetic, on random stiff graphs."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy import sparse

from benchmarks.chains import shuffled
from benchmarks.references import worst_error
from sojourn.solvers.stationary import time_before_exit
from sojourn.solvers.stationary.chain import unpack
from sojourn.solvers.stationary.elimination import Elimination, eliminate_dense
from sojourn.solvers.stationary.estimate import Estimate, elimination_error
from sojourn.solvers.stationary.large import Methods, solve_large
from sojourn.solvers.stationary.small import solve_small

SEEDS = range(25)
DECADES = [2, 12, 60, 300]


def solve_exactly(rates, exits, start):
    """t (D − Q) = start, by Gaussian elimination on fractions."""
    size = len(rates)
    rows = [[-Fraction(rate) for rate in column] for column in rates.T.tolist()]
    for k, row in enumerate(rows):
        row[k] = sum(map(Fraction, rates[k].tolist())) + Fraction(exits[k])
        row.append(Fraction(start[k]))
    for k, pivot in enumerate(rows):
        for row in rows[k + 1 :]:
            if factor := row[k] / pivot[k]:
                row[k:] = [
                    a - factor * b if b else a for a, b in zip(row[k:], pivot[k:], strict=True)
                ]
    times = []
    for k in reversed(range(size)):
        known = sum(a * t for a, t in zip(rows[k][k + 1 : size], times, strict=True))
        times.insert(0, (rows[k][size] - known) / rows[k][k])
    return times


def exact_vector(rates):
    weights = [1, *solve_exactly(rates[1:, 1:], rates[1:, 0], rates[0, 1:])]
    total = sum(weights)
    return np.array([float(weight / total) for weight in weights])


@cache
def random_chain(seed, decades, shape="any"):
    """An irreducible chain whose rates span ``decades``, and its stationary vector."""
    random = np.random.default_rng([seed, decades])
    size = int(random.integers(2, 22 if decades < 100 else 13))
    order = random.permutation(size)
    if shape == "tree":
        links = np.zeros((size, size), dtype=bool)
        links[order[1:], order[random.integers(np.arange(1, size))]] = True
        links |= links.T
    else:
        links = random.random((size, size)) < random.choice([0.5, 1.5, 4]) / size
        links[order, np.roll(order, 1)] = True
        np.fill_diagonal(links, False)
    rates = links * 10.0 ** random.uniform(-decades, 0, (size, size)) * 10.0 ** (decades // 3)
    return rates, exact_vector(rates)


def dense_front(rates):
    weights = eliminate_dense(rates.toarray(), None)
    size = rates.shape[0]
    return weights and Estimate(weights.relative_to(None), "", elimination_error(size, size))


def fronts(rates, *, wide=False):
    out, values = unpack(rates)
    found = Elimination.prepare(out, 1e9).solve(values, None, wide=wide)
    return found and Estimate(found[0].relative_to(None), "", found[1])


#: Each method, and the widest span of rates at which it must answer at least half of the chains.
METHODS = {
    "small": (lambda rates: solve_small(rates.toarray(), None), 300),
    "dense": (dense_front, 60),
    "fronts": (fronts, 60),
    "wide fronts": (lambda rates: fronts(rates, wide=True), 300),
    "sweeps": (lambda rates: Methods(rates, None).sweep(), 2),
    "bicgstab": (lambda rates: Methods(rates, None).refine(), 2),
    "multilevel": (lambda rates: Methods(rates, None).aggregate(), 300),
    "automatic": (lambda rates: solve_large(rates, None), 300),
}


def assert_right(estimate, expected):
    assert estimate.vector.min() >= 0
    assert estimate.vector[expected <= 1e-290].max(initial=0) < 2e-290
    assert worst_error(estimate.vector, expected) <= estimate.error <= 1e-10


@pytest.mark.parametrize("decades", DECADES)
@pytest.mark.parametrize("name", METHODS)
def test_a_method_is_right_or_declines_in_any_order_of_states(name, decades):
    method, reach = METHODS[name]
    answered = 0
    for seed in SEEDS:
        rates, expected = random_chain(seed, decades)
        moved, order = shuffled(rates, seed)
        for chain, vector in ((sparse.csr_array(rates), expected), (moved, expected[order])):
            if (estimate := method(chain)) is not None:
                assert_right(estimate, vector)
                answered += 1
    assert answered >= len(SEEDS) or decades > reach


@pytest.mark.parametrize("decades", DECADES)
def test_detailed_balance_solves_every_tree(decades):
    for seed in SEEDS:
        rates, expected = random_chain(seed, decades, "tree")
        assert_right(Methods(sparse.csr_array(rates), None).balance(), expected)


@pytest.mark.parametrize("bias", [0, 1e-15, 1e-12, 1e-9, 1])
def test_detailed_balance_takes_only_reversible_chains(bias):
    random = np.random.default_rng(1)
    conductances = np.triu(10.0 ** random.uniform(-9, 0, (9, 9)), 1)
    rates = (conductances + conductances.T) * 10.0 ** random.uniform(-50, 50, (9, 1))
    rates[7, 8] *= 1 + bias
    estimate = Methods(sparse.csr_array(rates), None).balance()
    if bias < 1e-13:
        assert_right(estimate, exact_vector(rates))
    else:
        assert estimate is None


@pytest.mark.parametrize("name", ["small", "wide fronts", "multilevel", "automatic"])
@pytest.mark.parametrize("rate", [5e-324, 1e-310, 1.7e308])
def test_rates_at_the_ends_of_the_range_of_floats(name, rate):
    rates = np.array([[0, rate, rate], [rate, 0, 1.0], [rate, 3.0, 0]])
    assert_right(METHODS[name][0](sparse.csr_array(rates)), exact_vector(rates))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("exit_rate", [1.0, 1e-30, 1e-200])
def test_time_before_exit(form, exit_rate):
    for seed in SEEDS[:8]:
        rates, _ = random_chain(seed, 12)
        exits, start = np.zeros((2, len(rates)))
        exits[0], start[-1], start[0] = exit_rate, 0.25, 0.75
        expected = np.array([float(time) for time in solve_exactly(rates, exits, start)])
        found = time_before_exit(form(rates), exits, start)
        assert worst_error(found.vector, expected) <= found.error < 1e-13
