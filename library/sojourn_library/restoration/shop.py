"""The queue for a repairer: figure 1."""

import warnings
from collections.abc import Mapping
from typing import Annotated, Any

import networkx as nx
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import (
    MOST_STATES,
    AnyDuration,
    Number,
    Whole,
    refuse_both,
    refuse_excess,
)
from sojourn_library.entries import RESTORATION, composed, entry
from sojourn_library.graphs import (
    add_duration,
    add_parameter,
    add_state,
    loyal,
    new_model,
    numbered,
    rate_of,
    times,
)

Devices = Annotated[Whole, Field(ge=1, le=MOST_STATES, description="M, the devices in the fleet")]
Repairers = Annotated[Whole, Field(ge=1, description="n, the repairers who serve the fleet")]

# Little's law. Arrivals balance the μk̄ repairs of (8), and need no μ.
_WAITING_TIME = "mean(queued) / mean(arrivals)"


@entry(RESTORATION, "figure 1")
def repair_shop(
    devices: Devices = 10,
    repairers: Annotated[
        Whole | None,
        Field(ge=1, description="n, the repairers; 2, or 1 if repair_time is given"),
    ] = None,
    failure_rate: Annotated[
        Number, Field(gt=0, description="Λ, the failure rate of one working device")
    ] = 0.01,
    repair_rate: Annotated[
        Number | None,
        Field(gt=0, description="μ, one repairer's rate; 0.1 unless repair_time is given"),
    ] = None,
    repair_time: Annotated[
        AnyDuration, Field(description="Any duration in place of repair_rate")
    ] = None,
    required: Annotated[
        Whole, Field(ge=1, description="The working devices with which the fleet is up")
    ] = 1,
) -> nx.DiGraph | sj.System:
    """A fleet of devices that queue for a few repairers.

    State k has k devices failed. The fleet is up while enough devices work. The measures are
    in_repair and queued (mean numbers of devices), waiting_time (from a failure to the start of
    its repair) and device_availability (the share of time for which one device works).

    Several repairers with a repair_time that is not exponential give a system. It is solved exactly
    for two, or for any number if the time is of phase type, and is simulated otherwise.

    Returns
    -------
    networkx.DiGraph or System

    Examples
    --------
    >>> round(sj.solve(repair_shop(devices=10, repairers=2)).measures["waiting_time"], 4)
    1.5902
    """
    graph = new_model("Repair shop", initial=0, failure_rate=(failure_rate, "Λ"))
    refuse_both("repair_rate", repair_rate is not None, "repair_time", repair_time)
    refuse_excess(required, devices)
    if repairers is None and repair_time is not None and devices > 1:
        message = "With a repair_time the shop has 1 repairer, and not the usual 2. Give repairers."
        warnings.warn(message, sj.SojournWarning, stacklevel=3)
    repairers = repairers or (2 if repair_time is None else 1)
    on_clock = repair_time is not None and repair_time.family != "exponential"
    if on_clock and min(repairers, devices) > 1:
        return _with_several_repairs(graph, devices, repairers, repair_time, required)
    if repair_time is None:
        repair = add_parameter(graph, "repair_rate", repair_rate or 0.1, "μ")
    else:
        repair = add_duration(graph, "repair_time", repair_time, "T_{op}")
        repair = repair if on_clock else rate_of("repair_time", repair_time)

    for failed in range(devices + 1):
        busy = min(failed, repairers)
        graph.add_node(
            failed,
            label=numbered(failed),
            meaning=_meaning(busy, failed - busy),
            up=devices - failed >= required,
            working=devices - failed,
            in_repair=busy,
            queued=failed - busy,
        )
    for failed in range(1, devices + 1):
        graph.add_edge(
            failed - 1, failed, rate=times(devices - failed + 1, "failure_rate"), arrivals=1
        )
        if on_clock:
            graph.nodes[failed]["clock"] = "repair"
            graph.add_edge(failed, failed - 1, after=repair, restart=True)
        else:
            graph.add_edge(failed, failed - 1, rate=times(min(failed, repairers), repair))
    graph.graph["measures"] = {
        "in_repair": "mean(in_repair)",
        "queued": "mean(queued)",
        "waiting_time": _WAITING_TIME,
        "device_availability": f"mean(working) / {devices}",
    }
    return graph


def _with_several_repairs(
    device: nx.DiGraph, devices: int, repairers: int, repair_time: sj.Duration, required: int
) -> Any:
    add_state(device, "working", "working", True)
    add_state(device, "failed", "queued or in repair", False)
    device.graph["initial"] = "working"
    repair = add_duration(device, "repair_time", repair_time, "T_{op}")
    device.add_edge("working", "failed", rate="failure_rate", arrivals=1)
    device.add_edge("failed", "working", after=repair, crew="repairers")
    measures = {
        "in_repair": f"mean(min(device_failed, {repairers}))",
        "queued": f"mean(max(device_failed - {repairers}, 0))",
        "waiting_time": "queued / mean(arrivals)",
        "device_availability": f"mean(device) / {devices}",
    }
    return composed(
        {"device": device},
        up=required,
        crews={"repairers": loyal(repairers)},
        copies={"device": devices},
        measures=measures,
        name="Repair shop",
    )


def mixed_repair_shop(
    devices: int, failure_rate: float, repair_times: Mapping[sj.Duration, float]
) -> nx.DiGraph:
    """One repairer, each of whose jobs takes one of several durations, with these chances.

    State (k, j) has k devices failed and a job of kind j under way. State k draws the next job.
    """
    graph = new_model("Repair shop", initial=0)
    graph.add_edge(0, 1, rate=devices * failure_rate, arrivals=1)
    for failed in range(1, devices + 1):
        graph.add_node(failed, sojourn=0)
        for kind, (time, chance) in enumerate(repair_times.items()):
            job = failed, kind
            graph.add_node(job, clock=f"repair {kind}", queued=failed - 1)
            graph.add_edge(failed, job, probability=chance)
            graph.add_edge(job, failed - 1, after=time)
            if working := devices - failed:
                graph.add_edge(job, (failed + 1, kind), rate=working * failure_rate, arrivals=1)
    graph.graph["measures"] = {"waiting_time": _WAITING_TIME}
    return graph


def _meaning(in_repair: int, queued: int) -> str:
    if queued:
        return f"{in_repair} in repair, {queued} queued"
    return f"{in_repair} in repair" if in_repair else "all working"
