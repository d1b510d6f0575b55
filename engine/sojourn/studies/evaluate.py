"""``evaluate``."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Literal

from sojourn.errors import warn
from sojourn.progress import watching
from sojourn.results.figures import Figure
from sojourn.results.samples import Interval
from sojourn.studies.goals import Asking
from sojourn.studies.methods import Method
from sojourn.studies.study import Study, Subject


@watching("Solving")
def evaluate(
    model: Subject,
    text: Hashable,
    parameters: Mapping[str, Any] | None = None,
    *,
    method: Literal["exact", "simulate"] = "exact",
    seed: int | None = None,
    precision: float | None = None,
) -> float:
    """The value of a measure, or of an expression over measures. Only what it needs is solved.

    Parameters
    ----------
    model : networkx.DiGraph, System or function
        The model, or a function as for ``sweep``.
    text : str
        Such as ``"mttf"``, ``"pfd_avg(20 yr)"`` or ``"mean(cost) / availability"``. It may use the
        model's parameters and its own measures. A state stands for its long-run probability.
    parameters : mapping, optional
        Values that override the model's own.
    method : {"exact", "simulate"}
        A simulation gives an estimate. ``sweep`` gives its confidence interval too.
    seed : int, optional
        Makes a simulation repeatable.
    precision : float, optional
        A simulation stops when the 95 % interval is within this share of the estimate, by
        default 0.01. If its budget runs out first, it warns.

    Returns
    -------
    float

    Raises
    ------
    ModelError
        If the model or the text is wrong, or if the exact solvers have no method for it.
    SolverError
        If a solver cannot reach its accuracy.

    Examples
    --------
    A valve whose hidden failures are found by a yearly proof test:

    >>> import networkx as nx
    >>> import sojourn as sj
    >>> valve = nx.DiGraph(time_unit="h", parameters={"T": "1 yr"})
    >>> valve.add_node("ok", up=True, clock="test")
    >>> valve.add_node("stuck", clock="test")
    >>> valve.add_edge("ok", "stuck", rate="500 FIT")
    >>> valve.add_edges_from([("ok", "ok"), ("stuck", "ok")], after="T", restart=True)
    >>> round(sj.evaluate(valve, "pfd_avg(20 yr)"), 7)
    0.0021868
    """
    found = estimate_of(model, text, parameters, Method.of(method, seed, precision))
    return float(found.mean if isinstance(found, Interval) else found)


def estimate_of(
    model: Subject, text: Hashable, parameters: Mapping[str, Any] | None, method: Method
) -> Figure | Interval:
    outcome = Study(model, [], parameters, Asking((text,)), method).at({})
    for message in outcome.warnings.get(0, ()):
        warn(message)
    value, low, high = outcome.ranges[str(text)][:, 0].tolist()
    if method.simulation is not None:
        return Interval(value, low, high)
    return Figure(value, max(value - low, high - value))
