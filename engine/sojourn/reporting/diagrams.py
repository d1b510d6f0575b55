"""``diagram`` and ``draw``: a model and its figures, handed to the drawing."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
from collections.abc import Collection, Hashable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sojourn.analyses.long_run import long_run
from sojourn.arrays import Floats
from sojourn.drawing.content import Content
from sojourn.drawing.figure import Figure, Label
from sojourn.drawing.formats.dot import Diagram
from sojourn.drawing.formats.mermaid import mermaid
from sojourn.drawing.formats.rendering import rendered
from sojourn.drawing.formats.svg import svg
from sojourn.drawing.formats.tikz import latex_document, tikz
from sojourn.drawing.formulas import Typesetter
from sojourn.drawing.layout.arrange import arrange
from sojourn.drawing.layout.legend import add_legend, add_texts
from sojourn.drawing.notes import Notes
from sojourn.drawing.selection import select
from sojourn.drawing.text import Line, label_spans, wrapped
from sojourn.drawing.themes import THEMES, TITLE_SIZE
from sojourn.errors import ModelError, Problem, SolverError, suggest
from sojourn.expressions import as_float
from sojourn.model.check import bind, compile_template
from sojourn.model.compiled import GraphOrSystem, Model, Template, reshaped
from sojourn.results.solution import Solution
from sojourn.writing import write_whole

LABELS = ("symbols", "values", "both", "none")
LAYOUTS = ("auto", "row", "ring", "grid")
ENDINGS = ("svg", "pdf", "png", "dot", "gv", "tikz", "tex", "mmd")

#: To find its most probable states, a model of this size is solved if no solution is given.
_SOLVED_UNASKED = 300


def diagram(
    graph: GraphOrSystem,
    solution: Solution | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    labels: str = "symbols",
    theme: str = "colour",
    legend: bool | Literal["marks"] = False,
    flow: bool = False,
    most: int | None = None,
    around: Hashable = None,
    layout: str = "auto",
    title: str | None = None,
) -> Diagram:
    """The state diagram as a ``graphviz.Digraph``, which needs no Graphviz installed.

    With a ``solution``, states show and are shaded by their probability, and ``flow`` weights the
    arrows by how often they fire. ``labels`` is "symbols", "values", "both" or "none"; ``theme``
    is "colour" or "mono"; ``layout`` is "auto", "row", "ring" or "grid". At most ``most`` states
    are drawn: the ends of a chain, else the most probable ones, or those ``around`` a state. The
    ``legend`` explains the marks, symbols and states, or if it is "marks", those alone.
    """
    problems = [
        *_choice("labels", labels, LABELS),
        *_choice("theme", theme, THEMES),
        *_choice("layout", layout, LAYOUTS),
    ]
    if most is not None and (not isinstance(most, Integral) or most < 1):
        problems.append(Problem(f"most is {most!r}", mend="Give a whole number from 1."))
    if flow and solution is None:
        problems.append(Problem("flow needs a solution", mend="Pass sj.solve(graph) too."))
    if solution is not None and not isinstance(solution, Solution):
        message = f"a {type(solution).__name__} is not a solution"
        problems.append(Problem(message, mend="Pass the result of sj.solve(graph)."))
    if problems:
        raise ModelError(problems)

    graph, parameters = reshaped(graph, parameters)
    template = compile_template(graph)
    model = bind(template, parameters)
    shares = None
    if solution is not None:
        model = _solved_model(template, model, solution, parameters)
        shares = solution.probabilities.array
    notes = Notes(graph, model.structure)
    selection = select(
        model,
        most and int(most),
        None if around is None else _position(model, around),
        notes.pins(),
        lambda: _quick_shares(model) if shares is None else shares,
    )
    setter = Typesetter(labels, notes.symbols, model.parameters, model.structure.time_unit)
    flows = solution._flow if solution is not None and flow else None
    content = Content(template, model, notes, selection, setter, THEMES[theme], shares, flows)
    figure = content.figure()
    if title:
        lines = tuple(Line(label_spans(line), TITLE_SIZE) for line in wrapped(title, 60, 3))
        figure.title = Label(lines, content.theme.ink)
    arrange(figure, layout)
    add_texts(figure)
    if legend:
        add_legend(figure, content, marks_only=legend == "marks")
    figure.box = figure.extent().grown(8)
    return Diagram(figure=figure)


def draw(
    graph: GraphOrSystem,
    path: str | os.PathLike[str],
    solution: Solution | None = None,
    *,
    dpi: float = 200,
    **options: Any,
) -> Path:
    """Write the diagram in the format that ``path`` ends with. ``options`` are ``diagram``'s.

    The endings are svg, pdf, png (at ``dpi``), dot or gv, tikz (a picture to ``\\input``), tex (a
    whole LaTeX document) and mmd (Mermaid).
    """
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in ENDINGS:
        mend = f"End the name with one of {', '.join('.' + each for each in ENDINGS)}."
        raise ModelError(Problem(f"cannot draw to {os.fspath(path)!r}", mend=mend))
    resolution = as_float(dpi)
    if resolution is None or not 10 <= resolution < math.inf:
        raise ModelError(Problem(f"dpi is {dpi!r}", mend="Give a number from 10."))
    drawn = diagram(graph, solution, **options)
    if ending in ("png", "pdf"):
        return write_whole(path, rendered(drawn.source, ending, resolution))
    writers = {"svg": svg, "tikz": tikz, "tex": latex_document, "mmd": mermaid}
    return write_whole(
        path, writers[ending](figure_of(drawn)) if ending in writers else drawn.source
    )


def figure_of(drawn: Diagram) -> Figure:
    assert drawn._figure is not None
    return drawn._figure


def _choice(option: str, given: Any, known: Collection[str]) -> list[Problem]:
    if isinstance(given, str) and given in known:
        return []
    return [Problem(f"{option} cannot be {given!r}", mend=suggest(str(given), known))]


def _position(model: Model, state: Hashable) -> int:
    states = model.structure.states
    position = states.position(state) if state in states else states.spelled(str(state))
    if position is None:
        raise ModelError(Problem(f"unknown state {state!r}", "around", states.suggestion(state)))
    return position


def _solved_model(
    template: Template, model: Model, solution: Solution, parameters: Mapping[str, Any] | None
) -> Model:
    """The model as it was solved, so that labels and probabilities belong together."""
    ours, theirs = model.structure, solution._model.structure
    same = (
        np.array_equal(ours.source, theirs.source)
        and np.array_equal(ours.target, theirs.target)
        and all(
            a == b for a, b in itertools.islice(zip(ours.states, theirs.states, strict=True), 1000)
        )
    )
    if not same or solution.parameters.keys() != model.parameters.keys():
        raise ModelError(Problem("the solution is of another model", mend="Solve this one."))
    for name in parameters or ():
        if model.parameters[name] != solution.parameters[name]:
            message = f"the solution was found with {name} = {solution.parameters[name]:g}"
            raise ModelError(Problem(message, mend="Solve with the same parameters."))
    return model if model.parameters == solution.parameters else bind(template, solution.parameters)


def _quick_shares(model: Model) -> Floats | None:
    if model.structure.size <= _SOLVED_UNASKED and not model.structure.keeps_clock.any():
        with contextlib.suppress(ModelError, SolverError):
            return long_run(model).share
    return None
