"""A measure as a closed form."""

from __future__ import annotations

import functools
from typing import Any

import sympy as sp

from sojourn.model import expressions
from sojourn.model.compiled import Model, Template
from sojourn.model.expressions import Node, Query
from sojourn.model.measures import failing_edges
from sojourn.symbolic.chain import JumpChain
from sojourn.symbolic.fractions import Field, Ratio
from sojourn.symbolic.races import SYMBOLIC, Symbols


class ClosedForms:
    def __init__(self, template: Template, model: Model) -> None:
        self.structure, self.symbols = template.structure, Symbols(template, model)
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

    def of(self, node: Node) -> Any:
        values: dict[Any, Any] = {name: self._named(name) for name in expressions.names(node)}
        values |= {query: self._asked(query) for query in expressions.queries(node)}
        found = expressions.evaluate(node, values, SYMBOLIC)
        if len(values) < 2 or found.has(sp.oo, sp.zoo, sp.nan):
            return found
        return Field([found]).of(found).expression()

    def _sum(self, part: int, weights: Any) -> Any:
        """A weighted sum of the shares (0) or of the flows (1)."""
        pairs = zip(weights, self._long_run[part], strict=True)
        return self.chain.total(self.field.of(weight) * x for weight, x in pairs if weight != 0)

    def _named(self, name: str) -> Any:
        if name in self.symbols.values:
            return self.symbols.values[name]
        if name in self.structure.measures:
            return self.of(self.structure.measures[name])
        up, expression = self.structure.need_up(name), Ratio.expression
        if name == "mttf":
            time = self.chain.time_to(~up)
            return sp.oo if time is None else expression(time)
        share = self._sum(0, (~up if name in ("unavailability", "mean_down_time") else up) * 1)
        if name.endswith("availability"):
            return expression(share)
        failures = self._sum(1, failing_edges(self.structure) * 1)
        if name == "failure_frequency":
            return expression(failures)
        return expression(share / failures) if failures else sp.oo if share else sp.nan

    def _asked(self, query: Query) -> Any:
        if query.function == "probability":
            position = self.structure.states.spelled(query.subject)
            assert position is not None
            return self._long_run[0][position].expression()
        if query.subject == "up":
            return self._named("availability")
        parts = (
            self._sum(k, part[query.subject])
            for k, part in enumerate(self.rewards)
            if query.subject in part
        )
        return self.chain.total(parts).expression()
