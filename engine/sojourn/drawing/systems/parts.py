"""A system by its parts: each component's graph once, with its copies, crews and stocks."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from sojourn.composition import System
from sojourn.composition.component import Component, Ties
from sojourn.distributions import as_duration, converted
from sojourn.drawing import key
from sojourn.drawing.content import Content
from sojourn.drawing.figure import Entry, Figure
from sojourn.drawing.formulas import Typesetter, number
from sojourn.drawing.notes import Notes
from sojourn.drawing.page import MARGIN, SMALLEST_TEXT, Page
from sojourn.drawing.selection import Selection, select
from sojourn.drawing.states import state_diagram
from sojourn.drawing.styles import STYLES
from sojourn.drawing.systems.sheet import Sheet, blank
from sojourn.drawing.text import Spans, name_spans, plain
from sojourn.drawing.themes import ARROW_SIZE
from sojourn.errors import name_some

_PADDING = 10.0
#: So many components are compared with each other by what they say. No page holds more kinds.
_MOST_COMPARED, _MOST_NAMED, _LONGEST_UP = 120, 6, 300


class Options(NamedTuple):
    labels: str
    names: str
    layout: str
    legend: bool


def kinds(system: System) -> list[tuple[list[Component], Any]]:
    """The components that were given one graph and have the same values, with that graph."""
    graphs, found = _graphs(system), dict[Hashable, tuple[list[Component], Any]]()
    for unit, graph in zip(system._description.units, graphs, strict=True):
        found.setdefault((id(graph), *unit.model.parameters.items()), ([], graph))[0].append(unit)
    return list(found.values())


def _graphs(system: System) -> Iterator[Any]:
    """In the order of the units of a system that is opened."""
    for part, given in system._given.components.items():
        if isinstance(given, System):
            own = [x for x in system._description.subsystems if x.part == part]
            yield from [*_graphs(given._opened)] * len(own)
        else:
            yield given


def add_parts(sheet: Sheet, system: System, options: Options) -> None:
    alike: dict[Hashable, tuple[list[Component], Content]] = {}
    every = kinds(system)
    for units, graph in every[:_MOST_COMPARED]:
        content = _content(sheet, units[0], graph, options)
        draft, values = content.figure(), units[0].model.parameters
        said = (*(x.lines for x in draft.labels()), *(x.outline for x in draft.nodes))
        joined = tuple((x.tail, x.head, x.pen) for x in draft.arrows)
        used = tuple(values.get(name) for name in sorted(content.setter.used))
        alike.setdefault((said, joined, used), ([], content))[0].extend(units)
    sheet.figure.key.append(list(_ties(system, options)))
    if options.legend:
        marks = (entry for _, content in alike.values() for entry in key.marks(content))
        sheet.figure.key.append(list(dict.fromkeys(marks)))
    left_out = [unit for units, _ in every[_MOST_COMPARED:] for unit in units]
    refused = 0
    for units, content in alike.values():
        if refused > 2 or not sheet.add(_panel(sheet, units, content, options)):
            left_out, refused = left_out + units, refused + 1
    if left_out and not sheet.figure.nodes:  # The legend alone fills the page.
        units, content = next(iter(alike.values()))
        sheet.figure.absorb(_panel(sheet, units, content, options), 0)
        left_out = [unit for unit in left_out if unit not in units]
    if left_out:
        sheet.notes.append(plain(f"No room for {name_some([x.name for x in left_out])}."))


def _content(sheet: Sheet, unit: Component, graph: Any, options: Options) -> Content:
    model, notes = unit.model, Notes(graph, unit.structure)
    setter = Typesetter(options.labels, notes.symbols, model.parameters, unit.structure.time_unit)
    content = Content(unit.template, model, notes, _selection(unit, notes), setter, sheet.theme)
    ties = [list(_of_edge(each)) for each in unit.ties]
    return replace(content, names=options.names, ties=ties, untimed=unit.passive)


def _selection(unit: Component, notes: Notes, most: int | None = None) -> Selection:
    return select(unit.model, most, None, notes.pins(), lambda: None)


def _of_edge(ties: Ties) -> Iterator[str]:
    when = getattr(ties.when, "__name__", ties.when)
    words = {"crew": ties.crew, "event": ties.event, "takes": ties.stock, "when": when}
    return (f"{word}: {name}" for word, name in words.items() if name is not None)


def _captions(sheet: Sheet, units: list[Component]) -> Iterator[Spans]:
    by_value: dict[Spans, list[str]] = {}
    for unit in units:
        down = sheet.downs.get(unit.name)
        value = () if down is None else plain(": U = ") + number(down, 3)
        name = str(unit.name) if unit.copies == 1 else f"{unit.copies} × {unit.name}"
        by_value.setdefault(value, []).append(name)
    for value, names in by_value.items():
        rest = len(names) - _MOST_NAMED
        names = names if rest < 2 else [*names[:_MOST_NAMED], f"and {rest:,} more"]
        yield name_spans(", ".join(names)) + value


def _panel(sheet: Sheet, units: list[Component], content: Content, options: Options) -> Figure:
    page, room = sheet.page, sheet.room - (2 + 2j) * _PADDING - 50j
    if not page.is_endless:
        size = (room + (2 + 2j) * MARGIN) * SMALLEST_TEXT / ARROW_SIZE
        page = Page(size.real, max(size.imag, 200))
    drawn = state_diagram(
        content,
        lambda most: _selection(units[0], content.notes, most),
        options.layout,
        page,
        "words" if options.legend else False,
        None,
        STYLES[1:],
    ).figure
    box, panel = drawn.extent().grown(_PADDING), blank()
    panel.absorb(drawn, 0)
    caption = sheet.label(_captions(sheet, units), (box.size.real - 20) / ARROW_SIZE / 1.25)
    caption.flush_left = True
    sheet.enclose(panel, box, caption, _PADDING, 6)
    return panel


def _ties(system: System, options: Options) -> Iterator[Entry]:
    description = system._description
    setter = Typesetter(options.labels, {}, description.values, description.structure.time_unit)
    for name, crew in description.crews.items():
        way = "leaves a job for an earlier component" if crew.preempt else "finishes each job"
        yield Entry(plain(f"Crew {name}: {crew.size}; {way}"))
    for name, stock in description.stocks.items():
        text = plain(f"Stock {name}: {stock.size}; ")
        if stock.lead_time is None:
            yield Entry(text + plain("never resupplied"))
            continue
        lead_time = converted(as_duration(stock.lead_time), setter.time_unit, description.values)
        source = "" if stock.source is None else f" from {stock.source}"
        text += plain(f"orders {stock.batch} when down to {stock.reorder}{source}; lead time ")
        yield Entry(text + setter.duration(lead_time))
    named: Mapping[str, Any] = system._given.conditions
    lines = [f"{name}: {getattr(x, '__name__', x)}" for name, x in named.items()]
    if description.up is not None:
        lines.insert(0, f"Up while {_up(system)}")
    inner = ((k, x) for k, x in system._given.components.items() if isinstance(x, System))
    lines += [f"{name}: up while {_up(each)}" for name, each in inner]
    if sum(map(len, lines)) > 3 * _LONGEST_UP:
        lines = [line for line in lines[:1] if len(line) <= _LONGEST_UP]
        lines.append("The block diagram and the fault tree show when the system is up.")
    yield from (Entry(plain(line)) for line in lines)


def _up(system: System) -> str:
    if (up := system.up) is None:
        return "all units are up"
    if callable(up):
        return f"the function {getattr(up, '__name__', '')} says so"
    is_a_count = str(up).isdigit() or str(up) in system._description.values
    return f"{up} or more units are up" if is_a_count else str(up)
