import csv
import math

import openpyxl
import pandas as pd
import pytest
import scipy.stats

import sojourn as sj
from small_models import close, takacs
from sojourn_library import restoration_time


def test_the_breakdown_by_part_adds_up(parts):
    time = restoration_time(parts)
    assert [part.name for part in time.parts] == ["power supply", "amplifier", "relay"]
    assert [part.share for part in time.parts] == close([1 / 6, 1 / 3, 1 / 2], 1e-6)
    assert sum(part.contribution for part in time.parts) == close(time.total, 1e-6)
    load = 2e-4 * 240
    assert time.parts[0].supply == close(240 * load / (1 + load + load**2), 1e-6)


def test_a_table_may_be_a_file_or_a_data_frame(parts, tmp_path):
    rows = [list(parts[0]), *(list(part.values()) for part in parts)]
    with (tmp_path / "parts.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "parts.xlsx")
    expected = restoration_time(parts)
    for table in (tmp_path / "parts.csv", str(tmp_path / "parts.xlsx"), pd.DataFrame(parts)):
        assert restoration_time(table) == expected


def test_a_file_in_another_encoding_with_decimal_commas(tmp_path):
    text = "name;count;failure_rate;repair_time;stock;resupply_time\nrelė;1;0,001;1,500;1;0\n"
    (tmp_path / "parts.csv").write_text(text, encoding="cp1257")
    (part,) = restoration_time(tmp_path / "parts.csv", encoding="cp1257", decimal=",").parts
    assert (part.name, part.operative) == ("relė", 1.5)


def test_parts_that_never_fail_or_come_at_once_add_no_wait(parts):
    parts[0]["count"] = parts[1]["failure_rate"] = parts[2]["resupply_time"] = 0
    parts[2]["repair_time"] = "uniform(1, 3)"
    time = restoration_time(parts, devices=1, transport_time=sj.Lognormal(mean=5, sd=2))
    assert (time.queue, time.supply, time.operative, time.total) == close((0, 0, 2, 7), 1e-6)


def test_a_repair_that_takes_no_time_makes_no_queue(parts):
    assert restoration_time([parts[0] | {"repair_time": 0}]).queue == 0


def test_every_bad_cell_is_named(parts):
    parts[0]["stock"], parts[2]["count"] = -1, 2.5
    del parts[1]["repair_time"]
    with pytest.raises(sj.ModelError) as caught:
        restoration_time(parts)
    for fault in (
        "row 1 (power supply): stock is -1",
        "row 2 (amplifier): repair_time is missing",
        "row 3 (relay): count is 2.5",
    ):
        assert fault in str(caught.value)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([], "not a table with rows"),
        (7, "not a table with rows"),
        ([{"name": "fan", "stok": 1}], "column 'stok'. Did you mean 'stock'"),
        ([{"name": "fan"}], "no column 'resupply_time'"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(sj.ModelError, match=message):
        restoration_time(table)


def test_a_device_that_never_fails_is_refused(parts):
    with pytest.raises(sj.ModelError, match="no part ever fails"):
        restoration_time([parts[0] | {"failure_rate": 0}])


def part(repair_time, failure_rate=0.01, **more):
    row = {"name": "fan", "count": 1, "stock": 1, "resupply_time": 0}
    return row | {"failure_rate": failure_rate, "repair_time": repair_time, **more}


@pytest.mark.parametrize("pooled", [False, True])
def test_with_no_stock_a_lone_device_waits_for_a_whole_delivery(pooled):
    time = restoration_time([part(5, stock=0, resupply_time=300)], devices=1, pooled=pooled)
    assert (time.supply, time.total) == close((300, 305), 1e-12)


def test_with_no_stock_of_its_own_each_device_waits_for_a_whole_delivery():
    rows = [part(5, stock=0, resupply_time=300)]
    assert restoration_time(rows, devices=9, replacement_factor=2).supply == close(300, 1e-12)


def lognormal_transform(s):
    """Of the lognormal with mean 10 and standard deviation 30."""
    law = scipy.stats.lognorm(math.sqrt(math.log(10)), scale=math.sqrt(10))
    return law.expect(lambda time: math.exp(-s * time), epsabs=1e-13, epsrel=1e-13)


@pytest.mark.parametrize(
    ("rows", "mean", "transform"),
    [
        ([part("lognormal(mean=10, sd=30)")], 10, lognormal_transform),
        ([part("fixed(10)")], 10, lambda s: math.exp(-10 * s)),
        ([part("10")], 10, lambda s: 1 / (1 + 10 * s)),
        ([part(10), part("fixed(3)", 0)], 10, lambda s: 1 / (1 + 10 * s)),
        ([part("fixed(10)", 0.005)] * 2, 10, lambda s: math.exp(-10 * s)),
        (
            [part(sj.Gamma(2.5, 8), 0.005), part(4, 0.003), part(0, 0.002)],
            11.2,
            lambda s: 0.5 * (1 + 8 * s) ** -2.5 + 0.3 / (1 + 4 * s) + 0.2,
        ),
    ],
    ids=["lognormal", "fixed", "bare", "unused", "twice", "mixed"],
)
def test_the_queue_has_each_types_law_and_follows_takacs(rows, mean, transform):
    time = restoration_time(rows, devices=6)
    wait = takacs(6, 0.01, mean, transform)["waiting_time"]
    assert (time.queue, time.operative, time.total) == close((wait, mean, wait + mean), 1e-8)


def test_a_general_repair_time_needs_one_repairer_or_one_for_each_device():
    rows = [part("lognormal(mean=10, sd=30)")]
    with pytest.raises(sj.ModelError, match=r"'fan' is lognormal.*repairers=1.*its mean, 10,"):
        restoration_time(rows, devices=3, repairers=2)
    assert restoration_time(rows, devices=3, repairers=3).queue == 0
    # Weights 1, 0.3, 0.03 and 0.0015: the last has one device queued.
    expected = close(0.0015 / (0.03 + 0.3 * 0.02 + 0.03 * 0.01), 1e-12)
    for mean in (10, "exponential(mean=10)"):
        assert restoration_time([part(mean)], devices=3, repairers=2).queue == expected


def test_a_repair_time_with_an_infinite_mean_is_refused():
    with pytest.raises(sj.ModelError, match=r"row 1 \(fan\): repair_time .* mean is infinite"):
        restoration_time([part("pareto(0.5)")])
