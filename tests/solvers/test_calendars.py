"""Calendars in plain graphs, and among the units of a system."""

import math

import pytest
from scipy import integrate

import sojourn as sj
from small_models import close, model

UP = {"ok": {"up": True}}


def inspected(*calendars, rate=0.1, **settings):
    edges = [("bad", "ok", {"after": each, "tests": 1}) for each in calendars]
    return model([("ok", "bad", rate), *edges], UP, **settings)


def downtime(*gaps, rate=0.1):
    return sum(gap + math.expm1(-rate * gap) / rate for gap in gaps)


def ticking(*calendars):
    return model([(0, 0, {"after": each, f"n{k}": 1}) for k, each in enumerate(calendars)])


def test_two_faults_with_tests_of_their_own():
    edges = [("ok", "stuck", 6e-7), ("ok", "leak", 4e-7), ("stuck", "both", 4e-7)]
    edges += [("leak", "both", 6e-7), ("stuck", "ok", {"after": "calendar(2190)"})]
    edges += [("both", "leak", {"after": "calendar(2190)"})]
    edges += [(state, "ok", {"after": "calendar(1 yr)"}) for state in ("both", "leak")]
    found = sj.solve(model(edges, UP, time_unit="h"))
    assert found.unavailability == close(2.40542287526e-3, 1e-10)


@pytest.mark.parametrize(
    ("calendars", "gaps"),
    [
        ([sj.Calendar(5)], [5]),
        ([sj.Calendar(5, -12)], [5]),
        ([sj.Calendar(5, 1000)], [5]),
        ([sj.Calendar(2), sj.Calendar(3)], [2, 1, 1, 2]),
        (["calendar(6)", "calendar(6, offset=1)"], [1, 5]),
        ([sj.Calendar(0.1 + 0.2), sj.Calendar(0.1)], [0.1]),
        ([sj.Calendar(1), sj.Calendar(1 / 7)], [1 / 7]),
    ],
)
def test_the_long_run_is_the_mean_over_the_common_period(calendars, gaps):
    expected = downtime(*gaps) / sum(gaps)
    assert sj.solve(inspected(*calendars)).unavailability == close(expected, 1e-11)


def test_over_time_the_dates_begin_at_the_offset():
    found = sj.transient(inspected(sj.Calendar(5, 12)), [11, 12, 14, 112, 113])
    expected = [-math.expm1(-0.1 * since) for since in (11, 0, 2, 0, 1)]
    assert list(found.unavailability) == close(expected, 1e-10)
    assert found.interval_unavailability[2] == close(downtime(12, 2) / 14, 1e-10)


def test_the_longest_period_takes_a_shared_date():
    graph = ticking(sj.Calendar(0.1), sj.Calendar(0.3), sj.Calendar(0.6, 0.3))
    expected = [4 / 0.6, 1 / 0.6, 1 / 0.6]
    assert [sj.solve(graph).mean(f"n{k}") for k in range(3)] == close(expected, 1e-12)
    run = sj.simulate(graph, 1, horizon=60_000, max_events=10**7, precision=0.5)
    assert [run.mean(f"n{k}").mean for k in range(3)] == close(expected, 1e-9)


def test_a_date_disturbs_no_timer_and_phases_count_as_none():
    edges = [("ok", "bad", {"after": sj.Erlang(2, 4)}), ("bad", "ok", {"after": sj.Calendar(3)})]
    found = sj.transient(model(edges, UP), 5).reliability[0]
    assert found == close(math.exp(-2.5) * 3.5, 1e-10)
    periods = sum(math.exp(-1.5 * k) * (1 + 1.5 * k) for k in range(100))
    assert sj.solve(model(edges, UP)).availability == close(4 / (3 * periods), 1e-11)


def test_a_duration_that_ends_on_a_date_fires_first():
    edges = [
        ("a", "b", {"after": 0.1}),
        ("b", "c", {"after": 0.2}),
        ("c", "d", {"after": "calendar(0.3)"}),
    ]
    edges.append(("b", "missed", {"after": "calendar(0.3)"}))
    assert sj.simulate(model(edges), 1, horizon=0.3, max_events=1000).at_horizon["d"].mean == 1


def test_the_first_failure_needs_no_repair_time():
    edges = [("ok", "worn", 1), ("worn", "ok", {"after": sj.Calendar(2)}), ("worn", "down", 1)]
    graph = model(
        [*edges, ("down", "ok", {"after": 8})], {"ok": {"up": True}, "worn": {"up": True}}
    )
    assert sj.mttf(graph) == close((2 - 4 * math.exp(-2)) / (1 - 3 * math.exp(-2)), 1e-11)
    assert "two general times" not in sj.passage(graph, "down").method


def test_periods_that_do_not_keep_step_have_no_exact_long_run():
    graph = inspected(sj.Calendar(1), sj.Calendar(math.sqrt(2)))
    with pytest.raises(sj.ModelError, match=r"do not keep step.*nearest that does is 0\.99999"):
        sj.solve(graph)
    assert sj.transient(graph, 2.9).unavailability[0] == close(
        -math.expm1(-0.1 * (2.9 - 8**0.5)), 1e-9
    )
    # The times since the two tests are independent and uniform.
    expected = integrate.quad(lambda t: 0.1 * math.exp(-0.1 * t) * (1 - t) * (1 - t / 2**0.5), 0, 1)
    _, low, high = sj.simulate(graph, 1, confidence=0.999).measures["unavailability"]
    assert low < expected[0] < high


def test_units_on_calendars_out_of_step_are_followed_over_time():
    parts = {"a": inspected(sj.Calendar(1.001)), "b": inspected(sj.Calendar(1.237))}
    since = [20 - period * (20 // period) for period in (1.001, 1.237)]
    expected = math.prod(-math.expm1(-0.1 * time) for time in since)
    assert sj.transient(sj.compose(parts, 1), 20).unavailability[0] == close(expected, 1e-9)


def test_units_whose_dates_fall_together_move_together():
    def shift(first, second):
        edges = [
            (first, second, {"after": sj.Calendar(6, 3)}),
            (second, first, {"after": sj.Calendar(6)}),
        ]
        return model(edges, UP, initial=first)

    system = sj.compose({"a": shift("ok", "off"), "b": shift("off", "ok")}, "a + b == 1")
    assert sj.solve(system).failure_frequency == 0
    assert sj.simulate(system, 1, horizon=600, max_events=10_000).reliability.mean == 1


def test_a_date_that_is_held_back_fires_as_soon_as_it_may():
    access = sj.part(2, 0.5)
    visit = model([("ok", "done", {"after": sj.Calendar(3), "when": "access"})], UP)
    closed = 0.2 * -math.expm1(-2.5 * 3)
    # It has fallen due by then at the latest, and waits for the access alone.
    assert sj.mttf(sj.compose({"access": access, "x": visit}, "x")) == close(3 + closed / 2, 1e-11)


def test_periods_that_move_in_proportion_stay_open():
    parts = {
        "a": inspected("calendar(T)", rate=1e-9),
        "b": inspected("calendar(T, T / 2)", rate=1e-9),
    }
    system = sj.compose(parts, 1, parameters={"T": 100})
    assert sj.sensitivity(system, "unavailability")["T"].elasticity == close(2, 1e-5)
    parts["b"] = inspected("calendar(T, lag)", rate=1e-9)
    table = sj.sweep(sj.compose(parts, 1, parameters={"T": 100, "lag": 0}), {"lag": [0, 50]})
    assert list(table["unavailability"]) == close([1e-14 / 3, 5e-14 / 24], 1e-6)


def test_optimize_searches_the_periods_that_keep_step():
    edges = [("ok", "bad", 1e-6), ("bad", "ok", {"after": "calendar(T)"})]
    graph = model([*edges, ("bad", "ok", {"after": "calendar(1000)"})], UP, parameters={"T": 500})
    best = sj.optimize(graph, {"T": (200, 300)}, minimize="unavailability + 0.0313 / T")
    # Between resonances a second calendar helps: the mean wait is T/2 − T²/6000.
    assert (
        best.value
        <= min(1e-6 * (t / 2 - t**2 / 6000) + 0.0313 / t for t in range(200, 301)) * 1.001
    )
    assert "keep step" in str(best)
    assert sj.solve(graph, best.best).unavailability == close(
        best.value - 0.0313 / best.best["T"], 1e-9
    )


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (lambda: ticking(sj.Calendar(4), sj.Calendar(4, 8)), "tie: both fire on the date 8"),
        (lambda: ticking("calendar(0)"), "period is 0"),
        (lambda: ticking("calendar(1, 2, 3)"), "do not fit"),
        (lambda: model([(0, 0, {})], {0: {"sojourn": "calendar(1)"}}), "cannot be a sojourn"),
        (lambda: model([(0, 0, {"after": "calendar(1)", "probability": 1})]), "have a probability"),
    ],
)
def test_a_misplaced_calendar_is_refused(graph, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.solve(graph())
