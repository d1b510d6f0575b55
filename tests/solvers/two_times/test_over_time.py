"""Two general times over time and through a period, against series and phases."""

import numpy as np
import pytest
from scipy import integrate

import sojourn as sj
from composition.composed_parts import part
from small_models import close
from solvers.two_times.timed_models import KINDS, Draws, block, hidden, minimal

pytestmark = pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")


def survival(time):
    return np.exp(-((time / 20000) ** 2))


@pytest.mark.parametrize("kind", ["calendar", "copies", "shop"])
def test_erlang_laws_agree_with_their_phases(kind):
    models = (Draws(KINDS.index(kind), x).model(kind) for x in ("own", "phases"))
    own, phases = (sj.transient(model, [0.5, 3, 7.7]) for model in models)
    for name in ("availability", "interval_availability", "reliability"):
        assert getattr(own, name) == pytest.approx(getattr(phases, name), rel=0, abs=1e-6)
    assert own.accumulated("cost") == pytest.approx(phases.accumulated("cost"), rel=1e-6, abs=1e-6)


def test_dates_stay_sharp():
    found = sj.transient(hidden(), [2189.999, 2190, 3000]).unavailability
    second = survival(2190) - survival(3000) + (1 - survival(2190)) * (1 - survival(810))
    assert found == pytest.approx([1 - survival(2189.999), 0, second], rel=0, abs=1e-6)
    assert sj.transient(block(), [3000]).accumulated("failures") == close([2 * 1.28880378181], 1e-6)


def test_a_clock_that_restarts_at_a_fixed_age_stays_sharp():
    found = sj.transient(minimal(), [1500, 4500])
    assert found.unavailability == pytest.approx([0, 0], abs=1e-9)
    assert found.interval_unavailability == pytest.approx([0.04039956] * 2, rel=0, abs=1e-6)


def test_a_test_that_takes_a_fixed_time_ends_sharply():
    edges = [("ok", "test", {"after": sj.Calendar(100)}), ("test", "ok", {"after": 8})]
    found = sj.transient(part(edges), [99, 100, 107.999, 108, 208])
    assert found.availability == pytest.approx([1, 0, 0, 1, 1], rel=0, abs=1e-9)


@pytest.mark.parametrize("offset", [0, 1095])
def test_ageing_channels_are_joined_through_their_period(offset):
    """A channel is k periods old on a date with a chance in proportion to S(kT)."""
    ages = 2190 * np.arange(100)

    def down(time):
        return (survival(ages) - survival(ages + time % 2190)).sum() / survival(ages).sum()

    expected = integrate.quad(
        lambda t: down(t) * down(t + offset), 0, 2190, points=[1095], epsrel=1e-10
    )[0]
    system = sj.compose({"a": hidden(), "b": hidden(offset=offset)}, 1)
    assert sj.solve(system).unavailability == close(expected / 2190, 2e-6)
    assert sj.solve(system).error < 5e-6
