"""Two ageing systems that share a task under a central control (47)."""

from typing import Annotated

import networkx as nx
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import Number, Whole, refuse_excess
from sojourn_library.entries import AGEING, composed, entry
from sojourn_library.graphs import add_state, new_model, numbered, times


@entry(AGEING, "figure 5 and equation 47")
def integrated_system(
    devices: Annotated[Whole, Field(ge=1, description="N₁, the first system's elements")] = 6,
    required: Annotated[
        Whole, Field(ge=1, description="N_u, the elements that the task needs")
    ] = 4,
    failure_rate: Annotated[
        Number, Field(ge=0, description="λ, that of one of the first's")
    ] = 1e-5,
    second_devices: Annotated[Whole, Field(ge=1, description="N₂, the second's elements")] = 4,
    second_required: Annotated[
        Whole, Field(ge=1, description="The part of N_u that the second takes over")
    ] = 2,
    second_failure_rate: Annotated[
        Number, Field(ge=0, description="That of one of its own")
    ] = 1e-5,
    joining_time: Annotated[Number, Field(ge=0, description="When the second joins, new")] = 10_000,
    control_rate: Annotated[Number, Field(ge=0, description="The control's failure rate")] = 1e-7,
) -> sj.System:
    """An ageing reserve, and a second one that joins later and takes over part of its task.

    Nothing is repaired, so ask for availability(t). That is E₁E₂E_v, as integrated_efficiency
    multiplies it: the chances that each system has the elements for its part of the task, and that
    the control works. Before the second joins, the first has the whole task.

    Returns
    -------
    System

    Examples
    --------
    >>> alone, helped = integrated_system(joining_time=1e9), integrated_system()
    >>> [round(sj.evaluate(each, "availability(40000)"), 2) for each in (alone, helped)]
    [0.68, 0.92]
    """
    refuse_excess(required, devices)
    if second_required > min(required, second_devices):
        raise sj.ModelError(
            f"second_required is {second_required}. It must be at most required and second_devices."
        )
    second = new_model(
        "Second system",
        initial="waiting",
        second_failure_rate=(second_failure_rate, "λ_2"),
        joining_time=(joining_time, "t_3"),
    )
    add_state(second, "waiting", "not joined yet", True)
    for working in range(second_devices, second_required - 2, -1):
        add_state(
            second, working, f"{working} working", working >= second_required, numbered(working)
        )
    second.add_edge("waiting", second_devices, after="joining_time")
    for working in range(second_devices, second_required - 1, -1):
        second.add_edge(working, working - 1, rate=times(working, "second_failure_rate"))
    components = {
        "first": _never_repaired("failure_rate", failure_rate, "λ_1"),
        "second": second,
        "control": _never_repaired("control_rate", control_rate, "λ_v"),
    }
    relieved = f"not second_waiting and first >= {required - second_required}"
    return composed(  # type: ignore[no-any-return]
        components,
        up="control and second and (alone or relieved)",
        conditions={"alone": f"first >= {required}", "relieved": relieved},
        copies={"first": devices},
        name="Two systems under central control",
    )


def _never_repaired(name: str, rate: float, symbol: str) -> nx.DiGraph:
    graph = new_model("Element", initial="working", **{name: (rate, symbol)})
    add_state(graph, "working", "working", True)
    graph.add_edge("working", add_state(graph, "failed", "failed", False), rate=name)
    return graph
