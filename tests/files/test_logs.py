import datetime as dt
from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sojourn as sj
from small_models import close

pytestmark = pytest.mark.filterwarnings("error")

START = dt.datetime(2024, 1, 30, 6, 30)
EVENTS = [("P1", 0, "ok"), ("P1", 250, "down"), ("P1", 260, "ok"), ("P1", 600, "ok")]
EVENTS += [("P2", 24, "ok"), ("P2", 374, "down"), ("P2", 404, "ok"), ("P2", 464, "ok")]
RATES = {"rate_ok_down": 2 / 1000, "rate_down_ok": 2 / 40}
DATED = [(unit, START + dt.timedelta(hours=hours), state) for unit, hours, state in EVENTS]


@pytest.fixture
def rates(tmp_path):
    def fitted(data, **options):
        if isinstance(data, str):
            (tmp_path / "log.csv").write_text(data, encoding="utf-8")
            data = tmp_path / "log.csv"
        return {name: x.value for name, x in sj.fit(data, **options).estimates.items()}

    return fitted


def text(header, row, rows=DATED):
    return "\n".join([header, *(row.format(*each) for each in rows[::-1])])


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y/%m/%d %H:%M:%S",
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d-%b-%y %H:%M",
        "%a, %d %b %Y %H:%M:%S +0100",
        "%B %d, %Y at %I:%M%p",
        "%Y-%m-%d %H:%M UTC",
        "%Y%m%dT%H%M%S",
        "%d-%b-%y %I.%M.%S %p",
        "%a %b %d %H:%M:%S %Y",
    ],
)
def test_dates_in_the_usual_spellings(rates, spelling):
    log = text("Asset ID;Timestamp;Status", f"{{}};{{:{spelling}}};{{}}")
    assert rates(log) == close(RATES, 1e-9)


def test_every_kind_of_source(rates, tmp_path):
    frame = pd.DataFrame(DATED, columns=["asset", "timestamp", "status"])
    book = openpyxl.Workbook()
    for row in [["Export of the pumps"], [], [*frame], *DATED]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    zoned = frame.assign(timestamp=frame["timestamp"].dt.tz_localize("UTC").dt.tz_convert("CET"))
    for data in (
        *(EVENTS, DATED, frame, zoned, frame.set_index("timestamp"), frame.astype(str)),
        *(frame.to_dict("records"), frame.to_dict("list"), frame.itertuples(index=False)),
        frame.assign(
            timestamp=frame["timestamp"] - START, status=frame["status"].astype("category")
        ),
        tmp_path / "log.xlsx",
        text("Status,Date,Time,Equipment", "{2},{1:%d %b %Y},{1:%H:%M},{0}") + "\nTotal,8",
        text("unit,time,state", "{},{} h,{}", EVENTS),
    ):
        assert rates(data) == close(RATES, 1e-9)


def test_times_are_converted_to_the_models_unit(rates):
    model = sj.part("a", "b")
    model.graph |= {"time_unit": "d", "parameters": {"a": 1, "b": 1}}
    words = {"ok": "working", "down": "failed"}
    days = {"a": 500 / 24, "b": 20 / 24}
    assert rates(DATED, model=model, states=words) == close(days, 1e-8)
    assert rates(EVENTS, model=model, states=words, time_unit="h") == close(days, 1e-8)
    minutes = [(unit, 60 * hours, state) for unit, hours, state in EVENTS]
    log = text("unit,Time (min),state", "{},{},{}", minutes)
    assert rates(log, model=model, states=words) == close(days, 1e-8)
    del model.graph["time_unit"]
    with pytest.raises(sj.ModelError, match="no time_unit"):
        rates(DATED, model=model, states=words)


def test_a_day_and_a_month_that_could_be_swapped(rates):
    log = "time,state\n01/01/2024,ok\n01/02/2024,down"
    with pytest.raises(sj.ModelError, match=r"line 3: '01/02/2024' is ambiguous.*date_order"):
        rates(log)
    assert rates(log, date_order="dmy", time_unit="d") == close({"rate_ok_down": 1 / 31}, 1e-9)
    assert rates(log, date_order="mdy", time_unit="d") == close({"rate_ok_down": 1}, 1e-9)


@pytest.mark.parametrize(
    ("heading", "first", "last"),
    [
        ("date", 45321.5, 45323.5),
        ("day_of", 20240131, 20240202),
        ("t", 20240131103000, 20240202103000),
        ("timestamp", 1.7e9, 1700172800),
    ],
)
def test_numbers_that_count_dates(rates, heading, first, last):
    with pytest.warns(sj.SojournWarning, match="taken for dates"):
        found = rates(f"{heading},state\n{first},ok\n{last},down", columns={"time": heading})
    assert found == close({"rate_ok_down": 1 / 48}, 1e-9)


def test_starts_and_ends(rates):
    whole = [(u, a, b, x) for (u, a, x), (v, b, _) in pairwise(EVENTS) if u == v]
    assert rates(text("unit,start,end,state", "{},{},{},{}", whole)) == close(RATES, 1e-9)
    outages = "unit,from,to,state\nA,0,10,down\nA,110,140,down\nB,0,,down"
    with pytest.raises(sj.ModelError, match=r"line 2.*between"):
        rates(outages)
    found = rates(outages, between="ok", until=200)
    assert found == close({"rate_down_ok": 2 / 240, "rate_ok_down": 1 / 160}, 1e-9)
    with pytest.warns(sj.SojournWarning, match="1 stays end before the next one starts"):
        found = rates("start,end,state\n0,10,ok\n50,80,ok\n80,81,down")
    assert found == close({"rate_ok_down": 1 / 40}, 1e-9)
    days = "start,end,state\n2024-01-01,2024-01-10,ok\n2024-01-11,2024-01-11,down"
    assert rates(days, time_unit="d") == close({"rate_ok_down": 1 / 10}, 1e-9)


def test_an_export_that_does_not_say_when_it_ends(rates):
    changes = [row for k, row in enumerate(DATED) if k % 4 < 3]
    with pytest.warns(sj.SojournWarning, match="until"):
        assert rates(changes)["rate_ok_down"] == close(2 / 600, 1e-9)
    assert rates(changes, until="2024-02-24 06:30")["rate_ok_down"] == close(2 / 1136, 1e-9)


def test_doubts(rates):
    log = text("Skid,time,state", "{},{},{}", EVENTS)
    with pytest.warns(sj.SojournWarning, match="If 'Skid' tells units apart"):
        rates(log)
    assert rates(log, columns={"unit": "skid"}) == close(RATES, 1e-9)
    with pytest.warns(sj.SojournWarning, match="'OK' was taken for 'ok'"):
        assert rates([*EVENTS[:-1], ("P2", 464, "OK")]) == close(RATES, 1e-9)


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("time,state\n0,ok\n5,down\n5,ok", "line 4: two states at one moment.* line 3"),
        ("start,end,state\n0,9,ok\n5,12,down", "line 3: two states at one moment"),
        ("start,end,state\n9,0,ok\n9,12,down", "line 2: it ends before it starts"),
        ("time,state\n0,ok\n,down", "line 3: the time is missing"),
        ("time,state\n0,ok\n5,\n7,ok", "line 3: the state is missing"),
        ("time,state\n0,ok\n5,N/A", "line 3: 'N/A' is no state"),
        ("unit,time,state\nA,0,ok\n,5,down", "line 3: the unit is missing"),
        ("time,state\n0,ok\n5,5,down", "line 3: the row has more cells"),
        ("time,state\n2024-02-28,ok\n2024-02-30,down", "line 3: '2024-02-30' is no date"),
        ("time,state\n2024-02-28,ok\n2024-02-29,ok\n7,down", "line 4: the time is a bare number"),
        ("time,state\n13/01/2024,ok\n01/14/2024,down", "line 3: .* does not fit the order dmy"),
        ("time,state\n2024-01-01 10:00,ok\n2024-01-02 10:00Z,down", "time zone"),
        ("time;state\n0;ok\n1.500;down", "line 3: '1.500' is ambiguous"),
        ("asset,device,time,state\n1,1,0,ok", "could each hold the unit"),
        ("id,time,state\n1,0,ok\n2,5,down", "Is 'id' the column of units"),
        ("date,state\n25032024,ok\n26032024,down", "may be dates in any order"),
        ("time,what\n0,ok", "no column holds the state"),
        (pd.DataFrame({"time": [0, np.nan], "state": [*"ab"]}), r"row 2 \(index 1\): the time"),
        ([], "no records"),
        ([*"abab"], 'observed="steps"'),
    ],
)
def test_mistakes_name_their_row(rates, log, message):
    with pytest.raises(sj.ModelError, match=message):
        rates(log)


def test_lists_of_outages(rates):
    expected = close({"rate_down_ok": 1 / 36, "rate_ok_down": 1 / 48}, 1e-9)
    options = {"between": "ok", "until": "04/02/2024"}
    for log in (
        "Start,End\n31/01/2024 12:00,01/02/2024 00:00\n03/02/2024 00:00,31/12/9999",
        "Start,Duration (h)\n31/01/2024 12:00,12\n03/02/2024 00:00,",
    ):
        assert rates(log, **options) == expected


def test_one_tag_at_two_sites(rates):
    log = text("site,tag,time,state", "{},P,{},{}", EVENTS)
    with pytest.warns(sj.SojournWarning, match="more than one 'site'"):
        rates(log)
    assert rates(log, columns={"unit": ["site", "tag"]}) == close(RATES, 1e-9)
