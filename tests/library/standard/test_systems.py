"""The standard systems against closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import sojourn as sj
import sojourn_library as lib
from small_models import close


def birth_and_death(ups, downs):
    weights = np.cumprod([1, *np.divide(ups, downs)])
    return weights / weights.sum()


@pytest.mark.parametrize(("standby", "idle"), [("hot", 0.01), ("warm", 0.002), ("cold", 0)])
@pytest.mark.parametrize("crews", [1, 2])
def test_a_redundant_group_is_a_birth_and_death_chain(standby, idle, crews):
    warm = {"standby_lifetime": 500} if standby == "warm" else {}
    found = sj.solve(lib.redundant_group(2, 4, 100, 20, standby, crews=crews, **warm)).measures
    ups = [min(n, 2) * 0.01 + max(n - 2, 0) * idle for n in (4, 3, 2, 1)]
    shares = birth_and_death(ups, [min(k, crews) / 20 for k in (1, 2, 3, 4)])
    assert found["unavailability"] == close(shares[3:].sum(), 1e-12)
    assert found["units_down"] == close(shares @ np.arange(5), 1e-12)


def test_a_standby_that_may_fail_to_switch():
    pair = lib.redundant_group(standby="cold", switch_failure=0.1)
    rate, repair = 1e-3, 1 / 24
    assert sj.mttf(pair) == close((1.9 * rate + repair) / (rate * (rate + 0.1 * repair)), 1e-12)
    three = lib.redundant_group(1, 3, standby="cold", switch_failure=0.1, crews=0)
    assert sj.mttf(three) == close(1000 * (1 + 2 * 0.9), 1e-12)


def test_a_hot_standby_keeps_its_age_as_it_takes_over():
    pair = lib.redundant_group(lifetime="weibull(2, 100)", switch_failure=0.1, crews=0)
    one = 100 * math.gamma(1.5)
    assert sj.mttf(pair) == close(one + 0.9 * (one - one / math.sqrt(2)), 1e-6)


def test_gnedenkos_cold_pair():
    found = sj.solve(lib.redundant_group(1, 2, "weibull(2.5, 1000)", "lognormal(48, 24)", "cold"))
    assert (found.mttf, found.unavailability) == close((1159432.4478, 2.0678267630e-5), 1e-6)


HIDDEN = {"undetected_rate": 1e-6, "detected_rate": 0, "beta": 0, "repair_time": 0}


@pytest.mark.parametrize(
    ("architecture", "options", "expected", "band"),
    [
        ((1, 1), {}, 8.79480226e-4, 3),
        ((1, 2), HIDDEN, 2.54118295224e-5, 4),
        ((1, 2), HIDDEN | {"staggered": True}, 1.59032446216e-5, 4),
        ((2, 3), HIDDEN, 7.59028896777e-5, 4),
        ((1, 1), HIDDEN | {"partial_interval": 2190, "partial_coverage": 0.6}, 2.40542287526e-3, 2),
        ((1, 1), HIDDEN | {"undetected_rate": 1e-4}, 1 + math.expm1(-0.876) / 0.876, 0),
    ],
)
def test_safety_functions(architecture, options, expected, band):
    found = sj.solve(lib.safety_function(*architecture, **options)).measures
    assert found["pfd_avg"] == close(expected, 1e-9)
    assert found["sil"] == band


def test_a_common_cause_and_the_frequency_of_failure():
    def down(t):
        own = -math.expm1(-0.9e-5 * t)
        return 1 - math.exp(-1e-6 * t) * (1 - 3 * own**2 + 2 * own**3)

    options = HIDDEN | {"undetected_rate": 1e-5, "beta": 0.1}
    found = sj.solve(lib.safety_function(2, 3, **options)).measures
    assert found["pfd_avg"] == close(integrate.quad(down, 0, 8760)[0] / 8760, 1e-9)
    assert found["pfh"] == close(down(8760) / 8760, 1e-9) and found["sil_high_demand"] == 1
    brief = lib.safety_function(2, 3, **options, mission_time=1000)
    assert sj.evaluate(brief, "pfd_avg") == close(integrate.quad(down, 0, 1000)[0] / 1000, 1e-9)


def test_safety_functions_in_series_keep_step():
    def up(t):
        return (1 - math.expm1(-1e-6 * t) ** 2) * math.exp(-1e-6 * (t % 4380))

    parts = {
        "sensors": lib.safety_function(1, 2, **HIDDEN),
        "valve": lib.safety_function(1, 1, **HIDDEN, test_interval=4380),
    }
    expected = 1 - integrate.quad(up, 0, 8760, points=[4380])[0] / 8760
    assert sj.solve(sj.compose(parts)).unavailability == close(expected, 1e-9)


def test_a_chain_with_no_stock_at_its_depot_is_palms():
    """Each order takes the depot's time and the shipping, and only their sum counts."""
    found = sj.solve(lib.supply_chain(1, 4, 2e-3, 2, 0, 50, "erlang(2, 250)")).measures
    shares = birth_and_death([2e-3 * min(4, 6 - k) for k in range(6)], np.arange(1, 7) / 300)
    waiting = shares[3:] @ np.arange(1, 5)
    assert found["backorders"] == close(waiting, 1e-10)
    assert found["device_availability"] == close(1 - waiting / 4, 1e-10)


def test_bases_that_share_only_a_depot_that_never_keeps_them_waiting():
    bases = [{"name": "North"}, {"name": "2", "devices": 1, "stock": 0, "shipping_time": 250}]
    found = sj.solve(lib.supply_chain(bases, 1, 1e-3, 1, 1, 100, 0)).measures
    north = birth_and_death([1e-3, 1e-3], [1 / 100, 2 / 100])[2]
    assert found["backorders"] == close(north + 0.2, 1e-10)


def test_age_replacement():
    best = sj.optimize(lib.age_replacement(), {"age": (10, 5000)}, minimize="cost_rate")
    assert (best.best["age"], best.value) == close((493.046958, 0.00346204273879), 1e-6)
    life, timed = stats.weibull_min(2.5, scale=1000), {"repair_time": 30, "preventive_time": 5}
    up, failing = integrate.quad(life.sf, 0, 500)[0], life.cdf(500)
    found = sj.solve(lib.age_replacement(**timed)).measures
    assert found["availability"] == close(up / (up + 30 * failing + 5 * (1 - failing)), 1e-9)
    assert found["failure_share"] == close(failing, 1e-9)


def test_block_replacement():
    found = sj.solve(lib.block_replacement(period=1500)).measures
    assert found["cost_rate"] == close((1 + 5 * 1.28880378181) / 1500, 1e-8)
    renewals = 500 / 400 - (1 - math.exp(-2 * 500 / 200)) / 4
    assert sj.evaluate(lib.block_replacement("erlang(2, 400)"), "cost_rate") == close(
        (1 + 5 * renewals) / 500, 1e-9
    )


@pytest.mark.parametrize("threshold", [1, 2, 3, 4])
def test_inspected_wear(threshold):
    rates = np.array([1e-3, 2e-3, 4e-3])
    generator = np.diag(-rates) + np.diag(rates[:2], 1)
    later = linalg.expm(500 * generator)
    goes_on = np.arange(1, 4) < threshold
    periods = np.linalg.inv(np.eye(3) - later * goes_on)[0]
    up = periods @ np.linalg.solve(generator, later - np.eye(3)).sum(axis=1)
    inspections, upkeep = (periods @ later).sum(), (periods @ later) @ ~goes_on
    cycle = up + inspections + 8 * upkeep + 72 * (1 - upkeep)
    found = sj.solve(lib.inspected_wear(3, rates, 500, threshold)).measures
    assert found["availability"] == close(up / cycle, 1e-10)
    assert found["cost_rate"] == close(
        (0.1 * inspections + upkeep + 10 * (1 - upkeep)) / cycle, 1e-10
    )


def test_a_warm_standby_lasts_ten_of_whatever_the_lifetime_is_set_to():
    group = lib.redundant_group(standby="warm", crews=0)
    found = sj.evaluate(group, "mttf", parameters={"lifetime": 110})
    assert found == close(1 / (1 / 110 + 1 / 1100) + 110, 1e-12)
    with pytest.raises(sj.ModelError, match="needs a standby_lifetime"):
        lib.redundant_group(standby="warm", lifetime="weibull(2, 100)")


def test_a_group_with_an_interval_of_its_own_keeps_it():
    partial = {"partial_interval": 730, "partial_coverage": 0.6}

    def loop(sensors, valves):
        one = lib.safety_function(test_interval=sensors)
        return sj.compose({"s": one, "v": lib.safety_function(test_interval=valves, **partial)})

    for valves, expected in ((17520, loop(4380, 17520)), (8760, loop(4380, 4380))):
        found = sj.evaluate(loop(8760, valves), "unavailability", {"test_interval": 4380})
        assert found == close(sj.solve(expected).unavailability, 1e-10)
    assert sj.evaluate(loop(8760, 17520), "v_test_interval", {"test_interval": "6 mo"}) == 17520
