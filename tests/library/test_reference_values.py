"""Results that were worked out apart from Sojourn, to eleven digits."""

import pytest

import sojourn as sj
import sojourn_library as lib

COSTS = {"waiting_cost": 30, "emergency_cost": 200, "preventive_cost": 80, "revenue": 50}
AGEING = {"devices": 100, "required": 60, "failure_rate": 1e-5, "failure_rate_sd": 2e-6}


def near(*values):
    return pytest.approx(values, rel=1e-9, abs=0)


def measures(graph, names):
    found = sj.solve(graph).measures
    return tuple(found[name] for name in names.split())


@pytest.mark.parametrize(
    ("devices", "repairers", "failure_rate", "expected"),
    [
        (10, 2, 0.01, (0.89613621814, 0.14250160049, 1.5901778949, 0.89613621814)),
        (2000, 25, 0.001, (19.795034977, 0.70146732007, 0.35436528447, 0.98975174885)),
    ],
)
def test_repair_shop(devices, repairers, failure_rate, expected):
    graph = lib.repair_shop(
        devices=devices, repairers=repairers, failure_rate=failure_rate, repair_rate=0.1
    )
    assert measures(graph, "in_repair queued waiting_time device_availability") == near(*expected)


def test_spares_per_device():
    graph = lib.spares_per_device(stock=2, demand_rate=0.01, resupply_rate=0.02)
    found = measures(graph, "waiting_time waiting_time_per_failure unavailability")
    assert found == near(1.8867924528, 1.9230769231, 0.018867924528)


@pytest.mark.parametrize(
    ("devices", "stock", "demand", "resupply", "expected"),
    [
        (1, 2, 0.01, 0.02, (1.9230769231, 0.018867924528)),
        (8, 3, 0.002, 0.01, (12.796986011, 0.19964214082)),
    ],
)
def test_spares_pooled(devices, stock, demand, resupply, expected):
    graph = lib.spares_pooled(
        devices=devices, stock=stock, demand_rate=demand, resupply_rate=resupply
    )
    assert measures(graph, "waiting_time devices_waiting") == near(*expected)


@pytest.mark.parametrize(
    ("pooled", "supply", "total"),
    [(False, 3.1873694515, 14.155614284), (True, 54.838801795, 65.807046627)],
)
def test_restoration_time(parts, pooled, supply, total):
    time = lib.restoration_time(
        parts=parts, devices=6, repairers=1, transport_time=8, pooled=pooled, replacement_factor=1.2
    )
    found = time.transport, time.queue, time.supply, time.operative, time.total
    assert found == near(8, 0.05157816555, supply, 2.9166666667, total)


def test_maintenance_cycle():
    graph = lib.maintenance_cycle(
        lifetime=1000,
        hidden_time=5,
        delay_time=1,
        waiting_time=20,
        emergency_time=4,
        preventive_time=10,
        **COSTS,
    )
    found = measures(graph, "cycle_time availability cost_ratio profit")
    assert found == near(1040, 0.96153846154, 2.2, 45.961538462)


@pytest.mark.parametrize(
    ("strategy", "expected"),
    [
        ("idle", (810, 0.8498251414, 6.0277455434, 37.368727361)),
        ("minimal", (810, 0.97463703578, 3.6845627973, 45.140740426)),
        ("strict", (810, 0.97276016334, 3.4634377295, 45.268913915)),
        ("flexible", (1128.3695499, 0.98044588522, 2.4667389622, 46.603790195)),
        ("flexible_full", (902.82137128, 0.98276784946, 2.3174012802, 46.860925001)),
    ],
)
def test_block_maintenance(strategy, expected):
    graph = lib.block_maintenance(
        strategy=strategy,
        lifetime="weibull(shape=2.5, scale=1000)",
        period=800,
        idle_zone=60,
        emergency_time=20,
        preventive_time=10,
        **COSTS,
    )
    assert measures(graph, "cycle_time availability cost_ratio profit") == near(*expected)


@pytest.mark.parametrize(
    ("checks", "calendar", "expected"),
    [
        (4, False, (0.92197200863, 0.042400826821)),
        (4, True, (0.9381146289, 0.02562050089)),
        (0, False, (0.90386182577, 0.03509121)),
    ],
)
def test_periodic_control(checks, calendar, expected):
    graph = lib.periodic_control(
        checks=checks,
        period=100,
        failure_rate=0.001,
        hidden_share=0.4,
        detection=0.8,
        check_time=0.5,
        inspection_time=4,
        repair_time=24,
        calendar=calendar,
    )
    assert measures(graph, "availability hidden_failure") == near(*expected)


@pytest.mark.parametrize(
    ("parameters", "covered", "linked", "tester", "expected"),
    [(2, 0.4, 0.4, 0.1, 0.40329), (10, 1, 0.8, 0.3, 0.81351251676)],
)
def test_detection_probability(parameters, covered, linked, tester, expected):
    found = lib.detection_probability(
        parameters=parameters,
        miss=0.1,
        false_alarm=0.05,
        false_alarm_faulty=0.08,
        covered_share=covered,
        linked_share=linked,
        tester_share=tester,
    )
    assert (found,) == near(expected)


def test_ageing_reserve():
    graph = lib.ageing_reserve(devices=100, required=60, failure_rate=1e-5)
    assert (sj.mttf(graph),) == near(52417.377135)


@pytest.mark.parametrize(
    ("exact", "expected"),
    [(False, (0.75042889459, 36559.094225)), (True, (0.72485313217, 32346.367419))],
)
def test_ageing_efficiency_and_durability(exact, expected):
    efficiency = lib.ageing_efficiency(time=45000, exact=exact, **AGEING)
    durability = lib.ageing_durability(confidence=0.9765, exact=exact, **AGEING)
    assert (efficiency, durability) == near(*expected)
