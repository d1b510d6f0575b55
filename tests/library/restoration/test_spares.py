import math

import mpmath as mp
import pytest
import sympy

import sojourn as sj
from small_models import close
from sojourn_library import spares_per_device, spares_pooled


def P(k, a):
    return a**k * mp.exp(-a) / mp.factorial(k)


def R(k, a):
    return mp.gammainc(k + 1, a, regularized=True)


def equation_22(stock, demand, resupply):
    load = mp.mpf(demand) / resupply
    last = P(stock, load)
    return float(last / (stock * resupply * (R(stock, load) + last * load / stock)))


@mp.workdps(50)
def equation_36(devices, stock, demand, resupply):
    load = mp.mpf(demand) / resupply
    a, b = devices * load, stock / load
    c = P(stock, a) / P(devices, b)
    above = c * (devices * b * R(devices, b) - b**2 * R(devices - 1, b))
    return float(
        above / (stock * resupply * (devices * R(stock - 1, a) + c * b * R(devices - 1, b)))
    )


def near(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def test_one_device_agrees_with_equations_22_and_36(rng):
    arguments = int(rng.integers(1, 25)), *(10 ** rng.uniform(-4, 0, 2)).tolist()
    found = sj.solve(spares_per_device(*arguments)).measures
    assert found["waiting_time"] == near(equation_22(*arguments))
    assert found["waiting_time_per_failure"] == near(equation_36(1, *arguments))


def test_a_pool_agrees_with_equation_36(rng):
    arguments = *rng.integers(1, 40, 2).tolist(), *(10 ** rng.uniform(-4, -1, 2)).tolist()
    found = sj.solve(spares_pooled(*arguments)).measures
    assert found["waiting_time"] == near(equation_36(*arguments))


def test_sizes_at_which_factorials_overflow():
    found = sj.solve(spares_per_device(400, 3.5, 0.01)).measures
    assert found["waiting_time"] == near(equation_22(400, 3.5, 0.01))
    found = sj.solve(spares_pooled(20_000, 220, 1e-4, 0.01)).measures
    assert found["waiting_time"] == near(equation_36(20_000, 220, 1e-4, 0.01))


def test_with_no_stock_a_lone_device_waits_for_one_delivery():
    assert sj.solve(spares_per_device(0, 0.3, 0.02)).measures["waiting_time_per_failure"] == near(
        50
    )
    assert sj.solve(spares_pooled(1, 0, 0.3, 0.02)).measures["waiting_time"] == near(50)


def test_formula_gives_equation_23():
    found = sj.formula(spares_per_device(stock=2), "empty_shelf")
    demand, resupply = sorted(found.free_symbols, key=str)
    load = demand / resupply
    expected = load**2 / 2 / (1 + load + load**2 / 2 + load**2 / 2 * load / 2)
    assert sympy.cancel(found - expected) == 0


@pytest.mark.parametrize("time", ["exponential(mean=720)", "erlang(2, 720)"])
def test_with_unlimited_channels_only_the_mean_delivery_counts(time):
    pool = spares_pooled(5, 2, 1e-3, resupply_time=time, channels="unlimited")
    assert sj.evaluate(pool, "devices_waiting") == close(5 - 3.95143250698, 1e-9)


def test_no_failure_waits_longer_than_a_delivery_if_channels_are_unlimited():
    pool = spares_pooled(120, 1, 8e-4, 1 / 300, channels="unlimited")
    assert 280 < sj.evaluate(pool, "waiting_time") < 300


def test_a_fixed_delivery():
    """With one spare and one channel, a device waits for what is left of a delivery at its end."""
    found = sj.solve(spares_per_device(1, 0.01, resupply_time=50)).measures
    assert found["waiting_time_per_failure"] == close(50 + 100 * math.expm1(-0.5), 1e-9)
    both = sj.solve(spares_per_device(1, 0.01, resupply_time=50, channels=2)).measures
    assert both["unavailability"] == close(0.125 / 1.625, 1e-6)
    assert both["empty_shelf"] == close(0.5 / 1.625, 1e-6)
