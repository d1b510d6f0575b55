"""Importance and cut sets, against enumeration, closed forms, and chains written out by rule."""

import itertools
import json
import math
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import sojourn as sj
from composition.composed_parts import part
from composition.systems import channel
from small_models import close


def random_condition(rng, names, depth, forms):
    if not depth:
        return str(rng.choice(names))
    inputs = (random_condition(rng, names, depth - 1, forms) for _ in range(3))
    return rng.choice(forms).format(*inputs)


def check_against(system, units, chances, up):
    """``chances`` is by set of units that are down. ``units`` gives each one's component."""

    def is_down(down):
        counts = dict.fromkeys(units.values(), 0)
        for unit in units.keys() - down:
            counts[units[unit]] += 1
        return not eval(up.replace("(", "bool("), {}, counts)

    failing = [down for down in chances if is_down(down)]
    total, ranks = sum(chances[down] for down in failing), sj.importance(system)
    for unit, component in units.items():
        worst, best = (
            sum(chances[x] for x in failing if (unit in x) == side)
            / sum(chance for x, chance in chances.items() if (unit in x) == side)
            for side in (True, False)
        )
        found = ranks[component]
        assert found.birnbaum == pytest.approx(
            float(worst - best), rel=1e-9, abs=1e-14 * isinstance(total, float)
        )
        if total:
            assert found.raw == close(float(worst / total), 1e-10)
            assert found.criticality == pytest.approx(float(1 - best / total), rel=1e-9, abs=1e-13)
            assert found.rrw == (close(float(total / best), 1e-10) if best else math.inf)

    minimal = [x for x in failing if not any(other < x for other in failing)]
    expected = {x: float(sum(p for down, p in chances.items() if x <= down)) for x in minimal}
    for order in (None, 1, 2, 3):
        cuts = sj.cut_sets(system, order)
        wanted = {x: p for x, p in expected.items() if len(x) <= (order or 99)}
        assert len(cuts) == len(wanted) == len(list(cuts))
        assert {frozenset(x.components): x.probability for x in cuts} == close(wanted, 1e-10)
        assert [x.probability for x in cuts] == close(sorted(wanted.values())[::-1], 1e-9)


UNITS = {"a": "a", "b": "b", "c": "c", "d": "d", "e[1]": "e", "e[2]": "e", "e[3]": "e"}
SUBSETS = [frozenset(x) for k in range(8) for x in itertools.combinations(UNITS, k)]
FORMS = ["({} and {})", "({} or {} or {})", "({} + {} + {} >= 2)", "({} > 1 or {})"]


@pytest.mark.parametrize("seed", range(16))
def test_independent_parts_agree_with_exact_enumeration(seed):
    rng = np.random.default_rng(seed)
    own = {name: Fraction(1, 2 ** int(rng.integers(1, 40))) for name in "abcde"}
    up = random_condition(rng, list("abcde"), 3, FORMS + ["({} and not {})"] * (seed % 2))
    chances = {
        down: math.prod(
            own[name] if unit in down else 1 - own[name] for unit, name in UNITS.items()
        )
        for down in SUBSETS
    }
    parts = {name: sj.part(probability=float(chance)) for name, chance in own.items()}
    check_against(sj.compose(parts, up, copies={"e": 3}), UNITS, chances, up)


@pytest.mark.parametrize("seed", range(8))
def test_parts_that_share_a_crew_agree_with_the_chain_of_named_units(seed):
    rng = np.random.default_rng(seed)
    means = {name: (rng.uniform(5, 50), rng.uniform(1, 5)) for name in "abcde"}
    rates = np.zeros((len(SUBSETS),) * 2)
    for (i, down), (unit, name) in itertools.product(enumerate(SUBSETS), UNITS.items()):
        waiting = sorted(UNITS[x] for x in down if x[0] in "bde")
        # The crew's time is shared evenly among like copies, which gives the same counts.
        served = (waiting[0] == name) / waiting.count(name) if name in waiting else 1
        pace = served / means[name][1] if unit in down else 1 / means[name][0]
        rates[i, SUBSETS.index(down ^ {unit})] = pace
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T[1:], np.ones(len(rates))])
    chances = dict(
        zip(SUBSETS, np.linalg.solve(balance, np.eye(len(rates))[-1]).tolist(), strict=True)
    )
    parts = {k: sj.part(*means[k], crew="team" if k in "bde" else None) for k in means}
    up = random_condition(rng, list("abcde"), 2, FORMS)
    check_against(sj.compose(parts, up, {"team": 1}, {"e": 3}), UNITS, chances, up)


def test_channels_that_are_tested_together_fail_together():
    x = 1e-6 * 8760
    one, both = 1 + math.expm1(-x) / x, 2.54118295224e-5
    system = sj.compose({"channel": channel()}, 1, copies={"channel": 2})
    assert sj.importance(system)["channel"].birnbaum == close(both / one, 1e-9)
    assert list(sj.cut_sets(system)) == [(("channel[1]", "channel[2]"), close(both, 1e-9))]


def test_the_joint_probability_decides_the_order():
    parts = {"a": channel(), "b": channel(), "c": sj.part(probability=2.2e-5)}
    cuts = sj.cut_sets(sj.compose(parts, "(a or b) and c"))
    assert [cut.components for cut in cuts] == [("a", "b"), ("c",)]


def test_a_mission_has_its_time():
    system = sj.compose({"a": sj.part("100 h"), "b": sj.part("weibull(2, 50)")}, 1, time_unit="h")
    a, b = -math.expm1(-0.24), -math.expm1(-(0.48**2))
    assert sj.importance(system, "1 d")["a"][:3] == close((b, 1, 1 / a), 1e-12)
    assert sj.cut_sets(system, time=24)[0].probability == close(a * b, 1e-12)
    for ranking in (sj.importance, sj.cut_sets):
        with pytest.warns(sj.SojournWarning, match="'a' is always down.*time="):
            ranking(system)


def test_a_part_that_never_fails_still_has_a_birnbaum_importance():
    system = sj.compose({"a": sj.part(probability=0), "b": sj.part(probability=0.25)}, 1)
    assert sj.importance(system)["a"].birnbaum == 0.25


def test_cut_sets_are_counted_without_a_list():
    parts = {f"p{k}": sj.part(probability=0.001 * (1 + k)) for k in range(200)}
    cuts = sj.cut_sets(sj.compose(parts, 101))
    assert cuts.total == math.comb(200, 100)
    assert cuts[0].components == tuple(parts)[100:]
    assert "9.05e58" in repr(cuts)
    with pytest.raises(OverflowError, match="total"):
        len(cuts)
    pumps = sj.compose({"pump": sj.part(100, 1, crew="team")}, 50, {"team": 2}, {"pump": 60})
    assert len({cut.components for cut in sj.cut_sets(pumps)[:50]}) == 50


def test_states_that_up_tells_apart_are_modes_of_failure():
    edges = [
        ("ok", "worn", {"rate": 1}),
        ("worn", "failed", {"rate": 2}),
        ("failed", "ok", {"rate": 4}),
    ]
    unit = part(edges, states={"worn": {"up": True}})
    cuts = sj.cut_sets(sj.compose({"p": unit}, "2*p_ok + p_worn >= 2", copies={"p": 2}))
    assert {cut.components: cut.probability for cut in cuts} == close(
        {
            ("p[1]: worn", "p[2]"): 2 / 49,
            ("p[2]: worn", "p[1]"): 2 / 49,
            ("p[1]", "p[2]"): 1 / 49,
        },
        1e-12,
    )


@pytest.mark.parametrize("life", [9, "uniform(0, 18)"])
def test_a_subsystem_is_ranked_whole_or_by_its_parts(life):
    pair = sj.compose({"pump": sj.part(life, 1)}, 1, copies={"pump": 2})
    parts = {"line": pair, "valve": sj.part(probability=0.5), "tank": sj.part(probability=1e-20)}
    system = sj.compose(parts, "(line or tank) and valve", copies={"line": 2})
    assert sj.importance(system)["line"].birnbaum == close(0.5e-22, 1e-10)
    assert sj.importance(system, nested=True)["line[2].pump"].birnbaum == close(0.5e-23, 1e-10)
    assert sj.cut_sets(system)[1] == (("line[1]", "line[2]", "tank"), close(1e-24, 1e-10))
    assert sj.cut_sets(system, nested=True).by_order == {1: 1, 5: 1}


def test_a_subsystem_may_be_tied_to_another_component():
    line = sj.compose({"pump": sj.part(1, "erlang(1, 1)")}, conditions={"runs": "pump"})
    spare = part(
        [("ok", "failed", {"rate": 1, "when": "not line_runs"}), ("failed", "ok", {"rate": 1})]
    )
    cuts = sj.cut_sets(sj.compose({"line": line, "spare": spare}, 1))
    # The four states' balance gives 8, 6, 2 and 4 twentieths.
    assert list(cuts) == [(("line", "spare"), close(0.2, 1e-12))]


def test_cut_sets_need_no_solution():
    ageing = sj.part("weibull(2, 100)", "lognormal(mean=5, sd=2)", crew="team")
    system = sj.compose(
        {"a": ageing, "b": ageing, "c": ageing, "d": ageing}, "(a or b or d) and c", {"team": 1}
    )
    with pytest.warns(sj.SojournWarning, match="no probabilities"):
        cuts = sj.cut_sets(system)
    assert [cut.components for cut in cuts] == [("c",), ("a", "b", "d")]
    assert math.isnan(cuts[0].probability)


def test_results_print_plot_and_travel():
    links = ["sa", "sb", "ac", "bd", "ae", "be", "ec", "ed", "ct", "dt"]
    bridge = sj.connected(nx.Graph(map(tuple, links)), "s", "t")
    system = sj.compose(dict.fromkeys("abcde", sj.part(probability=0.1)), bridge)
    ranks, cuts = sj.importance(system), sj.cut_sets(system)
    assert {"".join(cut.components) for cut in cuts} == {"ab", "cd", "ade", "bce"}
    assert "2 of order 2, 2 of order 3" in repr(cuts)
    assert list(ranks) == list("abcde")
    for result in (ranks, cuts):
        assert (
            json.loads(json.dumps(result.to_dict())) == pickle.loads(pickle.dumps(result)).to_dict()
        )
        assert len(result.plot().patches) == len(result.to_csv().splitlines()) - 1 == len(result)
    assert len(ranks.plot("rrw").patches) == 5


def test_what_has_no_ranking_is_refused():
    unit = sj.part(9, 1)
    for ranking in (sj.importance, sj.cut_sets):
        with pytest.raises(sj.ModelError, match="only a system"):
            ranking(unit)
        with pytest.raises(sj.ModelError, match="one time"):
            ranking(sj.compose({"a": unit}), time=[1, 2])
    with pytest.raises(sj.ModelError, match="whole number"):
        sj.cut_sets(sj.compose({"a": unit}), 0)
    taking = part([("ok", "failed", {"rate": 1}), ("failed", "ok", {"takes": "seal"})])
    stocks = {"seal": {"size": 1, "lead_time": "exponential(mean=1)"}}
    with pytest.raises(sj.ModelError, match="counts a stock"):
        sj.cut_sets(sj.compose({"a": taking}, "a and seal", stocks=stocks))
