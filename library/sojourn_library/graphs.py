"""What the builders share: an empty model, and durations whose numbers become parameters."""

from typing import Any

import networkx as nx

import sojourn as sj
from sojourn_library.arguments import TIME_UNIT


def new_model(name: str, initial: Any, **parameters: tuple[float, str]) -> nx.DiGraph:
    """A model with no states yet. Each parameter is given as its value and its symbol."""
    return nx.DiGraph(
        name=name,
        time_unit=TIME_UNIT,
        initial=initial,
        parameters={key: value for key, (value, _) in parameters.items()},
        symbols={key: symbol for key, (_, symbol) in parameters.items()},
    )


def add_parameter(graph: nx.DiGraph, name: str, value: float, symbol: str) -> str:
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


def numbered(count: int) -> str:
    """The label of the state X with a number for its subscript."""
    return f"X_{count}" if count < 10 else f"X_{{{count}}}"


def times(count: int, expression: str) -> str:
    return expression if count == 1 else f"{count} * {expression}"
