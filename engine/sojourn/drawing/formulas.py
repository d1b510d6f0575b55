"""Numbers, expressions and durations as an author would set them: 9Λ, Weibull(2.5, 1000)."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sojourn import expressions
from sojourn.distributions import (
    Duration,
    Empirical,
    Exponential,
    Fixed,
    PhaseType,
    ScipyFamily,
    ScipyObject,
)
from sojourn.distributions.calendar import SharedDates
from sojourn.drawing.mathematics import GREEK
from sojourn.drawing.text import SUPERSCRIPT, Span, Spans, merged, plain, symbol_spans
from sojourn.expressions import Call, Name, Node, Number, Operation, Unary

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_LEVELS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}


def number(value: float, digits: int = 4) -> Spans:
    """So many digits, or more where the distance from 1 is what matters."""
    while 0.99 < value < 1 and digits < 16 and 1 - value < 10 ** (1.5 - digits):
        digits += 1
    text = f"{value:.0f}" if 10**digits - 1 < abs(value) < 1e6 else f"{value:.{digits}g}"
    mantissa, _, exponent = text.partition("e")
    mantissa = mantissa.replace("-", "−")
    if not exponent:
        return (Span(mantissa),)
    base = "10" if mantissa == "1" else f"{mantissa}×10"
    return Span(base), Span(str(int(exponent)).replace("-", "−"), level=SUPERSCRIPT)


def _joined(parts: Iterable[Spans], between: str) -> Spans:
    return tuple(span for part in parts for span in (Span(between), *part))[1:]


def _called(name: str, arguments: Iterable[Spans]) -> Spans:
    return Span(f"{name}("), *_joined(arguments, ", "), Span(")")


def _tree(value: float | str) -> Node:
    return expressions.parse(value) if isinstance(value, str) else Number(value)


@dataclass(frozen=True)
class Typesetter:
    """Sets a model's timings by their ``symbols``, their ``values``, or ``both``."""

    mode: str
    symbols: Mapping[str, Any]
    values: Mapping[str, float]
    time_unit: str = ""
    #: The symbols whose values only stand in for ones that were never given.
    unvalued: Collection[str] = ()
    #: The parameters that have been set so far, for the legend.
    used: set[str] = field(default_factory=set)

    def symbol(self, name: str) -> Spans:
        """A parameter as the graph's symbols give it. Otherwise ``mu_2`` and ``pump_mu`` are μ with
        a subscript.
        """
        if given := self.symbols.get(name):
            return symbol_spans(str(given))
        owner, _, last = name.rpartition("_")
        greek = GREEK.get(last, last if last in GREEK.values() else "")
        if greek and owner.isalnum() and len(owner) > 1 and owner.lower() not in GREEK:
            return symbol_spans(f"{greek}_{{{owner}}}")
        stem, index = re.split(r"(?=_|\d|$)", name + "_", maxsplit=1)
        index = index.strip("_")
        letter = GREEK.get(stem) or GREEK.get(stem.lower(), "").upper() or stem
        if len(letter) != 1 or not re.fullmatch(r"[^\W_]{0,4}", index):
            return plain(name)
        return symbol_spans(f"{letter}_{{{index}}}" if index else letter)

    def quantity(self, node: Node, unit: str = "") -> Spans:
        self.used.update(expressions.names(node))
        if any(name in self.unvalued for name in expressions.names(node)):
            return merged(self._formula(node))
        value = merged([*self._value(node), *(plain(f" {unit}") if unit else ())])
        if self.mode == "values" or isinstance(node, Number):
            return value
        formula = merged(self._formula(node))
        if self.mode == "both" and formula != value:
            return merged([*formula, Span(" = "), *value])
        return formula

    def duration(self, duration: Duration) -> Spans:
        arguments = duration.arguments
        if isinstance(duration, Fixed):
            return self.quantity(_tree(arguments["time"]), self.time_unit)
        if isinstance(duration, SharedDates):
            periods = [self.quantity(_tree(period)) for period in arguments["period"]]
            return merged(_called("Together", periods))
        if isinstance(duration, Empirical):
            return plain(f"Empirical(n = {len(arguments['samples'])})")
        if isinstance(duration, PhaseType):
            return plain(f"PhaseType(n = {len(arguments['initial'])})")
        if isinstance(duration, ScipyObject):
            return plain(duration)
        named = (
            isinstance(duration, ScipyFamily | Exponential)
            or tuple(arguments) != duration._forms[0]
        )
        parts = [
            (*plain(f"{name} " if named else ""), *self.quantity(_tree(value)))
            for name, value in arguments.items()
            if (name, value) not in (("loc", 0), ("scale", 1)) or not named
        ]
        family = duration.name if isinstance(duration, ScipyFamily) else duration.family.title()
        return merged(_called("Exp" if isinstance(duration, Exponential) else family, parts))

    def timing(self, duration: Duration) -> Spans:
        """A duration on an arrow, where an exponential time is shown as its rate."""
        if not isinstance(duration, Exponential):
            return self.duration(duration)
        if "rate" in duration.arguments:
            return self.quantity(_tree(duration.arguments["rate"]))
        return self.quantity(Operation((Number(1), _tree(duration.arguments["mean"])), ("/",)))

    def _value(self, node: Node) -> Spans:
        exact = isinstance(node, Number) and len(expressions.format_number(node.value)) < 10
        return number(float(expressions.evaluate(node, self.values)), 6 if exact else 4)

    def _formula(self, node: Node, least: int = _SUM) -> Spans:
        """A tree, in brackets if it binds more loosely than ``least``."""
        spans, level = self._bare(node)
        return (Span("("), *spans, Span(")")) if level < least else spans

    def _bare(self, node: Node) -> tuple[Spans, int]:
        match node:
            case Number():
                spans = self._value(node)
                return spans, _ATOM if len(spans) == 1 else _PRODUCT
            case Name():
                spans = self.symbol(node.name)
                return spans, _SUM if re.search(r"[-−+/]", spans[0].text) else _ATOM
            case Unary():
                return (Span("−"), *self._formula(node.operand, _PRODUCT)), _SUM
            case Call():
                return _called(node.function, map(self._formula, node.arguments)), _ATOM
        assert isinstance(node, Operation)
        level = _LEVELS[node.operators[0]]
        if level == _PRODUCT and isinstance(first := node.operands[0], Unary):
            return self._bare(
                Unary("-", Operation((first.operand, *node.operands[1:]), node.operators))
            )
        if level == _PRODUCT:
            return self._product(node), level
        if level == _POWER:
            base, power = self._formula(node.operands[0], _ATOM), self._formula(node.operands[1])
            if any(span.level for span in power):
                return (*base, Span("^"), *self._formula(node.operands[1], _ATOM)), level
            return (*base, *(x._replace(level=SUPERSCRIPT, latex=None) for x in power)), level
        spans = self._formula(node.operands[0])
        for sign, operand in zip(node.operators, node.operands[1:], strict=True):
            spans += (Span(" + " if sign == "+" else " − "), *self._formula(operand, _PRODUCT))
        return spans, level

    def _product(self, node: Operation) -> Spans:
        spans: Spans = ()
        divided = False
        for sign, operand in zip(("*", *node.operators), node.operands, strict=True):
            match sign, operand:
                case "/", Operation((Number(1), inverse), ("/",)):
                    sign, operand = "*", inverse
            if sign == "*" and operand == Number(1):
                continue
            factor = self._formula(operand, _POWER if spans or sign == "/" else _PRODUCT)
            if sign == "/":
                spans, divided = (*(spans or (Span("1"),)), Span("/"), *factor), True
            elif divided:  # a/bc would read as a/(bc).
                spans, divided = (Span("("), *spans, Span(")")), False
                spans += (Span("" if _abuts(spans, factor) else " · "), *factor)
            else:
                spans += (Span("" if not spans or _abuts(spans, factor) else " · "), *factor)
            spans = merged(spans)
        return spans or (Span("1"),)


def _abuts(left: Spans, right: Spans) -> bool:
    """Whether a product reads well with no sign: 9Λ and λ(1 − c), but 9 · failure_rate."""
    last = left[-1]
    word = not last.italic and not last.level and re.search(r"[^\W\d]\w*$", last.text)
    power_of_ten = last.level == SUPERSCRIPT and left[-2].text.endswith("10")
    return not word and not power_of_ten and (right[0].italic or right[0].text.startswith("("))
