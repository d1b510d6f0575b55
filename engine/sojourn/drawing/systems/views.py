"""Choose the view of a system that reads best, and draw it."""

from __future__ import annotations

import functools
from collections.abc import Hashable

from sojourn.composition import System
from sojourn.composition.component import Ties
from sojourn.composition.networks import Connected
from sojourn.composition.terms import Function
from sojourn.drawing.figure import Entry, Figure
from sojourn.drawing.formulas import number
from sojourn.drawing.systems.blocks import block_diagrams, network
from sojourn.drawing.systems.folding import fill
from sojourn.drawing.systems.logic import Logic
from sojourn.drawing.systems.parts import Options, add_parts, kinds
from sojourn.drawing.systems.sheet import Sheet
from sojourn.drawing.systems.tree import trees
from sojourn.drawing.text import plain
from sojourn.errors import ModelError, Problem

VIEWS = ("states", "parts", "blocks", "tree")
_FEW_KINDS, _FEW_CONDITIONS = 4, 8


def structure_view(system: System) -> str | None:
    """The better of the two views of when it is up. None if there is nothing to show."""
    description = system._description
    if description.up is None or isinstance(description.up, Function):
        return None
    if sum(unit.copies for unit in description.units) < 2:
        return None
    is_a_tree = str(system.up).startswith("not ") or len(system.conditions) > _FEW_CONDITIONS
    return "tree" if is_a_tree and not isinstance(system.up, Connected) else "blocks"


def best_view(system: System) -> str:
    """For a system that has too many states to draw."""
    units = system._opened._description.units
    is_plain = all(x.structure.size <= 2 and set(x.ties) <= {Ties()} for x in units)
    if not is_plain and len(kinds(system._opened)) <= _FEW_KINDS:
        return "parts"
    return structure_view(system) or "parts"


def system_figure(sheet: Sheet, system: System, view: str, options: Options) -> tuple[Figure, bool]:
    """The figure, and whether it is within its page."""
    description = system._description
    if sheet.downs:
        whole = () if sheet.down is None else plain(" The system's is ") + number(sheet.down, 3)
        sheet.notes.append(
            plain("U is the unavailability of one unit.") + whole + plain(".") * bool(whole)
        )
    if view == "parts":
        add_parts(sheet, system, options)
        return sheet.figure, sheet.finished()
    if description.up is None or isinstance(description.up, Function):
        message = "it does not say when it is up" if description.up is None else "up is a function"
        mend = 'Give up as a condition such as "pump >= 2", or draw view="parts".'
        raise ModelError(Problem(f"the system has no {view} to draw: {message}", mend=mend))
    if view == "blocks" and isinstance(system.up, Connected):
        copies: dict[Hashable, int] = dict.fromkeys(description.named, 1)
        copies |= {unit.name: unit.copies for unit in description.units}
        used = (f"{k}: {x}" for k, x in system.conditions.items() if k in system.up.nodes)
        sheet.figure.key.append([Entry(plain(text)) for text in used])
        if {system.up.source, system.up.target} & set(copies):
            sheet.notes.append(
                plain(f"Up while {system.up.source} has a path to {system.up.target}.")
            )
        if figure := network(sheet, system.up, copies):
            return figure, True
    drawings = block_diagrams if view == "blocks" else trees
    fill(sheet, Logic(description).top(), functools.partial(drawings, sheet))
    return sheet.figure, sheet.finished()
