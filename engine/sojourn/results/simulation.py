"""What a simulation found: estimates with their confidence intervals."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.errors import ModelError, Problem, suggest
from sojourn.model.compiled import States
from sojourn.results.base import ByState, Result, Table, json_keys, likeliest, plain
from sojourn.results.samples import Interval, Totals


class Intervals(ByState):
    """An interval for each state. ``array`` has the columns mean, low and high."""

    def __getitem__(self, state: Hashable) -> Interval:
        return Interval(*super().__getitem__(state).tolist())

    def _in_order(self) -> Iterator[Interval]:
        return map(Interval._make, self.array.tolist())

    def _at_hand(self, for_a_file: bool) -> Intervals:
        return self

    def _plain(self) -> dict[str, Any]:
        own = self._at_hand(for_a_file=True)
        return dict(zip(json_keys(list(own)), map(_plain, own.values()), strict=True))


class LaterIntervals(Intervals):
    """They are found when they are first read. Files hold them if their number ``fits``."""

    def __init__(self, find: Callable[[], Intervals], fits: bool) -> None:
        self._find, self._fits = find, fits

    @property
    def _states(self) -> States:  # type: ignore[override]
        return self._find()._states

    @property
    def _array(self) -> Any:
        return self._find()._array

    def _at_hand(self, for_a_file: bool) -> Intervals:
        return self if for_a_file and self._fits else Intervals(States(()), np.zeros((0, 3)))


def _plain(interval: Interval) -> Any:
    return plain(interval._asdict())


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """What ``simulate`` gives: averages over the long run, or over the time up to a horizon.

    Each estimate is a named tuple of its ``mean``, and its interval from ``low`` to ``high``.

    Attributes
    ----------
    measures : mapping
        The standard measures, and the model's own.
    probabilities : mapping
        The share of time in each state. Its ``array`` has a row for each.
    at_horizon : mapping or None
        With a horizon: the chance of each state at that moment.
    reliability : estimate or None
        With a horizon: the chance of no failure until then.
    seed : int
        With the same other arguments, it gives the same figures again.
    events : int
        How many were run.
    horizon : float or None
        As it was asked for, in the model's unit.
    confidence : float
        That of each interval.
    precision : float
        The precision that was reached.
    warnings : tuple of str
        The text of each warning that was given.
    parameters : mapping
        The value that each parameter had.
    name, time_unit : str
        Those of the model.
    assumptions : tuple of str
        What the figures rest on: how a matrix was read, or which time was approximated.

    Examples
    --------
    >>> import sojourn as sj
    >>> found = sj.simulate(sj.part(90, 10), seed=1)
    >>> round(found.measures["availability"].mean, 2), found.seed
    (0.9, 1)
    """

    measures: Mapping[str, Interval]
    probabilities: Intervals
    at_horizon: Intervals | None
    reliability: Interval | None
    seed: int
    events: int
    horizon: float | None
    confidence: float
    precision: float
    warnings: tuple[str, ...]
    parameters: Mapping[str, float]
    name: str
    time_unit: str
    _rewards: Mapping[str, Interval]
    _downtime: Totals | None
    _totals: Mapping[str, Totals]
    assumptions: tuple[str, ...]

    def mean(self, reward: str) -> Interval:
        """A reward per unit of time, its parts on states and on edges together.

        Parameters
        ----------
        reward : str
            The name of a numeric attribute of states or edges, such as ``"cost"``.

        Returns
        -------
        estimate
            Its ``mean``, ``low`` and ``high``.

        Raises
        ------
        ModelError
            If no state or edge has that reward.
        """
        if reward not in self._rewards:
            mend = suggest(reward, self._rewards)
            raise ModelError(Problem(f"no state or edge has the reward {reward!r}", mend=mend))
        return self._rewards[reward]

    @property
    def downtime(self) -> Totals:
        """With a horizon: the time down in single runs, with ``quantile(p)`` and ``plot()``."""
        if self._downtime is None:
            mend = "Give sj.simulate a horizon, and the working states up=True."
            raise ModelError(Problem("no downtime of single runs was noted", mend=mend))
        return self._downtime

    def total(self, reward: str) -> Totals:
        """With a horizon: a reward's total in single runs.

        Parameters
        ----------
        reward : str
            The name of an attribute of states or edges.

        Returns
        -------
        Totals
            It has ``samples``, ``quantile(p)`` and ``plot()``.

        Examples
        --------
        >>> import networkx as nx, sojourn as sj
        >>> unit = nx.DiGraph([("on", "on", {"rate": 0.01, "cost": 500})])
        >>> sj.simulate(unit, seed=1, horizon=1000).total("cost").quantile(0.9).mean
        7000.0
        """
        self.mean(reward)
        if self.horizon is None:
            raise ModelError(Problem("the long run has no totals", mend="Give a horizon."))
        return self._totals[reward]

    def plot(self, reward: str | None = None, *, ax: Any = None) -> Any:
        """The chance that a run exceeds each downtime, or each total of a reward.

        Without a horizon, it shows the probabilities of the states.

        Parameters
        ----------
        reward : str, optional
            By default the downtime, or the first reward if no state is marked up.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import networkx as nx, sojourn as sj
        >>> unit = nx.DiGraph([("on", "on", {"rate": 0.01, "cost": 500})])
        >>> sj.simulate(unit, seed=1, horizon=1000).plot("cost").get_xlabel()
        'total(cost)'
        """
        from sojourn.plotting import state_bars

        if shown := (self._spreads if reward is None else [self.total(reward)]):
            return shown[0].plot(ax)
        if not len(self.probabilities):
            mend = "Give a horizon, to plot the downtime."
            raise ModelError(Problem("the system has too many states to plot", mend=mend))
        rows = likeliest(shares := self.probabilities.array[:, 0])[0]
        labels = [str(self.probabilities._states[row]) for row in rows]
        return state_bars(labels, shares[rows], title=self.name, ax=ax)

    @property
    def _spreads(self) -> list[Totals]:
        rewards = [totals for name, totals in self._totals.items() if name != "up"]
        return rewards if self._downtime is None else [self._downtime, *rewards]

    def _columns(self) -> Mapping[str, Any]:
        rows: list[Any] = [(name, *value) for name, value in self.measures.items()]
        rows += [] if self.reliability is None else [("reliability", *self.reliability)]
        rows += [(f"mean({name})", *value) for name, value in self._rewards.items() if name != "up"]
        shares = self.probabilities._at_hand(for_a_file=True)
        states = zip(json_keys(list(shares)), shares.values(), strict=True)
        rows += [(f"probability({state})", *value) for state, value in states]
        return Table(("measure", "mean", "low", "high"), rows).columns()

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
        if self._downtime is not None:
            found["downtime"] = self._downtime.to_dict()
        if self._totals:
            found["totals"] = {name: totals.to_dict() for name, totals in self._totals.items()}
        settings = ("seed", "events", "horizon", "confidence", "precision", "warnings")
        names = (
            *settings,
            "parameters",
            "name",
            "time_unit",
            *["assumptions"] * bool(self.assumptions),
        )
        return found | {name: plain(getattr(self, name)) for name in names}

    def _blocks(self) -> Sequence[Table | str]:
        span = "the long run"
        if self.horizon is not None:
            span = f"the time up to {self.horizon:g} {self.time_unit}".rstrip()
        rows = [(name, *value) for name, value in self.measures.items()]
        if self.reliability is not None:
            rows.append(("reliability", *self.reliability))
        rows += [(f"mean({name})", *value) for name, value in self._rewards.items() if name != "up"]
        found = self.probabilities._at_hand(for_a_file=False)
        shown, note = likeliest(found.array[:, 0])
        shares = [(str(found._states[i]), *found.array[i].tolist()) for i in shown]
        return [
            self.name,
            Table(("measure", "mean", "low", "high"), rows) if rows else "",
            Table(("state", "probability", "low", "high"), shares, note) if shares else "",
            *(table for totals in self._spreads for table in totals._blocks()),
            *self.assumptions,
            f"Simulated over {span}: {self.events:,} events, seed {self.seed}, "
            f"{100 * self.confidence:g} % confidence.",
            *self.warnings,
        ]
