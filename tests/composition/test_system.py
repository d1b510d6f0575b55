"""Parameters, rewards, names, limits and errors."""

import pickle
import subprocess
import sys

import networkx as nx
import pytest

import sojourn as sj
from composition.composed_parts import part, unit
from small_models import close


def priced(life, price):
    parameters = {"life": life, "failure": "1 / life", "repair": 1, "price": price}
    return unit("failure", "repair", parameters=parameters, states={"failed": {"cost": "price"}})


def plant(**options):
    return sj.compose({"pump": priced(4, 10), "fan": priced(9, 100)}, copies={"pump": 2}, **options)


def test_equal_parameters_are_shared_and_others_take_their_component_s_name():
    result = sj.solve(plant(), {"repair": 2, "fan_life": 2, "pump_price": 9})
    assert result.availability == close((8 / 9) ** 2 * 0.8, 1e-13)
    assert result.mean("cost") == close(2 * 9 / 9 + 100 / 5, 1e-13)
    with pytest.raises(sj.ModelError, match="unknown parameter 'life'"):
        sj.solve(plant(), {"life": 1})


def test_the_system_s_parameters_replace_those_of_the_components():
    system = plant(parameters={"life": "3 * scale", "scale": 1, "fan_repair": 3})
    assert sj.solve(system).availability == close(0.75**2 * 0.9, 1e-13)
    assert sj.solve(system, {"scale": 3}).availability == close(0.81 * 27 / 28, 1e-13)


def test_a_parameter_that_shapes_the_system_has_it_composed_anew():
    system = plant(up="pump >= needed", parameters={"needed": 1}, measures={"n": "needed"})
    assert system.shaping == {"needed": 1}
    result = sj.solve(system, {"needed": 2, "pump_life": 4})
    assert result.parameters["fan_life"] == 9
    assert (result.availability, result.measures["n"]) == close((0.64, 2), 1e-13)


def test_a_sweep_over_the_crews():
    parts = {"pump": unit(1, 1, "team")}
    system = sj.compose(parts, 1, {"team": "n"}, {"pump": 2}, parameters={"n": 1})
    assert list(sj.sweep(system, {"n": [1, 2]})["unavailability"]) == close([0.4, 0.25], 1e-6)


def test_measures_can_count_units():
    measures = {"running": "mean(pump)", "broken": "mean(pump_failed) + mean(fan_failed)"}
    measures["new"] = "probability('pump: 2 ok, fan: ok')"
    found = sj.solve(plant(measures=measures)).measures
    assert [found[name] for name in measures] == close([1.6, 0.5, 0.576], 1e-13)


def test_the_graph_and_a_pickle_are_the_same_model():
    system = plant(up=2, measures={"bill": "mean(cost) * repair"}, name="Plant", time_unit="h")
    changes = {"pump_price": 1, "fan_life": 4}
    for model in (system, system.graph, pickle.loads(pickle.dumps(system))):
        result = sj.solve(model, changes)
        assert result.measures["bill"] == close(20.4, 1e-13)
        assert result.availability == close(0.896, 1e-13)
        assert list(result.probabilities) == list(system.states)
    assert "'Plant': 2 × pump, fan; 6 states, 14 transitions" in repr(system)


def test_neither_the_components_nor_the_system_can_change_the_other():
    graph = unit(shock=1)
    graph.add_edge("failed", "ok", event="shock")
    before = nx.to_dict_of_dicts(graph.copy()), dict(graph.graph)
    system = sj.compose({"a": graph}, copies={"a": 2})
    assert (nx.to_dict_of_dicts(graph), graph.graph) == before
    graph.clear()
    system.copies.clear()
    assert (len(system.components["a"]), system.copies) == (2, {"a": 2})
    with pytest.raises(AttributeError):
        system.up = 1


def test_every_name_leads_back_to_its_state():
    odd = [1, "1", ("a", "b"), "x + y", "2 x"]
    ring = part([(u, v, {"rate": 1}) for u, v in zip(odd, odd[1:] + odd[:1], strict=True)], up=[1])
    states = sj.compose({"a, b": ring, 7: ring}, copies={7: 2}).states
    assert [states.index(name) for name in states] == list(range(75))
    assert [states.position(name) for name in states] == list(range(75))
    for wrong in (0, "a; b: 1 #1", "a; b: 1 #1, 7: 3 1 #1", "a; b: 1 #1, 7: many"):
        assert wrong not in states


@pytest.mark.parametrize(
    ("graph", "size"),
    [
        (unit(crew="team"), "has 1,099,511,627,776 states"),
        (unit(crew="team", when="u0"), r"has from [\d,]+ to 1,099,511,627,776 states"),
    ],
)
def test_a_system_over_the_limit_is_refused_with_its_size(graph, size):
    with pytest.raises(sj.ModelError, match=f"{size}, which is over the limit of 1,000.*limit="):
        sj.solve(sj.compose({f"u{i}": graph for i in range(40)}, crews={"team": 1}, limit=1000))


def test_the_limit_itself_is_allowed():
    assert len(sj.compose({"a": unit()}, copies={"a": 9}, limit=10)) == 10


SHOCKED = part([("ok", "failed", {"event": "shock"})])
TWICE = part([("ok", end, {"rate": 1, "event": "shock"}) for end in "ab"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"components": {}}, "no components"),
        ({"components": [unit()]}, "components is not a mapping"),
        ({"components": {"a": 3}}, "component 'a': a int is not a model"),
        ({"components": {"a": unit(-1)}}, "component 'a', edge 'ok' -> 'failed': rate is -1"),
        ({"copies": {"pmup": 2}}, "Did you mean 'pump'"),
        ({"copies": {"pump": 1.5}}, "copies of 'pump'.*whole number"),
        ({"crews": 2}, "crews is not a mapping"),
        ({"crews": None}, r"unknown crew 'team'.*crews=\{'team': 1\}"),
        ({"crews": {"teams": 1}}, "Did you mean 'teams'"),
        ({"up": 2}, "asks for 2 units, but only 1"),
        ({"up": True}, "whole number"),
        ({"up": "pumps >= 1"}, "up: unknown name 'pumps'. Did you mean 'pump'"),
        ({"up": lambda counts: counts["pmp"]}, "Did you mean 'pump'"),
        ({"up": lambda pump: None}, "Return True or False"),
        ({"measures": {"m": "mean(costs)"}}, "measure 'm'.*Did you mean 'cost'"),
        ({"parameters": {"repairs": 2}}, "nothing uses it. Did you mean 'repair'"),
        ({"parameters": {"life": "1 / failure"}}, "depends on itself"),
        ({"limit": 0}, "limit is 0"),
        ({"components": {"a": unit(when="b")}}, "when: unknown name 'b'"),
        ({"components": {"a": SHOCKED}}, "'shock' has no rate"),
        ({"components": {"a": unit(shock=1), "b": unit(shock=2)}}, "one rate"),
        ({"components": {"a": TWICE}}, "two edges of the event"),
        ({"components": {"a": unit(time_unit="h"), "b": unit(time_unit="d")}}, "units differ"),
        ({"components": {"a": part([(0, 0, {"probability": 1})], up=())}}, "discrete time"),
        ({"components": {"a": part([("ok", 1, {"rate": 1, "crews": "x"})])}}, "mean 'crew'"),
        ({"components": {"a": unit(states={"failed": {"crew": "team"}})}}, "Put it on edges"),
    ],
)
def test_mistakes_are_named(arguments, message):
    pump = priced(4, 10)
    pump["failed"]["ok"][0]["crew"] = "team"
    with pytest.raises(sj.ModelError, match=message):
        sj.compose(**{"components": {"pump": pump}, "crews": {"team": 1}, **arguments})


def test_an_idle_crew_is_pointed_out():
    with pytest.warns(sj.SojournWarning, match="No edge needs the crew 'team'"):
        sj.compose({"a": unit()}, crews={"team": 1})


def test_a_small_system_does_not_load_numba():
    code = (
        "import sys, networkx as nx, sojourn as sj\n"
        "g = nx.DiGraph([(0, 1, {'rate': 1}), (1, 0, {'after': sj.Erlang(2, 1)})])\n"
        "sj.solve(sj.compose({'a': g, 'b': g}))\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_studies_see_the_parameters_of_the_parts():
    system = plant(measures={"bill": "mean(cost)"})
    # The bill is 2 pump_price / (1 + pump_life × repair) + fan_price / (1 + fan_life × repair).
    assert sj.sensitivity(system, "bill")["pump_life"].derivative == close(-0.8, 1e-7)
    table = sj.sweep(system, {"fan_price": [0, 50], "pump_life": [1, 9]})
    assert list(table["bill"]) == close([10, 2, 15, 7], 1e-12)
    formula = sj.formula(system, "bill")
    values = {"pump_price": 6, "pump_life": 1, "fan_price": 9, "fan_life": 4, "repair": 2}
    assert formula.subs({symbol: values[symbol.name] for symbol in formula.free_symbols}) == 5


@pytest.mark.parametrize(
    ("symbol", "expected"), [("λ", "λ_{fan}"), ("λ_1", "λ_{1,fan}"), ("FR", "FR(fan)")]
)
def test_a_renamed_parameter_keeps_its_symbol(symbol, expected):
    parts = {
        name: unit("f", "r", parameters={"f": rate, "r": 1}, symbols={"f": symbol, "r": "μ"})
        for name, rate in {"pump": 0.1, "fan": 0.2}.items()
    }
    symbols = sj.compose(parts).graph.graph["symbols"]
    assert (symbols["fan_f"], symbols["r"]) == (expected, "μ")


def test_one_symbol_never_stands_for_two_parameters():
    parts = {
        name: unit(rate, parameters={rate: 0.1}, symbols={rate: "λ"})
        for name, rate in {"pump": "leak", "fan": "stall"}.items()
    }
    assert sj.compose(parts).graph.graph["symbols"] == {"leak": "λ_{pump}", "stall": "λ_{fan}"}


def test_an_unknown_count_is_offered_each_choice_once():
    with pytest.raises(sj.ModelError, match=r"Choose from 'fan', 'fan_ok', 'fan_failed'\."):
        sj.compose({"fan": unit()}, up="xyz > 0")
