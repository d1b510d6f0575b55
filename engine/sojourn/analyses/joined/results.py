"""The results of a system that is solved by its groups, and whose states are not listed."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from sojourn.analyses.joined.exact import MOST_JOINT_STATES, Joined
from sojourn.analyses.joined.states import JoinedStates
from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, SolverError
from sojourn.expressions import count_text
from sojourn.model.compiled import BeyondExact
from sojourn.results.base import ByState, Table, likeliest, read_only
from sojourn.results.figures import Accuracy
from sojourn.results.solution import Solution
from sojourn.results.transient import StatesOverTime, SurvivalOverTime, Transient, shares


class OnDemand(ByState):
    """Each state's figure is found when it is read."""

    def __init__(self, states: JoinedStates, figure: Callable[[Hashable], Any]) -> None:
        self._joined, self._figure = states, figure

    @cached_property
    def array(self) -> Any:
        return read_only(np.array([self[state] for state in self]))

    def __getitem__(self, state: Hashable) -> Any:
        found = self._figure(state)
        return found if np.ndim(found) else float(found)

    def __len__(self) -> int:
        if (count := self._joined.count) > MOST_JOINT_STATES:
            message = f"the system has {count_text(count)} states, too many to go through"
            raise BeyondExact(Problem(message, mend="Ask for one by its name, or for a count."))
        return count

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._joined if len(self) else ())

    def _in_order(self) -> Iterator[Any]:
        return map(self.__getitem__, self)

    def __repr__(self) -> str:
        return f"<{count_text(self._joined.count)} states, each found on demand>"


def _unlisted(*_: Any) -> NoReturn:
    message = "the system is solved by its groups, which give no jumps between its states"
    raise BeyondExact(Problem(message, mend="Solve one component alone, or put a reward on edges."))


@dataclass(frozen=True, repr=False, eq=False)
class JoinedSolution(Solution):
    """It shows each component's unavailability in place of the states."""

    _joined: Joined

    @staticmethod
    def of(joined: Joined) -> JoinedSolution:
        method, error = joined.method, joined.long_run.error(joined.plant.groups)
        if joined.model.structure.up is not None:
            joined.long_run.shares  # noqa: B018  What cannot be joined is refused here.
        chances, none = (OnDemand(joined.states, x) for x in (joined.probability, _unlisted))
        return JoinedSolution(
            joined.model,
            chances,
            none,
            none,
            none,
            np.zeros(0),
            method,
            error,
            joined.figure,
            joined,
        )

    def mean(self, reward: str) -> float:
        return self._joined.mean(reward)

    def flow(self, source: Hashable, target: Hashable) -> float:
        _unlisted()

    def plot(self, ax: Any = None) -> Any:
        """Bars of the unavailabilities of the components that are down the most."""
        from sojourn.plotting import ranked_bars

        bars = list(self._joined.unavailabilities().items())
        return ranked_bars(bars, "Unavailability", f"{len(bars):,} components", self.name, ax)

    def _by_state(self) -> dict[str, Any]:
        return {"components": {str(k): x for k, x in self._joined.unavailabilities().items()}}

    def _columns(self) -> Mapping[str, Any]:
        found = self._by_state()["components"]
        return {"component": np.array([*found]), "unavailability": np.array([*found.values()])}

    def _main_table(self) -> Table:
        names, values = self._columns().values()
        rows, note = likeliest(values)
        shown = [(str(names[row]), values[row]) for row in rows]
        return Table(
            ["component", "unavailability"],
            shown,
            note.replace("probable", "often down").replace("states", "components"),
        )


@dataclass(frozen=True, repr=False, eq=False)
class JoinedTransient(Transient):
    _joined: Joined

    @staticmethod
    def of(joined: Joined, times: Floats) -> JoinedTransient:
        states = functools.partial(_states, joined, times)
        survival = functools.partial(_survival, joined, times)
        return JoinedTransient(joined.model, times, states, survival, joined)

    @cached_property
    def _at_times(self) -> tuple[Floats, Accuracy]:
        return self._joined.status(self.times)

    @cached_property
    def _up_to_times(self) -> tuple[Floats, Accuracy]:
        return self._joined.status(self.times, is_mean=True)

    @cached_property
    def _point(self) -> tuple[Floats, Floats]:
        return shares(*self._at_times[0])

    @cached_property
    def _interval(self) -> tuple[Floats, Floats]:
        return shares(*self._up_to_times[0])

    def accumulated(self, reward: str) -> Floats:
        if reward == "up":
            return self.times * self.interval_availability
        return super().accumulated(reward)

    @cached_property
    def _accuracy(self) -> Accuracy:
        found = self._states.accuracy
        if self._model.structure.up is not None:
            found = found.joined(self._up_to_times[1])
        return found if self._why_no_reliability else found.joined(self._survival.accuracy)

    @cached_property
    def _why_no_reliability(self) -> str:
        try:
            self._survival  # noqa: B018
        except (ModelError, SolverError) as error:
            return f"No reliability: {error}"
        return ""

    def _given(self, names: Sequence[str]) -> dict[str, Floats]:
        own = [name for name in names if not (self._why_no_reliability and "reliab" in name)]
        return super()._given(own) if self._model.structure.up is not None else {}

    def _main_columns(self) -> dict[str, Floats]:
        return {} if self._model.structure.up is None else super()._main_columns()

    @property
    def _by_state(self) -> ByState | None:
        return None

    def _scale(self, reward: str, time: float, value: float) -> float:
        return max(abs(value), time)

    def _blocks(self) -> Sequence[Table | str]:
        *blocks, closing = super()._blocks()
        is_marked = self._model.structure.up is not None
        return [*blocks, self._why_no_reliability * is_marked, closing]


def _states(joined: Joined, times: Floats) -> StatesOverTime:
    accuracy, totals = joined.over_time.by_state(joined.plant.groups, times)[1], {}
    for name in (name for name in joined.model.rewards if name != "up"):
        found, own = joined.accumulated(name, times)
        totals[name], accuracy = read_only(found), accuracy.joined(own)
    chances = OnDemand(joined.states, functools.partial(joined.probability, times=times))
    return StatesOverTime(chances, totals, None, joined.joining, accuracy)


def _survival(joined: Joined, times: Floats) -> SurvivalOverTime:
    found, accuracy = joined.survival(times)
    return SurvivalOverTime(*shares(*found), accuracy)
