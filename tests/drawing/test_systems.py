import itertools

import networkx as nx
import pytest

import sojourn as sj
from drawn_pictures import Picture
from sojourn.drawing.systems.logic import Logic
from users_models import three_parts

BRIDGE = nx.Graph(map(tuple, ["sa", "sb", "ac", "bd", "ae", "be", "ec", "ed", "ct", "dt"]))


def system(up, names="abcde", **more):
    return sj.compose(dict.fromkeys(names, sj.part(90, 10)), up, **more)


def holds(condition, working):
    """Read the gates as a reader of the picture would."""
    gate = condition.flattened()
    if not gate.is_gate:
        *negations, name = gate.holds.split()
        return (name in working) != bool(negations)
    return sum(holds(each, working) for each in gate.inputs) >= gate.needed


def is_bridged(a, b, c, d, e):
    return (a and c) or (b and d) or (e and ((a and d) or (b and c)))


@pytest.mark.parametrize(
    "up",
    [
        "a and (b or c) and (d or e)",
        "a + b + c >= 2 or d and e",
        "not (a and b) or c + d + e == 3",
        "(a + b < 1) + (c or d) + e > 1",
        "2 <= a + b + c and not not d and e != 0",
        "not (a + b + c + d >= 2) or e == 0",
        sj.connected(BRIDGE, "s", "t"),
    ],
)
def test_the_gates_say_what_the_condition_does(up):
    top = Logic(system(up)._description).top()
    for ups in itertools.product((0, 1), repeat=5):
        values = dict(zip("abcde", ups, strict=True))
        expected = eval(up, values.copy()) if isinstance(up, str) else is_bridged(*ups)
        assert holds(top, {name for name in values if values[name]}) == bool(expected)


def test_a_tree_has_the_duals_of_the_blocks_and_the_unavailabilities():
    plant = system("a and (b or c) and d >= 3", "abcd", copies={"d": 4})
    tree, blocks = (Picture(plant, sj.solve(plant), view=view) for view in ("tree", "blocks"))
    assert {"OR", "AND", "2/4", "basic event", "d[4] down"} <= set(tree.states)
    assert ("AND", "b down") in [arrow[:2] for arrow in tree.arrows]
    assert tree.states["a down"].lines == ["a down", "U = 0.1"]
    down = 1 - 0.9 * 0.99 * (0.9**4 + 4 * 0.1 * 0.9**3)
    assert tree.states["System down"].lines[-1] == f"U = {down:.3g}"
    assert blocks.at("a").real < blocks.at("b").real == blocks.at("c").real < blocks.at("3/4").real


def test_a_network_is_drawn_as_it_was_given():
    picture = Picture(system(sj.connected(BRIDGE, "s", "t")), view="blocks")
    assert {frozenset(arrow[:2]) for arrow in picture.arrows} == set(map(frozenset, BRIDGE.edges))


def test_like_parts_are_drawn_once():
    picture = Picture(three_parts())
    assert set(picture.states) == {"ok", "worn", "failed"}
    assert picture.frames[0].lines == ["A, B, C"]


def test_parts_that_differ_in_a_value_are_not():
    parts = {"a": sj.part(100, 1), "b": sj.part(200, 1), "c": sj.part(100, 1)}
    frames = Picture(sj.compose(parts), view="parts").frames
    assert sorted(frame.lines for frame in frames) == [["a, c"], ["b"]]


def test_parts_show_their_copies_crews_and_stocks():
    pump = nx.DiGraph([("on", "off", {"rate": 0.01}), ("off", "repair", {"takes": "seal"})])
    pump.add_edge("repair", "on", after=5, crew="team")
    pump.nodes["on"]["up"] = True
    stocks = {"seal": {"size": 2, "lead_time": "2 d"}}
    station = sj.compose({"pump": pump}, 2, {"team": 1}, {"pump": 3}, stocks=stocks, time_unit="h")
    picture = Picture(station, view="parts")
    assert picture.frames[0].lines == ["3 × pump"]
    assert picture.arrow("off", "repair").lines == ["takes: seal"]
    assert picture.arrow("repair", "on").lines == ["5 h", "crew: team"]
    assert "Stock seal: 2; orders 1 when down to 1; lead time 48 h" in picture.notes


@pytest.mark.parametrize("view", ["blocks", "tree"])
def test_a_large_system_folds_by_its_named_conditions(view):
    groups = {f"bay_{k}": [f"part_{k}_{j}" for j in range(14)] for k in range(20)}
    conditions = {name: " or ".join(parts) for name, parts in groups.items()}
    plant = system(" and ".join(groups), itertools.chain(*groups.values()), conditions=conditions)
    picture = Picture(plant, view=view)
    assert picture.fits()
    assert all(name in picture.text for name in (*groups, *groups["bay_0"]))
    assert "No room to unfold" in picture.notes


@pytest.mark.parametrize("view", ["parts", "blocks", "tree"])
def test_a_long_series_says_what_it_leaves_out(view):
    picture = Picture(sj.compose({f"p{k}": sj.part(100 + k, 1) for k in range(400)}), view=view)
    assert picture.fits()
    assert "o room for" in picture.notes


@pytest.mark.parametrize("ending", ["svg", "png", "dot", "tikz", "mmd"])
@pytest.mark.parametrize("view", ["parts", "blocks", "tree"])
def test_every_format_holds_every_view(tmp_path, view, ending):
    plant = system("pump and (fan or cooler)", ["pump", "fan", "cooler"])
    written = sj.draw(plant, tmp_path / f"a.{ending}", view=view).read_bytes()
    assert (b"PNG" if ending == "png" else b"cooler") in written


def test_a_function_has_no_tree_and_another_solution_is_refused():
    with pytest.raises(sj.ModelError, match="up is a function"):
        sj.diagram(system(lambda a, b: a or b, "ab"), view="tree")
    with pytest.raises(sj.ModelError, match="another model"):
        sj.diagram(system(1, "ab"), sj.solve(system(1, "abc")), view="tree")


def test_a_solution_with_other_copies_needs_them_in_the_diagram_too():
    plant = system("a >= k", "a", copies={"a": "n"}, parameters={"k": 2, "n": 3})
    larger = {"k": 3, "n": 4}
    solution = sj.solve(plant, parameters=larger)
    with pytest.raises(sj.ModelError, match="another model"):
        sj.diagram(plant, solution, view="tree")
    assert "a[4] down" in Picture(plant, solution, parameters=larger, view="tree").states


def test_a_tree_that_is_written_in_failures_reads_so():
    plant = system("not lost", "ab", conditions={"lost": "not a and not b"})
    picture = Picture(plant, sj.solve(plant), view="tree")
    assert picture.states["a down"].lines == ["a down", "U = 0.1"]
    assert {"lost", "AND"} <= set(picture.states)


def test_a_page_full_of_gates_is_rendered(tmp_path):
    pairs = [(f"a{k}", f"b{k}") for k in range(60)]
    up = " and ".join(f"({a} or {b})" for a, b in pairs)
    plant = system(up, itertools.chain(*pairs))
    assert sj.draw(plant, tmp_path / "a.pdf", view="tree").read_bytes().startswith(b"%PDF")


def test_a_count_that_equals_a_fraction_is_not_read_as_zero():
    picture = Picture(system("a or b + c == 0.5", "abc"), view="blocks")
    assert "(b + c) == 0.5" in picture.states


def test_an_up_that_is_a_parameter_is_a_number_of_units():
    picture = Picture(system("k", "abc", parameters={"k": 2}), view="parts")
    assert "Up while k or more units are up" in picture.notes
