"""A restoration's four stages as models: the paper's means in a ring, and the fleet as it is."""

import math
import re
from typing import Annotated, Any

import networkx as nx
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import MeanOrDuration
from sojourn_library.entries import RESTORATION, composed, entry
from sojourn_library.graphs import add_parameter, add_state, add_time, loyal, new_model, times
from sojourn_library.restoration.parts import Part, Parts, Pooled, read_parts
from sojourn_library.restoration.shop import Devices, Repairers
from sojourn_library.restoration.spares import Channels
from sojourn_library.restoration.total import ReplacementFactor, TransportTime, restoration_time
from sojourn_library.tables import DecimalMark, Encoding, Sheet, refuse_repeats

_STAGES = {
    "transport": ("on the way", "T_{tr}"),
    "queue": ("waiting for a repairer", "T_{lk}"),
    "supply": ("waiting for a spare", "T_{pr}"),
    "operative": ("under repair", "T_{op}"),
}
#: One type keeps the system small enough to solve at once.
_SAMPLE = [Part("module", 4, 5e-4, 12, 1, 100)]


@entry(RESTORATION, "equation 3")
def restoration_stages(
    parts: Parts = None,
    devices: Devices = 6,
    repairers: Repairers = 1,
    transport_time: TransportTime = 0,
    pooled: Pooled = False,
    replacement_factor: ReplacementFactor = 1,
    channels: Channels = None,
    *,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
) -> nx.DiGraph:
    """One device that passes through transport, queue, supply and repair.

    Each stage lasts the mean that restoration_time finds, so the long run is the paper's. The
    measure restoration_time is their sum.

    Returns
    -------
    networkx.DiGraph

    Examples
    --------
    >>> stages = restoration_stages(transport_time=8, replacement_factor=1.2)
    >>> round(sj.solve(stages).measures["restoration_time"], 3)
    14.156
    """
    most: Any = "unlimited" if channels == math.inf else channels
    given = parts, devices, repairers, transport_time, pooled, replacement_factor, most
    means = restoration_time(*given, encoding=encoding, decimal=decimal, sheet=sheet)
    graph = new_model("Stages of a restoration", initial="working")
    add_state(graph, "working", "in use", True)
    for stage, (meaning, symbol) in _STAGES.items():
        time = add_parameter(graph, f"{stage}_time", getattr(means, stage), symbol)
        add_state(graph, stage, meaning, False, sojourn=time)
    nx.add_cycle(graph, list(graph))
    graph.edges["working", "transport"]["rate"] = means.failure_rate
    graph.graph["measures"] = {"restoration_time": "mean_down_time"}
    return graph


@entry(RESTORATION, "beyond equation 3")
def restoration_system(
    parts: Parts = None,
    devices: Devices = 3,
    repairers: Repairers = 1,
    transport_time: Annotated[
        MeanOrDuration,
        Field(description="The journey: any duration; a number is an exponential mean"),
    ] = 0,
    pooled: Pooled = False,
    *,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
) -> sj.System:
    """A fleet in which each failed device travels, gets its spare, queues and is repaired.

    The devices share the repairers, and with pooled the stocks, so the stages act on each other
    as the paper's sum does not let them. Each part that is taken is ordered again, and no order
    waits for another. The measures are restoration_time (the mean time that a failed device is
    down), its parts transport, supply, queue and operative, and device_availability. The fleet is
    up while any device works. The states multiply with devices and types: simulate a large one.

    Returns
    -------
    System

    Examples
    --------
    With no stock, a lone device waits for each delivery:

    >>> row = {"name": "fan", "count": 1, "failure_rate": 1e-3, "repair_time": 2}
    >>> fleet = restoration_system([row | {"stock": 0, "resupply_time": 50}], 1, transport_time=8)
    >>> round(sj.solve(fleet).measures["restoration_time"], 6)
    60.0
    """
    rows = read_parts(parts, _SAMPLE, encoding=encoding, decimal=decimal, sheet=sheet)
    kinds = {_word(part.name): part for part in rows if part.count * part.failure_rate}
    refuse_repeats("parts", (_word(part.name) for part in rows))
    owners = (
        {"device": ""}
        if pooled or devices == 1
        else {f"device_{k}": f"_{k}" for k in range(1, devices + 1)}
    )
    components = {name: _device(kinds, transport_time, ending) for name, ending in owners.items()}
    stocked = {name: part for name, part in kinds.items() if part.resupply_time}
    stocks = {
        f"{name}_stock{ending}": {
            "size": part.stock,
            "lead_time": f"exponential(mean={name}_resupply_time)",
        }
        for name, part in stocked.items()
        for ending in owners.values()
    }
    in_shop = " + ".join(f"{owner}_{name}_repair" for owner in owners for name in kinds)
    stages = {
        "transport": "mean(travelling)" if "transport" in components[next(iter(owners))] else "0",
        "queue": f"mean(max({in_shop} - {repairers}, 0))",
        "supply": "mean(short)" if stocked else "0",
        "operative": "mean(repairers)",
    }
    measures = {"restoration_time": "mean(away) / mean(failures)"}
    measures |= {stage: f"{mean} / mean(failures)" for stage, mean in stages.items()}
    measures["device_availability"] = f"mean({' + '.join(owners)}) / {devices}"
    return composed(  # type: ignore[no-any-return]
        components,
        up=1,
        crews={"repairers": loyal(repairers)},
        copies={"device": devices} if "device" in owners else None,
        stocks=stocks,
        measures=measures,
        name="Restoration of a fleet",
    )


def _word(name: str) -> str:
    word = re.sub(r"\W+", "_", name).strip("_")
    return word if word[:1].isalpha() else f"part_{word}"


def _device(kinds: dict[str, Part], transport_time: float | sj.Duration, ending: str) -> nx.DiGraph:
    graph = new_model("Device", initial="working")
    add_state(graph, "working", "in use", True)
    rates = {}
    for number, (name, part) in enumerate(kinds.items(), 1):
        rate = add_parameter(graph, f"{name}_rate", part.failure_rate, f"λ_{{{number}}}")
        rates[name] = times(part.count, rate)
    whole = " + ".join(rates.values())
    if journey := add_time(graph, "transport_time", transport_time, "T_{tr}"):
        add_state(graph, "transport", "on the way", False, sojourn=journey, away=1, travelling=1)
        graph.add_edge("working", "transport", rate=whole, failures=1)
    for number, (name, part) in enumerate(kinds.items(), 1):
        first = repair = f"{name} repair"
        if part.resupply_time:
            add_parameter(graph, f"{name}_resupply_time", part.resupply_time, f"T_{{pr,{number}}}")
            first = add_state(
                graph, f"{name} supply", "waiting for a spare", False, away=1, short=1
            )
        add_state(graph, repair, "queued or under repair", False, away=1)
        if part.resupply_time:
            graph.add_edge(first, repair, takes=f"{name}_stock{ending}")
        if journey:
            graph.add_edge("transport", first, probability=f"{rates[name]} / ({whole})")
        else:
            graph.add_edge("working", first, rate=rates[name], failures=1)
        time = add_time(graph, f"{name}_repair_time", part.repair_time, f"t_{{op,{number}}}")
        graph.add_edge(repair, "working", after=time, crew="repairers")
    return graph
