import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.stats import gengamma, poisson

import sojourn as sj
from small_models import close
from sojourn_library import block_maintenance

STRATEGIES = ["idle", "minimal", "strict", "flexible", "flexible_full"]
ZONED = STRATEGIES[2:]
SERVICE = 10


def renewal_reward(strategy, shape, scale, period, zone, repair, phases=1):
    """One cycle's mean times, from the forward equations of a Weibull life and an Erlang repair."""
    zone = {"idle": period, "minimal": 0}.get(strategy, zone)
    minimal = strategy != "flexible_full"

    def forward(t, y, repaired):
        working, stages, waiting = y[0], y[1 : phases + 1], y[phases + 1]
        failures = shape / scale * (t / scale) ** (shape - 1) * working
        leaving = stages * phases / repair * minimal
        entering = np.append(failures * repaired, leaving[:-1])
        times = working, stages.sum(), waiting
        return [leaving[-1] - failures, *(entering - leaving), failures * (not repaired), *times]

    y = np.eye(phases + 5)[0]
    for span, repaired in (((0, period - zone), True), ((period - zone, period), False)):
        if span[0] < span[1]:
            y = solve_ivp(forward, span, y, "DOP853", args=[repaired], rtol=1e-12, atol=1e-14).y
            y = y[:, -1]
    up, emergency, waiting = y[-3:]
    preventive = SERVICE
    if not minimal:
        emergency, preventive = y[1] * repair, (1 - y[1]) * SERVICE
    if strategy.startswith("flexible"):
        worn = (period / scale) ** shape
        rest = quad(lambda t: math.exp(worn - (t / scale) ** shape), period, 40 * scale)[0]
        up += y[0] * rest
    cycle = up + emergency + waiting + preventive
    cost = 30 * waiting + 200 * emergency + 80 * preventive
    return {
        "cycle_time": cycle,
        "availability": up / cycle,
        "waiting_share": waiting / cycle,
        "emergency_share": emergency / cycle,
        "preventive_share": preventive / cycle,
        "cost_ratio": cost / up,
        "profit": (50 * up - cost) / cycle,
    }


def assert_solves_to(graph, expected, **parameters):
    found = sj.solve(graph, parameters=parameters).measures
    assert {name: found[name] for name in expected} == close(expected, 1e-8)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_agrees_with_the_renewal_reward_theorem(strategy, rng):
    shape, period, share, repair = rng.uniform([1, 200, 0, 5], [4, 1500, 1, 100])
    graph = block_maintenance(strategy, sj.Weibull(shape, 900), period, share * period, repair)
    assert_solves_to(graph, renewal_reward(strategy, shape, 900, period, share * period, repair))


@pytest.mark.parametrize("strategy", ZONED)
@pytest.mark.parametrize("zone", [0, 1e-13, 800])
def test_the_idle_zone_may_be_nothing_or_everything_built_or_overridden(strategy, zone):
    # In a graph that has a zone, it is never shorter than 1e-12 of the period.
    expected = renewal_reward(strategy, 2.5, 1000, 800, max(zone, 1e-12 * 800), 20)
    built = expected if zone else renewal_reward(strategy, 2.5, 1000, 800, 0, 20)
    for graph, parameters, figures in (
        (block_maintenance(strategy, idle_zone=zone), {}, built),
        (block_maintenance(strategy), {"idle_zone": zone}, expected),
        (block_maintenance(strategy, idle_zone=800), {"idle_zone": zone}, expected),
    ):
        found = sj.solve(graph, parameters=parameters).measures
        for name, value in figures.items():
            # The wait goes as w², and the float T − w holds so short a zone to 7e-5 only.
            blurred = name == "waiting_share" and zone < 1
            assert found[name] == close(value, 1.5e-4 if blurred else 1e-8), name


@pytest.mark.parametrize("strategy", ZONED)
def test_a_zone_that_the_graph_cannot_hold_is_refused(strategy):
    with pytest.raises(sj.ModelError, match=r"idle_zone is 900. It must be from 0 to period"):
        block_maintenance(strategy, idle_zone=900)
    with pytest.raises(sj.ModelError, match="idle_zone"):
        sj.solve(block_maintenance(strategy), parameters={"idle_zone": 900})
    with pytest.raises(sj.ModelError, match="idle_zone"):
        sj.solve(block_maintenance(strategy, idle_zone=0), parameters={"idle_zone": 60})


@pytest.mark.parametrize("strategy", STRATEGIES[1:])
@pytest.mark.parametrize(
    "repair",
    [
        "erlang(phases=3, mean=150)",
        sj.Gamma(3, 50),
        sj.PhaseType([1, 0, 0], [[-0.02, 0.02, 0], [0, -0.02, 0.02], [0, 0, -0.02]]),
    ],
    ids=["erlang", "gamma", "phase type"],
)
def test_a_repair_in_phases_carries_on_into_the_idle_zone(strategy, repair):
    graph = block_maintenance(strategy, idle_zone=300, emergency_time=repair)
    assert_solves_to(graph, renewal_reward(strategy, 2.5, 1000, 800, 300, 150, phases=3))


@pytest.mark.parametrize("lifetime", [500, "uniform(100, 790)"])
def test_a_device_that_would_never_be_serviced_again_is_refused(lifetime):
    with pytest.raises(sj.ModelError, match="never be serviced"):
        block_maintenance("flexible", lifetime)


def test_a_fixed_life_that_ends_in_the_idle_zone_or_after_it():
    assert_solves_to(block_maintenance("flexible", 770), {"availability": 770 / 810})
    assert_solves_to(block_maintenance("flexible", 990), {"availability": 990 / 1000})


def test_an_instant_minimal_repair_leaves_only_the_wait():
    graph = block_maintenance("strict", "exponential(mean=100)", 800, 60, emergency_time=0)
    waiting = 60 - 100 * (1 - math.exp(-0.6))
    assert_solves_to(graph, {"unavailability": (waiting + SERVICE) / 810, "emergency_share": 0})


@pytest.mark.parametrize("strategy", ["strict", "flexible"])
def test_a_repair_that_is_not_known_as_phases_still_sees_the_idle_zone(strategy):
    graph = block_maintenance(strategy, idle_zone=300, emergency_time=sj.Weibull(1, 150))
    assert_solves_to(graph, renewal_reward(strategy, 2.5, 1000, 800, 300, 150))


@pytest.mark.filterwarnings("ignore:Too rare to see")
@pytest.mark.parametrize("repair", ["empirical([300])", "fixed(300)"])
def test_any_other_minimal_repair_is_solved_as_it_is(repair):
    # Failures come at once, so repairs of 300 end at 300 and 600, and the device waits to 800.
    graph = block_maintenance("strict", "exponential(mean=1e-3)", 800, 350, repair)
    found = sj.solve(graph).measures
    assert found["emergency_share"] == close(600 / 810, 1e-6)
    assert found["waiting_share"] == close((200 - 3e-3) / 810, 1e-6)


@pytest.mark.parametrize("repair", ["fixed(20)", " Fixed(time=4 * 5)", sj.as_duration(20)])
def test_a_fixed_repair_stays_fixed(repair):
    graph = block_maintenance("flexible_full", 500, emergency_time=repair)
    # Each cycle is up for 500 and down for 20, so three repairs have ended by 1,560.
    found = sj.transient(graph, [510, 530, 1550, 1570]).availability
    assert list(found) == pytest.approx([0, 1, 0, 1], rel=0, abs=1e-9)


@pytest.mark.parametrize("repair", [20, np.float64(20), "20", "4 * 5"])
def test_only_a_bare_number_is_a_mean(repair):
    graph = block_maintenance("strict", emergency_time=repair)
    assert_solves_to(graph, renewal_reward("strict", 2.5, 1000, 800, 60, 20))
    assert_solves_to(graph, renewal_reward("strict", 2.5, 1000, 800, 60, 7), emergency_time=7)


def test_a_general_minimal_repair_agrees_with_its_phases_over_time():
    repairs = gengamma(2, 1, scale=10), sj.Erlang(2, 20)
    graphs = (block_maintenance("strict", emergency_time=repair) for repair in repairs)
    own, phases = (sj.transient(graph, [500, 780, 3000]).availability for graph in graphs)
    assert own == pytest.approx(phases, rel=0, abs=1e-6)


@pytest.mark.parametrize("repair", ["lognormal(mean=20, sd=10)", "fixed(60)"])
@pytest.mark.parametrize("strategy", ["minimal", "strict", "flexible"])
def test_a_general_minimal_repair_agrees_with_simulation(strategy, repair):
    graph = block_maintenance(strategy, emergency_time=repair)
    found = sj.simulate(graph, seed=1, confidence=0.9999).measures["availability"]
    assert found.low < sj.solve(graph).availability < found.high


@pytest.mark.filterwarnings("ignore:Too rare to see")
@pytest.mark.parametrize("strategy", ["minimal", "strict"])
def test_a_fixed_minimal_repair_runs_on_into_the_idle_zone(strategy):
    # The one failure, at 400, is repaired by 700. The zone begins at 450.
    graph = block_maintenance(strategy, 400, 800, 350, "fixed(300)")
    assert sj.solve(graph).measures["emergency_share"] == close(300 / 810, 1e-9)
    found = sj.simulate(graph, seed=1, precision=0.05).measures
    assert found["emergency_share"].mean == close(300 / 810, 1e-9)


@pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")
@pytest.mark.parametrize("strategy", ["minimal", "strict"])
def test_fixed_repairs_that_could_just_fill_the_period(strategy):
    # Up at t after n repairs: n failures in t − 20n of work. The zone is too short to count.
    def up(t):
        counts = np.arange(t // 20 + 1)
        return poisson.pmf(counts, (t - 20 * counts) / 200).sum()

    graph = block_maintenance(strategy, "exponential(mean=200)", 800, 1e-3, "fixed(20)")
    expected = quad(up, 0, 800, points=range(20, 800, 20), limit=200)[0] / 810
    found = sj.simulate(graph, seed=1, max_events=2_000_000).measures["availability"]
    assert found.mean == close(expected, 3e-3)
    assert sj.solve(graph).availability == close(expected, 1e-6)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_hidden_failures_last_until_the_service(strategy):
    """Minimal repairs take no time, so only hidden failures end the work before the idle zone."""
    graph = block_maintenance(strategy, "exponential(mean=500)", 800, 300, 0, hidden_share=0.25)
    early, late = {"idle": (0, 800), "minimal": (800, 0)}.get(strategy, (500, 300))
    if strategy == "flexible_full":
        seen = 0.75 * -math.expm1(-1)
        up, working = 500 * -math.expm1(-1.6), math.exp(-1.6)
        down = 800 * (1 - seen) - up + 0.75 * 500 * (1 - 2 / math.e) + SERVICE * (1 - seen)
    else:
        reached = math.exp(-early / 2000)
        up = 2000 * (1 - reached) + reached * 500 * -math.expm1(-late / 500)
        working, down = reached * math.exp(-late / 500), 800 - up + SERVICE
    up += 500 * working * strategy.startswith("flexible")
    assert sj.solve(graph).availability == close(up / (up + down), 1e-9)


def test_with_the_papers_order_of_repair_times_a_full_repair_earns_less():
    profit = {
        strategy: sj.evaluate(block_maintenance(strategy, emergency_time=time), "profit")
        for strategy, time in (("flexible", 4), ("flexible_full", 20))
    }
    assert profit["flexible_full"] < profit["flexible"]
