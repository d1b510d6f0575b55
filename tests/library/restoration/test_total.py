import csv

import openpyxl
import pandas as pd
import pytest

import sojourn as sj
from small_models import close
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
