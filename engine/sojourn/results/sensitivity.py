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
    """What ``sensitivity`` gives: a read-only mapping from each parameter to its effect.

    An entry has the ``derivative`` of the measure, and its ``elasticity``: the change in percent,
    for one percent more of the parameter.

    Attributes
    ----------
    measure : str
        As it was asked for.
    value : float
        That of the measure.
    parameters : mapping
        The point at which it was differentiated.
    method : str
        How the derivatives were found.

    Examples
    --------
    >>> import sojourn as sj
    >>> pump = sj.part(life=90, repair="mttr")
    >>> pump.graph["parameters"] = {"mttr": 10}
    >>> round(sj.sensitivity(pump, "unavailability")["mttr"].elasticity, 6)
    0.9
    """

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
        """Draw the elasticities as a tornado, with the greatest on top.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Its ``figure.savefig(path)`` writes the plot.
        """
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
