import math

import pytest
from scipy import stats

from small_models import close
from sojourn_library import ageing_bands, ageing_efficiency, failure_bounds


def test_the_bands_meet_the_demand_at_their_crossings():
    bands = ageing_bands(10, 100, 60, 0.01, 0.002)
    curves = [100 * math.exp(-wear) for wear in (0.16, 0.1, 0.04)]
    assert [bands.low, bands.central, bands.high] == close(curves, 1e-6)
    at = ageing_bands([bands.earliest, bands.expected, bands.latest], 100, 60, 0.01, 0.002)
    assert [at.low[0], at.central[1], at.high[2]] == close([60] * 3, 1e-6)


def test_a_wide_spread_has_no_latest_crossing():
    bands = ageing_bands([10], 100, 60, 0.01, 0.005)
    assert (bands.high.tolist(), bands.latest) == ([100], math.inf)
    assert bands.to_dict()["latest"] is None


def test_the_bounds_are_taken_where_the_densities_cross(rng):
    time, demand = rng.uniform(10_000, 90_000), stats.norm(*rng.uniform([45, 2], [65, 8]))
    bounds = failure_bounds(time, 100, demand, 1e-5, 2e-6)
    rate, level = stats.truncnorm(-5, math.inf, 1e-5, 2e-6), bounds.crossing
    limit = math.log(100 / level) / time
    assert rate.pdf(limit) / (level * time) == close(demand.pdf(level), 1e-5)
    below, above = rate.sf(limit), demand.sf(level)
    expected = below, above, below * above, below + above - below * above
    found = bounds.supply_below, bounds.demand_above, bounds.lower, bounds.upper
    assert found == pytest.approx(expected, rel=1e-9, abs=0)
    assert bounds.lower < bounds.failure < bounds.upper
    assert bounds.failure + ageing_efficiency(time, 100, demand) == close(1, 1e-10)


@pytest.mark.parametrize(
    ("time", "required", "failure"),
    [(0, stats.norm(60, 5), stats.norm.sf(8)), (30_000, 100 * math.exp(-0.42), stats.norm.sf(2))],
)
def test_where_one_side_is_certain_the_upper_bound_is_exact(time, required, failure):
    bounds = failure_bounds(time, 100, required, 1e-5, 2e-6)
    assert (bounds.failure, bounds.upper) == pytest.approx((failure, failure), rel=1e-6, abs=0)
