"""A model's jump chain in symbols: each edge's chance to be taken, and each state's mean stay."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import numpy as np
import sympy as sp

from sojourn import expressions
from sojourn.distributions.base import ClosedForm, closed_form
from sojourn.distributions.exponential import exponential_form
from sojourn.distributions.special import rational
from sojourn.distributions.weibull import weibull_form
from sojourn.errors import ModelError, Problem
from sojourn.model.compiled import BRANCH, KERNEL, RATE, Column, Model, Template

T = TypeVar("T")

SYMBOLIC: Mapping[str, Callable[..., Any]] = {
    **expressions.NUMERIC,
    "number": rational,
    "exp": sp.exp,
    "log": sp.log,
    "sqrt": sp.sqrt,
    "min": sp.Min,
    "max": sp.Max,
    "/": operator.truediv,
    "^": operator.pow,
}


class NoClosedForm(Exception):
    pass


class Symbols:
    """Parameters that are numbers become symbols. The others are expressions in those."""

    def __init__(self, template: Template, model: Model, unvalued: Collection[str]) -> None:
        self.template, self.model = template, model
        self.unvalued = {sp.Symbol(name) for name in unvalued}
        self.values: dict[str, Any] = {}
        for name, node in template.parameters.items():
            derived = expressions.names(node)
            self.values[name] = self.of(node) if derived else sp.Symbol(name)
        self.current = {sp.Symbol(name): value for name, value in model.parameters.items()}

    def of(self, node: expressions.Node) -> Any:
        return expressions.evaluate(node, self.values, SYMBOLIC)

    def now(self, value: Any) -> float:
        return float(value.subs(self.current))

    def column(self, column: Column) -> list[Any]:
        terms = [*map(self.of, column.terms), sp.S.One]
        picks = np.full(len(column.factor), -1) if column.term is None else column.term
        return [rational(x) * terms[k] for x, k in zip(column.factor, picks, strict=True)]

    def _argument(self, value: Any) -> Any:
        return self.of(expressions.parse(value)) if isinstance(value, str) else rational(value)

    def jumps(self) -> tuple[list[Any], list[Any]]:
        """A state with no way out has the mean stay None."""
        structure = self.template.structure
        rate, probability = self.column(self.template.rate), self.column(self.template.probability)
        forms = [closed_form(each, self._argument) for each in self.template.durations]

        def form(edge: int) -> ClosedForm:
            if structure.kind[edge] == RATE:
                return exponential_form(rate[edge])
            return _known(forms[int(structure.duration[edge])])

        chance, mean = [sp.S.Zero] * len(rate), []
        for state in range(structure.size):
            exits = structure.exits(state)
            try:
                if exits and exits[0].kind == KERNEL:
                    stay = sum(probability[edge] * form(edge).mean() for edge in exits[0].edges)
                    wins = [sp.S.One]
                else:
                    stay, wins = self._race([form(each.edges[0]) for each in exits])
            except NoClosedForm:
                mend = "Use sj.solve or sj.sweep for numbers."
                raise ModelError(
                    structure.state_problem(state, "its time has no closed form", mend)
                ) from None
            for (kind, edges), win in zip(exits, wins, strict=True):
                for edge in edges:
                    chance[edge] = win if kind < BRANCH else probability[edge] * win
            mean.append(stay)
        return chance, mean

    def _race(self, timers: list[ClosedForm]) -> tuple[Any, list[Any]]:
        rates = [0 if timer.rate is None else timer.rate for timer in timers]
        rate = sp.factor_terms(sp.expand_mul(sp.Add(*rates)))
        fixed = [k for k, timer in enumerate(timers) if timer.time is not None]
        # Which fixed time comes first is settled at the present values.
        times = [timers[k].time for k in fixed] if len(fixed) > 1 else []
        if unknown := self.unvalued & {x for time in times for x in sp.S(time).free_symbols}:
            message = f"{min(map(str, unknown))!r} decides which fixed time comes first"
            raise ModelError(Problem(message, mend="Give it a value."))
        first = sorted(fixed, key=lambda k: self.now(timers[k].time))[:1]
        others = [k for k, timer in enumerate(timers) if timer.rate is None and k not in fixed]
        wins = {}
        if not others + first:
            return (None, rates) if rate == 0 else (1 / rate, [each / rate for each in rates])
        if first and timers[first[0]].time == 0:
            stay, wins = sp.S.Zero, {first[0]: sp.S.One}
        elif len(others + first) == 1:
            (k,) = others + first
            wins[k] = _known(timers[k].transform)(rate) if rate != 0 else sp.S.One
            stay = (1 - wins[k]) / rate if rate != 0 else timers[k].mean()
        elif rate != 0:
            raise NoClosedForm
        elif len(others) == 1:
            stay, survival = _known(timers[others[0]].cut_off)(timers[first[0]].time, self.now)
            wins = {first[0]: survival, others[0]: 1 - survival}
        else:
            shapes, scales = zip(*(_known(timers[k].weibull) for k in others), strict=True)
            if len(set(shapes)) > 1:
                raise NoClosedForm
            parts = [scale ** -shapes[0] for scale in scales]
            total = sp.Add(*parts)
            joint = weibull_form(shapes[0], total ** (-1 / shapes[0]))
            stay, (win, *rest) = self._race([joint, *(timers[k] for k in first)])
            shares = [win * part / total for part in parts]
            wins = dict(zip(others + first, shares + rest, strict=True))
        return stay, [wins.get(k, each * stay) for k, each in enumerate(rates)]


def _known(part: T | None) -> T:
    if part is None:
        raise NoClosedForm
    return part
