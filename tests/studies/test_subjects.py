"""Studies over any measure, over rows of points, over calculations, and by simulation."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas
import pytest
from scipy.optimize import brentq

import sojourn as sj
from small_models import age_replacement, close, model, pump, unit, valve, valve_pfd
from sojourn_library import restoration_time


def test_the_longest_interval_that_keeps_pfd_low():
    limit = "pfd_avg(20 yr) <= 1e-3"
    best = sj.optimize(valve(), {"T": (100, 20000)}, maximize="T", subject_to=limit)
    expected = brentq(lambda period: valve_pfd(5e-7, period, 175200) - 1e-3, 3900, 4100)
    assert best.best["T"] == close(expected, 1e-8)


@pytest.mark.parametrize("goal", ["availability", "100 * availability", "availability(1000)"])
def test_a_goal_that_is_all_but_one_keeps_its_optimum(goal):
    edges = [("up", "down", "1e-18 * (x / 9 + 1 / x)"), ("down", "up", 1)]
    graph = model(edges, {"up": {"up": True}}, parameters={"x": 1})
    best = sj.optimize(graph, {"x": (0.1, 100)}, maximize=goal)
    assert (best.best["x"], best.notes) == (close(3, 1e-5), ())


def test_a_parameter_without_effect_is_named():
    best = sj.optimize(unit(), {"mu": (1, 10), "λ": (1, 2)}, maximize="mttf")
    assert "mttf does not depend on mu" in best.notes[0]
    assert dict(best.on_bound) == {"λ": "lower"}


def test_a_sweep_of_one_point_that_fails_raises():
    with pytest.raises(sj.ModelError, match="is -1"):
        sj.sweep(unit(), {"mu": [-1]})


def test_the_other_columns_are_still_there():
    table = sj.sweep(unit(1, 3), {"λ": [1, 3]}, measures=["reliability(1)"])
    assert table["reliability(1)"] == close(np.exp([-1, -3]), 1e-9)
    assert "mean_up_time" not in str(table)
    assert table["availability"] == close([0.75, 0.5], 1e-15)


def test_sensitivity_of_measures_over_time():
    found = sj.sensitivity(unit(1e-12, 1), "reliability(1000 * mu)")
    assert [found["λ"].derivative, found["mu"].derivative] == close([-1000, -1e-9], 1e-7)
    assert sj.sensitivity(unit(), "life(0.1)")["λ"].elasticity == close(-1, 1e-7)


def test_a_formula_over_time_is_refused():
    with pytest.raises(sj.ModelError, match=r"not for reliability\(time\).*sj.evaluate"):
        sj.formula(unit(), "reliability(5)")


@pytest.mark.parametrize("kind", [list, pandas.DataFrame])
def test_rows_of_points(kind):
    rows = [{"λ": 1, "mu": 3}, {"λ": 2, "mu": 2}, {"λ": 1, "mu": 9}]
    table = sj.sweep(unit(), kind(rows))
    assert table["availability"] == close([0.75, 0.5, 0.9], 1e-15)
    assert [bar.get_width() for bar in table.plot().patches] == close([0.75, 0.5, 0.9], 1e-15)
    assert table.plot(kind="curves").lines[0].get_ydata() == close([0.75, 0.5, 0.9], 1e-15)


def test_a_row_that_lacks_a_name():
    with pytest.raises(sj.ModelError, match="point 2: it has no 'mu'"):
        sj.sweep(unit(), [{"λ": 1, "mu": 3}, {"λ": 2}])


def test_functions_that_give_numbers():
    assert sj.sweep(lambda x: x * x, {"x": [1, 2]})["value"].tolist() == [1, 4]

    def accounts(x, price=4.0):
        return {"cost": price / x + x, "mean(load)": 1 / x, "note": "text"}

    table = sj.sweep(accounts, {"x": [0, 2]}, measures=["cost / price + mean(load)"])
    assert table["cost / price + mean(load)"][1] == 1.5
    assert table["error"][0].startswith("ZeroDivisionError")
    best = sj.optimize(accounts, {"x": (1, 9)}, "cost", subject_to="mean(load) <= 0.25")
    assert (best.best["x"], best.measures["cost"]) == close((4, 5), 1e-9)
    found = sj.sensitivity(accounts, "cost", {"x": 4})
    assert [found["x"].derivative, found["price"].derivative] == close([0.75, 0.25], 1e-7)


def test_a_library_result():
    part = {"name": "a", "count": 1, "failure_rate": 0.01, "repair_time": 1, "stock": 0}
    fixed = {"parts": [part | {"resupply_time": 300}], "devices": 1}
    table = sj.sweep(restoration_time, {"transport_time": [0, 5]}, parameters=fixed)
    assert table["total"] == close([301, 306], 1e-12)


@pytest.mark.parametrize(
    ("function", "grid", "message"),
    [(lambda x: None, {"x": [1]}, "gave None"), (lambda x=1: x, {"y": [1]}, "unknown parameter")],
)
def test_a_function_that_does_not_fit(function, grid, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.sweep(function, grid)


def test_simulated_points_share_their_random_numbers():
    options = {"measures": ["mean(cost)", "mttf"], "method": "simulate", "seed": 3}
    grid = {"T": [500, 500.5, 501, 501.5]}
    table = sj.sweep(pump(), grid, **options)
    for name in options["measures"]:
        steps = np.diff(table[name]) / (table[f"{name} high"] - table[name])[1:]
        assert np.ptp(steps) < 0.2  # Independent runs would scatter by about 1.
    assert table["mttf low"][0] < 2958.33217186 < table["mttf high"][0]
    with ThreadPoolExecutor(2) as executor:
        assert (
            sj.sweep(pump(), grid, executor, **options)["mttf"].tolist() == table["mttf"].tolist()
        )
    assert len(table.plot().collections) == 1


def test_an_optimum_by_simulation():
    best = sj.optimize(
        age_replacement(), {"T": (50, 3000)}, "mean(cost)", method="simulate", seed=1
    )
    assert best.best["T"] == close(493.046958, 0.1)
    assert best.interval[0] < 0.00346204273879 < best.interval[1]


@pytest.mark.parametrize("options", [{"method": "simulated"}, {"seed": 1}, {"precision": math.e}])
def test_options_that_do_not_fit(options):
    with pytest.raises(sj.ModelError, match="simulate"):
        sj.evaluate(unit(), "mttf", **options)


def test_a_result_with_the_name_of_an_argument():
    assert list(sj.sweep(lambda value: 2 * value, {"value": [1, 2]})["value result"]) == [2, 4]


def test_a_simulated_limit_on_a_share_near_one():
    graph = model([(0, 1, "λ")], {0: {"up": True}}, parameters={"λ": 1})
    limit, how = "reliability(1) >= 0.99", {"method": "simulate", "seed": 1, "precision": 0.1}
    found = sj.optimize(graph, {"λ": (1e-3, 0.1)}, maximize="λ", subject_to=limit, **how)
    assert found.best["λ"] == close(-math.log(0.99), 0.1)
    assert found.measures["reliability(1)"] >= 0.99
    assert "reliability(1) lies between" in found.notes[-1]


def test_a_components_own_reward_is_not_dropped_from_an_export(tmp_path):
    part = unit()
    part.nodes["down"]["cost/h"] = 5
    with pytest.raises(sj.ModelError, match="cannot hold this name"):
        sj.save(sj.compose({"a": part}), tmp_path / "m.drn")


@pytest.mark.parametrize("flow", ["mean(min(50 * a, 70))", "mean(2 - a)"])
def test_a_system_that_counts_is_exported_without_its_measures(tmp_path, flow):
    system = sj.compose({"a": unit()}, copies={"a": 2}, measures={"flow": flow})
    with pytest.warns(sj.SojournWarning, match="measures"):
        sj.save(system, tmp_path / "m.drn")
    assert len(sj.load(tmp_path / "m.drn")) == 3
