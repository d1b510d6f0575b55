"""Phase-type durations in components, against their Laplace transforms and queueing theory."""

import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from composition.composed_parts import part, unit
from small_models import close

#: Each with its Laplace transform.
DURATIONS = [
    (sj.Exponential(mean=2), lambda s: 1 / (1 + 2 * s)),
    (sj.Erlang(3, 2), lambda s: (1 + 2 * s / 3) ** -3),
    (sj.Gamma(2, 0.5), lambda s: (1 + s / 2) ** -2),
    (stats.erlang(2, scale=0.5), lambda s: (1 + s / 2) ** -2),
    (sj.Weibull(1, 2), lambda s: 1 / (1 + 2 * s)),
    (sj.PhaseType([0.3, 0.7], [[-5, 0], [0, -0.2]]), lambda s: 1.5 / (5 + s) + 0.14 / (0.2 + s)),
    (sj.PhaseType([0, 1], [[-1, 1], [2, -3]]), lambda s: (1 + s) / ((3 + s) * (1 + s) - 2)),
]


def mean_of(transform):
    return -transform(1e-30j).imag / 1e-30


@pytest.mark.parametrize(("duration", "transform"), DURATIONS)
def test_a_sojourn_races_a_rate(duration, transform):
    edges = [("ok", "failed", {"probability": 0.25}), ("ok", "ok", {"probability": 0.75, "n": 1})]
    edges += [("ok", "failed", {"rate": 0.4}), ("failed", "ok", {"rate": 1})]
    result = sj.solve(sj.compose({"a": part(edges, states={"ok": {"sojourn": duration}})}))
    ends = transform(0.4)
    up_time = (1 - ends) / 0.4 / (1 - 0.75 * ends)
    assert result.mean_up_time == close(up_time, 1e-12)
    assert result.mean("n") == close(0.75 * ends / (1 - 0.75 * ends) / (up_time + 1), 1e-6)


@pytest.mark.parametrize(("duration", "transform"), DURATIONS)
def test_one_crew_serves_copies_in_turn(duration, transform):
    """Takács's formula for the chance that the one repairer of four machines is idle."""
    system = sj.compose({"m": unit(0.1, duration, "team")}, crews={"team": 1}, copies={"m": 4})
    terms = np.cumprod([1, *(1 / transform(0.1 * k) - 1 for k in (1, 2, 3))])
    idle = 1 / (1 + 4 * 0.1 * mean_of(transform) * (terms @ [1, 3, 3, 1]))
    assert sj.solve(system).availability == close(idle, 1e-12)


@pytest.mark.parametrize(("duration", "transform"), DURATIONS)
def test_work_that_is_pre_empted_is_resumed(duration, transform):
    """The crew's hours on the second unit are its repairs times their mean, so none are lost."""
    parts = {"a": unit(1, 2, "team"), "b": unit(0.3, duration, "team")}
    result = sj.solve(sj.compose(parts, up="b", crews={"team": 1}))
    at_work = sum(p for state, p in result.probabilities.items() if "ok, b: failed" in state)
    assert at_work == close(result.failure_frequency * mean_of(transform), 1e-12)


def test_two_phased_timers_race():
    edges = [("ok", "failed", {"after": sj.Erlang(2, 2)}) for _ in range(2)]
    # The integral of ((1 + t) e^−t)².
    assert sj.mttf(sj.compose({"a": part(edges)})) == close(1.25, 1e-12)


def test_kernel_form():
    edges = [
        ("ok", "failed", {"probability": "p", "after": sj.Erlang(2, "long")}),
        ("ok", "ok", {"probability": "1 - p", "after": sj.Exponential(rate=2)}),
    ]
    system = sj.compose({"a": part(edges, parameters={"p": 0.5, "long": 1})})
    assert sj.mttf(system, parameters={"p": 0.2, "long": 7}) == close(9, 1e-12)


def test_a_general_phase_type_stays_open_in_its_parameters():
    life = sj.PhaseType(["p", "1 - p"], [["-a - 0.1", "a + 0.1"], [0, "-b"]])
    graph = part([("ok", "failed", {"after": life})], parameters={"p": 1, "a": 1, "b": 1})
    found = sj.mttf(sj.compose({"x": graph}), parameters={"p": 0.25, "a": 0.4, "b": 0.2})
    assert found == close(5.5, 1e-12)


def test_many_copies_with_many_phases_stay_small_with_one_crew():
    parts = {"pump": unit(0.001, sj.Erlang(15, 1), "team")}
    assert len(sj.compose(parts, crews={"team": 1}, copies={"pump": 20})) == 1 + 20 * 15
