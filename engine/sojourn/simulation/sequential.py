"""Simulate in growing rounds until the intervals are narrow enough, and say what falls short."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import SolverError
from sojourn.expressions import Query
from sojourn.model.compiled import States
from sojourn.simulation import intervals
from sojourn.simulation.jackknife import Jackknife
from sojourn.simulation.quantities import Quantities
from sojourn.simulation.runner import Runner

_FIRST_ROUND = 250_000
#: While an edge has fired fewer times than this, go on up to so many events, however precise.
FEW, _SEARCH = 10, 4_000_000
#: The totals of so many single runs are kept.
MOST_KEPT = 500_000
#: A smaller probability is held to the same absolute precision as this one.
_SMALL_SHARE = 0.01


@dataclass(frozen=True)
class Findings:
    """Each interval is a row of (mean, low, high)."""

    states: States
    shares: Floats
    goals: dict[str, Floats]
    #: With a horizon: the chance of each state then, that of no failure, and totals of single runs.
    final: Floats | None
    unfailed: Floats | None
    totals: dict[str | Query, Floats]
    events: int
    precision: float
    warnings: list[str]


class AtHorizon(NamedTuple):
    """Intervals for each state and for no failure, and a row of totals for some of the runs."""

    final: Floats
    unfailed: Floats
    totals: Floats


class Experiment(ABC):
    def __init__(self, runner: Runner[Any, Any], quantities: Quantities) -> None:
        self.runner, self.quantities, self.budget = runner, quantities, runner.settings.budget
        #: Why the figures may be off by more than their intervals say, each reason once.
        self.doubts: dict[str, None] = {}

    @property
    @abstractmethod
    def states(self) -> States:
        """Those whose shares of time it gives."""

    @abstractmethod
    def advance(self, events: int) -> None:
        """Add about so many events."""

    @abstractmethod
    def jackknife(self, missed: float) -> tuple[Jackknife, Jackknife]:
        """On the states' shares and on the quantities, if ``missed`` rare events are allowed."""

    @abstractmethod
    def is_searching(self) -> bool:
        """Whether some edge that can fire has done so fewer than FEW times."""

    @abstractmethod
    def too_rare(self) -> list[str]:
        """Warnings of what was never seen."""

    def needs_longer(self) -> bool:
        """Whether the start may still show in the figures."""
        return False

    def at_horizon(self, confidence: float) -> AtHorizon | None:
        return None


def unfinished_run(events: int) -> SolverError:
    return SolverError(
        f"A run had not reached the horizon after {events:,} events. "
        "Raise max_events, or leave out the horizon to get the long run."
    )


def too_rare_to_see(events: int, names: list[str], count: int) -> list[str]:
    """``names`` are those of the first few of so many."""
    more = f" and {count - len(names):,} more" if count > len(names) else ""
    return [
        f"Too rare to see in {events:,} events: {', '.join(names)}{more}. "
        "The figures leave out what would follow."
    ] * (count > 0)


def run_experiment(
    experiment: Experiment, with_states: bool, show: Callable[[float], None]
) -> Findings:
    """``with_states``, the precision covers their shares of time too."""
    runner, quantities, budget = experiment.runner, experiment.quantities, experiment.budget
    settings, expected = runner.settings, float(budget)
    precision, confidence = settings.precision, settings.confidence
    runner.report = lambda: show(min(runner.work / expected, 1.0))

    # With common numbers, what the pilots and the last paths happened to take must not count.
    done = 0 if settings.common else runner.work
    goal = min(done + _FIRST_ROUND, budget)
    while True:
        experiment.advance(goal - done)
        done = goal if settings.common else runner.work
        on_shares, on_quantities = experiment.jackknife(intervals.missed_events(confidence))
        shares = intervals.share_intervals(on_shares, confidence)
        found = intervals.measure_intervals(on_quantities, quantities, confidence)
        of_states = intervals.relative_widths(shares, _SMALL_SHARE) * with_states
        widths = np.append(intervals.relative_widths(found), of_states)
        searching = (goal < _SEARCH and experiment.is_searching()) or experiment.needs_longer()
        precise = widths.max(initial=0.0) <= precision and not searching
        if not runner.work or max(goal, runner.work) >= budget or precise:
            break
        growth = settings.growth(float(widths.max(initial=0.0)), 4.0 if searching else 1.5)
        expected = min(done * growth, budget)
        goal = min(int(done * min(growth, 16)), budget)

    ending = experiment.at_horizon(confidence)
    return Findings(
        experiment.states,
        shares,
        dict(zip(quantities.goals.nodes, found, strict=True)),
        None if ending is None else ending.final,
        None if ending is None else ending.unfailed,
        {} if ending is None else dict(zip(quantities.keys, ending.totals.T, strict=True)),
        runner.events,
        float(widths.max(initial=0.0)),
        [*experiment.doubts, *experiment.too_rare(), *_too_wide(experiment, widths)],
    )


def _too_wide(experiment: Experiment, widths: Floats) -> list[str]:
    if not len(widths):
        return []
    worst, names = int(widths.argmax()), [*experiment.quantities.goals.nodes]
    states = experiment.states
    if worst < len(names):
        name = names[worst].strip()
    else:
        name = f"the probability of state {states[worst - len(names)]!r}"
    return short_of_precision(experiment.runner, name, float(widths[worst]))


def short_of_precision(runner: Runner[Any, Any], name: str, width: float) -> list[str]:
    settings = runner.settings
    known = f"is known to {width:.2g}" if width < math.inf else "is still unknown"
    mend = (
        "Its interval holds, but is wider"
        if settings.common
        else "Raise max_events, or ask for less"
    )
    return [
        f"The precision of {settings.precision:g} was not reached in {runner.events:,} events: "
        f"{name} {known}. {mend}."
    ] * (width > settings.precision)
