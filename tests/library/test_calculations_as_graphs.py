"""Each calculation that is a graph in disguise agrees with that graph."""

import numpy as np
import pytest
from scipy import stats

import sojourn as sj
import sojourn_library as lib
from small_models import close


def test_the_detection_tree(rng):
    given = int(rng.integers(2, 20)), *rng.random(6)
    found = sj.evaluate(lib.detection_tree(*given), "detection")
    assert found == close(lib.detection_probability(*given), 1e-12)


def test_the_two_state_cycle():
    found = sj.evaluate(lib.two_state_cycle(90, 10), "availability(9)")
    assert found == close(0.9 + 0.1 / np.e, 1e-12) == lib.cycle_availability(9, 90, 10)


@pytest.mark.parametrize("reserve", [(100, 60, 1e-5, 2e-6), (8, 5, 1e-5, 1e-5), (3, 1, 0, 1e-5)])
def test_a_reserve_with_a_spread(reserve):
    times = [5e3, 45e3, 2e5]
    found = sj.transient(lib.ageing_reserve(*reserve), times).availability
    assert [*found] == pytest.approx(
        [*lib.ageing_efficiency(times, *reserve, exact=True)], abs=1e-7
    )


def test_two_systems_under_central_control():
    def enough(required, devices, age):
        return stats.binom.sf(required - 1, devices, np.exp(-1e-5 * age))

    before = enough(4, 6, 9e3) * np.exp(-9e-4)
    after = lib.integrated_efficiency(enough(2, 6, 4e4), enough(2, 4, 3e4), np.exp(-4e-3))
    found = sj.transient(lib.integrated_system(), [9e3, 4e4]).availability
    assert [*found] == close([before, after], 1e-9)


def test_the_four_stages(parts):
    stages = lib.restoration_stages(parts, 6, 1, 8, replacement_factor=1.2)
    assert sj.evaluate(stages, "restoration_time") == close(14.155614284, 1e-9)


@pytest.mark.parametrize("pooled", [False, True])
def test_a_fleet_whose_stages_do_not_act_on_each_other(pooled):
    row = {"name": "fan", "count": 2, "failure_rate": 5e-3, "repair_time": 10, "stock": 0}
    shop = sj.solve(
        lib.restoration_system([row | {"resupply_time": 0}], 4, 1, pooled=pooled)
    ).measures
    weights = np.cumprod([1, 0.4, 0.3, 0.2, 0.1])
    queue = weights[2:] @ [1, 2, 3] / (0.1 * weights[1:].sum())
    assert (shop["queue"], shop["restoration_time"]) == close((queue, queue + 10), 1e-10)
    rows = [row | {"resupply_time": 50}, row | {"name": "7", "count": 6, "resupply_time": 10}]
    ample = sj.solve(lib.restoration_system(rows, 2, 2, 8, pooled)).measures
    stages = [ample[x] for x in ("transport", "queue", "supply", "operative", "restoration_time")]
    assert stages == close([8, 0, 20, 10, 38], 1e-10)
