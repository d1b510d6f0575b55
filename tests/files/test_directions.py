"""Which way a matrix runs. The unit fails at 0.01 and is repaired at 0.5: it is up for 50/51."""

import json

import openpyxl
import pandas as pd
import pytest

import sojourn as sj
from files.file_cases import CLEAN, advice, command, exactly, no_other_warnings, said

pytestmark = no_other_warnings

BY_COLUMNS = "{},ok,failed\nok,,0.5\nfailed,0.01,\n"
BY_ROWS = "{},ok,failed\nok,,0.01\nfailed,0.5,\n"


def is_the_unit(graph):
    return sj.solve(graph).probabilities["ok"] == exactly(50 / 51)


@pytest.mark.parametrize(
    "corner",
    [
        *("To \\ From", "to/from", "TO | FROM", "to_from", "ToFrom", "To ← From", '"To\nFrom"'),
        *("From (columns)", "From → / To ↓", "row = to", "target\\source", "final\\initial"),
        *("Next state \\ Current state", "Rate (1/h) to\\from", "nach\\von", "à/de", "a\\de"),
    ],
)
def test_a_corner_that_puts_the_sources_on_top(folder, corner):
    graph = folder.load("m.csv", BY_COLUMNS.format(corner))
    assert is_the_unit(graph)
    assert "a column for each source" in said(graph)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{title}\n{BY_COLUMNS.format('')}"
            for title in (
                "Columns are the source states",
                "# columns = from, rows = to",
                "Transition rates from column to row",
                '"Entry (i, j) is the rate from j to i"',
                ",From state,",
            )
        ),
        BY_COLUMNS.format("") + "Note: columns are from states\n",
        ",From ok,From failed\nTo ok,,0.5\nTo failed,0.01,\n",
        ",,ok,failed\nTo,ok,,0.5\n,failed,0.01,\n",
        "from,ok,failed\nto,,\nok,,0.5\nfailed,0.01,\n",
    ],
    ids=repr,
)
def test_titles_and_labels_that_put_the_sources_on_top(folder, text):
    assert is_the_unit(folder.load("m.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        *map(BY_ROWS.format, ("", "From \\ To", "from->to", "From", "From ↓ To →", "State", "0")),
        "Data from 2020 to 2024\n" + BY_ROWS.format(""),
        "Rates from row to column\n" + BY_ROWS.format(""),
        ",To,\n" + BY_ROWS.format("From"),
        ",To_ok,To_failed\nFrom_ok,,0.01\nFrom_failed,0.5,\n",
    ],
    ids=repr,
)
def test_words_that_leave_the_sources_in_the_rows(folder, text):
    assert is_the_unit(folder.load("m.csv", text))


def test_merged_titles_in_a_workbook(folder):
    rows = [[None, None, "From"], [None, None, "ok", "failed"]]
    rows += [["To", "ok", None, 0.5], [None, "failed", 0.01]]
    file = folder.write("m.xlsx", {"S": rows})
    book = openpyxl.load_workbook(file)
    book["S"].merge_cells("C1:D1")
    book["S"].merge_cells("A3:A4")
    book.save(file)
    assert is_the_unit(sj.load(file))


@pytest.mark.parametrize("title", ["Transposed matrix", "Q^T", "Listed by columns"])
def test_an_unclear_title_warns_and_its_advice_works(folder, title):
    text = f"{title}\n{BY_COLUMNS.format('')}"
    _, warning = folder.doubted("m.csv", text, title)
    assert is_the_unit(folder.load("m.csv", text, **advice(warning)))


def test_a_lone_to_in_the_corner_warns_and_its_advice_works(folder):
    assert is_the_unit(folder.doubted("m.csv", BY_COLUMNS.format("To"), "'To'")[0])
    _, warning = folder.doubted("m.csv", BY_ROWS.format("To"), "'To'")
    assert is_the_unit(folder.load("m.csv", BY_ROWS.format("To"), **advice(warning)))


@pytest.mark.parametrize(
    "text",
    [
        ",ok,failed\nok,-0.01,0.5\nfailed,0.01,-0.5\n",
        ",ok,failed\nok,0.99,0.5\nfailed,0.01,0.5\n",
        ",ok,failed\nok,99%,50%\nfailed,1%,50%\n",
    ],
)
def test_columns_with_the_right_sums_are_refused_and_the_advice_works(folder, text):
    assert is_the_unit(folder.load("m.csv", text, **advice(folder.refusal("m.csv", text))))


def test_the_option_overrules_the_corner_with_a_warning(folder):
    graph, _ = folder.doubted("m.csv", BY_ROWS.format("To\\From"), "the option by", by="rows")
    assert is_the_unit(graph)


def test_arrays_and_frames():
    values, names = [[0, 0.5], [0.01, 0]], ["ok", "failed"]
    assert is_the_unit(sj.from_matrix(values, names, by="columns"))
    frame = pd.DataFrame(values, names, names).rename_axis(index="to", columns="from")
    assert is_the_unit(sj.from_matrix(frame))


def test_by_is_for_matrices_alone(folder):
    assert "holds no matrix" in str(folder.refusal("m.csv", CLEAN, by="columns"))
    assert "Did you mean 'columns'" in str(folder.refusal("m.csv", CLEAN, by="colums"))


def test_the_command_line_has_the_options_and_says_how_it_read(folder):
    file = folder.write("m.csv", ",ok,failed\nok,99,50\nfailed,1,50\n")
    flags = ("--by", "columns", "--values", "percent", "--up", "ok")
    sentence = "probabilities of a step in percent, with a column for each source"
    assert sentence in command("check", file, *flags).stdout
    result = json.loads(command("solve", file, *flags, "--json").stdout)
    assert result["measures"]["availability"] == exactly(50 / 51)
    assert sentence in result["assumptions"][0]
