"""Crews and stocks, as ``compose`` is given them."""

from __future__ import annotations

import dataclasses
import graphlib
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from sojourn.composition.component import Component, Ties, read_component
from sojourn.composition.problems import noting, placed
from sojourn.composition.scope import Scope, identifier
from sojourn.distributions import Calendar, as_duration
from sojourn.errors import ModelError, Problem, suggest

#: The ``when`` of the edge that places an order.
REORDER = ("reorder",)
#: The states of an order: not placed, waiting for the parts of its source, and in its lead time.
IDLE, AT_SOURCE, ON_THE_WAY = "none", "waiting", "on the way"


class Crew(NamedTuple):
    size: int
    preempt: bool = True


class Stock(NamedTuple):
    size: int
    reorder: int
    batch: int
    #: None if it is never resupplied.
    lead_time: Any = None
    source: Hashable | None = None


def _settings(given: Any, keys: Sequence[str]) -> dict[str, Any]:
    """A bare number is the size."""
    if not isinstance(given, Mapping):
        return {"size": given}
    problems = [
        Problem(f"unknown key {key!r}", mend=suggest(key, keys)) for key in given if key not in keys
    ]
    if given.get("size") is None and not problems:
        problems.append(Problem("it has no size", mend="Say how many there are."))
    if problems:
        raise ModelError(problems)
    return {key: value for key, value in given.items() if value is not None}


def read_crews(given: Mapping[Any, Any], scope: Scope, problems: list[Problem]) -> dict[Any, Crew]:
    crews = dict.fromkeys(given, Crew(1))
    for name, value in given.items():
        with noting(problems, f"crews of {name!r}"):
            settings = _settings(value, Crew._fields)
            if (preempt := settings.get("preempt", True)) not in (True, False):
                raise ModelError(Problem(f"preempt is {preempt!r}", mend="Give True or False."))
            crews[name] = Crew(scope.whole_number(settings["size"], ""), bool(preempt))
    return crews


def read_stocks(
    given: Mapping[Any, Any], scope: Scope, problems: list[Problem]
) -> dict[Any, Stock]:
    stocks = dict.fromkeys(given, Stock(1, 0, 1))
    for name, value in given.items():
        with noting(problems, f"stock {name!r}"):
            stocks[name] = _stock(_settings(value, Stock._fields), list(given), scope)
    try:
        sources = {name: [stock.source] for name, stock in stocks.items()}
        graphlib.TopologicalSorter(sources).prepare()
    except graphlib.CycleError as error:
        names = error.args[1][::-1]
        message = f"the stocks order from each other in a round: {' -> '.join(map(repr, names))}"
        problems.append(Problem(message, f"stock {names[0]!r}", "Let one of them have no source."))
        return {name: stock._replace(source=None) for name, stock in stocks.items()}
    return stocks


def _stock(settings: dict[str, Any], known: list[Any], scope: Scope) -> Stock:
    size = scope.whole_number(settings["size"], "size")
    reorder = scope.whole_number(settings.get("reorder", size - 1), "reorder", None)
    batch = scope.whole_number(settings.get("batch", 1), "batch", 1)
    lead_time, source = settings.get("lead_time"), settings.get("source")
    if source is not None and source not in known:
        raise ModelError(Problem(f"unknown stock {source!r}", "source", suggest(source, known)))
    if lead_time is None and (needless := [key for key in settings if key != "size"]):
        mend = "Give a lead_time, which may be 0."
        raise ModelError(Problem(f"it has a {needless[0]}, but no lead_time", mend=mend))
    try:
        if lead_time is not None and isinstance(as_duration(lead_time), Calendar):
            raise ModelError(Problem("a calendar is no lead time", mend="Give a duration."))
    except ModelError as error:
        raise ModelError(placed("lead_time", error.problems)) from None
    return Stock(size, reorder, batch, lead_time, source)


def most_waiting(name: Hashable, stocks: Mapping[Any, Stock], units: Sequence[Component]) -> int:
    """The most parts that can be asked of a stock at once."""
    direct = sum(each.copies for each in units if any(ties.stock == name for ties in each.ties))
    supplied = (other for other, stock in stocks.items() if stock.source == name)
    return direct + sum(most_parts(other, stocks, units) for other in supplied)


def most_parts(name: Hashable, stocks: Mapping[Any, Stock], units: Sequence[Component]) -> int:
    """The most parts that a stock can have on hand and on order together."""
    stock = stocks[name]
    return max(stock.size, stock.reorder + stock.batch + most_waiting(name, stocks, units))


def orders_of(
    name: Hashable,
    stocks: Mapping[Any, Stock],
    units: Sequence[Component],
    scope: Scope,
    limit: float,
) -> Component:
    """A stock's orders as one more component, with as many copies as can be out at once."""
    import networkx as nx

    stock, graph = stocks[name], nx.DiGraph()
    counter = identifier(name, "orders")
    taken = any(counter in (*u.template.state_rewards, *u.template.edge_rewards) for u in units)
    first = ON_THE_WAY if stock.source is None else AT_SOURCE
    graph.add_edge(IDLE, first, after=0, when=REORDER, **({} if taken else {counter: 1}))
    ties = [Ties(when=REORDER)]
    if stock.source is not None:
        graph.add_edge(AT_SOURCE, ON_THE_WAY, after=0)
        ties.append(Ties(stock=stock.source, parts=-stock.batch))
    graph.add_edge(ON_THE_WAY, IDLE, after=stock.lead_time)
    ties.append(Ties(stock=name, parts=stock.batch))
    copies = max(most_parts(name, stocks, units) // stock.batch, 2)
    names = {each: each for each in scope.values}
    try:
        orders = read_component(f"{name} orders", graph, copies, names, scope, limit, False)
    except ModelError as error:
        found = (Problem(p.message.removeprefix("after"), mend=p.mend) for p in error.problems)
        raise ModelError(Problem(f"lead_time{p.message}", mend=p.mend) for p in found) from None
    return dataclasses.replace(orders, ties=ties)
