"""Each sampler against SciPy's own distribution, on a new clock and far in the tail."""

import math

import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from small_models import close
from sojourn.distributions import law_of
from sojourn.simulation.draws import draw
from sojourn.simulation.timers import timer_of

COUNT = 4000


def waits(duration, age):
    timer = timer_of(law_of(sj.as_duration(duration), {}))
    pair = (0, len(timer.x)) if len(timer.x) else (timer.first, timer.second)
    row = np.array([[timer.family, *pair, timer.low, timer.high]], dtype=float)
    rng, x, y = np.random.default_rng(1), np.array(timer.x), np.array(timer.y)
    return np.array([draw(rng, row, x, y, 0, float(age), age == 0) for _ in range(COUNT)])


def erlang_three(t):
    return -2 * t + np.log1p(2 * t + 2 * t**2)


def stiff_mix(t):
    return np.logaddexp(math.log(0.9) - 1e4 * t, math.log(0.1) - 1e-4 * t)


CHAIN = sj.PhaseType([1, 0, 0], [[-2, 2, 0], [0, -2, 2], [0, 0, -2]])
MIX = sj.PhaseType([0.9, 0.1], [[-1e4, 0], [0, -1e-4]])
HISTOGRAM = stats.rv_histogram(([2, 0, 1], [0.0, 1, 2, 3]), density=False)

LAWS = [
    (sj.Exponential(mean=3), lambda t: -t / 3, [0, 50]),
    (sj.Weibull(2.5, 10), lambda t: -((t / 10) ** 2.5), [0, 8, 5000]),
    (sj.Weibull(0.4, 10), lambda t: -((t / 10) ** 0.4), [0, 1e-3, 1e12]),
    (sj.Lognormal(mu=1, sigma=0.5), stats.lognorm(0.5, scale=math.e).logsf, [0, 1, 4, 1e6]),
    (sj.Normal(1, 2), stats.norm(1, 2).logsf, [0, 2, 200]),
    (sj.Gamma(3, 0.5), erlang_three, [0, 1, 2.5, 1e5]),
    (sj.Gamma(0.3, 2), stats.gamma(0.3, scale=2).logsf, [0, 0.01, 1.5, 300]),
    (sj.Gamma(400, 1), stats.gamma(400).logsf, [0, 405, 415, 700]),
    (sj.Uniform(2, 5), stats.uniform(2, 3).logsf, [0, 1, 4.999]),
    (CHAIN, erlang_three, [0, 1, 600, 1e7]),
    (MIX, stiff_mix, [0, 1e-4, 1e7]),
    (stats.fisk(3, scale=2), lambda t: -np.log1p((t / 2) ** 3), [0, 3, 1e9]),
    (stats.pareto(2.5), stats.pareto(2.5).logsf, [0, 0.5, 1e20]),
    (stats.gamma(3, loc=1, scale=0.5), lambda t: erlang_three(np.maximum(t - 1, 0)), [0, 1e4]),
    (stats.beta(2, 0.7, scale=4), stats.beta(2, 0.7, scale=4).logsf, [0, 3.9999]),
    (stats.triang(0.3, 1, 2), stats.triang(0.3, 1, 2).logsf, [0, 2.999]),
    (stats.Normal(mu=1000, sigma=1), stats.norm(1000, 1).logsf, [0, 1100]),
    (HISTOGRAM, HISTOGRAM.logsf, [0, 1.5]),
]


@pytest.mark.parametrize(
    ("duration", "log_survival", "age"),
    [(duration, log_survival, age) for duration, log_survival, ages in LAWS for age in ages],
)
def test_the_hazard_met_during_a_wait_is_a_standard_exponential(duration, log_survival, age):
    met = log_survival(np.float64(age)) - log_survival(age + waits(duration, age))
    assert stats.kstest(met, "expon").pvalue > 1e-4


@pytest.mark.parametrize(
    ("age", "chances"), [(0, {0: 0.2, 1: 0.4, 4: 0.2, 9: 0.2}), (1, {3: 0.5, 8: 0.5}), (5, {4: 1})]
)
def test_samples_that_the_clock_has_reached_are_not_drawn(age, chances):
    values, counts = np.unique(waits(sj.Empirical([0, 1, 1, 4, 9]), age), return_counts=True)
    found = dict(zip(values, counts / COUNT, strict=True))
    assert found == pytest.approx(chances, abs=0.03)


@pytest.mark.parametrize("duration", [0.3, sj.Uniform(0, 0.3), sj.Empirical([0.1, 0.3])])
def test_a_time_that_has_passed_never_fires(duration):
    assert np.isinf(waits(duration, 0.7 - 0.4)).all()


@pytest.mark.parametrize(("duration", "log_survival", "_"), [LAWS[i] for i in (9, 10, 11, 13)])
def test_a_table_follows_the_cumulative_hazard_to_six_digits(duration, log_survival, _):
    timer = timer_of(law_of(sj.as_duration(duration), {}))
    x = np.linspace(*np.interp([-10, 6], timer.y, timer.x), 3001)
    exact = -log_survival(timer.low + np.exp(x))
    assert np.exp(np.interp(x, timer.x, timer.y)) == close(exact, 2e-6)
