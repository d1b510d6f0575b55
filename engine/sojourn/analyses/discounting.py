"""Present values. A reward weighted by exp(−ρt) is what is earned before a stop at the rate ρ."""

from __future__ import annotations

import math

import numpy as np

from sojourn.model.compiled import Model
from sojourn.model.lowering import lower
from sojourn.results.figures import Accuracy
from sojourn.solvers.limits import absorb
from sojourn.solvers.over_time import follow
from sojourn.solvers.regeneration import regenerate
from sojourn.solvers.stationary import closed_classes

#: What is earned after so many mean lives of the discount underflows.
_LIVES = 750


def discounted_totals(
    model: Model, rate: float, time: float = math.inf
) -> tuple[dict[str, float], Accuracy]:
    """Each reward up to a time. A step's own is paid as it begins, and a firing's as it ends."""
    lowered, per_step = lower(model, horizon=min(time, _LIVES / rate if rate else time)), 1.0
    if model.structure.discrete and rate:
        rate, per_step = math.log1p(rate), math.log1p(rate) * (1 + rate) / rate
    process, rewards, at_start = lowered.process.stopped_at(rate), [], []
    for name in model.rewards:
        on_nodes, on_events, on_starting = lowered.reward(name)
        at_start.append(on_starting)
        rewards.append((np.append(on_nodes * per_step, 0), np.pad(on_events, (0, len(on_nodes)))))
    totals, accuracy = np.zeros(len(rewards)), Accuracy(0.0)
    with lowered.naming_states():
        if rate * time > _LIVES:
            chain = regenerate(process, np.zeros(process.size, dtype=bool))
            way = absorb(chain.rates, chain.initial, closed_classes(chain.rates)).time
            in_nodes, counts = chain.spread(way.vector)
            totals = np.array([in_nodes @ nodes + counts @ events for nodes, events in rewards])
            accuracy = Accuracy(chain.error + way.error)
        elif time:
            trajectory = follow(process, np.array([time]), rewards, discrete=False)
            totals, accuracy = (
                trajectory.accumulated[0, 0],
                Accuracy(trajectory.error, trajectory.absolute),
            )
    return dict(zip(model.rewards, (totals + at_start).tolist(), strict=True)), accuracy
