"""The way to a set of states."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sojourn.model.compiled import Model
from sojourn.results.base import OfModel, Table, plain


@dataclass(frozen=True, repr=False, eq=False)
class Passage(OfModel):
    """The chance of reaching a target, the time that takes, and the rewards on the way."""

    _model: Model
    target: tuple[Hashable, ...]
    #: The chance of ever getting there.
    probability: float
    #: The mean time that takes, which is infinite unless getting there is certain.
    mean: float
    _totals: Mapping[str, float]
    method: str
    #: An estimate of the relative error.
    error: float

    def total(self, reward: str) -> float:
        """The mean reward earned on the way. A way that never ends may earn without bound."""
        self._model.reward(reward)
        return self._totals[reward]

    def to_dict(self) -> dict[str, Any]:
        found = {
            "target": [str(state) for state in self.target],
            "probability": self.probability,
            "mean": self.mean,
            "totals": {name: self._totals[name] for name in self._rewards},
        }
        return dict(plain(self._header() | found | self._footer()))

    def _blocks(self) -> Sequence[Table | str]:
        rows = [("probability", self.probability), (self._with_unit("mean time"), self.mean)]
        rows += [(f"total({name})", self._totals[name]) for name in self._rewards]
        shown = ", ".join(map(str, self.target[:10])) + (", ..." if len(self.target) > 10 else "")
        return [
            f"Passage to {shown}",
            Table(["measure", "value"], rows),
            self._closing(),
        ]
