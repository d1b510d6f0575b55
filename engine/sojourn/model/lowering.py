"""From a model to the process that the solvers take.

A state becomes one node; or one for each edge, in kernel form; or one for each phase of a sojourn
on a shared clock. Whatever takes no time is folded into the routes of the event before it.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.distributions import ExponentialLaw
from sojourn.errors import ModelError
from sojourn.model.check.timers import on_shared_clock
from sojourn.model.compiled import AFTER, BRANCH, KERNEL, Model
from sojourn.model.world_clock import on_world_clock
from sojourn.solvers.laws import (
    SAME_TIME,
    AtomicLaw,
    CalendarLaw,
    ContinuousLaw,
    Law,
    Phases,
    Timing,
)
from sojourn.solvers.matrices import Index, marked, rate_matrix, runs, sum_by
from sojourn.solvers.process import (
    DirectRoutes,
    Process,
    Routes,
    Timers,
    Unsolvable,
    with_fewest_timers,
)
from sojourn.solvers.refinement import Refinement
from sojourn.solvers.stationary import reachable


class Firings(NamedTuple):
    """How often edges fire with each event. The event after the last stands for the start."""

    event: Ints
    edge: Ints
    weight: Floats


@dataclass(frozen=True, eq=False)
class Lowered:
    """A process, and the way back from its nodes and events to the model's states and edges."""

    model: Model
    process: Process
    #: Per node: its state, and the chance of coming to it on entering that state on a new clock.
    state: Ints
    entry: Floats
    #: Per state: a stay may pass through several nodes, or depend on the age of the clock.
    shared: Bools
    #: None where each event is the edge with the same number.
    firings: Firings | None

    def by_state(self, by_node: Floats) -> Floats:
        if self.firings is None:
            return by_node
        return sum_by(self.state, by_node, self.model.structure.size)

    def by_edge(self, by_event: Floats, starts: float = 0.0) -> Floats:
        """The firings of each edge, from those of each event and the number of starts."""
        if self.firings is None:
            return by_event
        event, edge, count = self.firings
        return sum_by(edge, np.append(by_event, starts)[event] * count, len(self.model.rate))

    def reward(self, name: str) -> tuple[Floats, Floats, float]:
        """A reward per unit of time in each node, per firing of each event, and at the start."""
        on_states, on_edges = self.model.reward(name)
        on_nodes = np.zeros(len(self.state)) if on_states is None else on_states[self.state]
        events = len(self.process.node)
        if on_edges is None:
            return on_nodes, np.broadcast_to(0.0, events), 0.0
        if self.firings is None:
            return on_nodes, on_edges, 0.0
        event, edge, count = self.firings
        paid = sum_by(event, on_edges[edge] * count, events + 1)
        return on_nodes, paid[:-1], float(paid[-1])

    def refined(self, refinement: Refinement) -> Lowered:
        """The same model, by way of a process that refines this one."""
        assert self.firings is not None
        process, node, entry, event = refinement
        origin = np.append(event, events := len(self.process.node))
        real = np.flatnonzero(origin >= 0)
        new, row = Index(self.firings.event, events + 1).join(origin[real])
        firings = Firings(real[new], self.firings.edge[row], self.firings.weight[row])
        state, shared = self.state[node], np.ones_like(self.shared)
        return Lowered(self.model, process, state, self.entry[node] * entry, shared, firings)

    def with_fewest_timers(self, from_start: bool) -> Lowered:
        """They are counted in the nodes that can follow the start, or else any state."""
        if self.process.timers is None:
            return self
        among = (self.process.initial > 0) | ((self.entry > 0) & (not from_start))
        process = with_fewest_timers(self.process, among)
        return dataclasses.replace(self, process=process, shared=np.ones_like(self.shared))

    @contextmanager
    def naming_states(self) -> Iterator[None]:
        """Report what a solver finds wrong at a node as a problem of that node's state."""
        try:
            yield
        except Unsolvable as fault:
            # A process that is derived from this one repeats its nodes.
            state = int(self.state[fault.node % len(self.state)])
            problem = self.model.structure.state_problem(state, fault.message, fault.mend)
            raise ModelError(problem) from None


def lower(model: Model, stop: Bools | None = None, horizon: float = math.inf) -> Lowered:
    """The process of a model, at least up to the ``horizon``. States in ``stop`` absorb."""
    structure = model.structure
    if model.laws:
        from_start, stop = (
            stop is not None,
            np.zeros(structure.size, bool) if stop is None else stop,
        )
        lowered, calendar = _Lowering(model, stop).result()
        if (calendar >= 0).any():
            return on_world_clock(lowered, calendar, horizon, from_start)
        return lowered.with_fewest_timers(from_start)
    rate = model.rate if stop is None else np.where(stop[structure.source], 0.0, model.rate)
    routes, states = DirectRoutes(structure.target), structure.size
    process = Process(model.initial, structure.source, rate, structure.after, (), routes)
    state, entry = np.arange(states, dtype=structure.source.dtype), np.broadcast_to(1.0, states)
    return Lowered(model, process, state, entry, np.zeros(states, bool), None)


def _split_at_zero(law: Timing) -> tuple[float, float, Timing | None]:
    """The chance of taking no time, the chance of taking some, and the law of that."""
    if not isinstance(law, AtomicLaw) or law.times[0] > 0:
        return 0.0, 1.0, law
    rest = float(law.remaining[1])
    if not rest:
        return 1.0, 0.0, None
    weights = tuple(weight / rest for weight in law.weights[1:])
    return law.weights[0], rest, dataclasses.replace(law, times=law.times[1:], weights=weights)


def _with_equal_times(laws: list[Law]) -> list[Law]:
    """Make times equal that differ only by rounding, as 0.1 + 0.2 and 0.3 do."""
    times = np.unique([t for law in laws if isinstance(law, AtomicLaw) for t in law.times])
    first = np.diff(times, prepend=0.0) > SAME_TIME * times
    if first.all():
        return laws
    chosen = times[first]

    def moved(law: AtomicLaw) -> AtomicLaw:
        place = np.searchsorted(chosen, law.times, side="right") - 1
        weights = sum_by(place, np.array(law.weights), len(chosen))
        times, weights = chosen[weights > 0], weights[weights > 0]
        return dataclasses.replace(law, times=(*times.tolist(),), weights=(*weights.tolist(),))

    return [moved(law) if isinstance(law, AtomicLaw) else law for law in laws]


class _Lowering:
    def __init__(self, model: Model, stop: Bools) -> None:
        self.model, self.structure = model, model.structure
        structure = self.structure
        at_zero, later, laws = zip(*map(_split_at_zero, model.laws), strict=True)
        # Each table by law ends with an entry for the index -1.
        self.at_zero, self.later = np.array([*at_zero, 0.0]), np.array([*later, 1.0])
        self.laws: list[Timing | None] = list(laws)
        self.sojourn = np.where(stop, -1, structure.sojourn)
        possible = (model.rate > 0) | (model.probability > 0) | (structure.kind == AFTER)
        self.edges = np.flatnonzero(possible & ~stop[structure.source])
        self.shared = on_shared_clock(structure)
        self.phases = self._phases()
        self._make_nodes()

    def _of_kind(self, *kinds: int) -> Ints:
        kind = self.structure.kind[self.edges]
        return self.edges[np.logical_or.reduce([kind == each for each in kinds])]

    def _phases(self) -> dict[int, Phases]:
        """By law, the phases of the sojourns that run beside a shared clock, if they have any."""
        used = np.unique(self.sojourn[self.shared & (self.sojourn >= 0)]).tolist()
        laws = ((k, law) for k in used if isinstance(law := self.laws[k], ContinuousLaw))
        return {index: phases for index, law in laws if (phases := law.phases()) is not None}

    @cached_property
    def _carry(self) -> Ints:
        """As in ``Timers``, per edge. A graph's clock has slot 0, and a sojourn beside it 1."""
        if (timers := self.structure.timers) is not None:
            return timers.carry
        return np.where(self.structure.keeps_clock[:, None], [0, -1], -1)

    @cached_property
    def _slot(self) -> Ints:
        """Per edge, the slot that it reads."""
        timers = self.structure.timers
        return np.zeros(len(self.model.rate), np.intp) if timers is None else timers.slot.clip(0)

    def _make_nodes(self) -> None:
        structure = self.structure
        drawn = self._of_kind(KERNEL)
        self.in_kernel_form = marked(structure.source[drawn], structure.size)
        count = (self.later[self.sojourn] > 0).astype(np.intp)
        count[self.in_kernel_form] = 0
        for index, phases in self.phases.items():
            count[self.shared & (self.sojourn == index)] = len(phases.initial)
        state, self.phase = runs(count)
        self.racing_nodes = len(state)
        self.state = np.concatenate([state, structure.source[drawn]])

        # The chance of each node on entry: with the clock kept, and with a new one.
        self.kept_entry = np.concatenate(
            [self.later[self.sojourn[state]], self.model.probability[drawn]]
        )
        for nodes, phases in self._phase_nodes():
            self.kept_entry[nodes] = phases.initial[self.phase[nodes]]
        timed = self._of_kind(AFTER)
        #: By slot, the chance that a new timer takes some time: per state, and per node.
        self.lasts = np.ones((structure.size, 2))
        places = structure.source[timed], self._slot[timed]
        np.multiply.at(self.lasts, places, self.later[structure.after[timed]])
        self.stays = self.lasts[self.state]
        self.stays[len(state) :, 0] = self.later[structure.after[drawn]]
        self.new_entry = self.kept_entry * self.stays.prod(axis=1)

    def _phase_nodes(self) -> Iterator[tuple[Ints, Phases]]:
        state = self.state[: self.racing_nodes]
        for index, phases in self.phases.items():
            yield np.flatnonzero(self.shared[state] & (self.sojourn[state] == index)), phases

    def _events(self) -> tuple[Ints, Floats, Ints, Ints, Firings]:
        """The node, rate, law and edge of each event that takes any, and the edges that it takes.

        The end of a sojourn has the edge -1.
        """
        structure, state = self.structure, self.state[: self.racing_nodes]
        racing = self.edges[structure.kind[self.edges] <= AFTER]
        node, row = Index(structure.source[racing], structure.size).join(state)
        edge = np.concatenate([racing[row], self._of_kind(KERNEL)])
        node = np.concatenate([node, np.arange(self.racing_nodes, len(self.state))])

        ending_law, ending_rate = self.sojourn[state], np.zeros(len(state))
        for nodes, phases in self._phase_nodes():
            ending_law[nodes], ending_rate[nodes] = -1, phases.exits[self.phase[nodes]]
        ending = np.flatnonzero((ending_law >= 0) | (ending_rate > 0))
        branches = self._of_kind(BRANCH)
        owner, row = Index(structure.source[branches], structure.size).join(state[ending])
        taken = Firings(
            np.concatenate([np.arange(len(edge)), len(edge) + owner]),
            np.concatenate([edge, branches[row]]),
            np.concatenate([np.ones(len(edge)), self.model.probability[branches[row]]]),
        )
        return (
            np.concatenate([node, ending]),
            np.concatenate([self.model.rate[edge], ending_rate[ending]]),
            np.concatenate([structure.after[edge], ending_law[ending]]),
            np.concatenate([edge, np.full(len(ending), -1)]),
            taken,
        )

    def _instant_edges(self) -> tuple[Ints, Floats, Floats]:
        """The edges that may fire on entry, with their chances on a kept clock and a new one."""
        structure, edges = self.structure, self.edges
        kind, probability = structure.kind[edges], self.model.probability[edges]
        kept = (kind == BRANCH) * self.at_zero[self.sojourn[structure.source[edges]]] * probability
        new = kept + self.at_zero[structure.after[edges]] * np.where(kind == AFTER, 1, probability)
        return edges[new > 0], kept[new > 0], new[new > 0]

    def _follow(self, taken: Firings, start: int) -> tuple[Routes, Firings]:
        """Follow the edges ``taken``, and the start, on to the nodes where time passes.

        In place of whether the clock is ``running``, each route has its carry.
        """
        structure = self.structure
        size, carry, slot = structure.size, self._carry, self._slot
        instant, kept_chance, new_chance = self._instant_edges()
        exits, nodes = Index(structure.source[instant], size), Index(self.state, size)
        first = np.flatnonzero(self.model.initial)
        event = np.concatenate([taken.event, np.full(len(first), start)])
        state = np.concatenate([structure.target[taken.edge], first])
        chance = np.concatenate([taken.weight, self.model.initial[first]])
        # By slot: where its timer ran at the event, and whether it is "new" and may yet be zero.
        running = np.vstack([carry[taken.edge], np.full((len(first), 2), -1)])
        new = running < 0
        routes, firings = [], [taken]
        while len(event):
            i, node = nodes.join(state)
            share = chance[i] * self.kept_entry[node] * self.stays[node].prod(axis=1, where=new[i])
            i, node, share = i[share > 0], node[share > 0], share[share > 0]
            routes.append((event[i], node, share, running[i]))
            if not len(instant):
                break
            i, row = exits.join(state)
            is_second = slot[instant[row]] == 1
            share = np.where(new[i, 1 * is_second], new_chance[row], kept_chance[row]) * chance[i]
            share *= np.where(is_second & new[i, 0], self.lasts[state[i], 0], 1.0)
            # A system may go round in no time with some chance, so there has to be an end.
            goes_on = share > (1e-290 if len(firings) > size else 0)
            i, edge, share = i[goes_on], instant[row[goes_on]], share[goes_on]
            firings.append(Firings(event[i], edge, share))
            # Paths that meet are merged, or a row of decisions would double them each time.
            running = np.where(carry[edge] < 0, -1, running[i[:, None], carry[edge]])
            new = (carry[edge] < 0) | (
                (carry[edge] == 1) & (new[i, 1] & (slot[edge] == 0))[:, None]
            )
            place = (event[i] * size + structure.target[edge]) * 36 + (running + 1) @ [12, 4]
            place, one, merged = np.unique(place + new @ [2, 1], True, True)
            event, state = np.divmod(place // 36, size)
            chance, new, running = sum_by(merged, share, len(place)), new[one], running[one]
        return (
            Routes(*map(np.concatenate, zip(*routes, strict=True))),
            Firings(*map(np.concatenate, zip(*firings, strict=True))),
        )

    def _phase_moves(self) -> tuple[Ints, Ints, Floats]:
        parts = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
        for nodes, phases in self._phase_nodes():
            first = nodes[self.phase[nodes] == 0, None]
            source, target = (first + phases.source).ravel(), (first + phases.target).ravel()
            parts.append((source, target, np.tile(phases.rate, len(first))))
        source, target, rate = map(np.concatenate, zip(*parts, strict=True))
        return source, target, rate

    def result(self) -> tuple[Lowered, Ints]:
        """The events of calendars never fire in it. With it comes each event's calendar, or -1."""
        node, rate, law, edge, taken = self._events()
        source, target, phase_rate = self._phase_moves()
        moves = np.arange(len(node), len(node) + len(source))
        start, size = len(node) + len(source), len(self.state)
        found, firings = self._follow(taken, start)
        later = found.event < start
        carry = np.vstack([found.running[later], np.tile([0, -1], (len(moves), 1))])
        routes = Routes(
            np.concatenate([found.event[later], moves]),
            np.concatenate([found.target[later], target]),
            np.concatenate([found.probability[later], np.ones(len(moves))]),
            carry.max(axis=1) >= 0,
        )
        node, rate = np.concatenate([node, source]), np.concatenate([rate, phase_rate])
        law = np.concatenate([law, np.full(len(moves), -1)])
        dated = np.array([isinstance(each, CalendarLaw) for each in self.laws] + [False])
        calendar = np.where(dated[law], law, -1)
        rate, number, laws = self._true_laws(rate, law)
        law, edge = number[law], np.append(edge, np.full(len(moves), -1))
        timers = None
        if (given := self.structure.timers) is not None:
            slot, partner = np.append(given.slot, 0)[edge], np.append(given.partner, -1)[edge]
            timers = Timers(slot, number[partner], carry, given.still[self.state])
        elif (beside := (edge < 0) & (law >= 0) & self.shared[self.state[node]]).any():
            timers = Timers(1 * beside, np.full(len(law), -1), carry, np.zeros((size, 2), bool))
        elif routes.running.any():
            on = routes.running
            back = rate_matrix(size, routes.target[on], node[routes.event[on]], np.ones(on.sum()))
            reads_age = reachable(back, marked(node[law >= 0], size))
            routes = dataclasses.replace(routes, running=on & reads_age[routes.target])
        initial = sum_by(found.target[~later], found.probability[~later], size)
        paused = None
        if (still := self.structure.paused) is not None:
            paused = still[self.state] & marked(routes.target[routes.running], size)
        laws = _with_equal_times(laws)
        process = Process(initial, node, rate, law, tuple(laws), routes, paused, timers)
        lowered = Lowered(self.model, process, self.state, self.new_entry, self.shared, firings)
        return lowered, calendar

    def _true_laws(self, rate: Floats, law: Ints) -> tuple[Floats, Ints, list[Law]]:
        """Turn exponential laws into rates. Give each other law that is in use its number."""
        as_rate, number = np.zeros(len(self.laws) + 1), np.full(len(self.laws) + 1, -1)
        distinct: dict[Law, int] = {}
        for index in np.unique(law[law >= 0]).tolist():
            if isinstance(each := self.laws[index], ExponentialLaw):
                as_rate[index] = each.rate
            elif each is not None and not isinstance(each, CalendarLaw):
                number[index] = distinct.setdefault(each, len(distinct))
        return rate + as_rate[law], number, list(distinct)
