"""Spares: reorder points, batches and depots."""

import pytest

import sojourn as sj
from composition.composed_parts import part
from composition.systems import consumer, stocked
from small_models import close


def test_the_counts_of_a_stock_balance():
    system = stocked(sj.Erlang(2, 720))
    at_work, on_hand = 3.95143250698, 0.203536087998
    expected = {
        "seal_waiting": 5 - at_work,
        "seal_orders": at_work * 1e-3,
        "seal_ordered": 2 - on_hand + 5 - at_work,
    }
    assert {k: sj.evaluate(system, f"mean({k})") for k in expected} == close(expected, 1e-10)


def test_with_no_lead_time_the_stock_is_uniform_above_its_reorder_point():
    system = stocked(0, size=7, reorder=2, batch=5)
    assert sj.evaluate(system, "mean(seal)") == close(5, 1e-13)
    assert sj.evaluate(system, "mean(seal_orders)") == close(5e-3 / 5, 1e-13)


def test_a_stock_that_starts_low_orders_at_once():
    system = stocked(sj.Exponential(mean=1), size=0, reorder=3, batch=2)
    assert sj.evaluate(system, "accumulated(seal_orders, 0)") == 2


def test_an_empty_depot_adds_its_lead_time():
    stocks = {
        "seal": {"size": 2, "lead_time": sj.Exponential(mean=120), "source": "depot"},
        "depot": {"size": 0, "lead_time": sj.Exponential(mean=400), "source": "maker"},
        "maker": {"size": 0, "lead_time": sj.Exponential(mean=200)},
    }
    system = sj.compose({"unit": consumer()}, 1, copies={"unit": 5}, stocks=stocks)
    assert sj.evaluate(system, "mean(unit)") == close(3.95143250698, 1e-10)
    assert sj.evaluate(system, "mean(depot_waiting)") == close(3.95143250698e-3 * 600, 1e-10)


def test_units_are_served_in_the_order_of_the_components():
    stocks = {"seal": {"size": 0, "lead_time": sj.Exponential(mean=1)}}
    system = sj.compose({"a": consumer(1), "b": consumer(1)}, 1, stocks=stocks)
    # With both waiting (chance 1/4), either order's arrival goes to a.
    both, only_b = 1 / 4, 3 / 8
    assert sj.evaluate(system, "mean(b_waiting)") == close(both + only_b, 1e-13)


def test_one_order_at_a_time_may_take_any_lead_time():
    system = sj.compose({"a": consumer(0.1)}, stocks={"seal": {"size": 0, "lead_time": 5}})
    assert sj.solve(system).availability == close(2 / 3, 1e-12)


def test_the_size_can_be_swept():
    stocks = {"seal": {"size": "n", "lead_time": sj.Exponential(mean=1)}}
    system = sj.compose({"a": consumer(1)}, stocks=stocks, parameters={"n": 0})
    # Erlang's loss formula at a load of 1.
    expected = [1 / 2, 1 / 5, 1 / 16]
    assert list(sj.sweep(system, {"n": [0, 1, 2]})["unavailability"]) == close(expected, 1e-13)


def test_a_stock_that_is_not_resupplied_runs_out_with_a_warning():
    system = sj.compose({"a": consumer(1)}, stocks={"seal": 3})
    with pytest.warns(sj.SojournWarning, match="'waiting': its wait can never end.*no lead_time"):
        assert sj.evaluate(system, "accumulated(up, 1000)") == close(4, 1e-9)


def test_without_stocks_takes_is_a_note():
    graph = part([("ok", "failed", {"rate": 1}), ("failed", "ok", {"rate": 3, "takes": "seal"})])
    with pytest.warns(sj.SojournWarning, match="'takes' has no effect"):
        assert sj.solve(sj.compose({"a": graph})).availability == close(0.75, 1e-14)
