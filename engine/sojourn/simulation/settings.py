"""What the user decides about a simulation."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Settings:
    seed: int
    precision: float
    confidence: float
    #: The most events of one experiment, about.
    budget: int
    executor: Executor | None = None
    #: Common random numbers: models that differ a little are to run along nearly the same paths.
    common: bool = False
    #: The precision of a share such as the reliability holds for its complement too.
    both_ends: bool = False
    #: The user gave no budget.
    budget_is_default: bool = False

    def for_units(self) -> Settings:
        """A system's outages are a smaller share of its events, so it gets more of them."""
        factor = 1.75 if self.budget_is_default else 1
        return replace(self, budget=round(factor * self.budget), budget_is_default=False)

    def growth(self, width: float, least: float = 1.5) -> float:
        """By how much to multiply the work, for intervals that reach ``width`` times their means.

        It aims well past the precision: stopping at the first lucky round would spoil the coverage.
        """
        growth = max(1.3 * min(width / self.precision, 1e9) ** 2, least)
        # With few choices, neighbouring points of a study mostly do the same work.
        return (4.0 if growth < 16 else 16.0) if self.common else growth
