"""A model's jump chain in symbols: each edge's chance to be taken, and each state's mean stay."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from sojourn.errors import ModelError
from sojourn.model import expressions
from sojourn.model.compiled import AFTER, BRANCH, KERNEL, RATE, Column, Model, Template
from sojourn.model.durations import Duration, law_of, names_in
from sojourn.solvers import laws

# The SciPy families that are built-in laws too: each one's family and arguments.
_BUILT_IN: Mapping[type, tuple[str, ...]] = {
    laws.ExponentialLaw: ("exponential", "rate"),
    laws.WeibullLaw: ("weibull", "shape", "scale"),
    laws.GammaLaw: ("gamma", "shape", "scale"),
    laws.UniformLaw: ("uniform", "start", "end"),
    laws.LognormalLaw: ("lognormal", "mean", "sigma"),
}


def rational(value: float) -> Any:
    """The number as it was meant: 0.1 is 1/10, and 0.3333333333333333 is 1/3."""
    decimal = sp.Rational(repr(float(value)))
    simple = decimal.limit_denominator(10**7)
    return simple if float(simple) == value and simple.q < decimal.q else decimal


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


class Timer(NamedTuple):
    """A duration by its family, with ``exponential`` given by its rate and Erlang as ``gamma``."""

    family: str
    arguments: tuple[Any, ...]


class NoClosedForm(Exception):
    pass


class Symbols:
    """Parameters that are numbers become symbols. The others are expressions in those."""

    def __init__(self, template: Template, model: Model) -> None:
        self.template, self.model = template, model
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
        if isinstance(value, tuple):
            return tuple(map(self._argument, value))
        return self.of(expressions.parse(value)) if isinstance(value, str) else rational(value)

    def timer(self, duration: Duration) -> Timer:
        if duration.family.startswith("scipy") and not names_in(duration):
            law = law_of(duration, {})
            family, *fields = _BUILT_IN.get(type(law), (duration.family,))
            return Timer(family, tuple(rational(getattr(law, name)) for name in fields))
        given = {name: self._argument(value) for name, value in duration.arguments.items()}
        family, arguments = duration.family, tuple(given.values())
        if family == "exponential" and "mean" in given:
            arguments = (1 / given["mean"],)
        elif family == "erlang":
            family, arguments = "gamma", (given["phases"], given["mean"] / given["phases"])
        elif family == "lognormal" and "mean" in given:
            variance = sp.log(1 + (given["sd"] / given["mean"]) ** 2)
            arguments = (given["mean"], sp.sqrt(variance))
        elif family == "lognormal":
            arguments = (sp.exp(given["mu"] + given["sigma"] ** 2 / 2), given["sigma"])
        if family in ("gamma", "weibull") and arguments[0] == 1:
            return Timer("exponential", (1 / arguments[1],))
        return Timer(family, arguments)

    def jumps(self) -> tuple[list[Any], list[Any]]:
        """A state with no way out has the mean stay None."""
        structure = self.template.structure
        rate, probability = self.column(self.template.rate), self.column(self.template.probability)
        timers = [*map(self.timer, self.template.durations)]
        chance, mean = [sp.S.Zero] * len(rate), []
        for state in range(structure.size):
            edges = np.flatnonzero(structure.source == state).tolist()
            kinds = {
                kind: [e for e in edges if structure.kind[e] == kind]
                for kind in (RATE, AFTER, BRANCH, KERNEL)
            }
            racing = [Timer("exponential", (rate[e],)) for e in kinds[RATE]]
            racing += [timers[structure.after[e]] for e in kinds[AFTER]]
            racing += [timers[structure.sojourn[state]]] if kinds[BRANCH] else []
            try:
                stay, wins = self._race(racing)
                if kinds[KERNEL]:
                    stay = sum(probability[e] * _mean(timers[structure.after[e]]) for e in edges)
            except NoClosedForm:
                mend = "Use sj.solve or sj.sweep for numbers."
                raise ModelError(
                    structure.state_problem(state, "its time has no closed form", mend)
                ) from None
            for edge, win in zip(kinds[RATE] + kinds[AFTER], wins, strict=False):
                chance[edge] = win
            for edge in kinds[BRANCH] + kinds[KERNEL]:
                chance[edge] = probability[edge] * (wins[-1] if wins else 1)
            mean.append(stay)
        return chance, mean

    def _race(self, timers: list[Timer]) -> tuple[Any, list[Any]]:
        rates = [timer.arguments[0] if timer.family == "exponential" else 0 for timer in timers]
        rate = sp.factor_terms(sp.expand_mul(sp.Add(*rates)))
        fixed = [k for k, timer in enumerate(timers) if timer.family == "fixed"]
        # Which fixed time comes first is settled at the present values.
        first = sorted(fixed, key=lambda k: self.now(timers[k].arguments[0]))[:1]
        others = [
            k for k, timer in enumerate(timers) if timer.family not in ("exponential", "fixed")
        ]
        wins = {}
        if not others + first:
            return (None, rates) if rate == 0 else (1 / rate, [each / rate for each in rates])
        if first and timers[first[0]].arguments[0] == 0:
            stay, wins = sp.S.Zero, {first[0]: sp.S.One}
        elif len(others + first) == 1:
            ((k),) = others + first
            wins[k] = _transform(timers[k], rate) if rate != 0 else sp.S.One
            stay = (1 - wins[k]) / rate if rate != 0 else _mean(timers[k])
        elif len(others) == 1 and rate == 0:
            stay, survival = self._cut_off(timers[others[0]], timers[first[0]].arguments[0])
            wins = {first[0]: survival, others[0]: 1 - survival}
        elif (
            rate == 0
            and len({(timers[k].family, timers[k].arguments[0]) for k in others}) == 1
            and timers[others[0]].family == "weibull"
        ):
            shape = timers[others[0]].arguments[0]
            parts = {k: timers[k].arguments[1] ** -shape for k in others}
            total = sp.Add(*parts.values())
            joint = Timer("weibull", (shape, total ** (-1 / shape)))
            stay, (win, *rest) = self._race([joint, *(timers[k] for k in first)])
            wins = {k: win * part / total for k, part in parts.items()} | dict(
                zip(first, rest, strict=True)
            )
        else:
            raise NoClosedForm
        return stay, [wins.get(k, each * stay) for k, each in enumerate(rates)]

    def _cut_off(self, timer: Timer, time: Any) -> tuple[Any, Any]:
        """The mean of the lesser of a duration and a fixed time, and the chance of the latter."""
        match timer:
            case ("weibull", (shape, scale)):
                x = (time / scale) ** shape
                return scale / shape * sp.lowergamma(1 / shape, x), sp.exp(-x)
            case ("gamma", (shape, scale)):
                survival = sp.uppergamma(shape, time / scale) / sp.gamma(shape)
                below = scale * sp.lowergamma(shape + 1, time / scale) / sp.gamma(shape)
                return below + time * survival, survival
            case ("lognormal", (mean, sigma)):
                z = sp.log(time / mean) / sigma
                survival = _normal(-z - sigma / 2)
                return mean * _normal(z - sigma / 2) + time * survival, survival
            case ("uniform", (low, high)):
                if not self.now(low) < self.now(time) < self.now(high):
                    return (time, 1) if self.now(time) <= self.now(low) else (_mean(timer), 0)
                return time - (time - low) ** 2 / (2 * (high - low)), (high - time) / (high - low)
        raise NoClosedForm


def _normal(z: Any) -> Any:
    return sp.erfc(-z / sp.sqrt(2)) / 2


def _mean(timer: Timer) -> Any:
    match timer:
        case ("fixed", (mean,)) | ("lognormal", (mean, _)):
            return mean
        case ("exponential", (rate,)):
            return 1 / rate
        case ("weibull", (shape, scale)):
            return scale * sp.gamma(1 + 1 / shape)
        case ("gamma", (shape, scale)):
            return shape * scale
        case ("uniform", (low, high)):
            return (low + high) / 2
        case ("normal", (mu, sigma)):
            density = sp.exp(-((mu / sigma) ** 2) / 2) / sp.sqrt(2 * sp.pi)
            return mu + sigma * density / _normal(mu / sigma)
        case ("empirical", (samples,)):
            return sp.Add(*samples) / len(samples)
        case ("phase_type", (initial, generator)) if len(initial) <= 6:
            return sum((-sp.Matrix(generator).T).LUsolve(sp.Matrix(initial)))
    raise NoClosedForm


def _transform(timer: Timer, rate: Any) -> Any:
    """The chance of ending before an exponential time."""
    match timer:
        case ("fixed", (time,)):
            return sp.exp(-rate * time)
        case ("gamma", (shape, scale)):
            return (1 + rate * scale) ** -shape
        case ("uniform", (low, high)):
            return (sp.exp(-rate * low) - sp.exp(-rate * high)) / (rate * (high - low))
        case ("empirical", (samples,)) if len(samples) <= 50:
            return sp.Add(*(sp.exp(-rate * time) for time in samples)) / len(samples)
        case ("phase_type", (initial, generator)) if len(initial) <= 6:
            shifted = rate * sp.eye(len(initial)) - sp.Matrix(generator)
            return 1 - rate * sum(shifted.T.LUsolve(sp.Matrix(initial)))
    raise NoClosedForm
