"""Simulate in growing rounds until the intervals are narrow enough, and say what falls short."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats
from sojourn.model.compiled import Model
from sojourn.simulation import intervals
from sojourn.simulation.batches import Runner
from sojourn.simulation.experiments import Experiment, LongRun, UpToHorizon
from sojourn.simulation.layout import Layout
from sojourn.simulation.quantities import Quantities

_FIRST_ROUND = 250_000
#: While an edge has fired fewer times than this, go on up to so many events, however precise.
_FEW, _SEARCH = 10, 4_000_000
#: A smaller probability is held to the same absolute precision as this one.
_SMALL_SHARE = 0.01


@dataclass(frozen=True)
class Findings:
    """Each interval is a row of (mean, low, high)."""

    shares: Floats
    measures: dict[str, Floats]
    rewards: dict[str, Floats]
    final: Floats | None
    unfailed: Floats | None
    events: int
    precision: float
    warnings: list[str]


def estimate(
    model: Model,
    seed: int,
    horizon: float | None,
    precision: float,
    confidence: float,
    budget: int,
    executor: Executor | None,
    show: Callable[[float], None],
) -> Findings:
    layout = Layout(model)
    quantities, expected = Quantities(layout), float(budget)
    runner = Runner(layout, seed, executor, lambda: show(min(runner.work / expected, 1.0)))
    experiment: Experiment
    if horizon is None:
        experiment = LongRun(runner, quantities, budget)
    else:
        experiment = UpToHorizon(runner, quantities, budget, horizon)

    goal = min(runner.work + _FIRST_ROUND, budget)
    while True:
        experiment.advance(goal - runner.work)
        on_shares, on_quantities = experiment.evidence(intervals.missed_events(confidence))
        shares = intervals.share_intervals(on_shares, confidence)
        measures = intervals.measure_intervals(on_quantities, quantities, confidence)
        widths = np.append(
            intervals.relative_widths(measures), intervals.relative_widths(shares, _SMALL_SHARE)
        )
        # Aim well past the precision: stopping at the first lucky round would spoil the coverage.
        growth = 1.3 * min(float(widths.max()) / precision, 1e9) ** 2
        searching = goal < _SEARCH and len(experiment.scarce_moves(_FEW)) > 0
        if not runner.work or max(goal, runner.work) >= budget or (growth <= 1.3 and not searching):
            break
        growth = max(growth, 4.0 if searching else 1.5)
        expected = min(runner.work * growth, budget)
        goal = min(int(runner.work * min(growth, 16)), budget)

    final = unfailed = None
    if isinstance(experiment, UpToHorizon):
        ledger = experiment.ledgers[0]
        final, reached = np.zeros((layout.size, 3)), ledger.region.states
        counts = np.append(experiment.final[reached], experiment.unfailed)
        chances = intervals.count_intervals(counts, ledger.paths, confidence)
        final[reached], unfailed = chances[:-1], chances[-1]
    count = len(quantities.measures)
    return Findings(
        shares,
        dict(zip(quantities.measures, measures[:count], strict=True)),
        dict(zip(model.rewards, measures[count:], strict=True)),
        final,
        unfailed,
        runner.events,
        float(widths.max()),
        [*experiment.doubts, *_too_rare(experiment), *_too_wide(experiment, widths, precision)],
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


def _too_wide(experiment: Experiment, widths: Floats, precision: float) -> list[str]:
    worst = int(widths.argmax())
    if widths[worst] <= precision:
        return []
    model = experiment.layout.model
    names = [*experiment.quantities.measures, *(f"mean({name})" for name in model.rewards)]
    if worst < len(names):
        name = names[worst]
    else:
        name = f"the probability of state {model.structure.states[worst - len(names)]!r}"
    known = f"is known to {widths[worst]:.2g}" if widths[worst] < math.inf else "is still unknown"
    return [
        f"The precision of {precision:g} was not reached in {experiment.runner.events:,} events: "
        f"{name} {known}. Raise max_events, or ask for less."
    ]
