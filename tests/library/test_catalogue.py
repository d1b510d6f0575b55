"""What holds for every entry of the library."""

import ast
import inspect
import json
import pickle
import pydoc
import subprocess
import sys
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path

import networkx as nx
import pytest

import sojourn as sj
import sojourn_library as lib
from small_models import close

FUNCTIONS = {name: getattr(lib, name) for name in lib.__all__ if name.islower()}
BUILDERS = {
    name: function
    for name, function in FUNCTIONS.items()
    if "DiGraph" in str(inspect.signature(function).return_annotation)
}
SYSTEMS = {
    k: x for k, x in FUNCTIONS.items() if inspect.signature(x).return_annotation is sj.System
}
MODELS = BUILDERS | {
    "calendar": partial(lib.periodic_control, calendar=True),
    "hidden failures": partial(lib.block_maintenance, hidden_share=0.1),
    "false alarms": partial(lib.periodic_control, false_alarm=0.1, inspection_interval=600),
    "general repair": partial(lib.repair_shop, 4, 1, repair_time="lognormal(mean=20, sd=15)"),
    **{
        strategy: partial(lib.block_maintenance, strategy)
        for strategy in ("idle", "minimal", "flexible", "flexible_full")
    },
}
NEVER_REPAIRED = ("ageing_reserve", "series_system")


def test_every_function_is_an_entry_point():
    ours = [e for e in entry_points(group="sojourn.models") if e.module == "sojourn_library"]
    assert {e.name: e.load() for e in ours} == {
        name.replace("_", "-"): function for name, function in FUNCTIONS.items()
    }


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_itself_and_can_be_sent_to_a_worker(name):
    function = FUNCTIONS[name]
    assert function.__doc__.splitlines()[0].endswith(".")
    for declared in inspect.signature(function).parameters.values():
        assert declared.annotation.__metadata__[-1].description
    assert "Annotated" not in pydoc.render_doc(function)
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - BUILDERS.keys() - SYSTEMS.keys()))
def test_a_calculation_gives_a_number_or_a_table(name):
    result = FUNCTIONS[name]()
    if type(result) is not float:
        fields = json.loads(json.dumps(result.to_dict(), allow_nan=False))
        assert pickle.loads(pickle.dumps(result)).to_dict() == fields
        assert all(f"{name}=" in str(result) for name in result.inputs) and result.inputs
        for field, value in fields.items():
            if isinstance(value, float) and field != "failure_rate":
                assert getattr(result, field) == value
                assert f"{value:.7g}" in str(result)
                assert f">{value:.7g}</td>" in result._repr_html_()


def test_names_are_escaped_in_a_notebook(parts):
    parts[0]["name"] = "<b>"
    assert ">&lt;b&gt;</td>" in lib.restoration_time(parts)._repr_html_()


@pytest.mark.parametrize("name", MODELS)
def test_a_model_is_a_plain_graph_that_is_ready_to_draw(name):
    graph = MODELS[name]()
    assert type(graph) is nx.DiGraph
    assert all({"label", "meaning", "up"} <= state.keys() for state in graph.nodes.values())
    assert graph.graph["symbols"].keys() == graph.graph["parameters"].keys()


@pytest.mark.parametrize("name", MODELS | SYSTEMS)
def test_a_model_survives_a_file(name, tmp_path):
    graph = (MODELS | SYSTEMS)[name]()
    sj.save(graph, tmp_path / "model.yaml")
    expected = pytest.approx(dict(sj.solve(graph).measures), rel=1e-12, abs=0, nan_ok=True)
    assert dict(sj.solve(sj.load(tmp_path / "model.yaml")).measures) == expected


@pytest.mark.parametrize("name", sorted(MODELS.keys() - {*NEVER_REPAIRED, "general repair"}))
def test_overriding_a_parameter_is_the_same_as_building_with_it(name):
    graph = MODELS[name]()
    for parameter, value in graph.graph["parameters"].items():
        if parameter in inspect.signature(MODELS[name]).parameters and not isinstance(value, str):
            change = {parameter: 0.9 * value}
            expected = close(dict(sj.solve(MODELS[name](**change)).measures), 1e-12)
            assert dict(sj.solve(graph, parameters=change).measures) == expected


def test_a_count_that_shapes_a_graph_cannot_be_overridden():
    for builder in BUILDERS.values():
        for count in ("devices", "repairers", "stock", "checks", "required"):
            with pytest.raises(sj.ModelError, match=count):
                sj.solve(builder(), parameters={count: 3})


def test_the_numbers_of_a_duration_are_parameters():
    graph = lib.maintenance_cycle(lifetime=sj.Gamma(shape=2, scale=100))
    found = sj.solve(graph, parameters={"lifetime_shape": 3, "lifetime_scale": 20})
    assert found.measures["cycle_time"] == close(60 + 40, 1e-6)


def test_the_library_uses_only_public_names_of_the_engine():
    for path in Path(lib.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [getattr(node, "module", None) or alias.name for alias in node.names]
                assert not any(module.startswith("sojourn.") for module in modules), path
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "sj":
                assert node.attr in sj.__all__, path


def test_building_a_model_loads_nothing_heavy():
    code = "import sys, sojourn_library; sojourn_library.repair_shop(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"scipy.stats", "scipy.optimize", "scipy.special", "numba", "matplotlib", "sympy"}
    assert not heavy.intersection(loaded.stdout.split())
