"""What a condition or a measure can ask of a system's state, as a tree over counts."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from sojourn import expressions
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import Name, Node, Number, Operation


@dataclass(frozen=True)
class Count:
    """The units of one component that are in some states."""

    component: int
    states: frozenset[int]


@dataclass(frozen=True)
class OnHand:
    stock: Hashable


@dataclass(frozen=True)
class Busy:
    crew: Hashable


@dataclass(frozen=True, eq=False)
class Formula:
    """An expression whose names stand for ``terms``. Any other name is an open parameter."""

    node: Node
    terms: Mapping[str, Term]


class _Counts(dict[Any, int]):
    def __missing__(self, name: Hashable) -> int:
        raise ModelError(Problem(f"no component {name!r} is counted", mend=suggest(name, self)))


@dataclass(frozen=True, eq=False)
class Function:
    """The user's own condition. It takes the counts ``by_name``, or else as one mapping."""

    function: Callable[..., Any]
    terms: Mapping[Any, Term]
    by_name: bool
    #: The greatest value of each count.
    most: tuple[int, ...]

    def ask(self, counts: Sequence[int]) -> bool:
        given = _Counts(zip(self.terms, counts, strict=True))
        answer = self.function(**given) if self.by_name else self.function(given)
        if answer is None:
            raise ModelError(Problem("the function gave None", mend="Return True or False."))
        return bool(answer)


Leaf: TypeAlias = Count | OnHand | Busy
Term: TypeAlias = Leaf | Formula | Function


def constant(value: float) -> Formula:
    return Formula(Number(float(value)), {})


def joined(sign: str, *terms: Term) -> Formula:
    """The terms with one operator between them."""
    names = {f" {k}": term for k, term in enumerate(terms)}
    operands = tuple(map(Name, names))
    if len(operands) < 2:
        return Formula(operands[0] if operands else Number(0.0), names)
    return Formula(Operation(operands, (sign,) * (len(operands) - 1)), names)


def as_truth(term: Term) -> Term:
    """It counts as 1 where the term is not zero."""
    is_one = isinstance(term, Formula) and expressions.is_condition(term.node)
    return term if is_one else joined("!=", term, constant(0))


def in_order(term: Term, known: Container[Term] = ()) -> Iterator[Term]:
    """Each term that it is made of, once and after its own parts, but for those that are known."""
    seen, waiting = set[Term](), [(term, False)]
    while waiting:
        term, is_ready = waiting.pop()
        if is_ready:
            yield term
        elif term not in seen and term not in known:
            seen.add(term)
            parts = term.terms.values() if isinstance(term, Formula | Function) else ()
            waiting += [(term, True), *((part, False) for part in reversed([*parts]))]


def leaves(term: Term) -> Iterator[Leaf]:
    """The counts that a term is made of."""
    return (each for each in in_order(term) if not isinstance(each, Formula | Function))


def _as_number(operator: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: operator(*values) * 1.0


# Truth is 0 or 1, so that (a > 0) + (b > 0) >= 2 counts. NumPy would add them as "or".
LOGIC = {
    **expressions.NUMERIC,
    **{
        sign: _as_number(expressions.NUMERIC[sign])
        for sign in ("<", "<=", ">", ">=", "==", "!=", "and", "or", "not")
    },
}
