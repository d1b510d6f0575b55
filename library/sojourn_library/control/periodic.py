"""Built-in checks between full inspections: the semi-Markov process of (14)."""

import warnings
from typing import Annotated

import networkx as nx
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import MOST_STATES, AnyDuration, Flag, Number, Whole, refuse_both
from sojourn_library.control.ageing import ageing_under_control
from sojourn_library.entries import CONTROL, entry
from sojourn_library.graphs import add_duration, add_parameter, new_model

_EVIDENT = "(1 - hidden_share) * failure_rate"


@entry(CONTROL, "equation 14")
def periodic_control(
    checks: Annotated[
        Whole,
        Field(ge=0, le=MOST_STATES // 4, description="N, the checks between two inspections"),
    ] = 2,
    period: Annotated[Number, Field(gt=0, description="T, the time in use between checks")] = 100,
    failure_rate: Annotated[Number, Field(ge=0, description="Λ, the rate of all failures")] = 0.001,
    hidden_share: Annotated[
        Number, Field(ge=0, le=1, description="æ, the share of failures that are hidden")
    ] = 0.4,
    detection: Annotated[
        Number, Field(ge=0, le=1, description="α, the chance that a check finds a hidden failure")
    ] = 0.8,
    check_time: Annotated[AnyDuration, Field(description="A built-in check: any duration")] = 0.5,
    inspection_time: Annotated[
        AnyDuration, Field(description="A full inspection: any duration")
    ] = 4,
    repair_time: Annotated[AnyDuration, Field(description="A repair: any duration")] = 24,
    effect: Annotated[
        Number, Field(ge=0, description="W, what a sound device in use yields per unit of time")
    ] = 1,
    calendar: Annotated[
        Flag, Field(description="Keep the period running when a hidden failure occurs")
    ] = False,
    false_alarm: Annotated[
        Number,
        Field(ge=0, le=1, description="The chance that a check sends a sound device to repair"),
    ] = 0,
    inspection_interval: Annotated[
        Number | None,
        Field(gt=0, description="In place of period: the time in use between two inspections"),
    ] = None,
    lifetime: Annotated[
        AnyDuration,
        Field(description="In place of failure_rate: any duration, since the last repair"),
    ] = None,
) -> nx.DiGraph | sj.System:
    """A device with hidden failures, found by built-in checks and full inspections.

    It is up only while it is sound and in use. The measures are efficiency (effect times
    availability) and hidden_failure (the share of time in use with a hidden failure). The paper
    starts the period afresh at a hidden failure, which overstates that share; calendar=True
    does not.

    With a lifetime the device ages until it is repaired. The result is then a system of the device
    and its schedule, which is always on the calendar.

    Returns
    -------
    networkx.DiGraph or System

    Examples
    --------
    >>> round(sj.solve(periodic_control(checks=4)).availability, 5)
    0.92197
    """
    graph = new_model(
        "Periodic control on the calendar" if calendar else "Periodic control",
        initial="X1,1",
        period=(period, "T"),
        failure_rate=(failure_rate, "Λ"),
        hidden_share=(hidden_share, "æ"),
        detection=(detection, "α"),
        effect=(effect, "W"),
    )
    check = add_duration(graph, "check_time", check_time, "τ_k")
    inspection = add_duration(graph, "inspection_time", inspection_time, "τ_p")
    repair = add_duration(graph, "repair_time", repair_time, "T_t")
    graph.graph["measures"] = {
        "efficiency": "effect * availability",
        "hidden_failure": "mean(hidden)",
    }
    refuse_both("period", period != 100, "inspection_interval", inspection_interval)
    refuse_both("failure_rate", failure_rate != 0.001, "lifetime", lifetime)
    if inspection_interval is not None:
        del graph.graph["parameters"]["period"]
        add_parameter(graph, "inspection_interval", inspection_interval, "T_p")
        graph.graph["parameters"]["period"] = f"inspection_interval / {checks + 1}"
    if false_alarm:
        add_parameter(graph, "false_alarm", false_alarm, "P_{KA}")
    if lifetime is not None and lifetime.family in ("fixed", "uniform", "empirical"):
        message = (
            f"With a {lifetime.family} lifetime the exact solver may take minutes, and then give"
            " up. Use sj.simulate, or a smooth law such as weibull(2.5, 1000)."
        )
        warnings.warn(message, sj.SojournWarning, stacklevel=3)
    if lifetime is not None:
        return ageing_under_control(graph, checks, lifetime, check, inspection, repair)

    clock = {"clock": "period"} if calendar else {}

    for j in range(1, checks + 2):
        test, time = (f"check {j}", check) if j <= checks else ("inspection", inspection)
        for kind, meaning, attributes in (
            (1, "sound, in use", clock),
            (2, "hidden failure, in use", {"hidden": 1, **clock}),
            (3, f"failed, {test}", {"sojourn": time}),
            (4, f"sound, {test}", {"sojourn": time, "down": "planned"}),
        ):
            drawn = {"label": f"X_{{{kind},{j}}}", "meaning": meaning, "pos": (j, kind % 4)}
            graph.add_node(f"X{kind},{j}", **drawn, up=kind == 1, **attributes)
    for state, label, meaning, time, row in (
        ("X0", "X_0", "repair", repair, 1.5),
        ("X01", "X_{01}", "inspection after repair", inspection, 0.5),
    ):
        graph.add_node(state, label=label, meaning=meaning, pos=(0, row), up=False, sojourn=time)

    for j in range(1, checks + 2):
        graph.add_edge(f"X1,{j}", "X0", rate=_EVIDENT)
        graph.add_edge(f"X1,{j}", f"X2,{j}", rate="hidden_share * failure_rate")
        graph.add_edge(f"X1,{j}", f"X4,{j}", after="period")
        graph.add_edge(f"X2,{j}", "X0", rate=_EVIDENT)
        graph.add_edge(f"X2,{j}", f"X3,{j}", after="period")
    for j in range(1, checks + 1):
        graph.add_edge(f"X3,{j}", "X0", probability="detection")
        graph.add_edge(f"X3,{j}", f"X2,{j + 1}", probability="1 - detection")
        if false_alarm:
            graph.add_edge(f"X4,{j}", "X0", probability="false_alarm")
        passed = {"probability": "1 - false_alarm"} if false_alarm else {}
        graph.add_edge(f"X4,{j}", f"X1,{j + 1}", **passed)
    graph.add_edge(f"X4,{checks + 1}", "X1,1")
    nx.add_path(graph, [f"X3,{checks + 1}", "X0", "X01", "X1,1"])
    return graph
