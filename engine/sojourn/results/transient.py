"""A model over time."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.model.compiled import Model
from sojourn.results.base import (
    ByState,
    OfModel,
    Table,
    json_keys,
    likeliest,
    plain,
    read_only,
    spread_rows,
)
from sojourn.results.columns import to_csv

_MEASURES = (
    "availability",
    "unavailability",
    "reliability",
    "unreliability",
    "interval_availability",
    "interval_unavailability",
)


def _shares(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    """Each as a share of their sum, so that neither is found as 1 minus the other."""
    one, other = np.maximum(one, 0), np.maximum(other, 0)
    return read_only(one / (one + other)), read_only(other / (one + other))


@dataclass(frozen=True, repr=False, eq=False)
class Transient(OfModel):
    """Read-only arrays, with an entry for each of ``times`` in the order given."""

    _model: Model
    times: Floats
    #: The chance of being in each state.
    probabilities: ByState
    _accumulated: Mapping[str, Floats]
    _down_time: Floats | None
    _until_failure: Callable[[], tuple[Floats, Floats]]
    method: str
    #: An estimate of the error: absolute for the renewal equations, and otherwise relative.
    error: float

    def accumulated(self, reward: str) -> Floats:
        """The mean reward earned from time zero on, in states and per firing together."""
        self._model.reward(reward)
        return self._accumulated[reward]

    @cached_property
    def _point(self) -> tuple[Floats, Floats]:
        up = self._model.structure.need_up("availability").astype(float)
        return _shares(up @ self.probabilities.array, (1 - up) @ self.probabilities.array)

    @cached_property
    def _interval(self) -> tuple[Floats, Floats]:
        up, down = self._point
        assert self._down_time is not None
        started = self.times > 1e-300
        return _shares(
            np.where(started, self._accumulated["up"], up), np.where(started, self._down_time, down)
        )

    @cached_property
    def _survival(self) -> tuple[Floats, Floats]:
        return _shares(*self._until_failure())

    @property
    def availability(self) -> Floats:
        """The chance of being up at each time."""
        return self._point[0]

    @property
    def unavailability(self) -> Floats:
        return self._point[1]

    @property
    def reliability(self) -> Floats:
        """The chance of having been up all along. It is solved for when first asked for."""
        return self._survival[0]

    @property
    def unreliability(self) -> Floats:
        return self._survival[1]

    @property
    def interval_availability(self) -> Floats:
        """The mean share of the time so far that was spent up."""
        return self._interval[0]

    @property
    def interval_unavailability(self) -> Floats:
        """The mean share of the time so far that was spent down: PFDavg."""
        return self._interval[1]

    def _main_columns(self) -> dict[str, Floats]:
        structure, chances = self._model.structure, self.probabilities.array
        if structure.up is None:
            rows = likeliest(chances.max(axis=1), 8)[0]
            return {f"P({structure.states[row]})": chances[row] for row in rows}
        names = ("availability", "unavailability", "reliability", "interval_availability")
        return {name: getattr(self, name) for name in names}

    def plot(self, *names: Any, ax: Any = None) -> Any:
        """Curves over time on matplotlib axes, of the named measures, rewards or states.

        By default: availability and reliability, or the likeliest states if none is marked up.
        """
        from sojourn.plotting import curves

        series = dict(map(self._curve, names)) or self._main_columns()
        if not names:
            series.pop("unavailability", None)
        order = np.argsort(self.times, kind="stable")
        rewards = any(label.startswith("accumulated ") for label in series)
        return curves(
            self.times[order],
            {label.replace("interval_", "interval "): row[order] for label, row in series.items()},
            x_label="steps" if self._model.structure.discrete else self._with_unit("time"),
            y_label="" if rewards else "probability",
            title=self.name,
            ax=ax,
        )

    def _curve(self, name: Any) -> tuple[str, Floats]:
        if name in _MEASURES:
            return name, getattr(self, name)
        if name in self._model.structure.states:
            return f"P({name})", self.probabilities[name]
        return f"accumulated {name}", self.accumulated(name)

    @property
    def _measures(self) -> dict[str, Floats]:
        marked = self._model.structure.up is not None
        return {name: getattr(self, name) for name in _MEASURES if marked}

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """A row for each time as CSV text, which is also written to ``path`` if given."""
        columns = {"time": self.times, **self._measures}
        columns |= {f"accumulated({name})": self._accumulated[name] for name in self._rewards}
        keys = json_keys(self._model.structure.states)
        columns |= {
            f"P({key})": row for key, row in zip(keys, self.probabilities.array, strict=True)
        }
        return to_csv(columns, path)

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {"times": self.times, **self._measures}
        found["accumulated"] = {name: self._accumulated[name] for name in self._rewards}
        found["probabilities"] = self.probabilities
        return dict(plain(self._header() | found | self._footer()))

    def _blocks(self) -> Sequence[Table | str]:
        columns = {self._with_unit("time"): self.times} | self._main_columns()
        columns |= {f"accumulated({name})": self._accumulated[name] for name in self._rewards}
        rows, note = spread_rows(len(self.times))
        kind = "Absolute" if self.method.startswith("renewal") else "Relative"
        return [
            self.name,
            Table(list(columns), [[each[row] for each in columns.values()] for row in rows], note),
            self._closing(kind),
        ]
