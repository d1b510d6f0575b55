"""``part``: the two-state graph that a data sheet describes."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from sojourn import expressions, quantities
from sojourn.distributions import Exponential, as_duration
from sojourn.errors import ModelError, Problem
from sojourn.expressions import Call, as_float

if TYPE_CHECKING:
    import networkx as nx


def part(
    life: Any = None,
    repair: Any = None,
    *,
    crew: Hashable | None = None,
    probability: float | str | None = None,
) -> nx.DiGraph:
    """The graph of a part that is ``working`` or ``failed``.

    Parameters
    ----------
    life, repair : float, str or Duration
        Here alone, a number, an expression or a time such as ``"30 d"`` is the mean of an
        exponential time, and ``"500 FIT"`` is its rate. Any distribution is taken as it is, and
        ``"fixed(24)"`` is a fixed time. Without a ``repair`` the part stays failed.
    crew : str, optional
        The crew that the repair needs.
    probability : float or str, optional
        In place of the times: the part is failed with this fixed chance.

    Returns
    -------
    networkx.DiGraph
        An ordinary graph, to solve alone, to change, or to pass to ``compose``.

    Raises
    ------
    ModelError
        If a time is not valid, or if the arguments do not go together.

    Examples
    --------
    >>> import sojourn as sj
    >>> round(sj.solve(sj.part(990, "lognormal(mean=10, sd=5)")).availability, 12)
    0.99
    """
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from([("working", {"up": True}), ("failed", {"up": False})])
    if (life is None) == (probability is None) or (life is None and repair is not None):
        mend = "Give a life, with or without a repair, or else a probability alone."
        raise ModelError(Problem("the arguments of part do not fit", mend=mend))
    if crew is not None and repair is None:
        raise ModelError(Problem("there is no repair that needs the crew", mend="Give a repair."))
    if probability is not None:
        graph.graph["initial"] = _chances(probability)
        graph.add_edge("working", "failed", rate=0)
        return graph
    graph.add_edge("working", "failed", **_timing("life", life))
    if repair is not None:
        ties = {} if crew is None else {"crew": crew}
        graph.add_edge("failed", "working", **_timing("repair", repair), **ties)
    return graph


def _chances(probability: Any) -> dict[str, Any]:
    if isinstance(probability, str) and re.fullmatch(r"\s*[0-9]*\.?[0-9]+ *%\s*", probability):
        probability = float(probability.replace("%", "e-2").replace(" ", ""))
    if isinstance(probability, str):
        return {"working": f"1 - ({probability})", "failed": probability}
    chance = None if isinstance(probability, bool) else as_float(probability)
    if chance is None or not 0 <= chance <= 1:
        raise ModelError(Problem(f"it is {probability!r}", "probability", "Give a chance, 0 to 1."))
    return {"working": 1 - chance, "failed": chance}


def _timing(name: str, value: Any) -> dict[str, Any]:
    try:
        if isinstance(value, str):
            tree = expressions.parse_freely(value, limit=len(value))
            if isinstance(tree, Call) and tree.function not in expressions.FUNCTIONS:
                as_duration(value)
                return {"after": value}
            if quantities.reads_as_rate(tree):
                return {"rate": value}
            return {"after": Exponential(mean=value)}
        if (mean := as_float(value)) is None or isinstance(value, bool):
            return {"after": as_duration(value)}
        if mean == math.inf:
            return {"rate": 0}
        return {"after": Exponential(mean=mean) if mean else 0}
    except ModelError as error:
        raise ModelError(Problem(p.message, name, p.mend) for p in error.problems) from None
