"""What stands where a file is written, and text that has to stay text."""

import csv
import io
import os
import stat

import pytest

import sojourn as sj
from files.file_cases import command, unit

every_ending = pytest.mark.parametrize("name", ["m.yaml", "m.csv", "m.xlsx", "m.drn", "m.tra"])


@every_ending
def test_a_read_only_file_is_refused(folder, name):
    file = folder.write(name, "mine")
    file.chmod(0o444)
    with pytest.raises(sj.ModelError, match="read-only"):
        sj.save(unit(), file)
    assert [each.read_text() for each in folder.path.iterdir()] == ["mine"]


def test_a_read_only_file_beside_a_tra_is_refused(folder):
    sj.save(unit(), folder.path / "m.tra")
    (folder.path / "m.lab").chmod(0o444)
    with pytest.raises(sj.ModelError, match=r"m\.lab: it is read-only"):
        sj.save(unit(), folder.path / "m.tra")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="the system has no named pipes")
@every_ending
def test_a_pipe_is_written_to(folder, name):
    pipe = folder.path / name
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        sj.save(unit(), pipe)
        received = reader.read()
    assert stat.S_ISFIFO(pipe.stat().st_mode)
    pipe.unlink()
    assert [rate for *_, rate in folder.load(name, received).edges(data="rate")] == [0.01, 0.5]


@pytest.mark.parametrize("name", ["a\rb", "a\r=1+1", "a\n=1", 'a",=1', "\t=1", "\r@x"], ids=repr)
def test_a_name_is_one_cell_of_a_result_and_no_formula(name):
    graph = sj.from_matrix([[0, 1], [2, 0]], [name, "c"])
    rows = list(csv.reader(io.StringIO(sj.transient(graph, [1]).to_csv(), newline="")))
    assert len(rows) == 2
    assert len(rows[0]) == len(rows[1])
    assert any(name in cell for cell in rows[0])
    assert not any(cell.lstrip().startswith(("=", "@")) for cell in rows[0])


def test_the_states_of_a_solution_are_written_whole(folder):
    text = 'transitions:\n- {from: "a\\r=b", to: c, rate: 1}\n- {from: c, to: "a\\r=b", rate: 2}\n'
    command("solve", folder.write("m.yaml", text), "-o", folder.path / "x.csv")
    with open(folder.path / "x.csv", newline="") as file:
        assert [row[0] for row in csv.reader(file)] == ["state", "a\r=b", "c"]
