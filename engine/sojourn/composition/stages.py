"""All that one unit can do, as a table of stages and moves.

A stage is a state, with whatever else about the unit takes few values: the phases of its times, the
edge that it has drawn, and the times that fell due while they were held back.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from sojourn.composition import phases
from sojourn.composition.algebra import ONE, ZERO
from sojourn.composition.component import Component, Ties
from sojourn.composition.limits import too_large
from sojourn.composition.phases import PhaseChain
from sojourn.expressions import Node, count_text
from sojourn.model import compiled
from sojourn.model.compiled import BRANCH, KERNEL, Exit
from sojourn.solvers.laws import AtomicLaw, CalendarLaw

#: The timer that edges can keep running. Any other has the number of the gate that holds it back,
#: and ends with the stay.
CLOCK = -1
_UNTIED = Ties()


class Kind(IntEnum):
    RATE = 0
    TIMED = 1
    DATE = 2
    #: As soon as its ties allow.
    AT_ONCE = 3
    #: The draw that ends a sojourn, which is part of the move before it.
    DRAW = 4


class Stage(NamedTuple):
    state: int
    phases: tuple[int, ...] = ()
    #: In kernel form: the edge that was drawn.
    drawn: int | None = None
    due: frozenset[int] = frozenset()
    sojourn_is_over: bool = False


class Choice(NamedTuple):
    target: int
    #: None where the unit takes no edge, and all its timers go on.
    edge: int | None
    chance: Node = ONE


class Move(NamedTuple):
    kind: Kind
    #: The edge that it takes or that it leads up to.
    edge: int
    ties: Ties
    choices: tuple[Choice, ...]
    #: None for the edge of an event that leaves the rate to the others.
    rate: Node | None = None
    law: int = -1
    timer: int = 0
    #: For a date, or a fixed time that runs on: the stage where it has fallen due and waits.
    held: int | None = None
    #: Moves at once are taken in this order, and so are dates that fall together.
    turn: tuple[float, ...] = ()


class Stages:
    """Unless ``in_phases``, a time is split into phases only where that decides who goes first."""

    def __init__(self, component: Component, limit: float, in_phases: bool = True) -> None:
        self.component, self.structure = component, component.structure
        self._laws, self._limit = component.model.laws, limit
        self._phased: list[list[tuple[int, PhaseChain]]] = []
        self._others: list[list[Exit]] = []
        for state in range(self.structure.size):
            self._sort_exits(state, in_phases)
        counts = [[len(chain) for _, chain in own] for own in self._phased]
        if (size := sum(map(math.prod, counts))) > limit:
            raise self._too_many(size)
        self.stages = [
            Stage(state, combination)
            for state in component.in_order
            for combination in itertools.product(*map(range, counts[state]))
        ]
        self._numbers = {stage: number for number, stage in enumerate(self.stages)}
        starts = component.model.initial
        #: The chance of starting in each stage.
        self.initial = {
            self._entered(state, False): float(starts[state])
            for state in np.flatnonzero(starts).tolist()
        }
        self.moves: list[list[Move]] = []
        for stage in self.stages:  # The list grows as further stages are met.
            self.moves.append([*self._phase_moves(stage), *self._other_moves(stage)])
        if component.copies > 1:
            self._let_copies_finish()
        #: By state and crew: the conditions of which one must hold for the unit to want it.
        self.wants: list[dict[Hashable, list[Any]]] = [{} for _ in counts]
        for stage, moves in zip(self.stages, self.moves, strict=True):
            for ties in (move.ties for move in moves if move.ties.crew is not None):
                whens = self.wants[stage.state].setdefault(ties.crew, [])
                whens += [ties.when] * (ties.when not in whens)

    def _let_copies_finish(self) -> None:
        """A copy makes all its moves at once before the next begins, as named units do."""
        onward, passing = nx.DiGraph(), set()
        for stage, moves in zip(self.stages, self.moves, strict=True):
            for move in (move for move in moves if move.kind == Kind.AT_ONCE):
                targets = (self.stages[choice.target].state for choice in move.choices)
                onward.add_edges_from((target, stage.state) for target in targets)
                passing |= set() if move.ties.gate else {stage.state}
        if not onward:
            return
        rounds = nx.condensation(onward)
        members = dict(rounds.nodes(data="members"))
        order = nx.lexicographical_topological_sort(rounds, lambda k: min(members[k]))
        place = {state: k for k, each in enumerate(order) for state in members[each]}
        for stage, moves in zip(self.stages, self.moves, strict=True):
            for k, move in enumerate(moves):
                if move.kind == Kind.AT_ONCE:
                    turn = (stage.state not in passing, place[stage.state], *move.turn)
                    moves[k] = move._replace(turn=turn)

    def _too_many(self, size: int) -> Exception:
        message = f"component {self.component.name!r} has {count_text(size)} stages"
        return too_large(message, self._limit, "use fewer phases")

    def _sort_exits(self, state: int, in_phases: bool) -> None:
        component, exits = self.component, self.structure.exits(state)
        ties = [component.ties[each.edges[0]] for each in exits]
        in_phases |= component.copies > 1 and any(each.gate for each in ties)
        self._phased.append([])
        self._others.append([])
        for each in exits:
            chain = self._chain(state, each)
            if chain is not None and (in_phases or len(chain) == 1):
                self._phased[-1].append((each.edges[0], chain))
            else:
                self._others[-1].append(each)

    def _chain(self, state: int, timer: Exit) -> PhaseChain | None:
        component, (kind, edges) = self.component, timer
        if kind == compiled.RATE:
            rate = component.node(component.template.rate, edges[0])
            return phases.in_a_row(1, rate).ending_in([(edges[0], ONE)])
        found = [component.chains.get(int(self.structure.duration[edge])) for edge in edges]
        chains = [chain for chain in found if chain is not None]
        aged = kind != BRANCH and component.on_clock[state] and any(len(c) > 1 for c in chains)
        if aged or len(chains) < len(edges):
            return None
        if kind == BRANCH:
            return chains[0].ending_in([(edge, component.chances[edge]) for edge in edges])
        ended = {edge: c.ending_in([(edge, ONE)]) for edge, c in zip(edges, chains, strict=True)}
        if kind == KERNEL:
            return phases.mixture([(component.chances[edge], ended[edge]) for edge in edges])
        return ended[edges[0]]

    def _number(self, stage: Stage) -> int:
        if stage not in self._numbers:
            self._numbers[stage] = len(self.stages)
            self.stages.append(stage)
            if len(self.stages) > self._limit:
                raise self._too_many(len(self.stages))
        return self._numbers[stage]

    def _entered(self, state: int, kept: bool, due: frozenset[int] = frozenset()) -> int:
        if self.component.on_clock[state] and not kept:
            # A time of zero that nothing holds back fires only on a new clock.
            timed = (each.edges for each in self._others[state] if each.kind != BRANCH)
            due |= {edge for edges in timed for edge in edges if self._needs_new_clock(edge)}
        return self._number(Stage(state, (0,) * len(self._phased[state]), due=due))

    def _needs_new_clock(self, edge: int) -> bool:
        component = self.component
        untied = component.on_clock[self.structure.source[edge]] and not component.ties[edge].gate
        return bool(untied) and self._laws[self.structure.after[edge]].high == 0

    def _taking(self, stage: Stage, edge: int, chance: Node = ONE) -> Choice:
        """A unit that comes back to its state is still there for what fell due."""
        target, kept = int(self.structure.target[edge]), bool(self.component.keeps_clock[edge])
        due = stage.due - {edge} if target == stage.state else frozenset()
        done = self._period(edge)
        due = frozenset(e for e in due if self._period(e) > done or (kept and not self._period(e)))
        return Choice(self._entered(target, kept, due), edge, chance)

    def _period(self, edge: int) -> float:
        index = self.structure.after[edge]
        law = self._laws[index] if index >= 0 else None
        return law.period if isinstance(law, CalendarLaw) else 0.0

    def _phase_moves(self, stage: Stage) -> Iterator[Move]:
        if stage.sojourn_is_over:
            return
        ties = self.component.ties
        for k, (edge, chain) in enumerate(self._phased[stage.state]):
            for phase, rate in chain.moves[stage.phases[k]]:
                if rate != ZERO:
                    after = stage._replace(
                        phases=(*stage.phases[:k], phase, *stage.phases[k + 1 :])
                    )
                    yield Move(
                        Kind.RATE, edge, ties[edge], (Choice(self._number(after), None),), rate
                    )
            for taken, rate in chain.exits[stage.phases[k]]:
                if rate != ZERO or ties[taken].event is not None:
                    given = None if taken in self.component.passive else rate
                    yield Move(Kind.RATE, taken, ties[taken], (self._taking(stage, taken),), given)

    def _other_moves(self, stage: Stage) -> list[Move]:
        moves: list[Move] = []
        for kind, edges in self._others[stage.state]:
            if kind == BRANCH:
                moves.append(self._sojourn(stage, edges))
            elif kind == KERNEL and stage.drawn is None:
                moves.append(self._kernel_draw(stage, edges))
            elif not stage.sojourn_is_over:
                moves += self._after(stage, edges[0] if stage.drawn is None else stage.drawn)
        return sorted(moves, key=lambda move: (move.kind, move.turn))

    def _possible(self, edges: list[int]) -> list[tuple[int, Node]]:
        chances = self.component.chances
        return [(edge, chances[edge]) for edge in edges if chances[edge] != ZERO]

    def _sojourn(self, stage: Stage, edges: list[int]) -> Move:
        edge, law = edges[0], int(self.structure.sojourn[stage.state])
        ties = self.component.ties[edge]
        choices = tuple(self._taking(stage, *each) for each in self._possible(edges))
        if stage.sojourn_is_over:
            return Move(Kind.DRAW, edge, _UNTIED, choices, turn=(-1,))
        if self._laws[law].high == 0:
            return Move(Kind.AT_ONCE, edge, ties, choices, turn=(edge,))
        if len(choices) > 1:
            choices = (Choice(self._number(stage._replace(sojourn_is_over=True)), None),)
        return Move(Kind.TIMED, edge, ties, choices, None, law, self._gate(edge), turn=(edge,))

    def _kernel_draw(self, stage: Stage, edges: list[int]) -> Move:
        """It waits until the time may begin, so that copies in a queue stay alike."""
        ties = _UNTIED if self._runs_on(stage.state) else self.component.ties[edges[0]]
        choices = tuple(
            Choice(self._number(stage._replace(drawn=edge)), None, chance)
            for edge, chance in self._possible(edges)
        )
        return Move(Kind.AT_ONCE, edges[0], ties, choices, turn=(edges[0],))

    def _after(self, stage: Stage, edge: int) -> Iterator[Move]:
        ties, index = self.component.ties[edge], int(self.structure.after[edge])
        law, choices = self._laws[index], (self._taking(stage, edge),)
        turn: tuple[float, ...] = (edge,)
        if isinstance(law, CalendarLaw):
            turn = (min(filter(self._period, self.structure.edges_of(stage.state))), -law.period)
        if edge in stage.due or (law.high == 0 and not self._needs_new_clock(edge)):
            yield Move(Kind.AT_ONCE, edge, ties, choices, turn=turn)
        if law.high == 0:
            return
        runs_on, held = self._runs_on(stage.state), None
        is_fixed = isinstance(law, AtomicLaw) and law.is_fixed
        if ties.gate and (isinstance(law, CalendarLaw) or (runs_on and is_fixed)):
            held = self._number(stage._replace(due=stage.due | {edge}))
        kind = Kind.DATE if isinstance(law, CalendarLaw) else Kind.TIMED
        timer = (
            CLOCK if self.component.on_clock[stage.state] else 0 if runs_on else self._gate(edge)
        )
        yield Move(kind, edge, ties, choices, None, index, timer, held, turn)

    def _runs_on(self, state: int) -> bool:
        return state in self.component.clocked or bool(self.component.on_clock[state])

    def _gate(self, edge: int) -> int:
        return 0 if self.structure.gate is None else int(self.structure.gate[edge])

    def timers(self, stage: int) -> dict[int, Move | None]:
        """The general times of a stage, each with a move that reads it, if any does there."""
        found: dict[int, Move | None] = {}
        if self.component.on_clock[self.stages[stage].state]:
            found[CLOCK] = None
        return found | {move.timer: move for move in self.moves[stage] if move.kind == Kind.TIMED}

    def crewed_timers(self, stage: int) -> set[int]:
        timed = (move for move in self.moves[stage] if move.kind == Kind.TIMED)
        return {move.timer for move in timed if move.timer > 0 and move.ties.crew is not None}

    def rank(self, stage: int, begun: bool) -> tuple[Any, ...]:
        """Among copies, those that are down go first, and then the furthest on.

        Those whose crew has ``begun`` a general time are alike in all else, and keep their turn.
        """
        at, ties = self.stages[stage], self.component.ties
        crewed = [ties[edge].crew is not None for edge, _ in self._phased[at.state]]
        work = [-phase for phase, counts in zip(at.phases, crewed, strict=True) if counts]
        rest = (at.drawn is None, [-phase for phase in at.phases], -len(at.due), -stage)
        return self.component.is_up(at.state), -at.state, work, () if begun else rest

    def label(self, stage: int) -> str:
        at = self.stages[stage]
        timers = zip(at.phases, self._phased[at.state], strict=True)
        shown = "/".join(str(phase + 1) for phase, (_, chain) in timers if len(chain) > 1)
        return str(self.structure.states[at.state]) + (f" (phase {shown})" if shown else "")

    def reachable(self, *, alone: bool) -> list[int]:
        """The stages that one unit could reach; if ``alone``, whatever the others do."""
        found = dict.fromkeys(self.initial)
        waiting = list(found)
        while waiting:
            for target in self.successors(waiting.pop(), alone):
                if target not in found:
                    found[target] = None
                    waiting.append(target)
        return sorted(found)

    def successors(self, stage: int, alone: bool = False) -> Iterator[int]:
        for move in self.moves[stage]:
            if not (alone and move.ties != _UNTIED):
                yield from (choice.target for choice in move.choices)
                yield from [] if move.held is None else [move.held]
