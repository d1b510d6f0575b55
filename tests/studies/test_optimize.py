import math

import pytest

import sojourn as sj
from small_models import age_replacement, close, model, unit
from sojourn_library import repair_shop


def test_a_long_flat_tail_does_not_hide_the_optimum():
    result = sj.optimize(age_replacement(), {"T": (0, 1e12)}, minimize="mean(cost)")
    assert result.best["T"] == close(493.046958, 1e-6)


def test_preventive_work_that_does_not_pay_ends_on_the_bound():
    result = sj.optimize(age_replacement(shape=0.9), {"T": (10, 1e6)}, minimize="mean(cost)")
    assert (result.best["T"], dict(result.on_bound)) == (1e6, {"T": "upper"})
    assert result.value == close(5 / (1000 * math.gamma(1 + 1 / 0.9)), 1e-10)
    assert "upper bound" in str(result)


def test_a_constraint_is_met_to_the_last_digit():
    result = sj.optimize(
        unit(), {"mu": (0.01, 100)}, minimize="mu", subject_to=["availability >= 0.999"]
    )
    assert result.best["mu"] == close(9.99, 1e-9)
    assert result.measures["availability"] >= 0.999


def test_a_feasible_window_narrower_than_the_scan_is_found():
    window = "0.99 <= availability <= 0.990001"
    result = sj.optimize(unit(), {"mu": (1e-3, 1e3)}, minimize="mu", subject_to=window)
    assert result.best["mu"] == close(0.99, 1e-9)


def test_nothing_feasible_is_said_with_the_nearest_point():
    with pytest.raises(sj.ModelError, match=r"no point is feasible: the nearest, mu = 1, misses"):
        sj.optimize(unit(), {"mu": (0.1, 1)}, minimize="mu", subject_to=["availability > 0.999"])


def test_two_continuous_values_on_a_curved_constraint():
    """With mu = 99 λ, the cost 1/λ + mu is least at λ = 1/sqrt(99)."""
    ranges = {"λ": (1e-3, 10), "mu": (0.1, 1000)}
    result = sj.optimize(unit(), ranges, minimize="1/λ + mu", subject_to=["availability >= 0.99"])
    assert result.value == close(2 * math.sqrt(99), 1e-7)
    assert result.best["λ"] == close(1 / math.sqrt(99), 1e-3)


def test_whole_and_continuous_values_together():
    result = sj.optimize(
        lambda crews, speed: unit(1, crews * speed),
        {"crews": range(1, 9), "speed": (0.1, 10)},
        minimize="27 * mean_down_time + crews + speed",
    )
    assert dict(result.best) == close({"crews": 3, "speed": 3}, 1e-6)
    assert result.value == close(9, 1e-12)


def test_a_range_too_long_to_list_is_closed_in_on():
    result = sj.optimize(unit(), {"mu": range(1, 10**7)}, minimize="mu + 54321^2 * mean_down_time")
    assert result.best["mu"] == 54321
    assert result.evaluations < 5000


def test_points_that_fail_are_left_out_and_counted():
    result = sj.optimize(repair_shop, {"repairers": range(3)}, maximize="device_availability")
    assert result.best["repairers"] == 2
    assert "left out" in result.notes[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"over": {"mu": (1, 2)}}, "one goal is needed"),
        ({"over": {"mu": (2, 1)}, "minimize": "mu"}, "no values to try"),
        ({"over": {"nu": (1, 2)}, "minimize": "availability"}, "unknown parameter 'nu'"),
        ({"over": {"mu": (1, 2)}, "minimize": "failures"}, r"Write mean\(failures\)"),
        ({"over": {"mu": (1, 2)}, "minimize": "mu", "subject_to": ["mu"]}, "not a condition"),
        ({"over": {"mu": (1, 2)}, "minimize": "mu", "subject_to": "mu == 1"}, "a window"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.optimize(unit(), **arguments)


@pytest.mark.parametrize(
    ("over", "goal", "best"),
    [
        ({"n": range(1, 61)}, "(mu - 10*n)^2 + (n - 37)^2 / 100", {"n": 37, "mu": 370}),
        (
            {"n": range(1, 21), "m": range(1, 21)},
            "10*(n - m - 3)^2 + (n + m - 21)^2 / 10 + (mu - 20)^2",
            {"n": 12, "m": 9, "mu": 20},
        ),
    ],
)
def test_choices_that_a_coarse_scan_ranks_wrongly(over, goal, best):
    graph = unit()
    graph.graph["parameters"] |= {"n": 1, "m": 1}
    assert dict(sj.optimize(graph, over | {"mu": (1, 1000)}, minimize=goal).best) == close(
        best, 1e-6
    )


@pytest.mark.parametrize(
    "goal",
    [
        {"minimize": "-availability"},
        {"maximize": "log(availability)"},
        {"maximize": "probability(ok)"},
        {"minimize": "100 - 100 * availability"},
    ],
    ids=str,
)
def test_any_goal_that_follows_a_share_near_one(goal):
    """The unavailability is λT/2 + τ/T, which is least at the root of 2τ/λ."""
    states = {"ok": {"up": True, "clock": "c"}, "hidden": {"clock": "c"}}
    edges = [("ok", "hidden", 2e-22), ("test", "ok", {"after": 1e-16})]
    edges += [(state, "test", {"after": "T"}) for state in states]
    found = sj.optimize(model(edges, states, parameters={"T": 1}), {"T": (10, 1e5)}, **goal)
    assert found.best["T"] == close(1000, 1e-5)
