"""The expression language: a parser to a small tree, and an evaluator over any kind of number."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from sojourn.errors import ModelError, Problem, suggest
from sojourn.units import read_unit

MAX_LENGTH, MAX_CONDITION_LENGTH = 10_000, 2_000_000
MAX_DEPTH = 40


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Quantity:
    """A number with its unit as it was written. Reading a model converts it to a ``Number``."""

    value: float
    unit: str


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Unary:
    """``-x`` or ``not x``."""

    operator: str
    operand: Node


@dataclass(frozen=True, slots=True)
class Operation:
    """Operands joined, left to right, by operators of one precedence. ``^`` joins just two."""

    operands: tuple[Node, ...]
    operators: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Call:
    """A function or a duration. A list ``[a, b]`` is a call of the function ``"[]"``."""

    function: str
    arguments: tuple[Node, ...]
    keywords: tuple[tuple[str, Node], ...] = ()


@dataclass(frozen=True, slots=True)
class Query:
    """A figure that an analysis gives, such as ``mttf``, ``mean(cost)`` or ``reliability(t)``.

    It is looked up in the values like a name. The ``subject`` is a reward or a state.
    """

    function: str
    subject: str = ""
    arguments: tuple[Node, ...] = ()


Node: TypeAlias = Number | Quantity | Name | Unary | Operation | Call | Query

NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
NAME = r"(?:[^\W\d]|[^\x00-\x7f\s])(?:\w|[^\x00-\x7f\s])*"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>{NUMBER})|(?P<name>(?:scipy\.(?:stats\.)?)?{NAME})"""
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<sign>\*\*|[<>=!]=|[-+*/^(),=<>\[\]])|(?P<other>\S))"""
)
_TYPOGRAPHY = str.maketrans({"−": "-", "×": "*", "·": "*", "⋅": "*", "≥": ">=", "≤": "<="})
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LEVELS = (("or",), ("and",), _COMPARISONS, ("+", "-"), ("*", "/"))
_ARITHMETIC = _LEVELS.index(("+", "-"))

#: What each function and operator does to floats and arrays. Other algebras override entries.
NUMERIC: Mapping[str, Callable[..., Any]] = {
    "number": np.float64,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.true_divide,
    "^": np.float_power,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "[]": lambda *values: list(values),
}
FUNCTIONS = ("exp", "log", "sqrt", "min", "max")
QUERIES = ("mean", "probability")


class _Parser:
    def __init__(self, text: str, top: int) -> None:
        self.text, self.top = text, top
        self.tokens = [
            (match.lastgroup, match[match.lastgroup or 0])
            for match in _TOKEN.finditer(text.translate(_TYPOGRAPHY).rstrip())
        ]
        self.tokens += [("end", "")] * 2
        self.at = self.depth = 0

    def fail(self, message: str, mend: str = "") -> ModelError:
        return ModelError(Problem(f"cannot read {shorten(self.text)!r}: {message}", mend=mend))

    def unexpected(self) -> ModelError:
        kind, token = self.tokens[self.at]
        if kind == "end":
            return self.fail("it ends too soon", "Check the brackets and the last operator.")
        mend = "Expressions have + - * / ^, brackets, exp, log, sqrt, min and max."
        if token.lower() in ("&", "|", "!", "=", "and", "or", "not") and not self.top:
            mend = "Conditions have < <= > >= == != and, or, not."
        elif token == ",":
            mend = "Write decimals with a point."
        elif kind in ("name", "number") or token == "(":
            mend = "Write * between factors, and a unit as in 30 d, 2 per yr or 500 FIT."
        return self.fail(f"unexpected {shorten(token)!r}", mend)

    def take(self, *wanted: str) -> str | None:
        token = self.tokens[self.at][1]
        if token not in wanted:
            return None
        self.at += 1
        return token

    def whole(self) -> Node:
        node = self.chain(self.top)
        if self.tokens[self.at][0] != "end":
            raise self.unexpected()
        return node

    def nested(self, read: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.fail(f"it nests over {MAX_DEPTH} deep", "Move a part into a parameter.")
        node = read()
        self.depth -= 1
        return node

    def inner(self) -> Node:
        return self.nested(lambda: self.chain(self.top))

    def chain(self, level: int) -> Node:
        if level == len(_LEVELS):
            return self.power()
        if _LEVELS[level] is _COMPARISONS and self.take("not"):
            return Unary("not", self.nested(lambda: self.chain(level)))
        operands, operators = [self.chain(level + 1)], []
        while sign := self.take(*_LEVELS[level]):
            operators.append(sign)
            operands.append(self.chain(level + 1))
        return Operation(tuple(operands), tuple(operators)) if operators else operands[0]

    def power(self) -> Node:
        if sign := self.take("-", "+"):
            operand = self.nested(self.power)
            return Unary("-", operand) if sign == "-" else operand
        base = self.atom()
        if not self.take("^", "**"):
            return base
        node = Operation((base, self.nested(self.power)), ("^",))
        if is_constant(node) and not np.isfinite(evaluate(node, {})):
            raise self.fail("a power in it is not a finite number", "Keep numbers below 1e308.")
        return node

    def atom(self) -> Node:
        kind, token = self.tokens[self.at]
        if self.take("("):
            node = self.inner()
            if not self.take(")"):
                raise self.unexpected()
            return node
        if self.take("["):
            return self.call("[]", "]")
        if (
            kind == "text"
            and self.tokens[self.at - 1][1] == "("
            and self.tokens[self.at + 1][1] == ","
        ):
            self.at += 1
            return Name(token[1:-1])
        if kind not in ("number", "name"):
            raise self.unexpected()
        self.at += 1
        if kind == "number":
            if math.isinf(float(token)):
                raise self.fail("a number in it is infinite", "Keep numbers below 1e308.")
            unit = self.unit()
            return Number(float(token)) if unit is None else Quantity(float(token), unit)
        if not self.take("("):
            return Name(token)
        return self.query(token) if token in QUERIES else self.call(token, ")")

    def unit(self) -> str | None:
        """The words after a number, as far as they make a unit."""
        words: list[str] = []
        for kind, token in self.tokens[self.at : self.at + 4]:
            if (kind != "name" and (kind != "number" or not words)) or token in (
                "and",
                "or",
                "not",
            ):
                break
            words.append(token)
        while words and read_unit(" ".join(words)) is None:
            words.pop()
        following = [token for _, token in self.tokens[self.at + len(words) :][:3]]
        if not words or following[0] == "(":
            return None
        self.at += len(words)
        if following[0] in ("^", "**"):
            if following[1:] != ["-", "1"] or read_unit(" ".join(words) + "^-1") is None:
                raise self.fail("a unit is raised to a power", "Put the quantity in brackets.")
            self.at += 3
            return " ".join(words) + "^-1"
        return " ".join(words)

    def query(self, function: str) -> Query:
        """Its subject is a name, or in a system an expression over counts."""
        kind, token = self.tokens[self.at]
        if kind in ("name", "number", "text") and self.tokens[self.at + 1][1] == ")":
            self.at += 2
            return Query(function, token[1:-1] if kind == "text" else token)
        top, self.top = self.top, 0
        with contextlib.suppress(ModelError):
            subject = self.inner()
            if self.take(")") and not queries(subject):
                self.top = top
                return Query(function, unparse(subject))
        raise self.fail(f"{function}() takes one name", "Quote a name that has signs in it.")

    def call(self, function: str, closing: str) -> Call:
        arguments, keywords = [], []
        while not self.take(closing):
            kind, token = self.tokens[self.at]
            if kind == "name" and self.tokens[self.at + 1][1] == "=":
                self.at += 2
                keywords.append((token, self.inner()))
            elif keywords:
                raise self.fail("an unnamed argument follows a named one", "Name them all.")
            else:
                arguments.append(self.inner())
            if not self.take(",") and self.tokens[self.at][1] != closing:
                raise self.unexpected()
        if function in FUNCTIONS:
            several = function in ("min", "max")
            if keywords or not arguments or (len(arguments) > 1 and not several):
                raise self.fail(f"{function}() takes {'numbers' if several else 'one number'}")
        return Call(function, tuple(arguments), tuple(keywords))


def parse_freely(text: str, *, condition: bool = False, limit: int = MAX_LENGTH) -> Node:
    """The tree of ``text``, whatever functions it calls."""
    if len(text) > limit:
        message = f"an expression of {len(text):,} characters is over the limit of {limit:,}"
        raise ModelError(Problem(message, mend="Move parts of it into parameters."))
    return _Parser(text, 0 if condition else _ARITHMETIC).whole()


@functools.lru_cache(maxsize=4096)
def parse(text: str, *, condition: bool = False) -> Node:
    """The tree of an expression. A ``condition`` may also compare, and use and, or, not."""
    limit = MAX_CONDITION_LENGTH if condition else MAX_LENGTH
    node = parse_freely(text, condition=condition, limit=limit)
    refuse_unknown_functions(node)
    return node


def refuse_unknown_functions(node: Node, suggested: tuple[str, ...] = ()) -> None:
    for part in walk(node):
        if isinstance(part, Call) and part.function not in FUNCTIONS:
            if part.function == "[]":
                raise ModelError(Problem("a list is not a number", mend="Give one number."))
            mend = suggest(part.function, FUNCTIONS + suggested)
            raise ModelError(Problem(f"unknown function {part.function!r}", mend=mend))


def walk(node: Node) -> Iterator[Node]:
    """Every part of a tree, from left to right."""
    yield node
    parts: tuple[Node, ...] = ()
    if isinstance(node, Unary):
        parts = (node.operand,)
    elif isinstance(node, Operation):
        parts = node.operands
    elif isinstance(node, Call):
        parts = node.arguments + tuple(value for _, value in node.keywords)
    elif isinstance(node, Query):
        parts = node.arguments
    for part in parts:
        yield from walk(part)


def rewritten(node: Node, rule: Callable[[Node], Node]) -> Node:
    """A tree with the ``rule`` applied to each of its parts, from the leaves up."""

    def inside(nodes: tuple[Node, ...]) -> tuple[Node, ...]:
        return tuple(rewritten(part, rule) for part in nodes)

    match node:
        case Unary():
            node = Unary(node.operator, rewritten(node.operand, rule))
        case Operation():
            node = Operation(inside(node.operands), node.operators)
        case Call() | Query():
            node = dataclasses.replace(node, arguments=inside(node.arguments))
    return rule(node)


def substituted(node: Node, names: Mapping[str, Node]) -> Node:
    return rewritten(
        node, lambda part: names.get(part.name, part) if isinstance(part, Name) else part
    )


def names(node: Node) -> list[str]:
    """The names that a tree uses, each once."""
    return list(dict.fromkeys(part.name for part in walk(node) if isinstance(part, Name)))


def queries(node: Node) -> list[Query]:
    return list(dict.fromkeys(part for part in walk(node) if isinstance(part, Query)))


def is_condition(node: Node) -> bool:
    """Whether its value is true or false."""
    if isinstance(node, Operation):
        return node.operators[0] in ("and", "or", *_COMPARISONS)
    return isinstance(node, Unary) and node.operator == "not"


def is_constant(node: Node) -> bool:
    return not any(
        isinstance(part, Name | Query | Quantity)
        or (isinstance(part, Call) and part.function not in FUNCTIONS)
        for part in walk(node)
    )


def evaluate(
    node: Node, values: Mapping[Any, Any], algebra: Mapping[str, Callable[..., Any]] = NUMERIC
) -> Any:
    """The value of a tree. ``values`` maps each name and each ``Query`` to a number or an array.

    Floating-point faults give inf or NaN without a warning, for the caller to report in place.
    """
    with np.errstate(all="ignore"):
        return _value(node, values, algebra)


def _value(node: Node, values: Mapping[Any, Any], algebra: Mapping[str, Callable[..., Any]]) -> Any:
    match node:
        case Number():
            return algebra["number"](node.value)
        case Name():
            return values[node.name]
        case Query():
            return values[node]
        case Quantity():
            raise no_time_unit(node)
        case Unary():
            operand = _value(node.operand, values, algebra)
            return algebra["not"](operand) if node.operator == "not" else -operand
        case Call():
            return algebra[node.function](*(_value(x, values, algebra) for x in node.arguments))
    operands = [_value(operand, values, algebra) for operand in node.operands]
    if node.operators[0] in _COMPARISONS:
        tests = (algebra[sign](*operands[i : i + 2]) for i, sign in enumerate(node.operators))
        return functools.reduce(algebra["and"], tests)
    total = operands[0]
    for sign, operand in zip(node.operators, operands[1:], strict=True):
        total = algebra[sign](total, operand)
    return total


def no_time_unit(quantity: Quantity) -> ModelError:
    message = f"{unparse(quantity)!r} has a unit, but there is no time_unit to convert it to"
    return ModelError(Problem(message, mend='Give the model a time_unit, such as "h".'))


def unparse(node: Node) -> str:
    """Text that parses back to the same value."""
    match node:
        case Number():
            return format_number(node.value)
        case Name():
            return node.name
        case Quantity():
            return f"{format_number(node.value)} {node.unit}"
        case Query():
            parts = [unparse(argument) for argument in node.arguments]
            if node.subject or node.function in QUERIES:
                plain = re.fullmatch(NAME, node.subject)
                parts.insert(0, node.subject if plain else repr(node.subject))
            return f"{node.function}({', '.join(parts)})" if parts else node.function
        case Unary():
            return ("-" if node.operator == "-" else "not ") + _bracketed(node.operand)
        case Call():
            parts = [unparse(argument) for argument in node.arguments]
            parts += [f"{name}={unparse(value)}" for name, value in node.keywords]
            inside = ", ".join(parts)
            return f"[{inside}]" if node.function == "[]" else f"{node.function}({inside})"
    rest = zip(node.operators, node.operands[1:], strict=True)
    return _bracketed(node.operands[0]) + "".join(f" {op} {_bracketed(x)}" for op, x in rest)


def _bracketed(node: Node) -> str:
    return f"({unparse(node)})" if isinstance(node, Operation | Unary | Quantity) else unparse(node)


def format_number(value: float) -> str:
    """The shortest text that gives exactly this float back."""
    return repr(float(value)).removesuffix(".0")


def count_text(count: int) -> str:
    if count < 10**21:
        return f"{count:,}"
    power, digits = divmod(math.log10(count), 1)
    return f"{10**digits:.2f}e{power:.0f}"


def shorten(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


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
