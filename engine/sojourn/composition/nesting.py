"""Systems as components. A small Markov chain enters as its graph, and any other part by part."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

from sojourn import distributions, expressions
from sojourn.composition.component import Component, Ties, with_phases
from sojourn.composition.description import Description, Subsystem
from sojourn.composition.listing import is_small_chain
from sojourn.composition.resources import Crew, Stock
from sojourn.composition.scope import Scope, identifier
from sojourn.composition.terms import Busy, Count, OnHand, Term, as_truth, in_order
from sojourn.expressions import Name, Node, Number
from sojourn.model.check import bind
from sojourn.model.compiled import Prebuilt


def words_in(values: Iterable[Any]) -> list[str]:
    """All that could be a name in these attributes."""
    texts = (str(value) for value in values if not isinstance(value, float | int))
    return list(dict.fromkeys(re.findall(expressions.NAME, " ".join(texts))))


def is_opened(part: Hashable, inner: Description, words: Collection[str]) -> bool:
    """Whether a system enters part by part, if the one around it uses these ``words``."""
    prefix = identifier(part, "")
    used = {word.removeprefix(prefix) for word in words if word.startswith(prefix)}
    if not inner.is_markov:
        return True
    if used & set(map(identifier, _named(inner))) or any(re.match(r"\d+(_|$)", x) for x in used):
        return True
    # Such a word has a number of copies, or a second component, after the first one's name.
    starts = tuple(identifier(each.name, "") for each in inner.units)
    return not (any(word.startswith(starts) for word in used) or is_small_chain(inner))


def _named(inner: Description) -> Iterable[Hashable]:
    yield from inner.named
    for unit in inner.units:
        yield unit.name
        if len(inner.units) > 1 or unit.copies > 1:  # Else this names a state of its graph too.
            yield from (identifier(unit.name, state) for state in unit.structure.states)


def settings_of(model: Any) -> Mapping[str, Any]:
    """The graph's own attributes, or those that a system's graph would have."""
    if not isinstance(model, Prebuilt):
        return model.graph  # type: ignore[no-any-return]
    outline = model._outline
    parameters = {name: expressions.unparse(node) for name, node in outline.parameters.items()}
    return {"parameters": parameters, "time_unit": outline.structure.time_unit}


class Opened:
    """One copy of a subsystem, whose components stand in the system from number ``first`` on.

    Its parts, crews, events and stocks have its own name before theirs, as in ``line.pump``.
    """

    def __init__(
        self, part: Hashable, name: Hashable, inner: Description, first: int, scope: Scope
    ) -> None:
        self.part, self.name, self.inner, self.first = part, name, inner, first
        self._scope = scope

    def _own(self, name: Hashable | None) -> Any:
        return None if name is None else f"{self.name}.{name}"

    def _lifted(self, node: Node) -> Node:
        return self._scope.lifted(self.part, self.inner.closed(node))

    def components(self, limit: float) -> list[Component]:
        return [with_phases(self._moved(unit), self._scope, limit) for unit in self.inner.units]

    def _moved(self, unit: Component) -> Component:
        meant = {old: self._lifted(unit.lifted(Name(old))) for old in unit.template.parameters}
        values = {old: Number(self._scope.value(node)) for old, node in meant.items()}
        template = dataclasses.replace(unit.template, parameters=values)
        return dataclasses.replace(
            unit,
            name=self._own(unit.name),
            template=template,
            model=unit.model if values == unit.template.parameters else bind(template),
            ties=[
                Ties(self._own(crew), self._own(event), when, self._own(stock), parts)
                for crew, event, when, stock, parts in unit.ties
            ],
            names={old: node.name for old, node in meant.items() if isinstance(node, Name)},
            constants={old: node for old, node in meant.items() if isinstance(node, Number)},
        )

    @property
    def crews(self) -> dict[Hashable, Crew]:
        return {self._own(name): crew for name, crew in self.inner.crews.items()}

    @property
    def stocks(self) -> dict[Hashable, Stock]:
        found = {}
        for name, stock in self.inner.stocks.items():
            if (time := stock.lead_time) is not None:
                time = distributions.rewritten(distributions.as_duration(time), self._lifted)
            found[self._own(name)] = stock._replace(lead_time=time, source=self._own(stock.source))
        return found

    def terms(
        self, orders: Mapping[Hashable, int]
    ) -> tuple[Subsystem, dict[tuple[int, Any], Term], dict[str, Term]]:
        """Itself, its guards and its named conditions, over the system's counts."""
        inner, known = self.inner, dict[Term, Any]()
        own = range(self.first, self.first + len(inner.units))
        supplied = (name for name, stock in inner.stocks.items() if stock.lead_time is not None)
        numbers = [*own, *(orders[self._own(name)] for name in supplied)]

        def moved(top: Term) -> Any:
            for term in in_order(top, known):
                if isinstance(term, Count):
                    known[term] = Count(numbers[term.component], term.states)
                elif isinstance(term, OnHand | Busy):
                    known[term] = type(term)(self._own(*vars(term).values()))
                else:
                    inputs = {name: known[each] for name, each in term.terms.items()}
                    known[term] = dataclasses.replace(term, terms=inputs)
            return known[top]

        up = None if inner.up is None else as_truth(moved(inner.up))
        guards = {(own[k], when): moved(x) for (k, when), x in inner.guards.items() if k < len(own)}
        named = {identifier(self._own(name)): moved(term) for name, term in inner.named.items()}
        return Subsystem(self.part, self.name, own, up), guards, named
