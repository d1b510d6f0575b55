"""Matrices as programs and people save them: without labels, rounded, in percent, or in part."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import sojourn as sj
from files.file_cases import (
    SAMPLES,
    advice,
    command,
    exactly,
    needs_samples,
    no_other_warnings,
    said,
)

pytestmark = no_other_warnings

NAMES = ["ok", "worn", "failed"]
STEPS = np.array([[0.9, 0.08, 0.02], [0.1, 0.7, 0.2], [0.5, 0, 0.5]])
GENERATOR = np.array([[-0.0015, 0.0015, 0], [0.125, -0.145, 0.02], [0.25, 0, -0.25]])
WHOLE = np.array([[-3, 2, 1], [1, -1, 0], [4, 0, -4]])
JUMPS = [[0, 0.8, 0.2], [0.3, 0, 0.7], [1, 0, 0]]
DYING = [[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0, 1]]


def has_matrix(graph, expected):
    return sj.to_matrix(graph) == pytest.approx(np.array(expected), rel=1e-12, abs=0)


def rows(matrix, sign=",", labels=("", "", "")):
    lines = (sign.join(f"{value:g}" for value in row) for row in matrix)
    return "".join(f"{label}{line}\n" for label, line in zip(labels, lines, strict=True))


def savetxt(matrix, **options):
    out = io.StringIO()
    np.savetxt(out, matrix, **options)
    return out.getvalue()


def frame(matrix):
    return pd.DataFrame(matrix, NAMES, NAMES)


#: How each program writes a matrix, and the states that it then has.
SAVED = {
    "savetxt": (savetxt, [0, 1, 2]),
    "savetxt, header": (lambda m: savetxt(m, delimiter=",", header="ok,worn,failed"), NAMES),
    "savetxt, title": (lambda m: savetxt(m, fmt="%g", header="Pump transition matrix"), [0, 1, 2]),
    "print": (str, [0, 1, 2]),
    "repr": (repr, [0, 1, 2]),
    "to_csv": (lambda m: frame(m).to_csv(), NAMES),
    "to_csv, no index": (lambda m: frame(m).to_csv(index=False), NAMES),
    "to_csv, no header": (lambda m: frame(m).to_csv(header=False), NAMES),
    "to_csv, no names": (lambda m: pd.DataFrame(m).to_csv(), [0, 1, 2]),
    "to_csv, two indexes": (lambda m: pd.DataFrame(m).reset_index().to_csv(), [0, 1, 2]),
    "to_csv, names last": (lambda m: frame(m).assign(state=NAMES).to_csv(index=False), NAMES),
    "to_string": (lambda m: frame(m).to_string(), NAMES),
    "writematrix": (rows, [0, 1, 2]),
    "save -ascii": (lambda m: savetxt(m, fmt="%15.7e"), [0, 1, 2]),
    "mat2str": (lambda m: "[" + rows(m, " ").strip().replace("\n", ";") + "]", [0, 1, 2]),
    "writetable": (lambda m: "Row,P1,P2,P3\n" + rows(m, ",", [f"{x}," for x in NAMES]), NAMES),
    "Octave": (lambda m: "# name: P\n# rows: 3\n# columns: 3\n" + rows(m, " "), [0, 1, 2]),
    "write.table": (
        lambda m: '"ok" "worn" "failed"\n' + rows(m, " ", [f'"{x}" ' for x in NAMES]),
        NAMES,
    ),
    "write.csv": (
        lambda m: '"","V1","V2","V3"\n' + rows(m, ",", ['"1",', '"2",', '"3",']),
        ["V1", "V2", "V3"],
    ),
    "write.csv, check.names": (
        lambda m: '"","as.new","X2nd","out"\n' + rows(m, ",", ['"as new",', '"2nd",', '"out",']),
        ["as new", "2nd", "out"],
    ),
}


@pytest.mark.parametrize("matrix", [STEPS, GENERATOR, WHOLE], ids=["steps", "rates", "whole"])
@pytest.mark.parametrize("program", SAVED)
def test_a_matrix_as_a_program_saves_it(folder, program, matrix):
    save, states = SAVED[program]
    graph = folder.load("m.txt", save(matrix))
    assert list(graph) == states
    assert has_matrix(graph, matrix)


def test_na_on_the_diagonal(folder):
    text = '"","a","b"\n"a",NA,2\n"b",0.5,NA\n'
    assert has_matrix(folder.load("m.csv", text), [[-2, 2], [0.5, -0.5]])


def test_whole_numbers_with_no_header_are_all_values(folder):
    text, expected = "0,3,1\n3,0,1\n1,2,0\n", [[-4, 3, 1], [3, -4, 1], [1, 2, -3]]
    assert has_matrix(folder.doubted("m.csv", text, "empty the corner")[0], expected)
    assert has_matrix(folder.load("m.csv", text[1:]), [[-1, 1], [2, -2]])


def test_a_first_row_and_column_that_count_are_labels_with_a_warning(folder):
    text = "0,1,2\n1,0,0.3\n2,0.4,0\n"
    graph, _ = folder.doubted("m.csv", text, "add a row of names")
    assert has_matrix(graph, [[-0.3, 0.3], [0.4, -0.4]])
    expected = [[-3, 1, 2], [1, -1.3, 0.3], [2, 0.4, -2.4]]
    assert has_matrix(folder.load("m.csv", "a,b,c\n" + text), expected)


@pytest.mark.parametrize(
    "more",
    [
        lambda table: [
            [*row, f"=SUM(B{k}:D{k})" if k > 1 else "Check"] for k, row in enumerate(table, 1)
        ],
        lambda table: [[*row, 1 if k else "Zeilensumme"] for k, row in enumerate(table)],
        lambda table: [[*row, "as it is" if k else "Description"] for k, row in enumerate(table)],
        lambda table: [*table, [], ["Cycle", *NAMES], [0, 1, 0, 0], [1, 0.9, 0.08, 0.02]],
        lambda table: [[*row, None, *row] for row in table],
    ],
    ids=["check", "sums", "notes", "trace below", "table beside"],
)
def test_what_stands_around_a_matrix_in_a_workbook(folder, more):
    table = [[None, *NAMES], *([x, *row] for x, row in zip(NAMES, STEPS.tolist(), strict=True))]
    assert has_matrix(folder.load("m.xlsx", {"S": more(table)}), STEPS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0.9,0.1,0\n#DIV/0!,0.5,0\n1,0,0\n", "line 2: '#DIV/0!' stands in a matrix"),
        ("0.9,0.1\n0.5,0.5\n0.1,0.9\n0.2,0.8\n", "4 rows of 2 numbers"),
    ],
)
def test_what_is_no_matrix_is_refused_with_the_cause(folder, text, words):
    assert words in str(folder.refusal("m.csv", text))


def test_a_column_of_costs_is_no_state(folder):
    assert "'cost' has only a column" in str(folder.refusal("m.csv", ",a,b,cost\na,,2,9\nb,5,,7"))


@pytest.mark.parametrize("count", [60, 100])
@pytest.mark.parametrize("table", ["from,to,rate\na,b,2\nb,a,3\n", "a;b\n0;2\n3;0\n"])
def test_long_titles(folder, count, table):
    assert has_matrix(folder.load("m.csv", "note\n" * count + table), [[-2, 2], [3, -3]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",a,b,c\na,0,0.3,1\nb,0.8,0,0\nc,0.2,0.7,0\n", "the columns sum to 1"),
        (",a,b,c\na,0,80,20\nb,30,0,70\nc,100,0,0\n", "the rows sum to 100"),
        (",a,b,c\na,0,30,100\nb,80,0,0\nc,20,70,0\n", "the columns sum to 100"),
        (",a,b,c\na,0,40,10\nb,3,0,7\nc,12,0,0\n", "whole numbers"),
    ],
)
def test_doubtful_rates_warn_and_each_advice_works(folder, text, words):
    graph, warning = folder.doubted("m.csv", text, words)
    assert "read as rates" in said(graph)
    assert has_matrix(folder.load("m.csv", text, **advice(warning)), JUMPS)
    assert has_matrix(folder.load("m.csv", text, **advice(warning, 1)), sj.to_matrix(graph))


def test_bare_percentages(folder):
    text = ",a,b,c\na,90,8,2\nb,10,70,20\nc,50,0,50\n"
    graph, warning = folder.doubted("m.csv", text, "sum to 100")
    assert has_matrix(graph, STEPS)
    assert has_matrix(folder.load("m.csv", text, **advice(warning)), STEPS)
    assert has_matrix(folder.load("m.csv", f"%{text}"), STEPS)
    assert has_matrix(sj.from_matrix(100 * STEPS, values="percent"), STEPS)


@pytest.mark.parametrize("stay", ["", "-", "0"])
def test_cells_with_a_percent_sign_are_probabilities(folder, stay):
    text = f",a,b,c\na,{stay},8%,2%\nb,10%,{stay},20%\nc,50%,,{stay}\n"
    graph, warning = folder.doubted("m.csv", text, "probability that remains")
    assert has_matrix(graph, STEPS)
    assert has_matrix(folder.load("m.csv", text, **advice(warning)), STEPS - np.eye(3))


def test_counts_are_refused_and_the_advice_works(folder):
    text = ",a,b,c\na,45,4,1\nb,2,14,4\nc,3,0,3\n"
    assert has_matrix(folder.load("m.csv", text, **advice(folder.refusal("m.csv", text))), STEPS)


@pytest.mark.parametrize(("stay", "leave"), [(90, 10), (18, 2)])
def test_a_list_of_percentages_or_counts(folder, stay, leave):
    text = f"from,to,probability\na,a,{stay}\na,b,{leave}\nb,a,100\n"
    options = advice(folder.refusal("m.csv", text))
    assert has_matrix(folder.load("m.csv", text, **options), [[0.9, 0.1], [1, 0]])


@pytest.mark.parametrize("third", ["0.333333", "0.33333334", "0.33", "33%", "33.3%", "0.3335"])
def test_rounded_rows_are_scaled_with_a_warning(folder, third):
    text = f",a,b,c\na,{third},{third},{third}\nb,0.5,0.5,0\nc,0.5,0,0.5\n"
    graph, warning = folder.doubted("m.csv", text, "scaled to 1")
    assert has_matrix(graph, [[1 / 3] * 3, [0.5, 0.5, 0], [0.5, 0, 0.5]])
    assert warning in said(graph)


def test_rounded_jumps_get_no_diagonal(folder):
    text = ",a,b,c\na,,0.666,0.333\nb,1,,\nc,1,,\n"
    graph, _ = folder.doubted("m.csv", text, "scaled to 1", values="probabilities")
    assert has_matrix(graph, [[0, 2 / 3, 1 / 3], [1, 0, 0], [1, 0, 0]])


def test_single_precision():
    with pytest.warns(sj.SojournWarning, match="rounded"):
        graph = sj.from_matrix(np.full((3, 3), 1 / 3, dtype=np.float32))
    assert has_matrix(graph, np.full((3, 3), 1 / 3))


@pytest.mark.parametrize("row", ["0.900,0.098", "0.90,0.08", "0.9,0.2", "0.9001,0.1012"])
def test_a_row_that_is_off_by_more_than_its_rounding_is_refused(folder, row):
    assert "its probabilities sum to" in str(folder.refusal("m.csv", f",a,b\na,{row}\nb,0.5,0.5"))


@needs_samples
def test_the_matrix_of_credit_ratings():
    with pytest.warns(sj.SojournWarning, match="rounded"):
        graph = sj.load(SAMPLES / "JLT.csv", up=range(7))
    assert sj.mttf(graph) == pytest.approx(80.095, abs=5e-4)
    printed = command("solve", SAMPLES / "JLT.csv", "--up", "0,1,2,3,4,5,6", "--json")
    assert json.loads(printed.stdout)["mttf"] == pytest.approx(80.095, abs=5e-4)


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0.9,0.1,0\nb,0.1,0.8,0.1\n",
        ",a,b,c\na,0.9,0.1,0\nb,0.1,0.8,0.1\nc,0,0,0\n",
        "a,b,c\n0.9,0.1,0\n0.1,0.8,0.1\n",
        "0,1,2\n0.9,0.1,0\n0.1,0.8,0.1\n",
        "0.9,0.1,0\n0.1,0.8,0.1\n",
    ],
    ids=repr,
)
def test_an_absorbing_state_with_no_row(folder, text):
    assert has_matrix(folder.doubted("m.csv", text, "absorbing")[0], DYING)


@pytest.mark.parametrize("kind", [np.array, lambda m: pd.DataFrame(m, columns=NAMES)])
def test_an_array_without_its_last_row(kind):
    with pytest.warns(sj.SojournWarning, match="absorbing"):
        assert has_matrix(sj.from_matrix(kind(DYING[:2])), DYING)


def test_nan_for_zero_in_a_frame():
    with pytest.warns(sj.SojournWarning, match="NaN"):
        assert has_matrix(sj.from_matrix(frame(STEPS).replace(0, np.nan)), STEPS)


@pytest.mark.parametrize("margins", [False, True])
@pytest.mark.parametrize("states", ["abc", (0, 1, 2)])
def test_a_crosstab_that_is_not_square(states, margins):
    path = np.array([states[k] for k in (0, 0, 0, 1, 0, 1, 2)])
    with pytest.warns(sj.SojournWarning, match="absorbing"):
        graph = sj.from_matrix(pd.crosstab(path[:-1], path[1:], margins=margins), values="counts")
    assert has_matrix(graph, [[0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0, 1]])


def test_a_state_that_is_never_visited():
    with pytest.warns(sj.SojournWarning, match="'worn': left out"):
        graph = sj.from_matrix(
            [[8, 0, 2], [0, 0, 0], [1, 0, 1]], NAMES, values="counts", up=["ok", "worn"]
        )
    assert sj.solve(graph).availability == exactly(5 / 7)


def test_rows_that_are_numbered_unlike_the_columns(folder):
    text = ",1,2\n0,3,1\n1,2,2\n"
    graph, _ = folder.doubted("m.csv", text, "write from in the corner", values="counts")
    assert has_matrix(graph, [[0.75, 0.25], [0.5, 0.5]])
    graph, _ = folder.doubted("m.csv", f"from{text}", "absorbing", values="counts")
    assert has_matrix(graph, [[0, 0.75, 0.25], [0, 0.5, 0.5], [0, 0, 1]])


def test_three_transitions_with_no_header_are_no_matrix(folder):
    refusal = folder.refusal("m.csv", "0,1,0.002\n1,0,0.05\n1,2,0.25\n")
    assert "header such as from, to and rate" in str(refusal)


def test_the_totals_of_a_pivot_table(folder):
    text = "Row Labels,a,b,Grand Total\na,,0.25,0.25\nb,0.5,,0.5\nGrand Total,0.5,0.25,0.75\n"
    assert folder.edges("m.csv", text) == [("a", "b", {"rate": 0.25}), ("b", "a", {"rate": 0.5})]
