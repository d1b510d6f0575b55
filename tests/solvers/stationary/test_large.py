"""Large chains against closed forms, and the method that their structure calls for."""

from functools import cache

import numpy as np
import pytest
from scipy import sparse

from benchmarks import chains, references
from benchmarks import hard_chains as hard
from benchmarks.references import worst_error
from small_models import close
from sojourn import SolverError, threads
from sojourn.solvers.stationary import large, stationary, time_before_exit
from sojourn.solvers.stationary.bound import Bound
from sojourn.solvers.stationary.chain import unpack
from sojourn.solvers.stationary.large import Methods
from sojourn.solvers.stationary.splitting import net_inflow


def assert_right(estimate, expected):
    assert estimate.vector.min() >= 0
    assert estimate.vector[expected <= 1e-290].max(initial=0) < 2e-290
    # The references are rounded too.
    assert worst_error(estimate.vector, expected) <= estimate.error + 2e-14
    assert estimate.error <= 1e-10


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("shop", "detailed balance"),
        ("depot", "sparse GTH elimination"),
        ("plant", "Gauss-Seidel"),
        ("seasons", "Gauss-Seidel with aggregation over 4 blocks"),
        ("dense", "blocked GTH elimination"),
    ],
)
def test_the_five_chains_at_full_size_and_shuffled(name, method):
    rates = chains.CHAINS[name]()
    expected = references.reference(name, rates)
    moved, order = chains.shuffled(rates)
    for chain, vector in ((rates, expected), (moved, expected[order])):
        estimate = stationary(chain)
        assert_right(estimate, vector)
        assert estimate.method == method


@pytest.mark.parametrize("switch", [1, 1e-2, 1e-3, 1e-5, 1e-14, 1e-250])
def test_seasons_at_any_pace(switch):
    rates = chains.seasons(10, 4, switch)
    assert_right(stationary(rates), references.seasons(rates))


def plant(components):
    rates = chains.plant(components)
    return rates, references.power_iteration(rates)


HARD = {
    "flat cube": lambda: hard.grid((14, 14, 14), lambda x, y, z: x + y),
    "steep cube": lambda: hard.grid((14, 14, 14), lambda x, y, z: -300 * (x + y + z * z)),
    "valley": lambda: hard.grid((30, 10, 10), hard.two_wells(60)),
    "valley below the floats": lambda: hard.grid((100, 30), hard.two_wells(5000)),
    "many peaks": lambda: hard.grid(
        (50, 50), lambda x, y: 90 * (np.cos(7 * x) + np.cos(9 * y + x))
    ),
    "bistable hypercube": lambda: hard.bistable_cube(11, 80),
    "valley beside a plant": lambda: hard.side_by_side(
        hard.grid((60,), hard.two_wells(400)), plant(6)
    ),
    "nested blocks": lambda: hard.nested_blocks((20, 5, 6, 5), (1, 1e-4, 1e-11, 1e-25)),
    "blocks with one fast link": lambda: hard.nested_blocks((300, 10), (1, 1), links=1),
    "stiff network": lambda: hard.stiff_network(2500, 30),
    "ring": lambda: hard.ring(3000),
    "hubs": lambda: hard.hubs(3000, 3),
    "five queues": lambda: hard.tandem(5, 14),
}


@cache
def hard_chain(name):
    rates, expected = HARD[name]()
    moved, order = chains.shuffled(rates)
    return moved, expected[order]


@pytest.mark.parametrize("name", HARD)
def test_elimination_solves_a_hard_chain(name):
    rates, expected = hard_chain(name)
    assert_right(Methods(rates, None).eliminate(1e12), expected)


@pytest.mark.parametrize("name", HARD)
def test_multilevel_aggregation_solves_a_hard_chain(name):
    rates, expected = hard_chain(name)
    assert_right(Methods(rates, None).aggregate(), expected)


def trap(depth):
    """Two plants joined by a path up and down a hill, no step of which is slow."""
    half, within = plant(8)
    steps = np.arange(2 * depth)
    path = chains.line(np.where(steps < depth, 0.1, 0.5), np.where(steps < depth, 0.5, 0.1))
    rates = sparse.block_diag([half, path, half], format="lil")
    first, last, other = 256, 256 + 2 * depth, 257 + 2 * depth
    rates[0, first], rates[first, 0], rates[last, other], rates[other, last] = 0.1, 0.5, 0.5, 0.3
    hill = within[0] * 0.2 ** (1 + depth - np.abs(np.arange(-depth, depth + 1)))
    weights = np.concatenate([within, hill, within / 3])
    return sparse.csr_array(rates), weights / weights.sum()


@pytest.mark.parametrize("depth", [8, 25, 60])
def test_sweeps_are_not_fooled_by_weights_that_stand_still(depth):
    rates, expected = trap(depth)
    assert Methods(rates, None).sweep() is None
    assert_right(stationary(rates), expected)


def test_sweeps_are_not_fooled_by_more_blocks_than_they_aggregate():
    rates, _ = hard.nested_blocks((40, 100), (1, 1e-25))
    assert Methods(rates, None).sweep() is None


def test_a_chain_too_wide_to_eliminate_is_aggregated():
    rates, expected = hard.bistable_cube(14, 160)
    estimate = stationary(rates)
    assert_right(estimate, expected)
    assert estimate.method == "multilevel aggregation"


def refined(rates):
    methods = Methods(rates, None)
    methods.sweep()
    return methods.refine()


@pytest.mark.parametrize("name", HARD)
def test_bicgstab_is_right_within_its_bound_or_declines(name):
    rates, expected = hard_chain(name)
    if (estimate := refined(rates)) is None:
        assert name not in ("flat cube", "hubs", "five queues")
    else:
        assert_right(estimate, expected)


@pytest.mark.parametrize("depth", [2, 6, 10, 12, 14, 16, 18, 25, 60])
def test_bicgstab_bounds_its_error_however_slowly_a_chain_mixes(depth):
    for rates, expected in (trap(depth), hard.grid((24, 10, 10), hard.two_wells(3 * depth))):
        if (estimate := refined(rates)) is None:
            assert depth > 6
        else:
            assert_right(estimate, expected)


def test_a_bound_is_no_less_than_the_error_of_weights_that_nearly_balance():
    rates, expected = trap(6)
    out, values = unpack(rates)
    balance = (np.diag(rates.sum(axis=1)) - rates.toarray()).T
    witness = np.append(0, np.linalg.solve(balance[1:, 1:], (expected * rates.sum(axis=1))[1:]))
    bound = Bound(out, values, 0, witness, expected)
    wrong = expected * np.where(np.arange(len(expected)) > 262, 1 + 1e-6, 1)
    assert 1e-6 <= bound.error(wrong, np.abs(net_inflow(out, values, wrong))) < np.inf
    assert Bound(out, values, 0, -witness, expected).error(wrong, wrong) == np.inf


def test_a_wide_slow_chain_gets_bicgstab_and_one_answer_on_any_number_of_threads(monkeypatch):
    rates, expected = hard.tandem(6, 18)
    estimate = stationary(rates)
    assert_right(estimate, expected)
    assert estimate.method == "BiCGSTAB"
    for count in (1, 8):
        monkeypatch.setattr(threads, "cores", lambda count=count: count)
        assert np.array_equal(stationary(rates).vector, estimate.vector)


def test_elimination_takes_over_when_iteration_fails(monkeypatch):
    monkeypatch.setattr(large, "converge", lambda iteration: None)
    monkeypatch.setattr(Methods, "refine", lambda self: None)
    monkeypatch.setattr(large, "_LIKE_MULTILEVEL", 0)
    monkeypatch.setattr(large, "_LEAST_BUDGET", 1)
    rates, expected = hard_chain("stiff network")
    assert_right(stationary(rates), expected)
    monkeypatch.setattr(large, "_LAST_RESORT_BUDGET", 1e3)
    with pytest.raises(SolverError, match="2,500 states is too large to eliminate"):
        stationary(rates)


def test_a_reversible_grid_needs_no_elimination():
    rates, expected = hard.grid((40, 40, 40), hard.two_wells(2000), swirl=0)
    estimate = stationary(rates)
    assert_right(estimate, expected)
    assert estimate.method == "detailed balance"


@pytest.mark.parametrize("make", [lambda: hard.ring(200_000), lambda: hard.hubs(100_000, 20)])
def test_long_chains(make):
    rates, expected = make()
    assert_right(stationary(rates), expected)


def test_roundings_do_not_add_up_along_a_uniform_line():
    size, up, down = 200_000, 1.1, 1.1 - 2**-50
    rates = chains.line(np.full(size - 1, up), np.full(size - 1, down))
    expected = references.line(rates)
    assert worst_error(stationary(rates).vector, expected) < 2e-15
    assert worst_error(Methods(rates, None).eliminate(1e12).vector, expected) < 5e-13


def test_a_dense_chain_with_a_valley_below_the_floats():
    heights = -3000 * np.sin(np.linspace(0, np.pi, 420)).round(3) ** 2
    states = np.arange(420)
    loops = [
        np.column_stack([states[:-k], states[1:][: -k + 1 or None], states[k:]])
        for k in range(2, 40)
    ]
    rates, expected = hard.from_loops(heights.round(), *((each, 1.0) for each in loops))
    assert_right(stationary(rates.toarray()), expected)


@pytest.mark.parametrize(("size", "down"), [(100, 100.0), (600, 2.0), (50_000, 1.009)])
def test_time_to_climb_a_line(size, down):
    """A step up from k takes 1 + d + ... + d^k on average, and the top step is the exit."""
    exits, start = np.zeros((2, size))
    exits[-1] = start[0] = 1
    powers = references.running_products(np.full(size - 1, down), 1.0)
    expected = float(sum(power * (size - k) for k, power in enumerate(powers)))
    found = time_before_exit(chains.line(np.ones(size - 1), np.full(size - 1, down)), exits, start)
    assert expected > 1e180
    assert found.vector.sum() == close(expected, found.error)
    assert found.error <= 1e-10


@pytest.mark.parametrize("exit_rate", [1e-30, 1e-200])
@pytest.mark.parametrize("make", [lambda: plant(14), lambda: hard.tandem(3, 80)])
def test_time_before_a_rare_exit_is_spent_as_in_the_long_run(make, exit_rate):
    rates, shares = make()
    exits, start = np.zeros((2, len(shares)))
    exits[-1], start[5] = exit_rate, 1
    found = time_before_exit(rates, exits, start)
    assert worst_error(found.vector, shares / (shares[-1] * exit_rate)) <= 1e-10


def test_a_time_beyond_the_floats_is_infinite():
    exits, start = np.zeros((2, 500))
    exits[-1] = start[0] = 1
    found = time_before_exit(chains.line(np.ones(499), np.full(499, 10.0)), exits, start)
    assert found.vector[0] == np.inf
    assert found.vector[-3:] == close([111, 11, 1], 1e-12)
