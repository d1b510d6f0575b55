import html
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import graphviz
import networkx as nx
import pygraphviz
import pytest
from PIL import Image

import sojourn as sj
from drawn_pictures import AWKWARD, Picture, awkward_ring, chain, rated


def through_graphviz(source):
    return ElementTree.fromstring(pygraphviz.AGraph(string=source).draw(format="svg", prog="dot"))


def texts(root):
    return {"".join(text.itertext()) for text in root.findall(".//{*}text")}


def test_text_stays_text_in_svg_and_in_dot():
    graph = awkward_ring()
    assert set(AWKWARD) <= texts(Picture(graph).root)
    assert set(AWKWARD) <= texts(through_graphviz(sj.diagram(graph).source))


@pytest.mark.parametrize("text", ["<i>&\\G\"'", "bell\a nul\0 \ud800", "]]>", " ", "\\"])
def test_any_text_is_safe_in_any_place(text):
    graph = nx.DiGraph(name=text, time_unit=text, parameters={"x": 1}, symbols={"x": text})
    graph.add_node(text, group=text, clock=text, meaning=text)
    graph.add_node("b", label=text)
    graph.add_edge(text, "b", after="x", label=text)
    drawn = sj.diagram(graph, title=text, legend=True, labels="both")
    for root in (ElementTree.fromstring(drawn.pipe("svg")), through_graphviz(drawn.source)):
        assert len(root.findall(".//{*}g[@class='edge']")) == 1
        assert not root.findall(".//{*}i")


def test_a_colon_is_no_port_and_equal_spellings_are_two_states():
    for states in (["pump:up", "pump:down"], [1, "1"], ["graph", "Node"]):
        read = pygraphviz.AGraph(string=sj.diagram(rated([states])).source)
        assert (read.number_of_nodes(), read.number_of_edges()) == (2, 1)


def test_text_stays_text_in_mermaid(tmp_path):
    source = sj.draw(awkward_ring(), tmp_path / "ring.mmd").read_text("utf-8")
    quoted = re.findall(r'^ +s\d+[(\[]+"([^"<>`]*)"[)\]]+$', source, re.MULTILINE)
    assert [html.unescape(text.replace("#", "&#")) for text in quoted] == AWKWARD
    assert source.startswith("flowchart LR\n")
    assert source.count("-->") == len(AWKWARD)


def test_text_stays_text_in_tikz(tmp_path):
    picture = sj.draw(awkward_ring(), tmp_path / "ring.tikz").read_text("utf-8")
    for text in (
        r"{100\% a\_b \#1 \$x\$}",
        r"{back\textbackslash{}N\textbackslash{}}",
        r"{\textless{}b\textgreater{}bold\textless{}/b\textgreater{}}",
        r"{a \& b \&amp;}",
        "{Отказ}",
    ):
        assert text in picture
    assert r"\documentclass" not in picture


def test_a_tex_file_is_a_document_with_greek_as_mathematics(tmp_path):
    document = sj.draw(chain(3), tmp_path / "chain.tex").read_text("ascii")
    assert document.startswith(r"\documentclass")
    assert r"{2\ensuremath{\Lambda}}" in document


def test_png_has_the_resolution_asked_for(tmp_path):
    def width(dpi):
        with Image.open(sj.draw(chain(3), tmp_path / "chain.PNG", dpi=dpi)) as image:
            assert image.info["dpi"] == pytest.approx((dpi, dpi), abs=0.02)
            return image.width

    points = float(Picture(chain(3)).root.get("width").removesuffix("pt"))
    assert width(72) == pytest.approx(points, abs=5)
    assert width(216) == pytest.approx(3 * points, abs=15)


def test_a_pdf_holds_no_date(tmp_path):
    data = sj.draw(chain(3), tmp_path / "chain.pdf").read_bytes()
    assert data.startswith(b"%PDF")
    assert b"CreationDate" not in data


def test_another_process_draws_the_same_and_prints_nothing(tmp_path):
    edges = ["ab", "bc", "ca", "cd", "de", "eb", "ef", "fa", "dg"]
    code = (
        "import sojourn as sj, drawn_pictures as d\n"
        f"for name in 'there.dot', 'there.png': sj.draw(d.rated({edges}), name)"
    )
    settings = {"PYTHONHASHSEED": "7", "PYTHONPATH": str(Path(__file__).parents[1]), "PATH": ""}
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | settings, capture_output=True
    )
    assert (run.returncode, run.stderr) == (0, b"")
    assert (tmp_path / "there.dot").read_text("utf-8") == sj.diagram(rated(edges)).source


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("old.docx", {}, r"one of \.svg"),
        ("old.png", {"dpi": 0}, "dpi is 0"),
        ("old.png", {"dpi": 1e5}, "dpi of at most"),
        ("old.svg", {"theme": "pink"}, "theme"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, name, options, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(sj.ModelError, match=message):
        sj.draw(chain(3), tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_digraph_shows_and_renders_with_no_graphviz_installed(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    drawn = sj.diagram(chain(3))
    assert isinstance(drawn, graphviz.Digraph)
    assert "<svg" in drawn._repr_mimebundle_()["image/svg+xml"]
    assert (
        Path(drawn.render("a", directory=tmp_path, format="pdf")).read_bytes().startswith(b"%PDF")
    )
    assert Path(drawn.render(outfile=tmp_path / "b.png")).read_bytes().startswith(b"\x89PNG")
    assert drawn.copy().source == pickle.loads(pickle.dumps(drawn)).source == drawn.source
    with pytest.raises(sj.ModelError, match="cannot render"):
        drawn.pipe("docx")


def test_changes_to_the_digraph_are_drawn():
    drawn = sj.diagram(rated([("on", "off")]))
    drawn.node("on", fillcolor="yellow")
    assert b'fill="yellow"' in drawn.pipe("svg")
    drawn.edge("off", "scrapped")
    assert {"on", "off", "scrapped"} <= texts(ElementTree.fromstring(drawn.pipe("svg")))
