"""The diagrams of a report, and the results that it shows as they print."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from typing import Any

from sojourn.analyses.ranking.cut_sets import cut_sets
from sojourn.analyses.ranking.importance import importance
from sojourn.composition import System
from sojourn.drawing.formats.svg import svg
from sojourn.drawing.page import Page
from sojourn.drawing.systems.views import structure_view
from sojourn.drawing.themes import THEMES
from sojourn.errors import ModelError, Problem
from sojourn.plotting import ranked_bars
from sojourn.reporting.findings import Missing, attempt
from sojourn.reporting.markup import Html, inline, note, plot, table_of_rows, tag, why_not
from sojourn.reporting.subjects import Request
from sojourn.results.base import Result, Table
from sojourn.results.simulation import Simulation
from sojourn.results.solution import Solution
from sojourn.results.sweep import Sweep

#: In points. A diagram of this size has room under the heading, on A4 and on Letter.
_PAGE = Page(500, 500)
_WHOLE_PAGE = Page(500, 620)
_MOST_ROWS = 15
_HEADINGS = {"raw": "RAW", "rrw": "RRW"} | {
    word: word.title()
    for word in (
        *("component", "components", "measure", "state", "birnbaum", "criticality"),
        *("unavailability", "order", "probability", "mean", "median", "low", "high"),
    )
}


def diagrams(
    graph: Any, solution: Solution | None, values: Any, theme: str
) -> dict[str, list[Html]]:
    """By heading: the states of a graph, or the structure and the parts of a system."""
    request = Request(graph, solution, values, THEMES[theme], _PAGE, legend="marks")
    views = {"Diagram": "states"} if request.best_view() == "states" else {}
    if isinstance(graph, System):
        structure = structure_view(graph)
        views |= {"Structure": structure} if structure else {}
        views |= {} if "Diagram" in views else {"Parts": "parts"}

    def drawn(view: str, request: Request) -> Html:
        request = request._replace(legend=False) if view == "parts" else request
        figure, _ = (
            request.states(False, None, None, 0) if view == "states" else request.system(view)
        )
        description = f"Diagram of {figure.name or 'the model'}: its {view}"
        return tag("figure", inline(svg(figure), view, description), kind="diagram")

    found = {}
    for heading, view in views.items():
        picture = attempt(functools.partial(drawn, view, request))
        found[heading] = [why_not(picture) if isinstance(picture, Missing) else picture]
        request = request._replace(page=_WHOLE_PAGE)
    return found


def rankings(graph: Any, values: Any, time: float | None) -> dict[str, list[Html]]:
    """By heading, for a system of several units that says when it is up."""
    if not isinstance(graph, System) or graph._description.up is None:
        return {}
    if sum(unit.copies for unit in graph._description.units) < 2:
        return {}
    ranks = attempt(lambda: importance(graph, time, parameters=values))
    cuts = attempt(lambda: _tables(cut_sets(graph, time=time, parameters=values), _MOST_ROWS))
    if isinstance(ranks, Missing):
        ranked = [why_not(ranks)]
    else:
        when = "In the long run" if time is None else f"At {time:,.6g} {ranks.time_unit}".strip()
        meanings = (
            f"{when}. Criticality is the share of the downtime that a perfect part would save, if"
            " the part shares no crew or common cause. RAW multiplies the unavailability while the"
            " part is down, and RRW divides it while the part is up."
        )
        first = [(name, ranks[name].criticality) for name in list(ranks)[:_MOST_ROWS]]
        ax = ranked_bars(first, "Criticality", "", "", None) if len(first) > 2 else None
        bars = [plot(ax, "importance", "Criticality")] if ax else []
        ranked = [note(meanings), *_table(ranks._table(_MOST_ROWS)), *bars]
    return {
        "Importance": ranked,
        "Cut sets": [why_not(cuts)] if isinstance(cuts, Missing) else cuts,
    }


def named_studies(studies: Any) -> list[tuple[str, Result]]:
    if isinstance(studies, Result):
        studies = [studies]
    if isinstance(studies, Mapping):
        named = [(str(name), study) for name, study in studies.items()]
    else:
        listed = studies if isinstance(studies, list | tuple) else [studies]
        named = [(type(study).__name__, study) for study in listed]
    mend = "Give results of sj.sweep, sj.optimize, sj.fit or sj.uncertainty."
    if wrong := [type(study).__name__ for _, study in named if not isinstance(study, Result)]:
        raise ModelError(Problem(f"{kind!r} is not a study", "studies", mend) for kind in wrong)
    return named


def shown(result: Any, name: str) -> list[Html]:
    """Its plot, if it has one, and what it prints."""
    is_bare = not hasattr(result, "plot") or (isinstance(result, Simulation) and not result.horizon)
    ax = Missing("") if is_bare else attempt(result.plot)
    picture = [] if isinstance(ax, Missing) else [plot(ax, name, f"The {type(result).__name__}")]
    return [*picture, *_tables(result)]


def _tables(result: Any, most: int | None = None) -> list[Html]:
    found: list[Html] = []
    blocks = list(filter(None, result._blocks()))
    tables = [block for block in blocks if isinstance(block, Table)]
    # The further tables of these two run to pages.
    tables = tables[:1] if isinstance(result, Sweep | Simulation) else tables
    name = result._model.structure.name if most else getattr(result, "name", None)
    for block in blocks:
        if isinstance(block, Table):
            found += _table(block, most) if any(block is each for each in tables) else ()
        elif block != name:
            found += map(note, block.splitlines())
    return found


def _table(printed: Table, most: int | None = None) -> Iterator[Html]:
    rows = printed.rows[:most]
    if not rows:
        return
    # Those of a sweep are the user's own names.
    are_words = printed.headers[0] in _HEADINGS
    headings = [_HEADINGS.get(x, x) if are_words else x for x in printed.headers]
    yield table_of_rows(headings, rows)
    if len(rows) < len(printed.rows):
        yield note(f"The {len(rows)} likeliest.")
    elif printed.note:
        yield note(printed.note)
