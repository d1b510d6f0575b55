"""Systems of independent groups, against closed forms, enumeration and the joint model."""

import itertools
import math
import pickle
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from composition.composed_parts import part
from composition.random_systems import KINDS, random_system
from composition.systems import battery, channel, utility
from small_models import close
from sojourn.analyses.exact import Exact
from sojourn.analyses.joined.exact import Joined
from sojourn.model.check import compile_model
from sojourn.model.compiled import BeyondExact
from sojourn.model.goals import read_measure

pytestmark = pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")
AGEING = sj.part(sj.Weibull(2.5, 1000), sj.Lognormal(mean=24, sd=12))
LIFE = 1000 * math.gamma(1.4)


def on_a_clock(first=None, rate=1e-6, period=8760):
    """It is tested at each multiple of the period, or else ``first`` into each."""
    edges = [("ok", "failed", {"rate": rate})]
    if first is None:
        edges += [(state, "ok", {"after": period, "restart": True}) for state in ("ok", "failed")]
    else:
        edges += [("failed", "ok", {"after": first})]
        edges += [(state, state, {"after": period, "restart": True}) for state in ("ok", "failed")]
    return part(edges, states={"ok": {"clock": "c"}, "failed": {"clock": "c"}})


@pytest.mark.parametrize(
    ("parts", "up", "expected"),
    [
        ([on_a_clock()] * 2, 1, 2.54118295224e-5),
        ([on_a_clock(), on_a_clock(4380)], 1, 1.59032446216e-5),
        ([on_a_clock(), channel(4380)], 1, 1.59032446216e-5),
        ([on_a_clock()] * 3, 2, 7.59028896777e-5),
    ],
)
def test_channels_that_keep_step_are_averaged_over_their_period(parts, up, expected):
    system = sj.compose(dict(zip("abc", parts, strict=False)), up)
    assert sj.solve(system).unavailability == close(expected, 1e-10)


def test_periods_that_do_not_keep_step_average_apart():
    periods = 8760, 8760 * 2**0.5
    system = sj.compose({f"c{k}": channel(period=x) for k, x in enumerate(periods)}, 1)
    alone = [1 + math.expm1(-1e-6 * x) / (1e-6 * x) for x in periods]
    assert sj.solve(system).unavailability == close(math.prod(alone), 1e-10)


def test_ninety_five_of_a_hundred_ageing_units():
    solution = sj.solve(sj.compose({"a": AGEING}, 95, copies={"a": 100}))
    assert solution.unavailability == close(0.0491648643947, 1e-10)
    assert solution.failure_frequency == close(8.09190283393e-3, 1e-10)
    chance = stats.binom.pmf(2, 100, 24 / (24 + LIFE))
    assert solution.probabilities["a: 98 working + 2 failed"] == close(chance, 1e-10)
    assert "No MTTF" in str(solution)
    with pytest.raises(sj.ModelError, match=r"does not follow from the groups.*simulate"):
        _ = solution.mttf


def test_a_tiny_unavailability_keeps_its_digits():
    system = sj.compose({f"a{k}": sj.part(10**6, 1) for k in range(40)}, 1)
    assert sj.solve(system).unavailability == close((10**6 + 1.0) ** -40, 1e-12)


def test_parts_that_are_never_repaired_have_a_reliability():
    system = sj.compose({"a": sj.part(sj.Weibull(2, 10))}, 1, copies={"a": 3})
    mean = 10 * math.gamma(1.5) * (3 - 3 / 2**0.5 + 1 / 3**0.5)
    assert sj.mttf(system) == close(mean, 1e-9)
    found = sj.transient(system, [0.01, 10]).unreliability
    assert found == close([(-math.expm1(-1e-6)) ** 3, (-math.expm1(-1)) ** 3], 1e-10)
    assert sj.evaluate(system, "life(0.125)") == close(10 * math.log(2) ** 0.5, 1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_fault_trees_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    names, means = list("abcdefg"), rng.uniform(1, 9, (7, 2))
    parts = {
        k: sj.part(sj.Uniform(0, 2 * x), sj.Uniform(0, 2 * y))
        for k, (x, y) in zip(names, means, strict=True)
    }

    def gate(depth):
        if not depth:
            return str(rng.choice(names))
        form = rng.choice(
            ["({} and {})", "({} or {} or {})", "({} + {} + {} >= 2)", "({} or not {})"]
        )
        return form.format(*(gate(depth - 1) for _ in range(3)))

    up, down, failures = gate(3), 0.0, 0.0
    for state in itertools.product((0, 1), repeat=7):
        values = dict(zip(names, state, strict=True))
        stays = means[range(7), [1 - x for x in state]]
        chance = np.prod(stays / means.sum(axis=1))
        if eval(up, {}, values):
            turns = [not eval(up, {}, values | {k: 1 - values[k]}) for k in names]
            failures += chance * (turns / stays).sum()
        else:
            down += chance
    solution = sj.solve(sj.compose(parts, up))
    assert solution.unavailability == close(down, 1e-12)
    assert solution.failure_frequency == close(failures, 1e-12)


def _agree(system, measures, within):
    by_groups, as_one = Joined(system), Exact(compile_model(system))
    for text in measures:
        node = read_measure(text, "", set())
        expected = as_one.figure(node)
        found = by_groups.figure(node)
        assert abs(found - expected) <= within * abs(expected) + found.doubt + expected.doubt, text


@pytest.mark.parametrize("seed", range(12))
def test_groups_on_calendars_agree_with_the_joint_model(seed):
    rng = np.random.default_rng(seed)

    def tested():
        date = {"after": sj.Calendar(rng.choice([2, 3, 6]), rng.choice([0, 0.5, 1]))}
        edges = [("ok", "hidden", {"rate": rng.uniform(0.01, 0.3), "cost": 2})]
        edges += [
            ("hidden", "repair", date),
            ("repair", "ok", {"rate": 2, "crew": rng.choice([None, "team"])}),
        ]
        edges += [("ok", "service", {"rate": 0.1}), ("service", "ok", {"rate": 3})]
        return part(edges, states={"service": {"down": "planned"}})

    parts = {"a": tested(), "b": tested(), "c": sj.part(rng.uniform(5, 20), 1)}
    up = rng.choice(["a + b + c >= 3", "a and b or c", "a >= 2 or b"])
    counts = {"m": "mean(min(a, 2*b))", "p": "probability(a_hidden > b)"}
    system = sj.compose(
        parts, str(up), {"team": int(rng.choice([1, 3]))}, {"a": 2}, measures=counts
    )
    long_run = ["unavailability", "planned_unavailability", "failure_frequency", "mean_down_time"]
    over_time = [
        "unavailability(7)",
        "pfd_avg(7)",
        "accumulated(cost, 7)",
        "interval_availability(4)",
    ]
    _agree(system, [*long_run, "mean(cost)", "m", "p", *over_time], 1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_random_ties_agree_with_the_joint_model(kind):
    compared = 0
    for seed in range(20):
        try:
            if len(system := random_system(seed, kind)) > 150:
                continue
            _agree(system, ["unavailability", "failure_frequency"], 1e-8)
        except BeyondExact:
            continue
        if (compared := compared + 1) == 5:
            break
    assert compared >= 4


def test_each_coupled_group_may_have_a_general_time_of_its_own():
    other = part(
        [
            (
                u,
                v,
                data
                | ({"when": data["when"].replace("utility", "grid")} if "when" in data else {}),
            )
            for u, v, data in battery().edges(data=True)
        ],
        ("full", "draining"),
    )
    parts = {"utility": utility(20), "battery": battery(), "grid": utility(20), "cell": other}
    system = sj.compose(parts, "utility or battery or grid or cell")
    assert sj.solve(system).unavailability == close(3.36880505929e-7**2, 1e-9)


def test_studies_work_on_groups():
    unit = sj.part("weibull(2.5, scale)", "lognormal(mean=repair, sd=12)")
    system = sj.compose({"a": unit}, 1, copies={"a": 3}, parameters={"scale": 1000, "repair": 24})
    repairs = np.array([12, 24, 48])
    found = sj.sweep(system, {"repair": repairs})["unavailability"]
    assert found == close((repairs / (repairs + LIFE)) ** 3, 1e-10)
    elasticity = sj.sensitivity(system, "unavailability")["repair"].elasticity
    assert elasticity == close(3 * LIFE / (24 + LIFE), 1e-6)


def test_results_show_the_components_and_say_what_they_lack():
    system = sj.compose({f"a{k}": sj.part(9, 1) for k in range(25)})
    solution, later = sj.solve(system), sj.transient(system, [0, 1000])
    assert pickle.loads(pickle.dumps(solution)).availability == close(0.9**25, 1e-12)
    assert solution.to_dict()["components"]["a7"] == close(0.1, 1e-12)
    assert later.to_dict()["availability"] == close([1, 0.9**25], 1e-12)
    assert "No reliability" in str(sj.transient(sj.compose(system.components, 12), [1]))
    with pytest.raises(sj.ModelError, match="33,554,432 states"):
        list(solution.probabilities)


def cycle(up, down):
    return sj.part(f"fixed({up})", f"fixed({down})")


def pair(graph, up=1, **more):
    return sj.compose({"a": graph}, up, copies={"a": 2}, **more)


@pytest.mark.parametrize(("up", "down"), [(9, 1), (2345.678, 8), (17520, 1 / 60), (math.pi, 1)])
def test_copies_of_any_fixed_cycle_are_down_together(up, down):
    system, share = pair(cycle(up, down)), down / (up + down)
    assert sj.solve(system).unavailability == close(share, 1e-8)
    assert sj.evaluate(system, f"pfd_avg({10 * (up + down)})") == close(share, 1e-8)


def test_a_short_outage_among_several_fixed_times_is_not_missed():
    times = {"after": 3}, {"after": 41}, {"after": 0.1}, {"after": 55.9}
    ring = part(list(zip("abcd", "bcda", times, strict=True)), up="abd")
    assert sj.evaluate(pair(ring), "pfd_avg(1000)") == close(0.001, 1e-8)


def test_a_time_that_can_never_come_has_no_say_in_the_period():
    """Cycles last 10 or 20, and two in three periods of 10 end with an outage of 1."""
    edges = [("ok", "failed", {"after": sj.Empirical([9, 24])}), ("ok", "service", {"after": 19})]
    edges += [(state, "ok", {"after": 1}) for state in ("failed", "service")]
    assert sj.solve(pair(part(edges))).unavailability == close(0.1 * (2 / 3) ** 2, 1e-9)


def test_a_fixed_first_stay_only_shifts_the_cycle():
    edges = [("new", "off", {"after": math.pi}), ("off", "on", {"after": 1})]
    late = part([*edges, ("on", "off", {"after": 9})], up=("new", "on"))
    system = sj.compose({"a": late, "b": cycle(3, 7)}, 1)
    assert sj.solve(system).unavailability == close(0.1, 1e-9)


def test_narrow_lives_are_not_missed():
    assert sj.mttf(pair(sj.part(sj.Normal(1000, 2)))) == close(1000 + 2 / math.pi**0.5, 1e-9)
    shortest = math.gamma(1.0005) * 2**-0.0005
    assert sj.mttf(pair(sj.part(sj.Weibull(2000, 1)), 2)) == close(shortest, 1e-9)


def test_a_tail_that_is_too_heavy_is_refused():
    with pytest.raises(sj.SolverError, match="too heavy"):
        sj.mttf(pair(sj.part(stats.lomax(1.02))))


def test_there_is_no_derivative_where_groups_keep_step():
    system = sj.compose({"a": cycle("L", 1), "b": cycle(9, 1)}, 1, parameters={"L": 9})
    with pytest.warns(sj.SojournWarning, match="jumps here"):
        assert math.isnan(sj.sensitivity(system, "unavailability")["L"].derivative)
    assert sj.sweep(system, {"L": [9, 19]})["unavailability"] == close([0.1, 0.05], 1e-9)


def test_an_override_may_take_calendars_out_of_step():
    parts = {"a": channel(period="T"), "b": channel()}
    system, periods = sj.compose(parts, 1, parameters={"T": 8760}), (8760 * 2**0.5, 8760)
    alone = [1 + math.expm1(-1e-6 * x) / (1e-6 * x) for x in periods]
    assert sj.solve(system, {"T": periods[0]}).unavailability == close(math.prod(alone), 1e-10)


def test_periods_that_are_too_far_apart_to_keep_step_are_told():
    parts = {"a": on_a_clock(period=1), "b": on_a_clock(period=8760)}
    with pytest.warns(sj.SojournWarning, match="1 and 8760 are averaged apart"):
        sj.solve(sj.compose(parts, 1))


def test_a_large_markov_system_lists_its_states_only_if_they_are_read():
    system = sj.compose({f"p{k}": sj.part(10 + k, 1) for k in range(15)})
    chances = [(10 + k) / (11 + k) for k in range(15)]
    solution, course = sj.solve(system), sj.transient(system, [1e3])
    assert solution.availability == close(math.prod(chances), 1e-13)
    assert course.availability[0] == close(math.prod(chances), 1e-13)
    assert sj.evaluate(system, "availability") == close(math.prod(chances), 1e-13)
    assert "template" not in vars(system)
    life = 1 / sum(1 / (10 + k) for k in range(15))
    assert pickle.loads(pickle.dumps(solution)).probabilities.array[0] == close(
        math.prod(chances), 1e-10
    )
    assert (solution.mttf, sj.evaluate(system, "mttf")) == close((life, life), 1e-10)
    assert len(solution.to_dict()["embedded"]) == 2**15


def test_a_report_says_what_the_groups_do_not_give(tmp_path):
    system = sj.compose({"unit": AGEING}, 95, copies={"unit": 100}, time_unit="h")
    page = sj.report(system, tmp_path / "farm.html", times=[100]).read_text("utf-8")
    assert "100 independent groups" in page
    assert "0.04916" in page
    assert "mttf does not follow from the groups alone" in page


def test_the_data_centre(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "data_centre.py"))
    printed = capsys.readouterr().out
    assert "minutes a year" in printed
    # Both transformers: (72 / (72 + 400,000 Γ(1 + 1/2.2)))²
    both = (72 / (72 + 4e5 * math.gamma(1 + 1 / 2.2))) ** 2
    assert re.search(f"transformer_a, transformer_b +2 +{both:.7g}", printed)


def test_many_exponential_parts_in_series_have_an_mttf():
    system = sj.compose({f"p{k}": sj.part(1000 + k, 10) for k in range(30)})
    assert sj.mttf(system) == close(1 / sum(1 / (1000 + k) for k in range(30)), 1e-12)


def test_two_ageing_groups_have_an_mttf_while_their_joint_model_is_small():
    def system(life, others):
        parts = {"unit": sj.part(life, 1), "fan": sj.part(100, 1)}
        return sj.compose(
            parts, f"unit and fan >= {others // 2}", copies={"unit": 2, "fan": others}
        )

    hidden = stats.gengamma(2, 1, scale=5)
    assert sj.mttf(system(hidden, 2)) == close(sj.mttf(system(sj.Erlang(2, 10), 2)), 1e-6)
    assert "joint model is too large" in str(sj.solve(system(hidden, 60)))
