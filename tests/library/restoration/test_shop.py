import math

import mpmath as mp
import numpy as np
import pytest
import scipy.stats

import sojourn as sj
from small_models import close, takacs
from sojourn_library import repair_shop


def closed_form(devices, repairers, failure_rate, repair_rate):
    """The closed queue's product form, in arithmetic that neither overflows nor underflows."""
    weight, total, busy, queued = mp.mpf(1), mp.mpf(1), 0, 0
    for k in range(1, devices + 1):
        weight *= (devices - k + 1) * failure_rate / (min(k, repairers) * repair_rate)
        total += weight
        busy += weight * min(k, repairers)
        queued += weight * max(k - repairers, 0)
    return {
        "in_repair": float(busy / total),
        "queued": float(queued / total),
        "waiting_time": float(queued / (repair_rate * busy)),
        "device_availability": float(repair_rate * busy / (total * failure_rate * devices)),
    }


def assert_solves_to(graph, expected):
    found = sj.solve(graph).measures
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9, abs=0)


def test_agrees_with_the_closed_form(rng):
    arguments = (rng.integers(1, 60), rng.integers(1, 6), *10 ** rng.uniform([-5, -2], [0, 1]))
    assert_solves_to(repair_shop(*arguments), closed_form(*(x.item() for x in arguments)))


@pytest.mark.parametrize(
    "arguments",
    [
        (100_000, 120, 1e-4, 0.1),
        (3, 7, 0.2, 0.5),
        (1, 1, 0.2, 0.5),
        (40, 12, 1e-9, 1),
        (9, 1, 1e9, 1),
    ],
    ids=["huge", "spare repairers", "one device", "tiny queue", "swamped"],
)
def test_extremes(arguments):
    assert_solves_to(repair_shop(*arguments), closed_form(*arguments))


@pytest.mark.parametrize(
    ("repair_time", "transform"),
    [
        (10, lambda s: math.exp(-10 * s)),
        ("erlang(phases=2, mean=10)", lambda s: (1 + 5 * s) ** -2),
        (scipy.stats.gamma(2.5, scale=4), lambda s: (1 + 4 * s) ** -2.5),
        (sj.Empirical([4, 16]), lambda s: (math.exp(-4 * s) + math.exp(-16 * s)) / 2),
    ],
)
def test_a_general_repair_time_follows_takacs(repair_time, transform):
    expected = takacs(6, 0.015, 10, transform)
    assert_solves_to(repair_shop(6, 1, 0.015, repair_time=repair_time), expected)


@pytest.mark.parametrize("repair_time", [sj.Exponential(mean=4), "exponential(rate=0.25)"])
def test_an_exponential_repair_time_suits_any_number_of_repairers(repair_time):
    graph = repair_shop(7, 3, 0.1, repair_time=repair_time)
    assert_solves_to(graph, closed_form(7, 3, 0.1, 0.25))


def test_a_general_repair_time_needs_one_repairer_and_no_rate():
    with pytest.warns(sj.SojournWarning, match="1 repairer, and not the usual 2"):
        repair_shop(repair_time=10)
    with pytest.raises(sj.ModelError, match="both given"):
        repair_shop(repairers=1, repair_rate=0.1, repair_time=10)


@pytest.mark.parametrize("repair_time", [10, sj.Exponential(mean=10)])
def test_a_repair_time_has_one_repairer_by_default(repair_time):
    shop = repair_shop(devices=3, repair_time=repair_time)
    assert [busy for _, busy in shop.nodes(data="in_repair")] == [0, 1, 1, 1]


@pytest.mark.parametrize("time", [10, "lognormal(mean=10, sd=5)"])
def test_with_a_repairer_for_each_device_only_the_mean_repair_counts(time):
    found = sj.solve(repair_shop(4, 4, 0.025, repair_time=time, required=3)).measures
    assert found["availability"] == close(0.8**4 + 4 * 0.8**3 * 0.2, 1e-9)
    assert (found["in_repair"], found["waiting_time"]) == close((0.8, 0), 1e-9)


def test_several_repairers_of_any_law_agree_with_the_graph():
    graph, system = (
        repair_shop(6, 3, 0.05, repair_time=x, required=4)
        for x in ("exponential(mean=10)", "gamma(1, 10)")
    )
    assert dict(sj.solve(system).measures) == close(dict(sj.solve(graph).measures), 1e-12)
    weights = np.cumprod([1, 3, 1.25, 2 / 3, 0.5, 1 / 3, 1 / 6])
    assert sj.solve(graph).availability == close(weights[:3].sum() / weights.sum(), 1e-12)
