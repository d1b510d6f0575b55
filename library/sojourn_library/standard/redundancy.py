"""k out of n, with hot, warm or cold standby."""

from typing import Annotated, Any, Literal

import networkx as nx
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import MeanOrDuration, Number, Whole, mean_of, refuse_excess
from sojourn_library.entries import TEXTBOOK, composed, entry
from sojourn_library.graphs import add_parameter, add_state, add_time, loyal, new_model

_OR_MEAN = "any duration; a number is an exponential mean"


@entry(TEXTBOOK, "k out of n")
def redundant_group(
    required: Annotated[Whole, Field(ge=1, description="k, the units that must work")] = 1,
    units: Annotated[Whole, Field(ge=1, description="n, the units in the group")] = 2,
    lifetime: Annotated[MeanOrDuration, Field(description=f"Of a running unit: {_OR_MEAN}")] = 1000,
    repair_time: Annotated[MeanOrDuration, Field(description=f"The repair: {_OR_MEAN}")] = 24,
    standby: Annotated[
        Literal["hot", "warm", "cold"],
        Field(description="Spare units age as running ones do, more slowly, or not at all"),
    ] = "hot",
    standby_lifetime: Annotated[
        MeanOrDuration,
        Field(description=f"Of a warm standby, by default ten mean lifetimes: {_OR_MEAN}"),
    ] = None,
    switch_failure: Annotated[
        Number, Field(ge=0, le=1, description="The chance that a standby fails as it takes over")
    ] = 0,
    crews: Annotated[Whole, Field(ge=0, description="The repairs at once; 0 for no repair")] = 1,
) -> sj.System:
    """A k-out-of-n group of equal units, with hot, warm or cold standby.

    When a running unit fails, a standby takes over at once. If it fails to switch it needs a
    repair, and the next is tried. A repaired unit is as new, and runs at once if one is lacking. A
    warm standby starts its lifetime when it takes over. The measures are units_down and
    busy_crews, which are mean numbers.

    Returns
    -------
    System
        Solved exactly while at most two times that are not of phase type run at once.

    Examples
    --------
    Of two units in cold standby with no repair, one lasts after the other:

    >>> round(sj.mttf(redundant_group(standby="cold", crews=0)))
    2000
    """
    refuse_excess(required, units, "units")
    if not mean_of(lifetime):
        raise sj.ModelError("lifetime is 0. It must be above 0.")
    if standby_lifetime is not None and standby != "warm":
        raise sj.ModelError(f'standby_lifetime is for standby="warm", and not {standby!r}.')
    unit = new_model("Unit", initial="running")
    life = add_time(unit, "lifetime", lifetime, "T_r")
    add_state(unit, "running", "running", True)
    add_state(unit, "failed", "queued or under repair", False)
    unit.add_edge("running", "failed", after=life)
    if required < units and (standby != "hot" or switch_failure):
        _add_standby(unit, required, switch_failure)
        if standby == "warm":
            if standby_lifetime is None:
                mean = add_parameter(unit, "standby_lifetime", _ten_lifetimes(unit), "T_s")
                idle = f"exponential(mean={mean})"
            else:
                idle = add_time(unit, "standby_lifetime", standby_lifetime, "T_s")
            unit.add_edge("standby", "failed", after=idle)
        elif standby == "hot":
            unit.add_edge("standby", "failed", after=life)
            if isinstance(lifetime, sj.Duration) and lifetime.family != "exponential":
                nx.set_node_attributes(
                    unit, dict.fromkeys(("standby", "switching", "running"), "age"), "clock"
                )
    measures = {"units_down": "mean(unit_failed)"}
    if crews:
        repair = add_time(unit, "repair_time", repair_time, "τ")
        unit.add_edge("failed", unit.graph["initial"], after=repair, crew="crews")
        measures["busy_crews"] = "mean(crews)"
    return composed(  # type: ignore[no-any-return]
        {"unit": unit},
        up=required,
        crews={"crews": loyal(crews)} if crews else None,
        copies={"unit": units},
        measures=measures,
        name=f"{required} out of {units}, {standby} standby",
    )


def _ten_lifetimes(unit: nx.DiGraph) -> str:
    """As an expression, so that it follows a lifetime that is overridden."""
    means = {"lifetime": "*", "lifetime_mean": "*", "lifetime_rate": "/"}
    own = [name for name in unit.graph["parameters"] if name.startswith("lifetime")]
    for name in own:
        if name in means and (name != "lifetime_rate" or len(own) == 1):
            return f"10 {means[name]} {name}"
    raise sj.ModelError("A warm standby needs a standby_lifetime, unless lifetime states its mean.")


def _add_standby(unit: nx.DiGraph, required: int, switch_failure: float) -> None:
    """Units that stand by start by turns, while fewer than enough run or are about to."""
    duty = "unit_running + unit_switching" if switch_failure else "unit_running"
    short: dict[str, Any] = {"after": 0, "when": f"{duty} < {required}"}
    unit.graph["initial"] = add_state(unit, "ready", "new or repaired", True)
    add_state(unit, "standby", "standing by", True)
    unit.add_edge("ready", "running", **short)
    unit.add_edge("ready", "standby", after=0, when=f"{duty} >= {required}")
    if switch_failure:
        add_parameter(unit, "switch_failure", switch_failure, "p")
        add_state(unit, "switching", "taking over", True, sojourn=0)
        unit.add_edge("switching", "running", probability="1 - switch_failure")
        unit.add_edge("switching", "failed", probability="switch_failure")
    unit.add_edge("standby", "switching" if switch_failure else "running", **short)
