"""The graph that a rule spans."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from sojourn.composition.limits import DEFAULT_LIMIT, read_limit, too_large
from sojourn.errors import ModelError, Problem
from sojourn.expressions import shorten

Attributes: TypeAlias = Mapping[str, Any]
Rule: TypeAlias = Callable[[Any], Iterable[tuple[Hashable, Attributes]] | None]


def explore(
    initial: Any,
    rule: Rule,
    *,
    up: Callable[[Any], bool] | None = None,
    attributes: Callable[[Any], Attributes | None] | None = None,
    parameters: Mapping[str, Any] | None = None,
    measures: Mapping[str, Any] | None = None,
    name: str = "",
    time_unit: str = "",
    limit: int = DEFAULT_LIMIT,
) -> Any:
    """Build the graph of all states that a rule can reach from a start.

    Parameters
    ----------
    initial : state or mapping
        The start, or states with their probabilities. A state is any hashable value.
    rule : function
        ``rule(state)`` yields ``(next_state, edge_attributes)``. An edge whose rate or probability
        is the number zero is not followed.
    up : function, optional
        ``up(state)`` says whether the system works.
    attributes : function, optional
        ``attributes(state)`` gives the state's ``sojourn``, ``clock``, rewards and labels.
    parameters, measures, name, time_unit : optional
        They are set on the graph.
    limit : int, default 2,000,000
        The most states to find.

    Returns
    -------
    networkx.DiGraph
        A ``MultiDiGraph`` if there are parallel edges.

    Raises
    ------
    ModelError
        If the rule yields anything else, or reaches more states than ``limit``.

    Examples
    --------
    >>> import sojourn as sj
    >>> def rule(failed):
    ...     yield failed + 1, {"rate": (3 - failed) * 0.01}
    ...     if failed:
    ...         yield failed - 1, {"rate": 1}
    >>> list(sj.explore(0, rule, up=lambda failed: failed < 2))
    [0, 1, 2, 3]
    """
    import networkx as nx

    most = read_limit(limit)
    for role, function in (("rule", rule), ("up", up), ("attributes", attributes)):
        if not callable(function) and (function is not None or role == "rule"):
            raise ModelError(Problem(f"{role} is not a function", mend="Give one of the state."))
    states = list(initial) if isinstance(initial, Mapping) else [_checked(initial, "initial")]
    seen, edges, parallel = set(states), [], False
    for state in states:
        exits = list(_exits(rule, state, most))
        parallel |= len({target for _, target, _ in exits}) < len(exits)
        edges += exits
        for _, target, _ in exits:
            if target not in seen:
                seen.add(target)
                states.append(target)
        if len(states) > most:
            size = f"the rule reaches at least {len(states):,} states"
            raise too_large(size, most, f"bound the rule: it got to {shorten(repr(states[-1]))}")

    graph = nx.MultiDiGraph() if parallel else nx.DiGraph()
    graph.graph["initial"] = dict(initial) if isinstance(initial, Mapping) else initial
    settings = {
        "parameters": parameters,
        "measures": measures,
        "name": name,
        "time_unit": time_unit,
    }
    for key, value in settings.items():
        if value:
            graph.graph[key] = dict(value) if isinstance(value, Mapping) else value
    for state in states:
        given = (attributes(state) if attributes else None) or {}
        if not isinstance(given, Mapping):
            message = f"attributes gave {shorten(repr(given))}"
            raise ModelError(Problem(message, f"state {state!r}", "Return a dictionary."))
        graph.add_node(state)
        graph.nodes[state].update(given)
        if up is not None:
            graph.nodes[state]["up"] = bool(up(state))
    graph.add_edges_from(edges)
    return graph


def _exits(rule: Rule, state: Hashable, most: float) -> Iterator[tuple[Any, Any, dict[str, Any]]]:
    found = rule(state)
    if found is None:
        return
    for count, step in enumerate(found if isinstance(found, Iterable) else [found]):
        if not (isinstance(step, tuple | list) and len(step) == 2 and isinstance(step[1], Mapping)):
            mend = "Yield pairs such as (next_state, {'rate': 0.1})."
            message = f"the rule gave {shorten(repr(step))}"
            raise ModelError(Problem(message, f"state {state!r}", mend))
        if count > most:
            raise too_large(f"state {state!r} has at least {count:,} edges", most, "bound the rule")
        target, data = step
        if data.get("rate") != 0 and data.get("probability") != 0:
            yield state, _checked(target, state), dict(data)


def _checked(state: Any, origin: Any) -> Any:
    try:
        hash(state)
        if state is not None and state == state:
            return state
    except TypeError:
        pass
    message = f"{shorten(repr(state))}, from {shorten(repr(origin))}, cannot be a state"
    raise ModelError(Problem(message, mend="Use a number, a text, a tuple or a frozenset."))
