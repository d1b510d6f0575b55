"""``report``."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import sojourn
from sojourn.composition import System
from sojourn.distributions import ExponentialLaw
from sojourn.drawing.themes import THEMES
from sojourn.errors import ModelError, Problem, SojournWarning, suggest
from sojourn.model.compiled import GraphOrSystem, Model
from sojourn.reporting.findings import Findings
from sojourn.reporting.markup import Html, plot, table, tag, with_own_ids
from sojourn.reporting.sections import Sections
from sojourn.studies.compare import about, compare, parameters_by_design
from sojourn.writing import write_whole


def report(
    graph: GraphOrSystem | Mapping[Hashable, GraphOrSystem],
    path: str | os.PathLike[str],
    *,
    parameters: Mapping[str, Any] | None = None,
    times: Iterable[float | str] | None = None,
    measures: Iterable[str] = (),
    title: str | None = None,
    theme: str = "colour",
) -> Path:
    """Write one self-contained HTML page with the diagram and the results of a model.

    A part that cannot be worked out says why, and the rest of the page is still written.

    Parameters
    ----------
    graph : networkx.DiGraph, System, or mapping of them
        A mapping names several designs. The page then compares them, and shows each in turn.
    path : str or path-like
        A name that ends with .html. A browser prints the page to PDF.
    parameters : mapping, optional
        Values that override the model's own.
    times : iterable, optional
        Those of the curves. By default they span the model's own time scales.
    measures : list of str
        Those by which designs are compared, as for ``compare``.
    title : str, optional
        In place of the model's name.
    theme : {"colour", "mono"}

    Returns
    -------
    pathlib.Path

    Raises
    ------
    ModelError
        If the model is wrong, or the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile, sojourn as sj
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = report(sj.part(1000, 10), pathlib.Path(folder, "pump.html"))
    ...     "Availability" in page.read_text(encoding="utf-8")
    True
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        mend = "End the name with .html; a browser prints the page to PDF."
        raise ModelError(Problem(f"cannot write a report to {os.fspath(path)!r}", mend=mend))
    if not isinstance(theme, str) or theme not in THEMES:
        raise ModelError(Problem(f"theme cannot be {theme!r}", mend=suggest(theme, THEMES)))
    if isinstance(graph, Mapping):
        listed = times if times is None or not isinstance(times, Iterator) else list(times)
        heading, note, content = _of_designs(graph, parameters, listed, measures, theme)
    elif measures:
        mend = 'Add them to the model\'s own measures, or give designs as {"A": model, ...}.'
        raise ModelError(Problem("measures are for comparing designs", mend=mend))
    else:
        heading, note, content = _of_model(graph, parameters, times, theme)
    heading = title or heading
    style = resources.files("sojourn.reporting").joinpath("report.css").read_text("utf-8")
    head = tag(
        "head",
        Html('\n<meta charset="utf-8">\n'),
        Html('<meta name="viewport" content="width=device-width, initial-scale=1">\n'),
        Html('<link rel="icon" href="data:,">\n'),  # Or the browser would ask for one.
        tag("title", heading),
        tag("style", Html(f"\n{style}")),
    )
    header = _header(heading, f"{note} Sojourn {sojourn.__version__}.")
    body = tag("body", header, *content, kind="mono" * (theme == "mono"))
    return write_whole(path, f'<!DOCTYPE html>\n<html lang="en">\n{head}{body}</html>\n')


def _header(heading: object, note: str) -> Html:
    return tag("header", tag("h1", heading), tag("p", note, kind="note"))


@contextlib.contextmanager
def _noting_warnings() -> Iterator[list[Html]]:
    """They are raised as ever, and are then in the list as paragraphs for the page."""
    cautions: list[Html] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SojournWarning)
        yield cautions
    for text, each in {str(each.message): each for each in caught}.items():
        warnings.warn(each.message, stacklevel=5)
        cautions += [tag("p", text, kind="missing")] * (each.category is SojournWarning)


def _of_model(graph: Any, parameters: Any, times: Any, theme: str) -> tuple[str, str, list[Html]]:
    """Its heading, a line about it, and its content."""
    with _noting_warnings() as cautions:
        found = Findings(graph, parameters, times)
    model, parts = found.model, Sections(found, theme)
    over_time = (
        f"{'States' if model.structure.up is None else 'Availability and reliability'} over time"
    )
    sections = {
        "Diagram": () if found.joined else parts.diagram(),
        "Measures": parts.measures(),
        "Parameters": parts.parameters(),
        "Sensitivity": parts.sensitivity(),
        "Components" if found.joined else "States": parts.states(),
        over_time: parts.over_time(given=times is not None),
        "Method": parts.method(),
        "Source": (tag("p", text) for text in dict.fromkeys(_references(graph))),
    }
    filled = {name: list(content) for name, content in sections.items()}
    content = [
        tag("dl", *parts.headline(), kind="headline"),
        *cautions,
        *(tag("section", tag("h2", name), *content) for name, content in filled.items() if content),
    ]
    note = _summary(model, found.joined and found.joined.joining)
    return model.structure.name or "Model report", note, content


def _of_designs(
    designs: Mapping[Hashable, Any], parameters: Any, times: Any, measures: Any, theme: str
) -> tuple[str, str, list[Html]]:
    with _noting_warnings() as cautions:
        found = compare(designs, measures, parameters=parameters)
    printed = found._table()
    cells = zip(*(["" if x is None else x for x in row] for row in printed.rows), strict=True)
    # A space keeps a design that is called "Measure" apart from the first column.
    headings = [f"{printed.headers[0].title()} ", *printed.headers[1:]]
    bars = plot(found.plot(), "designs", "The measures of each design")
    side_by_side = table(dict(zip(headings, cells, strict=True)))
    content = [*cautions, tag("section", tag("h2", "Side by side"), side_by_side, bars)]
    for k, (name, own) in enumerate(parameters_by_design(designs, parameters or {}).items()):
        with about(name):
            _, note, parts = _of_model(designs[name], own or None, times, theme)
        content.append(with_own_ids(tag("article", _header(name, note), *parts), f"design{k}"))
    return "Comparison of designs", f"Designs: {len(designs)}.", content


def _references(model: Any) -> Iterator[str]:
    if isinstance(model, System):
        for component in model._given.components.values():
            yield from _references(component)
    elif isinstance(text := model.graph.get("reference"), str):
        yield text


def _summary(model: Model, joining: Any) -> str:
    structure = model.structure
    unit = f" Time unit: {structure.time_unit}." if structure.time_unit else ""
    if joining:
        return f"A system of {joining}.{unit}"
    kind = "Continuous-time Markov chain"
    if structure.discrete:
        kind = "Discrete-time Markov chain"
    elif any(law.high and not isinstance(law, ExponentialLaw) for law in model.laws):
        kind = (
            "Markov regenerative process" if structure.keeps_clock.any() else "Semi-Markov process"
        )
    size = f"States: {structure.size:,}. Transitions: {len(structure.source):,}."
    return f"{kind}. {size}{unit}"
