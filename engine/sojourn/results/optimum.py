"""The best policy that was found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sojourn.results.base import Result, Table, column, plain


@dataclass(frozen=True, repr=False, eq=False)
class Optimum(Result):
    """What ``optimize`` gives: the best point of the search, and what else was learnt there.

    Attributes
    ----------
    best : mapping
        The value of each name that was varied.
    value : float
        That of the goal there.
    goal : str
        The goal as it was written.
    maximized : bool
        Whether it was made greatest, or else least.
    on_bound : mapping
        The names whose best value is an end of their range, with "lower" or "upper".
    measures : mapping
        The model's measures at the best point, and what the conditions compare.
    evaluations : int
        How many points were tried.
    notes : tuple of str
        What to know before trusting the answer.
    interval : tuple of float or None
        If the search was by simulation, the confidence interval of the goal.

    Examples
    --------
    >>> import sojourn as sj
    >>> found = sj.optimize(lambda T: 100 / T + T, {"T": (1, 5)}, minimize="value")
    >>> found.best["T"], found.value, found.on_bound["T"]
    (5.0, 25.0, 'upper')
    """

    best: Mapping[str, Any]
    value: float
    goal: str
    maximized: bool
    on_bound: Mapping[str, str]
    measures: Mapping[str, float]
    evaluations: int
    notes: tuple[str, ...]
    interval: tuple[float, float] | None = None

    def to_dict(self) -> dict[str, Any]:
        return dict(plain({k: v for k, v in vars(self).items() if v is not None}))

    def _columns(self) -> Mapping[str, Any]:
        row = {**self.best, self.goal: self.value}
        row |= {name: value for name, value in self.measures.items() if name not in row}
        return {name: column([value]) for name, value in row.items()}

    def _blocks(self) -> Sequence[Table | str]:
        best = list({**self.best, self.goal: self.value}.items())
        others = [row for row in self.measures.items() if row[0] != self.goal]
        return [
            f"The {'greatest' if self.maximized else 'least'} {self.goal}, "
            f"from {self.evaluations:,} points:",
            Table(["best", "value"], best),
            Table(["measure", "value"], others) if others else "",
            "\n".join(self.notes),
        ]
