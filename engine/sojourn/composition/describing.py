"""Checking the arguments of ``compose``, and making the description of them."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sojourn import distributions, expressions, quantities
from sojourn.composition import resources
from sojourn.composition.algebra import product
from sojourn.composition.arguments import Arguments, Unlisted, as_mapping, subjects_of
from sojourn.composition.cautions import cautions_of
from sojourn.composition.component import Component
from sojourn.composition.conditions import CountNames
from sojourn.composition.description import Description
from sojourn.composition.limits import read_limit
from sojourn.composition.members import as_they_enter, read_members
from sojourn.composition.nesting import settings_of
from sojourn.composition.problems import noting, placed, refuse
from sojourn.composition.scope import Scope, identifier
from sojourn.composition.terms import Term
from sojourn.errors import ModelError, Problem, suggest, warn
from sojourn.expressions import Name, Node, Number, Operation
from sojourn.model.check.columns import read_expression, read_parameter
from sojourn.model.check.graph import refuse_other_objects
from sojourn.model.compiled import AFTER, Column, Prebuilt, Structure, Template
from sojourn.model.goals import read_measure, reference_problems, with_conditions
from sojourn.model.measures import STANDARD_MEASURES
from sojourn.units import time_name


def describe(given: Arguments) -> tuple[Description, Scope]:
    problems: list[Problem] = []
    inner: dict[Any, Any] = {k: x for k, x in given.components.items() if isinstance(x, Prebuilt)}
    given = given._replace(components=as_they_enter(given))
    scope, limit = _scope(given, problems), read_limit(given.limit)
    for part, system in inner.items():
        for name in system.shaping:
            for word in {name, identifier(part, name)} & given.parameters.keys():
                scope.fix(Name(word), rigid=name not in system._chances)
    crews = resources.read_crews(given.crews, scope, problems)
    stocks = resources.read_stocks(given.stocks, scope, problems)
    before = len(problems)
    units, opened = read_members(given, scope, limit, problems)
    for each in opened:
        crews, stocks = each.crews | crews, each.stocks | stocks
    is_whole = not any(each.place.startswith("component") for each in problems[before:])
    measures = _measures(given.measures, scope, problems)
    components, orders = list(units), {}
    supplied = [name for name, stock in stocks.items() if stock.lead_time is not None]
    for name in supplied:
        with noting(problems, f"stock {name!r}"):
            components.append(resources.orders_of(name, stocks, units, scope, limit))
            orders[name] = len(components) - 1
    if not is_whole or len(orders) < len(supplied):
        refuse(problems + _unknown_resources(units, crews, stocks))

    words, up = CountNames(components, stocks, orders, scope, opened), None
    if faults := words.name_conditions(given.conditions):
        refuse(problems + faults)
    with noting(problems, "up"):
        up = words.system_up(given.up)
    problems += _unknown_resources(units, crews, stocks)
    guards, events = _guards(components, words, problems), _events(units, scope, problems)
    refuse(problems)
    _warn_of_idle(components, given.crews, given.stocks)
    _fix_calendars(components, scope)

    own = {"up", *(name for c in components for name in c.model.rewards)}
    queries = [*(q for node in measures.values() for q in expressions.queries(node)), *given.asked]
    counts = words.counted((each for each in subjects_of(queries) if each not in own), crews)
    outline = _outline(given, components, up, measures, list(counts), scope)
    found = Description(
        components,
        outline,
        scope.values,
        scope.fixed,
        up,
        crews,
        stocks,
        guards,
        events,
        counts,
        limit,
        words.named,
        words.subsystems,
    )
    for count, (name, node) in enumerate(outline.structure.measures.items()):
        faults = reference_problems(node, outline, list(measures)[:count])
        problems += placed(f"measure {name!r}", faults)
    for name, value in given.parameters.items():
        if scope.time_unit and quantities.is_quantity(value):
            with noting(problems, f"parameter {name!r}"):
                read_parameter(outline, name, value, ())
    refuse(problems + scope.slips(_names_in_use(found, measures)))
    structure = dataclasses.replace(outline.structure, cautions=tuple(cautions_of(found)))
    return dataclasses.replace(
        found, outline=dataclasses.replace(outline, structure=structure)
    ), scope


def _scope(given: Arguments, problems: list[Problem]) -> Scope:
    declared = {}
    for part, graph in given.components.items():
        with noting(problems, f"component {part!r}"):
            if not isinstance(graph, Prebuilt):
                refuse_other_objects(graph)
            found: list[Problem] = []
            declared[part] = as_mapping(settings_of(graph).get("parameters"), "parameters", found)
            refuse(found)
    refuse(problems)
    own = (settings_of(graph).get("time_unit") for graph in given.components.values())
    stated = [*filter(None, [given.time_unit, *own])]
    time_units = {time_name(str(unit)) or unit: str(unit) for unit in reversed(stated)}
    if len(time_units) > 1:
        message = f"the time units differ: {', '.join(map(repr, reversed(time_units.values())))}"
        problems.append(Problem(message, mend="Give all rates in one unit."))
    return Scope(declared, given.parameters, next(iter(time_units.values()), ""))


def _measures(given: Mapping[Any, Any], scope: Scope, problems: list[Problem]) -> dict[str, Node]:
    measures = {}
    for name, value in given.items():
        with noting(problems, f"measure {name!r}"):
            if not isinstance(name, str) or name in STANDARD_MEASURES or name in scope.values:
                mend = "Name it by a text that no parameter or standard measure has."
                raise ModelError(Problem("it cannot have this name", mend=mend))
            if isinstance(value, str):
                own = {*scope.values, *given} - {name}
                measures[name] = read_measure(value, scope.time_unit, own)
            else:
                measures[name] = read_expression(value, ())
    return measures


def _at(component: Component, edge: int, message: str, mend: str) -> list[Problem]:
    problem = component.structure.edge_problem(edge, message, mend)
    return placed(f"component {component.name!r}", [problem])


def _unknown_resources(
    units: Sequence[Component], crews: Mapping[Any, Any], stocks: Mapping[Any, Any]
) -> list[Problem]:
    problems = []
    for unit in units:
        for edge, (crew, _, _, stock, _) in enumerate(unit.ties):
            if crew is not None and crew not in crews:
                mend = f"Say how many there are: crews={{{crew!r}: 1}}."
                mend = suggest(crew, crews) if crews else mend
                problems += _at(unit, edge, f"unknown crew {crew!r}", mend)
            if stock is not None and stock not in stocks:
                problems += _at(unit, edge, f"unknown stock {stock!r}", suggest(stock, stocks))
    return problems


def _warn_of_idle(
    components: Sequence[Component], crews: Iterable[Hashable], stocks: Iterable[Hashable]
) -> None:
    ties = {each for component in components for each in component.ties}
    needed, taken = {each.crew for each in ties}, {each.stock for each in ties if each.parts < 0}
    for crew in (crew for crew in crews if crew not in needed):
        message = f"No edge needs the crew {crew!r}. Give the repairs crew={crew!r}."
        warn(message)
    for stock in (stock for stock in stocks if stock not in taken):
        message = f"No edge takes from the stock {stock!r}. Give one takes={stock!r}."
        warn(message)


def _guards(
    components: Sequence[Component], words: CountNames, problems: list[Problem]
) -> dict[tuple[int, Any], Term]:
    guards = {}
    for number, component in enumerate(components):
        for edge, ties in enumerate(component.ties):
            try:
                if ties.when is not None and not (problems and ties.when == resources.REORDER):
                    guards[number, ties.when] = words.guard(number, ties.when)
            except ModelError as error:
                for problem in error.problems:
                    problems += _at(component, edge, f"when: {problem.message}", problem.mend)
    return guards


def _events(
    units: Sequence[Component], scope: Scope, problems: list[Problem]
) -> dict[Hashable, Node]:
    rates: dict[Hashable, Node] = {}
    without_rate: dict[Hashable, list[Problem]] = {}
    for unit in units:
        for edge, ties in enumerate(unit.ties):
            if (event := ties.event) is None:
                continue
            if edge in unit.passive:
                fault = f"the event {event!r} has no rate", "Give a rate to one of its edges."
                without_rate.setdefault(event, _at(unit, edge, *fault))
                continue
            own = unit.node(unit.template.rate, edge)
            if unit.structure.kind[edge] == AFTER:
                own = unit.chains[int(unit.structure.after[edge])].exits[0][0][1]
            if (rate := rates.setdefault(event, own)) != own and not scope.always_equal(rate, own):
                here, there = map(expressions.unparse, (own, rate))
                message = f"the event {event!r} has the rate {here} here, and {there} before"
                mend = "An event has one rate. Give it alike, or on only one of its edges."
                problems += _at(unit, edge, message, mend)
    for event, faults in without_rate.items():
        problems += [] if event in rates else faults
    return rates


def _fix_calendars(components: Sequence[Component], scope: Scope) -> None:
    """Which dates fall together shapes the system, unless they all move in proportion."""
    calendars = dict.fromkeys(
        component.duration(law)
        for component in components
        for law in range(len(component.model.laws))
        if component.is_calendar(law)
    )
    values = (value for calendar in calendars for value in calendar.arguments.values())
    times = [expressions.parse(x) if isinstance(x, str) else Number(x) for x in values]
    if len(calendars) < 2:
        return
    # Fixing some parameters can undo the proportion of the rest.
    for _ in range(2):
        unit = scope.closed(times[0])
        for time in map(scope.closed, times):
            share = Number(scope.value(Operation((time, unit), ("/",))))
            if not scope.always_equal(time, product(share, unit), 1e-14):
                for each in times:
                    scope.fix(each)


def _outline(
    given: Arguments,
    components: Sequence[Component],
    up: Term | None,
    measures: Mapping[str, Node],
    counts: Sequence[str],
    scope: Scope,
) -> Template:
    nothing, no_flags, states = np.zeros(0, np.intp), np.zeros(0, bool), Unlisted()
    own = [component.structure for component in components]
    planned = up is not None and any(each.planned is not None for each in own)
    structure = Structure(
        states,
        nothing,
        nothing,
        nothing,
        nothing,
        nothing,
        no_flags,
        up=None if up is None else no_flags,
        planned=no_flags if planned else None,
        explicit_initial=True,
        composed=True,
        measures={k: scope.closed(with_conditions(v, states, counts)) for k, v in measures.items()},
        texts={name: why for each in own for name, why in each.texts.items()},
        assumptions=(
            *dict.fromkeys(x for each in own for x in each.assumptions),
            *given.assumptions,
        ),
        name=str(given.name or ""),
        time_unit=scope.time_unit,
    )
    empty = Column(np.zeros(0))
    rates = tuple(c.lifted(term) for c in components for term in c.template.rate.terms)
    on_states = [name for c in components for name in c.template.state_rewards]
    return Template(
        structure=structure,
        parameters={k: scope.closed(v) for k, v in scope.nodes.items() if k not in scope.fixed},
        rate=Column(np.zeros(0), nothing, rates),
        probability=empty,
        durations=tuple(c.duration(k) for c in components for k in range(len(c.model.laws))),
        initial=empty,
        state_rewards=dict.fromkeys([*on_states, *counts], empty),
        edge_rewards={name: empty for c in components for name in c.template.edge_rewards},
        counts=tuple(counts),
    )


def _names_in_use(description: Description, measures: Mapping[str, Node]) -> set[str]:
    nodes = [*measures.values(), *(formula.node for formula in description.counts.values())]
    for component in description.components:
        own = component.template
        columns = own.rate, own.probability, *own.state_rewards.values(), *own.edge_rewards.values()
        nodes += [component.lifted(term) for column in columns for term in column.terms]
    timed = (
        name for each in description.outline.durations for name in distributions.names_in(each)
    )
    return {*timed, *(name for node in nodes for name in expressions.names(node))}
