"""The MooN architectures of IEC 61508, as channels on a calendar of proof tests."""

from typing import Annotated, Any, NamedTuple

import networkx as nx
from pydantic import Field

import sojourn as sj
from sojourn_library.arguments import TIME_UNIT, Flag, MeanOrDuration, Number, Whole, refuse_excess
from sojourn_library.entries import IEC, composed, entry
from sojourn_library.graphs import add_parameter, add_state, add_time


@entry(IEC, "annex B")
def safety_function(
    required: Annotated[Whole, Field(ge=1, description="M, the channels that must work")] = 1,
    channels: Annotated[Whole, Field(ge=1, le=100, description="N, the channels")] = 2,
    undetected_rate: Annotated[
        Number, Field(ge=0, description="λ_DU, of a channel's dangerous failures that stay hidden")
    ] = 2e-7,
    detected_rate: Annotated[
        Number, Field(ge=0, description="λ_DD, of those that diagnostics find at once")
    ] = 3e-7,
    beta: Annotated[
        Number, Field(ge=0, le=1, description="β, the share of failures that strike all channels")
    ] = 0.02,
    test_interval: Annotated[Number, Field(gt=0, description="T₁, between proof tests")] = 8760,
    repair_time: Annotated[
        MeanOrDuration,
        Field(description="MTTR: any duration; a number is an exponential mean, and 0 is at once"),
    ] = 8,
    beta_detected: Annotated[
        Number | None,
        Field(ge=0, le=1, description="β_D, the same of detected failures; by default β"),
    ] = None,
    partial_interval: Annotated[
        Number | None, Field(gt=0, description="The time between partial tests, if there are any")
    ] = None,
    partial_coverage: Annotated[
        Number, Field(ge=0, le=1, description="The share of λ_DU that a partial test finds")
    ] = 0,
    staggered: Annotated[
        Flag, Field(description="Spread the channels' tests evenly over each interval")
    ] = False,
    mission_time: Annotated[
        Number | None, Field(gt=0, description="Average pfd_avg up to this time, not for ever")
    ] = None,
) -> sj.System:
    """A safety function of M out of N channels, with its PFDavg, PFH and SIL.

    A hidden failure lasts until a test finds it, and is then repaired, as a detected one is at
    once. Each channel has its own crew. The measures are pfd_avg and its inverse risk_reduction;
    pfh, the failures of the function an hour that no diagnostics announce; and the bands sil and
    sil_high_demand that these two figures fall in, from 0 to 4.

    Returns
    -------
    System
        It can be a component of a larger function, such as sensors, logic and valves in series.

    Examples
    --------
    >>> single = sj.solve(safety_function(required=1, channels=1)).measures
    >>> round(single["pfd_avg"], 7), single["sil"]
    (0.0008795, 3.0)
    """
    refuse_excess(required, channels, "channels")
    if partial_interval is None and partial_coverage:
        raise sj.ModelError("partial_coverage needs a partial_interval: they go together.")
    if partial_interval is not None and partial_interval >= test_interval:
        raise sj.ModelError("partial_interval must be shorter than test_interval.")
    model = nx.MultiDiGraph(time_unit=TIME_UNIT, initial="ok", parameters={}, symbols={})
    add_parameter(model, "undetected_rate", undetected_rate, "λ_{DU}")
    add_parameter(model, "detected_rate", detected_rate, "λ_{DD}")
    add_parameter(model, "test_interval", test_interval, "T_1")
    shares = _Shares("", "")
    if channels > 1 and (beta or beta_detected):
        shares = _Shares(add_parameter(model, "beta", beta, "β"), "beta")
        if beta_detected is not None:
            shares = _Shares("beta", add_parameter(model, "beta_detected", beta_detected, "β_D"))
    if partial_interval is not None:
        add_parameter(model, "partial_interval", partial_interval, "T_p")
        add_parameter(model, "partial_coverage", partial_coverage, "c")
    repair = add_time(model, "repair_time", repair_time, "MTTR")
    if staggered and channels > 1:
        turns = {f"channel_{k + 1}": f"{k} / {channels}" if k else "" for k in range(channels)}
    else:
        turns = {"channel": ""}
    at_the_limit = f"probability({' + '.join(turns)} == {required})"
    pfh = f"{required} * undetected_rate * {at_the_limit}"
    if shares.undetected:
        pfh = f"(1 - beta) * {pfh} + beta * undetected_rate * availability"
    measures = {
        "pfd_avg": "unavailability" if mission_time is None else f"pfd_avg({mission_time!r})",
        "risk_reduction": "1 / pfd_avg",
        "sil": _band("pfd_avg", 1),
        "pfh": pfh,
        "sil_high_demand": _band("pfh", 5),
    }
    return composed(  # type: ignore[no-any-return]
        {name: _channel(model, shares, repair, turn) for name, turn in turns.items()},
        up=required,
        copies={"channel": channels} if "channel" in turns else None,
        measures=measures,
        name=f"Safety function {required}oo{channels}",
    )


class _Shares(NamedTuple):
    """The parameters of the common causes, if there are any."""

    undetected: str
    detected: str


def _band(measure: str, first: int) -> str:
    """How many of four powers of ten a measure lies below. Each term is 0 or 1."""
    return " + ".join(f"min(max(1e99 * (1e-{first + k} - {measure}), 0), 1)" for k in range(4))


def _channel(model: nx.MultiDiGraph, shares: _Shares, repair: Any, turn: str) -> nx.MultiDiGraph:
    graph = model.copy()
    add_state(graph, "ok", "working", True)
    add_state(graph, "hidden", "failed, until the proof test", False)
    add_state(graph, "repair", "under repair", False)

    def fails(source: str, target: str, rate: str, share: str) -> None:
        graph.add_edge(source, target, rate=f"(1 - {share}) * {rate}" if share else rate)
        if share:
            graph.add_edge(source, target, rate=f"{share} * {rate}", event=f"common {target}")

    def tested(state: str, interval: str) -> None:
        offset = f", offset={turn} * {interval}" if turn else ""
        graph.add_edge(state, "repair", after=f"calendar({interval}{offset})")

    fails("ok", "repair", "detected_rate", shares.detected)
    if "partial_interval" in graph.graph["parameters"]:
        add_state(graph, "shallow", "failed, until any test", False)
        fails("ok", "shallow", "partial_coverage * undetected_rate", shares.undetected)
        for state in ("ok", "shallow"):
            fails(state, "hidden", "(1 - partial_coverage) * undetected_rate", shares.undetected)
        tested("shallow", "partial_interval")
        tested("shallow", "test_interval")
    else:
        fails("ok", "hidden", "undetected_rate", shares.undetected)
    tested("hidden", "test_interval")
    graph.add_edge("repair", "ok", after=repair)
    return graph
