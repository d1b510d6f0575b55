import math

import numpy as np
import pytest
import scipy.stats
import sympy

import sojourn as sj
from small_models import close
from sojourn_library import block_transitions, cycle_availability, maintenance_cycle


def test_agrees_with_the_papers_arithmetic(rng):
    life, hidden, delay, waiting, emergency, preventive = 10 ** rng.uniform(-2, 4, 6)
    *costs, revenue = rng.uniform(0, 100, 4)
    graph = maintenance_cycle(
        sj.Weibull(2, life / math.gamma(1.5)),
        f"exponential(mean={hidden})",
        delay,
        scipy.stats.uniform(0, 2 * waiting),
        sj.Lognormal(mean=emergency, sd=emergency),
        sj.Empirical([preventive / 2, 3 * preventive / 2]),
        *costs,
        revenue,
    )
    cycle = life + hidden + delay + waiting + emergency + preventive
    cost_ratio = np.dot(costs, [waiting, emergency, preventive]) / life
    expected = {
        "cycle_time": cycle,
        "availability": life / cycle,
        "unavailability": (hidden + delay + waiting + emergency + preventive) / cycle,
        "emergency_share": emergency / cycle,
        "preventive_share": preventive / cycle,
        "waiting_share": waiting / cycle,
        "cost_ratio": cost_ratio,
        "profit": life / cycle * (revenue - cost_ratio),
    }
    found = sj.solve(graph).measures
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9, abs=0)


def test_without_hidden_time_or_delay_it_is_equation_9():
    graph = maintenance_cycle(900, 0, 0, 50, 30, 20)
    assert len(graph) == 7
    assert sj.solve(graph).availability == close(0.9, 1e-14)


def test_formula_gives_equation_7():
    found = sj.formula(maintenance_cycle(), "availability")
    time = {str(symbol): symbol for symbol in found.free_symbols}
    down = sum(time[f"{name}_time"] for name in ("hidden", "waiting", "emergency", "preventive"))
    expected = time["lifetime"] / (time["lifetime"] + down)
    assert sympy.cancel(found.subs(time["delay_time"], 0) - expected) == 0


def test_cycle_availability_is_equation_6(rng):
    up, down = 10 ** rng.uniform(-1, 4, 2)
    times = np.array([3, 0, 0.1, 3, 1e6]) * min(up, down)
    expected = up / (up + down) * (1 + down / up * np.exp(-(up + down) * times / (up * down)))
    assert cycle_availability(times, up, down) == close(expected, 1e-9)


def test_cycle_availability_takes_one_time_no_times_and_no_down_time():
    assert type(cycle_availability(5, 10, 1)) is float
    assert cycle_availability([], 10, 1).shape == (0,)
    assert cycle_availability(5, 10, 0) == 1


def test_the_transition_diagram_branches(rng):
    life, hidden, delay, waiting, emergency, service = rng.uniform(1, 100, 6)
    unseen, late = rng.random(2)
    graph = block_transitions(life, unseen, hidden, late, delay, waiting, emergency, service)
    cycle = life + unseen * hidden + (1 - late) * (delay + emergency) + late * (waiting + service)
    cost = late * (30 * waiting + 80 * service) + (1 - late) * 200 * emergency
    found = sj.solve(graph).measures
    assert [found[x] for x in ("cycle_time", "availability", "profit")] == close(
        [cycle, life / cycle, (50 * life - cost) / cycle], 1e-12
    )
    assert {*graph["decision"]} == {"waiting", "evident"}
