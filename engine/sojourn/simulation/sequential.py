"""Simulate in growing rounds until the intervals are narrow enough, and say what falls short."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats
from sojourn.expressions import Query
from sojourn.model.compiled import Model
from sojourn.model.goals import Goals
from sojourn.simulation import intervals
from sojourn.simulation.batches import Runner
from sojourn.simulation.experiments import Experiment, LongRun, UpToHorizon
from sojourn.simulation.layout import Layout
from sojourn.simulation.quantities import Quantities
from sojourn.simulation.settings import Settings

_FIRST_ROUND = 250_000
#: While an edge has fired fewer times than this, go on up to so many events, however precise.
_FEW, _SEARCH = 10, 4_000_000
#: A smaller probability is held to the same absolute precision as this one.
_SMALL_SHARE = 0.01


@dataclass(frozen=True)
class Findings:
    """Each interval is a row of (mean, low, high)."""

    shares: Floats
    goals: dict[str, Floats]
    #: With a horizon: the chance of each state then, that of no failure, and totals of single runs.
    final: Floats | None
    unfailed: Floats | None
    totals: dict[str | Query, Floats]
    events: int
    precision: float
    warnings: list[str]


def estimate_averages(
    model: Model,
    goals: Goals,
    arguments: Mapping[str, float],
    settings: Settings,
    horizon: float | None = None,
    with_states: bool = False,
    show: Callable[[float], None] = lambda share: None,
) -> Findings:
    """Goals over the long run, or up to a horizon. ``with_states``, the precision covers those."""
    layout, (precision, confidence) = Layout(model), (settings.precision, settings.confidence)
    quantities, budget = Quantities(layout, goals, arguments), settings.budget
    expected = float(budget)
    runner = Runner(layout, settings, lambda: show(min(runner.work / expected, 1.0)))
    experiment: Experiment
    if horizon is None:
        experiment = LongRun(runner, quantities, budget)
    else:
        experiment = UpToHorizon(runner, quantities, budget, horizon)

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
        searching = goal < _SEARCH and len(experiment.scarce_moves(_FEW)) > 0
        precise = widths.max() <= precision and not searching
        if not runner.work or max(goal, runner.work) >= budget or precise:
            break
        growth = settings.growth(float(widths.max()), 4.0 if searching else 1.5)
        expected = min(done * growth, budget)
        goal = min(int(done * min(growth, 16)), budget)

    final = unfailed = None
    totals = {}
    if isinstance(experiment, UpToHorizon):
        region_totals = experiment.regions[0]
        final, reached = np.zeros((layout.size, 3)), region_totals.region.states
        counts = np.append(experiment.final[reached], experiment.unfailed)
        chances = intervals.count_intervals(counts, region_totals.paths, confidence)
        final[reached], unfailed = chances[:-1], chances[-1]
        totals = dict(zip(quantities.keys, experiment.totals.T, strict=True))
    return Findings(
        shares,
        dict(zip(goals.nodes, found, strict=True)),
        final,
        unfailed,
        totals,
        runner.events,
        float(widths.max()),
        [*experiment.doubts, *_too_rare(experiment), *_too_wide(experiment, widths)],
    )


def _too_rare(experiment: Experiment) -> list[str]:
    layout = experiment.layout
    structure, moves, ends = (
        layout.model.structure,
        experiment.scarce_moves(1),
        experiment.unseen_ends(),
    )
    count = len(moves) + len(ends)
    if not count:
        return []
    names = [structure.edge_name(int(edge)) for edge in layout.edge[moves[:3]]]
    names += [f"ending in the class of state {structure.states[end]!r}" for end in ends[:3]]
    names = names[: 3 if len(names[0]) < 60 else 1]
    more = f" and {count - len(names):,} more" if count > len(names) else ""
    return [
        f"Too rare to see in {experiment.runner.events:,} events: {', '.join(names)}{more}. "
        "The figures leave out what would follow."
    ]


def _too_wide(experiment: Experiment, widths: Floats) -> list[str]:
    worst, names = int(widths.argmax()), [*experiment.quantities.goals.nodes]
    states = experiment.layout.model.structure.states
    if worst < len(names):
        name = names[worst].strip()
    else:
        name = f"the probability of state {states[worst - len(names)]!r}"
    return short_of_precision(experiment.runner, name, float(widths[worst]))


def short_of_precision(runner: Runner, name: str, width: float) -> list[str]:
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
