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
from sojourn.model.measures import measure_of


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
    """Those of some long-run goals, whose parameters are ``known``."""

    def __init__(self, goals: Goals, known: Mapping[str, float]) -> None:
        self.goals, self.known = goals, known
        asked = _Averages({})
        goals.values(self.known, asked.answer)
        self.keys = list(asked.values)
        #: The range that each quantity cannot leave. The experiment narrows it.
        self.least, self.most = np.full((2, len(self.keys)), [[-np.inf], [np.inf]])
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
