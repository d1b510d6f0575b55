"""The five block strategies of figures 1–7, on one clock that a full restoration restarts."""

from typing import Annotated, Any, Literal

import networkx as nx
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import MeanOrDuration, Number, mean_of
from sojourn_library.blocks import accounts
from sojourn_library.blocks.minimal_repair import CLOCK, ZONE_BEGINS, add_minimal_repair
from sojourn_library.entries import BLOCKS, entry
from sojourn_library.graphs import add_duration, add_parameter, add_time

Strategy = Literal["idle", "minimal", "strict", "flexible", "flexible_full"]


@entry(BLOCKS, "figures 1–4 and 6")
def block_maintenance(
    strategy: Annotated[
        Strategy, Field(description="idle, minimal, strict, flexible or flexible_full")
    ] = "strict",
    lifetime: accounts.Lifetime = "weibull(shape=2.5, scale=1000)",
    period: Annotated[
        Number, Field(gt=0, description="T_ПР, the time from a full restoration to the service")
    ] = 800,
    idle_zone: Annotated[
        Number, Field(ge=0, description="w: a failure this close to the service waits for it")
    ] = 60,
    emergency_time: Annotated[
        MeanOrDuration,
        Field(description="The emergency repair: any duration; a number is an exponential mean"),
    ] = 20,
    preventive_time: accounts.PreventiveTime = 10,
    waiting_cost: accounts.WaitingCost = 30,
    emergency_cost: accounts.EmergencyCost = 200,
    preventive_cost: accounts.PreventiveCost = 80,
    revenue: accounts.Revenue = 50,
    hidden_share: accounts.HiddenShare = 0,
) -> nx.DiGraph:
    """A device serviced on the calendar, under one of five strategies for its failures.

    idle: every failure waits for the service at T.
    minimal: every failure gets a minimal repair, which leaves the device as old as it was.
    strict: as minimal, but a failure in the idle zone, from T − w to T, waits for the service.
    flexible: as strict, but a device that works at T is serviced only at its next failure.
    flexible_full: as flexible, but the emergency repair is full, and starts a new period.

    The measures are cycle_time, waiting_share, emergency_share, preventive_share, cost_ratio (the
    cost per unit of up time) and profit (per unit of time). A hidden failure stays unseen, and
    down, until the service; with a hidden_share, hidden_failure is the share of time spent so.

    Returns
    -------
    networkx.DiGraph

    Examples
    --------
    >>> round(sj.solve(block_maintenance("strict")).measures["profit"], 3)
    45.269
    """
    uses_zone = strategy not in ("idle", "minimal")
    if uses_zone and idle_zone > period:
        raise sj.ModelError(
            f"idle_zone is {idle_zone:g}. It must be from 0 to period, which is {period:g}."
        )
    if strategy == "flexible" and idle_zone < period:
        _refuse_short_life(lifetime, period, idle_zone)
    name = f"Block maintenance: {strategy.replace('_', ', ')}"
    graph = accounts.costed_model(name, waiting_cost, emergency_cost, preventive_cost, revenue)
    add_parameter(graph, "period", period, accounts.SYMBOLS["period"])
    zoned = uses_zone and idle_zone > 0
    if zoned or not uses_zone:
        add_parameter(graph, "idle_zone", idle_zone, "w")
    life = add_duration(graph, "lifetime", lifetime, accounts.SYMBOLS["lifetime"])
    service = add_duration(
        graph, "preventive_time", preventive_time, accounts.SYMBOLS["preventive_time"]
    )
    repair = add_time(graph, "emergency_time", emergency_time, accounts.SYMBOLS["emergency_time"])

    _add_working(graph, "working", "S_Р", "working")
    last = "working"
    if zoned:
        last = _add_working(graph, "working_late", "S′_Р", "working in the idle zone")
        graph.add_edge("working", last, **ZONE_BEGINS)
    if zoned or strategy == "idle":
        graph.add_node("waiting", **accounts.charged("waiting", clock=CLOCK))
        graph.add_edge(last, "waiting", after=life)
        graph.add_edge("waiting", "preventive", after="period")
    if strategy.startswith("flexible"):
        _add_working(graph, "overdue", "S″_Р", "working past the period")
        graph.add_edge(last, "overdue", after="period")
        graph.add_edge("overdue", "preventive", after=life)
    else:
        graph.add_edge(last, "preventive", after="period")
    if strategy == "flexible_full":
        full = accounts.charged("emergency", meaning="full emergency repair", sojourn=repair)
        graph.add_node("emergency", **full)
        graph.add_edge("working", "emergency", after=life)
        graph.add_edge("emergency", "working", restorations=1)
    elif strategy != "idle":
        graph.add_edge("working", "emergency", after=life)
        add_minimal_repair(graph, _as_duration(emergency_time), repair, zoned)
    graph.add_node("preventive", **accounts.charged("preventive", sojourn=service))
    if not strategy.startswith("flexible"):  # There, every service is set off by a failure.
        graph.nodes["preventive"]["down"] = "planned"
    graph.add_edge("preventive", "working", restorations=1)
    accounts.add_measures(graph)
    _place_states(graph)
    if hidden_share:
        _add_hidden_failures(graph, hidden_share, life)
    return graph


def _add_hidden_failures(graph: nx.DiGraph, share: float, life: Any) -> None:
    """Each failure within the period is first seen or not. Past it, no service would find one."""
    add_parameter(graph, "hidden_share", share, "p_{СО}")
    graph.add_node("hidden", **accounts.HIDDEN, clock=CLOCK, hidden=1)
    graph.add_edge("hidden", "preventive", after="period")
    failures = [
        (u, v) for u, v, time in graph.edges(data="after") if time is life and u != "overdue"
    ]
    for working, seen in failures:
        decision = working.replace("working", "decision")
        label = graph.nodes[working]["label"].replace("Р", "{БР}")
        graph.add_node(decision, **accounts.DECISION | {"label": label}, clock=CLOCK)
        graph.remove_edge(working, seen)
        graph.add_edge(working, decision, after=life)
        graph.add_edge(decision, "hidden", probability="hidden_share")
        graph.add_edge(decision, seen, probability="1 - hidden_share")
    graph.graph["measures"]["hidden_failure"] = "mean(hidden)"
    for attributes in graph.nodes.values():
        attributes.pop("pos", None)


def _refuse_short_life(lifetime: sj.Duration, period: float, idle_zone: float) -> None:
    """The survival of the other families is never zero, though it may round to that."""
    may_be_bounded = lifetime.family.startswith(("fixed", "uniform", "empirical", "scipy"))
    if may_be_bounded and not lifetime.sf(period) and lifetime.cdf(period - idle_zone):
        raise sj.ModelError(
            f"lifetime always ends within the period of {period:g}. A device that is repaired "
            "past that age would never fail again, and so under this strategy never be serviced. "
            "Use a lifetime that can outlast the period, such as a Weibull one."
        )


def _add_working(graph: nx.DiGraph, state: str, label: str, meaning: str) -> str:
    graph.add_node(state, label=label, meaning=meaning, up=True, clock=CLOCK)
    return state


def _as_duration(time: float | sj.Duration) -> sj.Duration:
    if not mean_of(time):
        return sj.as_duration(0)
    return time if isinstance(time, sj.Duration) else sj.Exponential(mean=time)


def _place_states(graph: nx.DiGraph) -> None:
    """Hints for the diagram, in which the calendar runs from left to right."""
    if len(graph) == 3:
        places = {"working": (0, 0), "waiting": (1, 0), "emergency": (1, 0), "preventive": (0.5, 1)}
    else:
        in_line = [s for s in ("working", "working_late", "overdue", "preventive") if s in graph]
        places = {"waiting": (1, 0), "emergency": (0, 2), "emergency_late": (1, 2)}
        places |= {state: (column, 1) for column, state in enumerate(in_line)}
    nx.set_node_attributes(graph, places, "pos")
