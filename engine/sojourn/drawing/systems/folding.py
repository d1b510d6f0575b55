"""Fit gates to a page: whole if they can be, and otherwise folded, each fold drawn beside it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sojourn.drawing.figure import Figure
from sojourn.drawing.systems.logic import Condition
from sojourn.drawing.systems.sheet import Sheet
from sojourn.drawing.text import plain
from sojourn.errors import name_some


class Shown(NamedTuple):
    """A condition with those of its inputs that are drawn. A folded gate has none."""

    condition: Condition
    inputs: list[Shown]
    #: It stands for inputs that there is no room for.
    is_rest: bool = False

    def all(self) -> Iterator[Shown]:
        yield self
        for each in self.inputs:
            yield from each.all()


class _Cut(NamedTuple):
    folds_names: bool
    depth: int
    inputs: int


_CUTS = (
    _Cut(False, 12, 200),
    *(_Cut(True, depth, 200) for depth in (12, 4, 3, 2, 1)),
    *(_Cut(True, 1, inputs) for inputs in (80, 50, 30, 16, 8, 4, 2)),
)
_MOST_SHOWN, _MOST_DRAWINGS = 300, 40


class _TooMany(Exception):
    pass


@dataclass
class _Folding:
    cut: _Cut
    #: Gates with no name get one when they are folded.
    names_given: int
    count: Iterator[int] = field(default_factory=itertools.count)

    def shown(self, condition: Condition, depth: int = 0) -> Shown:
        if next(self.count) > _MOST_SHOWN:
            raise _TooMany
        if not condition.is_gate:
            return Shown(condition, [])
        if depth and (depth >= self.cut.depth or (condition.holds and self.cut.folds_names)):
            if not condition.holds:
                self.names_given += 1
                name = f"group {self.names_given}"
                condition = replace(condition, holds=name, fails=f"{name} fails")
            return Shown(condition, [])
        condition = condition.flattened()
        if depth and condition.total == 1 and not condition.holds:
            return self.shown(condition.inputs[0], depth)
        inputs = [self.shown(each, depth + 1) for each in condition.inputs[: self.cut.inputs]]
        if rest := len(condition.inputs) - len(inputs):
            inputs.append(Shown(Condition(f"{rest:,} more", f"{rest:,} more"), [], is_rest=True))
        return Shown(condition, inputs)


def fill(sheet: Sheet, top: Condition, drawings: Callable[[Shown, bool], Iterable[Figure]]) -> None:
    """``drawings`` gives the ways to draw a gate, the best first. It is told which is the top."""
    waiting, known, folded, names_given, is_cut = [top], {top.holds}, list[str](), 0, False
    for count, gate in enumerate(waiting):
        # Only the top is worth drawing in part.
        cuts = _CUTS if gate is top else _CUTS[:6] * (count < _MOST_DRAWINGS and len(folded) < 5)
        for cut in cuts:
            folding = _Folding(cut, names_given)
            try:
                shown = folding.shown(gate)
            except _TooMany:
                continue
            if any(map(sheet.add, drawings(shown, gate is top))):
                names_given = folding.names_given
                is_cut |= any(each.is_rest for each in shown.all())
                for each in (x.condition for x in shown.all() if not x.inputs):
                    waiting += [each] * (each.is_gate and each.holds not in known)
                    known.add(each.holds)
                break
        else:
            folded.append(gate.name)
            if gate is top:  # Its names alone are too long for the page.
                sheet.figure.absorb(next(iter(drawings(shown, True))), 0)
                return
    if is_cut:
        sheet.notes.append(plain("The page has no room for all the inputs of the top gate."))
    if folded:
        sheet.notes.append(plain(f"No room to unfold {name_some(folded)}."))
