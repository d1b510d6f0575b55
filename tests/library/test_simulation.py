"""Each model, solved and simulated."""

import pytest

import sojourn as sj
import sojourn_library as lib

MODELS = {
    "repair shop": lib.repair_shop(4, 2, 0.05, 0.1),
    "general repair": lib.repair_shop(4, 1, 0.03, repair_time="lognormal(mean=10, sd=8)"),
    "spares per device": lib.spares_per_device(2, 0.03, 0.02),
    "pooled spares": lib.spares_pooled(4, 3, 0.006, 0.01),
    "cycle": lib.maintenance_cycle("weibull(2, 300)", waiting_time="uniform(0, 40)"),
    "periodic control": lib.periodic_control(failure_rate=0.005),
    "on the calendar": lib.periodic_control(failure_rate=0.005, calendar=True),
    "repair in phases": lib.block_maintenance(idle_zone=300, emergency_time="erlang(2, 100)"),
    **{
        strategy: lib.block_maintenance(strategy, idle_zone=300, emergency_time=100)
        for strategy in ("idle", "minimal", "strict", "flexible", "flexible_full")
    },
}


@pytest.mark.parametrize("name", MODELS)
def test_the_long_run(name):
    simulated = sj.simulate(MODELS[name], seed=1, confidence=0.99999, precision=0.03)
    for measure, value in sj.solve(MODELS[name]).measures.items():
        interval = simulated.measures[measure]
        rounding = 1e-9 * abs(value)
        assert interval.low - rounding <= value <= interval.high + rounding, measure


@pytest.mark.parametrize(
    ("graph", "time"), [(lib.series_system(), 15_000), (lib.ageing_reserve(), 60_000)]
)
def test_a_system_that_is_never_repaired(graph, time):
    interval = sj.simulate(graph, seed=1, horizon=time, confidence=0.99999, precision=0.03)
    reliability = sj.transient(graph, [time]).reliability[0]
    assert interval.reliability.low <= reliability <= interval.reliability.high
