"""Arguments, checked by pydantic against their annotations and refused in plain words."""

import difflib
import functools
import inspect
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np
from pydantic import BeforeValidator, FiniteFloat, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

import sojourn as sj

#: Of every model here. A number such as "30 d" is converted to it.
TIME_UNIT = "h"
#: A count that sets the size of a graph stops here, well before the memory does.
MOST_STATES = 2_000_000

_MOST_SHOWN = 50


def from_numpy(value: Any) -> Any:
    is_numpy = isinstance(value, np.generic | np.ndarray) and value.ndim == 0
    return value.item() if is_numpy else value


def _number(value: Any) -> Any:
    value = from_numpy(value)
    if isinstance(value, bool) or not isinstance(value, Real | Decimal | str):
        raise ValueError("not a number")
    return sj.convert_units(value, TIME_UNIT) if isinstance(value, str) else value


def _duration(value: Any) -> sj.Duration:
    duration: sj.Duration = sj.convert_units(sj.as_duration(from_numpy(value)), TIME_UNIT)
    duration.sf(0)  # This refuses an expression over names that have no value here.
    return duration


def mean_of(time: float | sj.Duration) -> float:
    return time.mean() if isinstance(time, sj.Duration) else time


def with_finite_mean(time: float | sj.Duration) -> float | sj.Duration:
    if not np.isfinite(mean_of(time)):
        raise sj.ModelError("Its mean is infinite. Use a distribution with a lighter tail.")
    return time


def _mean_time(value: Any) -> float:
    return mean_of(with_finite_mean(_duration(value)))


def _mean_or_duration(value: Any) -> float | sj.Duration:
    duration, value = _duration(value), from_numpy(value)
    # A bare number and "fixed(20)" are read as the same duration, so only the spelling tells.
    named = isinstance(value, sj.Duration) or "fixed" in str(value).lower()
    return duration.mean() if duration.family == "fixed" and not named else duration


def _amounts(value: Any) -> Any:
    entries = np.asarray(value, dtype=object)
    try:
        numbers = np.array([float(_number(entry)) for entry in entries.flat])
    except (ValueError, OverflowError):
        numbers = np.array([np.nan])
    if not np.all((numbers >= 0) & (numbers < np.inf)):
        raise sj.ModelError("It must be a number, at least 0, or a list of such numbers.")
    return numbers.reshape(entries.shape)


def _count_or_unlimited(value: Any) -> float:
    if str(value).lower() == "unlimited":
        return math.inf
    value = from_numpy(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or value < 1 or value % 1 != 0:
        raise sj.ModelError('It must be a whole number, at least 1, or "unlimited".')
    return int(value)


Number = Annotated[FiniteFloat, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
#: A whole number from 1, or "unlimited", which the function receives as infinity.
Limit = Annotated[Any, BeforeValidator(_count_or_unlimited)]
Flag = Annotated[bool, BeforeValidator(from_numpy)]
#: A duration in any form, which the function receives as a ``sj.Duration``.
AnyDuration = Annotated[Any, BeforeValidator(_duration)]
#: A duration in any form, of which the function receives the mean.
MeanTime = Annotated[Any, BeforeValidator(_mean_time)]
#: A bare number, which is a mean and stays a float, or else any duration as a ``sj.Duration``.
MeanOrDuration = Annotated[Any, BeforeValidator(_mean_or_duration)]
#: A number or a list of numbers, none negative, which the function receives as an array.
Amounts = Annotated[Any, BeforeValidator(_amounts)]


def like_input(values: Any) -> Any:
    """A float where an ``Amounts`` argument was one number, and otherwise the array."""
    return values if np.ndim(values) else float(values)


def closest(name: object, known: Iterable[str]) -> str | None:
    """The known name that ``name`` is probably a slip for."""
    return next(iter(difflib.get_close_matches(str(name).lower(), list(known), n=1)), None)


def refuse(problems: list[str]) -> None:
    """Raise one error for all of ``problems``, if there are any."""
    if len(problems) == 1:
        raise sj.ModelError(problems[0])
    if problems:
        shown = problems[:_MOST_SHOWN] + ["..."] * (len(problems) > _MOST_SHOWN)
        raise sj.ModelError("\n  - ".join([f"{len(problems)} problems:", *shown]))


def _limits(annotation: Any) -> dict[str, Any]:
    fields = [part for part in get_args(annotation) if isinstance(part, FieldInfo)]
    return {
        side: getattr(limit, side)
        for field in fields
        for limit in field.metadata
        for side in ("ge", "gt", "le", "lt")
        if hasattr(limit, side)
    }


def _requirement(annotation: Any, value: Any) -> str:
    """What an argument must be, in words."""
    kind = get_args(annotation)[0]
    if get_origin(kind) is Literal:
        near = closest(value, get_args(kind))
        choices = f"It must be one of {', '.join(map(repr, get_args(kind)))}."
        return f"{choices} Did you mean {near!r}?" if near else choices
    if kind is bool:
        return "It must be true or false."
    if str in get_args(kind):
        return "It must be text."
    noun = "a whole number" if kind in (int, Whole | None) else "a number"
    limits = _limits(annotation)
    if limits.keys() == {"ge", "le"}:
        return f"It must be {noun} from {limits['ge']:,} to {limits['le']:,}."
    words = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
    sides = " and ".join(f"{words[side]} {limit:,}" for side, limit in limits.items())
    return f"It must be {noun}, {sides}." if sides else "It must be a finite number."


@functools.cache
def _adapter(target: Callable[..., Any], name: str) -> TypeAdapter[Any]:
    return TypeAdapter(inspect.signature(target).parameters[name].annotation)


def validated(
    target: Callable[..., Any], given: Mapping[str, Any], problems: list[str], place: str = ""
) -> dict[str, Any]:
    """The values for a function or a dataclass, defaults included. Faults go to ``problems``."""
    values: dict[str, Any] = {}
    for name, declared in inspect.signature(target).parameters.items():
        value = given.get(name, declared.default)
        if value is inspect.Parameter.empty:
            problems.append(f"{place}{name} is missing.")
        elif value is None and declared.default is None:
            values[name] = None
        else:
            try:
                values[name] = _adapter(target, name).validate_python(value)
            except ValidationError as error:
                cause = error.errors()[0].get("ctx", {}).get("error")
                mend = _mend(cause) or _requirement(declared.annotation, value)
                problems.append(f"{place}{name} is {reprlib.repr(from_numpy(value))}. {mend}")
    return values


def _mend(cause: object) -> str:
    text = str(cause) if isinstance(cause, sj.ModelError) else ""
    return text[:1].upper() + text[1:]


def checked(
    function: Callable[..., Any], arguments: Sequence[Any], keywords: Mapping[str, Any]
) -> dict[str, Any]:
    """The checked and converted arguments of a call. One error lists every fault."""
    names = list(inspect.signature(function).parameters)
    given, takes = dict(zip(names, arguments, strict=False)), f"It takes {', '.join(names)}."
    problems = [f"{name} is given twice." for name in keywords if name in given]
    if len(arguments) > len(names):
        problems.append(f"{function.__name__} was given {len(arguments)} arguments. {takes}")
    for name in keywords:
        if name not in names:
            near = closest(name, names)
            mend = f"Did you mean {near!r}?" if near else takes
            problems.append(f"{function.__name__} has no argument {name!r}. {mend}")
    values = validated(function, {**given, **keywords}, problems)
    refuse(problems)
    return values


def refuse_both(name: str, is_given: bool, other: str, value: Any) -> None:
    if is_given and value is not None:
        raise sj.ModelError(f"{name} and {other} are both given. Keep one.")


def refuse_excess(required: float, devices: int, name: str = "devices") -> None:
    if required > devices:
        raise sj.ModelError(
            f"required is {required:.12g}. It must be at most {name}, which is {devices}."
        )


def type_of(annotation: Any) -> str:
    """An argument's type as a docstring gives it."""
    kind, *notes = get_args(annotation)
    kind = next((each for each in get_args(kind) if get_origin(each) is Annotated), None) or kind
    if get_origin(kind) is Annotated:
        return type_of(kind)
    if get_origin(kind) is Literal:
        return "{" + ", ".join(f'"{each}"' for each in get_args(kind)) + "}"
    readers = {getattr(note, "func", None) for note in notes}
    if readers & {_duration, _mean_time, _mean_or_duration}:
        return "float, str or Duration"
    if _amounts in readers:
        return "float or list of float"
    return "str" if str in get_args(kind) else "object" if kind is Any else str(kind.__name__)
