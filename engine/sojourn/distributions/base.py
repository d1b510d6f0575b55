"""What every family of durations states: its arguments, its law, its sampler and its closed forms.

Any argument may be an expression over the parameters, which binding turns into a law in numbers.
"""

from __future__ import annotations

import copy
import functools
import inspect
import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from sojourn import expressions, quantities
from sojourn.arrays import Floats
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import as_float
from sojourn.solvers.laws import AtomicLaw, CalendarLaw, ContinuousLaw, Law, Timing

Value: TypeAlias = float | str


class Sampler(NamedTuple):
    """How the simulator draws a time. It shares no numerics with the solvers.

    A ``method`` is one of its own routines. For any other law it inverts a table that it makes from
    the ``"phases"``, or from the equal distribution in ``"scipy"``.
    """

    method: Literal[
        "exponential", "weibull", "uniform", "normal", "lognormal", "gamma", "phases", "scipy"
    ]
    arguments: tuple[Any, ...]
    #: The order of size of the time. A table finds its own.
    typical: float = math.nan


class FamilyLaw(ContinuousLaw):
    """A family's law in numbers: hazards for the solvers, and a sampler for the simulator."""

    @abstractmethod
    def sampler(self) -> Sampler: ...


class ClosedForm(NamedTuple):
    """What is known of a duration in sympy expressions. The rest is None."""

    mean: Callable[[], Any]
    #: From a rate: the chance of ending before an exponential time does.
    transform: Callable[[Any], Any] | None = None
    #: From a fixed time, and a function for present values: the mean of the lesser of the two, and
    #: the chance that this is the fixed time.
    cut_off: Callable[[Any, Any], tuple[Any, Any]] | None = None
    #: The rate of an exponential time, the length of a fixed one, or a Weibull's shape and scale.
    rate: Any = None
    time: Any = None
    weibull: tuple[Any, Any] | None = None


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


def as_text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(as_text, value))}]"
    return value if isinstance(value, str) else expressions.format_number(value)


class Duration:
    """A distribution of time, for an edge's ``after`` or a state's ``sojourn``.

    This is the base of ``Weibull`` and the other laws. Any argument may be a number, a time with a
    unit such as ``"30 d"``, or an expression over the model's parameters. ``str()`` gives the text
    form that model files hold, and ``as_duration`` reads it again.

    Attributes
    ----------
    family : str
        The law's name in that text, such as ``"weibull"``.

    Examples
    --------
    >>> import sojourn as sj
    >>> str(sj.Weibull(2.5, "eta"))
    'weibull(shape=2.5, scale=eta)'
    """

    family: ClassVar[str]
    #: The sets of arguments that define it. The first is the one that needs no names.
    _forms: ClassVar[tuple[tuple[str, ...], ...]] = ()
    _list_depth: ClassVar[Mapping[str, int]] = {}
    _unbounded: ClassVar[bool] = False
    #: The duration that this one was made to stand in for, in words.
    _approximates = ""

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        if cls._forms and not _fits(cls.__init__, len(arguments), tuple(keywords)):
            raise cls._misfit()
        return super().__new__(cls)

    @classmethod
    def _usage(cls) -> str:
        if len(cls._forms) == 1:
            return f"It takes {', '.join(f'{name}=' for name in cls._forms[0])}."
        return f"Give {', or '.join(' and '.join(form) for form in cls._forms)}."

    @classmethod
    def _misfit(cls) -> ModelError:
        message = f"the arguments of {cls.family} do not fit"
        return ModelError(Problem(message, mend=cls._usage()))

    def __init__(self, **arguments: Any) -> None:
        self._arguments = {
            name: self._read(name, value, self._list_depth.get(name, 0))
            for name, value in arguments.items()
            if value is not None
        }
        if self._forms and set(self._arguments) not in map(set, self._forms):
            raise self._misfit()
        leaves = _leaves(tuple(self._arguments.values()))
        trees = [expressions.parse(leaf) for leaf in leaves if isinstance(leaf, str)]
        if any(expressions.queries(tree) for tree in trees):
            raise self._error("an argument cannot depend on results", "Use parameters.")
        self._names = tuple(dict.fromkeys(n for tree in trees for n in expressions.names(tree)))
        self._has_units = any(map(quantities.has_units, trees))
        self._law = None if self._names or self._has_units else self._bind({})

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

    def _make(self, *arguments: Any, **keywords: Any) -> Timing:
        raise NotImplementedError

    def _closed_form(self, *arguments: Any, **keywords: Any) -> ClosedForm | None:
        return None

    def _bind(self, parameters: Mapping[str, float]) -> Timing:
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
        """The mean time.

        Returns
        -------
        float
            It is infinite for a very heavy tail.

        Raises
        ------
        ModelError
            If an argument is not a plain number.
        """
        return law_of(self, {}).mean

    def std(self) -> float:
        """The standard deviation of the time.

        Returns
        -------
        float

        Raises
        ------
        ModelError
            If an argument is not a plain number.
        """
        return law_of(self, {}).sd

    def sf(self, time: float | Sequence[float] | Floats) -> Any:
        """The survival function: the chance of lasting longer than ``time``.

        Parameters
        ----------
        time : float or array_like
            One time, or several.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        ModelError
            If an argument is not a plain number.
        """
        chance = law_of(self, {}).survival(np.atleast_1d(np.asarray(time, dtype=float)))
        return chance if np.ndim(time) else float(chance[0])

    def cdf(self, time: float | Sequence[float] | Floats) -> Any:
        """The distribution function: the chance of having ended by ``time``.

        Parameters
        ----------
        time : float or array_like
            One time, or several.

        Returns
        -------
        float or numpy.ndarray

        Raises
        ------
        ModelError
            If an argument is not a plain number.
        """
        law, times = law_of(self, {}), np.atleast_1d(np.asarray(time, dtype=float))
        if isinstance(law, AtomicLaw):
            return 1 - self.sf(time)
        chance = -np.expm1(-law.cumulative(times))
        return chance if np.ndim(time) else float(chance[0])

    def __str__(self) -> str:
        inside = ", ".join(f"{name}={as_text(value)}" for name, value in self._arguments.items())
        return f"{self.family}({inside})"

    def __repr__(self) -> str:
        inside = ", ".join(f"{name}={value!r}" for name, value in self._arguments.items())
        return f"{type(self).__name__}({inside})"

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, Duration) and other.family == self.family
        return same and isinstance(other, Duration) and other._arguments == self._arguments

    def __hash__(self) -> int:
        return hash((self.family, *self._arguments.values()))


@functools.lru_cache(maxsize=256)
def _fits(function: Callable[..., None], unnamed: int, names: tuple[str, ...]) -> bool:
    try:
        inspect.signature(function).bind(*range(1 + unnamed), **dict.fromkeys(names))
    except TypeError:
        return False
    return True


def names_in(duration: Duration) -> tuple[str, ...]:
    """The parameters that a duration uses."""
    return duration._names


def law_of(duration: Duration, parameters: Mapping[str, float]) -> Law:
    """The duration with its expressions evaluated, as the solvers take it."""
    if isinstance(law := timing_of(duration, parameters), CalendarLaw):
        mend = "It can only be the after of an edge."
        raise ModelError(Problem(f"{duration} is a set of dates, and no length of time", mend=mend))
    return law


def timing_of(duration: Duration, parameters: Mapping[str, float]) -> Timing:
    """The same, where it may be a calendar too."""
    if duration._law is not None:
        return duration._law
    for name in duration._names:
        if name not in parameters:
            raise ModelError(Problem(f"unknown parameter {name!r}", mend=suggest(name, parameters)))
    return duration._bind(parameters)


def closed_form(duration: Duration, symbolic: Callable[[Value], Any]) -> ClosedForm | None:
    """Its formulas, given a function that turns an argument into a sympy expression."""
    return duration._closed_form(**{k: _map(symbolic, v) for k, v in duration._arguments.items()})


def rewritten(duration: Duration, rule: Callable[[expressions.Node], expressions.Node]) -> Duration:
    """The same duration, with a rule applied to each argument that is an expression."""

    def argument(value: Value) -> Value:
        if not isinstance(value, str) or (node := rule(tree := expressions.parse(value))) == tree:
            return value
        return _written(node)

    if not duration._names:
        return duration
    return _with_arguments(duration, {k: _map(argument, v) for k, v in duration._arguments.items()})


def _written(node: expressions.Node) -> Value:
    constant = expressions.is_constant(node)
    return float(expressions.evaluate(node, {})) if constant else expressions.unparse(node)


def _with_arguments(duration: Duration, arguments: Mapping[str, Any]) -> Duration:
    twin = copy.copy(duration)
    Duration.__init__(twin, **arguments)
    return twin


def converted(duration: Duration, time_unit: str, parameters: Collection[str] = ()) -> Duration:
    """The same duration, with its numbers that carry a unit converted to ``time_unit``."""
    if not duration._has_units and all(name in parameters for name in duration._names):
        return duration

    def number(name: str, value: Value) -> Value:
        if not isinstance(value, str):
            return value
        kind = quantities.KINDS.get(name, "time")
        node = quantities.converted(tree := expressions.parse(value), time_unit, parameters, kind)
        return value if node == tree else _written(node)

    given = duration._arguments.items()
    return _with_arguments(duration, {k: _map(functools.partial(number, k), v) for k, v in given})
