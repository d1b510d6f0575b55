"""What a diagram is of: a model's states or a system's parts, with the figures of its solution."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Hashable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from sojourn.analyses.joined.exact import Joined
from sojourn.analyses.joined.results import JoinedSolution
from sojourn.analyses.long_run import long_run
from sojourn.analyses.solve import solve_model
from sojourn.arrays import Floats
from sojourn.composition import System
from sojourn.drawing.content import Content
from sojourn.drawing.figure import Figure, Label
from sojourn.drawing.formulas import Typesetter
from sojourn.drawing.notes import Notes
from sojourn.drawing.page import Page
from sojourn.drawing.selection import Selection, select
from sojourn.drawing.states import state_diagram
from sojourn.drawing.systems.parts import Options
from sojourn.drawing.systems.sheet import Sheet
from sojourn.drawing.systems.views import best_view, system_figure
from sojourn.drawing.text import label_spans, lines_of, printable
from sojourn.drawing.themes import ARROW_SIZE, TITLE_SIZE, Theme
from sojourn.errors import ModelError, Problem, SolverError
from sojourn.model.check import bind
from sojourn.model.check.stand_ins import template_with_stand_ins
from sojourn.model.compiled import GraphOrSystem, Model, Template, reshaped
from sojourn.results.solution import Solution

#: To find its most probable states, a model of this size is solved if no solution is given.
_SOLVED_UNASKED = 300
#: A system of up to so many states is drawn by them.
_FEW_STATES = 16


class Request(NamedTuple):
    graph: GraphOrSystem
    solution: Solution | None
    parameters: Mapping[str, Any] | None
    theme: Theme
    page: Page
    labels: str = "symbols"
    legend: bool | Literal["marks"] = False
    layout: str = "auto"
    title: str | None = None
    names: str = "label"

    @property
    def _heading(self) -> Label | None:
        lines = lines_of(self.title or "", label_spans, TITLE_SIZE)
        return Label(lines, self.theme.ink) if lines else None

    def best_view(self) -> str:
        system = reshaped(self.graph, self.parameters)[0]
        if not isinstance(system, System):
            return "states"
        description = system._description
        # The orders of a stock make the names of states long.
        most = _FEW_STATES // 2 if description.stocks else _FEW_STATES
        if len(description.units) <= 6:
            with contextlib.suppress(ModelError):
                listed = system._with(limit=min(system.limit, 50 * most)).template.structure
                is_chain = np.abs(listed.source - listed.target).max(initial=0) <= 1
                if listed.size <= most or is_chain:
                    return "states"
        return best_view(system)

    def states(
        self, flow: bool, most: int | None, around: Hashable, weakest: float
    ) -> tuple[Figure, bool]:
        """The figure, and whether it is within its page."""
        graph, parameters = reshaped(self.graph, self.parameters)
        template, unvalued = template_with_stand_ins(graph, parameters)
        if unvalued and (self.labels == "values" or weakest):
            mend = "Give it one, or draw the symbols."
            raise ModelError(Problem(f"{name!r} has no value", mend=mend) for name in unvalued)
        model, solution = bind(template, parameters), self.solution
        if solution is not None:
            _refuse_other_values(model.parameters, solution, parameters)
            model = _solved_model(template, model, solution)
            solution = solve_model(model) if isinstance(solution, JoinedSolution) else solution
        shares = None if solution is None else solution.probabilities.array
        notes = Notes(graph, model.structure)
        centre = None if around is None else _position(model, around)

        @functools.cache
        def likelihoods() -> Floats | None:
            return shares if shares is not None or unvalued else _quick_shares(model)

        def chosen(most: int | None) -> Selection:
            return select(model, most, centre, notes.pins(), likelihoods, weakest)

        unit = model.structure.time_unit
        setter = Typesetter(self.labels, notes.symbols, model.parameters, unit, unvalued)
        flows = solution._flow[:] if solution is not None and flow else None
        content = Content(
            template, model, notes, chosen(most), setter, self.theme, shares, flows, self.names
        )
        found = state_diagram(content, chosen, self.layout, self.page, self.legend, self._heading)
        return found.figure, found.fits

    def system(self, view: str) -> tuple[Figure, bool]:
        assert isinstance(self.graph, System)
        system, solution = self.graph._at(self.parameters), self.solution
        if solution is not None:
            values = system._description.parameters
            _refuse_other_values(values, solution, self.parameters)
            other = {k: x for k, x in solution.parameters.items() if x != values[k]}
            system = system._at(other)
        whole, system = system, system._opened
        name = printable(system._description.structure.name)
        figure = Figure(name, [], [], [], self._heading, ink=self.theme.ink, key_size=ARROW_SIZE)
        sheet = Sheet(figure, self.page, self.theme)
        if solution is not None:
            sheet.downs = _unavailabilities(whole, solution)
            sheet.down = None if system._description.up is None else solution.unavailability
        options = Options(self.labels, self.names, self.layout, bool(self.legend))
        return system_figure(sheet, system, view, options)


def _unavailabilities(system: System, solution: Solution) -> dict[Hashable, float]:
    """Of each component. They are found anew, unless the solution is of this very system."""
    if isinstance(solution, JoinedSolution) and solution._joined.system is system is system._opened:
        return solution._joined.unavailabilities()
    joined = Joined(system._opened, None)
    if system._description.up is not None and not math.isclose(
        joined.solution().unavailability, solution.unavailability, rel_tol=1e-4
    ):
        raise ModelError(_OF_ANOTHER)
    return joined.unavailabilities()


_OF_ANOTHER = Problem(
    "the solution is of another model", mend="Solve this one, and pass any parameters to both."
)


def _position(model: Model, state: Hashable) -> int:
    states = model.structure.states
    position = states.position(state) if state in states else states.spelled(str(state))
    if position is None:
        raise ModelError(Problem(f"unknown state {state!r}", "around", states.suggestion(state)))
    return position


def _refuse_other_values(
    values: Mapping[str, float], solution: Solution, overrides: Mapping[str, Any] | None
) -> None:
    if solution.parameters.keys() != values.keys():
        raise ModelError(_OF_ANOTHER)
    for name in overrides or ():
        if name in values and values[name] != solution.parameters[name]:
            message = f"the solution was found with {name} = {solution.parameters[name]:g}"
            raise ModelError(Problem(message, mend="Solve with the same parameters."))


def _solved_model(template: Template, model: Model, solution: Solution) -> Model:
    """The model as it was solved, so that labels and probabilities belong together."""
    ours, theirs = template.structure, solution._model.structure
    if isinstance(solution, JoinedSolution):
        theirs = solution._joined.system.template.structure
    same = (
        np.array_equal(ours.source, theirs.source)
        and np.array_equal(ours.target, theirs.target)
        and all(
            a == b for a, b in itertools.islice(zip(ours.states, theirs.states, strict=True), 1000)
        )
    )
    if not same:
        raise ModelError(_OF_ANOTHER)
    return model if model.parameters == solution.parameters else bind(template, solution.parameters)


def _quick_shares(model: Model) -> Floats | None:
    if model.structure.size <= _SOLVED_UNASKED and not model.structure.keeps_clock.any():
        with contextlib.suppress(ModelError, SolverError):
            return long_run(model).share
    return None
