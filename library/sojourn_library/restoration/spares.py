"""The wait for a spare part, with a stock for each device (figure 2) or one for all (figure 3).

Each part that is used is ordered again at once. In the paper as many deliveries run together as
the stock has places, which is the default; with a stock of zero, that is one here. Several at once
with a time that is not exponential make a system.
"""

from typing import Annotated, Any, NamedTuple

import networkx as nx
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import MOST_STATES, AnyDuration, Limit, Number, Whole, refuse_both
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

DemandRate = Annotated[
    Number, Field(gt=0, description="mWλ, the rate at which one working device uses the part")
]
ResupplyRate = Annotated[Number, Field(gt=0, description="η, one over the mean delivery time")]
ResupplyTime = Annotated[AnyDuration, Field(description="Any duration in place of resupply_rate")]
Channels = Annotated[
    Limit,
    Field(
        description="The deliveries that can run at once, or 'unlimited'; by default one for each "
        "place in the stock, as in the paper"
    ),
]


@entry(RESTORATION, "figure 2")
def spares_per_device(
    stock: Annotated[
        Whole, Field(ge=0, le=MOST_STATES, description="l, the spares kept for the device")
    ] = 2,
    demand_rate: DemandRate = 0.01,
    resupply_rate: ResupplyRate = 0.02,
    resupply_time: ResupplyTime = None,
    channels: Channels = None,
) -> nx.DiGraph | sj.System:
    """One device with its own stock of a spare part.

    State k has k parts on order, and the device is down in the last. The measures are
    empty_shelf (the share of time for which it works with no spare left), waiting_time (the
    paper's mean over offered demand) and waiting_time_per_failure (the mean over real failures).

    Returns
    -------
    networkx.DiGraph or System

    Examples
    --------
    >>> round(sj.solve(spares_per_device(stock=2)).measures["waiting_time"], 4)
    1.8868
    """
    supply = _Supply(1, stock, demand_rate, channels or max(stock, 1))
    refuse_both("resupply_rate", resupply_rate != 0.02, "resupply_time", resupply_time)
    measures = {
        "empty_shelf": "{empty}",
        "waiting_time": "waiting_time_per_failure * availability",
    }
    per_failure = {"waiting_time_per_failure": "{waiting} / mean(demands)"}
    if channels is None and resupply_time is None:  # As the paper writes it: (22).
        measures["waiting_time"] = f"empty_shelf / ({times(max(stock, 1), 'resupply_rate')})"
        measures["waiting_time_per_failure"] = "waiting_time / availability"
    else:
        measures = per_failure | measures
    return supply.model("Spares per device", resupply_rate, resupply_time, measures)


@entry(RESTORATION, "figure 3")
def spares_pooled(
    devices: Annotated[
        Whole, Field(ge=1, le=MOST_STATES, description="N, the devices that share the stock")
    ] = 8,
    stock: Annotated[
        Whole, Field(ge=0, le=MOST_STATES, description="z, the spares kept for them all")
    ] = 3,
    demand_rate: DemandRate = 0.002,
    resupply_rate: ResupplyRate = 0.01,
    resupply_time: ResupplyTime = None,
    channels: Channels = None,
) -> nx.DiGraph | sj.System:
    """A group of devices that share one stock of a spare part.

    State k has k parts on order. The group is up while no device waits for a part. The measures
    are devices_waiting (a mean number) and waiting_time (the mean wait that a failure meets).

    Returns
    -------
    networkx.DiGraph or System

    Examples
    --------
    >>> round(sj.solve(spares_pooled(devices=8, stock=3)).measures["waiting_time"], 3)
    12.797
    """
    supply = _Supply(devices, stock, demand_rate, channels or max(stock, 1))
    refuse_both("resupply_rate", resupply_rate != 0.01, "resupply_time", resupply_time)
    # Little's law gives what (26–36) reach by Bayes' rule.
    measures = {"devices_waiting": "{waiting}", "waiting_time": "{waiting} / mean(demands)"}
    return supply.model("Pooled spares", resupply_rate, resupply_time, measures)


class _Supply(NamedTuple):
    devices: int
    stock: int
    demand_rate: float
    channels: float

    def model(
        self, name: str, rate: float, time: sj.Duration | None, measures: dict[str, str]
    ) -> Any:
        """In the ``measures``, {waiting} is the mean of the devices down, and {empty} a chance."""
        graph = new_model(name, initial=0, demand_rate=(self.demand_rate, "λ_1"))
        is_general = time is not None and time.family != "exponential"
        if time is None:
            delivery = add_parameter(graph, "resupply_rate", rate, "η")
        else:
            delivery = add_duration(graph, "resupply_time", time, "T_{pr}")
            delivery = delivery if is_general else rate_of("resupply_time", time)
        if is_general and min(self.channels, self.stock + self.devices) > 1:
            return self._system(graph, delivery, measures)
        self._add_chain(graph, delivery, is_general)
        terms = {"waiting": "mean(waiting)", "empty": f"probability({self.stock})"}
        graph.graph["measures"] = {name: text.format(**terms) for name, text in measures.items()}
        return graph

    def _add_chain(self, graph: nx.DiGraph, delivery: Any, on_clock: bool) -> None:
        stock, devices = self.stock, self.devices
        for ordered in range(stock + devices + 1):
            waiting = max(ordered - stock, 0)
            meaning = f"{waiting} waiting" if waiting else f"{stock - ordered} in stock"
            add_state(graph, ordered, meaning, not waiting, numbered(ordered), waiting=waiting)
        for ordered in range(stock + devices):
            working = devices - max(ordered - stock, 0)
            graph.add_edge(ordered, ordered + 1, rate=times(working, "demand_rate"), demands=1)
            if on_clock:
                graph.nodes[ordered + 1]["clock"] = "delivery"
                graph.add_edge(ordered + 1, ordered, after=delivery, restart=True)
            else:
                under_way = int(min(ordered + 1, self.channels))
                graph.add_edge(ordered + 1, ordered, rate=times(under_way, delivery))

    def _system(self, part: nx.DiGraph, delivery: Any, measures: dict[str, str]) -> Any:
        """Each part goes round. Only as many as there are devices are in use, and so can fail."""
        parts, devices = self.stock + self.devices, self.devices
        part.graph["initial"] = add_state(part, "sound", "in use or in stock", True)
        add_state(part, "ordered", "on order", False)
        part.add_edge("sound", "ordered", rate="demand_rate", crew="devices", demands=1)
        part.add_edge("ordered", "sound", after=delivery, crew="channels")
        terms = {
            "waiting": f"mean(max({devices} - part, 0))",
            "empty": f"probability(part == {devices})",
        }
        return composed(
            {"part": part},
            up=devices,
            crews={"devices": devices, "channels": loyal(min(self.channels, parts))},
            copies={"part": parts},
            measures={name: text.format(**terms) for name, text in measures.items()},
            name=part.graph["name"],
        )
