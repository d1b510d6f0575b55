"""The wait for a spare part, with a stock for each device (figure 2) or one for all (figure 3).

Each part that is used is ordered again at once. As many deliveries run together as the stock
has places. The paper stops there; with a stock of zero, one delivery runs here.
"""

from typing import Annotated

import networkx as nx
from pydantic import Field

from sojourn_library.arguments import MOST_STATES, Number, Whole, checked
from sojourn_library.graphs import new_model, numbered, times

DemandRate = Annotated[
    Number, Field(gt=0, description="mWλ, the rate at which one working device uses the part")
]
ResupplyRate = Annotated[Number, Field(gt=0, description="η, one over the mean delivery time")]


@checked
def spares_per_device(
    stock: Annotated[
        Whole, Field(ge=0, le=MOST_STATES, description="l, the spares kept for the device")
    ] = 2,
    demand_rate: DemandRate = 0.01,
    resupply_rate: ResupplyRate = 0.02,
) -> nx.DiGraph:
    """One device with its own stock of a spare part.

    State k has k parts on order, and the device is down in the last. The measures are
    empty_shelf (the share of time for which it works with no spare left), waiting_time (the
    paper's mean over offered demand) and waiting_time_per_failure (the mean over real failures).
    """
    graph = _supply_chain("Spares per device", 1, stock, demand_rate, resupply_rate)
    graph.graph["measures"] = {
        "empty_shelf": f"probability({stock})",
        "waiting_time": f"empty_shelf / ({times(max(stock, 1), 'resupply_rate')})",
        "waiting_time_per_failure": "waiting_time / availability",
    }
    return graph


@checked
def spares_pooled(
    devices: Annotated[
        Whole, Field(ge=1, le=MOST_STATES, description="N, the devices that share the stock")
    ] = 8,
    stock: Annotated[
        Whole, Field(ge=0, le=MOST_STATES, description="z, the spares kept for them all")
    ] = 3,
    demand_rate: DemandRate = 0.002,
    resupply_rate: ResupplyRate = 0.01,
) -> nx.DiGraph:
    """A group of devices that share one stock of a spare part.

    State k has k parts on order. The group is up while no device waits for a part. The measures
    are devices_waiting (a mean number) and waiting_time (the mean wait that a failure meets).
    """
    graph = _supply_chain("Pooled spares", devices, stock, demand_rate, resupply_rate)
    graph.graph["measures"] = {
        "devices_waiting": "mean(waiting)",
        # Little's law gives what (26–36) reach by Bayes' rule.
        "waiting_time": "mean(waiting) / mean(demands)",
    }
    return graph


def _supply_chain(
    name: str, devices: int, stock: int, demand_rate: float, resupply_rate: float
) -> nx.DiGraph:
    graph = new_model(
        name, initial=0, demand_rate=(demand_rate, "λ_1"), resupply_rate=(resupply_rate, "η")
    )
    for ordered in range(stock + devices + 1):
        waiting = max(ordered - stock, 0)
        graph.add_node(
            ordered,
            label=numbered(ordered),
            meaning=f"{waiting} waiting" if waiting else f"{stock - ordered} in stock",
            up=not waiting,
            waiting=waiting,
        )
    channels = max(stock, 1)
    for ordered in range(stock + devices):
        working = devices - max(ordered - stock, 0)
        graph.add_edge(ordered, ordered + 1, rate=times(working, "demand_rate"), demands=1)
        graph.add_edge(
            ordered + 1, ordered, rate=times(min(ordered + 1, channels), "resupply_rate")
        )
    return graph
