import pytest

import sojourn as sj
from small_models import alternating, close, model, valve, valve_pfd
from sojourn_library import repair_shop


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("30 d", 720),
        ("1.5 yr", 13140),
        ("90 min + 2 h", 3.5),
        ("2 * 3 wk", 1008),
        ("1 / (2 per yr)", 4380),
        ("exponential(rate=500 FIT)", 2e6),
        ("exponential(rate=2/yr)", 4380),
        ("uniform(1 d, 2 days)", 36),
        (sj.Erlang(3, "18 mo"), 13140),
        (sj.Empirical(["1 d", 6]), 15),
    ],
)
@pytest.mark.parametrize(("time_unit", "length"), [("h", 1), ("days", 24)])
def test_a_duration_is_converted(text, hours, time_unit, length):
    if time_unit != "h" and isinstance(text, sj.Empirical):
        hours = (24 + 6 * 24) / 2
    assert sj.mttf(alternating(text, 1, time_unit=time_unit)) == close(hours / length, 1e-12)


def test_parameters_overrides_times_and_measures():
    graph = valve(parameters={"λ": "500 FIT", "T": "1 yr"})
    expected = close(valve_pfd(5e-7, 720, 8760), 1e-9)
    assert sj.evaluate(graph, "pfd_avg(1 yr)", {"T": "30 d"}) == expected
    assert sj.transient(graph, "1 yr", {"T": "30 d"}).interval_unavailability[0] == expected
    table = sj.sweep(graph, {"T": ["30 d", "1 d", 5]}, measures=["pfd_avg(12 mo)", "mttf"])
    assert (table["pfd_avg(12 mo)"][0], table["mttf"][0]) == (expected, close(2e6, 1e-9))
    best = sj.optimize(graph, {"T": ("1 d", "1 yr")}, minimize="unavailability")
    assert best.best["T"] == 24
    assert sj.sensitivity(graph, "mttf", {"λ": "1000 FIT"}).value == close(1e6, 1e-9)


def test_a_unit_needs_a_time_unit():
    with pytest.raises(sj.ModelError, match="no time_unit"):
        sj.solve(alternating("30 d", 1))
    with pytest.raises(sj.ModelError, match="no time_unit"):
        sj.evaluate(alternating(30, 1), "reliability(1 yr)")
    with pytest.raises(sj.ModelError, match="cannot be converted"):
        sj.solve(alternating("30 d", 1, time_unit="cycles"))


@pytest.mark.parametrize("edge", [{"rate": "30 d"}, {"after": "500 FIT"}])
def test_a_time_is_no_rate(edge):
    with pytest.raises(sj.ModelError, match="is needed"):
        sj.solve(model([(0, 1, edge), (1, 0, 1)], time_unit="h"))


def test_a_note_stays_a_note_and_a_parameter_keeps_its_name():
    states = {0: {"warranty": "2 yr", "up": True}}
    graph = model([(0, 1, "2/h"), (1, 0, 1)], states, time_unit="d", parameters={"h": 4})
    result = sj.solve(graph)
    assert result.to_dict()["means"] == {}
    assert result.mttf == close(2, 1e-15)


def test_components_take_the_systems_unit():
    part = alternating(sj.Exponential(rate="f"), sj.Exponential(mean="1 d"))
    system = sj.compose({"a": part}, parameters={"f": "1 per 3 d"}, time_unit="h")
    assert (sj.solve(system).availability, sj.mttf(system)) == close((0.75, 72), 1e-14)


def test_the_librarys_arguments():
    assert repair_shop(failure_rate="500 FIT").graph["parameters"]["failure_rate"] == 5e-7


def test_a_cell_with_its_own_unit_is_not_converted_twice(tmp_path):
    path = tmp_path / "unit.csv"
    path.write_text("from,to,rate (FIT)\nok,down,1 / (30 d)\ndown,ok,1e8\n")
    assert sj.mttf(sj.load(path, up=["ok"])) == close(720, 1e-14)


@pytest.mark.parametrize(
    "wrong", [{"T": "1/2 yr"}, {"T": "500 FIT"}, {"λ": "50 yr"}, {"λ": "0.5 * 1 yr"}]
)
def test_a_parameters_unit_must_fit_its_use(wrong):
    for attempt in (
        lambda: sj.solve(valve(), parameters=wrong),
        lambda: sj.solve(valve(parameters={"λ": 5e-7, "T": 8760} | wrong)),
        lambda: sj.sweep(valve(), {name: [value] * 3 for name, value in wrong.items()}),
    ):
        with pytest.raises(sj.ModelError, match=r"where a (time|rate) is needed"):
            attempt()


@pytest.mark.parametrize(
    ("text", "words"), [("pfd_avg(1/2 yr)", "a time is needed"), ("1 yr + 2 per yr", "adds")]
)
def test_units_that_do_not_fit_in_a_measure(text, words):
    with pytest.raises(sj.ModelError, match=words):
        sj.evaluate(valve(), text)


def test_a_fraction_whose_use_does_not_tell_what_it_is():
    with pytest.raises(sj.ModelError, match=r"Write 0\.5 yr, or 1 per 2 yr"):
        sj.solve(valve(parameters={"λ": 5e-7, "mission": "1/2 yr", "T": "min(mission, 1e4)"}))
    assert sj.mttf(valve(), parameters={"λ": "1/2 yr"}) == close(17520, 1e-9)


def test_a_goal_makes_a_reward_of_a_note():
    graph = alternating(1, 3, time_unit="h")
    graph.nodes["down"]["cost"] = "2400 per d"
    assert sj.evaluate(graph, "mean(cost)") == close(75, 1e-14)
