"""A model's parameters as records show them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sojourn.arrays import Floats
from sojourn.distributions import Duration
from sojourn.errors import ModelError, Problem, suggest
from sojourn.results.base import MOST_ROWS, Frozen, Result, Table, plain
from sojourn.results.figures import format_cell

#: In place of a parameter's distribution, where the data give none.
UNDETERMINED = "undetermined"

_FAMILIES = ("exponential", "weibull", "lognormal", "gamma")
_MOST_PANELS = 12
#: An AIC that is lower by this much is hardly ever so by chance.
_CLEARLY = 8.0


class Estimate(NamedTuple):
    """The likeliest value, and its 95 % confidence interval."""

    value: float
    low: float
    high: float

    def __repr__(self) -> str:
        return "{} ({} to {})".format(*map(format_cell, self))


class FittedLaw(NamedTuple):
    duration: Duration
    log_likelihood: float
    aic: float


class Curve(NamedTuple):
    seen_at: Floats
    seen: Floats
    fitted_at: Floats
    fitted: Floats


class Panel(NamedTuple):
    state: Hashable
    size: int
    x_label: str
    y_label: str
    curves: Mapping[Hashable, Curve]
    #: Whether what was seen is a staircase, and not single points.
    in_steps: bool


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """What ``fit`` gives. Pass it to ``uncertainty`` for error bars on any measure.

    Attributes
    ----------
    graph : networkx.DiGraph
        A copy of the model with the fitted values. Its ``uncertainty`` and ``correlations`` say
        how well they are known, and are saved with it.
    estimates : mapping
        For each parameter its ``value``, and ``low`` and ``high`` at 95 % confidence.
    log_likelihood, aic : float
        Of two models for the same records, the one with the lower AIC is the better.
    observed : str
        ``"changes"``, ``"inspections"`` or ``"steps"``.
    undetermined : tuple of str
        The parameters that the data cannot determine. Their intervals are their whole ranges.
    notes : tuple of str
        How the records were read, and what to know before trusting the fit.

    Examples
    --------
    >>> import sojourn as sj
    >>> counts = {("dry", "dry"): 30, ("dry", "wet"): 10, ("wet", "dry"): 9}
    >>> found = sj.fit(counts, observed="steps")
    >>> round(found.estimates["p_dry_wet"].value, 6)
    0.25
    """

    graph: Any
    estimates: Mapping[str, Estimate]
    log_likelihood: float
    aic: float
    observed: str
    undetermined: tuple[str, ...]
    notes: tuple[str, ...]
    _summary: str
    _panels: Callable[[], list[Panel]]
    _laws: Callable[[], dict[tuple[Hashable, Hashable], dict[str, FittedLaw]]]

    @functools.cached_property
    def laws(self) -> Mapping[Any, Mapping[str, FittedLaw]]:
        """For each ``(source, target)`` of a log of changes: how four families fit, best first.

        Each has its ``duration``, which an edge takes as its ``after``, its ``log_likelihood`` and
        its ``aic``. Times that are all the same are ``"fixed"``.
        A transition needs three changes, and only the 50 commonest are compared.
        """
        found: Any = self._laws()
        return Frozen(found)

    def plot(self, state: Hashable | None = None, *, ax: Any = None) -> Any:
        """The fit against the data's own curves, with a panel for each state that is left.

        Parameters
        ----------
        state : optional
            The one state to show. By default the twelve that were seen most.
        ax : matplotlib.axes.Axes, optional
            Where to draw one panel.

        Returns
        -------
        matplotlib.axes.Axes
            Those of the first panel. Their ``figure`` holds all.
        """
        from sojourn.plotting import fitted_curves

        panels = self._panels()
        shown = [x for x in panels if state is None or state == x.state or state == str(x.state)]
        if not shown:
            mend = suggest(state, (each.state for each in panels))
            raise ModelError(Problem(f"there is no curve for {state or 'any state'!r}", mend=mend))
        most = sorted(shown, key=lambda each: -each.size)[: 1 if ax else _MOST_PANELS]
        return fitted_curves([x for x in shown if any(x is each for each in most)], ax)

    def to_dict(self) -> dict[str, Any]:
        laws = [
            {"from": source, "to": target, "laws": {k: x._asdict() for k, x in own.items()}}
            for (source, target), own in self.laws.items()
        ]
        found = {
            "observed": self.observed,
            "time_unit": self.graph.graph.get("time_unit", ""),
            "estimates": {name: each._asdict() for name, each in self.estimates.items()},
            "correlations": self.graph.graph.get("correlations", {}),
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "undetermined": self.undetermined,
        }
        return dict(plain(found | {"transitions": laws, "notes": self.notes + self._findings()}))

    def _table(self) -> Table:
        rows = [(name, *map(float, each)) for name, each in self.estimates.items()]
        return Table(["parameter", "value", "low", "high"], rows)

    def _columns(self) -> Mapping[str, Any]:
        return self._table().columns()

    def _law_table(self) -> Table:
        rows = []
        for (source, target), own in list(self.laws.items())[:MOST_ROWS]:
            best = next(iter(own.values()))
            behind = [round(own[x].aic - best.aic, 1) if x in own else None for x in _FAMILIES]
            rows.append((f"{source} → {target}", *behind, _rounded(best.duration)))
        note = "Each law's AIC less that of the best: 0 is best, and over 8 is clearly worse."
        return Table(["transition", *_FAMILIES, "best law"], rows, note)

    def _findings(self) -> tuple[str, ...]:
        """Where the model has a constant rate, and the data have not."""
        said = []
        for (source, target), own in self.laws.items():
            edges = self.graph.get_edge_data(source, target, default={})
            edges = edges.values() if self.graph.is_multigraph() else [edges]
            name, best = next(iter(own.items()))
            is_behind = "exponential" in own and own["exponential"].aic > best.aic + _CLEARLY
            if not (is_behind and edges and all("rate" in each for each in edges)):
                continue
            rises = own.get("weibull", best).duration.arguments.get("shape", 1) > 1
            trend = "rises with the time (wear-out, for a failure)" if rises else "falls with time"
            what = "always takes the same time" if name == "fixed" else f"has a rate that {trend}"
            said.append(f"{source} → {target} {what}: try after={_rounded(best.duration)}.")
        return tuple(said)

    def _blocks(self) -> Sequence[Table | str]:
        unit = self.graph.graph.get("time_unit")
        heading = (
            f"Fitted to {self._summary}, with 95 % intervals." + f" Time unit: {unit}." * bool(unit)
        )
        return [
            heading,
            self._table(),
            f"Log-likelihood: {self.log_likelihood:.8g}. AIC: {self.aic:.8g}.",
            self._law_table() if self.laws else "",
            "\n".join([*self._findings(), *self.notes]),
        ]


def _rounded(duration: Duration) -> str:
    inside = ", ".join(f"{name}={value:.4g}" for name, value in duration.arguments.items())
    return f"{duration.family}({inside})" if duration.family != "fixed" else str(duration)
