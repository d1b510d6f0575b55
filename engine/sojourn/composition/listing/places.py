"""Where one unit can be: its stage, with the crews that it keeps and its running timers."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

from sojourn.composition.description import Description
from sojourn.composition.stages import CLOCK, Choice, Kind, Stages
from sojourn.expressions import shorten


class Place(NamedTuple):
    stage: int
    #: The crews that finish their job.
    crews: frozenset[Hashable] = frozenset()
    #: The general times that are past zero, by their slots. No two units fill one slot.
    timers: tuple[int | None, int | None] = (None, None)


class Places:
    """The first places are the stages themselves."""

    def __init__(self, description: Description, number: int, slots: int) -> None:
        self.component = description.components[number]
        self.table = table = Stages(self.component, description.limit)
        self._is_order = number >= len(description.units)
        self._loyal = [name for name, crew in description.crews.items() if not crew.preempt]
        self.places = [Place(stage) for stage in range(len(table.stages))]
        for stage, at in enumerate([] if description.is_markov else table.stages):
            loyal = [crew for crew in self._loyal if crew in table.wants[at.state]]
            sizes = range(len(loyal) + 1)
            teams = [frozenset(team) for k in sizes for team in itertools.combinations(loyal, k)]
            own = [None, *table.timers(stage)]
            pairs = ((a, b) for b in own[: len(own) if slots > 1 else 1] for a in own)
            others = itertools.product(teams, [(a, b) for a, b in pairs if a != b or a is None])
            self.places += [Place(stage, *other) for other in others][1:]
        self.number = {place: k for k, place in enumerate(self.places)}
        self.state = [table.stages[place.stage].state for place in self.places]

    def __len__(self) -> int:
        return len(self.places)

    @cached_property
    def rank(self) -> list[int]:
        """Of each place, in the order in which copies are served."""

        def key(k: int) -> tuple[object, ...]:
            stage, crews, timers = self.places[k]
            held = sum(1 << bit for bit, crew in enumerate(self._loyal) if crew in crews)
            begun = [timer in self.table.crewed_timers(stage) for timer in timers]
            turn = [not each for each in begun], [timer is None for timer in timers]
            return self.table.rank(stage, any(begun)), -held, turn

        turns = {k: turn for turn, k in enumerate(sorted(range(len(self)), key=key))}
        return [turns[k] for k in range(len(self))]

    def after(self, place: int, choice: Choice) -> int:
        """Where a unit comes to. It keeps the crews that it still names, and what runs on."""
        _, crews, timers = self.places[place]
        if not crews and timers == (None, None):
            return choice.target
        wants = self.table.wants[self.table.stages[choice.target].state]
        kept: set[int] = {*self.table.timers(choice.target)}
        if choice.edge is not None:
            kept &= {CLOCK} if self.component.keeps_clock[choice.edge] else set()
        going = tuple(timer if timer in kept else None for timer in timers)
        return self.changed(place, stage=choice.target, crews=crews & {*wants}, timers=going)

    def changed(self, place: int, **changes: object) -> int:
        return self.number[self.places[place]._replace(**changes)]  # type: ignore[arg-type]

    @cached_property
    def dated(self) -> set[int]:
        """The stages from which a date may yet matter."""
        table, found = self.table, set[int]()
        for stage, moves in enumerate(table.moves):
            if any(move.kind == Kind.DATE for move in moves):
                found.add(stage)
        stages = range(len(table.stages) if found else 0)
        while more := {k for k in stages if found.intersection(table.successors(k))} - found:
            found |= more
        return found

    def timer_name(self, place: int, timer: int) -> str:
        component, move = self.component, self.table.timers(self.places[place].stage)[timer]
        state = component.structure.states[self.state[place]]
        if self._is_order:
            return f"the lead time of {component.name}"
        if move is None or timer == CLOCK:
            return f"the clock of {component.name!r} in state {state!r}"
        edge = component.structure.edge_name(move.edge)
        return f"{component.name!r}, {edge}, after {shorten(str(component.duration(move.law)))}"

    def label(self, place: int, detail: int) -> str:
        """With a ``detail`` of 1 it tells the stage and the crews, and with 2 the timer too."""
        stage, crews, timers = self.places[place]
        at, structure = self.table.stages[stage], self.component.structure
        marks = [f"with {crew}" for crew in self._loyal if crew in crews]
        ahead = sorted(at.due | ({at.drawn} if at.drawn is not None else set()))
        targets = (structure.states[int(structure.target[edge])] for edge in ahead)
        marks += [f"due for {target}" for target in targets] + ["ending"] * at.sojourn_is_over
        for slot, timer in enumerate(timers) if detail > 1 else ():
            which = (
                f" {timer - CLOCK}"
                if timer is not None and timer != min(self.table.timers(stage))
                else ""
            )
            marks += [f"begun{which}{' too' * slot}"] * (timer is not None)
        return self.table.label(stage) + (f" ({'; '.join(marks)})" if marks and detail else "")
