"""What a diagram says: its states, arrows and frames with their labels, as yet with no places."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.distributions import Calendar, Duration, Exponential, Fixed
from sojourn.drawing import themes
from sojourn.drawing.figure import RING_GAP, Arrow, Figure, Frame, Label, Node
from sojourn.drawing.formulas import Typesetter, number
from sojourn.drawing.notes import Notes
from sojourn.drawing.selection import Selection
from sojourn.drawing.text import (
    Line,
    Span,
    Spans,
    formula_spans,
    label_spans,
    merged,
    name_spans,
    plain,
    printable,
    wrapped,
)
from sojourn.drawing.themes import ARROW_SIZE, SMALL_SIZE, STATE_SIZE, Theme
from sojourn.model.compiled import AFTER, BRANCH, RATE, Column, Model, Template

_SMALLEST_CIRCLE, _WIDEST_IN_CIRCLE = 42.0, 40.0
_MOST_PARTS = 4
_CHANCE = (Span("p", italic=True), Span(" = "))


@dataclass
class Content:
    template: Template
    model: Model
    notes: Notes
    selection: Selection
    setter: Typesetter
    theme: Theme
    #: By state and by edge of the model, where they are to be shown.
    probabilities: Floats | None = None
    flows: Floats | None = None

    def figure(self) -> Figure:
        selection = self.selection
        shades: Sequence[float | None] = [None] * len(selection.states)
        if self.probabilities is not None:
            shades = _scaled(self.probabilities[selection.states])
        nodes = [self._node(*each) for each in zip(selection.states, shades, strict=True)]
        _fit(nodes)
        nodes += [self._gap(i, *gap) for i, gap in enumerate(selection.gaps)]
        if selection.gaps and all(node.pos is not None for node in nodes):
            _close_up(nodes)
        arrows = [self._arrow(*arrow) for arrow in selection.arrows]
        if self.flows is not None:
            weights = _scaled(self.flows[[edge for edge, _, _ in selection.arrows]])
            for arrow, weight in zip(arrows, weights, strict=True):
                arrow.pen = dataclasses.replace(arrow.pen, width=round(0.6 + 2.9 * weight, 2))
        name = printable(self.model.structure.name)
        return Figure(name, nodes, arrows, self._frames(), note=self._note())

    def instant(self, state: int) -> bool:
        law = self.model.structure.sojourn[state]
        return bool(law >= 0 and self.model.laws[law].high == 0)

    def kind(self, edge: int) -> str:
        structure = self.model.structure
        if structure.kind[edge] == RATE:
            return themes.EXPONENTIAL
        if structure.discrete:
            return themes.STEP
        if structure.kind[edge] == BRANCH and self.instant(structure.source[edge]):
            return themes.INSTANT
        duration = self._duration(edge)
        if isinstance(duration, Exponential):
            return themes.EXPONENTIAL
        return themes.FIXED if isinstance(duration, Fixed | Calendar) else themes.GENERAL

    def _duration(self, edge: int) -> Duration:
        return self.template.durations[int(self.model.structure.duration[edge])]

    def _branches(self, state: int) -> bool:
        """Whether a sojourn ends in a choice, and so is written by its state and on no arrow."""
        structure = self.model.structure
        if structure.sojourn[state] < 0 or structure.discrete or self.instant(state):
            return False
        return len(structure.exits(state)[-1].edges) > 1

    @cached_property
    def _usual_parts(self) -> list[str]:
        """The parts of the initial state's name, if it is a list such as "pump: on, grid: off"."""
        state = self.model.structure.states[int(np.argmax(self.model.initial))]
        parts = state.split(", ") if isinstance(state, str) else []
        return parts if len(parts) > 1 and all(": " in part for part in parts) else []

    def _name(self, state: Hashable) -> list[str]:
        """A line for each part of a system. Of many parts, only those unlike the initial state."""
        parts, usual = str(state).split(", "), self._usual_parts
        if len(parts) != len(usual):
            return wrapped(state, 14, 4)
        if len(parts) > _MOST_PARTS:
            parts = [part for part in parts if part not in usual] or [usual[0], "…", usual[-1]]
        return wrapped("\n".join(parts), 22, 6)

    def _node(self, position: int, shade: float | None) -> Node:
        structure, notes = self.model.structure, self.notes.of_state(position)
        state = structure.states[position]
        if "label" in notes:
            lines = [Line(label_spans(line), STATE_SIZE) for line in wrapped(notes["label"], 14, 4)]
        else:
            lines = [Line(name_spans(line), STATE_SIZE) for line in self._name(state)]
        told = [str(state), *(str(notes[k]) for k in ("meaning", "description") if k in notes)]
        told += ["planned outage"] * (structure.status(position) == "planned")
        if self.probabilities is not None:
            lines.append(Line(number(self.probabilities[position], 3), SMALL_SIZE))
            told.append(f"probability {self.probabilities[position]:.7g}")
        status = structure.status(position)
        initial = bool(self.model.initial[position] > 0)
        outline = self.theme.outline(status, shade, initial=initial, instant=self.instant(position))
        simple = isinstance(state, str) and re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,39}", state)
        node = Node(
            key=str(state) if simple else f"_{position}",
            label=Label(tuple(lines), self.theme.ink),
            outline=outline,
            tooltip=printable(" — ".join(told)[:1000]),
            state=state,
            up=status in ("up", ""),
            initial=initial,
            pos=self.notes.pos(position),
            rank=self.notes.rank(position),
        )
        if self.setter.mode != "none" and self._branches(position):
            sojourn = self.setter.duration(self.template.durations[structure.sojourn[position]])
            node.caption = Label((Line(plain("sojourn ") + sojourn, SMALL_SIZE),), self.theme.muted)
        return node

    def _gap(self, index: int, count: int, first: int) -> Node:
        label = Label((Line(plain("⋯"), 18.0),), self.theme.ink)
        tooltip = f"{_counted(count, 'state')} left out"
        pos = self.notes.pos(first)
        return Node(f"_gap{index}", label, None, complex(36, 36), tooltip=tooltip, pos=pos)

    def _arrow(self, edge: int, tail: int, head: int) -> Arrow:
        structure, notes = self.model.structure, self.notes.of_edge(edge)
        label_text, mode = str(notes.get("label", "")), self.setter.mode
        formula = formula_spans(label_text)
        lines = [Line(label_spans(line), SMALL_SIZE) for line in wrapped(label_text, 22, 3)]
        if formula:
            lines = [Line(formula, ARROW_SIZE)]
        if mode != "none":
            timing = [Line(spans, ARROW_SIZE) for spans in self._timing(edge)]
            lines += [] if formula and mode == "symbols" else timing
            if notes.get("restart"):
                lines.append(Line(plain("restart"), SMALL_SIZE))
        pen = self.theme.pen(self.kind(edge))
        source, target = (
            structure.states[int(e[edge])] for e in (structure.source, structure.target)
        )
        told = [f"{source} → {target}", *map(str, lines)]
        if self.flows is not None:
            told.append(f"flow {self.flows[edge]:.7g}")
        label = Label(tuple(lines), pen.colour) if lines else None
        return Arrow(tail, head, pen, label, printable(" — ".join(told)[:1000]))

    def _timing(self, edge: int) -> list[Spans]:
        structure, setter = self.model.structure, self.setter
        kind, source = structure.kind[edge], structure.source[edge]
        if kind == RATE:
            return [setter.quantity(_entry(self.template.rate, edge))]
        if kind == AFTER:
            return [setter.timing(self._duration(edge))]
        chance = _entry(self.template.probability, edge)
        if kind == BRANCH and structure.discrete:
            return [setter.quantity(chance)]
        if kind == BRANCH and self._branches(source):
            # The arrow has the stroke of the sojourn, so a bare number would read as its timing.
            bare = isinstance(chance, expressions.Number) or setter.mode == "values"
            return [merged([*(_CHANCE if bare else ()), *setter.quantity(chance)])]
        parts = [] if chance == expressions.Number(1) else [setter.quantity(chance)]
        if kind == BRANCH and self.instant(source):
            return parts
        return [*parts, setter.timing(self._duration(edge))]

    def _frames(self) -> list[Frame]:
        frames = []
        for attribute, prefix in (("group", ""), ("clock", "clock: ")):
            members: dict[Hashable, list[int]] = {}
            for i, position in enumerate(self.selection.states):
                name = self.notes.of_state(position).get(attribute, False)
                if name is not False:
                    members.setdefault(str(name), []).append(i)
            for name, inside in members.items():
                text = "shared clock" if prefix and name == "True" else f"{prefix}{name}"
                lines = tuple(Line(label_spans(t), SMALL_SIZE) for t in wrapped(text, 28, 2))
                outline = self.theme.frame(clock=bool(prefix))
                frames.append(Frame(Label(lines, self.theme.muted), inside, outline))
        return frames

    def _note(self) -> Label | None:
        structure, selection = self.model.structure, self.selection
        states = structure.size - len(selection.states)
        edges = len(structure.source) - len(selection.arrows)
        lines = []
        if states:
            shown = f"{len(selection.states)} of {structure.size:,} states"
            lines.append(
                plain(shown + (f": {selection.reason}." if selection.reason else " are shown."))
            )
        counts = [_counted(n, what) for n, what in ((states, "state"), (edges, "transition")) if n]
        if counts:
            share: Spans = ()
            if states and self.probabilities is not None:
                rest = float(np.delete(self.probabilities, selection.states).sum())
                share = plain(" (probability ") + number(rest, 3) + plain(")")
            others = "".join(f" and {count}" for count in counts[1:])
            lines.append(plain(f"Left out: {counts[0]}") + share + plain(f"{others}."))
        if len(self._usual_parts) > _MOST_PARTS:
            lines.append(plain("A state is named by how it differs from the initial one."))
        typeset = tuple(Line(spans, SMALL_SIZE) for spans in lines)
        return Label(typeset, self.theme.muted) if lines else None


def _close_up(nodes: list[Node]) -> None:
    """Take the columns that were left out from between the pinned states."""
    columns = sorted({node.pos.real for node in nodes if node.pos is not None})
    step = min((b - a for a, b in itertools.pairwise(columns)), default=1)
    for node in nodes:
        if node.pos is not None:
            node.pos = complex(columns.index(node.pos.real) * step, node.pos.imag)


def _counted(count: int, what: str) -> str:
    return f"{count:,} {what}{'' if count == 1 else 's'}"


def _entry(column: Column, i: int) -> expressions.Node:
    factor = expressions.Number(float(column.factor[i]))
    if column.term is None or column.term[i] < 0:
        return factor
    term = column.terms[int(column.term[i])]
    if factor.value == 1:
        return term
    if isinstance(term, expressions.Operation) and term.operators[0] in "*/":
        return expressions.Operation((factor, *term.operands), ("*", *term.operators))
    return expressions.Operation((factor, term), ("*",))


def _scaled(values: Floats) -> list[float]:
    """From 0 to 1, on a log scale where the values span decades."""
    positive = [value for value in values.tolist() if value > 0]
    if not positive:
        return [0.0] * len(values)
    low, high = min(positive), max(positive)
    if high < 100 * low:
        return [round(value / high, 2) for value in values.tolist()]
    span = math.log(high) - math.log(low)
    return [
        round(0.05 + 0.95 * (math.log(value) - math.log(low)) / span, 2) if value else 0.0
        for value in values.tolist()
    ]


def _fit(nodes: list[Node]) -> None:
    """Equal circles if every name is short. Otherwise boxes, of one size where names allow."""
    ring = RING_GAP * any(node.outline and node.outline.double for node in nodes)
    names = [line for node in nodes for line in node.label.lines if line.size == STATE_SIZE]
    if len(names) <= len(nodes) and all(line.width <= _WIDEST_IN_CIRCLE for line in names):
        reach = [
            math.sqrt(line.width**2 / 4 + (abs((at - node.centre).imag) + line.size / 3) ** 2)
            for node in nodes
            for line, at in node.label.rows()
        ]
        diameter = max(_SMALLEST_CIRCLE, math.ceil(2 * (max(reach, default=0) + ring) + 4))
        for node in nodes:
            node.size = complex(diameter, diameter)
        return
    sizes = [node.label.size + complex(16 + 2 * ring, 10 + 2 * ring) for node in nodes]
    usual = sorted(size.real for size in sizes)[len(sizes) // 2]
    width = max(size.real for size in sizes if size.real <= 1.4 * usual)
    heights = sorted(size.imag for size in sizes)
    height = max(36, *(each for each in heights if each <= 1.4 * heights[len(heights) // 2]))
    for node, size in zip(nodes, sizes, strict=True):
        node.circle = False
        node.size = complex(math.ceil(max(size.real, width, 48)), math.ceil(max(size.imag, height)))
