import datetime
import zipfile

import networkx as nx
import openpyxl
import pytest

import sojourn as sj
from files.file_cases import CLEAN, CLEAN_EDGES
from sojourn.files import limits

ROWS = [["from", "to", "rate"], ["up", "down", 0.0015], ["down", "up", 0.5]]
SHEET = "xl/worksheets/sheet1.xml"


def edited(file, *changes):
    """A workbook's bytes, with (member, old, new) replaced inside."""
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    for member, old, new in changes:
        assert old in members[member]
        members[member] = members[member].replace(old, new)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return file.read_bytes()


def test_a_workbook_as_an_engineer_lays_it_out(folder):
    graph = folder.load(
        "m.xlsx",
        {
            "Read me": [["Pump model"], ["Version", 3]],
            "Parameters": [["Name", "Value", "Unit"], ["λ", "1/8760", "1/h"], ["c", "90%"]],
            "Model": [
                ["Pump"],
                [],
                [None, "From", "To", "Rate", "Cost"],
                [None, 1.0, "2", "c*λ", 10],
                [None, 2, "1.0", "0,5"],
            ],
            "STATES ": [["State", "Up"], [1, "yes"], [2, False]],
            "Measures": [["Name", "Expression"], ["spent", "mean(Cost)"]],
        },
    )
    assert graph.graph == {
        "parameters": {"λ": 1 / 8760, "c": 0.9},
        "measures": {"spent": "mean(Cost)"},
    }
    assert list(graph.nodes(data="up")) == [(1, True), (2, False)]
    assert list(graph.edges(data=True)) == [
        (1, 2, {"rate": "c*λ", "Cost": 10}),
        (2, 1, {"rate": 0.5}),
    ]


@pytest.mark.parametrize(
    ("title", "column"), [("Sheet2", "up"), ("State list", "cost"), ("Statse", "cost")]
)
def test_the_states_are_found_on_a_sheet_of_another_name(folder, title, column):
    results = [["state", "share"], ["up", 0.9]]
    graph = folder.load(
        "m.xlsx", {"S": ROWS, title: [["state", column], ["up", 1]], "Out": results}
    )
    assert graph.nodes["up"] == {column: 1}


def test_two_sheets_of_transitions_need_a_choice(folder):
    sheets = {"Old": ROWS[:2], "New": ROWS}
    assert "--sheet" in str(folder.refusal("m.xlsx", sheets))
    assert folder.edges("m.xlsx", sheets, sheet="new") == CLEAN_EDGES
    assert "Did you mean 'New'" in str(folder.refusal("m.xlsx", sheets, sheet="Neww"))


def test_a_formula_is_read_by_its_stored_value(folder):
    sheets = {"S": [*ROWS[:2], ["down", "up", "=1/2"]]}
    [problem] = folder.refusal("m.xlsx", sheets).problems
    assert "cell C3 is a formula with no stored value" in str(problem)

    def storing(value):
        return edited(folder.write("m.xlsx", sheets), (SHEET, "<v />", f"<v>{value}</v>"))

    assert folder.edges("m.xlsx", storing(0.5)) == CLEAN_EDGES
    assert "no stored value" in str(folder.refusal("m.xlsx", storing(0)))


@pytest.mark.parametrize(
    ("cell", "words"), [(datetime.date(2024, 1, 2), "a date"), ("#REF!", "the error #REF!")]
)
def test_a_cell_that_is_no_number_is_named(folder, cell, words):
    [problem] = folder.refusal("m.xlsx", {"S": [*ROWS[:2], ["down", "up", cell]]}).problems
    assert f"line 3, sheet 'S', column 'rate': cell C3 holds {words}" in str(problem)


def test_a_number_stored_as_text_may_be_of_any_country(folder):
    sheets = {"S": [*ROWS[:2], ["down", "up", "2.000"]]}
    assert "--decimal" in str(folder.refusal("m.xlsx", sheets))
    assert folder.edges("m.xlsx", sheets, decimal=",")[1][2] == {"rate": 2000}


def test_a_merged_cell_holds_for_each_of_its_rows(folder):
    file = folder.write("m.xlsx", {"S": [*ROWS, [None, "dead", 2]]})
    merged = '</sheetData><mergeCells><mergeCell ref="A3:A4"/></mergeCells>'
    data = edited(file, (SHEET, "</sheetData>", merged), (SHEET, "A1:C4", "A1:A1"))
    assert folder.edges("m.xlsx", data) == [*CLEAN_EDGES, ("down", "dead", {"rate": 2})]


def test_saved_text_stays_text(tmp_path):
    sj.save(nx.DiGraph([("=A1", 2, {"rate": 0.1 + 0.2})]), tmp_path / "m.xlsx")
    row = openpyxl.load_workbook(tmp_path / "m.xlsx")["transitions"][2]
    assert [(c.value, c.data_type) for c in row] == [("=A1", "s"), (2, "n"), (0.1 + 0.2, "n")]


def test_a_text_too_long_for_a_cell_is_refused(tmp_path):
    graph = nx.DiGraph([(1, 2, {"rate": 1, "label": "x" * 40_000})])
    with pytest.raises(sj.ModelError, match="32,767 characters"):
        sj.save(graph, tmp_path / "m.xlsx")


def test_entities_are_not_expanded(folder):
    entity = '<!DOCTYPE x [<!ENTITY e "1">]><worksheet'
    data = edited(folder.write("m.xlsx", {"S": ROWS}), (SHEET, "<worksheet", entity))
    assert "XML entities" in str(folder.refusal("m.xlsx", data))


@pytest.mark.parametrize(("limit", "words"), [("UNPACKED_BYTES", "unpacks"), ("CELLS", "cells")])
def test_limits(folder, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 10)
    assert words in str(folder.refusal("m.xlsx", {"S": ROWS}))


def test_a_file_that_is_not_what_its_name_says(folder):
    whole = folder.write("m.xlsx", {"S": ROWS}).read_bytes()
    assert "name it .xlsx" in str(folder.refusal("m.csv", whole))
    assert "name it .csv" in str(folder.refusal("m.xlsx", CLEAN))
    assert "not a sound workbook" in str(folder.refusal("m.xlsx", whole[:-100]))


def test_too_many_cells_are_refused_before_any_is_built(folder, monkeypatch):
    book = openpyxl.Workbook()
    for line in range(1, 1300):
        book.active.cell(line, 16_384, 1)
    book.save(folder.path / "m.xlsx")
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(sj.ModelError, match="limit of 20,000,000 cells"):
        sj.load(folder.path / "m.xlsx")


def test_titles_and_a_header_with_no_matrix_below(folder):
    sheets = {"S": [[None, None, "From"], [None, None, "ok", "worn", "failed"]]}
    assert folder.refusal("m.xlsx", sheets).problems


def test_cells_that_are_shown_in_percent_are_probabilities(folder):
    file = folder.write("m.xlsx", {"S": [[None, "a", "b"], ["a", None, 0.1], ["b", 0.5]]})
    book = openpyxl.load_workbook(file)
    book["S"]["C2"].number_format = book["S"]["B3"].number_format = "0%"
    book.save(file)
    with pytest.warns(sj.SojournWarning, match="probability that remains"):
        assert sj.to_matrix(sj.load(file)).tolist() == [[0.9, 0.1], [0.5, 0.5]]
