import math
import pickle

import pytest
from scipy import stats

import sojourn as sj
from small_models import alternating, close, model, pump, steps, unit, valve, valve_pfd
from sojourn.analyses import exact, transient

A, B, T = 0.01, 0.5, 7.0
DOWN = A / (A + B)
SO_FAR = DOWN * (1 + math.expm1(-(A + B) * T) / ((A + B) * T))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mttf", 1 / A),
        ("mtbf", 1 / A + 1 / B),
        ("life(0.1)", -math.log(0.9) / A),
        ("life(1e-12)", 1e-12 / A),
        ("life(0.999999)", -math.log(1 - 0.999999) / A),
        ("reliability(7)", math.exp(-A * T)),
        ("unreliability(7)", -math.expm1(-A * T)),
        ("1 - reliability(1e-20)", A * 1e-20),
        ("reliability(mttf)", math.exp(-1)),
        ("unavailability(7)", -DOWN * math.expm1(-(A + B) * T)),
        ("availability(7)", 1 + DOWN * math.expm1(-(A + B) * T)),
        ("availability(0)", 1),
        ("interval_availability(7)", 1 - SO_FAR),
        ("interval_unavailability(7)", SO_FAR),
        ("pfd_avg(14 * mu)", SO_FAR),
        ("accumulated(failures, 7)", A * T * (1 - SO_FAR)),
        ("discounted(up, 0.1)", (1 - DOWN) / 0.1 + DOWN / (0.1 + A + B)),
        ("discounted(failures, 0, 7)", A * T * (1 - SO_FAR)),
        (
            "discounted(up, 0.1, 7)",
            -(1 - DOWN) * math.expm1(-0.7) / 0.1 - DOWN * math.expm1(-0.61 * T) / 0.61,
        ),
        ("downtime_exceeds(0, 7)", -math.expm1(-A * T)),
        ("forced_unavailability + planned_unavailability", DOWN),
    ],
)
def test_each_measure_of_a_two_state_unit(text, expected):
    graph = unit(A, B)
    found = sj.evaluate(graph, text)
    assert type(found) is float
    assert found == close(expected, 1e-9)
    graph.graph["measures"] = {"mine": text}
    assert sj.solve(graph).measures["mine"] == close(expected, 1e-9)


def test_takacs_law_of_downtime():
    found = sj.evaluate(unit(1 / 5000, 1 / 4), "downtime_exceeds(8.76, 8760)")
    assert found == close(0.3129532983, 2e-10)


def test_downtime_of_general_times_is_simulated_as_advised():
    graph, text = alternating(sj.Exponential(rate=0.01), 10), "downtime_exceeds(10, 110)"
    with pytest.raises(sj.ModelError, match='method="simulate"'):
        sj.evaluate(graph, text)
    found = sj.evaluate(graph, text, method="simulate", seed=1)
    assert found == close(stats.poisson.sf(1, 1), 0.02)  # Two failures within 100 of work.


def test_discounting_of_general_and_fixed_times():
    # Failures come at the sums of gamma lives and fixed repairs.
    life, repair = (1 + 0.02 * 10) ** -2.5, math.exp(-0.02 * 5)
    found = sj.evaluate(alternating(sj.Gamma(2.5, 10), 5), "discounted(failures, 0.02)")
    assert found == close(life / (1 - life * repair), 1e-9)
    found = sj.evaluate(valve(), "discounted(cost, 0.05 per yr, 20 yr)")
    assert found == close(sum(800 * math.exp(-0.05 * k) for k in range(1, 21)), 1e-9)


def test_discounting_in_discrete_time():
    graph = model([(0, 0, {"probability": 1, "fee": 1})], {0: {"rent": 1}})
    found = [sj.evaluate(graph, f"discounted({name}, 0.1)") for name in ("rent", "fee")]
    assert found == close([11, 10], 1e-9)
    assert sj.evaluate(graph, "discounted(rent, 0.1, 2)") == close(1 + 1 / 1.1, 1e-9)


def test_only_what_is_needed_is_solved(monkeypatch):
    def forbidden(*_):
        raise AssertionError("This solve is not needed.")

    monkeypatch.setattr(transient, "_states_over_time", forbidden)
    monkeypatch.setattr(exact, "long_run", forbidden)
    graph, expected = valve(measures={"pfd": "pfd_avg(1 yr)"}), close(-math.expm1(-5e-5), 1e-9)
    assert sj.transient(graph, 100).unreliability[0] == expected
    assert sj.evaluate(graph, "unreliability(100)") == expected
    assert (
        sj.sweep(graph, {"T": [9]}, measures="unreliability(100)")["unreliability(100)"] == expected
    )
    assert sj.solve(graph).mean("cost") == close(800 / 8760, 1e-9)
    with pytest.raises(AssertionError, match="not needed"):
        _ = sj.solve(graph).error


def test_the_users_own_names_win():
    graph = unit()
    graph.graph["parameters"] |= {"life": 3, "mtbf": 5}
    graph.graph["measures"] = {"mttf": "2 * life", "reliability": "mtbf + mttf"}
    assert dict(sj.solve(graph).measures).items() >= {"mttf": 6, "reliability": 11}.items()
    assert sj.evaluate(graph, "reliability + mttf") == 17


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("life(10)", "between 0 and 1"),
        ("reliability(-1)", "from zero up"),
        ("pfd_avg", r"pfd_avg\(8760\)"),
        ("pfd_avg(1, 2)", r"Write pfd_avg\(time\)"),
        ("pfdavg(1)", "Did you mean 'pfd_avg'"),
        ("accumulated(cots, 1)", "reward 'cots'"),
        ("discounted(cost, 0)", "above zero"),
        ("discounted(cost, 1 yr)", "a rate is needed"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.evaluate(valve(), text)


def test_a_figure_that_is_lost_in_its_error_warns():
    with pytest.warns(sj.SojournWarning, match="absolute error"):
        sj.evaluate(pump(), "unreliability(0.01)")


def test_a_solution_with_later_measures_prints_and_pickles():
    result = pickle.loads(pickle.dumps(sj.solve(valve(measures={"pfd": "pfd_avg(20 yr)"}))))
    assert result.to_dict()["measures"]["pfd"] == close(valve_pfd(5e-7, 8760, 175200), 1e-9)
    assert "MTTF: 2000000 h" in str(result)


def test_a_passage_that_may_go_astray():
    graph = steps([("a", "x", 0.5), ("a", "b", 0.5), ("b", "a", 0.5), ("b", "y", 0.5)])
    way = sj.passage(graph, "x", "a")
    assert (way.probability, way.mean_given_arrival) == close((2 / 3, 5 / 3), 1e-12)
    assert (way.mean, way.sd, way.quantile(0.7), way.time_in["y"]) == (math.inf,) * 4
    assert (way.quantile(0.5), way.quantile(0.6)) == (1, 3)
    assert [way.time_in["a"], way.visits["b"], way.visits["x"]] == close(
        [4 / 3, 2 / 3, 2 / 3], 1e-12
    )


def test_the_spread_of_a_passage_through_general_times():
    edges = [(0, 1, {"after": sj.Gamma(2.5, 4)}), (1, 2, {"after": sj.Gamma(1.5, 4)})]
    way = sj.passage(model([*edges, (2, 3, {"after": 7})]), 3)
    assert (way.mean, way.mean_given_arrival, way.sd) == close((23, 23, 8), 1e-8)
    assert way.quantile(0.1) == close(7 + stats.gamma.ppf(0.1, 4, scale=4), 1e-5)
    assert way.time_in.array == close([10, 6, 7, 0], 1e-9)


@pytest.mark.parametrize(
    ("result", "heading", "first"),
    [
        (lambda: sj.solve(unit(1, 3)), "probability", 0.75),
        (lambda: sj.transient(unit(1, 3), [1]), "reliability", math.exp(-1)),
        (lambda: sj.passage(unit(4, 3), "down"), "time_in", 0.25),
        (lambda: sj.sensitivity(unit(), "mttf"), "elasticity", -1),
        (lambda: sj.optimize(unit(), {"λ": (1, 2)}, maximize="mttf"), "λ", 1),
        (lambda: sj.simulate(alternating(3, 1), seed=1), "mean", 0.75),
    ],
)
def test_every_result_is_a_table(result, heading, first, tmp_path):
    import pandas

    found = result()
    found.to_csv(tmp_path / "table.csv")
    assert found.to_pandas()[heading][0] == close(first, 1e-9)
    assert pandas.read_csv(tmp_path / "table.csv")[heading][0] == close(first, 1e-9)
