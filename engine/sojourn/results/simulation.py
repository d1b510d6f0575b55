"""What a simulation found: estimates with their confidence intervals."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sojourn.errors import ModelError, Problem, suggest
from sojourn.results.base import ByState, Result, Table, format_cell, json_keys, likeliest, plain


class Interval(NamedTuple):
    """An estimate, and the bounds of its confidence interval."""

    mean: float
    low: float
    high: float

    def __repr__(self) -> str:
        return "{} ({} to {})".format(*map(format_cell, self))


class Intervals(ByState):
    """An interval for each state. ``array`` has the columns mean, low and high."""

    def __getitem__(self, state: Hashable) -> Interval:
        return Interval(*super().__getitem__(state).tolist())

    def _in_order(self) -> Iterator[Interval]:
        return map(Interval._make, self.array.tolist())

    def _plain(self) -> dict[str, Any]:
        return dict(zip(json_keys(list(self)), map(_plain, self.values()), strict=True))


def _plain(interval: Interval) -> Any:
    return plain(interval._asdict())


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """Averages over the long run, or over the time up to ``horizon``."""

    measures: Mapping[str, Interval]
    #: The share of time in each state.
    probabilities: Intervals
    #: With a horizon: the chance of each state at that moment, and of no failure until then.
    at_horizon: Intervals | None
    reliability: Interval | None
    #: Passing this seed again, with the same other arguments, gives the same figures.
    seed: int
    events: int
    horizon: float | None
    confidence: float
    #: The precision that was reached.
    precision: float
    warnings: tuple[str, ...]
    parameters: Mapping[str, float]
    name: str
    time_unit: str
    _rewards: Mapping[str, Interval]

    def mean(self, reward: str) -> Interval:
        """A reward per unit of time, its state and edge parts together."""
        if reward not in self._rewards:
            mend = suggest(reward, self._rewards)
            raise ModelError(Problem(f"no state or edge has the reward {reward!r}", mend=mend))
        return self._rewards[reward]

    def to_dict(self) -> dict[str, Any]:
        found = {
            "measures": {name: _plain(value) for name, value in self.measures.items()},
            "probabilities": self.probabilities._plain(),
            "rewards": {name: _plain(value) for name, value in self._rewards.items()},
        }
        if self.at_horizon is not None:
            found["at_horizon"] = self.at_horizon._plain()
        if self.reliability is not None:
            found["reliability"] = _plain(self.reliability)
        settings = ("seed", "events", "horizon", "confidence", "precision", "warnings")
        names = (*settings, "parameters", "name", "time_unit")
        return found | {name: plain(getattr(self, name)) for name in names}

    def _blocks(self) -> Sequence[Table | str]:
        span = "the long run"
        if self.horizon is not None:
            span = f"the time up to {self.horizon:g} {self.time_unit}".rstrip()
        rows = [(name, *value) for name, value in self.measures.items()]
        if self.reliability is not None:
            rows.append(("reliability", *self.reliability))
        shown, note = likeliest(self.probabilities.array[:, 0])
        states = self.probabilities._states
        shares = [(str(states[i]), *self.probabilities.array[i].tolist()) for i in shown]
        return [
            self.name,
            Table(("measure", "mean", "low", "high"), rows) if rows else "",
            Table(("state", "probability", "low", "high"), shares, note),
            f"Simulated over {span}: {self.events:,} events, seed {self.seed}, "
            f"{100 * self.confidence:g} % confidence.",
            *self.warnings,
        ]
