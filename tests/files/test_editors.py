"""The files of yEd, Gephi and networkx. The unit fails at 0.01 and is repaired at 0.5."""

import json
from collections import Counter
from xml.etree import ElementTree

import networkx as nx
import pytest

import sojourn as sj
from files.file_cases import advice, content, exactly, no_other_warnings, said

pytestmark = no_other_warnings

MODEL = '<y:LabelModel><y:SmartNodeLabelModel distance="4.0"/></y:LabelModel>'


def document(keys, body):
    spaces = 'xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml"'
    return f'<graphml {spaces}>{keys}\n<graph edgedefault="directed">\n{body}</graph></graphml>'


def node(name, label, inside=""):
    drawn = f"<y:ShapeNode><y:NodeLabel>{label}{MODEL}</y:NodeLabel></y:ShapeNode>"
    return f'<node id="{name}"><data key="n">{drawn}</data>{inside}</node>\n'


def edge(source, target, label, data="", heads='source="none" target="standard"'):
    drawn = f"<y:Arrows {heads}/><y:EdgeLabel>{label}{MODEL}</y:EdgeLabel>"
    drawn = f'<data key="e"><y:PolyLineEdge>{drawn}</y:PolyLineEdge></data>'
    return f'<edge source="{source}" target="{target}">{data}{drawn}</edge>\n'


STATES = node("n0", "in\nservice") + node("n1", "&lt;html&gt;&lt;b&gt;failed&lt;/b&gt;")
RATE = '<key id="r" for="edge" attr.name="rate" attr.type="double"><default>0.0</default></key>'


def yed(*parts, states=STATES, keys=""):
    keys += '<key for="node" id="n" yfiles.type="nodegraphics"/>'
    keys += '<key for="edge" id="e" yfiles.type="edgegraphics"/>'
    return document(keys, states + "".join(parts))


def drawn(failure, repair, **parts):
    return yed(edge("n0", "n1", failure), edge("n1", "n0", repair), **parts)


def gephi(*edges):
    def data(values):
        return "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())

    looks = {"size": 10.0, "r": 153, "g": 153, "b": 153, "x": -3.5, "y": 7.5}
    names = [(x, "node") for x in looks] + [("weight", "edge"), ("rate", "edge")]
    keys = "".join(f'<key id="{x}" for="{y}" attr.name="{x}" attr.type="float"/>' for x, y in names)
    keys += '<key id="label" for="node" attr.name="label" attr.type="string"/>'
    keys += '<key id="edgelabel" for="edge" attr.name="Edge Label" attr.type="string"/>'
    body = [
        f'<node id="{k}">{data({"label": label} | looks)}</node>'
        f'<edge source="{k}" target="{1 - k}">{data(values)}</edge>'
        for k, (label, values) in enumerate(zip(("working", "failed"), edges, strict=True))
    ]
    return document(keys, "".join(body))


def is_the_unit(graph):
    return sj.solve(graph).availability == exactly(50 / 51)


@pytest.mark.parametrize("up", ["in service", "in\nservice", ["n0"], "not failed"])
def test_yed_keeps_the_names_and_up_finds_them(folder, up):
    edges = [("n0", "n1", "fails", 0.01), ("n1", "n0", "", 0.5)]
    text = yed(*(edge(*x[:3], f'<data key="r">{x[3]}</data>') for x in edges), keys=RATE)
    graph = folder.load("m.graphml", text, up=up)
    assert dict(graph.nodes(data="label")) == {"n0": "in\nservice", "n1": "failed"}
    assert graph.edges["n0", "n1"] == {"rate": 0.01, "label": "fails"}
    assert is_the_unit(graph)


def test_the_labels_of_yed_live(folder):
    live = '<node id="{}"><data key="n"><x:List xmlns:x="x">{}</x:List></data></node>'
    states = live.format("n0", "<y:Label><y:Label.Text>ok</y:Label.Text></y:Label>")
    states += live.format("n1", '<y:Label Text="failed"/>')
    graph = folder.load("m.graphml", drawn("0.01", "0.5", states=states))
    assert dict(graph.nodes(data="label")) == {"n0": "ok", "n1": "failed"}


@pytest.mark.parametrize(
    ("failure", "repair"),
    [
        ("0.01", "0.5"),
        ("1/100", "0,5"),
        ("λ = 1e-2", "μ=0.5"),
        ("failure rate: 0.01", "after 2"),
        ("exponential(mean=100)", "fixed(2)"),
        ("2*lam", "uniform(1, 3)"),
        ("87.6 per year", "after = 120 min"),
    ],
)
def test_a_label_is_the_timing_of_an_edge_that_has_none(folder, failure, repair):
    parameters = {"lam": 0.005} if "lam" in failure else None
    graph = folder.load("m.graphml", drawn(failure, repair), up="n0", parameters=parameters)
    assert is_the_unit(graph)
    assert "labels were read as" in said(graph)


@pytest.mark.parametrize("label", ["2 h", "MTTR = 2", "MTTR", "is repaired"])
def test_a_label_that_may_be_a_time_is_refused(folder, label):
    assert f"its label {label!r} is no timing" in str(folder.refusal("m.graphml", drawn(1, label)))


@pytest.mark.parametrize("labels", [(0.99, 0.01, 0.5, 0.5), ("99%", "1%", "50%", "p = 0.5")])
def test_labels_that_are_probabilities(folder, labels):
    ends = [("n0", "n0"), ("n0", "n1"), ("n1", "n0"), ("n1", "n1")]
    text = yed(*(edge(*pair, label) for pair, label in zip(ends, labels, strict=True)))
    graph = folder.load("m.graphml", text, up="n0")
    assert graph.edges["n0", "n1"] == {"probability": 0.01}
    assert is_the_unit(graph)


def test_labels_that_sum_to_one_with_no_loop_need_the_option(folder):
    options = advice(folder.refusal("m.graphml", drawn(1, 1)))
    assert folder.edges("m.graphml", drawn(1, 1), **options)[0][2] == {"rate": 1}


def test_a_label_stands_in_for_a_property_that_was_left_at_zero(folder):
    text = drawn(0.01, 0.5, keys=RATE)
    assert is_the_unit(folder.doubted("m.graphml", text, "rate is 0", up="n0")[0])


def test_an_edge_follows_its_arrowhead(folder):
    back = edge("n0", "n1", 0.5, heads='source="standard" target="none"')
    text = yed(edge("n0", "n1", 0.01), back)
    assert is_the_unit(folder.doubted("m.graphml", text, "turned", up="n0")[0])


def test_groups_and_titles_are_no_states(folder):
    states = node("g", "Pump", f'<graph edgedefault="directed">{STATES}</graph>') + node("t", "Fig")
    graph, _ = folder.doubted("m.graphml", drawn(0.01, 0.5, states=states), "'t'", up="n0")
    assert dict(graph.nodes(data="group")) == {"n0": "Pump", "n1": "Pump"}
    assert is_the_unit(graph)
    text = yed(edge("n0", "g", 1), states=states)
    assert "an edge ends at this group" in str(folder.refusal("m.graphml", text))


def weighted(*edges):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(edges)
    return json.dumps(nx.node_link_data(graph, edges="edges"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.graphml", gephi({"weight": 0.01}, {"weight": 0.5})),
        ("m.json", weighted(("working", "failed", 0.01), ("failed", "working", 0.5))),
    ],
    ids=["Gephi", "networkx"],
)
def test_a_weight_needs_the_option_and_is_then_the_rate(folder, name, text):
    graph = folder.load(name, text, up="working", **advice(folder.refusal(name, text)))
    assert [data for _, _, data in graph.edges(data=True)] == [{"rate": 0.01}, {"rate": 0.5}]
    assert "'weight' was read as rates" in said(graph)


@pytest.mark.parametrize(
    ("values", "whole"), [("probabilities", 1), ("percent", 100), ("counts", 300)]
)
def test_weights_that_are_shares(folder, values, whole):
    shares = [("a", "a", 0.99), ("a", "b", 0.01), ("b", "a", 0.5), ("b", "b", 0.5)]
    text = weighted(*((u, v, share * whole) for u, v, share in shares))
    assert is_the_unit(folder.load("m.json", text, values=values, up="a"))


@pytest.mark.parametrize("key", ["rate", "edgelabel"])
def test_colours_positions_and_default_weights_are_no_rewards(folder, key):
    text = gephi({"weight": 1.0, key: 0.01}, {"weight": 1.0, key: 0.5})
    assert content(folder.load("m.graphml", text))[1:] == (
        [("0", {"label": "working"}), ("1", {"label": "failed"})],
        [("0", "1", {"rate": 0.01}), ("1", "0", {"rate": 0.5})],
    )


def test_a_default_weight_is_not_taken_for_a_forgotten_rate(folder):
    text = gephi({"weight": 1.0, "rate": 0.01}, {"weight": 1.0})
    assert "no timing" in str(folder.refusal("m.graphml", text, values="rates"))


@pytest.mark.parametrize("format", ["graphml", "node-link"])
def test_rewards_with_the_names_of_looks_stay(folder, format):
    graph = nx.DiGraph([("a", "b", {"rate": 1, "weight": 1})])
    graph.add_edge("b", "a", rate=0, label="5")
    graph.add_node("a", x=1.5, y=2, size=3, r=4)
    assert content(folder.round_trip(graph, format)) == content(graph)


@pytest.mark.parametrize(
    ("values", "kind"), [((0.5, 2, 10**20), "double"), ((0.5, "0.5", "1/3"), "string")]
)
def test_graphml_has_one_key_for_a_name(folder, values, kind):
    graph = nx.DiGraph([(k, (k + 1) % 3, {"rate": rate}) for k, rate in enumerate(values)])
    again = folder.round_trip(graph, "graphml")
    assert [repr(rate) for _, _, rate in again.edges(data="rate")] == list(map(repr, values))
    keys = ElementTree.parse(folder.path / "m.graphml").iterfind("{*}key")
    assert Counter((x.get("attr.name"), x.get("attr.type")) for x in keys) == {("rate", kind): 1}
    assert nx.read_graphml(folder.path / "m.graphml").size() == 3


def test_a_second_label_may_be_the_unit(folder):
    both = "0.5</y:EdgeLabel><y:EdgeLabel>per h"
    assert is_the_unit(folder.load("m.graphml", drawn("0.24 per d", both), up="in service"))
    assert "a rate or a mean" in str(folder.refusal("m.graphml", drawn("exp(0.01)", "0.5")))


def test_a_name_that_is_another_states_label_warns(folder):
    text = drawn(0.01, 0.5, states=node("n0", "n1") + node("n1", "n0"))
    assert is_the_unit(folder.doubted("m.graphml", text, "another's label", up="n0")[0])
