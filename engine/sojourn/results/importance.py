"""How much each component matters to a system."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sojourn.errors import ModelError, Problem, suggest
from sojourn.model.compiled import Model
from sojourn.results.base import MOST_ROWS, OfModel, Table, json_keys, plain
from sojourn.results.figures import Accuracy

_PLOTTED = {
    "birnbaum": "Birnbaum importance",
    "criticality": "Criticality",
    "raw": "Risk achievement worth",
    "rrw": "Risk reduction worth",
    "unavailability": "Unavailability",
}


class Factors(NamedTuple):
    """Of one component. Q is the system's unavailability, Q₁ that if it is down, Q₀ if it is up."""

    #: Q₁ − Q₀
    birnbaum: float
    #: (Q − Q₀)/Q, the share of the downtime that a perfect one would save
    criticality: float
    #: Q₁/Q, the risk achievement worth
    raw: float
    #: Q/Q₀, the risk reduction worth
    rrw: float
    #: Its own
    unavailability: float


@dataclass(frozen=True, repr=False, eq=False)
class Importance(OfModel, Mapping[Hashable, Factors]):
    """What ``importance`` gives: a read-only mapping from each component, the most critical first.

    Each entry has ``birnbaum``, ``criticality``, ``raw``, ``rrw`` and its own ``unavailability``.

    Attributes
    ----------
    unavailability : float
        That of the system.
    time : float or None
        The moment in question, or None for the long run.
    error : float
        About how far the probabilities behind the figures may be off.

    Examples
    --------
    >>> import sojourn as sj
    >>> ranks = sj.importance(sj.compose({"fan": sj.part(90, 10)}, 1, copies={"fan": 2}))
    >>> round(ranks.unavailability, 12), round(ranks["fan"].raw, 12)
    (0.01, 10.0)
    """

    _model: Model
    unavailability: float
    time: float | None
    _factors: Mapping[Hashable, Factors]
    _accuracy: Accuracy

    @property
    def method(self) -> str:
        """The solvers that were used."""
        return "conditional probabilities on a decision diagram"

    @property
    def error(self) -> float:
        return self._accuracy.error

    def __getitem__(self, component: Hashable) -> Factors:
        if component not in self._factors:
            raise KeyError(f"no component {component!r} is ranked. {suggest(component, self)}")
        return self._factors[component]

    def __contains__(self, component: object) -> bool:
        return component in self._factors

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._factors)

    def __len__(self) -> int:
        return len(self._factors)

    def plot(self, measure: str = "criticality", ax: Any = None) -> Any:
        """Draw one figure as bars, for the components in which it is greatest.

        Parameters
        ----------
        measure : {"criticality", "birnbaum", "raw", "rrw", "unavailability"}
            The figure to draw.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig(path)`` writes the plot.
        """
        from sojourn.plotting import ranked_bars

        if measure not in _PLOTTED:
            raise ModelError(
                Problem(f"unknown measure {measure!r}", mend=suggest(measure, _PLOTTED))
            )
        bars = [(name, getattr(factors, measure)) for name, factors in self.items()]
        return ranked_bars(bars, _PLOTTED[measure], f"{len(self):,} components", self.name, ax)

    def to_dict(self) -> dict[str, Any]:
        ranks = dict(zip(json_keys(list(self)), (x._asdict() for x in self.values()), strict=True))
        found = {"time": self.time, "unavailability": self.unavailability, "components": ranks}
        return dict(plain(self._header() | found | self._footer()))

    def _columns(self) -> Mapping[str, Any]:
        return self._table(len(self)).columns()

    def _table(self, most: int) -> Table:
        rows = [(str(name), *self[name]) for name in list(self)[:most]]
        note = f"The {most} most critical of {len(self):,} components." * (most < len(self))
        return Table(["component", *Factors._fields], rows, note)

    def _blocks(self) -> Sequence[Table | str]:
        when = "" if self.time is None else f" at {self.time:g} {self.time_unit}".rstrip()
        return [
            self.name,
            Table(["measure", "value"], [(f"unavailability{when}", self.unavailability)]),
            self._table(MOST_ROWS),
            self._closing("Absolute" if self._accuracy.absolute else "Relative"),
        ]
