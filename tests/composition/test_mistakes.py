"""Bad ties get one error, and doubtful ones a warning."""

import pytest

import sojourn as sj
from composition.composed_parts import part, unit
from composition.systems import consumer, utility
from small_models import close

SUPPLIED = {"size": 1, "lead_time": 5}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stocks": {"seals": SUPPLIED}}, "unknown stock 'seal'. Did you mean 'seals'"),
        ({"stocks": {"seal": {"size": 1, "leadtime": 5}}}, "Did you mean 'lead_time'"),
        ({"stocks": {"seal": {"lead_time": 5}}}, "stock 'seal': it has no size"),
        ({"stocks": {"seal": SUPPLIED | {"size": -1}}}, "size.*whole number from 0"),
        ({"stocks": {"seal": SUPPLIED | {"batch": 0}}}, "batch.*whole number from 1"),
        ({"stocks": {"seal": SUPPLIED | {"reorder": 0.5}}}, "reorder.*whole number"),
        ({"stocks": {"seal": SUPPLIED | {"lead_time": "T"}}}, "lead_time: unknown parameter 'T'"),
        ({"stocks": {"seal": SUPPLIED | {"lead_time": -1}}}, "lead_time.*zero or more"),
        ({"stocks": {"seal": SUPPLIED | {"lead_time": "calendar(7)"}}}, "no lead time"),
        ({"stocks": {"seal": {"size": 1, "batch": 2}}}, "no lead_time"),
        ({"stocks": {"seal": SUPPLIED | {"source": "depot"}}}, "source: unknown stock 'depot'"),
        ({"stocks": {"seal": SUPPLIED | {"source": ["a"]}}}, "unknown stock"),
        ({"stocks": {"seal": SUPPLIED | {"source": "seal"}}}, "round: 'seal' -> 'seal'"),
        (
            {"stocks": {"seal": SUPPLIED | {"source": "b"}, "b": SUPPLIED | {"source": "seal"}}},
            "order from each other in a round",
        ),
        ({"stocks": [1]}, "stocks is not a mapping"),
        ({"stocks": None}, "only in a system that has stocks"),
        ({"crews": {"team": {"size": 1, "preemt": False}}}, "Did you mean 'preempt'"),
        ({"crews": {"team": {"size": 1, "preempt": "no"}}}, "True or False"),
        ({"crews": {"team": [1]}}, "crews of 'team'"),
        ({"components": {"a": part([("ok", 1, {"takes": "seal", "rate": 1})])}}, "has a rate too"),
        ({"components": {"a": part([("ok", 1, {"takes": ["seal"]})])}}, "takes is .*Give one"),
        (
            {"components": {"a": part([("ok", 1, {"takes": "seal", "when": "seal_waiting"})])}},
            "depends on seal_waiting, which depends on it",
        ),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(sj.ModelError, match=message) as caught:
        sj.compose(**{"components": {"a": consumer()}, "stocks": {"seal": SUPPLIED}, **arguments})
    assert len(caught.value.problems) == 1


def test_like_problems_of_many_components_are_told_once():
    parts = {f"p{k}": unit(crew="taem") for k in range(100)} | {"q": consumer(stock="sael")}
    with pytest.raises(sj.ModelError) as caught:
        sj.compose(parts, crews={"team": 1}, stocks={"seal": SUPPLIED})
    assert [str(problem) for problem in caught.value.problems] == [
        "components 'p0', 'p1', 'p2' and 97 more, edge 'failed' -> 'ok': unknown crew 'taem'. "
        "Did you mean 'team'?",
        "component 'q', edge 'waiting' -> 'ok': unknown stock 'sael'. Did you mean 'seal'?",
    ]


@pytest.mark.parametrize("up", ["utility", "flip"])
@pytest.mark.parametrize("analysis", [sj.solve, sj.check, sj.simulate])
def test_an_endless_round_of_moves_at_once_is_refused(up, analysis):
    edges = [("ok", "b", {"after": 0, "when": "not utility"}), ("b", "ok", {"after": 0})]
    with pytest.raises(sj.ModelError, match=r"component 'flip', edge .* endless round"):
        analysis(sj.compose({"utility": utility(1), "flip": part(edges)}, up))


@pytest.mark.parametrize(
    ("ties", "reason"),
    [
        ({"rate": 1, "when": "a >= 1"}, "'a >= 1' cannot hold"),
        ({"rate": 1, "crew": "team"}, "there is no crew 'team'"),
        ({"takes": "seal"}, "cannot fall to its reorder point"),
    ],
)
def test_a_wait_that_can_never_end_is_pointed_out(ties, reason):
    graph = part([("ok", "failed", {"rate": 1}), ("failed", "ok", ties)])
    given = {"crews": {"team": 0}} if "crew" in ties else {}
    given |= {"stocks": {"seal": SUPPLIED | {"reorder": -2}}} if "takes" in ties else {}
    with pytest.warns(sj.SojournWarning, match=f"its wait can never end: .*{reason}"):
        assert sj.solve(sj.compose({"a": graph}, **given)).availability == 0


@pytest.mark.parametrize(
    ("life", "repair", "expected"),
    [
        (99, 1, 0.01),
        ("30 d", "1 d", 1 / 31),
        ("500 FIT", "2 per d", 12 / (2e6 + 12)),
        ("k * 100 FIT", "k", 4 / (2.5e6 + 4)),
        ("fixed(90)", "fixed(10)", 0.1),
        (sj.Uniform(0, 6), "exponential(rate=1)", 0.25),
        (5, 0, 0),
        (5, None, 1),
    ],
)
def test_a_part_reads_as_a_data_sheet(life, repair, expected):
    system = sj.compose({"a": sj.part(life, repair)}, parameters={"k": 4}, time_unit="h")
    assert sj.solve(system).unavailability == close(expected, 1e-9)


def test_a_part_may_be_failed_with_a_fixed_chance():
    parts = {"a": sj.part(probability=0.1), "b": sj.part(probability="p")}
    system = sj.compose(parts, "a or b", parameters={"p": 1e-12})
    assert sj.solve(system).unavailability == close(1e-13, 1e-12)
    assert sj.transient(system, 5, {"p": 0.5}).unavailability[0] == close(0.05, 1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "do not fit"),
        ({"life": 1, "probability": 0.5}, "do not fit"),
        ({"life": -1}, "life: .*above zero"),
        ({"life": 1, "repair": "wiebull(2, 3)"}, "repair: unknown distribution"),
        ({"life": 1, "crew": "team"}, "no repair"),
        ({"probability": 1.5}, "0 to 1"),
        ({"life": True}, "life: True is not a duration"),
    ],
)
def test_a_bad_part_is_refused(arguments, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.part(**arguments)


@pytest.mark.parametrize("life", ["0.6*λ", "(1 - β)*λ", "λ/2 + 1", "twice"])
def test_a_rate_is_not_taken_for_the_mean_life_of_a_part(life):
    parameters = {"λ": "1000 FIT", "β": 0.1, "twice": "2*λ"}
    with pytest.raises(sj.ModelError, match="is a rate, where a time is needed"):
        sj.compose({"a": sj.part(life, 8)}, parameters=parameters, time_unit="h")


def test_the_inverse_of_a_rate_is_a_mean_life():
    parameters = {"λ": "1000 FIT"}
    system = sj.compose({"a": sj.part("1/(0.5*λ)")}, parameters=parameters, time_unit="h")
    assert sj.mttf(system) == close(2e6, 1e-12)


def test_a_chance_may_be_a_percentage():
    assert sj.solve(sj.part(probability="2.5 %")).unavailability == close(0.025, 1e-12)


def test_a_wait_for_more_parts_than_a_stock_holds_is_pointed_out():
    edges = [("ok", 1, {"rate": 1}), (1, "ok", {"takes": "seal", "when": "seal >= 5"})]
    system = sj.compose(
        {"a": part(edges)}, stocks={"seal": {"size": 1, "lead_time": "exponential(mean=1)"}}
    )
    with pytest.warns(sj.SojournWarning, match="wait can never end"):
        sj.solve(system)


def test_a_stock_with_more_levels_than_the_limit_is_refused_at_once():
    stocks = {"seal": {"size": 10**9, "lead_time": sj.Exponential(mean=1)}}
    with pytest.raises(sj.ModelError, match="a stock alone gives"):
        sj.solve(sj.compose({"a": consumer()}, stocks=stocks))


def test_sensitivity_names_the_parameters_that_it_takes_as_constants():
    system = sj.compose({"a": unit()}, copies={"a": "n"}, parameters={"n": 2})
    with pytest.raises(sj.ModelError, match=r"every parameter shapes the system.*: n"):
        sj.sensitivity(system)
