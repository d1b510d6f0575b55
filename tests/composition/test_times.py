"""General times, moves at once and crews that finish, by the exact solvers."""

import math
import pickle
import warnings

import pytest
from scipy import stats

import sojourn as sj
from composition.composed_parts import part, unit
from composition.systems import CASES, ONE_CREW, backed_up, battery, generator, machines, utility
from small_models import alternating, close, pump


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    build, measure, expected = CASES[name]
    assert sj.evaluate(build(), measure) == close(expected, 1e-10)


def test_copies_stay_lumped_under_a_general_repair():
    system, load = machines(150, sj.Lognormal(mean=0.1, sd=0.1)), 0.001
    assert len(system) == 151
    assert system.states[2] == "machine: 148 working + 2 failed"
    # What fails is repaired: the crew's share of time is the failures times the mean repair.
    assert sj.evaluate(system, "mean(team) / mean(machine)") == close(load, 1e-8)


def test_a_pair_with_one_crew_fails_as_gaver_says():
    rate, time = 0.01, 5
    second = -math.expm1(-rate * time)
    system = machines(2)
    assert sj.mttf(system) == close(1 / (2 * rate * second) + 1 / rate, 1e-11)
    assert sj.passage(system, "machine: 2 failed").mean == close(sj.mttf(system), 1e-12)
    # No repair can have ended yet.
    assert sj.transient(system, 4).unavailability[0] == close(math.expm1(-0.04) ** 2, 1e-9)


def test_a_unit_runs_as_it_would_alone():
    system = sj.compose({"pump": pump()})
    assert sj.mttf(system) == close(2958.33217186, 1e-9)
    ageing = alternating(sj.Weibull(2, 100), 7)
    life = 100 * math.gamma(1.5)
    assert sj.solve(sj.compose({"a": ageing})).unavailability == close(7 / (life + 7), 1e-9)


def test_the_graph_and_a_pickle_of_a_system_with_times_are_the_same_model():
    for name in ("Takács", "battery", "generator", "staggered"):
        build, measure, expected = CASES[name]
        system = build().rebuilt({})
        system = sj.compose(
            system.components, system.up, system.crews, system.copies, measures={"m": measure}
        )
        assert len(system) == len(system.graph)
        for model in (system.graph, pickle.loads(pickle.dumps(system))):
            assert sj.solve(model).measures["m"] == close(expected, 1e-10)


def test_a_crew_that_finishes_its_job_keeps_the_first_component_waiting():
    parts = {"a": unit(1, 1, "team"), "b": unit(1, 1, "team")}
    # Both are down with chance 2/5 either way. Pre-empting, a never waits.
    assert sj.evaluate(sj.compose(parts, 1, {"team": 1}), "mean(a)") == close(0.5, 1e-13)
    finishing = sj.solve(sj.compose(parts, 1, ONE_CREW, measures={"a_up": "mean(a)"}))
    assert finishing.measures["a_up"] == close(0.4, 1e-13)
    assert finishing.probabilities["a: failed (with team), b: failed"] == close(0.2, 1e-13)


def test_a_crew_stays_through_the_states_of_one_job():
    edges = [("ok", "repair", {"rate": 1}), ("repair", "test", {"rate": 2, "crew": "team"})]
    twice = part([*edges, ("test", "ok", {"rate": 2, "crew": "team"})])
    once = unit(1, sj.Erlang(2, 1), "team")
    systems = (sj.compose({"a": unit(1, 1, "team"), "b": b}, 1, ONE_CREW) for b in (twice, once))
    # Cycles from an idle crew: 1/2 idle, and jobs until the other unit is not found failed.
    misses_a, misses_b = 1 / 2, (2 / 3) ** 2
    jobs_a = (2 - misses_b) / (1 - (1 - misses_a) * (1 - misses_b)) / 2
    jobs_b = 1 / 2 + jobs_a * (1 - misses_a)
    for system in systems:
        expected = (jobs_a + jobs_b) / (0.5 + jobs_a + jobs_b)
        assert sj.evaluate(system, "mean(team)") == close(expected, 1e-12)


def pausing(time, when, **more):
    edges = [("full", "empty", {"after": time, "when": when, "cost": 1})]
    return part(edges + [("empty", "full", more)] * bool(more), up=("full",))


@pytest.mark.parametrize("time", [3, sj.Weibull(2.5, 3), sj.Empirical([1, 2, 9])])
def test_a_time_that_is_held_back_goes_on_where_it_stopped(time):
    fail, back, refill = 0.5, 2.0, 1.0
    parts = {"utility": utility(back, fail), "tank": pausing(time, "utility", rate=refill)}
    system = sj.compose(parts, "tank")
    life = sj.as_duration(time).mean() * (1 + fail / back)
    assert sj.mttf(system) == close(life, 1e-9)
    waits = fail / (fail + back + refill) / back
    assert sj.solve(system).failure_frequency == close(1 / (life + waits + 1 / refill), 1e-9)


def test_a_battery_that_is_never_recharged_runs_out_as_takacs_says():
    parts = {"utility": utility(1 / 4, 1 / 5000), "battery": pausing(8.76, "not utility")}
    found = sj.transient(sj.compose(parts, "battery"), [8, 8760])
    assert list(found.unavailability) == pytest.approx([0, 0.3129532983], abs=1e-7)
    assert found.error < 1e-6


def test_a_paused_time_over_time_agrees_with_its_phases():
    def found(time):
        parts = {"utility": utility(2, 0.5), "tank": pausing(time, "utility", rate=1)}
        result = sj.transient(sj.compose(parts, "tank"), [0.5, 3, 10, 500])
        return [*result.availability, *result.reliability, *result.accumulated("cost") / 500]

    assert found(stats.chi2(6, scale=0.5)) == pytest.approx(found(sj.Erlang(3, 3)), abs=1e-6)


def test_a_paused_fixed_time_jumps_on_time():
    parts = {"utility": utility(2, 0.5), "tank": pausing(3, "utility")}
    found = sj.transient(sj.compose(parts, "tank"), [2.9, 3])
    assert list(found.unavailability) == pytest.approx([0, math.exp(-1.5)], abs=1e-6)


def test_on_a_running_clock_a_fixed_time_falls_due_and_a_hazard_is_off():
    def system(time):
        edges = [("new", "ok", {"rate": 1e9}), ("ok", "done", {"after": time, "when": "utility"})]
        clock = {"clock": "age"}
        ageing = part(edges, up=("new", "ok"), states={"new": clock, "ok": clock})
        return sj.compose({"utility": utility(2, 0.5), "x": ageing}, "x")

    off_then = 0.2 * -math.expm1(-2.5 * 3)
    assert sj.mttf(system(3)) == close(3 + off_then / 2, 1e-8)
    # A hazard of 1, which acts only while the utility is on.
    assert sj.mttf(system(stats.chi2(2, scale=0.5))) == close(1.25, 1e-7)


def test_moves_at_once_go_in_the_order_of_the_components():
    def grabber(other):
        return part([("idle", "busy", {"after": 0, "when": f"not {other}"})], up=("busy",))

    parts = {"a": grabber("b"), "b": grabber("a")}
    assert sj.evaluate(sj.compose(parts, "a"), "availability") == 1
    assert sj.evaluate(sj.compose(dict(reversed(parts.items())), "a"), "availability") == 0


def test_a_start_may_be_tried_again_at_once():
    edges = [
        ("ready", "starting", {"after": 0, "when": "not utility", "tries": 1}),
        ("starting", "running", {"probability": 0.25}),
        ("starting", "ready", {"probability": 0.75}),
        ("running", "ready", {"after": 0, "when": "utility"}),
    ]
    engine = part(edges, up=("ready", "starting", "running"), states={"starting": {"sojourn": 0}})
    assert sj.solve(backed_up(engine, 1)).mean("tries") == close(4 / 1001, 1e-12)


def test_a_pass_through_a_down_state_is_a_failure_and_a_forgotten_standby_is_pointed_out():
    with pytest.warns(sj.SojournWarning, match="state 'ready': it is not marked up"):
        found = sj.solve(backed_up(generator(up=("starting", "running")), 0.5))
    assert found.mttf == close(1000, 1e-12)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sj.solve(backed_up(generator(), 0.5))
        sj.solve(backed_up(battery(), 0.5))


def test_the_times_that_overlap_are_named():
    fan, valve = sj.part(sj.Weibull(2, 100), 1, crew="c"), sj.part(9, "calendar(50)", crew="c")
    system = sj.compose({"fan": fan, "valve": valve}, 1, {"c": 1}, {"fan": 2})
    pattern = r"'fan', edge 'working' -> 'failed', after weibull.*calendar.*'valve'.*sj\.simulate"
    for analysis in (
        sj.solve,
        sj.mttf,
        sj.check,
        lambda system: sj.transient(system, 1).availability,
    ):
        with pytest.raises(sj.ModelError, match=pattern):
            analysis(system)


def test_a_crew_that_leaves_a_job_makes_several_times_of_one():
    parts = {name: sj.part(10, "fixed(1)", crew="team") for name in "abc"}
    with pytest.raises(sj.ModelError, match="overlap"):
        sj.solve(sj.compose(parts, 1, {"team": 1}))


def test_times_that_overlap_only_after_a_failure_leave_the_mttf_exact():
    system = sj.compose({f"p{k}": sj.part(100, "lognormal(1, 1)") for k in range(50)})
    assert sj.mttf(system) == close(2, 1e-12)
    assert sj.evaluate(system, "reliability(3)") == close(math.exp(-1.5), 1e-9)


def test_a_thousand_ageing_parts_compose_without_listing():
    system = sj.compose({"a": sj.part(sj.Weibull(2, 9), 1)}, copies={"a": 1000})
    assert system
    assert "states" not in repr(system)
    with pytest.raises(sj.ModelError, match="the same in 999 more"):
        len(system)


def test_times_stay_open_for_studies():
    parts = {"utility": utility(20), "standby": battery("lasts")}
    system = sj.compose(parts, "utility or standby", parameters={"lasts": 0.25})
    assert sj.sensitivity(system, "unavailability")["lasts"].elasticity == close(-5, 1e-6)
    expected = [math.exp(-20 * time) / 20001 for time in (0.1, 0.5, 1)]
    assert list(sj.sweep(system, {"lasts": [0.1, 0.5, 1]})["unavailability"]) == close(
        expected, 1e-10
    )


@pytest.mark.parametrize("gate", [None, "p_failed < 3"])
def test_a_copy_finishes_its_moves_at_once_before_the_next_begins(gate):
    """Each of three cold standbys starts with a chance of 0.9, and then runs for 10."""
    edges = [
        ("ready", "starting", {"after": 0, "when": "not p_running"}),
        ("starting", "running", {"probability": 0.9, "when": gate}),
        ("starting", "failed", {"probability": 0.1, "when": gate}),
        ("running", "failed", {"rate": 0.1}),
    ]
    standby = part(edges, ("ready", "starting", "running"), {"starting": {"sojourn": 0}})
    system = sj.compose({"p": standby}, 1, copies={"p": 3})
    assert sj.mttf(system) == close(27, 1e-12)
    simulated = sj.evaluate(system, "mttf", method="simulate", seed=1, precision=0.01)
    assert simulated == close(27, 0.03)


def test_moves_at_once_under_one_condition_go_in_the_order_of_their_edges():
    edges = [
        ("ok", "slow", {"after": 0, "when": "called"}),
        ("ok", "fast", {"after": 0, "when": "called"}),
        ("slow", "failed", {"rate": 0.1}),
        ("fast", "failed", {"rate": 1}),
    ]
    parts = {"called": sj.part(probability=0), "a": part(edges, ("ok", "slow", "fast"))}
    assert sj.mttf(sj.compose(parts, "a")) == close(10, 1e-12)
