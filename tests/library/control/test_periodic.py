import math

import pytest

import sojourn as sj
from small_models import close
from sojourn_library import periodic_control


def closed_form(checks, period, rate, hidden, detection, check, inspection, repair, calendar):
    """Mean times between two inspections, by following the chances from period to period."""

    def within(r):
        return -math.expm1(-r * period) / r if r else period

    evident = (1 - hidden) * rate
    stays_sound, no_evident = math.exp(-rate * period), math.exp(-evident * period)
    sound, failed, up, unseen, testing = 1.0, 0.0, 0.0, 0.0, 0.0
    for _ in range(checks + 1):
        up += sound * within(rate)
        if calendar:
            unseen += (failed + sound) * within(evident) - sound * within(rate)
            failed = (failed + sound) * no_evident - sound * stays_sound
        else:
            failed += sound * hidden * (1 - stays_sound)
            unseen += failed * within(evident)
            failed *= no_evident
        sound *= stays_sound
        tested = sound + failed
        testing += tested * check
        failed *= 1 - detection
    testing += tested * (inspection - check)
    cycle = up + unseen + testing + (1 - sound) * (repair + inspection)
    return {"availability": up / cycle, "hidden_failure": unseen / cycle}


def assert_solves_to(graph, expected, **parameters):
    found = sj.solve(graph, parameters=parameters).measures
    assert {name: found[name] for name in expected} == close(expected, 1e-9)


@pytest.mark.parametrize("calendar", [False, True])
def test_agrees_with_the_closed_form(calendar, rng):
    checks = int(rng.integers(0, 12))
    numbers = rng.uniform([10, 1e-4, 0, 0, 0, 0, 1], [300, 1e-2, 1, 1, 2, 10, 50]).tolist()
    graph = periodic_control(checks, *numbers, effect=3, calendar=calendar)
    expected = closed_form(checks, *numbers, calendar)
    assert len(graph) == 4 * checks + 6
    assert_solves_to(graph, expected | {"efficiency": 3 * expected["availability"]})


@pytest.mark.parametrize("calendar", [False, True])
@pytest.mark.parametrize("hidden", [0, 1])
@pytest.mark.parametrize("detection", [0, 1])
def test_boundary_shares_built_and_overridden(calendar, hidden, detection):
    graph = periodic_control(3, 100, 0.002, hidden, detection, 0, 4, 24, calendar=calendar)
    assert_solves_to(graph, closed_form(3, 100, 0.002, hidden, detection, 0, 4, 24, calendar))
    expected = closed_form(3, 100, 0.002, 0.3, 0.6, 0, 4, 24, calendar)
    assert_solves_to(graph, expected, hidden_share=0.3, detection=0.6)


@pytest.mark.parametrize("calendar", [False, True])
@pytest.mark.parametrize(("checks", "rate"), [(200, 1e-5), (2, 0)])
def test_many_checks_and_no_failures(calendar, checks, rate):
    numbers = checks, 100, rate, 0.4, 0.8, 0.5, 4, 24
    assert_solves_to(periodic_control(*numbers, calendar=calendar), closed_form(*numbers, calendar))


@pytest.mark.parametrize(("calendar", "mean_wait"), [(False, 100), (True, 50)])
def test_a_rare_hidden_failure_keeps_its_digits(calendar, mean_wait):
    graph = periodic_control(0, 100, 1e-30, 1, 1, 0, 0, 0, calendar=calendar)
    found = sj.solve(graph).measures["hidden_failure"]
    assert found == pytest.approx(1e-30 * mean_wait, rel=1e-9, abs=0)


def test_only_the_means_of_the_down_times_matter():
    graph = periodic_control(
        2, 100, 0.001, 0.4, 0.8, "uniform(0, 1)", sj.Erlang(2, 4), "lognormal(mean=24, sd=30)"
    )
    assert_solves_to(graph, closed_form(2, 100, 0.001, 0.4, 0.8, 0.5, 4, 24, False))


def test_checks_share_out_an_inspection_interval():
    found = sj.solve(periodic_control(checks=4, inspection_interval=500)).availability
    assert found == close(0.92197200863, 1e-9)


def test_false_alarms_on_a_device_that_never_fails():
    found = sj.solve(periodic_control(1, failure_rate=0, false_alarm=0.1)).availability
    assert found == close(190 / (190 + 0.5 + 4 + 0.1 * 24), 1e-12)


@pytest.mark.parametrize("alarm", [0, 0.1])
def test_a_life_that_does_not_age_is_the_rate_on_the_calendar(alarm):
    graph = periodic_control(calendar=True, false_alarm=alarm)
    system = periodic_control(lifetime="weibull(1, 1000)", false_alarm=alarm)
    assert dict(sj.solve(system).measures) == close(dict(sj.solve(graph).measures), 1e-8)


def test_a_sound_device_ages_on_through_its_inspections():
    times = dict.fromkeys(("check_time", "inspection_time", "repair_time"), 0)
    system = periodic_control(0, 2190, hidden_share=1, lifetime="weibull(2, 20000)", **times)
    assert sj.solve(system).unavailability == close(0.058184211025, 1e-6)
