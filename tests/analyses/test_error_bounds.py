"""``error`` is a promise: on drawn models, it covers every figure's distance from the truth."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from small_models import alternating, close, model

SEEDS = range(8)


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(120):
        yield


def covered(result, found, exact, scale=1.0):
    absolute = getattr(result, "error_is_absolute", False)
    allowed = result.error * (scale if absolute else abs(exact))
    assert abs(mp.mpf(float(found)) - exact) <= allowed + 1e-290, (found, exact, result.error)


def spread(rng, low, high):
    return float(10 ** rng.uniform(low, high))


class Reference:
    """A chain in many digits. One more column adds up the time spent down."""

    def __init__(self, rates, down, absorbing=False):
        self.size, self.down, self.absorbing = len(down), down, absorbing
        self.generator = mp.zeros(self.size + 1)
        for (i, j), rate in rates.items():
            if not (absorbing and down[i]):
                self.generator[i, j] += rate
                self.generator[i, i] -= rate
        for i in np.flatnonzero(down).tolist():
            self.generator[i, self.size] = 1

    def wait(self, time):
        return mp.expm(self.generator * time)

    def jump(self, branches):
        matrix = mp.eye(self.size + 1)
        for i, targets in branches.items():
            if not (self.absorbing and self.down[i]):
                matrix[i, i] = 0
                for j, chance in targets:
                    matrix[i, j] += chance
        return matrix


def check_over_time(result, down, follow):
    """``follow`` takes whether failure is final, and a time, and gives the first row."""
    for k, time in enumerate(result.times.tolist()):
        row, until_failure = follow(False, time), follow(True, time)
        for state in range(len(down)):
            covered(result, result.probabilities[state][k], row[state])
        failed = np.flatnonzero(down).tolist()
        covered(result, result.unavailability[k], sum(row[i] for i in failed))
        covered(result, result.interval_unavailability[k], row[len(down)] / time)
        covered(result, result.unreliability[k], sum(until_failure[i] for i in failed))
        working = np.flatnonzero(~down).tolist()
        covered(result, result.reliability[k], sum(until_failure[i] for i in working))


def drawn_rates(rng, size):
    rates = {(i, i + 1): spread(rng, -9, -3) for i in range(size - 1)}
    return rates | {(int(i), 0): spread(rng, -6, 0) for i in rng.integers(1, size, 2)}


@pytest.mark.parametrize("seed", SEEDS)
def test_stiff_chains_over_long_horizons(seed):
    rng, down = np.random.default_rng(seed), np.arange(5) >= 3
    rates = drawn_rates(rng, 5)
    states = {i: {"up": not down[i]} for i in range(5)}
    graph = model([(*pair, rate) for pair, rate in rates.items()], states, initial=0)
    result = sj.transient(graph, [spread(rng, -2, 2), spread(rng, 5, 9)])
    assert result.error <= 1e-9
    check_over_time(result, down, lambda final, t: Reference(rates, down, final).wait(t)[0, :])


@pytest.mark.parametrize("seed", SEEDS)
def test_rare_branches_through_fixed_times(seed):
    """Two tests in each period, each of which goes wrong very rarely."""
    rng, down = np.random.default_rng(100 + seed), np.arange(4) >= 2
    rates, period = drawn_rates(rng, 4), float(rng.integers(100, 9000))
    dates, tests = [period * 0.375, period], []
    graph = model([(*pair, rate) for pair, rate in rates.items()], initial=0)
    for i in range(4):
        graph.add_node(i, up=not down[i], clock="calendar")
    for date in dates:
        slips = {i: (int(rng.integers(1, 4)), 2.0 ** -rng.integers(20, 50)) for i in range(4)}
        tests.append({i: [(0, 1 - slip), (j, slip)] for i, (j, slip) in slips.items()})
        for i, targets in tests[-1].items():
            graph.add_node((i, date), up=not down[i], sojourn=0, clock="calendar")
            graph.add_edge(i, (i, date), after=date, restart=date == period)
            graph.add_edges_from(((i, date), j, {"probability": p}) for j, p in targets)

    def follow(final, time):
        chain = Reference(rates, down, final)
        first = chain.wait(dates[0]) * chain.jump(tests[0])
        whole, rest = divmod(time, period)
        before = (first * chain.wait(period - dates[0]) * chain.jump(tests[1])) ** int(whole)
        last = chain.wait(rest) if rest < dates[0] else first * chain.wait(rest - dates[0])
        return (before * last)[0, :]

    result = sj.transient(graph, [period * 0.25, period * 3, period * 2000.5])
    assert result.error <= 1e-9 and not result.error_is_absolute
    for k, time in enumerate(result.times.tolist()):
        row, final = follow(False, time), follow(True, time)
        for state in range(4):
            covered(result, result.probabilities[state][k], row[state])
        covered(result, result.interval_unavailability[k], row[4] / time)
        covered(result, result.unreliability[k], final[2] + final[3])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_fixed_repair_that_a_rare_failure_starts(seed):
    rng = np.random.default_rng(200 + seed)
    rate, repair = spread(rng, -9, -3), float(rng.integers(1, 100))
    graph = alternating(sj.Exponential(rate=rate), repair)
    result = sj.transient(graph, [repair / 2, repair * 3.25, repair * 700])
    for time, found in zip(result.times.tolist(), result.unavailability, strict=True):
        # Up after n repairs means n failures in the time that they leave.
        means = [(n, mp.mpf(rate) * (time - n * repair)) for n in range(int(time / repair) + 1)]
        covered(result, found, 1 - sum(mp.exp(-x) * x**n / mp.factorial(n) for n, x in means))


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_general_times_hold_their_absolute_error(seed):
    """Gamma times of one scale add up to a gamma time."""
    rng = np.random.default_rng(300 + seed)
    life, repair = rng.uniform(1.5, 9), rng.uniform(0.5, 2)
    result = sj.transient(alternating(sj.Gamma(life, 10), sj.Gamma(repair, 10)), [0.3, 70, 900])
    assert result.error <= 1e-6 and result.error_is_absolute
    for k, time in enumerate(result.times.tolist()):
        shapes = [(n + 1) * mp.mpf(life) + n * mp.mpf(repair) for n in range(120)]
        by = [
            [mp.gammainc(a + b, 0, time / 10, regularized=True) for a in shapes]
            for b in (0, repair)
        ]
        covered(result, result.unavailability[k], sum(by[0]) - sum(by[1]))
        covered(result, result.unreliability[k], by[0][0])


def minimal_repairs(life, period):
    edges = [(0, 0, {"after": life, "repairs": 1}), (0, 0, {"after": period, "restart": True})]
    return model(edges, {0: {"clock": "age"}})


def log_upper_gamma(shape, x):
    return mp.log(mp.gammainc(shape, x, regularized=True))


#: Each with its cumulative hazard, and an age at which its survival has underflowed.
TAILS = {
    "weibull_min": (stats.weibull_min(3, loc=10, scale=100), lambda t: ((t - 10) / 100) ** 3, 930),
    "gompertz": (stats.gompertz(0.01, scale=200), lambda t: mp.expm1(t / 200) / 100, 2250),
    "rayleigh": (stats.rayleigh(loc=1, scale=5), lambda t: (t - 1) ** 2 / 50, 200),
    "halfnorm": (stats.halfnorm(scale=3), lambda t: -mp.log(mp.erfc(t / 3 / mp.sqrt(2))), 120),
    "chi2": (stats.chi2(5, loc=2), lambda t: -log_upper_gamma(2.5, (t - 2) / 2), 1600),
    "gengamma": (stats.gengamma(2, 1.5), lambda t: -log_upper_gamma(2, t**1.5), 90),
    "gamma": (sj.Gamma(2.5, 4), lambda t: -log_upper_gamma(2.5, t / 4), 3100),
    "lognormal": (sj.Lognormal(mu=0, sigma=0.125), lambda t: -mp.log(mp.ncdf(-8 * mp.log(t))), 130),
    "phase type": (sj.PhaseType([1, 0], [[-1, 1], [0, -1]]), lambda t: t - mp.log(1 + t), 770),
}


@pytest.mark.parametrize("name", TAILS)
def test_hazards_far_in_their_tails(name):
    life, cumulative, far = TAILS[name]
    period = far * np.random.default_rng(len(name)).uniform(1, 1.4)
    result = sj.solve(minimal_repairs(life, period))
    assert result.error <= 1e-8
    covered(result, result.mean("repairs"), cumulative(mp.mpf(period)) / period)


@pytest.mark.parametrize(
    ("name", "period", "count"),
    [("weibull_min", 920, 753.571), ("weibull_min", 916, 743.677), ("gompertz", 2245, 749.807)],
)
def test_where_the_survival_has_just_underflowed(name, period, count):
    graph = minimal_repairs(TAILS[name][0], period)
    assert sj.solve(graph).mean("repairs") * period == close(count, 1e-6)


def test_a_transient_far_in_a_tail():
    result = sj.transient(minimal_repairs(TAILS["gompertz"][0], 2245), [2245])
    assert result.accumulated("repairs")[0] == close(749.807, 1e-6)


def test_a_tail_that_scipy_cannot_give_is_refused():
    with pytest.raises((sj.ModelError, sj.SolverError), match="tail"):
        sj.solve(minimal_repairs(stats.rice(1), 100))


def chance_of_lasting(duration, time):
    edges = [(0, 1, {"after": duration}), (0, 2, {"after": time})]
    return sj.passage(model(edges), 2)


@pytest.mark.parametrize("rare", [1e-9, 1e-20])
def test_a_rare_bin_beyond_a_gap(rare):
    histogram = stats.rv_histogram(([1, 0, rare], [0, 1, 2, 3]), density=False)
    found = chance_of_lasting(histogram(loc=1, scale=2), 6)
    assert found.probability == close(rare / 2 / (1 + rare), found.error)


@pytest.mark.parametrize("rare", [0.25, 1e-20])
def test_a_rare_part_of_a_mixture(rare):
    parts = [stats.Normal(mu=100, sigma=1), stats.Normal(mu=5000, sigma=1)]
    found = chance_of_lasting(stats.Mixture(parts, weights=[1 - rare, rare]), 5000)
    assert found.probability == close(rare / 2, found.error)
