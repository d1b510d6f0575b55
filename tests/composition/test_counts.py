import math

import pytest

import sojourn as sj
from small_models import close, model

PUMP = model([("on", "off", 1), ("off", "on", {"rate": 2, "crew": "team"})], {"on": {"up": True}})


def station(**more):
    """With 3, 2, 1 and 0 pumps up as 4 : 6 : 6 : 3."""
    values = {"demand": 100, "crews": 1}
    return sj.compose({"pump": PUMP}, 2, {"team": "crews"}, {"pump": 3}, parameters=values, **more)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mean(min(50*pump, 100))", 1300 / 19),
        ("mean(min(50*pump, demand))", 1300 / 19),
        ("probability(pump >= 2)", 10 / 19),
        ("probability(pump_off)", 15 / 19),
        ("probability(pump == 1 or not pump)", 9 / 19),
        ("probability(50 * pump < demand)", 9 / 19),
        ("mean(team)", 15 / 19),
        ("probability('pump: 3 on')", 4 / 19),
    ],
)
def test_expressions_over_counts(text, expected):
    assert sj.evaluate(station(), text) == close(expected, 1e-13)
    system = station(measures={"mine": text})
    assert sj.solve(system).measures["mine"] == close(expected, 1e-13)
    assert sj.solve(system.graph).measures["mine"] == close(expected, 1e-13)
    assert sj.evaluate(station(), text, method="simulate", seed=1) == close(expected, 0.02)


def test_their_parameters_can_be_studied():
    flow, short = "mean(min(50*pump, demand))", "probability(50 * pump < demand)"
    table = sj.sweep(station(), {"demand": [40, 100, 150]}, measures=[flow, short])
    assert table[flow] == close([640 / 19, 1300 / 19, 1500 / 19], 1e-13)
    assert table[short] == close([3 / 19, 9 / 19, 15 / 19], 1e-13)
    assert sj.sensitivity(station(), flow, {"demand": 80})["demand"].derivative == close(
        10 / 19, 1e-9
    )
    assert sj.evaluate(station(), "mean(team)", {"crews": 3}) == close(1, 1e-13)


def test_counts_over_time():
    found = sj.evaluate(station(), "accumulated(2 * pump_off, 1)", {"crews": 3})
    assert found == close(2 * (1 + math.expm1(-3) / 3), 1e-9)


def test_an_unknown_count_is_named():
    with pytest.raises(sj.ModelError, match=r"unknown count 'pumps'.*Did you mean 'pump'"):
        sj.evaluate(station(), "probability(pumps >= 2)")
