"""The averages that measures are made of. Each is linear in the shares of time and the firings."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from sojourn.arrays import Floats
from sojourn.model import expressions
from sojourn.model.compiled import STANDARD_MEASURES
from sojourn.model.expressions import Query
from sojourn.model.measures import evaluate_measures, failing_edges, standard_measures
from sojourn.simulation.layout import Layout


class Quantities:
    """``on_states`` and ``on_moves`` have a row for each quantity."""

    def __init__(self, layout: Layout) -> None:
        self.model = model = layout.model
        structure = model.structure
        parts: dict[Hashable, tuple[Floats | None, Floats | None]] = {}
        if structure.up is not None:
            parts["up"] = structure.up.astype(float), None
            parts["down"] = (~structure.up).astype(float), None
            parts["failures"] = None, failing_edges(structure) * 1.0
        for name in model.rewards:
            parts[Query("mean", name)] = model.reward(name)
        for node in structure.measures.values():
            for query in expressions.queries(node):
                if query not in parts:
                    at = structure.states.spelled(query.subject)
                    parts[query] = (np.arange(layout.size) == at) * 1.0, None

        self.keys = list(parts)
        self.on_states = np.zeros((len(parts), layout.size))
        self.on_moves = np.zeros((len(parts), len(layout.edge)))
        for row, (on_states, on_edges) in enumerate(parts.values()):
            if on_states is not None:
                self.on_states[row] = on_states
            if on_edges is not None:
                self.on_moves[row] = on_edges[layout.edge]
        #: The range that each quantity cannot leave.
        self.least = np.where((self.on_moves < 0).any(axis=1), -np.inf, self.on_states.min(axis=1))
        self.most = np.where((self.on_moves > 0).any(axis=1), np.inf, self.on_states.max(axis=1))
        standard = STANDARD_MEASURES if structure.up is not None else ()
        self.measures = [*standard, *structure.measures]

    def evaluate(self, points: Floats) -> Floats:
        """A row for each measure and then for each reward. The last axis of ``points`` is keys."""
        model = self.model
        clipped = np.moveaxis(np.clip(points, self.least, self.most), -1, 0)
        value = dict(zip(self.keys, clipped, strict=True))
        found = {}
        if model.structure.up is not None:
            found = standard_measures(value["up"], value["down"], value["failures"])
        known = {**model.parameters, **found}
        found |= evaluate_measures(model.structure.measures, known, value.__getitem__)
        rows = [*found.values(), *(value[Query("mean", name)] for name in model.rewards)]
        table = np.empty((len(rows), *points.shape[:-1]))
        for row, values in enumerate(rows):
            table[row] = values
        return table
