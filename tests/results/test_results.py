import dataclasses
import json
import pickle

import pytest

import sojourn as sj
from small_models import model, unit

MAKERS = {
    "solve": sj.solve,
    "passage": lambda graph: sj.passage(graph, ["down"]),
    "transient": lambda graph: sj.transient(graph, [0, 1]),
    "sweep": lambda graph: sj.sweep(graph, {"mu": [-1, 1]}),
    "optimize": lambda graph: sj.optimize(graph, {"mu": [1, 2]}, maximize="availability"),
    "sensitivity": lambda graph: sj.sensitivity(graph, "availability"),
}


@pytest.mark.parametrize("name", MAKERS)
def test_results_are_immutable_printable_and_plain(name):
    result = MAKERS[name](unit())
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.anything = 1
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert "-----" in str(result)
    assert "<table>" in result._repr_html_()


def test_values_by_state_cannot_be_changed():
    result = sj.solve(unit())
    assert type(result.probabilities["up"]) is type(result.availability) is float
    with pytest.raises(TypeError):
        result.probabilities["up"] = 1
    with pytest.raises(ValueError, match="read-only"):
        sj.transient(unit(), [1]).probabilities["up"][0] = 1


def test_states_that_print_alike_keep_their_own_keys():
    found = sj.solve(model([(1, "1", 1), ("1", 1, 3)])).to_dict()["probabilities"]
    assert found == {"1 (int)": 0.75, "1": 0.25}


def test_what_is_infinite_is_null_in_json():
    graph = model([("up", "dead", 1)], {"up": {"up": True}})
    assert sj.solve(graph).to_dict()["mean_sojourn"] == {"up": 1, "dead": None}


def test_names_stay_text_in_a_notebook():
    assert "&lt;b&gt;" in sj.solve(model([("<b>", "x", 1), ("x", "<b>", 1)]))._repr_html_()


def test_a_long_table_shows_the_likeliest_states():
    edges = [(k, k + 1, 2) for k in range(99)] + [(k + 1, k, 1) for k in range(99)]
    lines = str(sj.solve(model(edges))).splitlines()
    assert lines[2].startswith("70 ")
    assert "The 30 most probable of 100 states." in lines


def test_plots_carry_units_and_go_logarithmic():
    graph = unit(1e-9, 1)
    graph.graph["time_unit"] = "h"
    assert sj.solve(graph).plot().get_xscale() == "log"
    axes = sj.transient(graph, [2, 0, 1]).plot("unavailability", "failures")
    assert axes.get_xlabel() == "time (h)"
    assert axes.lines[0].get_xdata().tolist() == [0, 1, 2]
