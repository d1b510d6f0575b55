import math

import pytest
from scipy import stats

import sojourn as sj
from simulation.simulated_models import graph, holds, run, unit

pytestmark = pytest.mark.filterwarnings("error::sojourn.SojournWarning")
CLOCK = {"clock": "c"}


def test_standard_and_own_measures():
    measures = {"per_up_hour": "mean(cost) / availability", "odds": "probability(down) / mean(up)"}
    result = run(unit("f", parameters={"f": 9}, measures=measures), parameters={"f": 0.1})
    exact = {
        "availability": 10 / 11,
        "unavailability": 1 / 11,
        "failure_frequency": 1 / 11,
        "mean_up_time": 10,
        "mean_down_time": 1,
        "per_up_hour": 0.5,
        "odds": 0.1,
    }
    assert list(result.measures) == list(exact)
    for name, value in exact.items():
        holds(result.measures[name], value)
    holds(result.probabilities["down"], 1 / 11)
    holds(result.mean("cost"), 5 / 11)


def test_age_replacement_with_decision_states():
    edges = [
        ("new", "failed", {"after": sj.Weibull(2.5, 1000), "cost": 5}),
        ("new", "new", {"after": 493.046958, "cost": 1}),
        ("failed", "new", {}),
    ]
    result = run(graph(edges, {"new": {"up": True}, "failed": {"up": False, "sojourn": 0}}))
    holds(result.mean("cost"), 0.00346204273879)
    fails = -math.expm1(-(0.493046958**2.5))
    holds(result.measures["failure_frequency"], 0.00346204273879 * fails / (1 + 4 * fails))
    assert result.probabilities["failed"] == (0, 0, 0)


def test_kernel_form_draws_the_edge_first():
    edges = [
        ("a", "b", {"probability": 0.25, "after": 8}),
        ("a", "b", {"probability": 0.75, "after": stats.triang(0.5, 0, 4), "short": 1}),
        ("b", "a", {"after": sj.Empirical([1, 2])}),
    ]
    result = run(graph(edges))
    holds(result.probabilities["a"], 0.7)
    holds(result.mean("short"), 0.15)


def test_parallel_edges_race():
    life = {"after": sj.Uniform(0, 3)}
    edges = [("a", "b", life), ("a", "b", life), ("b", "a", {"after": sj.Exponential(mean=3)})]
    holds(run(graph(edges)).probabilities["a"], 0.25)


def test_a_periodic_chain_in_discrete_time_with_an_absorbing_start():
    edges = [("Y", "Z", {"probability": 1}), ("Z", "Y", {"probability": 1})]
    edges.append(("X", "X", {"probability": 1}))
    result = run(graph(edges, initial={"X": 0.25, "Y": 0.75}))
    for state, share in {"X": 0.25, "Y": 0.375, "Z": 0.375}.items():
        holds(result.probabilities[state], share)


def test_classes_are_weighted_by_their_chance():
    edges = [(0, 1, {"rate": 4}), (0, 3, {"rate": 6}), (3, 4, {"rate": 10, "cost": 5})]
    edges += [(u, v, {"rate": 10}) for u, v in [(1, 2), (2, 1), (4, 3)]]
    result = run(graph(edges, initial=0))
    for state, share in enumerate([0, 0.2, 0.2, 0.3, 0.3]):
        holds(result.probabilities[state], share)
    holds(result.mean("cost"), 15)
    with pytest.raises(sj.ModelError, match=r"2 closed classes, \{1, 2\}, \{3, 4\}"):
        run(graph(edges))


def test_a_leak_too_slow_to_see_still_decides_the_long_run():
    model = unit()
    model.add_edge("up", "dead", rate=1e-30)
    result = run(model)
    assert result.probabilities["dead"] == (1, 1, 1)
    assert result.measures["availability"] == (0, 0, 0)
    assert math.isnan(result.measures["mean_up_time"].mean)


def test_an_edge_that_a_fixed_time_always_beats_is_no_leak():
    edges = [("a", "b", {"after": 1}), ("b", "a", {"after": 3})]
    edges += [("a", "dead", {"after": sj.Uniform(1, 2)}), ("b", "dead", {"rate": 0})]
    result = run(graph(edges, initial="a"))
    holds(result.probabilities["a"], 0.25, width=1e-9)
    assert result.probabilities["dead"] == (0, 0, 0)


@pytest.mark.parametrize(
    ("life", "repairs"),
    [
        (sj.Weibull(2, 10), 9),
        (sj.Weibull(0.5, 7.5), 2),
        (sj.Erlang(2, 2), 30 - math.log(31)),
        (sj.PhaseType([1, 0], [[-1, 1], [0, -1]]), 30 - math.log(31)),
        (stats.lomax(3), 3 * math.log(31)),
        (sj.Uniform(0, 40), math.log(4)),
        (sj.Empirical([10, 20, 50]), 1 / 3 + 1 / 2),
    ],
)
def test_minimal_repairs_number_the_cumulative_hazard(life, repairs):
    edges = [(0, 0, {"after": life, "repairs": 1}), (0, 0, {"after": 30, "restart": True})]
    holds(run(graph(edges, {0: CLOCK})).mean("repairs"), repairs / 30)


def test_a_timer_that_runs_across_two_states():
    states = {"ok": CLOCK, "degraded": {**CLOCK, "cost": 0.01}}
    states |= {"service": {"sojourn": 0.083333333, "cost": 5}, "failed": {"sojourn": 4, "cost": 5}}
    edges = [("ok", "degraded", {"rate": 1 / 50}), ("degraded", "failed", {"rate": 1 / 225})]
    edges += [(state, "service", {"after": 24}) for state in ("ok", "degraded")]
    edges += [("service", "ok", {}), ("failed", "ok", {"cost": 2})]
    holds(run(graph(edges, states), precision=0.04).mean("cost"), 0.0383950636123, width=0.08)


def test_a_general_sojourn_inside_a_clock():
    states = {"warming": {**CLOCK, "sojourn": sj.Uniform(0, 8)}, "running": CLOCK}
    edges = [("warming", "running", {})]
    edges += [(state, "warming", {"after": 4, "restart": True}) for state in states]
    holds(run(graph(edges, states)).probabilities["warming"], 3 / 4)


def test_fixed_stays_on_a_clock_cannot_overrun_a_later_time():
    states = {"a": CLOCK, "b": {**CLOCK, "sojourn": 2}, "c": CLOCK}
    edges = [("a", "b", {"after": 10}), ("b", "c", {}), ("c", "a", {"after": 20, "restart": True})]
    holds(run(graph(edges, states)).probabilities["c"], 0.4, width=1e-9)


def test_a_missed_time_never_comes():
    edges = [("a", "b", {"rate": 1}), ("b", "c", {"after": 1}), ("c", "d", {"after": 1})]
    with pytest.warns(sj.SojournWarning, match="never left"):
        result = run(graph(edges, dict.fromkeys("abcd", CLOCK), initial="a"))
    holds(result.probabilities["b"], math.exp(-1))
    holds(result.probabilities["c"], 1 - math.exp(-1))
    assert result.probabilities["d"] == (0, 0, 0)


def test_a_clock_that_runs_on_for_ever():
    edges = [("a", "b", {"rate": 1}), ("b", "a", {"rate": 3})]
    edges += [("a", "out", {"after": 2}), ("out", "out", {"rate": 1})]
    result = run(graph(edges, {"a": CLOCK, "b": CLOCK}, initial="a"))
    missed = (1 - math.exp(-8)) / 4
    holds(result.probabilities["out"], 1 - missed)
    holds(result.probabilities["b"], missed / 4)


def test_a_hazard_on_a_clock_that_never_restarts_is_taken_at_a_great_age():
    edges = [("a", "b", {"after": sj.Gamma(3, 2)}), ("b", "a", {"rate": 1})]
    with pytest.warns(sj.SojournWarning, match="never restarts"):
        holds(run(graph(edges, {"a": CLOCK, "b": CLOCK})).probabilities["a"], 2 / 3)


def test_zero_fires_only_on_a_fresh_clock():
    edges = [(0, 0, {"after": 0, "starts": 1}), (0, 0, {"after": 5, "restart": True})]
    holds(run(graph(edges, {0: CLOCK})).mean("starts"), 0.2, width=1e-9)


def test_a_tie_that_only_a_running_clock_shows_is_refused():
    states = {"a": CLOCK, "b": {**CLOCK, "sojourn": 0.2}}
    edges = [("a", "b", {"after": 0.1}), ("b", "a", {"restart": True})]
    edges.append(("b", "a", {"after": 0.3, "restart": True}))
    with pytest.raises(sj.ModelError, match=r"state 'b'.*tie.*0\.3"):
        run(graph(edges, states))


@pytest.mark.parametrize("horizon", [None, 100])
@pytest.mark.parametrize("other", [(0, 0, {"after": 20, "restart": True}), (0, 1, {"rate": 0.1})])
def test_repairs_without_end_are_refused(horizon, other):
    edges = [(0, 0, {"after": sj.Uniform(0, 10)}), other]
    with pytest.raises(sj.ModelError, match="without end"):
        run(graph(edges, {0: CLOCK}), horizon=horizon)


def test_a_clock_never_reaches_the_end_of_a_support_that_it_may_leave_at_each_firing():
    edges = [(0, 0, {"probability": 0.5, "after": sj.Uniform(0, 1)})]
    edges += [(0, 1, {"probability": 0.5, "after": sj.Uniform(0, 1)}), (1, 0, {"rate": 1})]
    # Each firing halves the mean time that is left: 1 − (1/4 + 1/16 + ...) = 2/3.
    holds(run(graph(edges, {0: CLOCK})).probabilities[0], 0.4)


def test_a_long_line_is_measured_far_from_its_start():
    edges = [(k, k + 1, {"rate": 400 - k}) for k in range(400)]
    edges += [(k + 1, k, {"rate": k + 1}) for k in range(400)]
    with pytest.warns(sj.SojournWarning, match="Too rare to see"):
        result = run(graph(edges, {k: {"failed": k} for k in range(401)}), precision=0.1)
    holds(result.mean("failed"), 200, width=0.005)
