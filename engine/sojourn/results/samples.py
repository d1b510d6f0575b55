"""Estimates with their confidence intervals, and what a sample of single runs tells."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem
from sojourn.expressions import as_float
from sojourn.results.base import Result, Table, plain
from sojourn.results.figures import format_cell

_SHARES = (0.05, 0.5, 0.9, 0.95, 0.99)


class Interval(NamedTuple):
    """An estimate, and the bounds of its confidence interval."""

    mean: float
    low: float
    high: float

    def __repr__(self) -> str:
        return "{} ({} to {})".format(*map(format_cell, self))


def read_share(p: Any) -> float:
    """The argument of a quantile."""
    if (share := as_float(p)) is None or not 0 < share < 1:
        raise ModelError(Problem(f"p is {p!r}", mend="Give a share between 0 and 1."))
    return share


def quantile_interval(values: Floats, share: float, confidence: float) -> Interval:
    """By order statistics, whatever the law. An end that the sample cannot bound is infinite."""
    from scipy.special import bdtrik

    count, tail = len(values), (1 - confidence) / 2
    # The number of values below the quantile is binomial.
    low = math.floor(bdtrik(tail, count, share)) if (1 - share) ** count <= tail else -1
    high = count - 1 - math.floor(bdtrik(tail, count, 1 - share)) if share**count <= tail else count
    ranks = np.array([math.ceil(share * count) - 1, low, high]) + 1
    ordered = np.partition(np.concatenate([[-np.inf], values, [np.inf]]), ranks)
    return Interval(*ordered[ranks].tolist())


@dataclass(frozen=True, repr=False, eq=False)
class Totals(Result):
    """The downtime, or a reward's total, of single runs up to a horizon."""

    name: str
    #: One value for each run, of at most the first half million.
    samples: Floats
    confidence: float

    def quantile(self, p: float) -> Interval:
        """The value that a run stays at or below with the chance ``p``.

        Parameters
        ----------
        p : float
            A share between 0 and 1.

        Returns
        -------
        Interval
            The estimate as ``mean``, and its bounds ``low`` and ``high``.

        Examples
        --------
        >>> import networkx as nx, sojourn as sj
        >>> unit = nx.DiGraph([("on", "off", {"after": 90}), ("off", "on", {"after": 10})])
        >>> unit.nodes["on"]["up"] = True
        >>> sj.simulate(unit, seed=1, horizon=1000).downtime.quantile(0.9).mean
        100.0
        """
        return quantile_interval(self.samples, read_share(p), self.confidence)

    def plot(self, ax: Any = None) -> Any:
        """The chance that a run exceeds each value, on matplotlib axes."""
        from sojourn.plotting import exceedance

        return exceedance(self.samples, label=self.name, ax=ax)

    def _rows(self) -> list[tuple[float, ...]]:
        return [(share, *self.quantile(share)) for share in _SHARES]

    def to_dict(self) -> dict[str, Any]:
        quantiles = {str(share): self.quantile(share)._asdict() for share in _SHARES}
        return dict(plain({"runs": len(self.samples), "quantiles": quantiles}))

    def _columns(self) -> Mapping[str, Any]:
        return self._blocks()[0].columns()

    def _blocks(self) -> Sequence[Table]:
        return [Table(("quantile", self.name, "low", "high"), self._rows())]
