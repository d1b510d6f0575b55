import csv
import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import sojourn as sj
from small_models import age_replacement, alternating, close, model, unit
from sojourn_library import periodic_control, repair_shop


def test_columns_over_the_product_of_the_grid():
    table = sj.sweep(unit(), {"λ": [1e-15, 1], "mu": np.array([1, 2, 3])}, measures=["mttf"])
    failure, repair = np.repeat([1e-15, 1], 3), np.tile([1, 2, 3], 2)
    assert len(table) == 6
    assert (table["λ"].tolist(), table["mu"].tolist()) == (failure.tolist(), repair.tolist())
    assert table["unavailability"] == close(failure / (failure + repair), 1e-15)
    assert table["mttf"] == close(1 / failure, 1e-15)


def mixed_graph():
    states = {"a": {"up": True, "cost": "x"}, "b": {"sojourn": "lognormal(mean=y, sd=1)"}}
    states |= {"c": {"sojourn": 0}, "d": {"sojourn": "x", "up": True}}
    edges = [
        ("a", "b", {"after": "x", "cost": "2 * y"}),
        ("a", "c", {"after": "y"}),
        ("a", "a", {"after": "exponential(mean=y)", "cost": 1}),
        ("b", "d", {}),
        ("c", "e", {"probability": "p"}),
        ("c", "b", {"probability": "1 - p"}),
        ("d", "a", {}),
        ("d", "e", "p / x"),
        ("e", "a", {"probability": 0.5, "after": sj.Weibull(2, 1)}),
        ("e", "b", {"probability": 0.5, "after": "y"}),
    ]
    return model(edges, states, parameters={"x": 1, "y": 2, "p": 0.5})


def test_batches_give_what_solve_gives_at_ordinary_and_odd_points():
    graph = mixed_graph()
    table = sj.sweep(graph, {"x": [-1, 0, 0.5, 2, 1e4], "y": [0, 2, 3], "p": [0, 0.3, 1, 1.5]})
    for row in range(len(table)):
        try:
            expected = sj.solve(graph, {name: table[name][row] for name in "xyp"})
        except sj.ModelError as error:
            assert str(error.problems[0]) in table["error"][row]
            assert math.isnan(table["availability"][row])
        else:
            assert table["error"][row] == ""
            assert table["mean(cost)"][row] == close(expected.mean("cost"), 1e-13)
            assert table["failure_frequency"][row] == close(expected.failure_frequency, 1e-13)
    assert 0 < np.count_nonzero(table["error"] != "") < len(table)


def test_points_that_underflow_or_split_the_chain_leave_the_batch():
    table = sj.sweep(repair_shop(devices=60, repairers=60), {"failure_rate": [1e-300, 1e-3, 1e9]})
    assert table["device_availability"] == close(0.1 / (0.1 + table["failure_rate"]), 1e-13)
    split = sj.sweep(unit(), {"λ": [0, 1], "mu": [0, 1]})
    assert "closed classes" in split["error"][0]
    assert split["availability"][1:].tolist() == [1, 0, 0.5]


def test_a_builder_takes_its_arguments_and_its_graph_the_rest():
    def build(repair):
        return alternating("life", 1 / repair, parameters={"life": 1})

    table = sj.sweep(build, {"repair": [0, 1, 2], "life": [1, 3]})
    assert table["error"][0].startswith("ZeroDivisionError")
    assert table["availability"][2:] == close([1 / 2, 3 / 4, 2 / 3, 6 / 7], 1e-15)
    assert "Failed at repair = 0, life = 1" in str(table)


@pytest.mark.parametrize("subject", [unit(), repair_shop])
@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"nothing": [1]}, "unknown parameter 'nothing'"),
        ({}, "nothing to vary"),
        ({"mu": []}, "no values"),
    ],
)
def test_a_bad_grid_is_an_error_and_no_table_of_failures(subject, grid, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.sweep(subject, grid)


@pytest.mark.parametrize(
    "pool", [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(2, get_context("spawn"))]
)
def test_executors_give_identical_results(pool):
    studies = [
        (periodic_control(), {"period": np.linspace(-1, 500, 3000)}),
        (age_replacement(), {"T": range(100, 500, 10)}),
        (repair_shop, {"repairers": [0, 1, 2], "failure_rate": [0.01, 0.02, 0.03]}),
    ]
    with pool() as executor:
        for subject, grid in studies:
            assert sj.sweep(subject, grid, executor).to_dict() == sj.sweep(subject, grid).to_dict()


def test_csv_and_pandas_hold_every_digit(tmp_path):
    table = sj.sweep(lambda name, mu: unit(1, mu), {"name": ["=A1"], "mu": [-1, 2]})
    table.to_csv(tmp_path / "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    assert (rows[0]["name"], rows[0]["availability"]) == ("'=A1", "")
    assert (
        float(rows[1]["unavailability"])
        == table.to_pandas()["unavailability"][1]
        == close(1 / 3, 1e-15)
    )


def test_plots_are_curves_or_a_heat_map():
    few = sj.sweep(unit(), {"mu": [1, 2], "λ": [1, 2, 3]}).plot("unavailability")
    assert [line.get_label() for line in few.lines] == ["mu = 1", "mu = 2"]
    assert few.lines[1].get_ydata() == close([1 / 3, 2 / 4, 3 / 5], 1e-15)
    many = sj.sweep(unit(), {"mu": range(1, 11), "λ": range(1, 13)}).plot()
    assert (many.get_xlabel(), many.get_ylabel(), len(many.lines)) == ("λ", "mu", 0)


def test_a_zero_that_cuts_off_an_absorbing_state():
    edges = [("a", "a", {"probability": "1 - p"}), ("a", "dead", {"probability": "p"})]
    graph = model(edges, {"a": {"up": True, "sojourn": 5}}, parameters={"p": 0.5}, initial="a")
    table = sj.sweep(graph, {"p": [0, 0.1, 0.2]}, measures=["mttf"])
    assert table["availability"].tolist() == [1, 0, 0]
    assert table["mttf"] == close([math.inf, 50, 25], 1e-15)
