import json

import networkx as nx
import pytest

import sojourn as sj
from files.file_cases import content, unit

GRAPHML = """<?xml version="1.0" encoding="{encoding}"?>{doctype}
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
  <key id="r" for="edge" attr.name="rate" attr.type="double"><default>0.5</default></key>
  <key id="g" for="node" yfiles.type="nodegraphics"/>
  <graph edgedefault="{direction}">
  <node id="n0"><data key="g"><y:ShapeNode><y:NodeLabel>да</y:NodeLabel></y:ShapeNode></data></node>
    <node id="n1"/>
    <edge source="n0" target="n1"><data key="r">{rate}</data></edge>
    <edge source="n1" target="{target}"/>
  </graph>
</graphml>
"""


def graphml(encoding="UTF-8", doctype="", direction="directed", rate="1e-3", target="n0"):
    return GRAPHML.format(**locals()).encode(encoding)


def numbered():
    graph = nx.MultiDiGraph(name="Shop", initial=1)
    graph.add_nodes_from([(0, {"up": True}), (1, {"up": False}), ((2, "a"), {"up": False})])
    graph.add_edges_from([(0, 1), (0, 1), (1, (2, "a"))], rate=0.25)
    graph.add_edge((2, "a"), 0, rate="1/3")
    return graph


def test_graphml_from_networkx(tmp_path):
    nx.write_graphml(numbered(), tmp_path / "m.graphml")
    assert content(sj.load(tmp_path / "m.graphml")) == content(numbered())


def test_networkx_reads_our_graphml(tmp_path):
    sj.save(unit(), tmp_path / "m.graphml")
    assert content(nx.read_graphml(tmp_path / "m.graphml"))[1:] == content(unit())[1:]


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "windows-1251"])
def test_graphml_with_defaults_and_drawn_labels(folder, encoding):
    graph = folder.load("m.graphml", graphml(encoding))
    assert dict(graph.nodes) == {"n0": {"label": "да"}, "n1": {}}
    assert list(graph.edges(data="rate")) == [("n0", "n1", 0.001), ("n1", "n0", 0.5)]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (graphml(doctype='<!DOCTYPE g [<!ENTITY e "1">]>', rate="&e;"), "XML entities"),
        (graphml(direction="undirected"), "undirected"),
        (graphml(rate="-1"), "line 8, edge 'n0' -> 'n1': rate is -1"),
        (graphml(rate="fast"), "line 8, rate: 'fast' is not a double"),
        (graphml(target="n2"), "line 9: there is no node 'n2'"),
        (graphml()[:-20], "not valid XML"),
        (graphml(rate="<a>" * 100), "nests deeper"),
        (b"<svg/>", "not GraphML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_graphml(folder, data, words):
    assert words in str(folder.refusal("m.graphml", data))


@pytest.mark.parametrize("edges", ["edges", "links"])
def test_node_link_data_from_networkx(folder, edges):
    graph = numbered()
    graph.graph.update(initial={0: 0.5, 1: 0.5}, parameters={"a": 1})
    text = json.dumps(nx.node_link_data(graph, edges=edges))
    assert content(folder.load("m.json", text)) == content(graph)


def test_networkx_reads_our_node_link_data(tmp_path):
    sj.save(numbered(), tmp_path / "m.json", format="node-link")
    data = json.loads((tmp_path / "m.json").read_text())
    assert content(nx.node_link_graph(data, edges="edges")) == content(numbered())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"directed": False}, "undirected"),
        ({"edges": [{"source": "working"}]}, "incomplete"),
        ({"edges": None}, "no list of edges"),
        ({"initial": "failed"}, "Move it into 'graph'"),
    ],
)
def test_bad_node_link_data(folder, change, words):
    data = nx.node_link_data(unit(), edges="edges") | change
    assert words in str(folder.refusal("m.json", json.dumps(data)))
