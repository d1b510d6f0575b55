import math

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from small_models import close, race
from sojourn.solvers import races


def outcome(*timers):
    """The mean stay, and each timer's chance to win."""
    result = sj.solve(race(*timers))
    wins = [result.frequency[k] / result.frequency[0] for k in range(1, len(timers) + 1)]
    return [result.mean_sojourn[0], *wins]


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
@pytest.mark.parametrize(
    ("shape", "ratio"), [(0.3, 1e40), (0.7, 3), (2.5, 1e6), (50, 1.1), (50, 1e4)]
)
def test_two_weibulls_of_one_shape_race_as_one(shape, ratio, scale):
    odds = ratio**-shape
    mean = scale * (1 + odds) ** (-1 / shape) * math.gamma(1 + 1 / shape)
    timers = ({"after": sj.Weibull(shape, scale * factor)} for factor in (1, ratio))
    assert outcome(*timers) == close([mean, 1 / (1 + odds), odds / (1 + odds)], 1e-11)


def normal_transform(s):
    return mp.exp(-2 * s + s * s / 2) * mp.ncdf(2 - s) / mp.ncdf(2)


TRANSFORMS = {
    "uniform": (sj.Uniform(1, 3), lambda s: (mp.exp(-s) - mp.exp(-3 * s)) / (2 * s)),
    "normal": (sj.Normal(2, 1), normal_transform),
    "gamma": (sj.Gamma(0.3, 2), lambda s: (1 + 2 * s) ** -0.3),
    "shifted gamma": (stats.gamma(0.5, loc=1), lambda s: mp.exp(-s) / mp.sqrt(1 + s)),
    "samples": (sj.Empirical([1, 1, 4]), lambda s: (2 * mp.exp(-s) + mp.exp(-4 * s)) / 3),
    "phases": (sj.PhaseType([1, 0], [[-2, 1], [0, -5]]), lambda s: (1 + 5 / (5 + s)) / (2 + s)),
    "beta": (stats.beta(0.5, 0.5), lambda s: mp.hyp1f1(0.5, 1, -s)),
    "triangle": (stats.triang(0.5, scale=2), lambda s: (mp.expm1(-s) / s) ** 2),
    "levy": (stats.levy(), lambda s: mp.exp(-mp.sqrt(2 * s))),
    "inverse gauss": (stats.invgauss(1), lambda s: mp.exp(1 - mp.sqrt(1 + 2 * s))),
    "poisson": (stats.poisson(3), lambda s: mp.exp(3 * mp.expm1(-s))),
    "newer kind": (stats.Uniform(a=0, b=2), lambda s: -mp.expm1(-2 * s) / (2 * s)),
}


@pytest.mark.parametrize("rate", [1e-9, 0.7, 200])
@pytest.mark.parametrize("name", TRANSFORMS)
def test_a_law_against_a_rate_wins_with_its_laplace_transform(name, rate):
    duration, transform = TRANSFORMS[name]
    with mp.workdps(50):
        wins = transform(mp.mpf(rate))
        expected = [float((1 - wins) / rate), float(wins), float(1 - wins)]
    assert outcome({"after": duration}, rate) == close(expected, 1e-9)


@pytest.mark.parametrize("time", [1e-3, 1, 1e6])
@pytest.mark.parametrize("sigma", [0.3, 4])
def test_a_lognormal_against_a_fixed_time(sigma, time):
    z = math.log(time) / sigma
    survival = mp.ncdf(-z)
    mean = math.exp(sigma**2 / 2) * mp.ncdf(z - sigma) + time * survival
    found = outcome({"after": sj.Lognormal(mu=0, sigma=sigma)}, {"after": time})
    assert found == close([float(mean), float(mp.ncdf(z)), float(survival)], 1e-10)


def test_two_heavy_tails_with_no_mean_race_to_one_that_has():
    found = outcome({"after": stats.lomax(0.5)}, {"after": stats.lomax(0.6)})
    assert found == close([10, 5 / 11, 6 / 11], 1e-9)


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (stats.randint(1, 10, loc=0.3), 5.3),
        (stats.poisson(3, loc=0.1), 3.1),
        (stats.exp(stats.Normal(mu=0, sigma=8)), math.exp(32)),
        (stats.pareto(1.01), 101),
        (stats.rdist(1.6, loc=1e-9, scale=1e-9), 1e-9),
        (stats.geninvgauss(2.3, 1.5), float(mp.besselk(3.3, 1.5) / mp.besselk(2.3, 1.5))),
    ],
)
def test_means_that_scipy_makes_hard_to_find(law, mean):
    assert outcome({"after": law})[0] == close(mean, 1e-9)


def test_atoms_against_atoms():
    found = outcome({"after": sj.Empirical([1, 3])}, {"after": sj.Empirical([2, 4])})
    assert found == close([1.75, 0.75, 0.25], 1e-15)


def test_a_narrow_peak_is_not_stepped_over():
    assert outcome({"after": sj.Normal(1000, 1e-4)}, 0.01)[1] == close(math.exp(-10 + 5e-13), 1e-9)


def test_identical_races_are_integrated_once(monkeypatch):
    calls, rule = [], races.race_rule
    monkeypatch.setattr(races, "race_rule", lambda *given: calls.append(given) or rule(*given))
    graph = race({"after": 1})
    for k in range(2, 50):
        graph.add_edge(k, k + 1, after=sj.Weibull(1.2345, 7))
        graph.add_edge(k, 0, rate=0.1)
    graph.add_edge(50, 0, rate=1)
    stays = sj.solve(graph).mean_sojourn.array[2:]
    assert len(calls) == 1
    assert len(np.unique(stays)) == 2


@pytest.mark.parametrize(
    ("law", "time", "chance"),
    [
        (stats.foldnorm(10), 1, mp.ncdf(-9) - mp.ncdf(-11)),
        (stats.truncweibull_min(3, 0, 5), 1e-5, 1e-15),
        (stats.truncnorm(0, np.inf), 1e-12, 1e-12 * math.sqrt(2 / math.pi)),
        ("truncnorm(0, inf)", 1, math.erf(math.sqrt(0.5))),
        (stats.beta(1, 0.1), 0.5, 1 - 0.5**0.1),
    ],
)
def test_early_failures_of_laws_whose_cdf_cancels(law, time, chance):
    assert outcome({"after": law}, {"after": time})[1] == close(float(chance), 1e-9)


def test_narrow_laws_far_from_zero_are_right_or_refused():
    def second_wins(start):
        return outcome(*({"after": sj.Uniform(start + x, start + x + 1)} for x in (0, 0.5)))[2]

    assert second_wins(1e5) == close(0.125, 1e-9)
    with pytest.raises(sj.SolverError, match="too narrow"):
        second_wins(1e12)


def test_infinite_hazards_that_begin_together_after_a_delay():
    timers = ({"after": stats.weibull_min(0.3, loc=5, scale=scale)} for scale in (1, 8))
    assert outcome(*timers)[1] == close(1 / (1 + 8**-0.3), 1e-9)
