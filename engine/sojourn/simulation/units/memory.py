"""How long a system takes to forget its start."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from sojourn.arrays import Floats
from sojourn.simulation.units.plan import Plan
from sojourn.solvers.laws import AtomicLaw, CalendarLaw

#: Dates that nearly meet only once in more periods than this have little to do with each other.
_MOST_PERIODS = 12


def longest_beat(plan: Plan) -> float:
    """The time in which calendars that nearly keep step drift through all their offsets."""
    periods = np.unique(plan.world.sources["period"]).tolist()
    beats = [0.0]
    for short, long in itertools.combinations([*filter(None, periods)][:200], 2):
        ratio = Fraction(short / long).limit_denominator(_MOST_PERIODS)
        gap = abs(short * ratio.denominator - long * ratio.numerator)
        if ratio and gap > 1e-9 * long:
            beats.append(short * long / gap)
    return max(beats)


def endless_clocks(plan: Plan) -> Iterator[str]:
    """For each component whose hazards are read on a clock that runs for ever, one such edge."""
    for table, fate, copies in zip(plan.tables, plan.columns.fates, plan.copies, strict=True):
        component, structure = table.component, table.structure
        edges = np.flatnonzero(np.isin(structure.source, [*fate.lasting]))
        if copies and component.keeps_clock[edges].all():
            for edge in edges[structure.after[edges] >= 0].tolist():
                law = component.model.laws[structure.after[edge]]
                if not isinstance(law, AtomicLaw | CalendarLaw):
                    yield plan.edge_name(component, edge)
                    break


def are_in_step(plan: Plan, fired: Floats, least: float) -> bool:
    """Whether units on fixed times, which chance would part, have met it under ``least`` times."""
    fixed, by_chance = np.zeros(len(plan.tables)), np.zeros(len(plan.tables))
    could, dated = np.zeros(len(plan.tables), dtype=bool), set()
    for (number, _, choice, _), count in zip(plan.choices, fired.tolist(), strict=True):
        table = plan.tables[number]
        if choice.edge is None or plan.columns.fates[number].lasting.isdisjoint(
            [int(table.structure.source[choice.edge])]
        ):
            continue
        index = int(table.structure.duration[choice.edge])
        law = table.component.model.laws[index] if index >= 0 else None
        if isinstance(law, CalendarLaw):
            dated.add(number)
        elif isinstance(law, AtomicLaw) and law.is_fixed:
            fixed[number] += count * (law.high > 0)
        elif law is not None or table.component.model.rate[choice.edge] > 0:
            by_chance[number] += count
            could[number] = True
    copies = np.array(plan.copies)
    regular = (fixed > 10 * by_chance) & (by_chance < least * copies)
    regular[[*dated]] = False
    return bool((regular & could).any() and copies[regular].sum() + len(dated) > 1)
