"""``fit``."""

from __future__ import annotations

import copy
import dataclasses
import functools
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal

import networkx as nx
import numpy as np

from sojourn import expressions
from sojourn.errors import ModelError, Problem, name_some, suggest, warn
from sojourn.expressions import Node
from sojourn.files.logs import Log, LogOptions, Remarks, read_log
from sojourn.files.logs.dates import ORDERS
from sojourn.files.logs.names import position_of
from sojourn.files.options import Options, choose, either
from sojourn.files.up_states import mark_up
from sojourn.fitting import conclusions, parameters, sightings
from sojourn.fitting.changes import Changes
from sojourn.fitting.estimates import Found
from sojourn.fitting.evidence import Evidence
from sojourn.fitting.maximum import maximum
from sojourn.fitting.proposal import compared_laws, proposed
from sojourn.fitting.stays import stays_of
from sojourn.fitting.timers import Timers
from sojourn.model.check import bind, compile_template
from sojourn.model.compiled import Prebuilt, Template
from sojourn.progress import watching
from sojourn.results.base import Frozen
from sojourn.results.fit import Estimate, Fit

_OBSERVED = ("changes", "inspections", "steps")
_ROLES = ("unit", "time", "state", "start", "end")


@watching("Fitting")
def fit(
    data: Any,
    model: nx.DiGraph | None = None,
    *,
    observed: Literal["changes", "inspections", "steps"] = "changes",
    exact: Iterable[Hashable] = (),
    vary: Iterable[str] | None = None,
    until: Any = None,
    between: Hashable | None = None,
    up: Any = None,
    time_unit: str | None = None,
    columns: Mapping[str, Any] | None = None,
    states: Mapping[Any, Hashable] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Fit:
    """The maximum-likelihood values of a graph's parameters, from records of its states.

    Parameters
    ----------
    data : path, pandas.DataFrame or records
        A CSV or xlsx file, a data frame, or a list of mappings, with the columns ``unit``
        (optional), ``time`` and ``state``; or ``start`` and ``end`` in place of ``time``. Times
        are numbers or dates, and rows may come in any order. Steps may also be plain sequences of
        states, or a table of counts.
    model : networkx.DiGraph, optional
        A graph with no shared clock. The search starts from its parameters' values. By default,
        a graph with a parameter for each transition that was seen.
    observed : {"changes", "inspections", "steps"}
        With ``"changes"`` each row is the moment at which a state is entered, and a row that
        repeats the state says that the stay still lasted. With ``"inspections"`` the state is
        known only at the rows' times, and the model must be Markov. ``"steps"`` is discrete time.
    exact : iterable of states
        With inspections, the states whose moment of entry is known.
    vary : iterable of str, optional
        The parameters to fit. By default all that are numbers.
    until : float, str or datetime, optional
        When the observation of all units ended, if that is later than their last rows.
    between : state, optional
        The state of a unit from one row's end to the next one's start, as in a list of outages.
    up : state or iterable of states, optional
        The states to mark as up in the fitted graph.
    time_unit : str, optional
        The unit of the times that are bare numbers, and of a model that has none. Dates are
        converted to the model's unit, or else to this one, or else to hours.
    columns : mapping, optional
        The heading for a role, where it is not a usual one: ``{"unit": "Tag No"}``.
    states : mapping, optional
        The state that each word of the log stands for: ``{"RUN": "working"}``.
    date_order : {"dmy", "mdy", "ymd"}, optional
        Needed only where day and month could be swapped.
    encoding, decimal, sheet : str, optional
        As for ``load``.

    Returns
    -------
    Fit
        With the fitted ``graph``, the ``estimates`` and their 95 % intervals, and ``plot()``.

    Raises
    ------
    ModelError
        With the row, if a record cannot be read or the model forbids it.
    SolverError
        If the search does not converge.

    Warns
    -----
    SojournWarning
        If the data do not determine a parameter or only bound it, or a reading is doubtful.

    References
    ----------
    J. D. Kalbfleisch and J. F. Lawless, "The Analysis of Panel Data under a Markov Assumption",
    1985.

    Examples
    --------
    Two failures in 1,000 hours of work, of which the last 400 ended without one:

    >>> import sojourn as sj
    >>> rows = [(0, "ok"), (250, "failed"), (260, "ok"), (610, "failed"), (640, "ok"), (1040, "ok")]
    >>> found = sj.fit([{"time": time, "state": state} for time, state in rows])
    >>> found.estimates["rate_ok_failed"]
    0.002 (0.0005001953 to 0.007996876)
    """
    kind = choose("observed", observed, {each: each for each in _OBSERVED}) or _OBSERVED[0]
    template = None if model is None else _checked(model, kind, vary)
    for name, given in (("columns", columns), ("states", states)):
        if not isinstance(given, Mapping | None):
            raise ModelError(Problem(f"{name} is not a mapping", mend="Write {name: value}."))
    for role in (role for role in columns or () if role not in _ROLES):
        raise ModelError(
            Problem(f"no column has the role {role!r}", "columns", suggest(role, _ROLES))
        )
    options = LogOptions(
        kind,
        Options(encoding, decimal, None, sheet),
        columns or {},
        states or {},
        choose("date_order", date_order, {each: each for each in ORDERS}),
        until,
        between,
        time_unit or "",
        None if model is None else dict(model.nodes(data="label")),
        template.structure.time_unit if template else "",
    )
    remarks = Remarks()
    log = read_log(data, options, remarks)
    if model is None:
        log.refuse_two_states(log.follows)
        pairs = stays_of(log, None)[0] if kind == "changes" else log.pairs()
        model = proposed(log, pairs.taking(pairs.length > 0), kind == "steps", remarks)
        number = {state: k for k, state in enumerate(model)}
        log = dataclasses.replace(
            log, states=[*model], state=np.array([number[x] for x in log.states])[log.state]
        )
    graph = copy.deepcopy(model)
    if log.time_unit and kind != "steps":
        graph.graph["time_unit"] = graph.graph.get("time_unit") or log.time_unit
    if up is not None and (problems := mark_up(graph, up, (), remarks.add)):
        raise ModelError(problems)
    options = dataclasses.replace(options, states=dict(graph.nodes(data="label")))
    fitting = _Fitting(graph, template or compile_template(graph), log, vary, remarks)
    try:
        return fitting.result(kind, _exact_states(exact, options))
    finally:  # A doubt may be why the search fails.
        for doubt in remarks.doubts:
            warn(doubt)


def _checked(model: Any, observed: str, vary: Any) -> Template:
    if isinstance(model, Prebuilt):
        mend = "Fit each component's graph to its own records, and compose the fitted graphs."
        raise ModelError(Problem("a system cannot be fitted", mend=mend))
    template = compile_template(model)
    structure = template.structure
    if not template.parameters and vary is None:
        mend = 'Write its times with names, as in rate="λ", and give each a rough value.'
        raise ModelError(Problem("the model has no parameter to fit", mend=mend))
    if len(shared := np.flatnonzero(structure.keeps_clock)):
        mend = "Fit the times in a graph without the clock, and use the values in this one."
        raise ModelError(
            structure.edge_problem(int(shared[0]), "a shared clock cannot be fitted", mend)
        )
    if structure.discrete and observed != "steps":
        mend = f"Give {either('observed', 'steps')}."
        raise ModelError(Problem("the model is in discrete time", mend=mend))
    if observed == "steps" and not structure.discrete:
        mend = f"Use probabilities alone, or give {either('observed', 'inspections')}."
        raise ModelError(Problem("steps need a model in discrete time", mend=mend))
    return template


def _exact_states(exact: Any, options: LogOptions) -> list[int]:
    known = options.states or {}
    is_one = not isinstance(exact, Iterable) or isinstance(exact, str)
    names = [exact] if is_one or (isinstance(exact, tuple) and exact in known) else list(exact)
    if names and options.observed != "inspections":
        mend = f"Leave it out, or give {either('observed', 'inspections')}."
        raise ModelError(Problem("exact is for inspections", mend=mend))
    found = [position_of(options.renamed.get(name, name), options) for name in names]
    for name in (name for name, k in zip(names, found, strict=True) if k is None):
        raise ModelError(Problem(f"unknown state {name!r}", "exact", suggest(name, known)))
    return [k for k in found if k is not None]


class _Fitting:
    """``graph`` is a copy, which becomes the fitted one."""

    def __init__(
        self, graph: nx.DiGraph, template: Template, log: Log, vary: Any, remarks: Remarks
    ) -> None:
        self.graph, self.template, self.log, self.remarks = graph, template, log, remarks
        try:
            self.values = dict(bind(template).parameters)
        except ModelError as error:
            start = Problem("the search cannot start from these values", mend="Give valid ones.")
            raise ModelError([*error.problems, start]) from None
        self.asked, self.by_name = parameters.asked_names(template, vary), vary is not None
        self.rests: dict[str, Node] = {}
        self.rests = parameters.rests_of(self._timers(()), self.values, self.asked)
        self.laws: Any = dict

    def _timers(self, logged: Iterable[int]) -> Timers:
        meanings = parameters.meanings_of(self.template, self.asked, self.rests)
        return Timers(self.template, meanings, self.values, {*logged})

    def _evidence(self, observed: str, exact: list[int]) -> tuple[Timers, Evidence]:
        log = self.log
        timers = self._timers(np.unique(log.state).tolist() if observed == "changes" else ())
        if observed == "steps":
            return timers, sightings.of_steps(log, timers, self.remarks)
        if observed == "inspections":
            return timers, sightings.of_inspections(log, timers, exact, self.remarks)
        stays, ends = stays_of(log, timers)
        if not len(ends):
            raise ModelError("no unit is seen at two times")
        own = enumerate(timers.by_state)
        fixed = {(i, j) for i, each in own for x in each if not x.has_density for j in x.leads}
        self.laws = functools.partial(compared_laws, log.states, stays, fixed)
        changes = Changes(log, timers, self.values, self.asked)
        return timers, changes.evidence(stays, ends, self.remarks)

    def result(self, observed: str, exact: list[int]) -> Fit:
        timers, evidence = self._evidence(observed, exact)
        self.values |= evidence.settled
        every = [timer for own in timers.by_state for timer in own]
        timing, fixed = (
            {x for timer in every for x in timer.names},
            parameters.of_fixed_times(timers),
        )
        free = [name for name in self.asked if name in timing - fixed]
        search = functools.partial(maximum, evidence, every, rests=self.rests)
        found = search(self.values, free)
        for name in parameters.of_phases(self.template, free):
            free.remove(name)
            found = self._with_whole(name, found, functools.partial(search, free=free))
        for name, value in evidence.settled.items():
            found.values[name], found.estimates[name] = value, Estimate(value, value, value)
            self.remarks.add(f"{name!r} is a fixed time, and was seen to be {value:g}.")
        self.values |= found.values
        for name, node in self.rests.items():
            value = self.values[name] = max(float(expressions.evaluate(node, self.values)), 0.0)
            found.values[name] = value
            found.estimates.setdefault(
                name, Estimate(value, *(0.0, 1.0) if expressions.names(node) else (1.0, 1.0))
            )
        self._account_for_the_rest(found, fixed, evidence)
        conclusions.tell(found, self.remarks)
        self.values |= conclusions.enter(found, self.template, self.graph.graph)
        return Fit(
            self.graph,
            Frozen({name: found.estimates[name] for name in self.asked if name in found.estimates}),
            found.height,
            2 * found.freedom - 2 * found.height,
            observed,
            (*found.idle, *found.tied),
            tuple(self.remarks.notes),
            evidence.summary + f" of {self.log.units:,} units" * (self.log.units > 1),
            functools.partial(evidence.panels, self.values),
            self.laws,
        )

    def _with_whole(self, name: str, found: Found, search: Any) -> Found:
        """The better of the whole numbers on either side, with the interval that reaches them."""
        _, low, high = found.estimates[name]
        tried = {max(1, rounded(found.values[name])) for rounded in (math.floor, math.ceil)}
        results = {k: search(self.values | found.values | {name: float(k)}) for k in sorted(tried)}
        whole = max(results, key=lambda k: results[k].height)
        best: Found = results[whole]
        ends = min(whole, max(1.0, np.ceil(low))), max(whole, np.floor(high))
        self.values[name] = whole
        best.values = found.values | best.values | {name: whole}
        best.estimates = (
            found.estimates | best.estimates | {name: Estimate(whole, *map(float, ends))}
        )
        best.freedom = found.freedom
        best.idle += [name] * (name in found.idle + found.tied)
        return best

    def _account_for_the_rest(self, found: Found, fixed: set[str], evidence: Evidence) -> None:
        """Those of the parameters asked for that no search has varied."""
        for name, longest in evidence.outlasted.items():
            value = self.values[name] if self.values[name] > longest else 2 * longest
            found.values[name], found.estimates[name] = value, Estimate(value, longest, math.inf)
        meanings = parameters.meanings_of(self.template, self.asked, {})
        expected = set() if self.by_name else conclusions.of_rewards(self.template, meanings)
        left = [name for name in self.asked if name not in found.estimates]
        if held := [name for name in left if name in fixed]:
            what = "calendars, discrete laws and expressions for fixed times are not fitted"
            self.remarks.add(f"Held at the model's values, as {what}: {name_some(held)}.", True)
        if beside := [name for name in left if name in expected and name not in held]:
            self.remarks.add(f"Not fitted, as no time depends on them: {name_some(beside)}.")
        for name in (name for name in left if name not in held + beside):
            found.idle.append(name)
            found.estimates[name] = Estimate(self.values[name], -math.inf, math.inf)
