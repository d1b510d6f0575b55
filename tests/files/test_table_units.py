"""Units in headers, corners, titles and columns. A year is 8760 h."""

import openpyxl
import pytest

import sojourn as sj
from files.file_cases import exactly, no_other_warnings, said

pytestmark = no_other_warnings

IN_HOURS = "[settings]\nsetting,value\ntime_unit,h\n"


def rates(graph):
    return [rate for _, _, rate in graph.edges(data="rate")]


@pytest.mark.parametrize(
    "layout",
    [
        "from,to,rate ({})\nok,f,2\nf,ok,5\n",
        "from,to,value ({})\nok,f,2\nf,ok,5\n",
        "from,to,rate,Unit\nok,f,2,{0}\nf,ok,5,{0}\n",
        "Rates {}\nfrom,to,rate\nok,f,2\nf,ok,5\n",
        "from,to,rate\nok,f,2\nf,ok,5\n# All rates {}\n",
        "Rate ({}),ok,f\nok,,2\nf,5,\n",
        "{},ok,f\nok,-2,2\nf,5,-5\n",
    ],
    ids=repr,
)
@pytest.mark.parametrize(
    ("unit", "factor"), [("per year", 1 / 8760), ("FIT", 1e-9), ("1/10^6 h", 1e-6), ("1/d", 1 / 24)]
)
def test_a_unit_is_converted_wherever_it_stands(folder, layout, unit, factor):
    graph = folder.load("m.csv", layout.format(unit) + IN_HOURS)
    assert rates(graph) == exactly([2 * factor, 5 * factor])
    assert "converted to 'per h'" in said(graph)


@pytest.mark.parametrize(
    ("header", "yearly", "hourly"),
    [
        ("unit", "per year", "per hour"),
        ("Rate unit", "1/yr", "h^-1"),
        ("Unit of measure", "yearly", "hourly"),
        ("Einheit", "pro Jahr", "pro Stunde"),
    ],
)
def test_a_column_of_mixed_units(folder, header, yearly, hourly):
    text = f"from,to,rate,{header}\nok,f,2,{yearly}\nf,ok,0.125,{hourly}\n"
    graph = folder.load("m.csv", text, up="ok")
    assert sj.solve(graph).availability == exactly(1095 / 1097)
    assert graph.graph["time_unit"] == "h"


def test_a_corner_is_converted_to_the_models_unit(folder):
    text = "Rate (1/h),ok,f\nok,,0.1\nf,2,\n\n[settings]\nsetting,value\ntime_unit,year\n"
    assert rates(folder.load("m.csv", text)) == exactly([876, 17520])


def test_rates_times_and_parameters_in_several_units(folder):
    text = "from,to,rate,after (d)\nok,f,1/life,\nf,ok,,2\n"
    text += "[parameters]\nname,value,unit\nlife,1,years\n" + IN_HOURS
    graph = folder.load("m.csv", text, up="ok")
    assert sj.solve(graph).availability == exactly(365 / 367)
    assert "set for 'life' has the time unit h" in said(graph)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to,rate,unit\na,b,1,per fortnight\nb,a,1,per h\n", "'per fortnight' is not known"),
        ("from,to,rate,unit\na,b,1,per demand\n" + IN_HOURS, "'per demand' is not known"),
        ("Rate (1/km),a,b\na,,2\nb,5,\n" + IN_HOURS, "'1/km' is not known"),
        ("Rate per 1000 starts,a,b\na,,2\nb,5,\n" + IN_HOURS, "1000 starts"),
        ("from,to,rate (x 10^6)\na,b,1\n", "were multiplied, or that they are to be"),
        ("from,to,rate\n,,1/yr\na,b,1\n", "put units in the header"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused_by_name(folder, text, words):
    assert words in str(folder.refusal("m.csv", text))


def test_a_distribution_is_not_converted_and_the_advice_works(folder):
    text = "from,to,after,unit\nok,f,exponential(mean=1),years\nf,ok,48,h\n"
    assert "Set time_unit to its unit" in str(folder.refusal("m.csv", text))
    graph = folder.load("m.csv", text + IN_HOURS.replace(",h", ",years"), up="ok")
    assert sj.solve(graph).availability == exactly(365 / 367)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Rate (1/km),a,b\na,,2\nb,5,\n", "'1/km' is not known"),
        ("MTTF (h),a,b\na,,2\nb,5,\n", "mean time as 1/time"),
        ("from,to,rate,unit\na,b,2,per year\nb,a,5,\n", "empty unit"),
        ("from,to,rate,unit\na,b,2,per demand\nb,a,5,per demand\n", "taken for a note"),
    ],
)
def test_a_unit_that_is_not_applied_warns(folder, text, words):
    assert rates(folder.doubted("m.csv", text, words)[0]) == [2, 5]


@pytest.mark.parametrize(
    "text",
    [
        "from,to,rate,unit\na,b,2,pump\nb,a,5,valve\n",
        "Rates from the annual report\nfrom,to,rate\na,b,2\nb,a,5\n",
        "Inspected twice per year\n,a,b\na,,2\nb,5,\n",
        "Rates of the best fit\n,a,b\na,,2\nb,5,\n",
    ],
)
def test_words_that_are_no_unit(folder, text):
    assert rates(folder.load("m.csv", text + IN_HOURS)) == [2, 5]


def test_a_saved_note_called_unit_stays_a_note(folder):
    graph = folder.load("in.csv", "from,to,rate,'unit'\na,b,2,per year\nb,a,5,per h\n")
    assert folder.round_trip(graph, "csv").edges["a", "b"] == {"rate": 2, "unit": "per year"}


LIST, SQUARE = "from,to,rate\nok,f,0.002\nf,ok,0.1\n", ",ok,f\nok,,0.002\nf,0.1,\n"


@pytest.mark.parametrize("table", [LIST, SQUARE])
@pytest.mark.parametrize(
    "title",
    [
        "# Failure rate from the handbook: 12 per million hours",
        "# The sensor's rate is about 500 FIT",
        "# Rates are reviewed annually",
        "Data from distillation column C-2",
    ],
)
def test_a_title_that_only_mentions_a_unit(folder, table, title):
    graph = folder.load("m.csv", f"{title}\n{table}")
    assert rates(graph) == [0.002, 0.1]
    assert "time_unit" not in graph.graph


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("m.csv", f"# Rates converted from FIT\n{LIST}", "not applied"),
        ("m.csv", f"# Rates were per year\n{SQUARE}", "not applied"),
        ("m.csv", "from,to,rate,\nok,f,0.002,per year\nf,ok,0.1,per hour\n", "call it unit"),
        ("m.csv", f"Mean times in hours\n{SQUARE}", "1/time"),
        ("m.xlsx", {"FIT": [[None, "ok", "f"], ["ok", 0, 0.002], ["f", 0.1, 0]]}, "not applied"),
        ("m.xlsx", {"To-From": [[None, "ok", "f"], ["ok", 0, 0.002], ["f", 0.1, 0]]}, "columns"),
    ],
)
def test_what_is_not_applied_warns(folder, name, content, words):
    assert rates(folder.doubted(name, content, words)[0]) == [0.002, 0.1]


def test_a_unit_in_a_cells_format_warns(folder):
    file = folder.write("m.xlsx", {"a": [["from", "to", "rate"], ["ok", "f", 500], ["f", "ok", 1]]})
    book = openpyxl.load_workbook(file)
    book.active["C2"].number_format = '0" FIT"'
    book.save(file)
    with pytest.warns(sj.SojournWarning, match="'FIT' in the cells' formats"):
        assert rates(sj.load(file)) == [500, 1]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("m.txt", "Q =\n\n   1.0e-03 *\n\n   -2.0000    2.0000\n    5.0000   -5.0000\n"),
        ("m.csv", ",ok,f\nok,,2\nf,5,\n\nUnit:,1e-3/h\n"),
        ("m.csv", "Rates per 1000 device-hours\n,ok,f\nok,,2\nf,5,\n"),
        ("m.xlsx", {"Rates per 1000 h": [[None, "ok", "f"], ["ok", 0, 2], ["f", 5, 0]]}),
    ],
)
def test_a_factor_beside_a_matrix(folder, name, content):
    assert rates(folder.load(name, content)) == exactly([0.002, 0.005])
