"""The states, costs and measures (11–15) that the ring and the strategies share."""

from typing import Annotated, Any

import networkx as nx
from pydantic import Field

from sojourn_library.arguments import AnyDuration, Number
from sojourn_library.graphs import new_model

Lifetime = Annotated[
    AnyDuration, Field(description="The time from a full restoration to a failure: any duration")
]
PreventiveTime = Annotated[AnyDuration, Field(description="The planned service: any duration")]
WaitingCost = Annotated[
    Number, Field(ge=0, description="The loss per unit of time spent waiting for the service")
]
EmergencyCost = Annotated[
    Number, Field(ge=0, description="The cost per unit of time in emergency repair")
]
PreventiveCost = Annotated[
    Number, Field(ge=0, description="The cost per unit of time in preventive repair")
]
HiddenShare = Annotated[
    Number, Field(ge=0, le=1, description="The share of the failures that are not seen at once")
]
Revenue = Annotated[Number, Field(ge=0, description="K, the income per unit of up time")]

#: The paper's subscripts are the initials of Bulgarian words.
_CHARGED = {
    "waiting": ("S_{ИЯО}", "failed, waiting for the service"),
    "emergency": ("S_{АВ}", "emergency repair"),
    "preventive": ("S_{ПР}", "preventive repair"),
}


#: The paper's symbol for each mean time. T_ПР is its period.
SYMBOLS = {
    "lifetime": "T_{СР}",
    "hidden_time": "T_{П,СО}",
    "delay_time": "T_{П,ЯО}",
    "waiting_time": "T_{П,ИЯО}",
    "emergency_time": "T_{В,АВ}",
    "preventive_time": "T_{В,ПР}",
    "period": "T_{ПР}",
}
HIDDEN = {"label": "S_{СО}", "meaning": "hidden failure", "up": False}
DECISION = {"label": "S_{БР}", "meaning": "choosing the repair", "up": False, "sojourn": 0}


def costed_model(
    name: str, waiting_cost: float, emergency_cost: float, preventive_cost: float, revenue: float
) -> nx.DiGraph:
    return new_model(
        name,
        initial="working",
        waiting_cost=(waiting_cost, "C_{ИЯО}"),
        emergency_cost=(emergency_cost, "C_{АВ}"),
        preventive_cost=(preventive_cost, "C_{ПР}"),
        revenue=(revenue, "K"),
    )


def charged(kind: str, **more: Any) -> dict[str, Any]:
    """The attributes of a state whose time is paid for: waiting, emergency or preventive."""
    label, meaning = _CHARGED[kind]
    state = {"label": label, "meaning": meaning, "up": False, "cost": f"{kind}_cost", kind: 1}
    return state | more


def add_measures(graph: nx.DiGraph) -> None:
    """Edges that end a full restoration must carry the reward ``restorations``."""
    present = {key for _, attributes in graph.nodes(data=True) for key in attributes}
    graph.graph["measures"] = {
        "cycle_time": "1 / mean(restorations)",
        **{f"{kind}_share": f"mean({kind})" if kind in present else "0" for kind in _CHARGED},
        "cost_ratio": "mean(cost) / availability",
        "profit": "revenue * availability - mean(cost)",
    }
