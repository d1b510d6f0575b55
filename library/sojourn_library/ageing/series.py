"""A system that fails with the first of its parts: table 1 and (2)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import networkx as nx
import numpy as np
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import MeanOrDuration, Number, Whole
from sojourn_library.entries import AGEING, entry
from sojourn_library.graphs import add_parameter, add_time, new_model, numbered, times
from sojourn_library.tables import DecimalMark, Encoding, Name, Sheet, read_rows, refuse_repeats

_COMPUTER = {
    "mainboard": 2.06e-5,
    "memory": 5.14e-6,
    "video": 1.029e-5,
    "disk": 1.54e-5,
    "processor": 5.14e-6,
}


@dataclass(frozen=True)
class _Part:
    name: Name
    failure_rate: Annotated[Number, Field(ge=0)]
    count: Annotated[Whole, Field(ge=0)] = 1
    repair_time: MeanOrDuration = None


@entry(AGEING, "table 1")
def series_system(
    parts: Annotated[
        Any,
        Field(
            description="Failure rates, in a list or by name, or a table (rows, or a CSV or xlsx "
            "path) with name, failure_rate, count and repair_time; by default the paper's computer"
        ),
    ] = None,
    repair_time: Annotated[
        MeanOrDuration,
        Field(
            description="Of each part that has none: any duration; a number is an exponential mean"
        ),
    ] = None,
    *,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
) -> nx.DiGraph:
    """A system that fails with the first of its parts.

    It has a working state, and a failed state for each part. With no repair times, the long-run
    probability of that state is the chance that the part is the one to fail. With them, the other
    parts rest during a repair. The part "disk" has the parameters disk_rate and disk_repair_time.

    Returns
    -------
    networkx.DiGraph

    Examples
    --------
    >>> round(sj.mttf(series_system()))
    17677
    """
    table = _as_table(_COMPUTER if parts is None else parts)
    rows = read_rows("parts", table, _Part, encoding=encoding, decimal=decimal, sheet=sheet)
    refuse_repeats("parts", (part.name for part in rows))

    lacking = [part.name for part in rows if part.repair_time is None]
    if repair_time is None and 0 < len(lacking) < len(rows):
        raise sj.ModelError(
            f"{lacking[0]!r} has no repair_time, though other parts have. Give it one, or give "
            "repair_time for all such parts."
        )

    graph = new_model("Series system", initial="working")
    graph.add_node("working", label=numbered(0), meaning="all parts work", up=True)
    for number, part in enumerate(rows, start=1):
        rate = _rate_name(part.name, graph.graph["parameters"])
        add_parameter(graph, rate, part.failure_rate, f"λ_{{{number}}}")
        failed = f"{part.name} failed"
        graph.add_node(failed, label=numbered(number), meaning=failed, up=False)
        graph.add_edge("working", failed, rate=times(part.count, rate))
        if part.repair_time is not None:
            name = f"{rate.removesuffix('rate')}repair_time"
            time = add_time(graph, name, part.repair_time, f"T_{{{number}}}")
            graph.add_edge(failed, "working", after=time)
        elif repair_time is not None:
            graph.add_edge(
                failed, "working", after=add_time(graph, "repair_time", repair_time, "T_r")
            )
    return graph


def _as_table(parts: Any) -> Any:
    """Rates by name, a name and a rate with or without a repair time, or bare rates, as rows."""
    if not isinstance(parts, Mapping | list | tuple | np.ndarray):
        return parts
    rows = []
    for number, part in enumerate(parts.items() if isinstance(parts, Mapping) else parts, start=1):
        match part:
            case Mapping():
                rows.append(part)
            case (name, rate):
                rows.append({"name": name, "failure_rate": rate})
            case (name, rate, time):
                rows.append({"name": name, "failure_rate": rate, "repair_time": time})
            case _:
                rows.append({"name": f"part {number}", "failure_rate": part})
    return rows


def _rate_name(part: str, taken: Mapping[str, float]) -> str:
    """A name for the part's rate that expressions can use."""
    stem = re.sub(r"\W+", "_", part).strip("_")
    if not stem[:1].isalpha():
        stem = f"part_{stem}".rstrip("_")
    name, copies = f"{stem}_rate", 1
    while name in taken:
        copies += 1
        name = f"{stem}_{copies}_rate"
    return name
