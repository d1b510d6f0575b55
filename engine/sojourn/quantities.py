"""Numbers that carry a unit, such as ``30 d`` or ``500 FIT``, converted to a model's time unit."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from sojourn import expressions
from sojourn.errors import ModelError, Problem
from sojourn.expressions import Name, Node, Number, Operation, Quantity, as_float
from sojourn.units import read_unit, time_name

#: What the attributes and arguments hold that are not times.
KINDS = {
    **dict.fromkeys(("rate", "generator"), "rate"),
    **dict.fromkeys(("probability", "initial", "shape", "phases"), "number"),
    **dict.fromkeys(("mu", "sigma", "error_factor"), "number"),
}
_EXAMPLES = {
    "rate": "Write it as in 1 per 30 d.",
    "time": "Write it as in 0.5 yr or 1 / (2 per yr).",
}
_FRACTION = re.compile(r"\s*([0-9]+) */ *([0-9]+) *([^\W\d]+)\s*")


def has_units(node: Node) -> bool:
    return any(isinstance(part, Quantity) for part in expressions.walk(node))


def converted(node: Node, time_unit: str, names: Collection[str] = (), kind: str = "") -> Node:
    """A tree in plain numbers. What has units must be of the ``kind``, if that is given.

    The ``names`` are taken already, and so are no units.
    """
    if not any(isinstance(part, Quantity | Operation) for part in expressions.walk(node)):
        return node
    if time_unit:
        node = expressions.rewritten(node, lambda part: _with_slashes(part, names))
    if not has_units(node):
        return node
    found = {1: "time", -1: "rate"}.get(_power(node) or 0, kind)
    # In 1e-4 * 24 h, the bare number may be a rate, and the product a probability.
    if kind and found != kind and (kind != "number" or isinstance(node, Quantity)):
        message = f"{expressions.unparse(node)!r} is a {found}, where a {kind} is needed"
        raise ModelError(Problem(message, mend=_EXAMPLES.get(kind, "Leave out the unit.")))

    def number(part: Node) -> Node:
        if not isinstance(part, Quantity):
            return part
        if not time_unit:
            raise expressions.no_time_unit(part)
        unit = read_unit(part.unit)
        assert unit is not None
        value = Fraction(repr(part.value)) * unit.ratio(time_unit)
        return Number(float(min(value, Fraction(10**308))))

    return expressions.rewritten(node, number)


def as_number(value: Any, time_unit: str, kind: str = "") -> float | None:
    """A number, or a text with a unit such as ``"20 yr"``. None for anything else."""
    if not isinstance(value, str):
        return None if isinstance(value, bool) else as_float(value)
    if not is_quantity(value):
        return None
    if not kind:
        refuse_fraction(value)
    return float(expressions.evaluate(converted(expressions.parse(value), time_unit, (), kind), {}))


def is_quantity(value: Any) -> bool:
    """Whether this is a text of numbers alone, of which some have a unit."""
    try:
        node = expressions.parse(value) if isinstance(value, str) else Number(0)
    except ModelError:
        return False
    node = expressions.rewritten(node, lambda part: _with_slashes(part, ()))
    return has_units(node) and not (expressions.names(node) or expressions.queries(node))


def reads_as_rate(node: Node) -> bool:
    """Whether its units make it a rate, if each name in it is a plain number."""
    node = expressions.rewritten(node, lambda part: _with_slashes(part, ()))
    plain = expressions.substituted(node, dict.fromkeys(expressions.names(node), Number(1)))
    return _power(plain) == -1


def times_in(node: Node, parameters: Mapping[str, Node], any_factor: bool) -> Iterator[str]:
    """The parameters that cannot be rates if this is a time: its terms, scaled by numbers.

    ``any_factor`` adds those that are scaled by other parameters, as in ``β * λ``.
    """
    parts: Sequence[Node] = ()
    if isinstance(node, Name) and node.name in parameters:
        yield node.name
        parts = [parameters[node.name]]
    elif isinstance(node, Operation) and node.operators[0] in ("+", "-"):
        parts = node.operands
    elif isinstance(node, Operation) and node.operators[0] in ("*", "/"):
        factors = zip(("*", *node.operators), node.operands, strict=True)
        named = [(sign, factor) for sign, factor in factors if expressions.names(factor)]
        if all(sign == "*" for sign, _ in named) and (any_factor or len(named) == 1):
            parts = [factor for _, factor in named]
    for part in parts:
        yield from times_in(part, parameters, any_factor)


def _with_slashes(node: Node, names: Collection[str]) -> Node:
    """``2/yr`` as a rate. A lone letter other than h is more likely a forgotten parameter."""
    if not isinstance(node, Operation) or "/" not in node.operators:
        return node
    operands, operators = [node.operands[0]], list[str]()
    for sign, operand in zip(node.operators, node.operands[1:], strict=True):
        word = operand.name if isinstance(operand, Name) and operand.name not in names else ""
        is_unit = (len(word) > 1 or word == "h") and time_name(word)
        numerator = operands[-1] if operators[-1:] != ["/"] else None
        if sign == "/" and is_unit and isinstance(numerator, Number):
            operands[-1] = Quantity(numerator.value, f"per {word}")
        else:
            operands.append(operand)
            operators.append(sign)
    return Operation(tuple(operands), tuple(operators)) if operators else operands[0]


def _power(node: Node) -> int | None:
    """1 for a time, -1 for a rate and 0 for a bare number. None where a name leaves it open."""
    if isinstance(node, Quantity) and (unit := read_unit(node.unit)):
        return -1 if unit.is_rate else 1
    if not isinstance(node, Operation) or node.operators[0] not in ("+", "-", "*", "/"):
        return 0 if isinstance(node, Number) else None
    powers = [*map(_power, node.operands)]
    if node.operators[0] in "*/":
        signs = (1, *(1 if sign == "*" else -1 for sign in node.operators))
        known = [
            power * sign for power, sign in zip(powers, signs, strict=True) if power is not None
        ]
        return sum(known) if len(known) == len(powers) else None
    # A bare number in a sum is in the model's own unit.
    if len(with_units := {power for power in powers if power}) > 1:
        message = f"{expressions.unparse(node)!r} adds a time and a rate"
        raise ModelError(Problem(message, mend="Give each term the same kind of unit."))
    return with_units.pop() if with_units else None


def refuse_fraction(text: str) -> None:
    """``1/2 yr`` is a rate by the rules, but may be meant as half a year."""
    if (match := _FRACTION.fullmatch(text)) and time_name(match[3]) and float(match[2]):
        above, below, unit = match.groups()
        mend = f"Write {float(above) / float(below):g} {unit}, or {above} per {below} {unit}."
        raise ModelError(Problem(f"{text.strip()!r} may be a time or a rate", mend=mend))
