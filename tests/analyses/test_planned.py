import math
from pathlib import Path

import pytest
from scipy.integrate import quad

import sojourn as sj
from small_models import close, model, pump
from sojourn_library import block_maintenance, periodic_control

MTTF = 2958.33217186
FAILS = -math.expm1(-(0.5**2.5))
UP = quad(lambda t: math.exp(-((t / 1000) ** 2.5)), 0, 500)[0]
CYCLE = UP + 24 * FAILS + 4 * (1 - FAILS)


def serviced():
    """It fails at 1, or is stopped at 2. A stop ends at 4, or in a failure at 1."""
    edges = [("on", "failed", "λ"), ("on", "stop", 2), ("stop", "on", 4), ("stop", "failed", 1)]
    states = {"on": {"up": True}, "stop": {"down": "planned"}}
    return model([*edges, ("failed", "on", 5)], states, parameters={"λ": 1})


def test_the_example_pump():
    result = sj.solve(sj.load(Path(__file__).parents[2] / "examples/pump.yaml"))
    assert result.mttf == close(MTTF, 1e-11)
    assert dict(result.measures).items() >= {"mean_down_time": close(24, 1e-9)}.items()
    assert result.planned_unavailability == close(4 * (1 - FAILS) / CYCLE, 1e-9)
    assert result.forced_unavailability == close(24 * FAILS / CYCLE, 1e-9)
    assert (result.mtbf, result.mean_up_time) == close((CYCLE / FAILS, UP / FAILS), 1e-9)


def test_reliability_runs_on_through_a_service():
    found = sj.transient(pump(), [503, 1004]).reliability
    assert found == pytest.approx([1 - FAILS, (1 - FAILS) ** 2], abs=1e-6)


def test_a_failure_may_come_from_a_planned_state():
    # The shares are as 25 : 10 : 7, and the mean time m solves 3m = 1 + 2(1 + 4m)/5.
    result = sj.solve(serviced())
    assert (result.failure_frequency, result.mttf) == close((35 / 42, 1), 1e-14)
    table = sj.sweep(serviced(), {"λ": [1, 2, 3]}, measures=["mttf"])
    assert table["mttf"] == close([7 / (5 * rate + 2) for rate in (1, 2, 3)], 1e-14)
    assert table["planned_unavailability"][0] == close(10 / 42, 1e-14)
    assert sj.sensitivity(serviced(), "mttf")["λ"].derivative == close(-5 / 7, 1e-9)
    assert str(sj.formula(serviced(), "mttf")) == "7/(5*λ + 2)"
    assert str(sj.formula(serviced(), "mean_down_time")) == "1/5"


def test_the_simulator_agrees():
    found = sj.simulate(pump(), seed=1, confidence=0.9999).measures
    for name, value in {"failure_frequency": FAILS / CYCLE, "mean_down_time": 24}.items():
        assert found[name].low < value < found[name].high
    survived = sj.simulate(pump(), seed=1, horizon=1004, confidence=0.9999).reliability
    assert survived.low < (1 - FAILS) ** 2 < survived.high


@pytest.mark.parametrize("ending", ["yaml", "json", "xlsx", "graphml"])
def test_files_keep_the_mark(ending, tmp_path):
    sj.save(pump(), tmp_path / f"pump.{ending}")
    assert sj.mttf(sj.load(tmp_path / f"pump.{ending}")) == close(MTTF, 1e-11)


@pytest.mark.parametrize("ending", ["csv", "tra", "drn"])
def test_tables_and_other_tools_keep_it_too(ending, tmp_path):
    sj.save(serviced(), tmp_path / f"unit.{ending}")
    assert sj.mttf(sj.load(tmp_path / f"unit.{ending}")) == close(1, 1e-14)


@pytest.mark.parametrize(
    ("ending", "mark"),
    [("svg", '"1.5,2"'), ("dot", "dotted"), ("tikz", "dotted"), ("mmd", "dasharray:1 2")],
)
def test_diagrams_have_a_mark_for_it(ending, mark, tmp_path):
    graph = serviced()
    assert mark in sj.draw(graph, tmp_path / f"a.{ending}").read_text("utf-8")
    del graph.nodes["stop"]["down"]
    assert mark not in sj.draw(graph, tmp_path / f"b.{ending}").read_text("utf-8")


def test_a_systems_outage_is_planned_if_it_would_be_up_without_the_plans():
    system = sj.compose({"pump": serviced()}, up=2, copies={"pump": 2})
    for each in (system, system.graph):
        result = sj.solve(each)
        assert result.planned_unavailability == close((35**2 - 25**2) / 42**2, 1e-13)
        assert result.mttf == close(0.5, 1e-13)
    either = sj.solve(sj.compose({"pump": serviced()}, up="pump_on", copies={"pump": 2}))
    assert either.forced_unavailability == close(1 / 36, 1e-13)


def test_the_librarys_services_are_no_failures():
    # A sound device fails at 0.001 for 100, and is then stopped for 4.
    fails = -math.expm1(-0.1)
    assert sj.mttf(periodic_control(0)) == close(1000 + 4 * (1 - fails) / fails, 1e-9)
    life = "exponential(mean=1000)"
    assert sj.mttf(block_maintenance("idle", life, 100)) == close(
        1000 + 10 * (1 - fails) / fails, 1e-8
    )
    assert sj.mttf(block_maintenance("flexible", life, 100)) == close(1000, 1e-8)


def test_a_state_that_is_both_stays_up():
    graph = serviced()
    graph.nodes["stop"]["up"] = True
    with pytest.warns(sj.SojournWarning, match='it is up, so down="planned" has no effect'):
        found = sj.solve(graph)
    assert found.planned_unavailability == 0
    assert found.unavailability < 1 - found.probabilities["stop"]
