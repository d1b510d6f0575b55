"""Periodic control of a device that ages. Its age and its schedule are two clocks, so two parts."""

from typing import Any

import networkx as nx

import sojourn as sj
from sojourn_library.entries import composed
from sojourn_library.graphs import add_duration, add_state


def ageing_under_control(
    model: nx.DiGraph, checks: int, lifetime: sj.Duration, check: Any, inspection: Any, repair: Any
) -> Any:
    """``model`` has the parameters and the measures, and no states yet."""
    for table in ("parameters", "symbols"):
        del model.graph[table]["failure_rate"]
    life, measures = add_duration(model, "lifetime", lifetime, "T_0"), model.graph.pop("measures")
    device, schedule = (nx.DiGraph(**model.graph) for _ in range(2))
    _add_device(device, life)
    _add_schedule(schedule, checks, check, inspection, repair)
    in_use = " + ".join(f"schedule_use_{j}" for j in range(1, checks + 2))
    return composed(
        {"device": device, "schedule": schedule},
        up="device and schedule",
        conditions={"in_use": in_use},
        measures=measures | {"hidden_failure": "probability(device_hidden and in_use)"},
        name="Periodic control of an ageing device",
    )


def _add_device(graph: nx.DiGraph, life: Any) -> None:
    """A device with a hidden failure fails on as before, until one is evident."""
    graph.graph["initial"] = add_state(graph, "sound", "sound", True, clock="age")
    add_state(graph, "failing", "a failure, hidden or not", False, clock="age", sojourn=0)
    add_state(graph, "hidden", "hidden failure", False, clock="age")
    add_state(graph, "stopped", "away for repair", False)
    graph.add_edges_from([("sound", "failing"), ("hidden", "failing")], after=life, when="in_use")
    graph.add_edge("failing", "hidden", probability="hidden_share")
    graph.add_edge("failing", "stopped", probability="1 - hidden_share")
    graph.add_edges_from(
        [("sound", "stopped"), ("hidden", "stopped")], after=0, when="schedule_repair"
    )
    graph.add_edge("stopped", "sound", after=0, when="schedule_restart")


def _add_schedule(graph: nx.DiGraph, checks: int, check: Any, inspection: Any, repair: Any) -> None:
    alarms = "false_alarm" in graph.graph["parameters"]
    graph.graph["initial"] = "use 1"
    for j in range(1, checks + 2):
        test, time = (f"check {j}", check) if j <= checks else ("inspection", inspection)
        use = add_state(graph, f"use {j}", f"in use before {test}", True)
        due = add_state(graph, f"due {j}", f"{test} begins", False, down="planned")
        passing = add_state(
            graph, f"test {j}", f"sound, {test}", False, down="planned", sojourn=time
        )
        finding = add_state(graph, f"search {j}", f"failed, {test}", False, sojourn=time)
        graph.add_edge(use, due, after="period")
        graph.add_edge(use, "repair", after=0, when="device_stopped")
        graph.add_edge(due, passing, after=0, when="device")
        graph.add_edge(due, finding, after=0, when="not device")
        following = f"use {j % (checks + 1) + 1}"
        if j > checks:
            graph.add_edges_from([(passing, following), (finding, "repair")])
            continue
        graph.add_edge(finding, "repair", probability="detection")
        graph.add_edge(finding, following, probability="1 - detection")
        if alarms:
            graph.add_edge(passing, "repair", probability="false_alarm")
        graph.add_edge(passing, following, probability="1 - false_alarm" if alarms else 1)
    add_state(graph, "repair", "repair", False, sojourn=repair)
    add_state(graph, "acceptance", "inspection after repair", False, sojourn=inspection)
    add_state(graph, "restart", "back to use", False)
    nx.add_path(graph, ["repair", "acceptance", "restart"])
    graph.add_edge("restart", "use 1", after=0, when="device")
