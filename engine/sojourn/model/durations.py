"""Durations as users declare them. Any argument may be an expression over the parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from types import MappingProxyType
from typing import Any, ClassVar, TypeAlias

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, suggest
from sojourn.model import expressions
from sojourn.solvers import laws
from sojourn.solvers.laws import Law

Value: TypeAlias = float | str


def as_float(value: object) -> float | None:
    """A real number of any Python or NumPy type as a float, and None for anything else."""
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, float | int | Real | Decimal | np.bool_):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple):
        for part in value:
            yield from _leaves(part)
    else:
        yield value


def _map(function: Any, value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(_map(function, part) for part in value)
    return function(value)


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    return value if isinstance(value, str) else expressions.format_number(value)


class Duration:
    """A distribution of time. ``str()`` gives its text form, as model files hold it."""

    family: ClassVar[str]
    _list_depth: ClassVar[Mapping[str, int]] = {}
    _unbounded: ClassVar[bool] = False

    def __init__(self, **arguments: Any) -> None:
        self._arguments = {
            name: self._read(name, value, self._list_depth.get(name, 0))
            for name, value in arguments.items()
            if value is not None
        }
        leaves = _leaves(tuple(self._arguments.values()))
        trees = [expressions.parse(leaf) for leaf in leaves if isinstance(leaf, str)]
        if any(expressions.queries(tree) for tree in trees):
            raise self._error("an argument cannot depend on results", "Use parameters.")
        self._names = tuple(dict.fromkeys(n for tree in trees for n in expressions.names(tree)))
        self._law = None if self._names else self._bind({})

    def _read(self, name: str, value: Any, depth: int) -> Any:
        if depth:
            if isinstance(value, str) or not hasattr(value, "__iter__"):
                shape = "a list" + " of lists" * (depth - 1)
                raise self._error(f"{name} is not {shape} of numbers", "Put them in [ ].")
            return tuple(self._read(name, part, depth - 1) for part in value)
        if isinstance(value, str):
            return value
        number = as_float(value)
        if number is None or isinstance(value, bool):
            shown = expressions.shorten(repr(value))
            raise self._error(f"{name} is {shown}", "Give a number or an expression.")
        return number

    def _error(self, message: str, mend: str = "") -> ModelError:
        return ModelError(Problem(f"in {self.family}, {message}", mend=mend))

    def _need(self, holds: bool, name: str, value: float, what: str) -> None:
        if not holds:
            raise self._error(f"{name} is {value:g}", f"It must be {what}.")

    def _positive(self, **values: float) -> None:
        for name, value in values.items():
            self._need(value > 0, name, value, "above zero")

    def _make(self, *arguments: Any, **keywords: Any) -> Law:
        raise NotImplementedError

    def _bind(self, parameters: Mapping[str, float]) -> Law:
        def number(value: Value) -> float:
            if isinstance(value, str):
                return float(expressions.evaluate(expressions.parse(value), parameters))
            return value

        values = {name: _map(number, value) for name, value in self._arguments.items()}
        for name, value in values.items():
            for leaf in _leaves(value):
                allowed = math.isfinite(leaf) or (self._unbounded and math.isinf(leaf))
                self._need(allowed, name, leaf, "a finite number")
        return self._make(**values)

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The arguments as given: numbers, expressions, or tuples of them."""
        return MappingProxyType(self._arguments)

    def mean(self) -> float:
        """The mean time. Like ``std``, ``sf`` and ``cdf``, it needs numbers for arguments."""
        return law_of(self, {}).mean

    def std(self) -> float:
        return law_of(self, {}).sd

    def sf(self, time: float | Sequence[float] | Floats) -> Any:
        """The chance of lasting longer than ``time``."""
        chance = law_of(self, {}).survival(np.atleast_1d(np.asarray(time, dtype=float)))
        return chance if np.ndim(time) else float(chance[0])

    def cdf(self, time: float | Sequence[float] | Floats) -> Any:
        """The chance of having ended by ``time``."""
        law, times = law_of(self, {}), np.atleast_1d(np.asarray(time, dtype=float))
        if isinstance(law, laws.AtomicLaw):
            return 1 - self.sf(time)
        chance = -np.expm1(-law.cumulative(times))
        return chance if np.ndim(time) else float(chance[0])

    def __str__(self) -> str:
        inside = ", ".join(f"{name}={_text(value)}" for name, value in self._arguments.items())
        return f"{self.family}({inside})"

    def __repr__(self) -> str:
        inside = ", ".join(f"{name}={value!r}" for name, value in self._arguments.items())
        return f"{type(self).__name__}({inside})"

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, Duration) and other.family == self.family
        return same and isinstance(other, Duration) and other._arguments == self._arguments

    def __hash__(self) -> int:
        return hash((self.family, *self._arguments.values()))


def names_in(duration: Duration) -> tuple[str, ...]:
    """The parameters that a duration uses."""
    return duration._names


def law_of(duration: Duration, parameters: Mapping[str, float]) -> Law:
    """The duration with its expressions evaluated, as the solvers take it."""
    if duration._law is not None:
        return duration._law
    for name in duration._names:
        if name not in parameters:
            raise ModelError(Problem(f"unknown parameter {name!r}", mend=suggest(name, parameters)))
    return duration._bind(parameters)


class Fixed(Duration):
    """A fixed time. Users write the bare number or expression."""

    family = "fixed"

    def __init__(self, time: Value) -> None:
        super().__init__(time=time)

    def _error(self, message: str, mend: str = "") -> ModelError:
        return ModelError(Problem(f"the {message}", mend=mend))

    def _make(self, time: float) -> Law:
        self._need(time >= 0, "time", time, "zero or more")
        return laws.fixed_law(time)

    def __str__(self) -> str:
        return _text(self._arguments["time"])


class Exponential(Duration):
    """A time without memory, given by its ``mean`` or by its ``rate``."""

    family = "exponential"

    def __init__(self, *, mean: Value | None = None, rate: Value | None = None) -> None:
        if (mean is None) == (rate is None):
            raise self._error("one argument is needed", "Give either mean= or rate=.")
        super().__init__(mean=mean, rate=rate)

    def _make(self, mean: float | None = None, rate: float = 0.0) -> Law:
        if mean is not None:
            self._need(mean > 1e-308, "mean", mean, "above zero")
            rate = 1 / mean
        self._need(rate >= 0, "rate", rate, "zero or more")
        return laws.ExponentialLaw(rate)


class Weibull(Duration):
    """Survival exp(−(t/scale)^shape): wear-out for a shape above 1, early failures below."""

    family = "weibull"

    def __init__(self, shape: Value, scale: Value) -> None:
        super().__init__(shape=shape, scale=scale)

    def _make(self, shape: float, scale: float) -> Law:
        self._positive(shape=shape, scale=scale)
        return laws.ExponentialLaw(1 / scale) if shape == 1 else laws.WeibullLaw(shape, scale)


class Lognormal(Duration):
    """Given by the ``mean`` and ``sd`` of the time, or ``mu`` and ``sigma`` of its logarithm."""

    family = "lognormal"

    def __init__(
        self,
        mean: Value | None = None,
        sd: Value | None = None,
        *,
        mu: Value | None = None,
        sigma: Value | None = None,
    ) -> None:
        given = [value is not None for value in (mean, sd, mu, sigma)]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise self._error("a pair of arguments is needed", "Give mean and sd, or mu and sigma.")
        super().__init__(mean=mean, sd=sd, mu=mu, sigma=sigma)

    def _make(self, **given: float) -> Law:
        if "mu" in given:
            self._positive(sigma=given["sigma"])
            return laws.LognormalLaw(given["mu"], given["sigma"])
        self._positive(**given)
        ratio = given["sd"] / given["mean"]
        self._need(1e-150 < ratio < 1e150, "sd / mean", ratio, "within 1e-150 and 1e150")
        variance = math.log1p(ratio**2)
        return laws.LognormalLaw(math.log(given["mean"]) - variance / 2, math.sqrt(variance))


class Gamma(Duration):
    """The gamma law, whose mean is shape × scale."""

    family = "gamma"

    def __init__(self, shape: Value, scale: Value) -> None:
        super().__init__(shape=shape, scale=scale)

    def _make(self, shape: float, scale: float) -> Law:
        self._positive(shape=shape, scale=scale)
        return laws.ExponentialLaw(1 / scale) if shape == 1 else laws.GammaLaw(shape, scale)


class Erlang(Duration):
    """So many equal exponential ``phases`` in a row, which together take ``mean``."""

    family = "erlang"

    def __init__(self, phases: Value, mean: Value) -> None:
        super().__init__(phases=phases, mean=mean)

    def _make(self, phases: float, mean: float) -> Law:
        self._need(phases >= 1 and phases.is_integer(), "phases", phases, "a whole number from 1")
        self._positive(mean=mean)
        return law_of(Gamma(phases, mean / phases), {})


class Uniform(Duration):
    """Equally likely anywhere from ``low`` to ``high``."""

    family = "uniform"

    def __init__(self, low: Value, high: Value) -> None:
        super().__init__(low=low, high=high)

    def _make(self, low: float, high: float) -> Law:
        self._need(low >= 0, "low", low, "zero or more")
        self._need(high >= low, "high", high, f"at least low, which is {low:g}")
        return laws.UniformLaw(low, high) if high > low else laws.fixed_law(low)


class Normal(Duration):
    """The normal law cut off at zero. ``mean`` and ``sd`` are those before the cut."""

    family = "normal"

    def __init__(self, mean: Value, sd: Value) -> None:
        super().__init__(mean=mean, sd=sd)

    def _make(self, mean: float, sd: float) -> Law:
        self._need(mean >= 0, "mean", mean, "zero or more")
        self._positive(sd=sd)
        return laws.NormalLaw(mean, sd)


class Empirical(Duration):
    """One of the observed ``samples``, each as likely as the others."""

    family = "empirical"
    _list_depth: ClassVar[Mapping[str, int]] = {"samples": 1}

    def __init__(self, samples: Sequence[Value] | Floats) -> None:
        super().__init__(samples=samples)

    def _make(self, samples: tuple[float, ...]) -> Law:
        if not samples:
            raise self._error("there are no samples", "Give at least one.")
        self._need(min(samples) >= 0, "a sample", min(samples), "zero or more")
        times, counts = np.unique(samples, return_counts=True)
        return laws.AtomicLaw(tuple(times.tolist()), tuple((counts / len(samples)).tolist()))


class PhaseType(Duration):
    """The time until a Markov chain leaves its phases.

    ``initial`` is the chance of starting in each phase. ``generator`` holds the rates between
    phases, and on its diagonal minus each phase's total rate, the rate of ending included.
    """

    family = "phase_type"
    _list_depth: ClassVar[Mapping[str, int]] = {"initial": 1, "generator": 2}

    def __init__(
        self, initial: Sequence[Value] | Floats, generator: Sequence[Sequence[Value]] | Floats
    ) -> None:
        super().__init__(initial=initial, generator=generator)

    def _make(self, initial: tuple[float, ...], generator: tuple[tuple[float, ...], ...]) -> Law:
        from sojourn.solvers.stationary import reachable

        size = len(initial)
        if not size or [len(row) for row in generator] != [size] * size:
            raise self._error(f"generator is not {size} by {size}", "Give a row for each phase.")
        start, rates = np.array(initial), np.array(generator)
        self._need(start.min() >= 0, "an initial probability", start.min(), "zero or more")
        self._need(abs(start.sum() - 1) <= 1e-9, "the sum of initial", start.sum(), "1")
        exits = np.array([-math.fsum(row) for row in generator])
        exits[np.abs(exits) <= 1e-15 * np.abs(rates.diagonal())] = 0
        np.fill_diagonal(rates, 0)
        self._need(rates.min() >= 0, "a rate between phases", rates.min(), "zero or more")
        self._need(exits.min() >= 0, "the sum of a row", -exits.min(), "zero or less")
        used = reachable(rates, start > 0)
        if (used & ~reachable(rates.T.copy(), exits > 0)).any():
            raise self._error("some phases never end", "Let a row of generator sum below zero.")
        start, rates, exits = start[used], rates[np.ix_(used, used)], exits[used]
        if len(start) == 1:
            return laws.ExponentialLaw(float(exits[0]))
        moves = tuple((int(i), int(j), float(rates[i, j])) for i, j in np.argwhere(rates))
        return laws.PhaseTypeLaw(
            tuple((start / start.sum()).tolist()), moves, tuple(exits.tolist())
        )
