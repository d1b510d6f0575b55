import math
import pickle

import networkx as nx
import pytest

import sojourn as sj
from small_models import close, model


def with_edge(**data):
    return model([("a", "b", data), ("b", "a", 1)], parameters={"failure_rate": 1})


def with_state(**data):
    return model([("a", "b", 1), ("b", "c", 1), ("c", "a", 1)], {"a": data})


def with_settings(**settings):
    return model([("a", "b", {"rate": 1, "cost": 1}), ("b", "a", 1)], **settings)


BAD = [
    (with_edge(rate=-1), "edge 'a' -> 'b': rate is -1. It must be zero or more"),
    (with_edge(rate=math.nan), "rate is nan"),
    (with_edge(rate=math.inf), "rate is inf"),
    (with_edge(rate=True), "rate is True"),
    (with_edge(rate="9" * 100_000 + "x"), "over the limit"),
    (with_edge(rate=1, cost=math.inf), "cost is inf"),
    (with_edge(rate="1 - 2 * failure_rate"), r"failure_rate\)+ is -1"),
    (with_edge(rate="2 * failure_rat"), "Did you mean 'failure_rate'"),
    (with_edge(rate=sj.Weibull(1, 1)), "belongs in after="),
    (with_edge(rates=1), "no timing. Did you mean 'rate' for 'rates'"),
    (with_edge(weight=1), "no timing. Did you mean 'rate' for 'weight'"),
    (with_edge(repair_rate=1), "Did you mean 'rate' for 'repair_rate'"),
    (with_edge(MTTR=8), "write after=exponential"),
    (with_edge(), "no timing. Give it a rate or an after"),
    (with_edge(rate=1, after=1), "both rate and after"),
    (with_edge(probability=1), "nothing says when"),
    (with_edge(after=-2), "the time is -2"),
    (with_edge(rate=1, clock="c"), "belongs on a state"),
    (with_state(sojourn=1), "no edge to take"),
    (with_state(up="yes"), "Give True or False"),
    (with_state(Up=True), "Did you mean 'up'"),
    (
        model([(0, 1, 1), (1, 2, 1), (2, 0, 1)], {0: {"up": True}, 1: {"up": False}}),
        "state 2: it does not say",
    ),
    (
        model([("working", "b", 1)], {"wroking": {}}),
        "no transition touches it. Did you mean 'working'",
    ),
    (
        model([(0, 1, {"after": 0.3}), (0, 2, {"after": 0.1 + 0.2})]),
        "edge 0 -> 1 and edge 0 -> 2 tie",
    ),
    (
        model([(0, 1, {}), (1, 0, {"after": 0})], {0: {"sojourn": 0}}),
        "0 -> 1 -> 0 is a loop of zero-time",
    ),
    (with_settings(initial="c"), "initial: unknown state 'c'"),
    (with_settings(initial={"a": 0.5}), "sum to 0.5"),
    (with_settings(paramters={}), "Did you mean 'parameters'"),
    (with_settings(parameters={"a": "b", "b": 1}), "'b' is not defined yet"),
    (with_settings(measures={"m": "mean(cots)"}), "Did you mean 'cost'"),
    (with_settings(measures={"m": "n", "n": 1}), "List it earlier"),
    (with_settings(measures={"m": "availability"}), "no state is marked up"),
    (nx.Graph([(0, 1)]), "undirected"),
    (nx.DiGraph(), "empty"),
    ("pump.yaml", r"sj\.load"),
]


@pytest.mark.parametrize(("graph", "message"), BAD, ids=[message for _, message in BAD])
def test_each_fault_is_named_with_its_place_and_mend(graph, message):
    with pytest.raises(sj.ModelError, match=message):
        sj.check(graph)


def test_one_error_lists_every_problem():
    edges = [("a", "b", -1), ("b", "c", {"weight": 2}), ("c", "a", {"after": "weibull(0, 1)"})]
    with pytest.raises(ValueError, match="4 problems") as raised:
        sj.solve(model(edges, {"spare": {}}))
    places = {problem.place for problem in pickle.loads(pickle.dumps(raised.value)).problems}
    assert places == {"state 'spare'", "edge 'a' -> 'b'", "edge 'b' -> 'c'", "edge 'c' -> 'a'"}


def test_an_unknown_override_is_refused():
    with pytest.raises(sj.ModelError, match="Did you mean 'failure_rate'"):
        sj.solve(with_edge(rate="failure_rate"), {"failurerate": 2})


def test_numbers_and_flags_are_rewards_and_text_is_a_note():
    result = sj.solve(with_state(staff=3, alarm=True, owner="the night shift", label="A"))
    assert (result.mean("staff"), result.mean("alarm")) == close((1, 1 / 3), 1e-6)
    with pytest.raises(sj.ModelError, match="'owner' is no reward"):
        result.mean("owner")


def test_a_near_miss_that_would_pass_as_a_reward_is_warned_of():
    with pytest.warns(sj.SojournWarning, match="Did you mean 'sojourn'"):
        sj.check(with_state(sojurn=3))
