from pathlib import Path

import networkx as nx
import pytest

import sojourn as sj
from files.file_cases import SAMPLES, advice, exactly, needs_samples, unit

EXPORTS = {"prism": "m.tra", "storm": "m.tra", "drn": "m.drn"}
every_export = pytest.mark.parametrize("format", EXPORTS)

DRN = """// A comment
@type: CTMC
@parameters

@reward_models
cost 
@nr_states
3
@model
state 0 !1 [0] failed
	action 0 [0]
		0 : 1
state 1 !0.833 [2] init "in use"
//[x=1]
	action 0 [6]
		0 : 1/3
		2 : 0.5
state 2 !4 [0]
	action fix [0]
		1 : 4
"""  # noqa: W291


def costly():
    """Down for 1/51 of the time. The cost rate is (7 + 50 * (0.004 * 100 + 0.006 * 200)) / 51."""
    graph = nx.MultiDiGraph(initial="working")
    graph.add_node("failed", cost=7, sojourn=sj.Exponential(mean=2), alarm=True)
    graph.add_node("working", up=True)
    graph.add_edge("working", "failed", rate=0.004, cost=100)
    graph.add_edge("working", "failed", after=sj.Exponential(rate=0.006), cost=200)
    graph.add_edge("failed", "working", repairs=1)
    return graph


def steps():
    """In the long run 0.8 of the steps are spent in a."""
    graph = nx.DiGraph()
    graph.add_node("a", up=True)
    graph.add_weighted_edges_from(
        [("a", "a", 0.75), ("a", "b", 0.25), ("b", "a", 1)], "probability"
    )
    graph.edges["a", "b"]["cost"] = 10
    return graph


def exported(graph, folder, format):
    sj.save(graph, folder.path / EXPORTS[format], format=format)
    return folder.path / EXPORTS[format]


@needs_samples
@pytest.mark.parametrize(("name", "initial"), [("cluster.sm.tra", 263), ("cluster2.drn", 0)])
def test_the_cluster(name, initial):
    graph = sj.load(SAMPLES / name, up="minimum")
    assert (len(graph), graph.size(), graph.graph["initial"]) == (276, 1120, initial)
    assert sj.solve(graph).unavailability == exactly(2.33982336465e-6)
    assert 1 - sj.transient(graph, [100]).reliability[0] == pytest.approx(
        5.54612547044e-5, rel=1e-9, abs=0
    )


@needs_samples
def test_the_cluster_has_the_same_rewards_in_both_tools():
    prism, storm = (sj.solve(sj.load(SAMPLES / x)) for x in ("cluster.sm.tra", "cluster2.drn"))
    assert prism.mean("time_not_min") == exactly(2.33982336465e-6)
    # Storm's file has its rewards to six digits.
    assert prism.mean("num_repairs") == pytest.approx(storm.mean("num_repairs"), rel=1e-5, abs=0)


@needs_samples
def test_the_fault_tree():
    graph = sj.load(SAMPLES / "dft.drn", up="not failed")
    assert graph.graph["initial"] == 1
    assert sj.mttf(graph) == exactly(25 / 6)


@needs_samples
def test_the_polling_system():
    graph = sj.load(SAMPLES / "poll2.tra", up=range(4))
    assert graph.nodes[1] == {"label": "(1,0,0,1)", "idle1": True, "up": True}
    assert sj.solve(graph).availability == exactly(0.20079770814)


def test_a_drn_file(folder):
    graph = folder.load("m.drn", DRN)
    assert graph.graph == {"initial": 1}
    assert dict(graph.nodes) == {
        0: {"failed": True},
        1: {"label": "x=1", "init": True, "in use": True, "cost": 2},
        2: {},
    }
    assert list(graph.edges(data=True)) == [
        (1, 0, {"rate": 1 / 3, "cost": 6}),
        (1, 2, {"rate": 0.5, "cost": 6}),
        (2, 1, {"rate": 4, "label": "fix"}),
    ]


@pytest.mark.parametrize(
    "text", ["2 2\n0 1 1/100\n1 0 0.5\n", "2 2\n0 0.01:1\n1 0.5:0\n", "ctmc\r\n0 1 1e-2\r\n1 0 .5"]
)
def test_small_rates_are_not_taken_for_probabilities(folder, text):
    assert folder.edges("m.tra", text) == [(0, 1, {"rate": 0.01}), (1, 0, {"rate": 0.5})]


def test_rounded_probabilities_need_the_option_and_are_scaled(folder):
    text = "3 5\n0 0 0.333333\n0 1 0.333333\n0 2 0.333333\n1 0 1\n2 2 1\n"
    assert "--values" in str(folder.refusal("m.tra", text))
    assert folder.edges("m.tra", text, values="probabilities")[0][2]["probability"] == exactly(
        1 / 3
    )


def test_companions_and_their_names(folder):
    folder.write("m.lab", '0="init" 1="clock" 2="cost"\n0: 0 1\n1: 0 2\n')
    folder.write("m1.srew", '# Reward structure "cost"\n2 1\n0 3\n')
    folder.write("m3.trew", "2 1\n0 1 4\n")
    folder.write("m2.srew", "9 0\n")
    folder.write("m2.tra", "another model")
    with pytest.warns(sj.SojournWarning, match="equally likely"):
        graph = folder.load("m.tra", "2 1\n0 1 2 fail\n")
    assert graph.graph == {"initial": {0: 0.5, 1: 0.5}}
    assert graph.nodes[0] == {"init": True, "clock_label": True, "cost": 3}
    assert graph.nodes[1] == {"init": True, "cost_label": True}
    assert graph.edges[0, 1] == {"rate": 2, "label": "fail", "reward3": 4}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"m.tra": "2 3\n0 1 2\n1 0 2\n"}, "announces 3 entries, but there are 2"),
        ({"m.tra": "2 1\n0 2 2\n"}, "line 2, m.tra: there is no state 2"),
        ({"m.tra": "2 1\n0 1 0,5\n"}, "cannot read '0,5'"),
        ({"m.tra": "2 1\n0 1 -2\n"}, "line 2, edge 0 -> 1: rate is -2"),
        ({"m.tra": "2 1 1\n0 0 1 1\n"}, "decision process"),
        ({"m.tra": "mdp\n0 0 1 1\n"}, "type mdp"),
        ({"m.tra": "999999999999 1\n0 1 2\n"}, "only 1 transitions"),
        ({"m.lab": '0="init"\n0: 1\n', "m.tra": "2 1\n0 1 2\n"}, "m.lab: the label 1"),
        ({"m.srew": "3 0\n", "m.tra": "2 1\n0 1 2\n"}, "belong together"),
        ({"m.trew": "2 1\n1 0 1\n", "m.tra": "2 1\n0 1 2\n"}, "no such transition"),
        ({"m.drn": DRN.replace("CTMC", "MDP")}, "type MDP"),
        ({"m.drn": DRN.replace("@parameters\n", "@parameters\np")}, "parametric"),
        ({"m.drn": DRN[: DRN.index("state 2")]}, "ends after 2 of its 3 states"),
        ({"m.drn": DRN.replace("[6]", "[6, 1, 1]")}, "3 rewards"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_refused(folder, files, words):
    *_, last = (folder.write(name, text) for name, text in files.items())
    with pytest.raises(sj.ModelError, match=words):
        sj.load(last)


def test_an_exit_rate_that_is_far_off_is_a_warning(folder):
    with pytest.warns(sj.SojournWarning, match="rates sum to 4"):
        folder.load("m.drn", DRN.replace("!4", "!5"))


@every_export
def test_an_export_loads_with_the_same_answers(folder, format):
    graph = sj.load(exported(costly(), folder, format))
    assert graph.graph["initial"] == 1
    assert graph.nodes[0] == {
        "label": "failed",
        "alarm": True,
        "up": False,
        "down": True,
        "cost": 7,
    }
    result = sj.solve(graph)
    assert result.unavailability == exactly(1 / 51)
    assert (result.mean("cost"), result.mean("repairs")) == (exactly(87 / 51), exactly(0.5 / 51))
    result = sj.solve(sj.load(exported(steps(), folder, format)))
    assert (result.availability, result.mean("cost")) == (exactly(0.8), exactly(2))
    assert "repairs" not in "".join(x.read_text() + x.name for x in folder.path.iterdir())


@pytest.mark.parametrize("format", ["storm", "drn"])
def test_storm_reads_the_export_and_agrees(folder, format):
    stormpy = pytest.importorskip("stormpy")

    def answers(graph, *questions):
        file = exported(graph, folder, format)
        if format == "drn":
            model = stormpy.build_model_from_drn(file)
        else:
            files = {"state_rewards": "m.cost.srew", "transition_rewards": "m.cost.trew"}
            found = {key: x for key, name in files.items() if (x := folder.path / name).exists()}
            model = stormpy.build_model_from_explicit(file, file.with_suffix(".lab"), **found)
        [start] = model.initial_states
        formulas = stormpy.parse_properties(";".join(questions))
        return [stormpy.model_checking(model, each).get_value(start) for each in formulas]

    cost = 'R{"cost"}=? [LRA]' if format == "drn" else "R=? [LRA]"
    found = answers(costly(), 'LRA=? ["down"]', cost, 'T=? [F "alarm"]')
    assert found == pytest.approx([1 / 51, 87 / 51, 100], rel=1e-5, abs=0)
    assert answers(steps(), 'LRA=? ["up"]', cost) == pytest.approx([0.8, 2], rel=1e-5, abs=0)
    dying = unit()
    dying.remove_edge("failed", "working")
    assert answers(dying, 'T=? [F "down"]') == pytest.approx([100], rel=1e-5, abs=0)


@every_export
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda g: g.add_edge("failed", "failed", after=4), "only Markov models"),
        (lambda g: g.graph.update(initial={"working": 0.5, "failed": 0.5}), "several states"),
        (lambda g: g.add_node("failed", **{"repair cost": 1}), "cannot hold this name"),
    ],
)
def test_a_model_that_the_format_cannot_hold_is_refused(folder, format, spoil, words):
    graph = unit()
    spoil(graph)
    with pytest.raises(sj.ModelError, match=words):
        exported(graph, folder, format)
    assert not list(folder.path.iterdir())


@every_export
def test_what_is_left_out_is_said(folder, format):
    with pytest.warns(sj.SojournWarning, match="the measures are left out"):
        exported(unit(measures={"m": "availability"}), folder, format)


def test_a_failed_export_leaves_the_old_set_of_files(folder, monkeypatch):
    def snapshot():
        return {file.name: file.read_text() for file in folder.path.iterdir()}

    def replace(self, target, move=Path.replace):
        if "DTMC" in self.read_text():
            raise OSError(28, "No space left on device")
        return move(self, target)

    exported(costly(), folder, "prism")
    before = snapshot()
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(sj.ModelError, match="No space left"):
        exported(steps(), folder, "prism")
    assert snapshot() == before


def test_an_export_removes_no_file_of_another_origin(folder):
    folder.write("m7.srew", "mine")
    with pytest.raises(sj.ModelError, match=r"m7\.srew would be read as a part"):
        exported(unit(), folder, "prism")


@needs_samples
@pytest.mark.filterwarnings("ignore:Each state's values sum to 1")
@pytest.mark.parametrize(("name", "flips"), [("dice.pm.pexp", "r"), ("dice.pm.rows.tra", "reward")])
def test_the_die_of_knuth_and_yao(name, flips):
    """A fair die takes 11/3 flips of a coin."""
    graph = sj.load(SAMPLES / name, up="not end")
    assert sj.mttf(graph) == exactly(11 / 3)
    assert sj.solve(graph).probabilities[12] == exactly(1 / 6)
    assert (graph.nodes[12]["r"], graph.edges[0, 1][flips]) == (6, 1)


PEXP = """# Transitions (CTMC)
2 2
0 1 0.01
1 0 0.5

# States
(x)
0:(true)
1:(false)

# Labels
0="init" 1="failed"
0: 0
1: 1

# Reward structure "cost"
# State rewards
2 1
1 51

# Reward structure "repairs"
# Transition rewards
2 1
1 0 102
"""


def test_one_file_with_all_parts(folder):
    result = sj.solve(folder.load("m.pexp", PEXP, up="not failed"))
    found = [result.availability, result.mean("cost"), result.mean("repairs")]
    assert found == exactly([50 / 51, 1, 1])
    assert "line 19, m.pexp" in str(folder.refusal("m.pexp", PEXP.replace("1 51", "2 51")))


def test_rewards_in_rows(folder):
    folder.write("m.trew", "3 2\n0 3:1 4:2\n1\n2\n")
    edges = folder.edges("m.tra", "3 2\n0 2:1 5:2\n1\n2\n")
    assert edges == [(0, 1, {"rate": 2, "reward": 3}), (0, 2, {"rate": 5, "reward": 4})]


def test_many_states_whose_values_sum_to_one_are_steps_with_a_warning(folder):
    text = "6 12\n" + "".join(f"{k} 0.25:{k} 0.75:{(k + 1) % 6}\n" for k in range(6))
    graph, warning = folder.doubted("m.tra", text, "probabilities of a step")
    assert graph.edges[0, 1] == {"probability": 0.75}
    assert folder.load("m.tra", text, **advice(warning)).edges[0, 1] == {"rate": 0.75}


@pytest.mark.parametrize("up", ["not down", "!down", "not down_label"])
def test_a_label_with_the_name_of_a_reward(folder, up):
    text = "@type: CTMC\n@reward_models\ndown\n@nr_states\n2\n@model\n"
    text += "state 0 [0] init\naction 0\n1 : 0.01\nstate 1 [3] down\naction 0\n0 : 0.5\n"
    result = sj.solve(folder.load("m.drn", text, up=up))
    assert [result.availability, result.mean("down")] == exactly([50 / 51, 3 / 51])
