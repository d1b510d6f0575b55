import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import sojourn as sj
from files.file_cases import CLEAN_EDGES, content, unit
from sojourn.files import limits
from sojourn.files.documents import yaml_text
from sojourn.files.documents.schema import json_schema

FORMAT_1 = Path(__file__).parent / "data" / "format-1.yaml"
UNIT = """\
transitions:
  - {from: up, to: down, rate: 0.0015}
  - {from: down, to: up, rate: 0.5}
"""
UNIT_JSON = """{"transitions": [
  {"from": "up", "to": "down", "rate": 0.0015},
  {"from": "down", "to": "up", "rate": 0.5}
]}
"""


def test_the_schema_is_not_stale():
    stored = Path(__file__).parents[2] / "schemas" / "model.schema.json"
    assert json.loads(stored.read_text()) == json_schema(), "Run make generated."


def test_a_file_of_format_1_opens_whole():
    graph = sj.load(FORMAT_1)
    assert graph.graph == {
        "name": "Everything",
        "description": "One of each construct of format 1.",
        "time_unit": "h",
        "parameters": {"λ": 1e-5, "T": 500, "half": "T / 2"},
        "symbols": {"T": "T_p"},
        "initial": {1: 0.25, (2, "a"): "3/4"},
        "measures": {"cost_rate": "mean(cost)"},
        "author": "Иванова",
    }
    phases = "phase_type(initial=[1, 0], generator=[[-2, 2], [0, -3]])"
    assert list(graph.nodes(data=True)) == [
        (
            1,
            {"up": True, "clock": "calendar", "pos": (0, 1.5), "label": "S_{1}", "group": ("g", 1)},
        ),
        ("1", {"sojourn": phases, "cost": 0.1}),
        ((2, "a"), {"sojourn": "empirical(samples=[1, 2.5])", "state": "worn"}),
        (frozenset({3}), {"spare": False, "tags": ["a", 1]}),
        (False, {}),
        ("on", {}),
    ]
    assert list(graph.edges(keys=True, data=True)) == [
        (1, "1", "shock", {"rate": "2*λ"}),
        (1, "1", "wear", {"after": "scipy.fisk(c=3, scale=2)", "restart": True}),
        ("1", (2, "a"), 0, {"to": 5}),
        ((2, "a"), frozenset({3}), 0, {"probability": 0.1 + 0.2}),
        ((2, "a"), False, 0, {"probability": 0.7}),
        (frozenset({3}), "on", 0, {"after": "half"}),
        (False, "on", 0, {"after": "weibull(shape=2.5, scale=T)"}),
        ("on", 1, 0, {"rate": 1, "cost": -2000}),
    ]


def test_saved_yaml_has_a_line_for_each_state_and_transition(tmp_path):
    graph = unit(name="Pump", parameters={"T": 1e-7}, measures={"idle": "1 - availability"})
    graph.add_edge("failed", "off", after=sj.Weibull(2.5, "T"))
    sj.save(graph, tmp_path / "m.yml")
    assert (tmp_path / "m.yml").read_text().splitlines() == [
        "format: 1",
        "name: Pump",
        "parameters: {T: 1.0e-07}",
        "states:",
        "  working: {up: true}",
        "  failed: {}",
        '  "off": {}',
        "transitions:",
        "  - {from: working, to: failed, rate: 0.01}",
        "  - {from: failed, to: working, rate: 0.5}",
        '  - {from: failed, to: "off", after: "weibull(shape=2.5, scale=T)"}',
        "measures:",
        '  idle: "1 - availability"',
    ]


def test_the_python_parser_stands_in_for_the_compiled_one(monkeypatch):
    compiled = content(sj.load(FORMAT_1))
    monkeypatch.setattr(yaml_text, "_fast_events", yaml_text._events)
    assert content(sj.load(FORMAT_1)) == compiled


def test_loading_yaml_imports_no_other_format(folder):
    file = str(folder.write("m.yaml", UNIT))
    code = f"import sys, sojourn; sojourn.load({file!r}); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert {"openpyxl", "defusedxml", "scipy.stats", "sojourn.files.tables"}.isdisjoint(
        run.stdout.split()
    )


@pytest.mark.parametrize(
    ("written", "state"),
    [
        *(
            (word, word)
            for word in ("on", "off", "no", "pump:up", "010", "1.10", "1e3", "2024-01-02")
        ),
        ("1", 1),
        ('"1"', "1"),
        ("[1, a]", (1, "a")),
    ],
)
def test_names_are_read_as_yaml_1_2_reads_them_but_never_merge(folder, written, state):
    text = f"states:\n  {written}: {{up: yes}}\n" + UNIT.replace(": up", f": {written}")
    assert repr(list(folder.load("m.yaml", text).nodes(data=True))) == repr(
        [(state, {"up": True}), ("down", {})]
    )


@pytest.mark.parametrize("rate", ["15e-4", "1.5E-3", ".0015", '"1,5E-03"', "0.15%", '"0,0015"'])
def test_numbers_as_people_type_them(folder, rate):
    assert folder.edges("m.yaml", UNIT.replace("0.0015", rate)) == CLEAN_EDGES


@pytest.mark.parametrize(("name", "text"), [("m.yaml", UNIT), ("m.JSON", UNIT_JSON)])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(folder, name, text, encoding, end):
    assert folder.edges(name, text.replace("\n", end).encode(encoding)) == CLEAN_EDGES


def test_json_with_comments_and_trailing_commas(folder):
    text = '// "Unit"\n' + UNIT_JSON.replace("0.5}", '0.5, /* } */ "label": "a//b,]",},')
    assert folder.edges("m.json", text)[1][2] == {"rate": 0.5, "label": "a//b,]"}


def test_json_keys_stand_for_numbered_states(folder):
    document = {
        "states": {"0": {"up": True}},
        "initial": {"1": 1},
        "transitions": [{"from": 0, "to": 1, "rate": 1}],
    }
    graph = folder.load("m.json", json.dumps(document))
    assert (dict(graph.nodes), graph.graph) == ({0: {"up": True}, 1: {}}, {"initial": {1: 1}})


@pytest.mark.parametrize("states", ["[down, up]", "[{name: down}, {state: up}]", "{down, up}"])
def test_states_may_be_listed(folder, states):
    assert list(folder.load("m.yaml", f"states: {states}\n{UNIT}")) == ["down", "up"]


def test_aliases_and_merges_share_nothing(folder):
    text = "states:\n  up: &a {cost: 1, tags: [x]}\n  down: {<<: *a, cost: 2}\n" + UNIT
    graph = folder.load("m.yaml", text)
    graph.nodes["up"]["tags"].clear()
    assert graph.nodes["down"] == {"cost": 2, "tags": ["x"]}


def test_one_error_has_the_faults_of_the_file_and_of_the_model(folder):
    text = """\
paramters: {a: 1}
states:
  up: {up: true}
  dwon: {cost: 1}
  up: {}
transitions:
  - {from: up, to: down, rate: -a}
  - {form: down, to: spare, rate: 1}
  - {from: down, to: up, rates: 1}
measures: {m: mean(costs)}
"""
    problems = folder.refusal("m.yaml", text).problems
    assert [(problem.line, problem.mend) for problem in problems] == [
        (1, "Did you mean 'parameters'?"),
        (4, "Did you mean 'down', which a transition uses?"),
        (5, "Keep one, or rename one."),
        (7, "It must be zero or more."),
        (8, "Did you mean 'from' for 'form'?"),
        (9, "Did you mean 'rate' for 'rates'?"),
        (10, "Did you mean 'cost'?"),
    ]


@pytest.mark.parametrize(
    ("name", "text", "line", "words"),
    [
        ("m.yaml", "format: 3\nnew: 1\n", 1, "format 3"),
        ("m.yaml", UNIT.replace("0.5", "0,5"), 3, "decimals with a point"),
        ("m.yaml", UNIT.replace("0.5", "1, cost: 1,000"), 3, "'000' stands as a key"),
        ("m.yaml", UNIT.replace("0.5", '"1,000"'), 3, "--decimal"),
        ("m.yaml", UNIT.replace("rate: 0.5", "after: gamma(2, 3)"), 3, "quote text"),
        ("m.yaml", UNIT.replace("0.5", "1, rate: 2"), 3, "duplicate key 'rate'"),
        ("m.yaml", UNIT.replace("to: up", "to: null"), 3, "cannot name a state"),
        ("m.yaml", UNIT.replace("  - {from: d", "\t- {from: d"), 3, "tabs"),
        ("m.yaml", UNIT.replace("to: up", "to: Up."), 3, "look the same"),
        ("m.yaml", UNIT + "  - 3\n", 1, "transition 3: 3 is not a mapping"),
        ("m.yaml", UNIT + "states:\n  up: true\n", 5, "state 'up': True is not a mapping"),
        ("m.yaml", UNIT + "up: [up]\n", 4, "Mark states under states"),
        ("m.yaml", UNIT + "---\n" + UNIT, 4, "second document"),
        ("m.yaml", UNIT + "name: !!python/object/apply:os.getcwd []\n", 4, "not allowed"),
        ("m.yaml", UNIT + "name: &a [*a]\n", 4, "stands for nothing"),
        ("m.yaml", "- 1\n", None, "is a mapping"),
        ("m.yaml", "name: Pump\n", 1, "no transitions"),
        ("m.json", UNIT_JSON.replace("0.5", '1,\n"rate": 2'), 4, "first given on line 3"),
        ("m.json", UNIT_JSON.replace("0.5", "-1"), 3, "rate is -1"),
        ("m.json", UNIT_JSON.replace("0.5", "NaN"), 3, "rate is nan"),
        ("m.json", UNIT_JSON.replace("0.5", "9" * 5000), 3, "rate is inf"),
        ("m.json", UNIT_JSON.replace("0.5", "0,5"), 3, "not valid JSON"),
        ("m.json", "", None, "empty"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_fault_is_named_with_its_line(folder, name, text, line, words):
    problem = folder.refusal(name, text).problems[0]
    assert words in str(problem)
    assert problem.line == line


@pytest.mark.parametrize("name", ["m.yaml", "m.json"])
def test_deep_nesting_is_refused(folder, name):
    assert "nests deeper" in str(folder.refusal(name, "[" * 100_000))


def test_aliases_cannot_multiply_or_nest_without_bound(folder):
    def laughs(count, copies):
        rows = [f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * copies)}]" for i in range(count)]
        return "\n".join(["a0: &a0 x", *rows])

    assert "aliases expand" in str(folder.refusal("m.yaml", laughs(12, 9)))
    assert "nests deeper" in str(folder.refusal("m.yaml", laughs(500, 1)))


def test_a_file_over_the_size_limit_is_neither_read_nor_written(folder, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 50)
    assert "size limit" in str(folder.refusal("m.yaml", UNIT))
    with pytest.raises(sj.ModelError, match="size limit"):
        sj.save(unit(), folder.path / "m.json")


def test_very_many_different_attributes_are_refused(folder, monkeypatch):
    monkeypatch.setattr(limits, "ATTRIBUTE_VALUES", 3)
    assert "2 attributes of 2" in str(folder.refusal("m.yaml", UNIT.replace("0.5", "1, a: 1")))


def test_mistakes_in_the_call_are_explained(folder):
    file = folder.write("model.yaml", UNIT)
    for call, words in [
        (lambda: sj.load(folder.path / "modle.yaml"), "Did you mean 'model.yaml'"),
        (lambda: sj.load("model.xls"), "Save it as .xlsx"),
        (lambda: sj.load(file, decimal=";"), "decimal cannot be ';'"),
        (lambda: sj.load(file, encoding="klingon"), "unknown encoding"),
        (lambda: sj.load(file, up="upp"), "Did you mean 'up'"),
        (lambda: sj.save(file, unit()), "not a file's name"),
        (lambda: sj.save(unit(), folder.path / "none" / "m.yaml"), "cannot write"),
        (lambda: sj.save(nx.Graph([(1, 2)]), file), "undirected"),
        (lambda: sj.save(unit(spare=float("inf")), folder.path / "m.json"), "infinity"),
    ]:
        with pytest.raises(sj.ModelError, match=words):
            call()


def test_up_marks_states_before_the_measures_are_checked(folder):
    graph = folder.load("m.yaml", UNIT + "measures: {m: 2 * availability}\n", up="up")
    assert dict(graph.nodes(data="up")) == {"up": True, "down": False}


@pytest.mark.parametrize("padding", [0, 300_000])
def test_the_size_of_a_file_does_not_change_its_syntax(folder, padding):
    text = f"# {'.' * padding}\ntransitions:\n  - {{from: a, to: b, rate: 1, label: ok?}}\n"
    assert folder.edges("m.yaml", text) == [("a", "b", {"rate": 1, "label": "ok?"})]
