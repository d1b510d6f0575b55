"""``formula``."""

from __future__ import annotations

import importlib.util
from collections.abc import Hashable, Mapping
from typing import Any

from sojourn.analyses.long_run import check_model
from sojourn.distributions import Exponential
from sojourn.errors import ModelError, Problem
from sojourn.model.check import bind
from sojourn.model.check.stand_ins import template_with_stand_ins
from sojourn.model.compiled import AFTER, KERNEL, GraphOrSystem, reshaped
from sojourn.model.measures import Analysis, measure_of
from sojourn.progress import watching
from sojourn.solvers.laws import CalendarLaw
from sojourn.studies.goals import Asking

MOST_STATES = 100


@watching("Deriving")
def formula(
    graph: GraphOrSystem,
    measure: Hashable = "availability",
    parameters: Mapping[str, Any] | None = None,
) -> Any:
    """A long-run measure or the MTTF as a formula in the model's parameters.

    Where fixed times race, the formula holds while they keep the order that they have at the
    model's values. This needs the extra ``sympy``.

    Parameters
    ----------
    graph : networkx.DiGraph or System
        A model of at most 100 states, with no shared clock. Its symbols need no values.
    measure : str, default "availability"
        A measure, an expression over measures, or a state for its probability.
    parameters : mapping, optional
        Values that override the model's own, such as ``{"T": "6 mo"}``.

    Returns
    -------
    sympy.Expr
        It has a plain ``Symbol`` for each parameter. ``sympy.latex`` typesets it.

    Raises
    ------
    ModelError
        If the model is wrong, or the measure has no closed form for it.
    ImportError
        If sympy is not installed.

    Examples
    --------
    >>> import networkx as nx
    >>> import sojourn as sj
    >>> unit = nx.DiGraph([("on", "off", {"rate": "λ"}), ("off", "on", {"rate": "μ"})])
    >>> sj.formula(unit, "off")
    λ/(λ + μ)
    """
    if importlib.util.find_spec("sympy") is None:
        raise ImportError("formula needs sympy: pip install sympy")
    asking = Asking((measure,))
    graph, parameters = reshaped(asking.prepared(graph), parameters)
    template, unvalued = template_with_stand_ins(graph, parameters)
    model, structure = bind(template, parameters), template.structure
    goals, numbers = asking.of_model(template), "Use sj.evaluate or sj.sweep for numbers."
    for needed in map(measure_of, goals.queries):
        if needed.analysis not in (Analysis.LONG_RUN, Analysis.TO_FAILURE):
            message = (
                f"there are formulas for the long run and the mttf, but not for {needed.usage}"
            )
            raise ModelError(Problem(message, mend=numbers))
    if structure.size > MOST_STATES:
        message = f"{structure.size:,} states are over the limit of {MOST_STATES} for a formula"
        raise ModelError(Problem(message, mend=numbers))
    kept = structure.target[structure.keeps_clock]
    for edge, index in enumerate(structure.after.tolist()):
        if index >= 0 and isinstance(model.laws[index], CalendarLaw):
            message = "its time is a calendar, for which there are no formulas"
            raise ModelError(structure.edge_problem(edge, message, numbers))
        timed = structure.kind[edge] in (AFTER, KERNEL)
        if (
            timed
            and structure.source[edge] in kept
            and not isinstance(template.durations[index], Exponential)
        ):
            message = "its time is read on a shared clock, for which there are no formulas"
            raise ModelError(structure.edge_problem(edge, message, numbers))
    if Analysis.LONG_RUN in goals.analyses:
        check_model(model)
    from sojourn.symbolic.measure import ClosedForms

    forms = ClosedForms(template, model, unvalued)
    return forms.tidy(forms.value(goals.nodes[str(measure)]))
