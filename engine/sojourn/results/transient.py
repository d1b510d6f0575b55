"""A model over time."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import ModelError, SolverError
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
from sojourn.results.figures import Accuracy, reward_scale

#: Those of the table's measures at a time that are attributes here, in their order.
_MEASURES = (
    "availability",
    "unavailability",
    "reliability",
    "unreliability",
    "interval_availability",
    "interval_unavailability",
)


def shares(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    """Each as a share of their sum, so that neither is found as 1 minus the other."""
    one, other = np.maximum(one, 0), np.maximum(other, 0)
    return read_only(one / (one + other)), read_only(other / (one + other))


class StatesOverTime(NamedTuple):
    probabilities: ByState
    accumulated: Mapping[str, Floats]
    down_time: Floats | None
    method: str
    accuracy: Accuracy


class SurvivalOverTime(NamedTuple):
    reliability: Floats
    unreliability: Floats
    accuracy: Accuracy


@dataclass(frozen=True, repr=False, eq=False)
class Transient(OfModel):
    """What ``transient`` gives: read-only arrays, with an entry for each of the times.

    The states over time and the reliability are two solves. Each is run when a figure of it is
    first read, and may raise ``SolverError`` then.

    Attributes
    ----------
    times : numpy.ndarray
        In the order given, and in the model's unit.

    Examples
    --------
    >>> import sojourn as sj
    >>> result = sj.transient(sj.part(life=90, repair=10), [0, 1000])
    >>> result.availability.round(6)
    array([1. , 0.9])
    """

    _model: Model
    times: Floats
    _solve_states: Callable[[], StatesOverTime]
    _solve_survival: Callable[[], SurvivalOverTime]

    @cached_property
    def _states(self) -> StatesOverTime:
        return self._solve_states()

    @cached_property
    def _survival(self) -> SurvivalOverTime:
        return self._solve_survival()

    @cached_property
    def _accuracy(self) -> Accuracy:
        accuracy = self._states.accuracy
        # A reliability that cannot be had raises when it is read, and has no error to count.
        with contextlib.suppress(ModelError, SolverError):
            accuracy = accuracy.joined(self._survival.accuracy)
        return accuracy

    @property
    def probabilities(self) -> ByState:
        """The chance of being in each state."""
        return self._states.probabilities

    @property
    def method(self) -> str:
        """The solver that followed the states."""
        return self._states.method

    @property
    def error(self) -> float:
        """A bound on the error of every figure. Reading it runs both solves."""
        return self._accuracy.error

    @property
    def error_is_absolute(self) -> bool:
        """Whether ``error`` is absolute, as with general times, or relative to each figure."""
        return self._accuracy.absolute

    def accumulated(self, reward: str) -> Floats:
        """The mean reward earned from time zero on, in states and per firing together.

        Parameters
        ----------
        reward : str
            The name of a numeric attribute of states or edges, such as ``"cost"``.

        Returns
        -------
        numpy.ndarray
            The total up to each time.

        Raises
        ------
        ModelError
            If no state or edge has that reward.
        """
        self._model.reward(reward)
        return self._states.accumulated[reward]

    @cached_property
    def _point(self) -> tuple[Floats, Floats]:
        up = self._model.structure.need_up("availability").astype(float)
        return shares(up @ self.probabilities.array, (1 - up) @ self.probabilities.array)

    @cached_property
    def _interval(self) -> tuple[Floats, Floats]:
        up, down = self._point
        down_time = self._states.down_time
        assert down_time is not None
        started = self.times > 1e-300
        return shares(
            np.where(started, self._states.accumulated["up"], up),
            np.where(started, down_time, down),
        )

    @property
    def availability(self) -> Floats:
        """The chance of being up at each time."""
        return self._point[0]

    @property
    def unavailability(self) -> Floats:
        """The chance of being down at each time."""
        return self._point[1]

    @property
    def reliability(self) -> Floats:
        """The chance of no failure so far."""
        return self._survival.reliability

    @property
    def unreliability(self) -> Floats:
        """The chance of a failure so far. It keeps its digits however small it is."""
        return self._survival.unreliability

    @property
    def interval_availability(self) -> Floats:
        """The mean share of the time so far that was spent up."""
        return self._interval[0]

    @property
    def interval_unavailability(self) -> Floats:
        """The mean share of the time so far that was spent down: PFDavg."""
        return self._interval[1]

    def _main_columns(self) -> dict[str, Floats]:
        if (structure := self._model.structure).up is None:
            chances = self.probabilities.array
            rows = likeliest(chances.max(axis=1), 8)[0]
            return {f"P({structure.states[row]})": chances[row] for row in rows}
        names = ("availability", "unavailability", "reliability", "interval_availability")
        return self._given(names)

    def _given(self, names: Sequence[str]) -> dict[str, Floats]:
        return {name: getattr(self, name) for name in names}

    @property
    def _by_state(self) -> ByState | None:
        """The probabilities, if tables are to have them."""
        return self.probabilities

    def plot(self, *names: Any, ax: Any = None) -> Any:
        """Draw curves over time.

        Parameters
        ----------
        *names : str or state
            Measures, rewards or states. By default the availability and the reliability, or the
            likeliest states if none is marked up.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig(path)`` writes the plot.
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
        return {} if self._model.structure.up is None else self._given(_MEASURES)

    def _columns(self) -> Mapping[str, Any]:
        columns = {"time": self.times, **self._measures}
        columns |= {
            f"accumulated({name})": self._states.accumulated[name] for name in self._rewards
        }
        if (chances := self._by_state) is not None:
            keys = json_keys(self._model.structure.states)
            columns |= {f"P({key})": row for key, row in zip(keys, chances.array, strict=True)}
        return columns

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {"times": self.times, **self._measures}
        found["accumulated"] = {name: self._states.accumulated[name] for name in self._rewards}
        found |= {} if self._by_state is None else {"probabilities": self._by_state}
        found["error_is_absolute"] = self.error_is_absolute
        return dict(plain(self._header() | found | self._footer()))

    def _blocks(self) -> Sequence[Table | str]:
        rows, note = spread_rows(len(self.times))
        columns: dict[str, Any] = {self._with_unit("time"): self.times[rows]}
        columns |= {k: self._shown(v, rows) for k, v in self._main_columns().items()}
        for name in self._rewards:
            columns[f"accumulated({name})"] = self._shown(self.accumulated(name), rows, name)
        return [
            self.name,
            Table(list(columns), list(zip(*columns.values(), strict=True)), note),
            self._closing("Absolute" if self.error_is_absolute else "Relative"),
        ]

    def _shown(self, values: Floats, rows: Sequence[int], reward: str = "") -> list[float]:
        """Chances, or a reward's totals, with no digit that the error does not cover."""
        pairs = zip(values[rows].tolist(), self.times[rows].tolist(), strict=True)
        figure = self._accuracy.figure
        return [
            figure(value, self._scale(reward, time, value) if reward else None) if time else value
            for value, time in pairs
        ]

    def _scale(self, reward: str, time: float, value: float) -> float:
        return reward_scale(self._model, reward, time)
