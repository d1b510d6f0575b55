import itertools

import pytest

import sojourn as sj
from small_models import close


def shop(failed):
    yield failed + 1, {"rate": f"{2 - failed} * failure" if failed < 2 else 0}
    if failed:
        yield failed - 1, {"rate": 1}


def test_a_rule_with_up_rewards_and_parameters():
    graph = sj.explore(
        0,
        shop,
        up=lambda failed: failed < 2,
        attributes=lambda failed: {"failed": failed},
        parameters={"failure": 0.1},
        measures={"waiting": "mean(failed)"},
    )
    assert (list(graph), graph.is_multigraph()) == ([0, 1, 2], False)
    measures = sj.solve(graph, {"failure": 0.5}).measures
    assert (measures["unavailability"], measures["waiting"]) == close((0.2, 0.8), 1e-6)


def test_parallel_edges_are_kept_apart_even_if_the_rule_reuses_a_dictionary():
    def rule(state):
        data = {}
        for data["rate"] in (1, 2):
            yield (1 - state[0],), data

    rates = sj.explore((0,), rule).edges((0,), data="rate")
    assert list(rates) == [((0,), (1,), 1), ((0,), (1,), 2)]


def test_several_starts():
    graph = sj.explore({1: 0.25, 5: 0.75}, lambda k: [(k + 1, {"rate": 1})] if k % 2 else None)
    assert dict(sj.solve(graph).probabilities) == {1: 0, 5: 0, 2: 0.25, 6: 0.75}


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda k: [(k + 1, {"rate": 1})], "at least 101 states.*limit of 100.*got to 100"),
        (lambda k: ((n, {"rate": 1}) for n in itertools.count()), "at least 101 edges"),
        (lambda k: [(1, 0.5)], r"state 0: the rule gave \(1, 0.5\)"),
        (lambda k: [([1], {"rate": 1})], "cannot be a state"),
        (lambda k: 4, "Yield pairs"),
        (None, "rule is not a function"),
    ],
)
def test_a_bad_rule_is_refused(rule, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.explore(0, rule, limit=100)
