import re
import struct
import zlib
from pathlib import Path

import networkx as nx
import pytest

import sojourn as sj
import users_models
from drawn_pictures import Picture, chain, rated
from users_models import at_random, disk_array, feed_pumps, no_values, worn_transformer

EXAMPLES = Path(__file__).parents[2] / "examples"


def squeezed(text):
    return "".join(text.split())


@pytest.mark.parametrize("build", users_models.MODELS)
def test_a_users_model_fits_the_page_whole(build):
    picture = Picture(build())
    assert picture.fits()
    assert (picture.overlaps(), "Left out" in picture.notes) == ([], False)


@pytest.mark.parametrize("view", [None, "parts", "blocks", "tree"])
@pytest.mark.parametrize("name", ["data_centre", "pump_station"])
def test_the_example_systems_fit_in_every_view(name, view):
    assert Picture(sj.load(EXAMPLES / f"{name}.yaml"), view=view, legend=True).fits()


@pytest.mark.parametrize("seed", range(25))
def test_random_graphs_with_long_names_have_no_overlap_and_lose_no_text(seed):
    graph = at_random(seed)
    picture = Picture(graph)
    assert picture.fits()
    assert (picture.overlaps(), len(picture.arrows)) == ([], graph.number_of_edges())
    words = {
        word for *_, rate in graph.edges(data="rate") for word in re.findall("[a-z_]{3,}", rate)
    }
    assert [text for text in (*graph, *words) if squeezed(text) not in picture.text] == []


@pytest.mark.parametrize("width", ["8.5cm", "85mm", "3.34in", "240pt"])
def test_a_narrow_column_numbers_the_states_and_explains_them(width):
    picture = Picture(feed_pumps(), width=width)
    assert picture.fits(8.5)
    assert all(squeezed(state) in picture.text for state in feed_pumps())


def test_with_no_width_a_long_row_stays_one():
    assert not Picture(chain(12), width=None).fits()
    rows = [
        {x.centre.imag for x in Picture(chain(12), width=w).states.values()} for w in (None, "16cm")
    ]
    assert [*map(len, rows)] == [1, 2]


def test_what_no_page_can_hold_is_shown_in_part_and_said():
    picture = Picture(at_random(3, 40))
    assert picture.fits()
    assert f"{len(picture.states)} of 40 states" in picture.notes


def test_a_name_that_fills_pages_is_kept_with_a_warning():
    name = " ".join(f"word{k}" for k in range(3000))
    with pytest.warns(sj.SojournWarning, match="too long"):
        picture = Picture(rated([("a", name)]), around=name)
    assert squeezed(name) in picture.text
    assert picture.smallest_text >= 7


def test_grades_of_wear_run_in_a_row_with_their_upkeep_below():
    picture = Picture(worn_transformer())
    row = [picture.at(state) for state in ("D1", "D2", "D3", "D4", "D5", "F")]
    assert len({place.imag for place in row}) == 1
    assert row == sorted(row, key=lambda place: place.real)
    for k in range(2, 6):
        assert picture.at(f"I{k}").real == row[k - 1].real
        assert row[0].imag < picture.at(f"I{k}").imag < picture.at(f"M{k}").imag


def test_a_planar_model_has_no_crossing():
    assert Picture(disk_array()).crossings() == 0


@pytest.mark.parametrize("build", [disk_array, feed_pumps, lambda: chain(7)])
def test_a_solved_diagram_has_the_layout_of_the_plain_one(build):
    def order(picture):
        places = [shape.centre for shape in picture.states.values()]
        return [(a.real < b.real - 1, a.imag < b.imag - 1) for a in places for b in places]

    solved = Picture(build(), sj.solve(build()))
    assert solved.fits()
    assert order(solved) == order(Picture(build()))


def test_pdf_and_png_are_cropped_like_the_svg(tmp_path):
    width, height = (72 / 2.54 * side for side in Picture(disk_array()).centimetres)
    png = sj.draw(disk_array(), tmp_path / "a.png", dpi=72).read_bytes()
    assert struct.unpack(">II", png[16:24]) == pytest.approx((width, height), abs=1.5)
    pdf = sj.draw(disk_array(), tmp_path / "a.pdf").read_bytes()
    streams = re.findall(rb"/ObjStm.*?stream\r?\n(.*?)endstream", pdf, re.DOTALL)
    pdf += b"".join(map(zlib.decompress, streams))
    box = re.search(rb"/MediaBox \[ ?0 0 ([\d.]+) ([\d.]+)", pdf)
    assert (float(box[1]), float(box[2])) == pytest.approx((width, height), abs=1.5)
    assert float(box[1]) <= 16 * 72 / 2.54


def test_names_choose_what_a_state_shows():
    graph = rated(["ab", "ba"])
    graph.nodes["a"].update(label="Р", meaning="working")
    names = ("label", "name", "meaning", "number")
    assert [Picture(graph, names=x).states["a"].lines for x in names] == [
        ["Р"],
        ["a"],
        ["working"],
        ["1"],
    ]
    assert Picture(graph, names="number").notes == "1: Р 2: b"


def test_weak_edges_are_left_out_and_counted():
    edges = [("a", "b", {"rate": 1}), ("a", "c", {"rate": 0.005}), ("c", "a", {"rate": 1e-9})]
    graph = nx.DiGraph([*edges, ("b", "a", {"after": 2}), ("b", "c", {"rate": 0.001})])
    picture = Picture(graph, weakest=0.01)
    assert sorted(arrow.tail + arrow.head for arrow in picture.arrows) == ["ab", "ba", "ca"]
    assert "2 transitions below 1 % of a state's exits" in picture.notes


def test_symbols_need_no_values():
    picture = Picture(no_values(), labels="both", legend=True)
    assert [arrow.lines for arrow in picture.arrows] == [["2λ"], ["λ"], ["μ1", "μ"], ["μ"]]
    with pytest.raises(sj.ModelError, match="'λ' has no value"):
        sj.diagram(no_values(), labels="values")


def test_nor_do_chances_and_counts():
    edges = [("a", x, {"probability": chance}) for x, chance in zip("bcd", "pqr", strict=True)]
    graph = nx.DiGraph([*edges, ("b", "a", {"rate": "(n - 3) * λ"})])
    graph.nodes["a"]["sojourn"] = "T"
    assert Picture(graph).arrow("b", "a").lines == ["(n − 3)λ"]
    assert "parameters" not in graph.graph


def test_a_formula_needs_no_values_but_for_a_race_of_fixed_times():
    sympy = pytest.importorskip("sympy")
    failure, repair = sympy.symbols("λ μ")
    expected = 2 * failure**2 / (repair**2 + 2 * failure * repair + 2 * failure**2)
    assert sympy.simplify(sj.formula(no_values(), 2) - expected) == 0
    race = nx.DiGraph([(0, 1, {"after": "T"}), (0, 2, {"after": "S"})])
    race.add_edges_from([(1, 0), (2, 0)], rate="μ")
    with pytest.raises(sj.ModelError, match="which fixed time comes first"):
        sj.formula(race, 1)


@pytest.mark.parametrize(
    ("label", "printed", "in_tikz"),
    [
        (r"$\mu_1$", "μ1", r"{$\mu_1$}"),
        (r"$\frac{\lambda_{DU}}{n-1}$", "λDU/(n−1)", r"{$\frac{\lambda_{DU}}{n-1}$}"),
        (r"50% at $2\beta$", "50%at2β", r"50\% at $2\beta$"),
        (r"$(1-c)\lambda$", "(1−c)λ", r"{$(1-c)\lambda$}"),
        (r"$e^{-\lambda t^2}$", "e−λt²", r"{$e^{-\lambda t^2}$}"),
        ("$5 to $10", "$5to$10", r"\$5 to \$10"),
        (r"$\input{x}$", r"$\input{x}$", r"\$\textbackslash{}input"),
    ],
)
def test_latex_is_typeset_and_other_text_stays_text(tmp_path, label, printed, in_tikz):
    graph = nx.DiGraph([("a", "b", {"rate": 1, "label": label})])
    assert squeezed(Picture(graph).arrows[0].lines[0]) == printed
    assert in_tikz in sj.draw(graph, tmp_path / "a.tikz").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 16}, "cm, mm, in or pt"),
        ({"width": "1cm"}, "at least"),
        ({"names": "numbers"}, "'number'"),
        ({"weakest": 2}, "share"),
        ({"view": "tree"}, "only states"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.diagram(chain(2), **options)
