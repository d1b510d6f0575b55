import math

import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from small_models import alternating, close, model, proof_tested_channel


def near(expected):
    return pytest.approx(expected, rel=0, abs=1e-6)


@pytest.mark.parametrize(
    ("rate", "repair", "times"),
    [
        (1, 1, np.linspace(0, 10, 41)),
        (1, math.sqrt(2), [math.sqrt(2), 1, 2 * math.sqrt(2), 50]),
        (1e-4, 0.1, [0.05, 0.1, 1, 1e5]),
        (100, 1, [0.005, 1, 1.01, 20.2, 50.5]),
    ],
)
def test_exponential_lives_with_a_fixed_repair(rate, repair, times):
    def exact(time):
        repairs = np.arange(min(int(time / repair), 200) + 1)
        return stats.poisson.pmf(repairs, rate * np.maximum(time - repair * repairs, 0)).sum()

    result = sj.transient(alternating(sj.Exponential(rate=rate), repair), times)
    assert result.availability == near([*map(exact, times)])
    assert result.reliability == close(np.exp(-rate * np.array(times)), 1e-10)
    assert result.error <= 1e-6


@pytest.mark.parametrize(
    ("life", "repair", "times"),
    [
        (0.3, 0.4, np.geomspace(1e-8, 1e3, 12)),
        (2.5, 0.5, np.linspace(0.1, 40, 50)),
        # So regular that it still swings after a hundred cycles, which a coarse grid would miss.
        (5000, 500, [5000, 60_000, 555_000]),
    ],
)
def test_gamma_lives_and_repairs(life, repair, times):
    cycles, at = np.arange(3000)[:, None] * (life + repair), np.array(times)
    starts, failures = (
        stats.gamma.cdf(at, cycles[1:]).sum(axis=0),
        stats.gamma.cdf(at, cycles + life).sum(axis=0),
    )
    result = sj.transient(alternating(sj.Gamma(life, 1), sj.Gamma(repair, 1)), times)
    assert result.availability == near(1 + starts - failures)
    assert result.accumulated("failures") == pytest.approx(failures, rel=1e-6, abs=1e-6)
    assert result.reliability == near(stats.gamma.sf(at, life))


def test_jumps_are_sharp_and_belong_to_the_time_after():
    times = [0, 0.1 - 1e-9, 0.1, 0.3 - 1e-9, 0.3, 300, 300.1]
    result = sj.transient(alternating(0.1, 0.2), times)
    assert result.availability == near([1, 1, 0, 0, 1, 1, 0])
    assert result.accumulated("failures") == near([0, 0, 1, 1, 1, 1000, 1001])
    assert result.interval_availability[-2] == near(1 / 3)


def test_fixed_times_with_no_common_unit_between_exponential_ones():
    """Two delays in a row act as their sum."""
    edges = [(0, 1, 1), (1, 2, {"after": 1}), (2, 0, {"after": math.pi})]
    times = np.array([1, math.pi, 4.2, 7, 2 + 2 * math.pi])
    rounds = np.arange(3)[:, None]
    left = np.maximum(times - rounds * (1 + math.pi), 0)
    assert sj.transient(model(edges), times).probabilities[0] == near(
        stats.poisson.pmf(rounds, left).sum(axis=0)
    )


def test_the_sawtooth_of_a_proof_test():
    result = sj.transient(proof_tested_channel(), [4380, 8760, 8768, 10 * 8760])
    hidden = -math.expm1(-2e-7 * 8760)
    assert result.probabilities["hidden"][:2] == near([-math.expm1(-2e-7 * 4380), 0])
    assert result.probabilities["repair"][2] == near(hidden / math.e + 2.4e-6)
    assert result.interval_unavailability[-1] == near(8.79480226e-4)


def test_minimal_repairs_accumulate_the_hazard_in_each_period():
    edges = [
        (0, 0, {"after": sj.Weibull(0.5, 4), "repairs": 1}),
        (0, 0, {"after": 9, "restart": True}),
    ]
    result = sj.transient(model(edges, {0: {"clock": "age"}}), [1, 9, 13, 91])
    assert result.accumulated("repairs") == near([0.5, 1.5, 2.5, 15.5])


def test_the_renewal_function_of_a_uniform_law():
    graph = model([(0, 0, {"after": sj.Uniform(0, 1), "renewals": 1})])
    expected = [
        math.exp(0.5) - 1,
        math.e - 1,
        math.exp(1.5) - 0.5 * math.exp(0.5) - 1,
        1999 + 2 / 3,
    ]
    found = sj.transient(graph, [0.5, 1, 1.5, 1000]).accumulated("renewals")
    assert found == close(expected, 1e-7)


def test_observed_samples_keep_their_steps():
    graph = model([(0, 0, {"after": sj.Empirical([1, 2]), "renewals": 1})])
    assert sj.transient(graph, [0.9, 1, 2, 3.5]).accumulated("renewals") == near(
        [0, 0.5, 1.25, 1.875]
    )


@pytest.mark.parametrize("repair", [1, sj.Lognormal(mean=1, sd=1)])
def test_reliability_over_a_billion_repairs(repair):
    """A duplex fails at the rate 2 λ^2 times the mean repair time, to first order in λ."""
    edges = [(2, 1, 2e-9), (1, 0, 1e-9), (1, 2, {"after": repair}), (0, 2, {"after": repair})]
    result = sj.transient(model(edges, {2: {"up": True}, 1: {"up": True}}), [1e-320, 5, 5e17, 1e18])
    assert result.reliability == near([1, 1, math.exp(-1), math.exp(-2)])
