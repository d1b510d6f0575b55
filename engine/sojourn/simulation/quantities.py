"""The averages that measures are made of. Each is linear in the shares of time and the firings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.expressions import Query
from sojourn.model.averages import quotient
from sojourn.model.goals import Goals
from sojourn.model.measures import indicator, measure_of
from sojourn.simulation.layout import Layout


def parts_of(layout: Layout, keys: list[str | Query]) -> tuple[Floats, Floats]:
    """For each average, a row of its values in the states, and one of those on the moves."""
    model, structure = layout.model, layout.model.structure
    on_states, on_moves = (
        np.zeros((len(keys), layout.size)),
        np.zeros((len(keys), len(layout.edge))),
    )
    for row, key in enumerate(keys):
        if isinstance(key, str):
            states, edges = indicator(structure, key)
        elif key.function == "mean":
            states, edges = model.reward(key.subject)
        else:
            states, edges = np.arange(layout.size) == structure.states.spelled(key.subject), None
        on_states[row] = 0 if states is None else states
        on_moves[row] = 0 if edges is None else edges[layout.edge]
    return on_states, on_moves


@dataclass(frozen=True)
class _Averages:
    """It notes those that it is asked for and does not have."""

    values: dict[str | Query, Any]
    ratio = staticmethod(quotient)

    def of(self, what: str | Query) -> Any:
        return self.values.setdefault(what, np.float64(1))

    def answer(self, query: Query, _: Any) -> Any:
        return measure_of(query).of(self, query)


class Quantities:
    """Those of some long-run goals. ``on_states`` and ``on_moves`` have a row for each."""

    def __init__(self, layout: Layout, goals: Goals, arguments: Mapping[str, float]) -> None:
        self.goals, self.known = goals, {**arguments, **layout.model.parameters}
        asked = _Averages({})
        goals.values(self.known, asked.answer)
        self.keys = list(asked.values)
        self.on_states, self.on_moves = parts_of(layout, self.keys)
        #: The range that each quantity cannot leave.
        self.least = np.where((self.on_moves < 0).any(axis=1), -np.inf, self.on_states.min(axis=1))
        self.most = np.where((self.on_moves > 0).any(axis=1), np.inf, self.on_states.max(axis=1))
        #: By goal: it is a share, a time or a rate.
        self.positive = [
            isinstance(node, Query) and bool(measure_of(node).unit) for node in goals.nodes.values()
        ]

    def evaluate(self, points: Floats) -> Floats:
        """A row for each goal. The last axis of ``points`` is the keys."""
        clipped = np.moveaxis(np.clip(points, self.least, self.most), -1, 0)
        averages = _Averages(dict(zip(self.keys, clipped, strict=True)))
        table = np.empty((len(self.goals.nodes), *points.shape[:-1]))
        for row, values in enumerate(self.goals.values(self.known, averages.answer)):
            table[row] = values
        return table
