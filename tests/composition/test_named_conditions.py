"""Named conditions, and block diagrams."""

import itertools
import math
import pickle

import networkx as nx
import numpy as np
import pytest

import sojourn as sj
from composition.composed_parts import unit
from small_models import close

LINKS = ["sa", "sb", "ac", "bd", "ae", "be", "ec", "ed", "ct", "dt"]
BRIDGE = sj.connected(nx.Graph(map(tuple, LINKS)), "s", "t")
PAIR = {"a": sj.part(9, 1), "b": sj.part(4, 1)}


@pytest.mark.parametrize("block", [sj.part(probability=0.1), sj.part("uniform(0, 18)", 1)])
def test_a_bridge(block):
    system = sj.compose(dict.fromkeys("abcde", block), BRIDGE)
    assert sj.solve(system).unavailability == close(0.02152, 1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_networks_agree_with_enumeration(seed):
    graph = nx.gnp_random_graph(8, 0.35, seed, directed=seed % 2)
    nx.add_path(graph, [0, 3, 5, 7])
    graph = nx.relabel_nodes(graph, "n{}".format)
    chances = dict(
        zip(list(graph)[seed % 3 :], np.random.default_rng(seed).random(6), strict=False)
    )
    down = 0.0
    for failed in itertools.product((0, 1), repeat=6):
        left = graph.subgraph(set(graph) - set(itertools.compress(chances, failed)))
        if not ("n0" in left and "n7" in left and nx.has_path(left, "n0", "n7")):
            down += math.prod(
                p if x else 1 - p for p, x in zip(chances.values(), failed, strict=True)
            )
    parts = {name: sj.part(probability=p) for name, p in chances.items()}
    for limit in (10, 100):
        system = sj.compose(parts, sj.connected(graph, "n0", "n7"), limit=limit)
        assert sj.solve(system).unavailability == close(down, 1e-12)


def test_a_name_serves_up_when_measures_and_other_conditions():
    conditions = {"dark": "not feed", "feed": "a + b"}
    parts = PAIR | {"c": unit(when="dark")}
    named = sj.compose(parts, "feed or c", conditions=conditions, measures={"m": "mean(feed)"})
    written = sj.compose(PAIR | {"c": unit(when="not (a or b)")}, "a or b or c")
    assert sj.solve(named).unavailability == close(sj.solve(written).unavailability, 1e-12)
    assert sj.solve(named).measures["m"] == close(0.98, 1e-12)
    assert sj.evaluate(named, "probability(dark)") == close(0.02, 1e-12)


@pytest.mark.parametrize("life", [9, "uniform(0, 18)"])
def test_conditions_may_be_deeper_than_python_recurses(life):
    gates = {f"g{k}": f"g{k + 1} and g{k + 1}" for k in range(1200)} | {"g1200": "a or b"}
    system = sj.compose(dict.fromkeys("ab", sj.part(life, 1)), "g0", conditions=gates)
    assert sj.solve(pickle.loads(pickle.dumps(system))).unavailability == close(0.01, 1e-12)
    found = sj.simulate(system, 1, precision=0.5, max_events=10_000, confidence=0.999)
    assert (
        found.measures["unavailability"].low < 0.01 < found.measures["unavailability"].high < 0.03
    )


@pytest.mark.parametrize("ending", ["yaml", "json"])
def test_a_file_keeps_conditions_and_networks(tmp_path, ending):
    parts = dict.fromkeys("abcdef", sj.part(probability=0.1))
    line = sj.connected(nx.DiGraph([("in", "bridge"), ("bridge", "last")]), "in", "last")
    system = sj.compose(parts, line, conditions={"bridge": BRIDGE, "last": "f"})
    sj.save(system, path := tmp_path / f"plant.{ending}")
    assert sj.solve(sj.load(path)).availability == close(0.9 * (1 - 0.02152), 1e-12)
    assert sj.load(path).up == line


@pytest.mark.parametrize(
    ("up", "message"),
    [
        ("{links: [[s, a, t]], source: s, target: t}", "not a network"),
        ("{links: [[s, a]], source: s}", "not a network"),
        ("{links: [[s, a]], source: s, target: t}", "unknown node 't'"),
    ],
)
def test_a_bad_network_in_a_file_is_refused(tmp_path, up, message):
    (path := tmp_path / "plant.yaml").write_text(f"components:\n  a: {{life: 1}}\nup: {up}\n")
    with pytest.raises(sj.ModelError, match=f"line 3.*{message}"):
        sj.load(path)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"x": "y", "y": "x or a"}, "depends on itself"),
        ({"a": "b"}, "has this name too"),
        ({"two words": "b"}, "no expression can use"),
        ({"x": "y", "y": "aa"}, "^condition 'y': unknown name 'aa'"),
        ({"x": 3.5}, "is not a condition"),
        ({"x": sj.connected(nx.path_graph(2), 0, 1)}, "no node of the network is a component"),
    ],
)
def test_bad_conditions_are_refused(conditions, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.compose(PAIR, conditions=conditions)


def test_a_misspelt_block_is_pointed_out():
    line = sj.connected(nx.path_graph(["pump", "valv"]), "pump", "valv")
    with pytest.warns(sj.SojournWarning, match="always conducts. Did you mean 'valve'"):
        sj.compose({"pump": unit(), "valve": unit()}, line)
