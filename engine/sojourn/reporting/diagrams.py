"""``diagram`` and ``draw``: a model and its figures, handed to the drawing."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Hashable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

from sojourn.composition import System
from sojourn.drawing.content import NAMES
from sojourn.drawing.figure import Figure
from sojourn.drawing.formats.dot import Diagram
from sojourn.drawing.formats.mermaid import mermaid
from sojourn.drawing.formats.rendering import rendered
from sojourn.drawing.formats.svg import svg
from sojourn.drawing.formats.tikz import latex_document, tikz
from sojourn.drawing.page import Page
from sojourn.drawing.systems.views import VIEWS
from sojourn.drawing.themes import THEMES
from sojourn.errors import ModelError, Problem, suggest, warn
from sojourn.expressions import as_float
from sojourn.model.compiled import GraphOrSystem
from sojourn.reporting.subjects import Request
from sojourn.results.solution import Solution
from sojourn.writing import write_whole

LABELS = ("symbols", "values", "both", "none")
LAYOUTS = ("auto", "row", "ring", "grid", "dot")
ENDINGS = ("svg", "pdf", "png", "dot", "gv", "tikz", "tex", "mmd")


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
    width: str | None = "16cm",
    names: str = "label",
    weakest: float | None = None,
    view: str | None = None,
) -> Diagram:
    """The diagram of a model, sized for a page. It needs no Graphviz installed.

    Text is wrapped, or moved to a legend, but never cut. Where only part of a model fits, the
    diagram says so. The symbols of a graph need no values.

    Parameters
    ----------
    graph : networkx.DiGraph or System
    solution : Solution, optional
        States then show their probability, and the parts of a system their unavailability.
    parameters : mapping, optional
        Values that override the model's own.
    labels : {"symbols", "values", "both", "none"}
        What the arrows say.
    theme : {"colour", "mono"}
    legend : bool or "marks"
        Explain the marks, symbols and states, or the marks alone.
    flow : bool
        Widen each arrow by how often it fires. It needs a ``solution``.
    most : int, optional
        The most states to draw: the ends of a chain, or else the most probable ones.
    around : hashable, optional
        Draw the states that are nearest to this one.
    layout : {"auto", "row", "ring", "grid", "dot"}
    title : str, optional
    width : str or None
        The widest that the picture may be, in cm, mm, in or pt. It is then at most 22 cm high,
        and has no text under 7 pt. None lifts these limits.
    names : {"label", "name", "meaning", "number"}
        What a state shows. The legend explains numbers.
    weakest : float, optional
        Leave out the edges that have less than this share of their state's exits.
    view : {"states", "parts", "blocks", "tree"}, optional
        For a system: its states, each component's graph, its block diagram or its fault tree.
        By default, the one that reads best.

    Returns
    -------
    graphviz.Digraph
        A notebook shows it inline.

    Raises
    ------
    ModelError
        If the model or an option is wrong.

    Examples
    --------
    >>> import sojourn as sj
    >>> pumps = sj.compose({"pump": sj.part(1000, 10)}, "pump >= 2", copies={"pump": 3})
    >>> "2/3" in sj.diagram(pumps, view="tree").pipe("svg", encoding="utf-8")
    True
    """
    problems = [
        *_choice("labels", labels, LABELS),
        *_choice("theme", theme, THEMES),
        *_choice("layout", layout, LAYOUTS),
        *_choice("names", names, NAMES),
        *([] if view is None else _choice("view", view, VIEWS)),
    ]
    if most is not None and (not isinstance(most, Integral) or most < 1):
        problems.append(Problem(f"most is {most!r}", mend="Give a whole number from 1."))
    if (share := 0.0 if weakest is None else as_float(weakest)) is None or not 0 <= share <= 1:
        problems.append(Problem(f"weakest is {weakest!r}", mend="Give a share from 0 to 1."))
    if flow and solution is None:
        problems.append(Problem("flow needs a solution", mend="Pass sj.solve(graph) too."))
    if solution is not None and not isinstance(solution, Solution):
        message = f"a {type(solution).__name__} is not a solution"
        problems.append(Problem(message, mend="Pass the result of sj.solve(graph)."))
    of_states = {"flow": flow, "most": most, "around": around is not None, "weakest": share}
    if view in VIEWS[1:] and not isinstance(graph, System):
        mend = "Leave out view, or draw a system from sj.compose."
        problems.append(Problem(f"a graph has only states, and no {view}", mend=mend))
    elif view in VIEWS[1:]:
        mend = 'Leave it out, or draw view="states".'
        problems += [Problem(f"{k} is for states", mend=mend) for k, x in of_states.items() if x]
    if problems:
        raise ModelError(problems)
    looks = THEMES[theme], Page.of(width), labels, legend, layout, title, names
    request = Request(graph, solution, parameters, *looks)
    if view is None and not any(of_states.values()):
        view = request.best_view()
    if view in (None, "states"):
        figure, fits = request.states(flow, most and int(most), around, share or 0.0)
    else:
        figure, fits = request.system(view)
    if not fits:
        message = f"The texts are too long for a page {width} wide, so the picture is larger."
        warn(message)
    return Diagram(figure=figure)


def draw(
    graph: GraphOrSystem,
    path: str | os.PathLike[str],
    solution: Solution | None = None,
    *,
    dpi: float = 200,
    **options: Any,
) -> Path:
    """Write the diagram of a model to a file.

    Parameters
    ----------
    graph : networkx.DiGraph or System
    path : str or path-like
        It ends with svg, pdf, png, dot or gv, tikz (a picture to ``\\input``), tex (a whole LaTeX
        document) or mmd (Mermaid).
    solution : Solution, optional
    dpi : float
        The resolution of a PNG.
    **options
        Those of ``diagram``.

    Returns
    -------
    pathlib.Path

    Raises
    ------
    ModelError
        If the model or an option is wrong, or the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile, sojourn as sj
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sj.draw(sj.part(1000, 10), pathlib.Path(folder, "pump.pdf"), width="8cm").name
    'pump.pdf'
    """
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in ENDINGS:
        mend = f"End the name with one of {', '.join('.' + each for each in ENDINGS)}."
        raise ModelError(Problem(f"cannot draw to {os.fspath(path)!r}", mend=mend))
    resolution = as_float(dpi)
    if resolution is None or not 10 <= resolution < math.inf:
        raise ModelError(Problem(f"dpi is {dpi!r}", mend="Give a number from 10."))
    if ending == "mmd":  # Mermaid makes its own layout.
        options["width"] = None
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
