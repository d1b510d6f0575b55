import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import sojourn as sj
from sojourn_library import (
    ageing_durability,
    ageing_efficiency,
    integrated_efficiency,
    mean_efficiency,
)


def near(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


@mp.workdps(60)
def rate_below(limit, rate, sd):
    rate = mp.mpf(rate)
    return float((mp.ncdf(limit, rate, sd) - mp.ncdf(0, rate, sd)) / mp.ncdf(rate / sd))


@mp.workdps(120)
def survivors(time, devices, rate, sd):
    """P(N_D = k) for each k: the binomial, expanded into Laplace transforms of the rate's law."""
    rate, sd = mp.mpf(rate), mp.mpf(sd)
    transform = [
        mp.exp((s * sd) ** 2 / 2 - s * rate) * mp.ncdf(rate / sd - s * sd) / mp.ncdf(rate / sd)
        for s in (mp.mpf(time) * k for k in range(devices + 1))
    ]
    chances = []
    for k in range(devices + 1):
        terms = ((-1) ** j * math.comb(devices - k, j) * x for j, x in enumerate(transform[k:]))
        chances.append(float(math.comb(devices, k) * sum(terms)))
    return np.array(chances)


def system(rng, most=40):
    required, devices = np.sort(rng.choice(np.arange(1, most), 2, replace=False)).tolist()
    rate = 10 ** rng.uniform(-6, -2)
    return devices, required, rate, rate * rng.uniform(0.05, 1.5)


def test_the_papers_efficiency_and_durability(rng):
    devices, required, rate, sd = arguments = system(rng)
    wear, times = math.log(devices / required), np.array([2, 0.1, 30]) / rate
    expected = [rate_below(wear / time, rate, sd) for time in times]
    assert ageing_efficiency(times, *arguments) == near(expected)
    confidence = rng.uniform()
    quantile = stats.truncnorm(-rate / sd, np.inf, rate, sd).ppf(confidence)
    assert ageing_durability(confidence, *arguments) == near(wear / quantile)


def test_the_exact_efficiency_and_durability(rng):
    devices, required, rate, sd = arguments = system(rng, most=12)
    confidence = rng.uniform(0.4, 1)
    time = ageing_durability(confidence, *arguments, exact=True)
    assert survivors(time, devices, rate, sd)[required:].sum() == near(confidence)
    expected = survivors(time / 2, devices, rate, sd)[required:].sum()
    assert ageing_efficiency([0, time / 2], *arguments, exact=True) == near([1, expected])


def test_tiny_chances_keep_their_digits():
    wear = math.log(100 / 60)
    for time in (1e5, 1e12):
        assert ageing_efficiency(time, 100, 60, 1e-5, 5e-7) == near(
            rate_below(wear / time, 1e-5, 5e-7)
        )
    chances = survivors(4, 30, 1, 0.05)
    assert ageing_efficiency(4, 30, 25, 1, 0.05, exact=True) == near(chances[25:].sum())
    time = ageing_durability(1 - 2**-50, 30, 25, 1, 0.05, exact=True)
    assert survivors(time, 30, 1, 0.05)[:25].sum() == near(2**-50)


def test_with_no_spread():
    life = math.log(100 / 60) / 1e-5
    assert ageing_durability(0.9, 100, 60, 1e-5, 0) == near(life)
    assert ageing_efficiency([0.999 * life, 1.001 * life], 100, 60, 1e-5, 0).tolist() == [1, 0]
    assert ageing_efficiency(life, 100, 60, 1e-5, 0, exact=True) == near(
        stats.binom.sf(59, 100, 0.6)
    )
    assert mean_efficiency(3 * life, 100, 60, 1e-5, 0) == near(1 / 3, 1e-8)


def test_with_no_element_to_spare_or_no_failures():
    assert ageing_efficiency([0, 1], 5, 5).tolist() == [1, 0]
    assert ageing_durability(0.9, 5, 5) == 0
    assert ageing_durability(0.9, 5, 5, 0.1, 0, exact=True) == near(-math.log(0.9) / 0.5)
    assert ageing_durability(0.9, 5, 3, 0, 0, exact=True) == math.inf


def test_the_exact_form_refuses_more_elements_than_a_graph_holds():
    assert ageing_efficiency(45_000, 10**9, 6 * 10**8) == near(ageing_efficiency(45_000, 10, 6))
    with pytest.raises(sj.ModelError, match="With exact=True it must be at most 2,000,000"):
        ageing_efficiency(45_000, 10**9, 6 * 10**8, exact=True)


def test_a_large_reserve():
    rate = stats.truncnorm(-5, np.inf, 1, 0.2)
    expected = quad(
        lambda x: stats.binom.sf(599, 1000, math.exp(-0.45 * x)) * rate.pdf(x), 0, 2, points=[1.1]
    )[0]
    assert ageing_efficiency(0.45, 1000, 600, 1, 0.2, exact=True) == near(expected, 1e-8)


@pytest.mark.parametrize(
    "required",
    [
        lambda time: stats.norm(50 + time / 3000, 5),
        lambda time: stats.Normal(mu=50 + time / 3000, sigma=5),
        lambda time: sj.Normal(50 + time / 3000, 5),
        "normal(mean=50 + time/3000, sd=5)",
        stats.norm(65, 5),
    ],
)
def test_a_continuous_demand_in_every_form(required):
    demand = stats.norm(65, 5)
    expected = quad(
        lambda n: demand.pdf(n) * rate_below(math.log(100 / n) / 45_000, 1e-5, 2e-6), 20, 100
    )[0]
    assert ageing_efficiency(45_000, 100, required, 1e-5, 2e-6) == near(expected)


def test_a_whole_number_demand():
    def required(time):
        return stats.poisson(10 + 4 * time)

    levels = np.arange(31)
    enough = [1, *(rate_below(math.log(30 / n) / 0.5, 1, 0.4) for n in levels[1:])]
    assert ageing_efficiency(0.5, 30, required, 1, 0.4) == near(required(0.5).pmf(levels) @ enough)
    expected = survivors(0.5, 30, 1, 0.4) @ required(0.5).cdf(levels)
    assert ageing_efficiency(0.5, 30, required, 1, 0.4, exact=True) == near(expected)


@pytest.mark.parametrize("exact", [False, True])
def test_elements_that_never_fail_are_outgrown_by_demand(exact):
    arguments = 100, "normal(mean=50 + time/1000, sd=5)", 0, 0, exact
    assert ageing_efficiency(45_000, *arguments) == near(stats.norm.cdf(1))
    assert ageing_durability(stats.norm.cdf(2), *arguments) == near(40_000)


def test_durability_is_the_first_fall_or_zero_or_infinite():
    def seasonal(time):
        return 120 if 700 <= time <= 800 or time > 9000 else 50

    assert ageing_durability(0.9, 100, seasonal, 0, 0) == near(700)
    assert ageing_durability(0.9, 100, stats.norm(100, 5)) == 0
    assert ageing_durability(0.9, 100, lambda time: 50, 0, 0) == math.inf


def test_mean_efficiency():
    wear = math.log(100 / 60)
    expected = quad(lambda t: rate_below(wear / t, 1e-5, 2e-6), 0, 60_000, epsrel=1e-11)[0]
    assert mean_efficiency(60_000, 100, 60, 1e-5, 2e-6) == near(expected / 60_000)
    assert mean_efficiency(3, 1, 1, 1, 0, exact=True) == near((1 - math.exp(-3)) / 3)
    assert mean_efficiency(80, 100, "60 + time", 0, 0) == near(0.5, 1e-8)


def test_integrated_efficiency():
    assert integrated_efficiency(0.5, 0.8, 0.9) == near(0.36)
    assert integrated_efficiency([1, 0.5], [0.8, 0.4], 0.5) == near([0.4, 0.1])
    with pytest.raises(sj.ModelError, match=r"control holds 1.2. It must be from 0 to 1"):
        integrated_efficiency(control=1.2)
    with pytest.raises(sj.ModelError, match="differ in length"):
        integrated_efficiency([1, 1], [1, 1, 1])


@pytest.mark.parametrize(
    ("required", "message"),
    [
        (101, "required is 101. It must be at most devices, which is 100"),
        (0, "required is 0. It must be a number above 0"),
        (True, "required is True"),
        ("normal(mean=50 + t, sd=5)", "unknown parameter 't'"),
        (stats.norm(50, -1), "valid arguments"),
        (lambda time: None, "required is None at time 45000"),
    ],
)
def test_a_bad_demand_is_refused(required, message):
    with pytest.raises(sj.ModelError, match=message):
        ageing_efficiency(45_000, 100, required)
