"""Answers that others have published, and inputs on which other tools have gone wrong."""

import math

import pytest
from scipy import stats

import sojourn as sj
from small_models import (
    age_replacement,
    alternating,
    close,
    model,
    proof_tested_channel,
    race,
    steps,
    two_processors,
    unit,
)


def test_two_processors_of_heimann_mittal_and_trivedi():
    graph = two_processors()
    found = sj.solve(graph).probabilities
    assert found[2] == close(0.998391644309, 1e-11)
    assert found[0] == close(1.27794130471e-6, 1e-10)
    assert sj.passage(graph, ["RB", 0], source=2).mean == close(24857.2173214, 1e-11)


def test_two_closed_classes_from_the_tests_of_prism():
    edges = [
        (0, 1, 4),
        (0, 3, 6),
        (1, 2, 10),
        (2, 1, 10),
        (3, 4, {"rate": 10, "cost": 5}),
        (4, 3, 10),
    ]
    result = sj.solve(model(edges, initial=0))
    assert [result.probabilities[k] for k in range(5)] == close([0, 0.2, 0.2, 0.3, 0.3], 1e-14)
    assert result.mean("cost") == close(15, 1e-14)


def test_age_replacement_optimum_of_the_reliability_package():
    result = sj.optimize(age_replacement(), {"T": (10, 5000)}, minimize="mean(cost)")
    assert result.best["T"] == close(493.046958, 1e-7)
    assert result.value == close(0.00346204273879, 1e-11)
    assert not result.on_bound


def test_rejuvenation_timer_of_prism_gsmp():
    states = {"ok": {"clock": "T"}, "degraded": {"clock": "T", "cost": 0.01}}
    states |= {"service": {"sojourn": 0.083333333, "cost": 5}, "failed": {"sojourn": 4, "cost": 5}}
    edges = [("ok", "degraded", 1 / 50), ("degraded", "failed", 1 / 225)]
    edges += [("ok", "service", {"after": 24}), ("degraded", "service", {"after": 24})]
    edges += [("service", "ok", {}), ("failed", "ok", {"cost": 2})]
    assert sj.solve(model(edges, states)).mean("cost") == close(0.0383950636123, 1e-11)


def test_proof_tested_channel_of_iec_61508():
    assert sj.solve(proof_tested_channel()).unavailability == close(8.79480226e-4, 1e-8)


def test_rare_steps_keep_their_ratio():
    graph = steps(
        [("A", "B", 1e-15), ("A", "A", 1 - 1e-15), ("B", "A", 3e-15), ("B", "B", 1 - 3e-15)]
    )
    assert dict(sj.solve(graph).probabilities) == close({"A": 0.75, "B": 0.25}, 1e-14)


def test_exits_are_summed_and_never_taken_from_one():
    graph = steps([("s", "A", 1e-17), ("s", "B", 3e-17), ("s", "s", 1.0)], initial="s")
    assert sj.solve(graph).probabilities["A"] == close(0.25, 1e-14)
    assert sj.passage(graph, ["A"]).probability == close(0.25, 1e-14)
    assert sj.passage(graph, ["A", "B"]).mean == close(2.5e16, 1e-14)


def test_ring_with_a_periodic_jump_chain():
    result = sj.solve(model([(0, 1, 1), (1, 2, 2), (2, 0, 4)]))
    assert list(result.probabilities.values()) == close([4 / 7, 2 / 7, 1 / 7], 1e-15)
    assert list(result.embedded.values()) == close([1 / 3] * 3, 1e-15)


def test_absorbing_state_beside_a_periodic_class():
    graph = steps([("X", "X", 1), ("Y", "Z", 1), ("Z", "Y", 1)], initial={"X": 0.25, "Y": 0.75})
    assert list(sj.solve(graph).probabilities.values()) == close([0.25, 0.375, 0.375], 1e-15)


def test_unit_that_is_never_repaired():
    graph = model([("up", "dead", 1e-4)], {"up": {"up": True}})
    assert sj.mttf(graph) == close(10_000, 1e-15)
    assert sj.transient(graph, [10_000]).reliability[0] == close(0.36787944117, 1e-10)
    assert dict(sj.solve(graph).probabilities) == {"up": 0, "dead": 1}


def test_passage_in_steps():
    graph = steps([("a", "b", 1), ("b", "a", 0.5), ("b", "c", 0.5), ("c", "d", 1)])
    assert sj.passage(graph, ["d"], source="a").mean == close(5, 1e-15)
    back = sj.passage(graph, ["a"], source="b")
    assert (back.probability, back.mean) == (0.5, math.inf)


def branching(last):
    edges = [("s", 0, 0.7), ("s", 1, 0.2), ("s", 2, last)]
    return steps(edges + [(k, "s", 1) for k in range(3)])


def test_probabilities_that_sum_to_one_but_for_rounding_are_accepted():
    assert sj.solve(branching(0.1)).probabilities[2] == close(0.05, 1e-15)


@pytest.mark.parametrize(("last", "total"), [(0.05, "0.95"), (math.nan, "nan")])
def test_other_sums_are_refused(last, total):
    with pytest.raises(sj.ModelError, match=f"state 's': its probabilities sum to {total}"):
        sj.solve(branching(last))


def test_weibull_racing_a_far_fixed_time():
    graph = race({"after": sj.Weibull(3, 1e5)}, {"after": 1e9})
    assert sj.solve(graph).mean_sojourn[0] == close(89297.95115692, 1e-12)


@pytest.mark.parametrize("family", [stats.invweibull, stats.fisk, stats.pareto])
def test_infinite_means_are_refused(family):
    with pytest.raises(sj.ModelError, match=r"state 'down'.*infinite"):
        sj.solve(alternating(100, family(0.8)))


def test_late_times_close_together():
    assert sj.transient(unit(), [1000, 1000.5, 1001]).availability == close([50 / 51] * 3, 1e-14)


def test_parallel_edges_are_competing_clocks():
    """The lesser of two uniform times on (0, 3) has the mean 1."""
    edge = {"after": sj.Uniform(0, 3)}
    graph = model([("a", "b", edge), ("a", "b", edge), ("b", "a", 1)])
    assert sj.solve(graph).mean_sojourn["a"] == close(1, 1e-12)


def test_colons_in_names_are_no_ports():
    import pygraphviz

    drawn = pygraphviz.AGraph(string=sj.diagram(model([("pump:up", "pump:down", 1)])).source)
    labelled = [node for node in drawn.nodes() if "pump:" in (node.attr["label"] or "")]
    assert len(labelled) == 2
    assert [edge for edge in drawn.edges() if set(edge) <= set(labelled)] == [tuple(labelled)]


def test_yaml_numbers_and_names(tmp_path):
    path = tmp_path / "model.yaml"
    rows = [("on", "off"), ("off", "no"), ("no", "on")]
    path.write_text(
        "transitions:\n" + "".join(f"- {{from: {u}, to: {v}, rate: 1e-3}}\n" for u, v in rows)
    )
    assert list(sj.load(path).edges(data="rate")) == [(u, v, 0.001) for u, v in rows]
