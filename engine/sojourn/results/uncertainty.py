"""Measures at many plausible values of the parameters."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn import expressions, quantities
from sojourn.arrays import Bools, Floats
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import Name, Node
from sojourn.results.base import MOST_ROWS, Frozen, Result, Table, column, plain, read_only
from sojourn.results.figures import Figure
from sojourn.results.samples import read_share

_SHARES = (0.025, 0.5, 0.975)
_MOST_COLUMNS, _MOST_KNOTS, _MOST_FITTED = 4, 32, 2**14


@dataclass(frozen=True, repr=False, eq=False)
class Spread:
    """One measure, at the points where it could be had."""

    samples: Floats
    #: By parameter, at those points: its independent normal score, and its value.
    _causes: Mapping[str, tuple[Floats, Floats]]

    @property
    def mean(self) -> float:
        with np.errstate(invalid="ignore"):
            return float(self.samples.mean()) if len(self.samples) else math.nan

    @property
    def sd(self) -> float:
        with np.errstate(all="ignore"):
            return float(self.samples.std()) if len(self.samples) else math.nan

    def quantile(self, p: float) -> float:
        """The value that the measure stays at or below with the chance ``p``."""
        share, samples = read_share(p), self.samples
        how: Any = "hazen" if np.isfinite(samples).all() else "inverted_cdf"
        return float(np.quantile(samples, share, method=how)) if len(samples) else math.nan

    @functools.cached_property
    def shares(self) -> Mapping[str, float]:
        """The share of the variance that each parameter causes alone: Sobol's first-order index.

        It comes from a sum of one broken line for each parameter, fitted to the samples. What the
        shares leave of 1 is due to the parameters' acting together.
        """
        if not 1e-13 * abs(self.mean) < self.sd < math.inf:
            return Frozen(dict.fromkeys(self._causes, math.nan))
        from scipy.special import ndtri

        first = self.samples[:_MOST_FITTED]
        rest = (first - first.mean()) / (first.std() or 1)
        count = min(len(rest) // (20 * len(self._causes)), _MOST_KNOTS)
        knots = ndtri((1 - np.cos(np.pi * np.arange(1, count + 1) / (count + 1))) / 2)
        bases = {
            name: _basis(score[:_MOST_FITTED], value[:_MOST_FITTED], knots)
            for name, (score, value) in self._causes.items()
        }
        parts = {name: np.zeros(len(rest)) for name in bases}
        for name in [*bases] * 4:
            rest = rest + parts[name]
            parts[name] = bases[name] @ (bases[name].T @ rest)
            rest = rest - parts[name]
        sizes = {name: float(part.var()) for name, part in parts.items()}
        explained = max(0.0, 1 - float(rest.var())) / (sum(sizes.values()) or 1)
        return Frozen({name: size * explained for name, size in sizes.items()})

    def _shown(self) -> list[Figure]:
        """With the digits that tell the figures apart, and no more."""
        low, median, high = map(self.quantile, _SHARES)
        width = high - low if math.isfinite(high - low) else math.inf
        figures = (self.mean, low, median, high)
        return [Figure(x, min(width, abs(x), abs(1 - x) or 1) / 3000) for x in figures]

    def __repr__(self) -> str:
        return Table(["mean", "2.5 %", "median", "97.5 %"], [self._shown()]).text()


def _basis(score: Floats, value: Floats, knots: Floats) -> Floats:
    """Orthonormal and centred columns. The value itself counts if only its score moves it."""
    columns = [score, *(np.maximum(score - knot, 0) for knot in knots)]
    if len(knots) and (np.diff(value[np.argsort(score)]) >= 0).all() and value.std() > 0:
        scaled = value / np.abs(value).max()
        columns += [scaled, *([np.abs(scaled).min() / scaled] if scaled.min() > 0 else [])]
    centred = np.column_stack([each - each.mean() for each in columns])
    ways, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    return np.asarray(ways[:, sizes > 1e-9 * sizes[0]])


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Result, Mapping[str, Spread]):
    """What ``uncertainty`` gives: a read-only mapping from each measure to its spread.

    A spread has ``mean``, ``sd``, ``quantile(p)``, the ``samples``, and ``shares``: for each
    parameter, the share of the variance that it causes. ``to_csv`` and ``to_pandas`` give a row
    for each point.

    Attributes
    ----------
    parameters : mapping
        The values of each parameter, at all points.
    failed : int
        The number of points that could not be solved. The column ``error`` says why.
    seed : int
        The one that repeats this result.

    Examples
    --------
    >>> import sojourn as sj
    >>> rough = {"a": sj.Uniform(0, 1), "b": sj.Uniform(0, 2)}
    >>> total = sj.uncertainty(lambda a, b: a + b, rough, seed=1)["value"]
    >>> round(total.mean, 3), round(total.shares["b"], 2)
    (1.5, 0.8)
    """

    parameters: Mapping[str, Floats]
    seed: int
    _values: Mapping[str, Floats]
    _spreads: Mapping[str, Spread]
    _conditions: Collection[str]
    _errors: Any
    _notes: Sequence[str]
    _time_unit: str

    @classmethod
    def of(
        cls,
        values: Mapping[str, Floats],
        conditions: Collection[str],
        points: Mapping[str, Floats],
        scores: Mapping[str, Floats],
        errors: Sequence[str],
        seed: int,
        notes: Sequence[str],
        time_unit: str,
    ) -> Uncertainty:
        def spread(samples: Floats) -> Spread:
            kept: Bools | slice = ~np.isnan(samples) if np.isnan(samples).any() else slice(None)
            causes = {name: (score[kept], points[name][kept]) for name, score in scores.items()}
            return Spread(read_only(samples[kept]), causes)

        drawn = Frozen({name: read_only(each) for name, each in points.items()})
        spreads = {name: spread(each) for name, each in values.items()}
        return cls(drawn, seed, values, spreads, conditions, column(errors), notes, time_unit)

    def __getitem__(self, measure: str) -> Spread:
        if measure not in self._spreads:
            raise KeyError(f"there is no measure {measure!r}. {suggest(measure, self)}")
        return self._spreads[measure]

    def __iter__(self) -> Iterator[str]:
        return iter(self._spreads)

    def __len__(self) -> int:
        return len(self._spreads)

    @property
    def failed(self) -> int:
        return int(np.count_nonzero(self._errors != ""))

    def chance(self, condition: str) -> float:
        """The share of the points that meet a condition.

        Parameters
        ----------
        condition : str
            Over the measures and the varied parameters, such as ``"mttf > 2 yr"``.

        Returns
        -------
        float
        """
        columns = {**self.parameters, **self._values}
        known = {tree: name for name in columns if (tree := _tree(name)) is not None}
        node = expressions.parse_freely(condition, condition=True)
        if not expressions.is_condition(node):
            mend = 'Compare: "availability >= 0.999".'
            raise ModelError(Problem(f"{condition!r} is not a condition", mend=mend))
        for tree in sorted(known, key=lambda each: -len([*expressions.walk(each)])):
            node = expressions.rewritten(node, functools.partial(_named, tree, known[tree]))
        node = quantities.converted(node, self._time_unit, columns)
        for part in expressions.walk(node):
            is_call = (
                isinstance(part, expressions.Call) and part.function not in expressions.FUNCTIONS
            )
            if (
                is_call
                or isinstance(part, expressions.Query)
                or (isinstance(part, Name) and part.name not in columns)
            ):
                text = expressions.unparse(part)
                mend = f"Add it to the measures. {suggest(text, columns)}"
                raise ModelError(Problem(f"{text!r} was not sampled", mend=mend))
        defined = self._errors == ""
        for name in expressions.names(node):
            defined &= ~np.isnan(columns[name])
        holds = np.broadcast_to(expressions.evaluate(node, columns), len(defined))
        return float(holds[defined].mean()) if defined.any() else math.nan

    def _varying(self) -> list[str]:
        return [
            k for k, x in self.items() if k not in self._conditions and x.sd > 1e-13 * abs(x.mean)
        ]

    def plot(self, measure: str | None = None, *, ax: Any = None) -> Any:
        """A measure's histogram, and beside it each parameter's share of its variance.

        Parameters
        ----------
        measure : str, optional
            By default the first that varies.
        ax : matplotlib.axes.Axes, optional
            Where to draw the histogram alone.

        Returns
        -------
        matplotlib.axes.Axes
            Those of the histogram.
        """
        from sojourn.plotting import spread_and_causes

        measure = measure or next(iter([*self._varying(), *self]))
        if measure not in self:
            raise ModelError(Problem(f"unknown measure {measure!r}", mend=suggest(measure, self)))
        own = self[measure]
        return spread_and_causes(
            own.samples, [*map(own.quantile, _SHARES)], own.shares, measure, ax
        )

    def to_dict(self) -> dict[str, Any]:
        def entry(own: Spread) -> dict[str, Any]:
            quantiles = {str(p): own.quantile(p) for p in sorted({0.05, 0.95, *_SHARES})}
            return {"mean": own.mean, "sd": own.sd, "quantiles": quantiles, "shares": own.shares}

        found = {
            "measures": {k: entry(x) for k, x in self.items() if k not in self._conditions},
            "chances": {name: self[name].mean for name in self._conditions},
        }
        counts = {"samples": len(self._errors), "failed": self.failed, "seed": self.seed}
        return dict(plain(found | counts))

    def _columns(self) -> Mapping[str, Any]:
        values = {k + " result" * (k in self.parameters): x for k, x in self._values.items()}
        found = {**self.parameters, **values}
        return found | {"error" + "_" * ("error" in found): self._errors}

    def _doubts(self) -> Iterator[str]:
        count, failed = len(self._errors), self.failed
        if failed:
            first = next(each for each in self._errors if each)
            yield f"{failed:,} of {count:,} points failed, and are left out. The first: {first}"
        for name, own in self.items():
            if undefined := count - failed - len(own.samples):
                yield f"{name} is undefined at {undefined:,} of {count:,} points, now left out."

    def _blocks(self) -> Sequence[Table | str]:
        rows = [(k, *x._shown()) for k, x in self.items() if k not in self._conditions]
        chances = [(name, round(self[name].mean, 4)) for name in self._conditions]
        shown = self._varying()[:_MOST_COLUMNS]
        causes = sorted(self[shown[0]].shares.items(), key=lambda x: -x[1]) if shown else []
        shares = [(k, *(round(self[x].shares[k], 3) for x in shown)) for k, _ in causes[:MOST_ROWS]]
        note = "Each parameter's share of the variance. Any rest is due to their acting together."
        last = f"From {len(self._errors):,} points, with seed {self.seed}."
        return [
            Table(["measure", "mean", "2.5 %", "median", "97.5 %"], rows) if rows else "",
            Table(["condition", "chance"], chances) if chances else "",
            Table(["share of", *shown], shares, note) if len(shares) > 1 else "",
            "\n".join([*self._doubts(), last, *self._notes]),
        ]


def _tree(text: str) -> Node | None:
    try:
        return expressions.parse_freely(text)
    except ModelError:
        return None


def _named(tree: Node, name: str, part: Node) -> Node:
    return Name(name) if part == tree else part
