"""The law of a basic event that a component's graph amounts to."""

from __future__ import annotations

from typing import Any

from sojourn import expressions
from sojourn.composition.algebra import ZERO, folded, inverse, product
from sojourn.composition.component import Component
from sojourn.expressions import Node, Number
from sojourn.model.compiled import AFTER, RATE

#: A name, and then expressions.
_Timing = tuple[Any, ...]


def _timing(unit: Component, edge: int, hours: Node) -> _Timing:
    """The kind of an edge's time, and its arguments in hours."""
    structure = unit.structure
    if structure.kind[edge] == RATE:
        return "rate", product(unit.node(unit.template.rate, edge), inverse(hours))
    law = int(structure.duration[edge])
    if structure.kind[edge] != AFTER and len(structure.edges_of(structure.source[edge])) > 1:
        return ("",)
    if len(chain := unit.chains.get(law, ())) == 1:
        return "rate", product(unit.chains[law].exits[0][0][1], inverse(hours))
    duration = unit.duration(law)
    given = {k: x for k, x in duration.arguments.items() if isinstance(x, str | float | int)}
    nodes = {k: expressions.parse(x) if isinstance(x, str) else Number(x) for k, x in given.items()}
    times = {name: folded(product(node, hours)) for name, node in nodes.items()}
    if duration.family == "calendar":
        return "dates", times["period"], times.get("offset", ZERO)
    if chain or structure.keeps_clock.any():
        return ("",)
    if duration.family == "weibull":
        return "Weibull", times["scale"], nodes["shape"], ZERO
    if duration.family.endswith("weibull_min"):
        return "Weibull", times.get("scale", hours), nodes["c"], times.get("loc", ZERO)
    return ("",)


def law_of(unit: Component, hours: float) -> _Timing | None:
    """Its name and its arguments but for the time. The model's unit has so many ``hours``."""
    return _law(unit, hours, ("rate", ZERO)) or _law(unit, hours, None)


def _law(unit: Component, hours: float, left_out: _Timing | None) -> _Timing | None:
    structure = unit.structure
    ups = [state for state in range(structure.size) if unit.is_up(state)]
    if len(ups) != 1 or structure.size > 3 or structure.planned is not None:
        return None
    ways: dict[int, tuple[int, _Timing]] = {}
    for edge, (source, target) in enumerate(zip(structure.source, structure.target, strict=True)):
        timing = _timing(unit, edge, Number(hours))
        if timing == left_out or (source == target and timing[0] == "dates"):
            continue
        if source in ways or source == target:
            return None
        ways[int(source)] = int(target), timing
    state, cycle = ups[0], []
    while state in ways:
        state, timing = ways.pop(state)
        cycle.append(timing)
    starts = [unit.node(unit.template.initial, k) for k in range(structure.size) if k not in ups]
    is_new, returns = all(each == ZERO for each in starts), state == ups[0]
    if ways or (not is_new and structure.size > 2):
        return None
    chance = starts[0] if starts else ZERO
    match cycle:
        case []:
            return "constant", chance
        case [("rate", rate)]:
            return ("exponential", rate) if is_new else ("GLM", chance, rate, ZERO)
        case [("rate", rate), ("rate", repair)] if returns:
            return "GLM", chance, rate, repair
        case [("Weibull", *_)] if is_new:
            return cycle[0]
        case [("rate", rate), ("dates", *dates)] if is_new and returns:
            return "periodic-test", rate, *dates
        case [("rate", rate), ("dates", *dates), ("rate", repair)] if is_new and returns:
            return "periodic-test", rate, repair, *dates
    return None
