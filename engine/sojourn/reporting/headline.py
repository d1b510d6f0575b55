"""The few figures that a report leads with."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sojourn import expressions
from sojourn.model.measures import Analysis, measure_of
from sojourn.reporting.findings import Findings
from sojourn.reporting.markup import Html, figure, tag
from sojourn.results.simulation import Simulation
from sojourn.results.solution import Solution
from sojourn.results.transient import Transient
from sojourn.units import HOURS_A_YEAR, hours_in

_MOST_TILES = 6
_OF_A_MISSION = (Analysis.OVER_TIME, Analysis.SURVIVAL, Analysis.DOWNTIME)


class Tile(NamedTuple):
    name: str
    value: float
    #: Its unit, or its interval.
    small: object = ""


def headline(tiles: Iterable[Tile]) -> Html:
    def shown(tile: Tile) -> Html:
        value = tag("dd", figure(tile.value, 4), " ", tag("small", tile.small))
        return tag("div", tag("dt", tile.name), value)

    return tag("dl", *map(shown, list(tiles)[:_MOST_TILES]), kind="headline")


def exact_tiles(found: Findings) -> Iterator[Tile]:
    solution = found.solution if isinstance(found.solution, Solution) else None
    stays_up = bool(solution and found.marked and solution.availability > 0)
    yield from _own(found, of_missions=stays_up)
    if found.marked and (found.is_mission or not stays_up):
        yield from _mission(found)
    if solution and stays_up:
        yield Tile("Availability", solution.availability)
        yield Tile("Unavailability", solution.unavailability)
        if found.model.structure.planned is not None and solution.planned_unavailability > 0:
            yield Tile("Planned outage", solution.planned_unavailability)
            yield Tile("Forced outage", solution.forced_unavailability)
        if hours_in(found.unit):
            yield Tile("Downtime per year", *_handy(solution.unavailability * HOURS_A_YEAR))
    if isinstance(found.mttf, float) and not found.is_static:
        yield Tile("Mean time to failure", found.mttf, found.unit)


def _own(found: Findings, of_missions: bool) -> Iterator[Tile]:
    """The model's first measures, or only those that are about a mission or a safety function."""
    measures = found.model.structure.measures
    names = list(measures)[:2] if found.marked else []
    if of_missions:
        timed = (
            name
            for name, node in measures.items()
            if name.lower().startswith(("pfd", "pfh", "sil"))
            or any(measure_of(x).analysis in _OF_A_MISSION for x in expressions.queries(node))
        )
        names = list(timed)[:3]
    for name in names:
        if isinstance(value := found.measures[name], float) and math.isfinite(value):
            yield Tile(name, value)


def _mission(found: Findings) -> Iterator[Tile]:
    trajectory, survival = found.trajectory, found.survival
    if not isinstance(trajectory, Transient):
        return
    last = int(trajectory.times.argmax())
    end = f"{trajectory.times[last]:,.6g} {found.unit}".strip()
    name = f"{'PFDavg: mean' if found.has_calendar else 'Mean'} unavailability up to {end}"
    tiles = [Tile(name, float(trajectory.interval_unavailability[last]))]
    if isinstance(survival, Transient) and survival.times.max() == trajectory.times[last]:
        reliability = float(survival.reliability[survival.times.argmax()])
        tiles.insert(int(found.has_calendar), Tile(f"Reliability at {end}", reliability))
    yield from tiles


def simulated_tiles(run: Simulation) -> Iterator[Tile]:
    figures = {**run.measures, **({"reliability": run.reliability} if run.reliability else {})}
    span = f" up to {run.horizon:,.6g} {run.time_unit}".rstrip() if run.horizon else ""
    names = ["reliability", "availability", "unavailability"]
    names += ["planned_unavailability", "forced_unavailability"]
    for name in [x for x in names if x in figures] or list(figures)[:3]:
        found = figures[name]
        spread = Html(f"± {figure((found.high - found.low) / 2, 2)}")
        yield Tile(f"{name.replace('_', ' ').capitalize()}{span}, simulated", found.mean, spread)


def _handy(hours: float) -> tuple[float, str]:
    """A short time in the unit that reads best."""
    if hours >= 1 or not hours:
        return hours, "h"
    return (hours * 60, "min") if hours >= 1 / 60 else (hours * 3600, "s")
