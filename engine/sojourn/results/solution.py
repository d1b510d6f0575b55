"""The long run of a model."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem
from sojourn.model.compiled import Model
from sojourn.model.measures import earned, long_run_measures
from sojourn.results.base import ByState, Frozen, OfModel, Table, likeliest, plain


@dataclass(frozen=True, repr=False, eq=False)
class Solution(OfModel):
    """Long-run figures. Those by state are read-only mappings from the graph's own states."""

    _model: Model
    #: The share of time in each state.
    probabilities: ByState
    #: The share of all jumps that start in each state: the jump chain's distribution.
    embedded: ByState
    #: The mean length of a stay.
    mean_sojourn: ByState
    #: Visits per unit of time.
    frequency: ByState
    _flow: Floats
    method: str
    #: An estimate of the worst relative error of a probability.
    error: float

    def mean(self, reward: str) -> float:
        """A reward per unit of time, its parts on states and on edges together."""
        return float(earned(self._model, reward, self.probabilities.array, self._flow))

    def flow(self, source: Hashable, target: Hashable) -> float:
        """Firings per unit of time of all edges from ``source`` to ``target``."""
        structure = self._model.structure
        for state in (source, target):
            if state not in structure.states:
                mend = structure.states.suggestion(state)
                raise ModelError(Problem(f"unknown state {state!r}", mend=mend))
        start, end = map(structure.states.position, (source, target))
        return float(self._flow[(structure.source == start) & (structure.target == end)].sum())

    @cached_property
    def measures(self) -> Mapping[str, float]:
        """The five standard measures, if states are marked up, and then the graph's own."""
        found = long_run_measures(self._model, self.probabilities.array, self._flow)
        return Frozen({name: float(value) for name, value in found.items()})

    def _standard(self, name: str) -> float:
        self._model.structure.need_up(name)
        return self.measures[name]

    @property
    def availability(self) -> float:
        return self._standard("availability")

    @property
    def unavailability(self) -> float:
        """Summed over the states that are down, so it is accurate however small."""
        return self._standard("unavailability")

    @property
    def failure_frequency(self) -> float:
        """Passages from an up state to a down state, per unit of time."""
        return self._standard("failure_frequency")

    @property
    def mean_up_time(self) -> float:
        return self._standard("mean_up_time")

    @property
    def mean_down_time(self) -> float:
        return self._standard("mean_down_time")

    def plot(self, ax: Any = None) -> Any:
        """Bars of the most probable states' probabilities, on matplotlib axes."""
        from sojourn.plotting import state_bars

        structure, shares = self._model.structure, self.probabilities.array
        rows, note = likeliest(shares)
        labels = [str(structure.states[row]) for row in rows]
        up = None if structure.up is None else structure.up[rows]
        title = "\n".join(filter(None, [self.name, note]))
        return state_bars(labels, shares[rows], up, title=title, ax=ax)

    def to_dict(self) -> dict[str, Any]:
        by_state = ("probabilities", "embedded", "mean_sojourn", "frequency")
        found = {name: getattr(self, name) for name in ("measures", *by_state)}
        means = {name: self.mean(name) for name in self._rewards}
        return dict(plain(self._header() | found | {"means": means} | self._footer()))

    def _blocks(self) -> Sequence[Table | str]:
        structure = self._model.structure
        rows, note = likeliest(self.probabilities.array)
        columns: dict[str, Any] = {"state": [str(structure.states[row]) for row in rows]}
        if structure.up is not None:
            columns["up"] = np.where(structure.up[rows], "yes", "no").tolist()
        columns["probability"] = self.probabilities.array[rows]
        columns[self._with_unit("mean sojourn")] = self.mean_sojourn.array[rows]
        columns[self._with_unit("frequency", "1/")] = self.frequency.array[rows]
        measures = [*self.measures.items(), *((f"mean({r})", self.mean(r)) for r in self._rewards)]
        return [
            self.name,
            Table(list(columns), list(zip(*columns.values(), strict=True)), note),
            Table(["measure", "value"], measures) if measures else "",
            self._closing(),
        ]
