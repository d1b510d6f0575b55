"""Orders of the counts that keep a decision diagram small. No one rule suits every system."""

from __future__ import annotations

from collections.abc import Callable

from sojourn.composition.terms import Formula, Function, Leaf, Term, in_order


def _inputs(term: Term) -> list[Term]:
    return list(term.terms.values()) if isinstance(term, Formula | Function) else []


def _depth_first(top: Term, arranged: Callable[[list[Term]], list[Term]]) -> tuple[Leaf, ...]:
    seen, waiting, found = set[Term](), [top], []
    while waiting:
        if (term := waiting.pop()) in seen:
            continue
        seen.add(term)
        if isinstance(term, Formula | Function):
            waiting += arranged(_inputs(term))[::-1]
        else:
            found.append(term)
    return tuple(found)


def orders_of(top: Term) -> list[list[Leaf]]:
    """As they are first met from the top: as written, or by the sizes of the parts."""
    size: dict[Term, float] = {}
    for term in in_order(top):
        size[term] = min(sum(size[each] for each in _inputs(term)) or 1, 1e300)
    rules: list[Callable[[list[Term]], list[Term]]] = [
        list,
        lambda terms: sorted(terms, key=lambda term: -size[term]),
        lambda terms: sorted(terms, key=size.__getitem__),
    ]
    return [list(order) for order in dict.fromkeys(_depth_first(top, rule) for rule in rules)]
