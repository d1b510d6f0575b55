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
    """A measure as a sympy expression, with a plain ``Symbol`` for each parameter.

    ``measure`` is a measure's name, an expression like a measure, ``"mttf"``, or a state. Where
    fixed times race, the formula holds while they keep the order that they have at the graph's
    values, or at ``parameters``. ``sympy.latex`` typesets it. A graph's other symbols need no
    values.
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
