"""What a system's paths saw seldom or never, and how far that could move the averages."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from sojourn import expressions
from sojourn.arrays import Bools, Floats
from sojourn.composition.description import Description
from sojourn.composition.stages import Kind, Stages
from sojourn.composition.terms import LOGIC, Formula, Function, Term, in_order
from sojourn.expressions import Query
from sojourn.model import measures
from sojourn.simulation.jackknife import RARE
from sojourn.simulation.sequential import FEW, too_rare_to_see
from sojourn.simulation.units import records
from sojourn.simulation.units.plan import Plan
from sojourn.solvers.laws import CalendarLaw, Timing

_TRIED = 2000


def _typical(plan: Plan, law: Timing) -> float:
    return (
        max(law.period, law.offset) if isinstance(law, CalendarLaw) else plan.timer(law)[1].typical
    )


def _stays(plan: Plan, table: Stages) -> tuple[Floats, Bools]:
    """By state: about how long a stay lasts, or NaN if the unit only waits; and whether it ages."""
    description, laws = plan.description, table.component.model.laws
    stays, ages = np.zeros(table.structure.size), np.zeros(table.structure.size, dtype=bool)
    for stage, moves in zip(table.stages, table.moves, strict=True):
        times, waits = [math.inf], False
        for move in moves:
            rate = description.events.get(move.ties.event, move.rate)
            if rate is not None and description.value(rate) > 0:
                times.append(1 / description.value(rate))
            elif move.kind >= Kind.AT_ONCE:
                times += [] if move.ties.gate else [0.0]
                waits |= bool(move.ties.gate)
            elif move.law >= 0:
                times.append(_typical(plan, laws[move.law]))
            ages[stage.state] |= move.law >= 0
        stays[stage.state] += math.nan if waits and len(times) == 1 else min(times)
    return stays, ages


def _waits_for_parts(table: Stages) -> Bools:
    others = [ties.parts >= 0 or ties.when is not None for ties in table.component.ties]
    return np.asarray(np.bincount(table.structure.source, others, table.structure.size) == 0)


def _extremes(description: Description, count: Formula) -> tuple[float, float]:
    """About its least and greatest value, from a sample that favours the ends of each count."""
    rng = np.random.default_rng(0)
    ends, known = rng.random(_TRIED), dict[Term, Any]()
    for term in in_order(count):
        if isinstance(term, Formula):
            counts = {name: known[each] for name, each in term.terms.items()}
            with np.errstate(all="ignore"):
                known[term] = expressions.evaluate(
                    term.node, {**description.values, **counts}, LOGIC
                )
            continue
        most = 1 if isinstance(term, Function) else description.values_of(term).stop - 1
        share = np.where(rng.random(_TRIED) < 0.7, rng.random(_TRIED) < ends, rng.random(_TRIED))
        known[term] = np.round(share * float(most))
    values = np.atleast_1d(known[count])
    values = values[np.isfinite(values)]
    return (values.min(), values.max()) if len(values) else (0.0, 0.0)


def _edges(plan: Plan) -> dict[int, tuple[int, int]]:
    """By choice, the component and the edge that it takes, if it ever can."""
    moves, value = plan.world.moves, plan.description.value
    never = (moves["kind"] == records.RATE) & (moves["source"] < 0) & (moves["rate"] == 0)
    idle = set(moves["choices"][never].tolist())
    return {
        k: (number, choice.edge)
        for k, (number, _, choice, _) in enumerate(plan.choices)
        if choice.edge is not None
        and k not in idle
        and plan.copies[number]
        and value(choice.chance) > 0
    }


class Rarity:
    """Its arrays run over the states of all components, or over their edges; and then the keys."""

    def __init__(self, plan: Plan, keys: Sequence[str | Query]) -> None:
        self.plan, self.keys, tables = plan, keys, plan.tables
        self._first = np.cumsum([0, *(table.structure.size for table in tables)])
        stay, ages = map(np.concatenate, zip(*(_stays(plan, each) for each in tables), strict=True))
        states = [
            (t, k, fate)
            for t, fate in zip(tables, plan.columns.fates, strict=True)
            for k in range(t.structure.size)
        ]
        #: The states of the user's own components come before those of the orders.
        own = np.arange(len(states)) < self._first[len(plan.description.units)]
        self._down = own & [not table.component.is_up(k) for table, k, _ in states]
        self._lasting = np.array([k in fate.lasting for _, k, fate in states])
        #: The longest stay that recurs and is not exponential.
        self.longest_memory = float(stay[ages & self._lasting & np.isfinite(stay)].max(initial=0.0))
        # A unit that only waits for others does so for as long as any of their times lasts.
        # One that waits for a part does so until an order has come down the chain of stocks.
        known = np.nan_to_num(stay, posinf=0.0)
        for_parts = np.concatenate([_waits_for_parts(table) for table in tables])
        wait = np.where(for_parts & known[~own].any(), known[~own].sum(), known.max())
        self._stay = np.where(np.isnan(stay), wait, stay)
        self._waits_on_others = np.isnan(stay) & ~for_parts
        self._never_down = plan.description.is_alone and not self._down.any()

        taken = _edges(plan)
        rows = {edge: row for row, edge in enumerate(dict.fromkeys(taken.values()))}
        self._edges, self._choice = list(rows), np.array([*taken], dtype=int)
        self._edge = np.array([rows[edge] for edge in taken.values()], dtype=int)
        self._ends = np.zeros((2, len(rows)), dtype=int)
        for row, (number, edge) in enumerate(rows):
            own = tables[number].structure
            self._ends[:, row] = self._first[number] + np.array(
                [own.source[edge], own.target[edge]]
            )

        self._on_states = np.zeros((len(stay), len(keys)))
        self._on_edges = np.zeros((len(rows), len(keys)))
        self._is_share = np.array([self._weigh(k, key) for k, key in enumerate(keys)], dtype=bool)
        counts = [isinstance(key, Query) and key.subject in plan.description.counts for key in keys]
        self._is_count = np.array(counts, dtype=float)
        #: The least and the greatest value of what each count or share of time averages.
        self._range = np.array([np.zeros(len(keys)), self._is_share])
        for k, key in enumerate(keys):
            if counts[k] and isinstance(key, Query):
                self._range[:, k] = _extremes(
                    plan.description, plan.description.counts[key.subject]
                )

    def _weigh(self, k: int, key: str | Query) -> bool:
        """Note what states and edges add to an average. True if it is a share of time."""
        if isinstance(key, str) or key.function == "probability" or key.subject == "up":
            return key != measures.FAILURES
        for number, state, value in self.plan.columns.earnings(key.subject):
            self._on_states[self._first[number] + state, k] = value
        for row, (number, edge) in enumerate(self._edges):
            rewards = self.plan.description.components[number].model.edge_rewards
            self._on_edges[row, k] = rewards[key.subject][edge] if key.subject in rewards else 0
        return False

    def bounds(self) -> tuple[Floats, Floats]:
        """The range that each average cannot leave."""
        signed = np.array((np.vstack([self._on_states, self._on_edges]) < 0).any(axis=0))
        for k, key in enumerate(self.keys):
            if isinstance(key, Query) and key.subject in self.plan.description.counts:
                signed[k] = self._may_be_negative(self.plan.description.counts[key.subject])
        return np.where(signed, -np.inf, 0.0), np.where(self._is_share, 1.0, np.inf)

    def _may_be_negative(self, count: Formula) -> bool:
        if expressions.is_condition(count.node):
            return False
        values, text = self.plan.description.values, expressions.unparse(count.node)
        names = (name for name in expressions.names(count.node) if name not in count.terms)
        return "-" in text or "log" in text or any(values[name] < 0 for name in names)

    def greatest(self) -> tuple[Floats, Floats]:
        """By key, about the most that one unit adds to it in a unit of time, and by one firing."""
        on_states = np.abs(self._on_states).max(axis=0) + self._is_share + self._is_count
        failures = [key == measures.FAILURES for key in self.keys]
        return on_states, np.abs(self._on_edges).max(axis=0, initial=0.0) + failures

    def room(self, mean: Floats) -> Floats:
        """How far each average could fall and rise, if the system ended up elsewhere."""
        on_states, on_edges = self.greatest()
        stays = self._stay[self._stay > 0]
        scale = (on_states + on_edges / stays.min(initial=math.inf)) * len(self.plan.world.units)
        least, most = self.bounds()
        return np.asarray(np.minimum([mean - least, most - mean], scale + np.abs(mean)))

    @property
    def can_end_otherwise(self) -> bool:
        """Whether chance, or the order of events, can decide where the system comes to rest."""
        return self.plan.columns.forks or any(
            t.gate for c in self.plan.description.components for t in c.ties
        )

    def _firings(self, fired: Floats) -> Floats:
        return np.bincount(self._edge, fired[self._choice], len(self._edges)).astype(float)

    def _visits(self, fired: Floats) -> Floats:
        counts = (np.bincount(end, self._firings(fired), len(self._stay)) for end in self._ends)
        return np.asarray(np.maximum(*counts))

    def slack(
        self,
        fired: Floats,
        episodes: Floats,
        averages: Floats,
        time: float,
        missed: float,
        horizon: float,
    ) -> tuple[float, Floats]:
        """For a share of time, and for each average: what a few more rare events would change.

        The ``averages`` are over all batches, and then with each left out.
        """
        if not time:
            return 0.0, np.zeros((2, len(self.keys)))
        mean, stay = averages[0], np.minimum(self._stay, horizon)
        stay[~np.isfinite(stay) | ~(self._lasting | (horizon < math.inf))] = 0
        gains = missed * stay / (time + missed * stay)
        entered = np.bincount(self._ends[1], minlength=len(stay)) > 0
        rare = float(gains[(self._visits(fired) < RARE) & entered].max(initial=0.0))
        seldom = self._on_edges[self._firings(fired) < RARE] * missed / time
        slack = np.array([(sign * seldom).max(axis=0, initial=0.0) for sign in (-1, 1)])
        slack += rare * (
            np.abs(self._on_states).max(axis=0) + self._is_share * np.array([mean, 1 - mean])
        )

        # An outage lasts about as long as the stay of a unit that is down. Short ones that were
        # seen say nothing of long ones, so a few of the longest are always allowed for. A wait for
        # other units is as a rule for their repair, and counts by itself only where few were seen.
        longest = gains[self._down].max(initial=0.0) or gains.max()
        timed = gains[self._down & ~self._waits_on_others].max(initial=0.0)
        reach = np.maximum([mean - self._range[0], self._range[1] - mean], 0)
        is_varied = np.maximum(self._is_share, self._is_count)
        is_rare = episodes @ self.plan.columns.of_keys < RARE
        gain = np.where(is_rare, longest, timed)
        for k, key in enumerate(self.keys):
            if key in (measures.UP, Query("mean", "up"), measures.DOWN, measures.FORCED):
                is_varied[k] *= not self._never_down
            elif key == measures.FAILURES:
                slack[1, k] += missed / time * (is_rare[k] and not self._never_down)
        unseen = is_varied * reach * np.maximum(gain, rare * self._is_count)
        # What was missed is independent of the error in what was seen, so the two add as squares.
        seen = -special.ndtri(math.exp(-missed)) * averages[1:].std(axis=0) * len(averages) ** 0.5
        return rare, slack + np.where(is_rare, unseen, np.hypot(seen, unseen) - seen)

    def has_scarce_edges(self, fired: Floats) -> bool:
        return bool((self._firings(fired) < FEW).any())

    def unseen(self, fired: Floats, episodes: Floats, events: int) -> list[str]:
        """The warnings of outages, and of edges, that were too rare."""
        description, found = self.plan.description, []
        asked = self.plan.columns.of_keys[: records.OWN_COLUMNS].any()
        outages = int(
            episodes[records.IS_PLANNED] + max(episodes[[records.IS_FAILED, records.FAILURES]])
        )
        if description.up is not None and asked and not outages and not self._never_down:
            found.append(
                f"Outages were too rare to see: there were none in {events:,} events. Only the "
                "upper end of the unavailability says anything. Raise max_events, or use sj.solve."
            )
        missing = [self._edges[k] for k in np.flatnonzero(self._firings(fired) == 0).tolist()]
        names = [self.plan.edge_name(description.components[k], edge) for k, edge in missing[:3]]
        return found + too_rare_to_see(events, names, len(missing))
