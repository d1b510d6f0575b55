"""Preventive replacement: by age, by the calendar, and by the wear that inspections find."""

from typing import Annotated, Any

import networkx as nx
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import Amounts, AnyDuration, Number, Whole
from sojourn_library.entries import TEXTBOOK, entry
from sojourn_library.graphs import add_duration, add_parameter, add_state, new_model

Lifetime = Annotated[AnyDuration, Field(description="Of a new part: any duration")]
FailureCost = Annotated[Number, Field(ge=0, description="The cost of a replacement after failure")]
PreventiveCost = Annotated[Number, Field(ge=0, description="The cost of a planned one")]
RepairTime = Annotated[AnyDuration, Field(description="The downtime after a failure: any duration")]
PreventiveTime = Annotated[AnyDuration, Field(description="That of a planned one: any duration")]


@entry(TEXTBOOK, "age replacement")
def age_replacement(
    lifetime: Lifetime = "weibull(shape=2.5, scale=1000)",
    age: Annotated[Number, Field(gt=0, description="T, the age at which a part is replaced")] = 500,
    failure_cost: FailureCost = 5,
    preventive_cost: PreventiveCost = 1,
    repair_time: RepairTime = 0,
    preventive_time: PreventiveTime = 0,
) -> nx.DiGraph:
    """A part that is replaced when it fails, or when it reaches an age.

    The measures are cost_rate, the cost per unit of time, and failure_share, the share of the
    replacements that follow a failure.

    Returns
    -------
    networkx.DiGraph

    Examples
    --------
    >>> round(sj.optimize(age_replacement(), {"age": (10, 5000)}, minimize="cost_rate").best["age"])
    493
    """
    graph = new_model("Age replacement", initial="working", age=(age, "T"))
    _add_renewals(graph, failure_cost, preventive_cost, repair_time, preventive_time)
    _add_part(graph, lifetime, "age")
    return graph


@entry(TEXTBOOK, "block replacement")
def block_replacement(
    lifetime: Lifetime = "weibull(shape=2.5, scale=1000)",
    period: Annotated[Number, Field(gt=0, description="T, between planned replacements")] = 500,
    failure_cost: FailureCost = 5,
    preventive_cost: PreventiveCost = 1,
    repair_time: RepairTime = 0,
    preventive_time: PreventiveTime = 0,
) -> nx.DiGraph:
    """A part that is replaced when it fails, and on fixed dates however young it is.

    A part that is still being replaced on a date is left alone. The measures are those of
    age_replacement.

    Returns
    -------
    networkx.DiGraph

    Examples
    --------
    >>> model = block_replacement(period=260.4286, failure_cost=20)
    >>> round(sj.solve(model).measures["cost_rate"], 7)
    0.0064608
    """
    graph = new_model("Block replacement", initial="working", period=(period, "T"))
    _add_renewals(graph, failure_cost, preventive_cost, repair_time, preventive_time)
    _add_part(graph, lifetime, "calendar(period)")
    return graph


@entry(TEXTBOOK, "condition-based upkeep")
def inspected_wear(
    grades: Annotated[
        Whole, Field(ge=1, le=100_000, description="The grades in which it works; 1 is as new")
    ] = 4,
    wear_rate: Annotated[
        Amounts, Field(description="The rate of leaving a grade, or a list with one for each")
    ] = 0.001,
    period: Annotated[
        Number, Field(gt=0, description="T, the time in use between inspections")
    ] = 500,
    threshold: Annotated[
        Whole, Field(ge=1, description="The first grade at which an inspection orders upkeep")
    ] = 3,
    inspection_cost: Annotated[Number, Field(ge=0, description="Of one inspection")] = 0.1,
    preventive_cost: Annotated[Number, Field(ge=0, description="Of one upkeep")] = 1,
    failure_cost: FailureCost = 10,
    inspection_time: Annotated[AnyDuration, Field(description="An inspection: any duration")] = 1,
    preventive_time: Annotated[AnyDuration, Field(description="An upkeep: any duration")] = 8,
    repair_time: RepairTime = 72,
) -> nx.DiGraph:
    """A unit that wears through grades, is inspected now and then, and gets upkeep when worn.

    It fails on leaving the last grade, which is seen at once. Upkeep and repair make it as new,
    and each inspection, upkeep or repair starts the period anew. A threshold above the last grade
    means no upkeep. The measures are those of age_replacement.

    Returns
    -------
    networkx.DiGraph

    Examples
    --------
    >>> round(sj.mttf(inspected_wear(threshold=5, inspection_time=0)))
    4000
    """
    if wear_rate.ndim > 1 or wear_rate.size not in (1, grades):
        raise sj.ModelError(f"wear_rate has {wear_rate.size} rates. Give one, or {grades}.")
    threshold = min(threshold, grades + 1) if threshold == 3 else threshold  # The default.
    if threshold > grades + 1:
        raise sj.ModelError(f"threshold is {threshold}. It must be at most {grades + 1}.")
    graph = new_model("Inspected wear", initial="grade 1", period=(period, "T"))
    add_parameter(graph, "inspection_cost", inspection_cost, "c_i")
    look = add_duration(graph, "inspection_time", inspection_time, "τ_i")
    for k in range(1, grades + 1):
        add_state(
            graph,
            f"grade {k}",
            f"in use, grade {k}",
            True,
            f"G_{{{k}}}",
            clock="period",
            pos=(k, 0),
        )
        planned: Any = {"down": "planned", "sojourn": look, "pos": (k, 1)}
        add_state(
            graph, f"inspection {k}", f"inspected at grade {k}", False, f"I_{{{k}}}", **planned
        )
    _add_renewals(graph, failure_cost, preventive_cost, repair_time, preventive_time)
    for k, value in enumerate(wear_rate.ravel().tolist() * (grades // wear_rate.size), 1):
        own = (f"wear_rate_{k}", f"λ_{{{k}}}") if wear_rate.size > 1 else ("wear_rate", "λ")
        rate = add_parameter(graph, own[0], value, own[1])
        worn = _FAILURE if k == grades else {}
        graph.add_edge(f"grade {k}", "failed" if worn else f"grade {k + 1}", rate=rate, **worn)
        graph.add_edge(f"grade {k}", f"inspection {k}", after="period", cost="inspection_cost")
        if k < threshold:
            graph.add_edge(f"inspection {k}", f"grade {k}")
        else:
            graph.add_edge(f"inspection {k}", "preventive", **_PREVENTIVE)
    graph.nodes["failed"].update(pos=(grades + 1, 0))
    graph.nodes["preventive"].update(pos=(min(threshold, grades), 2), label="upkeep")
    if threshold > grades:
        graph.remove_node("preventive")
    return graph


_FAILURE = {"cost": "failure_cost", "failures": 1}
_PREVENTIVE = {"cost": "preventive_cost"}


def _add_renewals(
    graph: nx.DiGraph, failure_cost: float, preventive_cost: float, repair: Any, preventive: Any
) -> None:
    """The two states after which all is as new. Their costs are paid on entering them."""
    new = graph.graph["initial"]
    if new not in graph:
        add_state(graph, new, "working", True)
    add_parameter(graph, "failure_cost", failure_cost, "c_f")
    add_parameter(graph, "preventive_cost", preventive_cost, "c_p")
    repair = add_duration(graph, "repair_time", repair, "τ_f")
    preventive = add_duration(graph, "preventive_time", preventive, "τ_p")
    add_state(graph, "failed", "renewed after a failure", False, sojourn=repair)
    add_state(graph, "preventive", "renewed by plan", False, down="planned", sojourn=preventive)
    graph.add_edges_from([("failed", new), ("preventive", new)], renewals=1)
    graph.graph["measures"] = {
        "cost_rate": "mean(cost)",
        "failure_share": "mean(failures) / mean(renewals)",
    }


def _add_part(graph: nx.DiGraph, lifetime: sj.Duration, due: str) -> None:
    life = add_duration(graph, "lifetime", lifetime, "L")
    graph.add_edge("working", "failed", after=life, **_FAILURE)
    graph.add_edge("working", "preventive", after=due, **_PREVENTIVE)
