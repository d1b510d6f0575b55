import math

import numpy as np
import pytest

import sojourn as sj
from small_models import alternating, close, model, steps, unit


def test_times_may_be_unsorted_repeated_or_zero():
    times = np.array([5, 0, 1, 5])
    result = sj.transient(unit(1, 1), times)
    assert result.times.tolist() == [5, 0, 1, 5]
    assert result.availability == close((1 + np.exp(-2 * times)) / 2, 1e-14)
    assert result.interval_availability[1] == 1


@pytest.mark.parametrize("times", [2, np.float64(2), range(2, 3), (t for t in [2.0])])
def test_times_in_other_forms(times):
    assert sj.transient(unit(1, 1), times).reliability == close([math.exp(-2)], 1e-14)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([1, -2], "-2 is negative"),
        ([math.inf], "not finite"),
        ([math.nan], "not finite"),
        ([], "there are none"),
        ("12", "not a number"),
        ([[1, 2]], "not a number"),
    ],
)
def test_bad_times(times, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.transient(unit(), times)


def test_discrete_time_has_no_half_steps():
    with pytest.raises(sj.ModelError, match=r"1\.5 is not a whole number"):
        sj.transient(steps([(0, 1, 1), (1, 0, 1)]), [1, 1.5])


def test_a_decision_at_the_start_is_taken_and_paid_at_time_zero():
    edges = [
        ("new", "up", {"probability": 0.75}),
        ("new", "down", {"probability": 0.25, "cost": 8}),
    ]
    states = {"new": {"sojourn": 0, "up": True}, "up": {"up": True}}
    result = sj.transient(model([*edges, ("down", "up", 1)], states), [0, 1])
    assert result.unavailability == close([0.25, 0.25 / math.e], 1e-14)
    assert result.reliability.tolist() == [0.75, 0.75]
    assert result.accumulated("cost").tolist() == [2, 2]


def test_a_repair_in_no_time_still_ends_the_reliability():
    result = sj.transient(alternating(sj.Exponential(rate=1), 0), [2])
    assert result.availability.tolist() == [1]
    assert result.reliability == close([math.exp(-2)], 1e-14)


def test_unknown_rewards_and_missing_up_are_named():
    with pytest.raises(sj.ModelError, match="Did you mean 'failures'"):
        sj.transient(unit(), [1]).accumulated("failure")
    with pytest.raises(sj.ModelError, match="no state is marked up"):
        _ = sj.transient(model([(0, 1, 1)]), [1]).reliability
