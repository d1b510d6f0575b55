"""Values, lists and ranges as they are typed on a command line."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

from sojourn.errors import ModelError, Problem

#: Converts a value such as ``30 d`` to the model's unit.
Unit: TypeAlias = Callable[[str], Any]
#: The same, for a value of the parameter with a name.
UnitFor: TypeAlias = Callable[[str, str], Any]

_MOST_VALUES = 10_000_000
_FORMS = "Write 1,2,5 or 1..8 or FIRST:LAST:COUNT, with :log after it for equal ratios."
_WORDS = {"true": True, "false": False, "none": None}


def read_assignments(texts: Sequence[str], option: str) -> Iterator[tuple[str, str]]:
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise ModelError(Problem(f"cannot read {text!r}", option, "Write NAME=VALUE."))
        yield name, value


def read_over(
    texts: Sequence[str], read: Callable[[str, str, Unit], Any], unit: UnitFor
) -> dict[str, Any]:
    """What a study varies, by name."""
    found = {}
    for name, value in read_assignments(texts, "--over"):
        if name in found:
            mend = f"List its values together, as in {name}=1,2,5."
            raise ModelError(Problem(f"{name!r} is given twice", "--over", mend))
        found[name] = read(value, "--over", partial(unit, name))
    return found


def read_argument(text: str) -> Any:
    """One value, or a list of numbers such as the times of a calculation."""
    if re.fullmatch(r"[-+0-9.eE, :]+(:log)?", text) and re.search(r"[,:]|\.\.", text):
        return list(read_list(text, "--set"))
    return read_value(text)


def read_value(text: str) -> Any:
    """A number, a constant expression, a truth value, a list or mapping, or else the text."""
    text = text.strip()
    if re.fullmatch(r"[+-]?[0-9]{1,18}", text):
        return int(text)
    if percent := re.fullmatch(r"([+-]?[0-9]+(?:\.[0-9]+)?) ?%", text):
        return float(f"{percent[1]}e-2")
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if text.startswith(("[", "{")):
        from ruamel.yaml import YAML
        from ruamel.yaml.error import YAMLError

        try:
            return YAML(typ="safe", pure=True).load(text)
        except (YAMLError, RecursionError):
            mend = "Write a list as [1, 2] and a mapping as {name: 1}."
            raise ModelError(Problem(f"cannot read {text!r}", mend=mend)) from None
    from sojourn import expressions

    try:
        node = expressions.parse(text)
    except ModelError:
        return text
    return float(expressions.evaluate(node, {})) if expressions.is_constant(node) else text


def split_at_commas(text: str) -> list[str]:
    """At the commas outside brackets."""
    parts, depth = [""], 0
    for sign in text:
        depth += (sign in "([{") - (sign in ")]}")
        if sign == "," and not depth:
            parts.append("")
        else:
            parts[-1] += sign
    return parts


def converted(value: Any, unit: Unit) -> Any:
    """A text such as ``30 d`` as a number, and anything else as it is."""
    from sojourn.quantities import is_quantity

    return unit(value) if is_quantity(value) else value


def _refuse_shared_unit(text: str, parts: Sequence[str], option: str) -> None:
    """In ``3,6,12 mo`` the unit seems to hold for all. In ``100:2 yr`` it cannot."""
    from sojourn.quantities import is_quantity

    last = re.match(r"\s*([0-9]+\.?[0-9]*)", parts[-1])
    if not last or not is_quantity(parts[-1]):
        return
    bare = [x for x in map(read_value, parts[:-1]) if type(x) in (int, float)]
    if any(0 < x < float(last[1]) for x in bare):
        message = f"in {text!r}, only the last number has a unit"
        raise ModelError(Problem(message, option, "Give each its own, as in 3 mo,6 mo."))


def _numbers(text: str, parts: Sequence[str], option: str, unit: Unit) -> list[float]:
    _refuse_shared_unit(text, parts[:2], option)
    values = [converted(read_value(part), unit) for part in parts]
    if not all(type(value) in (int, float) and math.isfinite(value) for value in values):
        raise ModelError(Problem(f"cannot read {text!r}", option, _FORMS))
    return values


def read_list(text: str, option: str, unit: Unit = str) -> Sequence[Any]:
    """``1,2,5``, the whole numbers ``1..8``, or ``first:last:count`` with an optional ``:log``."""
    parts = split_at_commas(text)
    if len(parts) > 1:
        _refuse_shared_unit(text, parts, option)
        return [value for part in parts for value in read_list(part, option, unit)]
    if whole := re.fullmatch(r"\s*([+-]?[0-9]{1,18})\.\.([+-]?[0-9]{1,18})\s*", text):
        first, last = map(int, whole.groups())
        return range(first, last + 1) if first <= last else range(first, last - 1, -1)
    if not text.strip():
        raise ModelError(Problem("a value is missing", option, _FORMS))
    if ":" not in text or text.lstrip().startswith(("[", "{")):
        return [converted(read_value(text), unit)]
    import numpy as np

    spaced = text.removesuffix(":log")
    low, high, *counts = (
        _numbers(text, spaced.split(":"), option, unit) if ":" in spaced else (0, 0)
    )
    count = counts[0] if counts else 21
    wrong_sign = spaced != text and low * high <= 0
    if len(counts) > 1 or count % 1 or not 2 <= count <= _MOST_VALUES or wrong_sign:
        raise ModelError(Problem(f"cannot read {text!r}", option, _FORMS))
    values = (np.linspace if spaced == text else np.geomspace)(low, high, int(count))
    return [float(f"{value:.15g}") for value in values]


def read_range(text: str, option: str, unit: Unit) -> Any:
    """``low:high`` as a continuous range, or else a list of choices."""
    if text.count(":") == 1 and len(split_at_commas(text)) == 1 and not text.startswith("{"):
        return tuple(_numbers(text, text.split(":"), option, unit))
    return read_list(text, option, unit)


def read_points(path: str, unit: UnitFor, reading: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The rows of a table whose header holds the names. Text is read as in ``--set``."""
    from sojourn.files.loading import load_points

    return [
        {
            name: converted(read_value(x), partial(unit, name)) if isinstance(x, str) else x
            for name, x in row.items()
        }
        for row in load_points(path, reading.get("encoding"), reading.get("decimal"))
    ]
