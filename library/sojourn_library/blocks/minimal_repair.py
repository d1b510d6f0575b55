"""A minimal repair, which leaves the calendar running and may outlast the start of the idle zone.

Whether the zone has begun is part of the state, so a repair under way then moves to a twin state.
That would start its time afresh, which only an exponential time does not notice. A repair that is
made of exponential phases therefore has a state, and a twin, for each phase.
"""

import math
from typing import Any

import networkx as nx

import sojourn as sj
from sojourn_library.blocks import accounts

CLOCK = "calendar"

# A timer never fires on a clock that is already there. So that the service still comes when
# idle_zone is overridden with 0, the zone begins an instant before it at the latest.
_INSTANT = "1e-12 * period"
ZONE_BEGINS = {"after": f"period - max(idle_zone, {_INSTANT})", "label": "T_{ПР} − w"}

#: The chance of starting in each phase, and each phase's rates to others and, under None, out.
_Phases = tuple[list[float], list[dict[int | None, float | str]]]


def add_minimal_repair(graph: nx.DiGraph, duration: sj.Duration, time: Any, zoned: bool) -> None:
    """Add the state "emergency" and all after it. ``time`` is ``duration`` over parameters."""
    if not zoned:
        _add_repair(graph, "emergency", "working", sojourn=time)
        graph.add_edge("emergency", "preventive", after="period")
    elif duration.family == "exponential" or not duration.mean():
        _add_repair(graph, "emergency", "working", sojourn=time)
        _add_twin(graph, "emergency")
        graph.add_edge("emergency_late", "working_late")
    elif phases := _phases(graph, duration):
        _add_phases(graph, *phases)
    else:
        # With no twin, the repair may end inside the zone. A timer whose hazard is huge from the
        # start of the zone on, unlike a fixed one, still fires then.
        _add_repair(graph, "emergency", "working", sojourn=time)
        graph.add_edge("emergency", "preventive", after="period")
        catch_up = f"scipy.expon(loc={ZONE_BEGINS['after']}, scale=1e-3 * {_INSTANT})"
        graph.edges["working", "working_late"]["after"] = catch_up
        # That timer has no upper bound, and the service must not hang on it.
        graph.add_edge("working", "preventive", after="period")


def _add_repair(graph: nx.DiGraph, state: str, then: str | None, **more: Any) -> None:
    attributes = accounts.charged("emergency", meaning="minimal repair", clock=CLOCK)
    graph.add_node(state, **attributes | more)
    if then:
        graph.add_edge(state, then)


def _add_twin(graph: nx.DiGraph, state: str) -> None:
    early, twin = graph.nodes[state], f"{state}_late"
    drawn = {"label": early["label"].replace("S", "S′"), "meaning": f"{early['meaning']}, late"}
    graph.add_node(twin, **early | drawn)
    graph.add_edge(state, twin, **ZONE_BEGINS)
    graph.add_edge(twin, "preventive", after="period")


def _phases(graph: nx.DiGraph, duration: sj.Duration) -> _Phases | None:
    """The duration as phases, if it is such. Their number then stops being a parameter."""
    given = duration.arguments
    if duration.family == "phase_type":
        exits: list[dict[int | None, float | str]] = [
            {**dict(enumerate(row)), None: -math.fsum(row)} for row in given["generator"]
        ]
        return list(given["initial"]), [
            {to: rate for to, rate in rates.items() if float(rate) > 0} for rates in exits
        ]
    if duration.family not in ("erlang", "gamma"):
        return None
    counted = "phases" if duration.family == "erlang" else "shape"
    count = duration.mean() ** 2 / duration.std() ** 2
    if not math.isclose(count, round(count), rel_tol=1e-12):
        return None
    count = round(count)
    for table in ("parameters", "symbols"):
        del graph.graph[table][f"emergency_time_{counted}"]
    rate = f"{count} / emergency_time_mean" if counted == "phases" else "1 / emergency_time_scale"
    return [1.0] + [0.0] * (count - 1), [{to: rate} for to in (*range(1, count), None)]


def _add_phases(
    graph: nx.DiGraph, initial: list[float], rates: list[dict[int | None, float | str]]
) -> None:
    _add_repair(graph, "emergency", None, sojourn=0, meaning="minimal repair begins")
    states = [f"emergency_{number}" for number in range(1, len(initial) + 1)]
    for number, (state, chance) in enumerate(zip(states, initial, strict=True), start=1):
        meaning = f"minimal repair, phase {number}"
        _add_repair(graph, state, None, label=f"S_{{АВ,{number}}}", meaning=meaning)
        _add_twin(graph, state)
        if chance:
            graph.add_edge("emergency", state, probability=chance)
    for state, exits in zip(states, rates, strict=True):
        for phase, rate in exits.items():
            target = "working" if phase is None else states[phase]
            graph.add_edge(state, target, rate=rate)
            graph.add_edge(f"{state}_late", f"{target}_late", rate=rate)
