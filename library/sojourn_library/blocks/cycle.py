"""The paper's arithmetic, as a ring (1–15) and as two states (6), and its transition diagram."""

from typing import Annotated, Any

import networkx as nx
import numpy as np
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import Amounts, AnyDuration, Number, like_input
from sojourn_library.blocks import accounts
from sojourn_library.entries import BLOCKS, entry
from sojourn_library.graphs import add_duration, add_parameter, add_state, new_model

HiddenTime = Annotated[
    AnyDuration, Field(description="The time for which a failure stays hidden: any duration")
]
DelayTime = Annotated[
    AnyDuration, Field(description="The delay after a failure is evident: any duration")
]
WaitingTime = Annotated[
    AnyDuration, Field(description="The wait for the planned service: any duration")
]
EmergencyTime = Annotated[AnyDuration, Field(description="The emergency repair: any duration")]
UpTime = Annotated[Number, Field(gt=0, description="U, the mean up time of a cycle")]


@entry(BLOCKS, "equations 1–15")
def maintenance_cycle(
    lifetime: accounts.Lifetime = 1000,
    hidden_time: HiddenTime = 5,
    delay_time: DelayTime = 1,
    waiting_time: WaitingTime = 20,
    emergency_time: EmergencyTime = 4,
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

    Returns
    -------
    networkx.DiGraph

    Examples
    --------
    >>> round(sj.solve(maintenance_cycle()).measures["cycle_time"])
    1040
    """
    graph = accounts.costed_model(
        "Maintenance cycle", waiting_cost, emergency_cost, preventive_cost, revenue
    )
    _add_states(
        graph, lifetime, hidden_time, delay_time, waiting_time, emergency_time, preventive_time
    )
    nx.add_cycle(graph, list(graph))
    graph.edges["preventive", "working"]["restorations"] = 1
    accounts.add_measures(graph)
    return graph


@entry(BLOCKS, "figures 5 and 7")
def block_transitions(
    lifetime: accounts.Lifetime = 1000,
    hidden_share: accounts.HiddenShare = 0.1,
    hidden_time: HiddenTime = 5,
    late_share: Annotated[
        Number,
        Field(ge=0, le=1, description="The share of the failures that are too near the service"),
    ] = 0.2,
    delay_time: DelayTime = 1,
    waiting_time: WaitingTime = 20,
    emergency_time: EmergencyTime = 4,
    preventive_time: accounts.PreventiveTime = 10,
    waiting_cost: accounts.WaitingCost = 30,
    emergency_cost: accounts.EmergencyCost = 200,
    preventive_cost: accounts.PreventiveCost = 80,
    revenue: accounts.Revenue = 50,
) -> nx.DiGraph:
    """The paper's transition diagram, in which the time of a failure decides on its repair.

    Some failures are hidden for a while. Each then reaches a decision that takes no time: one near
    the service waits for it, and any other gets an emergency repair. The measures are those of
    maintenance_cycle, and cycle_time runs from one return to work to the next.

    Returns
    -------
    networkx.DiGraph

    Examples
    --------
    >>> round(sj.solve(block_transitions(hidden_share=0, late_share=1)).measures["cycle_time"])
    1030
    """
    graph = accounts.costed_model(
        "Block maintenance: transitions", waiting_cost, emergency_cost, preventive_cost, revenue
    )
    _add_states(
        graph, lifetime, hidden_time, delay_time, waiting_time, emergency_time, preventive_time
    )
    add_parameter(graph, "hidden_share", hidden_share, "p_{СО}")
    add_parameter(graph, "late_share", late_share, "p_{ИЯО}")
    graph.add_edge("working", "hidden", probability="hidden_share")
    graph.add_edge("working", "decision", probability="1 - hidden_share")
    graph.add_edge("decision", "waiting", probability="late_share")
    graph.add_edge("decision", "evident", probability="1 - late_share")
    graph.add_edges_from(
        [("hidden", "decision"), ("waiting", "preventive"), ("evident", "emergency")]
    )
    graph.add_edges_from([("emergency", "working"), ("preventive", "working")], restorations=1)
    places = (0, 1), (1, 1.6), (2, 1), (2, 0), (2, 2.6), (0, 0), (0, 2.6)
    nx.set_node_attributes(graph, dict(zip(graph, places, strict=True)), "pos")
    accounts.add_measures(graph)
    return graph


def _add_states(graph: nx.DiGraph, *durations: sj.Duration) -> None:
    """The seven, with the six times in the order of the arguments."""
    graph.add_node("working", label="S_Р", meaning="working", up=True)
    graph.add_node("hidden", **accounts.HIDDEN)
    graph.add_node("decision", **accounts.DECISION)
    graph.add_node("evident", label="S_{ЯО}", meaning="evident failure", up=False)
    for kind in ("waiting", "emergency", "preventive"):
        graph.add_node(kind, **accounts.charged(kind))
    timed = (state for state in graph if state != "decision")
    for state, (name, symbol), time in zip(
        timed, accounts.SYMBOLS.items(), durations, strict=False
    ):
        graph.nodes[state]["sojourn"] = add_duration(graph, name, time, symbol)
    graph.nodes["preventive"]["down"] = "planned"


@entry(BLOCKS, "equations 6 and 7")
def two_state_cycle(
    up_time: UpTime = 1000,
    down_time: Annotated[Number, Field(gt=0, description="D, the mean down time of a cycle")] = 40,
) -> nx.DiGraph:
    """A device that is up and down in turn, each for an exponential time.

    Its transient is cycle_availability.

    Returns
    -------
    networkx.DiGraph

    Examples
    --------
    >>> round(sj.solve(two_state_cycle(up_time=960, down_time=40)).availability, 6)
    0.96
    """
    graph = new_model("Two-state cycle", "up", up_time=(up_time, "U"), down_time=(down_time, "D"))
    add_state(graph, "up", "working", True)
    add_state(graph, "down", "down, for any cause", False)
    graph.add_edge("up", "down", rate="1 / up_time")
    graph.add_edge("down", "up", rate="1 / down_time")
    return graph


@entry(BLOCKS, "equation 6")
def cycle_availability(
    time: Annotated[Amounts, Field(description="t, a time or a list of times")] = 100,
    up_time: UpTime = 1000,
    down_time: Annotated[Number, Field(ge=0, description="D, the mean down time of a cycle")] = 40,
) -> Any:
    """The chance of being up at a time after a full restoration.

    This is (6), the transient of two_state_cycle. It settles to
    U / (U + D). One time gives a number, and a list gives an array.

    Returns
    -------
    float or numpy.ndarray

    Examples
    --------
    >>> round(cycle_availability(time=10_000, up_time=960, down_time=40), 6)
    0.96
    """
    if not down_time or not time.size:
        return like_input(np.ones(time.shape))
    graph = two_state_cycle(up_time, down_time)
    return like_input(np.array(sj.transient(graph, time.ravel()).availability).reshape(time.shape))
