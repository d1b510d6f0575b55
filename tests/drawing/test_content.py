import copy

import networkx as nx
import pytest
import scipy.stats

import sojourn as sj
from drawn_pictures import Picture, chain, rated
from sojourn.drawing.formulas import Typesetter, number
from sojourn.drawing.text import label_spans, name_spans, unstyled
from sojourn.expressions import parse

VALUES = dict.fromkeys(["failure_rate", "mu", "lambda_2", "c", "T_p", "MTTR", "a", "b"], 0.5)
VALUES |= dict.fromkeys(["pump_mu", "pump_a"], 0.5)


@pytest.mark.parametrize(
    ("expression", "shown"),
    [
        ("9 * failure_rate", "9Λ"),
        ("1 * mu", "μ"),
        ("2 * pump_mu + pump_a", "2μ_pump + pump_a"),
        ("2 * lambda_2 * (1 - c)", "2λ_2(1 − c)"),
        ("3 * MTTR * c", "3 · MTTR · c"),
        ("c * 2", "c · 2"),
        ("1 / T_p", "1/T_p"),
        ("a / b * c", "(a/b)c"),
        ("a / (b * c)", "a/(bc)"),
        ("a - (b - c)", "a − (b − c)"),
        ("(a + b)^2", "(a + b)^2"),
        ("(-a)^2 * -b", "(−a)^2(−b)"),
        ("2.5e-7 * mu", "2.5×10^−7 · μ"),
        ("exp(-mu * T_p)", "exp(−μT_p)"),
    ],
)
def test_expressions_are_typeset_without_changing_their_meaning(expression, shown):
    setter = Typesetter("symbols", {"failure_rate": "Λ"}, VALUES)
    assert unstyled(setter.quantity(parse(expression))) == shown


@pytest.mark.parametrize(
    ("value", "shown"),
    [(1e-6, "10^−6"), (0.99999987, "0.99999987"), (87600, "87600"), (1 / 3, "0.3333"), (0, "0")],
)
def test_numbers(value, shown):
    assert unstyled(number(value)) == shown


@pytest.mark.parametrize(
    ("timing", "shown"),
    [
        (sj.Weibull(shape=2.5, scale=1000), "Weibull(2.5, 1000)"),
        (sj.Lognormal(mu=1, sigma=2), "Lognormal(mu 1, sigma 2)"),
        (sj.Exponential(mean=8), "1/8"),
        (sj.Empirical(range(1, 501)), "Empirical(n = 500)"),
        (scipy.stats.rayleigh(scale=3), "rayleigh(scale 3)"),
        (24, "24 h"),
    ],
)
def test_durations(timing, shown):
    assert Picture(nx.DiGraph([("a", "b", {"after": timing})], time_unit="h")).arrows[0].lines == [
        shown
    ]


@pytest.mark.parametrize(
    ("labels", "shown"),
    [("symbols", ["2Λ"]), ("values", ["0.6"]), ("both", ["2Λ = 0.6"]), ("none", [])],
)
def test_symbols_values_or_both(labels, shown):
    picture = Picture(chain(3), labels=labels, parameters={"failure_rate": 0.3})
    assert picture.arrow(0, 1).lines == shown


def test_only_markup_becomes_a_subscript():
    assert [(s.text, s.level) for s in label_spans("X_{1,2}")] == [("X", 0), ("1,2", -1)]
    assert [s.level for s in label_spans("S′_Р")] == [s.level for s in name_spans("X_0")] == [0, -1]
    for text in ("pump_a", "pump_1", "a_b", "x_", "_1"):
        assert [span.text for span in label_spans(text) + name_spans(text)] == [text, text]


def test_an_edge_label_in_words_is_added_and_a_formula_stands_alone():
    graph = nx.DiGraph(
        [("a", "b", {"rate": 3, "label": "fails"}), ("b", "a", {"rate": 4, "label": "2μ"})]
    )
    assert [arrow.lines for arrow in Picture(graph).arrows] == [["fails", "3"], ["2μ"]]
    assert Picture(graph, labels="both").arrow("b", "a").lines == ["2μ", "4"]


def test_a_sojourn_is_written_on_its_lone_arrow_or_else_by_its_state():
    graph = nx.DiGraph(
        [("a", "b"), ("b", "a", {"probability": 0.7}), ("b", "c", {"probability": 0.3})]
    )
    graph.add_edge("c", "a", probability=1, after=6)
    nx.set_node_attributes(graph, {"a": 4, "b": 5}, "sojourn")
    picture = Picture(graph)
    assert [arrow.lines for arrow in picture.arrows] == [["4"], ["p = 0.7"], ["p = 0.3"], ["6"]]
    assert picture.states["b"].lines == ["b", "sojourn 5"]


def test_every_mark_differs_without_colour():
    graph = nx.DiGraph()
    graph.add_nodes_from(["first", "up", ("down", {"up": False}), ("choice", {"sojourn": 0})])
    graph.add_edge("first", "up", rate=1)
    graph.add_edge("up", "down", after=1)
    graph.add_edge("down", "choice", after=sj.Weibull(2, 1))
    graph.add_edge("choice", "first")
    picture = Picture(graph, theme="mono", legend=True)

    def look(element):
        names = ("fill", "stroke-width", "stroke-dasharray")
        return tuple(tuple(map(part.get, names)) for part in element if part.get("stroke"))

    assert len({look(shape.element) for shape in picture.states.values()}) == 4
    assert len({look(arrow.element) for arrow in picture.arrows}) == 4
    colours = {part.get(name) for part in picture.root.iter() for name in ("fill", "stroke")}
    assert all(c[1:3] == c[3:5] == c[5:] for c in colours - {None, "none"})
    for entry in ("down", "initial", "takes no time", "exponential", "fixed", "general", "at once"):
        assert entry in picture.notes


def test_the_legend_explains_symbols_and_states():
    graph = chain(2)
    graph.graph["parameters"]["unused"] = 1
    graph.nodes[1].update(label="X_1", meaning="under repair")
    picture = Picture(graph, legend=True, title="Pump")
    for entry in ("Pump", "Λ = 0.01 (failure_rate)", "μ = 0.5", "X1: under repair"):
        assert entry in picture.notes
    assert "unused" not in picture.notes
    assert "μ" not in Picture(graph, legend="marks").notes


def test_a_solution_shades_states_and_weights_arrows():
    graph = chain(3)  # With these rates the states are as 4 : 4 : 2.
    solution = sj.solve(graph, {"failure_rate": 0.25})
    picture = Picture(graph, solution, flow=True, theme="mono", labels="values")
    assert [picture.states[state].lines[1] for state in "012"] == ["0.4", "0.4", "0.2"]
    fills = [picture.states[state].element.find("{*}ellipse").get("fill") for state in "012"]
    assert fills[0] == fills[1] < fills[2]
    widths = [float(a.element.find("{*}path").get("stroke-width")) for a in picture.arrows]
    assert widths[0] == widths[1] > widths[2] == widths[3]
    assert picture.arrow(0, 1).lines == ["0.5"]


def test_the_graph_is_left_as_it_was():
    graph = chain(20)
    before = copy.deepcopy(graph)
    sj.diagram(graph, sj.solve(graph), legend=True, flow=True)
    assert nx.utils.graphs_equal(graph, before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": "value"}, "Did you mean 'values'"),
        ({"theme": ["mono"]}, "theme cannot be"),
        ({"layout": "circle"}, "layout cannot be"),
        ({"most": 0}, "whole number from 1"),
        ({"flow": True}, "flow needs a solution"),
        ({"around": "nowhere"}, "unknown state 'nowhere'"),
        ({"solution": {0: 1.0}}, "not a solution"),
        ({"parameters": {"nu": 1}}, "unknown parameter 'nu'"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.diagram(chain(3), **options)


def test_a_solution_of_something_else_is_refused():
    with pytest.raises(sj.ModelError, match="another model"):
        sj.diagram(rated(["ab", "ba"]), sj.solve(rated(["ba", "ab"])))
    with pytest.raises(sj.ModelError, match=r"found with mu = 0\.5"):
        sj.diagram(chain(3), sj.solve(chain(3)), parameters={"mu": 2})
