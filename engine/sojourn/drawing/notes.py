"""The attributes that only diagrams and reports read, which the compiled model does not hold."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.expressions import as_float, shorten
from sojourn.model.compiled import GraphOrSystem, Prebuilt, Structure


class Notes:
    def __init__(self, graph: GraphOrSystem, structure: Structure) -> None:
        self._structure = structure
        # A composed system has symbols and no other notes, so its graph need never be made.
        composed = isinstance(graph, Prebuilt)
        self._graph: Any = None if composed else graph
        symbols = getattr(graph, "_symbols", None) if composed else graph.graph.get("symbols")
        if symbols is not None and not isinstance(symbols, Mapping):
            mend = "Write {parameter: symbol}."
            raise ModelError(Problem("this is not a mapping", "symbols", mend))
        self.symbols: Mapping[str, Any] = symbols or {}

    def of_state(self, position: int) -> Mapping[str, Any]:
        if self._graph is None:
            return {}
        return _given(self._graph.nodes[self._structure.states[position]])

    def of_edge(self, edge: int) -> Mapping[str, Any]:
        if self._graph is None:
            return {}
        structure = self._structure
        source, target = int(structure.source[edge]), int(structure.target[edge])
        data = self._graph[structure.states[source]][structure.states[target]]
        if self._graph.is_multigraph():
            first = edge
            while first and (structure.source[first - 1], structure.target[first - 1]) == (
                source,
                target,
            ):
                first -= 1
            data = list(data.values())[edge - first]
        return _given(data)

    def pos(self, position: int) -> complex | None:
        """A pinned place, as column + row × i. Graphviz's form ``"1,2!"`` is read too."""
        given = self.of_state(position).get("pos")
        if given is None:
            return None
        try:
            column, row = map(
                float, given.rstrip("!").split(",") if isinstance(given, str) else given
            )
        except (TypeError, ValueError, OverflowError):
            column = row = math.nan
        if not math.isfinite(column) or not math.isfinite(row):
            raise self._error(position, "pos", "Give two numbers: (column, row).")
        return complex(column, row)

    def rank(self, position: int) -> float | None:
        given = self.of_state(position).get("rank")
        rank = as_float(given)
        if given is not None and (rank is None or not math.isfinite(rank)):
            raise self._error(position, "rank", "Give the number of its column.")
        return rank

    def pins(self) -> list[complex | None]:
        """Every state's ``pos``, or nothing if the first state has none."""
        return [] if self.pos(0) is None else [self.pos(i) for i in range(self._structure.size)]

    def _error(self, position: int, name: str, mend: str) -> ModelError:
        message = f"{name} is {shorten(repr(self.of_state(position)[name]))}"
        return ModelError(self._structure.state_problem(position, message, mend))


def _given(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if value is not None}
