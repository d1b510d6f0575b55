import networkx as nx
import pytest

import sojourn as sj
from files.file_cases import WHOLE_FORMATS, unit

STATION = """\
format: 1
name: Station
parameters: {pumps: 2}
components:
  pump:
    parameters: {failure_rate: 1}
    states:
      working: {up: true}
      failed: {}
    transitions:
      - {from: working, to: failed, rate: failure_rate}
      - {from: failed, to: working, rate: 2, crew: team}
copies: {pump: pumps}
crews: {team: 1}
up: "pump >= 1"
limit: 1000
measures:
  idle: "1 - availability"
"""
# With 0, 1 and 2 pumps failed, the weights are 1, 2/2 and (2/2)(1/2).
UNAVAILABILITY = pytest.approx(0.2, rel=1e-12, abs=0)


def test_a_file_declares_a_system(folder):
    system = folder.load("m.yaml", STATION)
    assert isinstance(system, sj.System)
    assert sj.solve(system).measures["idle"] == UNAVAILABILITY


def test_a_system_is_saved_as_its_declaration(folder):
    system = folder.round_trip(folder.load("m.yaml", STATION), "json")
    sj.save(system, folder.path / "again.yaml")
    assert (folder.path / "again.yaml").read_text() == STATION


@pytest.mark.parametrize("format", WHOLE_FORMATS)
def test_every_format_keeps_the_answers_of_a_system(folder, format):
    again = folder.round_trip(folder.load("station.yaml", STATION), format)
    assert sj.solve(again).measures["idle"] == UNAVAILABILITY


def test_a_system_is_exported(folder):
    sj.save(sj.compose({"a": unit(), "b": unit()}, up=1), folder.path / "m.drn")
    assert sj.solve(sj.load(folder.path / "m.drn")).unavailability == pytest.approx(
        51**-2, rel=1e-12, abs=0
    )


@pytest.mark.parametrize(
    ("components", "up"), [({"a": unit()}, lambda *counts, **named: True), ({1: unit()}, 1)]
)
def test_what_cannot_be_declared_is_saved_as_its_graph(folder, components, up):
    assert type(folder.round_trip(sj.compose(components, up=up), "json")) is nx.DiGraph


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("rate: 2", "rate: -2", 12, "component 'pump'"),
        ("    states:", "    stats:", 7, "Did you mean 'states'"),
        ("{from: failed, ", "{", 12, "component 'pump', transition 2: 'from' is missing"),
        ("limit: 1000", "initial: working", 16, "Move it into a component"),
        ("{pump: pumps}", "{pmup: 2}", 13, "Did you mean 'pump'"),
        ("pump >= 1", "pomp >= 1", 15, "Did you mean 'pump'"),
        ("1 - availability", "1 - avail", 18, "unknown name 'avail'"),
    ],
)
def test_a_fault_in_a_system_is_named_with_its_line(folder, old, new, line, words):
    problem = folder.refusal("m.yaml", STATION.replace(old, new)).problems[0]
    assert words in str(problem)
    assert problem.line == line
