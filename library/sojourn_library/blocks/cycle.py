"""The paper's arithmetic, in which a cycle passes once through every state (1–15)."""

from typing import Annotated, Any

import networkx as nx
import numpy as np
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import Amounts, AnyDuration, Number, checked, like_input
from sojourn_library.blocks import accounts
from sojourn_library.graphs import add_duration


@checked
def maintenance_cycle(
    lifetime: accounts.Lifetime = 1000,
    hidden_time: Annotated[
        AnyDuration, Field(description="The time for which a failure stays hidden: any duration")
    ] = 5,
    delay_time: Annotated[
        AnyDuration, Field(description="The delay after a failure is evident: any duration")
    ] = 1,
    waiting_time: Annotated[
        AnyDuration, Field(description="The wait for the planned service: any duration")
    ] = 20,
    emergency_time: Annotated[
        AnyDuration, Field(description="The emergency repair: any duration")
    ] = 4,
    preventive_time: accounts.PreventiveTime = 10,
    waiting_cost: accounts.WaitingCost = 30,
    emergency_cost: accounts.EmergencyCost = 200,
    preventive_cost: accounts.PreventiveCost = 80,
    revenue: accounts.Revenue = 50,
) -> nx.DiGraph:
    """A ring of seven states, from one full restoration to the next.

    The measures are cycle_time, waiting_share, emergency_share, preventive_share, cost_ratio (the
    cost per unit of up time) and profit (per unit of time). If there is no profit, the paper
    advises another strategy.
    """
    graph = accounts.costed_model(
        "Maintenance cycle", waiting_cost, emergency_cost, preventive_cost, revenue
    )
    graph.add_node("working", label="S_Р", meaning="working", up=True)
    graph.add_node("hidden", label="S_{СО}", meaning="hidden failure", up=False)
    graph.add_node("decision", label="S_{БР}", meaning="choosing the repair", up=False, sojourn=0)
    graph.add_node("evident", label="S_{ЯО}", meaning="evident failure", up=False)
    for kind in ("waiting", "emergency", "preventive"):
        graph.add_node(kind, **accounts.charged(kind))
    for state, name, duration, symbol in (
        ("working", "lifetime", lifetime, "T_{СР}"),
        ("hidden", "hidden_time", hidden_time, "T_{СО}"),
        ("evident", "delay_time", delay_time, "T_{ЯО}"),
        ("waiting", "waiting_time", waiting_time, "T_{ИЯО}"),
        ("emergency", "emergency_time", emergency_time, "T_{АВ}"),
        ("preventive", "preventive_time", preventive_time, "T_{ПР}"),
    ):
        graph.nodes[state]["sojourn"] = add_duration(graph, name, duration, symbol)
    graph.nodes["preventive"]["down"] = "planned"
    nx.add_cycle(graph, list(graph))
    graph.edges["preventive", "working"]["restorations"] = 1
    accounts.add_measures(graph)
    return graph


@checked
def cycle_availability(
    time: Annotated[Amounts, Field(description="t, a time or a list of times")] = 100,
    up_time: Annotated[Number, Field(gt=0, description="U, the mean up time of a cycle")] = 1000,
    down_time: Annotated[Number, Field(ge=0, description="D, the mean down time of a cycle")] = 40,
) -> Any:
    """The chance of being up at a time after a full restoration.

    This is (6), the transient of a graph with one up state and one down state. It settles to
    U / (U + D). One time gives a number, and a list gives an array.
    """
    if not down_time or not time.size:
        return like_input(np.ones(time.shape))
    graph = nx.DiGraph()
    graph.add_node("up", up=True)
    graph.add_edge("up", "down", rate=1 / up_time)
    graph.add_edge("down", "up", rate=1 / down_time)
    return like_input(np.array(sj.transient(graph, time.ravel()).availability).reshape(time.shape))
