import math

import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from small_models import close


def moment(duration, order):
    initial, generator = (np.array(part) for part in duration.arguments.values())
    return math.factorial(order) * (initial @ np.linalg.matrix_power(-generator, -order)).sum()


@pytest.mark.parametrize(
    "law",
    [
        stats.weibull_min(2.5, scale=10),
        stats.lognorm(0.4),
        stats.uniform(1, 3),
        stats.gamma(0.4),
        stats.poisson(0.1),
    ],
)
def test_mean_and_variance_are_kept(law):
    fitted = sj.phase_type(law)
    assert [moment(fitted, 1), moment(fitted, 2)] == close([law.moment(1), law.moment(2)], 1e-11)


@pytest.mark.parametrize("law", [stats.weibull_min(0.5), stats.lognorm(1.2), stats.lognorm(5)])
def test_a_variable_time_keeps_its_third_moment_too(law):
    assert moment(sj.phase_type(law), 3) == close(law.moment(3), 1e-9)


def test_a_time_too_regular_becomes_erlang():
    assert sj.phase_type(8) == sj.Erlang(50, 8)
    assert sj.phase_type("T", 5, parameters={"T": 2}) == sj.Erlang(5, 2)
    with pytest.warns(sj.SojournWarning, match="needs 300 phases"):
        sj.phase_type(sj.Uniform(9, 11))


@pytest.mark.parametrize("duration", [sj.Erlang(3, "m"), sj.Exponential(rate=2), sj.Gamma(4, 1)])
def test_phase_type_durations_are_left_alone(duration):
    assert sj.phase_type(duration) is duration


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((stats.pareto(1.5),), "no finite variance"),
        ((1, 0), "phases is 0"),
        (("T",), "unknown parameter"),
    ],
)
def test_what_cannot_be_fitted(arguments, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.phase_type(*arguments)


@pytest.mark.parametrize("shape", [1 - 1e-15, 1 - 1e-10, 1 - 1e-5, 1 + 1e-10])
def test_a_time_that_is_all_but_exponential(shape):
    assert sj.phase_type(sj.Weibull(shape, 5)).mean() == close(5 * math.gamma(1 + 1 / shape), 1e-9)
