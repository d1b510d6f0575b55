"""A reserve of elements that fail one by one and are never repaired."""

from typing import Annotated

import networkx as nx
from pydantic import Field

from sojourn_library.ageing.mixture import rates_for
from sojourn_library.ageing.quadrature import Floats
from sojourn_library.arguments import MOST_STATES, Number, Whole, refuse_excess
from sojourn_library.entries import AGEING, entry
from sojourn_library.graphs import add_parameter, add_state, new_model, numbered, times


@entry(AGEING, "equations 8–13")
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
    failure_rate_sd: Annotated[
        Number, Field(ge=0, description="σ, the standard deviation of that rate between systems")
    ] = 0,
) -> nx.DiGraph:
    """A reserve of elements that are never repaired, of which a task needs so many.

    State k has k elements working, and is up while k is at least the number required. Ask for
    its mean time to failure or its transient: in the long run every element has failed.

    With a failure_rate_sd, all elements share one rate from a normal law cut off at zero. The graph
    then draws one of several rates, so chosen that its reliability is that of ageing_efficiency
    with exact=True to 1e-7. State (j, k) has the j-th rate.

    Returns
    -------
    networkx.DiGraph

    Examples
    --------
    >>> import sojourn as sj
    >>> round(sj.mttf(ageing_reserve(devices=100, required=60)))
    52417
    """
    refuse_excess(required, devices)
    if failure_rate_sd:
        return _with_spread(
            devices, required, *rates_for(devices, required, failure_rate, failure_rate_sd)
        )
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


def _with_spread(devices: int, required: int, rates: Floats, chances: Floats) -> nx.DiGraph:
    """A row of states for each rate. They all end in one that has too few elements."""
    graph = new_model("Ageing reserve with an uncertain rate", initial="new")
    add_state(graph, "new", "the rate is drawn", True, sojourn=0)
    for row, (value, chance) in enumerate(zip(rates.tolist(), chances.tolist(), strict=True), 1):
        rate = add_parameter(graph, f"rate_{row}", value, f"λ_{{{row}}}")
        for working in range(devices, required - 1, -1):
            label, meaning = f"X_{{{row},{working}}}", f"{working} working, at rate {row}"
            add_state(graph, (row, working), meaning, True, label)
        for working in range(devices, required - 1, -1):
            following = (row, working - 1) if working > required else "failed"
            graph.add_edge((row, working), following, rate=times(working, rate))
        graph.add_edge("new", (row, devices), probability=chance)
    add_state(graph, "failed", f"fewer than {required} working", False)
    return graph
