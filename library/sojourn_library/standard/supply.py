"""Two echelons of spares: bases that draw on one depot."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import networkx as nx
from pydantic import BeforeValidator, Field

import sojourn as sj
from sojourn_library.arguments import MeanOrDuration, Number, Whole, from_numpy
from sojourn_library.entries import SHERBROOKE, composed, entry
from sojourn_library.graphs import add_state, add_time, new_model
from sojourn_library.tables import Name, read_rows, refuse_repeats

_OR_MEAN = "any duration; a number is an exponential mean"


@dataclass(frozen=True)
class _Base:
    name: Name
    devices: Annotated[Whole | None, Field(ge=1)] = None
    stock: Annotated[Whole | None, Field(ge=0)] = None
    shipping_time: MeanOrDuration = None


def _bases(value: Any) -> list[_Base]:
    count = from_numpy(value)
    if isinstance(count, int | float | complex):
        if isinstance(count, bool | complex) or not 1 <= count <= 1000 or count % 1:
            raise sj.ModelError("It must be a whole number from 1 to 1,000, or a table.")
        return [_Base(f"base_{k + 1}") for k in range(int(count))]
    return read_rows("bases", value, _Base)


@entry(SHERBROOKE, "two echelons")
def supply_chain(
    bases: Annotated[
        Any,
        BeforeValidator(_bases),
        Field(
            description="Their number; or rows, or a CSV or xlsx path, with name and any of "
            "devices, stock and shipping_time"
        ),
    ] = 2,
    devices: Annotated[Whole, Field(ge=1, description="The devices at each base")] = 3,
    failure_rate: Annotated[Number, Field(gt=0, description="Of one working device")] = 1e-3,
    stock: Annotated[Whole, Field(ge=0, description="The spares at each base")] = 1,
    depot_stock: Annotated[Whole, Field(ge=0, description="The spares at the depot")] = 2,
    shipping_time: Annotated[
        MeanOrDuration, Field(description=f"From the depot to a base: {_OR_MEAN}")
    ] = 48,
    depot_time: Annotated[
        MeanOrDuration, Field(description=f"The depot's repair or purchase of a part: {_OR_MEAN}")
    ] = 300,
) -> sj.System:
    """Bases with stocks of their own, which reorder one for one from a depot.

    A failed device takes a spare at once, or is down until one comes. The base orders another from
    the depot, and the depot replaces that. The measures are backorders (the mean number of devices
    that wait), depot_backorders, waiting_time (the mean wait of a failure), and
    device_availability, which is Sherbrooke's availability. The system is up while no device waits.

    Returns
    -------
    System
        Small chains with times of phase type are solved exactly. Simulate any other.

    Examples
    --------
    With no spares anywhere, each failure waits for the depot and the shipping:

    >>> bare = supply_chain(bases=1, devices=1, stock=0, depot_stock=0)
    >>> round(sj.solve(bare).measures["waiting_time"], 6)
    348.0
    """
    names = [re.sub(r"\W+", "_", base.name).strip("_") for base in bases]
    names = [name if name[:1].isalpha() and name != "depot" else f"base_{name}" for name in names]
    refuse_repeats("bases", names)
    components, copies, stocks = {}, {}, dict[str, Any]()
    for name, base in zip(names, bases, strict=True):
        device = components[name] = new_model("Device", "working", failure_rate=(failure_rate, "λ"))
        add_state(device, "working", "working", True)
        add_state(device, "waiting", "waiting for a spare", False, short=1)
        device.add_edge("working", "waiting", rate="failure_rate", demands=1)
        device.add_edge("waiting", "working", takes=f"{name}_stock")
        copies[name] = devices if base.devices is None else base.devices
        stocks[f"{name}_stock"] = {
            "size": stock if base.stock is None else base.stock,
            "lead_time": _shipping(device, name, base, shipping_time),
            "source": "depot",
        }
    first = components[names[0]]
    stocks["depot"] = {
        "size": depot_stock,
        "lead_time": add_time(first, "depot_time", depot_time, "T_0"),
    }
    measures = {
        "backorders": "mean(short)",
        "depot_backorders": "mean(depot_waiting)",
        "waiting_time": "backorders / mean(demands)",
        "device_availability": f"mean({' + '.join(names)}) / {sum(copies.values())}",
    }
    return composed(  # type: ignore[no-any-return]
        components,
        up=sum(copies.values()),
        copies=copies,
        stocks=stocks,
        measures=measures,
        name="Supply chain",
    )


def _shipping(device: nx.DiGraph, name: str, base: _Base, usual: float | sj.Duration) -> Any:
    if base.shipping_time is None:
        return add_time(device, "shipping_time", usual, "O")
    return add_time(device, f"{name}_shipping_time", base.shipping_time, "O")
