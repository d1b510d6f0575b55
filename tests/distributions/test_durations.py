import math
import pickle

import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from small_models import close

SAME = [
    (sj.Exponential(mean=4), stats.expon(scale=4)),
    (sj.Exponential(rate=4), stats.expon(scale=0.25)),
    (sj.Weibull(0.3, 2), stats.weibull_min(0.3, scale=2)),
    (sj.Lognormal(mu=1, sigma=2), stats.lognorm(2, scale=math.e)),
    (sj.Lognormal(mean=2, sd=2), stats.lognorm(math.sqrt(math.log(2)), scale=math.sqrt(2))),
    (sj.Gamma(2.5, 3), stats.gamma(2.5, scale=3)),
    (sj.Erlang(4, 2), stats.gamma(4, scale=0.5)),
    (sj.Uniform(1, 4), stats.uniform(1, 3)),
    (sj.Normal(1, 2), stats.truncnorm(-0.5, np.inf, 1, 2)),
    (sj.PhaseType([1, 0], [[-2, 2], [0, -2]]), stats.gamma(2, scale=0.5)),
    (sj.Empirical([1, 2, 3]), stats.randint(1, 4)),
    (sj.as_duration("fisk(c=5, scale=2)"), stats.fisk(5, scale=2)),
]


@pytest.mark.parametrize(("ours", "theirs"), SAME, ids=lambda law: getattr(law, "family", ""))
def test_each_family_is_the_law_that_scipy_knows(ours, theirs):
    times = [0.01, 1.5, 3.5]
    assert (ours.mean(), ours.std()) == close((theirs.mean(), theirs.std()), 1e-10)
    assert ours.sf(times) == close(theirs.sf(times), 1e-11)
    assert ours.cdf(times) == close(theirs.cdf(times), 1e-11)


@pytest.mark.parametrize("duration", [ours for ours, _ in SAME], ids=str)
def test_text_and_pickles_give_the_same_duration(duration):
    assert sj.as_duration(str(duration)) == duration == pickle.loads(pickle.dumps(duration))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sj.Weibull(0, 1), "shape is 0"),
        (lambda: sj.Weibull(1, math.nan), "scale is nan"),
        (lambda: sj.Exponential(), "either mean= or rate="),
        (lambda: sj.Lognormal(mean=1, sigma=1), "mean and sd, or mu and sigma"),
        (lambda: sj.Erlang(2.5, 1), "whole number"),
        (lambda: sj.Uniform(3, 1), "at least low"),
        (lambda: sj.Empirical([]), "no samples"),
        (lambda: sj.PhaseType([1, 0], [[-1, 1], [1, -1]]), "never end"),
        (lambda: sj.as_duration(-1), "zero or more"),
        (lambda: sj.as_duration("weibul(1, 2)"), "Did you mean 'weibull'"),
        (lambda: sj.as_duration("weibull(1, size=2)"), "takes shape=, scale="),
        (lambda: sj.as_duration(stats.gamma), "Freeze it"),
        (lambda: sj.as_duration(stats.norm(1, 1)), "negative time"),
    ],
)
def test_bad_durations(make, message):
    with pytest.raises(sj.ModelError, match=message):
        make()
