"""What the builders share: an empty model, and durations whose numbers become parameters."""

from typing import Any

import networkx as nx

import sojourn as sj
from sojourn_library.arguments import TIME_UNIT, mean_of


def new_model(name: str, initial: Any, **parameters: tuple[float, str]) -> nx.DiGraph:
    """A model with no states yet. Each parameter is given as its value and its symbol."""
    return nx.DiGraph(
        name=name,
        time_unit=TIME_UNIT,
        initial=initial,
        parameters={key: value for key, (value, _) in parameters.items()},
        symbols={key: symbol for key, (_, symbol) in parameters.items()},
    )


def add_parameter(graph: nx.DiGraph, name: str, value: float | str, symbol: str) -> str:
    graph.graph["parameters"][name] = value
    graph.graph["symbols"][name] = symbol
    return name


def add_duration(graph: nx.DiGraph, name: str, duration: sj.Duration, symbol: str) -> Any:
    """Make parameters of a duration's numbers, and return the duration in terms of them.

    A fixed ``lifetime`` becomes the parameter ``lifetime``, and a Weibull one ``lifetime_shape``
    and ``lifetime_scale``. Samples, phases and foreign distributions stay as they are.
    """
    if duration.family == "fixed":
        return add_parameter(graph, name, duration.mean(), symbol)
    numbers = duration.arguments
    if not numbers or not all(isinstance(value, float) for value in numbers.values()):
        return duration
    letters = {"mean": symbol, "sd": "σ"}
    if duration.family == "weibull":
        letters = {"shape": "β", "scale": "η"}
    for key, value in numbers.items():
        add_parameter(graph, f"{name}_{key}", value, letters.get(key, key))
    return f"{duration.family}({', '.join(f'{key}={name}_{key}' for key in numbers)})"


def add_time(graph: nx.DiGraph, name: str, time: float | sj.Duration, symbol: str) -> Any:
    """The same for a time of which a bare number is an exponential's mean. Zero stays zero."""
    if not mean_of(time):
        return 0
    if isinstance(time, sj.Duration):
        return add_duration(graph, name, time, symbol)
    return f"exponential(mean={add_parameter(graph, name, time, symbol)})"


def rate_of(name: str, exponential: sj.Duration) -> str:
    """The rate of a duration that was added under this name."""
    return f"{name}_rate" if "rate" in exponential.arguments else f"1 / {name}_mean"


def add_state(
    graph: nx.DiGraph, state: Any, meaning: str, up: bool, label: str = "", **more: Any
) -> Any:
    graph.add_node(state, label=label or str(state), meaning=meaning, up=up, **more)
    return state


def loyal(size: float) -> dict[str, Any]:
    """Crews that finish each job."""
    return {"size": int(size), "preempt": False}


def numbered(count: int) -> str:
    """The label of the state X with a number for its subscript."""
    return f"X_{count}" if count < 10 else f"X_{{{count}}}"


def times(count: int, expression: str) -> str:
    return expression if count == 1 else f"{count} * {expression}"
