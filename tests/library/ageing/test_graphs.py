import math

import numpy as np
import pytest
from scipy.stats import binom

import sojourn as sj
from small_models import close
from sojourn_library import ageing_reserve, series_system


def test_the_default_series_system_is_table_1():
    graph = series_system()
    assert sj.mttf(graph) == close(1 / 5.657e-5, 1e-12)
    assert sj.solve(graph).probabilities["disk failed"] == close(1.54 / 5.657, 1e-12)


def test_the_rates_of_a_series_system_add(rng):
    rates, counts = 10 ** rng.uniform(-9, -3, 12), rng.integers(0, 9, 12)
    rows = [{"name": i, "failure_rate": rates[i], "count": counts[i]} for i in range(12)]
    assert sj.mttf(series_system(rows)) == close(1 / (rates @ counts), 1e-12)


@pytest.mark.parametrize("parts", [[1, 3], np.array([1.0, 3.0]), [("a", 1), ("b", 3)]])
def test_parts_may_be_bare_rates_or_pairs(parts):
    assert sj.mttf(series_system(parts)) == close(0.25, 1e-6)


def test_any_name_of_a_part_gives_a_parameter():
    graph = series_system({"fan 1": 1, "fan-1": 2, "5 V rail": 3, "working": 4, "диск": 5, "?": 5})
    names = ["fan_1", "fan_1_2", "part_5_V_rail", "working", "диск", "part"]
    assert list(graph.graph["parameters"]) == [f"{name}_rate" for name in names]
    assert sj.mttf(graph, parameters={"fan_1_rate": 6}) == close(1 / 25, 1e-6)


def test_a_series_system_reads_a_file_with_or_without_counts(tmp_path):
    path = tmp_path / "parts.csv"
    path.write_text("name,failure_rate\nfan,0.25\npump,0.75\n")
    assert sj.mttf(series_system(path)) == close(1, 1e-6)
    path.write_text("name,count,failure_rate,stock\nfan,5,0.25,1\npump,,0.75,2\n")
    assert sj.mttf(series_system(path)) == close(0.5, 1e-6)
    path.write_text("name,qty,failure_rate\nfan,5,0.25\n")
    with pytest.raises(sj.ModelError, match="Did you mean 'count'"):
        series_system(path)


@pytest.mark.parametrize("column", ["cuont", "Quantity"])
def test_a_count_under_another_name_is_not_taken_for_one(column):
    with pytest.raises(sj.ModelError, match="Did you mean 'count'"):
        series_system([{"name": "fan", "failure_rate": 1, column: 4}])


def test_a_reserve_is_binomial(rng):
    required, devices = np.sort(rng.integers(1, 80, 2))
    rate = 10 ** rng.uniform(-6, 0)
    graph, wear = ageing_reserve(devices, required, rate), np.array([0.1, 1, 3])
    expected = binom.sf(required - 1, devices, np.exp(-wear))
    assert sj.transient(graph, wear / rate).reliability == pytest.approx(expected, rel=1e-8, abs=0)
    life = math.fsum(1 / np.arange(required, devices + 1)) / rate
    assert sj.mttf(graph) == close(life, 1e-12)


def test_a_large_reserve_and_one_that_never_fails():
    life = math.fsum(1 / np.arange(6000, 10_001))
    assert sj.mttf(ageing_reserve(10_000, 6000, 1)) == close(life, 1e-11)
    assert sj.mttf(ageing_reserve(failure_rate=0)) == math.inf


def test_a_series_system_with_repairs():
    parts = [("pump", 1e-3, "lognormal(mean=40, sd=9)"), ("valve", 2e-4)]
    assert sj.solve(series_system(parts, 5)).availability == close(1 / 1.041, 1e-12)
    with pytest.raises(sj.ModelError, match="'valve' has no repair_time"):
        series_system(parts)
