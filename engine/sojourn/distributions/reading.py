"""Whatever a user may give as a duration (a number, text, an object), as a ``Duration``."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeGuard

import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.distributions.atomic import Empirical, Fixed
from sojourn.distributions.base import Duration, converted, law_of, names_in
from sojourn.distributions.calendar import Calendar
from sojourn.distributions.exponential import Exponential
from sojourn.distributions.gamma import Erlang, Gamma
from sojourn.distributions.lognormal import Lognormal
from sojourn.distributions.normal import Normal
from sojourn.distributions.phase_type import PhaseType
from sojourn.distributions.scipy_family import ScipyFamily, ScipyObject, scipy_arguments
from sojourn.distributions.uniform import Uniform
from sojourn.distributions.weibull import Weibull
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import Call, Node, Number, as_float
from sojourn.quantities import as_number, is_quantity

#: Text that lists samples or phases may be this long. Other text is held to the usual limit.
MAX_LIST_LENGTH = 1_000_000

FAMILIES = (
    Exponential,
    Weibull,
    Lognormal,
    Gamma,
    Erlang,
    Uniform,
    Normal,
    Empirical,
    PhaseType,
    Fixed,
    Calendar,
)
_BY_NAME: dict[str, type[Duration]] = {kind.family.replace("_", ""): kind for kind in FAMILIES}


def is_distribution(value: object) -> bool:
    return isinstance(value, Duration) or (hasattr(value, "cdf") and hasattr(value, "support"))


def as_duration(value: Any) -> Duration:
    """Read any form of a time as a ``Duration``.

    Parameters
    ----------
    value : float, str, Duration or SciPy distribution
        A number or an expression is a fixed time. A text may also name a distribution.

    Returns
    -------
    Duration

    Raises
    ------
    ModelError
        If the value is none of these, or an argument is out of its range.

    Examples
    --------
    >>> import sojourn as sj
    >>> sj.as_duration("erlang(4, 20)").std()
    10.0
    """
    if isinstance(value, Duration):
        return value
    if isinstance(value, str):
        return _from_text(value)
    if (number := as_float(value)) is not None and not isinstance(value, bool):
        return Fixed(number)
    if isinstance(value, type) or not is_distribution(value):
        raise ModelError(
            Problem(
                f"{expressions.shorten(repr(value))} is not a duration",
                mend="Give a number, a distribution such as sj.Weibull(2.5, 1000), or its text.",
            )
        )
    if getattr(value, "numargs", 0):
        mend = f"Freeze it: {value.name}({value.shapes}, scale=...)."
        raise ModelError(Problem(f"scipy.stats.{value.name} has no parameters", mend=mend))
    from sojourn.distributions.scipy_law import frozen_arguments

    arguments = frozen_arguments(value)
    return ScipyObject(value) if arguments is None else ScipyFamily(value.dist.name, arguments)


def parse_duration(text: str) -> Node:
    lists = text.lstrip().lower().startswith(("empirical", "phase"))
    return expressions.parse_freely(
        text, limit=MAX_LIST_LENGTH if lists else expressions.MAX_LENGTH
    )


def names_a_family(tree: Node) -> TypeGuard[Call]:
    return isinstance(tree, Call) and tree.function not in (*expressions.FUNCTIONS, "[]")


@functools.lru_cache(maxsize=1024)
def _from_text(text: str) -> Duration:
    if not names_a_family(tree := parse_duration(text)):
        return Fixed(tree.value if isinstance(tree, Number) else text)
    found = _called(tree, text)
    return found if isinstance(found, Duration) else ScipyFamily(*found)


def _called(tree: Call, text: str) -> Duration | tuple[str, dict[str, Any]]:
    """A duration of our own, or the name and the arguments of one of SciPy's families."""
    arguments = [_argument(node) for node in tree.arguments]
    keywords = {name: _argument(node) for name, node in tree.keywords}
    misfit = f"the arguments of {expressions.shorten(text)!r} do not fit"
    if len(keywords) < len(tree.keywords):
        raise ModelError(Problem(misfit, mend="Name each of them once."))
    if kind := _BY_NAME.get(tree.function.lower().replace("_", "")):
        return kind(*arguments, **keywords)

    name = tree.function.rpartition(".")[2]
    if (order := scipy_arguments(name)) is None:
        mend = suggest(name, (kind.family for kind in FAMILIES))
        raise ModelError(Problem(f"unknown distribution {name!r}", mend=mend))
    given = dict(zip(order, arguments, strict=False)) | keywords
    needed = set(order) - {"loc", "scale"}
    if len(given) < len(arguments) + len(keywords) or not needed <= set(given) <= set(order):
        takes = ", ".join(f"{each}=" for each in order)
        raise ModelError(Problem(misfit, mend=f"{tree.function} takes {takes}."))
    return name, {key: given[key] for key in order if key in given}


def quantile_function(tree: Call, values: Mapping[str, Any]) -> Callable[[Floats], Floats]:
    """That of a family whose arguments use ``values``: numbers, or arrays with one for each share.

    One of SciPy's families may go below zero.
    """
    if not isinstance(found := _called(tree, expressions.unparse(tree)), Duration):
        import scipy.stats

        given = found[1].items()
        numbers = {
            k: expressions.evaluate(expressions.parse(x), values) if isinstance(x, str) else x
            for k, x in given
        }
        return getattr(scipy.stats, found[0])(**numbers).ppf  # type: ignore[no-any-return]
    duration, varying = found, [name for name in names_in(found) if np.ndim(values[name])]

    def one_by_one(shares: Floats) -> Floats:
        points = ({**values, **{x: values[x][k] for x in varying}} for k in range(len(shares)))
        laws = (law_of(duration, point) for point in points)
        return np.array([law.quantile(x)[0] for law, x in zip(laws, shares[:, None], strict=True)])

    return one_by_one if varying else law_of(duration, values).quantile


def _argument(node: Node) -> Any:
    if isinstance(node, Call) and node.function == "[]":
        return [_argument(part) for part in node.arguments]
    if (text := expressions.unparse(node)) in ("inf", "-inf"):
        return float(text)
    if expressions.is_constant(node):
        return float(expressions.evaluate(node, {}))
    return text


def convert_units(value: Any, time_unit: str) -> Any:
    """A number or a duration that carries units, in a given unit of time.

    Models do this for themselves. It is for the arguments of functions that build them.

    Parameters
    ----------
    value : str or Duration
        Such as ``"30 d"``, ``"2 per yr"`` or ``sj.Weibull(2, "1 yr")``.
    time_unit : str
        Such as ``"h"``.

    Returns
    -------
    float or Duration
        Any value that has no unit comes back as it is.

    Raises
    ------
    ModelError
        If ``time_unit`` is no unit of time.

    Examples
    --------
    >>> import sojourn as sj
    >>> sj.convert_units("30 d", "h"), sj.convert_units("500 FIT", "h")
    (720.0, 5e-07)
    """
    if isinstance(value, Duration):
        return converted(value, time_unit)
    return as_number(value, time_unit) if is_quantity(value) else value
