"""The best policy that was found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sojourn.results.base import Result, Table, column, plain


@dataclass(frozen=True, repr=False, eq=False)
class Optimum(Result):
    """The best point of a search, and what else was learnt there."""

    #: The value of each name that was varied, and of the goal there.
    best: Mapping[str, Any]
    value: float
    goal: str
    maximized: bool
    #: The names whose best value is an end of their range: "lower" or "upper".
    on_bound: Mapping[str, str]
    #: The model's measures at the best point.
    measures: Mapping[str, float]
    evaluations: int
    #: What to know before trusting it, in words.
    notes: tuple[str, ...]
    #: Where the search was by simulation: the confidence interval of the goal.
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
