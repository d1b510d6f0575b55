"""A description laid out for the event loop."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from sojourn.composition.component import Component
from sojourn.composition.description import Description
from sojourn.composition.stages import CLOCK, Choice, Kind, Move, Stages
from sojourn.composition.terms import Busy, Count, OnHand, Term, constant, joined
from sojourn.expressions import Query
from sojourn.simulation import timers
from sojourn.simulation.units import records
from sojourn.simulation.units.circuit import Circuit
from sojourn.simulation.units.columns import Columns
from sojourn.simulation.units.records import Links, Rows, World
from sojourn.solvers.laws import CalendarLaw, Law

#: Of a stock so large that it could have any number of orders out, so many more than the units.
_SPARE_ORDERS = 2000
_ANSWERS = 4096


class Plan:
    """The ``world`` before its first path, with a column of totals for each of some averages."""

    def __init__(self, description: Description, keys: Sequence[str | Query], states: bool) -> None:
        self.description, self.circuit = description, Circuit(description)
        self.tables = [Stages(each, math.inf, False) for each in description.components]
        most = _SPARE_ORDERS + 4 * sum(each.copies for each in description.units)
        self.copies = [each.copies for each in description.units]
        self.copies += [
            min(each.copies, most) for each in description.components[len(self.copies) :]
        ]
        self.columns = Columns(description, self.circuit, self.tables, self.copies, keys, states)
        self._links, self._stages, self._moves = Links(), Rows(), Rows()
        self._sources, self._source_numbers = Rows(), dict[Hashable, int]()
        self._timers: dict[Law, tuple[int, timers.Timer]] = {}
        #: Each with its component, the stage that it leaves or None, and its running chance.
        self.choices: list[tuple[int, int | None, Choice, float]] = []
        #: The number of each component's first stage.
        self.first = [0, *itertools.accumulate(len(table.stages) for table in self.tables)]
        self._crews = [
            list(dict.fromkeys(crew for wants in table.wants for crew in wants))
            for table in self.tables
        ]
        self._ranks = self._turns = 0
        for number in range(len(self.tables)):
            self._add_stages(number)
        self.world = self._world()

    def _add_stages(self, number: int) -> None:
        table = self.tables[number]
        keys = {
            (k, begun): table.rank(k, begun)
            for k in range(len(table.stages))
            for begun in (False, True)
        }
        order = sorted(keys, key=keys.__getitem__)
        groups = itertools.groupby(order, keys.__getitem__)
        rank = {key: self._ranks + k for k, (_, alike) in enumerate(groups) for key in alike}
        instants = [
            (move.turn, rank[k, begun])
            for k, moves in enumerate(table.moves)
            for move, begun in itertools.product(moves, (False, True))
            if move.kind == Kind.AT_ONCE
        ]
        turns = {key: self._turns + k for k, key in enumerate(sorted(set(instants)))}
        self._ranks, self._turns = self._ranks + len(rank), self._turns + len(turns)
        variants = np.bincount([stage.state for stage in table.stages])
        for k, (stage, moves) in enumerate(zip(table.stages, table.moves, strict=True)):
            own, first, slots = self.first[number] + k, len(self._moves), itertools.count()
            ranked = table.crewed_timers(k) if variants[stage.state] > 1 else set()
            for move in moves:
                fields = self._move(number, k, move)
                if move.kind == Kind.TIMED:
                    fields |= {"slot": next(slots), "begins": move.timer in ranked}
                elif move.kind == Kind.AT_ONCE:
                    fields |= {
                        "turn": turns[move.turn, rank[k, False]],
                        "turn_begun": turns[move.turn, rank[k, True]],
                    }
                self._moves.add(**fields)
            wants = [
                (1 + self._crews[number].index(crew), self._guard(number, own, when))
                for crew, whens in table.wants[stage.state].items()
                for when in whens
            ]
            kinds, rows = [move.kind for move in moves], self._moves[first:]
            dates = first + sum(kind < Kind.DATE for kind in kinds)
            heard = (row["guard"] >= 0 or row["source"] >= 0 for row in rows)
            self._stages.add(
                state=stage.state,
                moves=(first, len(self._moves)),
                dates=(dates, dates + kinds.count(Kind.DATE)),
                wants=self._links.add(wants),
                draw=first + kinds.index(Kind.DRAW) if Kind.DRAW in kinds else -1,
                rank=rank[k, False],
                rank_begun=rank[k, True],
                listed=any(heard) or any(guard >= 0 for _, guard in wants),
                queue=set(kinds) == {Kind.AT_ONCE} and not wants,
            )

    def _guard(self, number: int, stage: int, when: Any, *more: Term) -> int:
        terms = [*([] if when is None else [self.description.guards[number, when]]), *more]
        if not terms:
            return -1
        self.circuit.listeners.setdefault(node := self.circuit.truth(*terms), set()).add(stage)
        return node

    def _move(self, number: int, stage: int, move: Move) -> dict[str, Any]:
        description, own = self.description, self.first[number] + stage
        crew, event, when, stock, parts = move.ties
        in_stock = [joined(">=", OnHand(stock), constant(-parts))] if parts < 0 else []
        fields: dict[str, Any] = {
            "kind": getattr(records, move.kind.name),
            "guard": self._guard(number, own, when, *in_stock),
            "ticket": 0 if crew is None else 1 + self._crews[number].index(crew),
            "choices": self._add_choices(number, stage, move.choices),
            "held": -1,
            "source": -1,
        }
        if move.held is not None:
            fields["held"] = self._add_choices(number, stage, [Choice(move.held, None)])[0]
        if event is not None:
            rate = description.value(description.events[event])
            return fields | {"source": self._source(("event", event), own, rate=rate)}
        if move.rate is not None:
            return fields | {"rate": description.value(move.rate)}
        if move.kind > Kind.DATE:
            return fields
        law = description.components[number].model.laws[move.law]
        if isinstance(law, CalendarLaw):
            first = law.offset if law.offset > 0 else law.offset % law.period
            first = first if first > 1e-12 * max(law.period, -law.offset) else first + law.period
            return fields | {"source": self._source(law, own, first=first, period=law.period)}
        index, timer = self.timer(law)
        reads_clock = move.timer == CLOCK or (move.timer == 0 and bool(move.ties.gate))
        return fields | {"law": index, "atomic": timer.atomic, "reads_clock": reads_clock}

    def edge_name(self, component: Component, edge: int) -> str:
        owner = "" if self.description.is_alone else f" of {component.name!r}"
        return component.structure.edge_name(edge) + owner

    def timer(self, law: Law) -> tuple[int, timers.Timer]:
        if law not in self._timers:
            self._timers[law] = len(self._timers), timers.timer_of(law)
        return self._timers[law]

    def _source(self, key: Hashable, stage: int, **fields: float) -> int:
        if key not in self._source_numbers:
            self._source_numbers[key] = self._sources.add(listeners=[], **fields)
        self._sources[self._source_numbers[key]]["listeners"].append((stage, 0.0))
        return self._source_numbers[key]

    def _add_choices(self, number: int, stage: int, choices: Sequence[Choice]) -> tuple[int, int]:
        chances = (max(self.description.value(choice.chance), 0.0) for choice in choices)
        sums = zip(choices, itertools.accumulate(chances), strict=True)
        self.choices += [(number, stage, choice, chance) for choice, chance in sums]
        return len(self.choices) - len(choices), len(self.choices)

    def _choice_rows(self) -> Iterator[dict[str, Any]]:
        """These come last, when it is known what is counted."""
        counts: dict[tuple[int, int], set[int]] = {}
        for term, node in self.circuit.leaves.items():
            for state in term.states if isinstance(term, Count) else ():
                counts.setdefault((term.component, state), set()).add(node)  # type: ignore[union-attr]
        for number, stage, choice, chance in self.choices:
            table, nothing = self.tables[number], set[int]()
            before = (
                nothing
                if stage is None
                else counts.get((number, table.stages[stage].state), nothing)
            )
            after = counts.get((number, table.stages[choice.target].state), nothing)
            changes = [(node, 1.0 if node in after else -1.0) for node in sorted(before ^ after)]
            edge, component = choice.edge, table.component
            if edge is not None and (ties := component.ties[edge]).parts:
                shelf = self.circuit.leaves.get(OnHand(ties.stock))
                changes += [] if shelf is None else [(shelf, float(ties.parts))]
            yield {
                "target": self.first[number] + choice.target,
                "is_edge": edge is not None,
                "keeps_clock": edge is not None and component.keeps_clock[edge],
                "chance": chance,
                "changes": self._links.add(changes),
                "payments": self._links.add(
                    [] if edge is None else self.columns.payments(number, edge)
                ),
            }

    def _units(self) -> tuple[Any, Any, int]:
        """The units, their tickets, and the number of their streams of random numbers."""
        rows, crews, names = Rows(), [], {name: k for k, name in enumerate(self.description.crews)}
        for number, table in enumerate(self.tables):
            first = len(self.choices)
            sums = zip(table.initial, itertools.accumulate(table.initial.values()), strict=True)
            self.choices += [(number, None, Choice(stage, None), chance) for stage, chance in sums]
            slots = max(sum(move.kind == Kind.TIMED for move in moves) for moves in table.moves)
            own = [len(names), *(names[crew] for crew in self._crews[number])]
            crews.append(np.tile(own, self.copies[number]))
            rows.add(
                starts=(first, len(self.choices)),
                slots=(0, slots),
                tickets=(0, len(own)),
                visits=table.structure.size,
            )
        units = np.repeat(rows.array(records.UNIT), self.copies)
        tickets = np.zeros(int(units["tickets_end"].sum()), records.TICKET)
        tickets["unit"] = np.repeat(np.arange(len(units)), units["tickets_end"])
        tickets["crew"], streams = np.concatenate(crews), int(units["visits"].sum())
        for name in ("slots", "tickets"):
            ends = np.cumsum(units[f"{name}_end"])
            units[name], units[f"{name}_end"] = ends - units[f"{name}_end"], ends
        units["visits"] = np.cumsum(units["visits"]) - units["visits"]
        return units, tickets, streams

    def _world(self) -> World:
        description, circuit, links = self.description, self.circuit, self._links
        path = np.zeros(1, records.PATH)
        up = constant(1) if description.up is None else description.up
        path["up"], path["unplanned"] = (
            circuit.truth(up),
            circuit.truth(up, unplanned=description.structure.planned is not None),
        )
        path["code"] = self.columns.code
        units, tickets, streams = self._units()
        choices = Rows(self._choice_rows()).array(records.CHOICE)
        crews, bits = Rows(), itertools.count()
        for name, crew in description.crews.items():
            bit = 0 if crew.preempt else 1 << min(next(bits), 3)
            busy = circuit.leaves.get(Busy(name), -1)
            crews.add(size=min(crew.size, 2**62), preempt=crew.preempt, busy=busy, bit=bit)
        room = np.roll(np.bincount(tickets["crew"], minlength=len(crews) + 1), 1).repeat(2)[1:]
        heaps = np.zeros(len(room), records.HEAP)
        heaps["start"] = np.cumsum(room) - room
        for k, source in enumerate(self._sources):
            source |= {
                "listeners": links.add(dict.fromkeys(source["listeners"])),
                "visits": streams + k,
            }
        #: For common random numbers. The last is for the length of a run.
        self.streams = streams + len(self._sources) + 1
        nodes = circuit.table(links)
        leaves = 1 << max(len(units) + len(self._sources) - 1, 1).bit_length()
        longest = max(len(nodes), len(units), len(crews), len(self._sources))
        return World(
            path,
            nodes,
            links.array(),
            self._stages.array(records.STAGE),
            self._moves.array(records.MOVE),
            choices,
            units,
            np.zeros(int(units["slots_end"].max(initial=0)), records.SLOT),
            tickets,
            crews.array(records.CREW),
            heaps,
            np.zeros(int(room.sum()), np.uint32),
            self._sources.array(records.SOURCE),
            np.zeros(2 * leaves, records.ENTRY),
            np.zeros(_ANSWERS if circuit.functions else 0, records.ANSWER),
            np.zeros((7, longest + 1), np.uint32),
            np.zeros(self.columns.count),
            np.zeros(self.columns.count, np.int64),
            *timers.law_tables([timer for _, timer in self._timers.values()]),
        )
