"""The long run and passages with two general times, against formulas, phases and simulation."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import sojourn as sj
from composition.composed_parts import part
from small_models import close
from solvers.two_times.timed_models import (
    KINDS,
    LOYAL,
    Draws,
    block,
    hidden,
    minimal,
    parallel,
    standby,
)

pytestmark = pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")


def test_a_standby_pair():
    solution = sj.solve(standby())
    assert (solution.mttf, solution.unavailability) == close((1159432.4478, 2.0678267630e-5), 1e-6)
    assert 1e-10 < solution.error < 1e-6


def test_block_replacement():
    best = sj.optimize(block(), {"T": (50, 1500)}, minimize="mean(cost)")
    assert best.best["T"] == close(260.4286, 1e-3)
    assert sj.solve(block(260.4286)).mean("cost") == close(0.00646078557, 1e-6)
    assert sj.solve(block()).mean("failures") * 1500 == close(1.28880378181, 1e-6)


def test_an_ageing_unit_on_a_test_calendar():
    assert sj.solve(hidden()).unavailability == close(0.058184211025, 1e-6)


def test_a_minimal_repair_that_takes_a_lognormal_time():
    assert sj.solve(minimal()).unavailability == close(0.04039956, 1e-6)


@pytest.mark.parametrize("shape", [0.5, 1.3, 4])
@pytest.mark.parametrize("scale", [3, 100, 1e4])
@pytest.mark.parametrize("spread", [0.2, 1.2])
def test_gnedenkos_formulas(shape, scale, spread):
    life = stats.weibull_min(shape, scale=scale)

    def over_repairs(figure):
        def weighted(z):
            return figure(math.exp(spread * z)) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

        return integrate.quad(weighted, -10, 14, points=range(-8, 12), epsabs=0, epsrel=1e-10)[0]

    def failed_by(time):
        return -math.expm1(-((time / scale) ** shape))

    late = over_repairs(failed_by)
    waiting = over_repairs(
        lambda r: (
            r * failed_by(r) - life.mean() * special.gammainc(1 + 1 / shape, (r / scale) ** shape)
        )
    )
    solution = sj.solve(standby(sj.Weibull(shape, scale), sj.Lognormal(mu=0, sigma=spread)))
    assert solution.unavailability == close(waiting / (life.mean() + waiting), 1e-6)
    assert solution.mttf == close(life.mean() * (1 + 1 / late), 1e-6)


def test_two_ageing_units_in_parallel_share_a_crew():
    exact, found = (
        sj.solve(parallel()),
        sj.simulate(parallel(), 1, confidence=0.9999, max_events=10**6).measures,
    )
    for name in ("unavailability", "failure_frequency"):
        assert found[name].low < exact.measures[name] < found[name].high


def test_units_that_never_start_anew_together():
    first, second = (
        sj.part("weibull(2, 1e4)", "uniform(0, 2)"),
        sj.part("gamma(0.5, 2e4)", "fixed(1)"),
    )
    first.edges["failed", "working"]["when"] = "b or not b"
    chances = [1 / (1 + life) for life in (1e4 * math.gamma(1.5), 1e4)]
    solution = sj.solve(sj.compose({"a": first, "b": second}, 1))
    assert solution.unavailability == close(math.prod(chances), 1e-6)
    assert solution.failure_frequency == close(2 * math.prod(chances), 1e-6)


def test_a_series_that_rests_while_it_is_down():
    resting = {"when": "a and b and c"}
    times = {
        "a": ("weibull(3, 10)", "fixed(1)"),
        "b": ("uniform(0, 8)", "gamma(2.5, 1)"),
        "c": ("exponential(mean=5)", "exponential(mean=1)"),
    }
    parts = {
        k: part([("ok", "down", {"after": x, **resting}), ("down", "ok", {"after": y})])
        for k, (x, y) in times.items()
    }
    ratio = 1 / (10 * math.gamma(4 / 3)) + 2.5 / 4 + 1 / 5
    assert sj.solve(sj.compose(parts)).availability == close(1 / (1 + ratio), 1e-6)


def test_one_time_may_pause_while_the_other_goes_on():
    resting = part(
        [
            ("ok", "down", {"after": "weibull(2, 5)", "when": "w and (b or not b)"}),
            ("down", "ok", {"rate": 1, "when": "w"}),
        ]
    )
    parts = {"a": resting, "b": sj.part("weibull(2, 3)", 1), "w": sj.part(3, 1)}
    solution = sj.solve(sj.compose(parts, "a", measures={"m": "mean(b)"}))
    lives = [scale * math.gamma(1.5) for scale in (5, 3)]
    assert (solution.availability, solution.measures["m"]) == close(
        [x / (x + 1) for x in lives], 1e-6
    )


def test_fixed_times_that_end_together_fire_together():
    def unit(up, down, **settings):
        edges = [
            ("ok", "down", {"after": up, "when": "a or not a"}),
            ("down", "ok", {"after": down}),
        ]
        return part(edges, **settings)

    # One comes back just as the other goes, so one of them is always up.
    relay = sj.compose({"a": unit(0.3, 0.1), "b": unit(0.1, 0.1 + 0.2, initial="down")}, 1)
    assert (sj.solve(relay).failure_frequency, sj.mttf(relay)) == (0, math.inf)
    apart = sj.solve(sj.compose({"a": unit(2, 1), "b": unit(3, 1)}, 1))
    assert (apart.unavailability, apart.mttf) == close((1 / 12, 11), 1e-9)


def test_a_passage_has_its_moments_and_present_values():
    phases, own = (standby(x, x) for x in (sj.Erlang(2, 1), stats.gengamma(2, 1, scale=0.5)))
    way = sj.passage(own, "unit: 2 failed")
    reference = sj.passage(phases, [x for x in phases.states if "ok" not in x])
    assert (way.mean, way.sd) == close((reference.mean, reference.sd), 1e-5)
    assert sj.evaluate(own, "discounted(up, 0.1)") == close(
        sj.evaluate(phases, "discounted(up, 0.1)"), 1e-6
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_random_models_agree_with_simulation(kind, seed):
    model = Draws(100 + 7 * seed + KINDS.index(kind)).model(kind)
    exact = sj.solve(model).measures
    found = sj.simulate(model, seed, confidence=0.9999, max_events=400_000).measures
    for name in ("unavailability", "failure_frequency", "spent"):
        assert found[name].low - 1e-9 <= exact[name] <= found[name].high + 1e-9, name


@pytest.mark.parametrize("kind", KINDS[1:])
def test_erlang_laws_agree_with_their_phases(kind):
    own, phases = (sj.solve(Draws(KINDS.index(kind), x).model(kind)) for x in ("own", "phases"))
    assert "two general times" in own.method
    assert "two general times" not in phases.method
    assert dict(own.measures) == close(dict(phases.measures), 1e-6)
    assert own.mttf == close(phases.mttf, 1e-6)


def test_three_general_times_are_refused_by_name():
    three = sj.compose({"a": sj.part("weibull(2, 9)", 1, crew="c")}, 1, {"c": LOYAL}, {"a": 3})
    with pytest.raises(sj.ModelError, match=r"weibull.*the same in 2 more.*sj\.simulate"):
        sj.solve(three)
    graph = minimal()
    graph.add_edge("repair", "ok", after=sj.Calendar(100))
    with pytest.raises(
        sj.ModelError, match=r"clock of state 'repair'.*sojourn.*calendar.*sj\.simulate"
    ):
        sj.solve(graph)


@pytest.mark.parametrize(("shape", "scale"), [(0.8, 1e5), (1.5, 1e6), (4, 3e5)])
def test_a_life_may_span_many_periods(shape, scale):
    """Each cycle ends on a date."""
    cycle = 2190 * np.exp(-((np.arange(100_000) * 2190 / scale) ** shape)).sum()
    expected = 1 - scale * math.gamma(1 + 1 / shape) / cycle
    assert sj.solve(hidden(sj.Weibull(shape, scale))).unavailability == close(expected, 1e-6)


def test_a_sample_that_meets_the_fixed_time_of_its_clock_fires_first():
    graph = minimal(sj.Empirical([100, 400, 800]), 20, 800)
    solution = sj.solve(graph)
    assert solution.unavailability == close(20 * (1 / 3 + 1 / 2) / 800, 1e-9)
    assert solution.flow("ok", "repair") == close((1 / 3 + 1 / 2 + 1) / 800, 1e-9)
    assert sj.transient(graph, [910]).unavailability == close([1 / 3], 1e-9)


def test_both_times_may_be_zero():
    repair = sj.Empirical([0, 4])
    first = sj.part(sj.Empirical([0, 6.2]), repair)
    first.edges["working", "failed"]["when"] = "b or not b"
    found = sj.solve(sj.compose({"a": first, "b": sj.part(4, repair)}, 1))
    assert found.unavailability == close(2 / 5.1 * 2 / 6, 1e-6)


def test_supports_that_barely_overlap():
    over = 1e-3
    late, waiting = over**2 / (200 * (9 + over)), over**3 / (600 * (9 + over))
    solution = sj.solve(standby(sj.Uniform(10, 110), sj.Uniform(1, 10 + over)))
    assert (solution.mttf, solution.unavailability) == close((60 + 60 / late, waiting / 60), 1e-8)
