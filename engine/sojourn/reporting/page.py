"""``report``."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import sojourn
from sojourn.analyses.simulate import simulate
from sojourn.composition import System
from sojourn.distributions import ExponentialLaw
from sojourn.drawing.themes import THEMES
from sojourn.errors import ModelError, Problem, SojournWarning, suggest, warn
from sojourn.model.compiled import BeyondExact, GraphOrSystem, Model, reshaped
from sojourn.progress import watching
from sojourn.reporting import exhibits
from sojourn.reporting.findings import Findings, Missing, attempt
from sojourn.reporting.headline import exact_tiles, headline, simulated_tiles
from sojourn.reporting.markup import Html, plot, table_of_rows, tag, why_not, with_own_ids
from sojourn.reporting.sections import Sections
from sojourn.results.solution import Solution
from sojourn.studies.compare import about, compare, parameters_by_design
from sojourn.writing import write_whole

#: A simulation for a report ends at this precision, or after so many events.
_PRECISION, _MOST_EVENTS = 0.05, 30_000_000
#: Studies go before these sections.
_CLOSING = ("<section><h2>Method<", "<section><h2>Source<")


class _Asked(NamedTuple):
    times: Any
    mission: float | str | None
    theme: str


@watching("Reporting")
def report(
    graph: GraphOrSystem | Mapping[Hashable, GraphOrSystem],
    path: str | os.PathLike[str],
    *,
    parameters: Mapping[str, Any] | None = None,
    times: Iterable[float | str] | None = None,
    mission: float | str | None = None,
    studies: Any = (),
    measures: Iterable[str] = (),
    title: str | None = None,
    theme: str = "colour",
) -> Path:
    """Write one self-contained HTML page with the diagram and the results of a model.

    A system also gets its structure, importances and cut sets. A model that no exact solver takes
    is simulated. A part that cannot be worked out says why, and the rest is still written.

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
    mission : float or str, optional
        Its length, in place of ``times``. The page then leads with the reliability and the mean
        unavailability, which for a safety function is its PFDavg.
    studies : result, list or mapping of them
        Results to show as well, such as of ``sweep``, ``optimize``, ``fit`` or ``uncertainty``.
        The keys of a mapping are their headings.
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
    ...     page = sj.report(sj.part(1000, 10), pathlib.Path(folder, "pump.html"))
    ...     "Availability" in page.read_text(encoding="utf-8")
    True
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        mend = "End the name with .html; a browser prints the page to PDF."
        raise ModelError(Problem(f"cannot write a report to {os.fspath(path)!r}", mend=mend))
    if not isinstance(theme, str) or theme not in THEMES:
        raise ModelError(Problem(f"theme cannot be {theme!r}", mend=suggest(theme, THEMES)))
    if mission is not None and times is not None:
        raise ModelError(Problem("there are both times and a mission", mend="Give one of them."))
    named = exhibits.named_studies(studies)
    asked = _Asked(list(times) if isinstance(times, Iterator) else times, mission, theme)
    if isinstance(graph, Mapping):
        heading, note, content = _of_designs(graph, parameters, measures, asked)
    elif measures:
        mend = 'Add them to the model\'s own measures, or give designs as {"A": model, ...}.'
        raise ModelError(Problem("measures are for comparing designs", mend=mend))
    else:
        heading, note, content = _of_model(graph, parameters, asked)
    closing = (k for k, part in enumerate(content) if part.startswith(_CLOSING))
    place = next(closing, len(content))
    content[place:place] = [
        tag("section", tag("h2", name), *exhibits.shown(study, f"study{count}"))
        for count, (name, study) in enumerate(named)
    ]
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
        warn(each.message)
        cautions += [tag("p", text, kind="missing")] * (each.category is SojournWarning)


def _of_model(graph: Any, parameters: Any, asked: _Asked) -> tuple[str, str, list[Html]]:
    """Its heading, a line about it, and its content."""
    graph, parameters = reshaped(graph, parameters)
    with _noting_warnings() as cautions:
        try:
            found: Findings | None = Findings(graph, parameters, asked.times, asked.mission)
        except BeyondExact:
            found = None
        solution = found.solution if found and isinstance(found.solution, Solution) else None
        sections = exhibits.diagrams(graph, solution, parameters, asked.theme)
        tiles = list(exact_tiles(found)) if found else []
        if found is None or (isinstance(found.solution, Missing) and found.solution.is_beyond):
            simulated, sections["Simulation"] = _simulated(graph, parameters, asked.mission)
            tiles += simulated
        if found:
            sections |= _exact(found, given=asked.times is not None)
        sections["Source"] = [tag("p", text) for text in dict.fromkeys(_references(graph))]
    # A page of parts is for reference, and so follows the results.
    last = ["Method", "Source"] + ["Parts"] * ("Structure" in sections)
    sections |= {name: sections.pop(name) for name in last if name in sections}
    content = [
        headline(tiles),
        *cautions,
        *(tag("section", tag("h2", name), *parts) for name, parts in sections.items() if parts),
    ]
    if found is None:
        structure = graph._outline.structure
        return structure.name or "Model report", f"A simulated system.{_unit(structure)}", content
    note = _summary(found.model, found.joined and found.joined.joining)
    return found.model.structure.name or "Model report", note, content


def _exact(found: Findings, given: bool) -> dict[str, list[Html]]:
    parts = Sections(found)
    over_time = f"{'Availability and reliability' if found.marked else 'States'} over time"
    is_solved = isinstance(found.solution, Solution)
    sections = {
        "Measures": parts.measures(),
        **(exhibits.rankings(found.graph, found.overrides, found.ranked_at) if is_solved else {}),
        "Parameters": parts.parameters(),
        "Sensitivity": parts.sensitivity(),
        "States": () if found.joined else parts.states(),
        over_time: () if found.is_static and not given else parts.over_time(given),
        "Method": parts.method(),
    }
    return {name: list(content) for name, content in sections.items()}


def _simulated(graph: Any, parameters: Any, mission: Any) -> tuple[list[Any], list[Html]]:
    """The figures to lead with, and the section."""
    limits: Any = {"precision": _PRECISION, "max_events": _MOST_EVENTS, "progress": False}
    run = attempt(lambda: simulate(graph, 1, parameters=parameters, horizon=mission, **limits))
    if isinstance(run, Missing):
        return [], [why_not(run)]
    why = "No exact solver takes this model, so it was simulated. Low and high bound each figure."
    return list(simulated_tiles(run)), [tag("p", why), *exhibits.shown(run, "simulation")]


def _of_designs(
    designs: Mapping[Hashable, Any], parameters: Any, measures: Any, asked: _Asked
) -> tuple[str, str, list[Html]]:
    with _noting_warnings() as cautions:
        found = compare(designs, measures, parameters=parameters)
    printed = found._table()
    bars = plot(found.plot(), "designs", "The measures of each design")
    side_by_side = table_of_rows([printed.headers[0].title(), *printed.headers[1:]], printed.rows)
    content = [*cautions, tag("section", tag("h2", "Side by side"), side_by_side, bars)]
    for k, (name, own) in enumerate(parameters_by_design(designs, parameters or {}).items()):
        with about(name):
            _, note, parts = _of_model(designs[name], own or None, asked)
        content.append(with_own_ids(tag("article", _header(name, note), *parts), f"design{k}"))
    return "Comparison of designs", f"Designs: {len(designs)}.", content


def _references(model: Any) -> Iterator[str]:
    if isinstance(model, System):
        for component in model._given.components.values():
            yield from _references(component)
    elif isinstance(text := model.graph.get("reference"), str):
        yield text


def _unit(structure: Any) -> str:
    return f" Time unit: {structure.time_unit}." if structure.time_unit else ""


def _summary(model: Model, joining: Any) -> str:
    structure, unit = model.structure, _unit(model.structure)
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
