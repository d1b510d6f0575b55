"""``report``."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import sojourn
from sojourn.distributions import ExponentialLaw
from sojourn.drawing.themes import THEMES
from sojourn.errors import ModelError, Problem, SojournWarning, suggest
from sojourn.model.compiled import GraphOrSystem, Model
from sojourn.reporting.findings import Findings
from sojourn.reporting.markup import Html, tag
from sojourn.reporting.sections import Sections
from sojourn.writing import write_whole


def report(
    graph: GraphOrSystem,
    path: str | os.PathLike[str],
    *,
    parameters: Mapping[str, Any] | None = None,
    times: Iterable[float | str] | None = None,
    title: str | None = None,
    theme: str = "colour",
) -> Path:
    """Write one self-contained HTML page with the diagram and the results of a model.

    ``times`` are those of the curves; by default they span the model's own time scales. A part
    that cannot be worked out says why, and the rest of the page is still written.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        mend = "End the name with .html; a browser prints the page to PDF."
        raise ModelError(Problem(f"cannot write a report to {os.fspath(path)!r}", mend=mend))
    if not isinstance(theme, str) or theme not in THEMES:
        raise ModelError(Problem(f"theme cannot be {theme!r}", mend=suggest(theme, THEMES)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SojournWarning)
        found = Findings(graph, parameters, times)
    model, parts = found.model, Sections(found, theme)
    raised = list({str(each.message): each for each in caught}.values())
    for each in raised:
        warnings.warn(each.message, stacklevel=2)

    heading = title or model.structure.name or "Model report"
    cautions = (str(each.message) for each in raised if each.category is SojournWarning)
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
    }
    filled = {name: list(content) for name, content in sections.items()}
    style = resources.files("sojourn.reporting").joinpath("report.css").read_text("utf-8")
    head = tag(
        "head",
        Html('\n<meta charset="utf-8">\n'),
        Html('<meta name="viewport" content="width=device-width, initial-scale=1">\n'),
        Html('<link rel="icon" href="data:,">\n'),  # Or the browser would ask for one.
        tag("title", heading),
        tag("style", Html(f"\n{style}")),
    )
    body = tag(
        "body",
        tag(
            "header",
            tag("h1", heading),
            tag(
                "p",
                _summary(model, found.joined and found.joined.joining),
                f" Sojourn {sojourn.__version__}.",
                kind="note",
            ),
        ),
        tag("dl", *parts.headline(), kind="headline"),
        *(tag("p", text, kind="missing") for text in cautions),
        *(tag("section", tag("h2", name), *content) for name, content in filled.items() if content),
        kind="mono" * (theme == "mono"),
    )
    return write_whole(path, f'<!DOCTYPE html>\n<html lang="en">\n{head}{body}</html>\n')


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
