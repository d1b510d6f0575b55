"""What a diagram says: its states, arrows and frames with their labels, as yet with no places."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.distributions import Calendar, Duration, Exponential, Fixed
from sojourn.drawing import themes
from sojourn.drawing.figure import Arrow, Figure, Frame, Label, Node
from sojourn.drawing.formulas import Typesetter, number
from sojourn.drawing.notes import Notes
from sojourn.drawing.selection import Selection
from sojourn.drawing.text import (
    Line,
    Span,
    Spans,
    formula_spans,
    label_spans,
    lines_of,
    merged,
    name_spans,
    plain,
    printable,
)
from sojourn.drawing.themes import ARROW_SIZE, SMALL_SIZE, STATE_SIZE, Theme
from sojourn.model.compiled import AFTER, BRANCH, RATE, Column, Model, Template

#: By ``names``: the attributes that a state shows in place of its name, if it has one of them.
_NAMED_BY = {"label": ["label"], "name": [], "meaning": ["meaning", "label"], "number": ["label"]}
NAMES = tuple(_NAMED_BY)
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
    names: str = "label"
    #: By edge, what ties it to other components.
    ties: Sequence[Sequence[str]] = ()
    #: The edges of events that leave the rate to other components.
    untimed: Collection[int] = ()

    def figure(self) -> Figure:
        """A draft: its lines are not yet wrapped, and its states have no size."""
        selection = self.selection
        shades: Sequence[float | None] = [None] * len(selection.states)
        if self.probabilities is not None:
            shades = _scaled(self.probabilities[selection.states])
        nodes = [self._node(*each) for each in zip(selection.states, shades, strict=True)]
        nodes += [self._gap(i, *gap) for i, gap in enumerate(selection.gaps)]
        if selection.gaps and all(node.pos is not None for node in nodes):
            _close_up(nodes)
        arrows = [self._arrow(*arrow) for arrow in selection.arrows]
        if self.flows is not None:
            weights = _scaled(self.flows[[edge for edge, _, _ in selection.arrows]])
            for arrow, weight in zip(arrows, weights, strict=True):
                arrow.pen = dataclasses.replace(arrow.pen, width=round(0.6 + 2.9 * weight, 2))
        name = printable(self.model.structure.name)
        figure = Figure(name, nodes, arrows, self._frames(), note=self._note(), ink=self.theme.ink)
        figure.is_numbered = self.names == "number"
        return figure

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

    def _name(self, position: int) -> tuple[Line, ...]:
        """A line for each part of a system. Of many parts, only those unlike the initial state."""
        notes = self.notes.of_state(position)
        for attribute in _NAMED_BY[self.names]:
            if attribute in notes:
                return lines_of(notes[attribute], label_spans, STATE_SIZE)
        name = str(self.model.structure.states[position])
        parts, usual = name.split(", "), self._usual_parts
        if len(parts) == len(usual):
            if len(parts) > _MOST_PARTS:
                parts = [part for part in parts if part not in usual] or ["initial state"]
            name = "\n".join(parts)
        return lines_of(name, name_spans, STATE_SIZE)

    def _node(self, position: int, shade: float | None) -> Node:
        structure, notes = self.model.structure, self.notes.of_state(position)
        state = structure.states[position]
        told = [str(state), *(str(notes[k]) for k in ("meaning", "description") if k in notes)]
        told += ["planned outage"] * (structure.status(position) == "planned")
        if self.probabilities is not None:
            told.append(f"probability {self.probabilities[position]:.7g}")
        status = structure.status(position)
        initial = bool(self.model.initial[position] > 0)
        outline = self.theme.outline(status, shade, initial=initial, instant=self.instant(position))
        simple = isinstance(state, str) and re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,39}", state)
        node = Node(
            key=str(state) if simple else f"_{position}",
            label=Label(self._name(position), self.theme.ink),
            outline=outline,
            tooltip=printable(" — ".join(told)[:1000]),
            state=state,
            up=status in ("up", ""),
            initial=initial,
            pos=self.notes.pos(position),
            rank=self.notes.rank(position),
            value=() if self.probabilities is None else number(self.probabilities[position], 3),
        )
        if self.setter.mode != "none" and self._branches(position):
            sojourn = self.setter.duration(self.template.durations[structure.sojourn[position]])
            node.caption = Label((Line(plain("sojourn ") + sojourn, SMALL_SIZE),), self.theme.muted)
        elif self.ties and 0 < (chance := self.model.initial[position]) < 1:
            line = Line(plain("starts here: ") + number(chance), SMALL_SIZE)
            node.caption = Label((line,), self.theme.muted)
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
        lines = list(lines_of(label_text, label_spans, SMALL_SIZE))
        if formula:
            lines = [Line(formula, ARROW_SIZE)]
        if mode != "none":
            timing = [Line(spans, ARROW_SIZE) for spans in self._timing(edge)]
            lines += [] if formula and mode == "symbols" else timing
            if notes.get("restart"):
                lines.append(Line(plain("restart"), SMALL_SIZE))
        lines += [Line(plain(tie), SMALL_SIZE) for tie in (self.ties[edge] if self.ties else ())]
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
        is_a_wait = bool(self.ties and self.ties[edge]) and kind == AFTER
        if edge in self.untimed or (is_a_wait and self.model.laws[structure.after[edge]].high == 0):
            return []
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
                lines = lines_of(text, label_spans, SMALL_SIZE)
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
        if selection.weak:
            weak, limit = _counted(selection.weak, "transition"), f"{100 * selection.weakest:g} %"
            lines.append(plain(f"Among those: {weak} below {limit} of a state's exits."))
        if len(self._usual_parts) > _MOST_PARTS:
            usual = ", ".join(self._usual_parts)
            lines.append(
                plain(f"A state is named by how it differs from the initial one: {usual}.")
            )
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
