"""How a measure responds to each parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sojourn.results.base import Result, Table, plain


class Response(NamedTuple):
    """Both are NaN for a parameter that cannot change alone, such as a number of phases."""

    derivative: float
    #: The measure's change in percent, per percent of the parameter.
    elasticity: float


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result, Mapping[str, Response]):
    """A read-only mapping from each parameter to its ``derivative`` and ``elasticity``."""

    measure: str
    value: float
    parameters: Mapping[str, float]
    _responses: Mapping[str, Response]
    method: str

    def __getitem__(self, name: str) -> Response:
        return self._responses[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._responses)

    def __len__(self) -> int:
        return len(self._responses)

    def plot(self, ax: Any = None) -> Any:
        """The elasticities as a tornado, on matplotlib axes."""
        from sojourn.plotting import tornado

        found = {name: response.elasticity for name, response in self.items()}
        return tornado(found, measure=self.measure, ax=ax)

    def to_dict(self) -> dict[str, Any]:
        by_name = {name: {"value": self.parameters[name], **self[name]._asdict()} for name in self}
        found = {"measure": self.measure, "value": self.value, "parameters": by_name}
        return dict(plain(found | {"method": self.method}))

    def _columns(self) -> Mapping[str, Any]:
        return self._table(list(self)).columns()

    def _table(self, names: list[str]) -> Table:
        rows = [(name, self.parameters[name], *self[name]) for name in names]
        return Table(["parameter", "value", "derivative", "elasticity"], rows)

    def _blocks(self) -> Sequence[Table | str]:
        def weight(name: str) -> float:
            return 1.0 if math.isnan(self[name].elasticity) else -abs(self[name].elasticity)

        return [
            Table(["measure", "value"], [(self.measure, self.value)]),
            self._table(sorted(self, key=weight)),
            f"Method: {self.method}.",
        ]
