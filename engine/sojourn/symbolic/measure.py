"""A measure as a closed form."""

from __future__ import annotations

import functools
from collections.abc import Collection
from typing import Any

import sympy as sp

from sojourn import expressions
from sojourn.expressions import Node, Query
from sojourn.model.compiled import Model, Template
from sojourn.model.measures import Analysis, indicator, measure_of
from sojourn.symbolic.chain import JumpChain
from sojourn.symbolic.fractions import Field, Ratio
from sojourn.symbolic.races import SYMBOLIC, Symbols


class ClosedForms:
    def __init__(self, template: Template, model: Model, unvalued: Collection[str]) -> None:
        self.structure, self.symbols = template.structure, Symbols(template, model, unvalued)
        chance, mean = self.symbols.jumps()
        initial = self.symbols.column(template.initial)
        self.rewards = [
            {name: self.symbols.column(column) for name, column in part.items()}
            for part in (template.state_rewards, template.edge_rewards)
        ]
        paid = [value for part in self.rewards for values in part.values() for value in values]
        everything = [*chance, *mean, *initial, *paid]
        self.field = Field(sp.S(value) for value in everything if value is not None)
        of = self.field.of
        stays = [None if value is None else of(value) for value in mean]
        self.chain = JumpChain(
            self.structure, [*map(of, chance)], stays, [*map(of, initial)], of(1)
        )

    @functools.cached_property
    def _long_run(self) -> tuple[list[Any], list[Any]]:
        return self.chain.long_run()

    def tidy(self, found: Any) -> Any:
        """Turn each sum among the factors so that it is positive at the present values."""
        factors = []
        for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(found)):
            if (
                base.is_Add
                and power.is_Integer
                and base.evalf(subs=self.symbols.current).is_negative
            ):
                factors += [sp.S.NegativeOne**power, (-base) ** power]
            else:
                factors.append(base**power)
        return sp.Mul(*factors)

    def value(self, node: Node) -> Any:
        values: dict[Any, Any] = {name: self._named(name) for name in expressions.names(node)}
        values |= {query: self._asked(query) for query in expressions.queries(node)}
        found = expressions.evaluate(node, values, SYMBOLIC)
        if len(values) < 2 or found.has(sp.oo, sp.zoo, sp.nan):
            return found
        return Field([found]).of(found).expression()

    def _named(self, name: str) -> Any:
        if name in self.symbols.values:
            return self.symbols.values[name]
        return self.value(self.structure.measures[name])

    def _asked(self, query: Query) -> Any:
        measure = measure_of(query)
        if measure.analysis is Analysis.LONG_RUN:
            found = measure.of(self, query)
        else:
            found = self.chain.time_to(self.structure.failed)
        return sp.oo if found is None else found.expression() if isinstance(found, Ratio) else found

    def _sum(self, part: int, weights: Any) -> Any:
        """A weighted sum of the shares (0) or of the flows (1)."""
        pairs = zip(weights, self._long_run[part], strict=True)
        return self.chain.total(self.field.of(weight) * x for weight, x in pairs if weight != 0)

    def of(self, what: str | Query) -> Any:
        """With ``ratio``, the long run as ``Averages``."""
        if isinstance(what, str):
            parts = [None if part is None else part * 1 for part in indicator(self.structure, what)]
        elif what.function == "mean":
            parts = [part.get(what.subject) for part in self.rewards]
        else:
            position = self.structure.states.spelled(what.subject)
            assert position is not None
            return self._long_run[0][position]
        return self.chain.total(self._sum(k, x) for k, x in enumerate(parts) if x is not None)

    def ratio(self, above: Any, below: Any) -> Any:
        return self.chain.one * above / below if below else sp.oo if above else sp.nan
