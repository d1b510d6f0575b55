"""The way to a set of states."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from sojourn.arrays import Floats
from sojourn.errors import ModelError, SolverError
from sojourn.model.compiled import Model
from sojourn.results.base import ByState, OfModel, Table, likeliest, plain
from sojourn.results.figures import Accuracy
from sojourn.results.samples import read_share


class _FirstPassage(Protocol):
    probability: float
    mean: float
    method: str
    error: float

    @property
    def time_in(self) -> Floats: ...
    @property
    def visits(self) -> Floats: ...
    @property
    def moments(self) -> tuple[float, float, float]: ...
    def total(self, reward: str) -> float: ...
    def quantile(self, share: float) -> tuple[float, Accuracy]: ...


@dataclass(frozen=True, repr=False, eq=False)
class Passage(OfModel):
    """What ``passage`` gives: the chance of reaching a target, its time, and what comes before.

    Attributes
    ----------
    target : tuple
        The states that end the passage.

    Examples
    --------
    >>> import sojourn as sj
    >>> way = sj.passage(sj.part(sj.Erlang(4, 1000), 24), "failed")
    >>> way.probability, round(way.mean), round(way.sd)
    (1.0, 1000, 500)
    """

    _model: Model
    target: tuple[Hashable, ...]
    _way: _FirstPassage

    @property
    def probability(self) -> float:
        """The chance of ever getting there."""
        return self._way.probability

    @property
    def mean(self) -> float:
        """The mean time that takes, which is infinite unless getting there is certain."""
        return self._way.mean

    @property
    def sd(self) -> float:
        """The standard deviation of that time.

        It takes a further solve, which raises ``SolverError`` where the spread is lost in the
        rounding of the mean.
        """
        return self._way.moments[1]

    @property
    def mean_given_arrival(self) -> float:
        """The mean time of the ways that do get there. NaN if none does."""
        return (
            self.mean
            if self.probability == 1 and self.mean < float("inf")
            else self._way.moments[0]
        )

    @cached_property
    def time_in(self) -> ByState:
        """The mean time in each state before arriving. It is infinite where a way can get stuck."""
        return ByState(self._model.structure.states, self._way.time_in)

    @cached_property
    def visits(self) -> ByState:
        """The mean number of entries into each state, the start and the arrival included."""
        return ByState(self._model.structure.states, self._way.visits)

    def total(self, reward: str) -> float:
        """The mean reward earned on the way.

        Parameters
        ----------
        reward : str
            The name of a numeric attribute of states or edges, such as ``"cost"``.

        Returns
        -------
        float
            It is infinite if a way that never ends goes on earning.

        Raises
        ------
        ModelError
            If no state or edge has that reward.
        """
        return self._way.total(reward)

    def quantile(self, p: float) -> float:
        """The earliest time by which the chance of having arrived reaches ``p``.

        Parameters
        ----------
        p : float
            A share between 0 and 1.

        Returns
        -------
        float
            The time, or inf if so many never arrive.

        Examples
        --------
        >>> import networkx as nx, sojourn as sj
        >>> graph = nx.DiGraph([("new", "worn", {"after": sj.Uniform(10, 20)})])
        >>> round(sj.passage(graph, "worn").quantile(0.1), 6)
        11.0
        """
        time, accuracy = self._way.quantile(read_share(p))
        return accuracy.figure(time, 0.0)

    @property
    def method(self) -> str:
        """The solvers that were used."""
        return self._way.method

    @property
    def error(self) -> float:
        """A bound on the relative error of every figure but the quantiles."""
        return max(self._way.error, self._moments.get("error", 0.0))

    @cached_property
    def _moments(self) -> dict[str, float]:
        with contextlib.suppress(ModelError, SolverError):
            return dict(zip(("mean_given_arrival", "sd", "error"), self._way.moments, strict=True))
        return {}

    def to_dict(self) -> dict[str, Any]:
        found = {
            "target": [str(state) for state in self.target],
            "probability": self.probability,
            "mean": self.mean,
            **self._moments,
            "totals": {name: self.total(name) for name in self._rewards},
            "time_in": self.time_in,
            "visits": self.visits,
        }
        return dict(plain(self._header() | found | self._footer()))

    def _columns(self) -> Mapping[str, Any]:
        by_state = {"time_in": self.time_in.array, "visits": self.visits.array}
        return {"state": self._state_column(), **by_state}

    def _blocks(self) -> Sequence[Table | str]:
        rows = [("probability", self.probability), (self._with_unit("mean time"), self.mean)]
        if moments := self._moments:
            name = "sd" if self.mean < float("inf") else "mean_given_arrival"
            figure = Accuracy(moments["error"]).figure(moments[name], 0.0)
            rows.append((self._with_unit(name.replace("_", " ")), figure))
        rows += [(f"total({name})", self.total(name)) for name in self._rewards]
        shown = ", ".join(map(str, self.target[:10])) + (", ..." if len(self.target) > 10 else "")
        longest, note = likeliest(self.time_in.array)
        states = self._model.structure.states
        stays = [(str(states[i]), self.time_in.array[i], self.visits.array[i]) for i in longest]
        return [
            f"Passage to {shown}",
            Table(["measure", "value"], rows),
            Table(
                ["state", self._with_unit("time"), "visits"],
                stays,
                note.replace("probable", "used"),
            ),
            self._closing(),
        ]
