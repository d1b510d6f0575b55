"""A reserve of elements that fail one by one and are never repaired."""

from typing import Annotated

import networkx as nx
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import MOST_STATES, Number, Whole, checked
from sojourn_library.graphs import new_model, numbered, times


@checked
def ageing_reserve(
    devices: Annotated[
        Whole, Field(ge=1, le=MOST_STATES, description="N, the elements at the start")
    ] = 8,
    required: Annotated[
        Whole, Field(ge=1, description="N_u, the working elements that the task needs")
    ] = 5,
    failure_rate: Annotated[
        Number, Field(ge=0, description="λ, the failure rate of one element")
    ] = 1e-5,
) -> nx.DiGraph:
    """A reserve of elements that are never repaired, of which a task needs so many.

    State k has k elements working, and is up while k is at least the number required. Ask for
    its mean time to failure or its transient: in the long run every element has failed.
    """
    refuse_excess(required, devices)
    graph = new_model("Ageing reserve", initial=devices, failure_rate=(failure_rate, "λ"))
    for working in range(devices, -1, -1):
        graph.add_node(
            working,
            label=numbered(working),
            meaning=f"{working} working",
            up=working >= required,
            working=working,
        )
    for working in range(devices, 0, -1):
        graph.add_edge(working, working - 1, rate=times(working, "failure_rate"))
    return graph


def refuse_excess(required: float, devices: int) -> None:
    if required > devices:
        raise sj.ModelError(
            f"required is {required:.12g}. It must be at most devices, which is {devices}."
        )
