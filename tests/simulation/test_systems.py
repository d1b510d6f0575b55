"""The simulator of systems, against closed forms and against the exact solvers."""

import math
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from composition.composed_parts import part, unit
from composition.random_systems import KINDS, random_system
from composition.systems import CASES, ONE_CREW, PUMP_STATION, backed_up, battery, machines, stocked
from small_models import close

pytestmark = pytest.mark.filterwarnings("ignore:The precision of", "ignore:Too rare to see")


def holds(interval, value, within=None):
    """The interval has the value, and is no wider than ``within`` of it."""
    _, low, high = interval
    narrow = within is None or high - low <= 2 * within * abs(value)
    return low - 1e-12 <= value <= high + 1e-12 and narrow


def run(system, seed=1, events=300_000, **options):
    options = {"precision": 1e-6, "confidence": 0.99999} | options
    return sj.simulate(system, seed, max_events=events, **options)


def measuring(system, **measures):
    given = system.components, system.up, system.crews, system.copies
    return sj.compose(*given, stocks=system.stocks, measures=measures)


@pytest.mark.parametrize("name", [name for name in CASES if name != "Palm"])
def test_closed_forms(name):
    build, measure, expected = CASES[name]
    assert holds(run(measuring(build(), m=measure), events=3_000_000).measures["m"], expected, 0.9)


@pytest.mark.parametrize("lead_time", [720, sj.Lognormal(mean=720, sd=600), sj.Uniform(0, 1440)])
def test_palm_holds_for_any_lead_time(lead_time):
    found = run(measuring(stocked(lead_time), a="mean(unit)", b="mean(seal)"), events=2_000_000)
    assert holds(found.measures["a"], 3.95143250698, 0.01)
    assert holds(found.measures["b"], 0.203536087998, 0.04)


@pytest.mark.parametrize(
    ("values", "down", "down_error", "cost"),
    [({}, 1.893e-5, 0.016e-5, 11_661), ({"T": 6000, "spares": 1}, 1.704e-5, 0.012e-5, 12_185)],
)
def test_the_pump_station(values, down, down_error, cost):
    found = run(
        sj.load(PUMP_STATION), events=8_000_000, parameters=values, confidence=0.99
    ).measures
    _, low, high = found["unavailability"]
    assert low - down_error < down < high + down_error < 1.15 * down
    assert found["upkeep"].low - 3 < cost < found["upkeep"].high + 3 < 1.005 * cost


def test_ninety_five_of_a_hundred_ageing_units():
    parts = {"unit": sj.part(sj.Weibull(2.5, 1000), sj.Lognormal(mean=24, sd=12))}
    found = run(sj.compose(parts, 95, copies={"unit": 100}), events=2_000_000).measures
    assert holds(found["unavailability"], 0.0491648643947, 0.05)
    assert holds(found["failure_frequency"], 8.09190283393e-3, 0.05)


def test_an_ageing_standby_pair_fails_as_gnedenko_says():
    edges = [("ok", "failed", {"after": sj.Weibull(2.5, 1000), "crew": "duty"})]
    edges.append(("failed", "ok", {"after": sj.Lognormal(mean=48, sd=24), "crew": "team"}))
    crews = ONE_CREW | {"duty": ONE_CREW["team"]}
    system = sj.compose({"unit": part(edges)}, 1, crews, {"unit": 2}, measures={"m": "mttf"})
    found = run(system, events=4_000_000).measures
    assert holds(found["m"], 1159432.4478, 0.2)
    assert holds(found["unavailability"], 2.0678267630e-5, 0.25)


def solvable(kind, count):
    systems = (random_system(seed, kind) for seed in range(100))
    most = 100 if kind == "clock" else 300
    return [next(each for each in systems if len(each) <= most) for _ in range(count)]


@pytest.mark.parametrize("kind", KINDS)
def test_random_systems_agree_with_the_exact_solvers(kind):
    for seed, system in enumerate(solvable(kind, 3 if kind == "clock" else 7)):
        exact, found = sj.solve(system).measures, run(system, seed).measures
        wrong = {
            k: (x, found[k])
            for k, x in exact.items()
            if math.isfinite(x) and not holds(found[k], x)
        }
        assert not wrong, (seed, system)
        assert holds(found["at_work"], exact["at_work"], 0.05)


@pytest.mark.parametrize("kind", KINDS)
def test_random_systems_agree_from_the_start_on(kind):
    texts = ["mttf", "reliability(7)", "unavailability(6)", "pfd_avg(7)", "accumulated(cost, 6)"]
    texts += ["discounted(cost, 0.3)", "life(0.3)"][: 1 + (kind == "none")]
    for seed, system in enumerate(solvable(kind, 1 if kind == "clock" else 2)):
        system = measuring(system, **{f"m{k}": text for k, text in enumerate(texts)})
        exact, found = (
            sj.solve(system).measures,
            run(system, seed, 1_000_000, precision=0.03).measures,
        )
        names = [f"m{k}" for k in range(len(texts))]
        assert not {k: (exact[k], found[k]) for k in names if not holds(found[k], exact[k])}


@pytest.mark.parametrize("horizon", [None, 200])
def test_intervals_cover_the_truth_about_95_times_in_100(horizon):
    texts = {"m": "mean(machine)", "q": "mean(max(3 - machine, 0))"}
    system = measuring(machines(6, sj.Lognormal(mean=12, sd=9)), **texts)
    if horizon:
        texts = {k: f"accumulated{text[4:-1]}, 200) / 200" for k, text in texts.items()}
    truth = {name: sj.evaluate(system, text) for name, text in texts.items()}
    runs = [
        run(system, seed, 20_000, confidence=0.95, horizon=horizon).measures for seed in range(200)
    ]
    for name, value in truth.items():
        # 95 % of 200 is 190, give or take 3.
        assert 181 <= sum(holds(found[name], value) for found in runs) <= 199


def test_units_that_start_new_together_do_not_bias_the_long_run():
    """Their first failures come in waves, which take some hundred lives to die out."""
    life, count = sj.Normal(100, 5), 20
    system = sj.compose({"a": sj.part(life, "fixed(10)")}, 16, copies={"a": count})
    truth = stats.binom.sf(4, count, 1 / 11)
    found = [sj.simulate(system, seed, precision=0.1, max_events=4e6).measures for seed in range(6)]
    assert sum(holds(each["unavailability"], truth, 0.15) for each in found) >= 5


def test_a_start_that_is_not_forgotten_is_pointed_out():
    slow = sj.part(1e12)
    system = sj.compose({"a": sj.part(sj.Weibull(2, 1), 1), "slow": slow}, "slow")
    with pytest.warns(sj.SojournWarning, match="start may bias|too rare") as said:
        found = sj.simulate(system, 1, max_events=100_000)
    assert any("yet to leave" in str(each.message) for each in said)
    assert holds(found.measures["unavailability"], 1)


def test_parts_that_are_never_repaired_come_to_rest():
    parts = {"a": sj.part(sj.Weibull(2, 10)), "b": sj.part(sj.Weibull(2, 10))}
    found = run(sj.compose(parts, 1, measures={"m": "mttf"})).measures
    assert found["unavailability"] == (1, close(1, 1e-9), 1)
    assert holds(found["m"], 10 * math.gamma(1.5) * (2 - 0.5**0.5), 0.02)


def test_chance_may_decide_where_a_system_ends_up():
    parts = {"a": sj.part(probability=0.3), "b": sj.part(sj.Uniform(0, 2), "fixed(1)")}
    assert holds(run(sj.compose(parts), events=3_000_000).measures["availability"], 0.35, 0.5)


def test_outages_that_were_too_rare_are_told():
    with pytest.warns(sj.SojournWarning, match="Outages were too rare to see"):
        found = sj.simulate(backed_up(battery(2), 20), 1, max_events=100_000)
    assert found.measures["unavailability"].mean == 0 < found.measures["unavailability"].high


def test_a_function_may_be_the_condition():
    parts = {f"u{k}": sj.part(sj.Uniform(0, 8), "fixed(1)") for k in range(60)}
    few = dict(list(parts.items())[:3])
    assert holds(
        run(sj.compose(few, lambda u0, u2: u0 or u2)).measures["unavailability"], 0.04, 0.1
    )
    many = sj.compose(parts, lambda counts: sum(counts.values()) >= 48)
    assert holds(run(many, events=60_000).measures["availability"], stats.binom.sf(47, 60, 0.8))
    with pytest.raises(ZeroDivisionError):
        run(sj.compose(few, lambda u0: 1 / u0))


def test_any_expression_may_be_counted():
    text = (
        "sqrt(a) + 0.1 * a^2 / (1 + b) - min(a, 2.5) * exp(-b) + (1 < a <= 3 or not b) + log(1 + a)"
    )
    parts = {"a": sj.part(sj.Uniform(0, 6), "fixed(1)"), "b": sj.part(sj.Uniform(0, 2), "fixed(1)")}
    system = sj.compose(parts, copies={"a": 4}, measures={"m": f"mean({text})"})
    a, b = np.arange(5)[:, None], np.arange(2)
    values = a**0.5 + 0.1 * a**2 / (1 + b) - np.minimum(a, 2.5) * np.exp(-b) + np.log(1 + a)
    values += ((a > 1) & (a <= 3)) | (b == 0)
    assert holds(run(system).measures["m"], (stats.binom.pmf(a, 4, 0.75) * values).sum() / 2, 0.01)


def test_a_short_time_keeps_its_digits_beside_a_long_life():
    system = sj.compose({"a": sj.part(sj.Uniform(0, 2e7), "fixed(1e-3)")}, copies={"a": 2}, up=2)
    assert run(system).measures["mean_down_time"].mean == close(1e-3, 1e-3)


def test_the_states_that_were_seen_have_their_shares():
    system = measuring(machines(2, "fixed(50)"), m="probability('machine: 2 working')")
    found, idle = run(system), 1 / (1 + math.exp(0.5))
    assert holds(found.probabilities["machine: 2 working"], idle, 0.02)
    assert holds(found.measures["m"], idle, 0.02)
    assert holds(run(system, horizon=40).at_horizon["machine: 2 working"], math.exp(-0.8), 0.02)


def test_a_large_markov_system_lists_its_states_only_if_they_are_read():
    system = sj.compose({f"u{k}": unit(0.01) for k in range(15)}, 14)
    found = pickle.loads(pickle.dumps(run(system)))
    assert holds(found.measures["availability"], stats.binom.sf(13, 15, 100 / 101), 0.01)
    assert "template" not in vars(system)
    assert holds(found.probabilities[system.states[0]], (100 / 101) ** 15, 0.02)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_seed_gives_the_same_figures_on_any_executor(pool):
    system = sj.load(PUMP_STATION)
    expected = run(system).to_dict()
    with pool(2) as executor:
        assert run(system, executor=executor).to_dict() == expected


def test_a_study_shares_its_random_numbers():
    system = sj.load(PUMP_STATION)
    found = [
        sj.evaluate(system, "upkeep", {"spares": n}, method="simulate", seed=1) for n in (2, 3, 4)
    ]
    # A third spare is needed once in some thousand repairs, and the estimate is good to 1 %.
    assert found == close([found[0]] * 3, 1e-3)


AGEING, DOWN = sj.part(sj.Weibull(2, 100), sj.Lognormal(mean=5, sd=3)), 5 / (5 + 50 * math.pi**0.5)


@pytest.mark.parametrize("seed", range(6))
def test_short_outages_that_were_seen_do_not_hide_long_ones(seed):
    parts = {"a": AGEING, "b": sj.part(1e5, "fixed(5000)")}
    system = sj.compose(parts, "a and b", copies={"a": 4, "b": 3})
    found = run(system, seed, 1_000_000, confidence=0.95).measures["unavailability"]
    assert holds(found, 1 - (1 - DOWN**4) * (1 - 21**-3))


@pytest.mark.filterwarnings("ignore:Outages were too rare")
def test_a_count_allows_for_a_term_that_was_never_seen():
    system = sj.compose({"a": AGEING}, copies={"a": 6})
    found = run(measuring(system, c="mean(a_failed + 1e7*(a == 0))"), confidence=0.95)
    assert holds(found.measures["c"], 6 * DOWN + 1e7 * DOWN**6)


def _running_dry():
    edges = [
        ("ok", "waiting", {"after": sj.Weibull(2, 100)}),
        ("waiting", "repair", {"takes": "seal"}),
        ("repair", "ok", {"after": 5}),
    ]
    return sj.compose({"a": part(edges)}, 1, copies={"a": 2}, stocks={"seal": 100_000}), 1


def _nearly_in_step():
    periods = {"a": 10, "b": 10.00001}
    parts = {name: sj.part(100, sj.Calendar(period)) for name, period in periods.items()}
    return sj.compose(parts, 1), None


def _overhauled_together():
    edges = [
        ("ok", "overhaul", {"after": 1000}),
        ("ok", "overhaul", {"after": sj.Weibull(2.5, 1e6)}),
        ("overhaul", "ok", {"after": 24}),
    ]
    return sj.compose({"a": part(edges)}, 1, copies={"a": 2}), (24 / 1024) ** 2


def _minimally_repaired():
    edges = [
        ("ok", "failed", {"after": sj.Weibull(1.02, 100)}),
        ("failed", "ok", {"probability": 1}),
    ]
    states = {"ok": {"clock": "age"}, "failed": {"clock": "age", "sojourn": 5}}
    return sj.compose({"a": part(edges, states=states)}, 1, copies={"a": 2}), 1


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (_running_dry, "yet to run dry"),
        (_nearly_in_step, "calendars drift apart"),
        (_overhauled_together, "still in step"),
        (_minimally_repaired, "never restarts"),
    ],
)
@pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")
def test_a_long_run_that_is_out_of_reach_is_told(build, reason):
    system, truth = build()
    found = run(system, confidence=0.95)
    assert any(reason in each for each in found.warnings)
    assert truth is None or holds(found.measures["unavailability"], truth)


def test_a_graph_that_is_never_down_has_no_rare_outages():
    graph = part(
        [("ok", "due", {"rate": 1}), ("due", "ok", {"after": "calendar(2)"})], ("ok", "due")
    )
    found = sj.simulate(graph, 1)
    assert not found.warnings
    assert found.measures["unavailability"] == (0, 0, 0)
