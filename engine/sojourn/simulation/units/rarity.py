"""What a system's paths saw seldom or never, and how far that could move the averages."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sojourn.arrays import Floats
from sojourn.composition.stages import Kind, Stages
from sojourn.expressions import Query
from sojourn.model import measures
from sojourn.simulation.jackknife import RARE
from sojourn.simulation.sequential import FEW, too_rare_to_see
from sojourn.simulation.units import records
from sojourn.simulation.units.plan import Plan
from sojourn.solvers.laws import CalendarLaw


class Rarity:
    """Its arrays are by kind, which is a state of a component, or by edge of a component."""

    def __init__(self, plan: Plan, keys: Sequence[str | Query]) -> None:
        self.plan, self.keys, tables = plan, keys, plan.tables
        self._first = np.cumsum([0, *(table.structure.size for table in tables)])
        stays = [row for table in tables for row in self._stays(table)]
        self._stay, self._memory = np.array(stays).T
        #: A unit that only waits for others does so for as long as any of their times lasts.
        self._stay[np.isnan(self._stay)] = self._stay[np.isfinite(self._stay)].max(initial=0.0)
        self._down = np.concatenate(
            [[not t.component.is_up(k) for k in range(t.structure.size)] for t in tables]
        )
        self._lasting = np.zeros(len(stays), dtype=bool)
        for first, fate in zip(self._first, plan.columns.fates, strict=False):
            self._lasting[first + np.array([*fate.lasting])] = True

        rates = np.ones(len(plan.choices))
        own = plan.world.moves[
            (plan.world.moves["kind"] == records.RATE) & (plan.world.moves["source"] < 0)
        ]
        rates[own["choices"]] = own["rate"]
        edges: dict[tuple[int, int], int] = {}
        rows = [
            (k, edges.setdefault((number, choice.edge), len(edges)))
            for k, (number, _, choice, _) in enumerate(plan.choices)
            if choice.edge is not None
            and plan.copies[number]
            and rates[k]
            and plan.description.value(choice.chance) > 0
        ]
        self._edges, (self._choice, self._edge) = (
            list(edges),
            np.array(rows, dtype=int).reshape(-1, 2).T,
        )
        self._ends = (
            np.array(
                [
                    self._first[n] + np.array([(s := tables[n].structure).source[e], s.target[e]])
                    for n, e in edges
                ],
                dtype=int,
            )
            .reshape(-1, 2)
            .T
        )
        self._on_states, self._on_edges = (
            np.zeros((len(stays), len(keys))),
            np.zeros((len(edges), len(keys))),
        )
        self._is_share = np.array([self._weigh(k, key) for k, key in enumerate(keys)], dtype=bool)

    def _stays(self, table: Stages) -> list[tuple[float, float]]:
        """By state: about how long a stay lasts, or NaN if it only waits; the same if it ages."""
        value, laws = self.plan.description.value, table.component.model.laws
        stays, ages = np.zeros(table.structure.size), np.zeros(table.structure.size, dtype=bool)
        for stage, moves in zip(table.stages, table.moves, strict=True):
            times, waits = [math.inf], False
            for move in moves:
                rate = self.plan.description.events.get(move.ties.event, move.rate)
                if rate is not None and value(rate) > 0:
                    times.append(1 / value(rate))
                elif move.kind >= Kind.AT_ONCE:
                    times += [] if move.ties.gate else [0.0]
                    waits |= bool(move.ties.gate)
                elif move.law >= 0:
                    law, ages[stage.state] = laws[move.law], True
                    times.append(
                        max(law.period, law.offset)
                        if isinstance(law, CalendarLaw)
                        else self.plan.timer(law)[1].typical
                    )
            stays[stage.state] += math.nan if waits and len(times) == 1 else min(times)
        return [
            (stay, stay if aged and stay < math.inf else 0.0)
            for stay, aged in zip(stays, ages, strict=True)
        ]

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

    @property
    def _is_count(self) -> Floats:
        counts = self.plan.description.counts
        return np.array(
            [isinstance(key, Query) and key.subject in counts for key in self.keys], dtype=float
        )

    def bounds(self) -> tuple[Floats, Floats]:
        """The range that each average cannot leave."""
        amounts = np.vstack([self._on_states, self._on_edges])
        signed = [self._may_be_negative(key) for key in self.keys]
        least = np.where((amounts < 0).any(axis=0) | np.array(signed, dtype=bool), -np.inf, 0.0)
        return least, np.where(self._is_share, 1.0, np.inf)

    def _may_be_negative(self, key: str | Query) -> bool:
        description = self.plan.description
        if isinstance(key, str) or key.subject not in description.counts:
            return False
        negative = any(
            description.values.get(word, 0) < 0
            for word in description.values
            if word in key.subject
        )
        return negative or "-" in key.subject or "log" in key.subject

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

    @property
    def longest_memory(self) -> float:
        return float(self._memory[self._lasting].max(initial=0.0))

    def slack(
        self,
        fired: Floats,
        episodes: Floats,
        mean: Floats,
        time: float,
        missed: float,
        horizon: float,
    ) -> tuple[float, Floats]:
        """For a share of time, and for each average: what a few more rare events would change."""
        if not time:
            return 0.0, np.zeros((2, len(self.keys)))
        stay = np.minimum(self._stay, horizon)
        stay[~np.isfinite(stay) | ~(self._lasting | (horizon < math.inf))] = 0
        gains = missed * stay / (time + missed * stay)
        entered = np.bincount(self._ends[1], minlength=len(stay)) > 0
        rare = gains * ((self._visits(fired) < RARE) & entered)
        seldom = self._on_edges[self._firings(fired) < RARE] * missed / time
        by_stay = np.abs(self._on_states).max(axis=0) * (self._on_states != 0).any(axis=0)
        slack = (
            np.array([(sign * seldom).max(axis=0, initial=0.0) for sign in (-1, 1)])
            + rare.max() * by_stay
        )

        # An outage lasts about as long as the stay of a unit that is down.
        counts = episodes @ self.plan.columns.of_keys
        gain = gains[self._down].max(initial=0.0) or gains.max()
        unseen = np.where(counts < RARE, gain, rare.max())
        slack += np.array([mean, 1 - mean]) * self._is_share * rare.max()
        down = episodes[[records.IS_PLANNED, records.IS_FAILED]].sum()
        for k, key in enumerate(self.keys):
            if key in (measures.UP, Query("mean", "up")):
                slack[0, k] += gain * (down < RARE)
            elif key == measures.FAILURES:
                slack[1, k] += missed / time * (counts[k] < RARE)
            elif self._is_share[k]:
                slack[1, k] += gain * (counts[k] < RARE)
        return float(rare.max()), slack + self._is_count * unseen * np.maximum(np.abs(mean), 1)

    def has_scarce_edges(self, fired: Floats) -> bool:
        return bool((self._firings(fired) < FEW).any())

    def unseen(self, fired: Floats, episodes: Floats, events: int) -> list[str]:
        """The warnings of outages, and of edges, that were too rare."""
        description, found = self.plan.description, []
        asked = self.plan.columns.of_keys[: records.OWN_COLUMNS].any()
        outages = int(
            episodes[records.IS_PLANNED] + max(episodes[[records.IS_FAILED, records.FAILURES]])
        )
        if description.up is not None and asked and not outages:
            found.append(
                f"Outages were too rare to see: there were none in {events:,} events. Only the "
                "upper end of the unavailability says anything. Raise max_events, or use sj.solve."
            )
        missing = [self._edges[k] for k in np.flatnonzero(self._firings(fired) == 0).tolist()]
        names = [
            description.components[number].structure.edge_name(edge)
            + ("" if description.is_alone else f" of {description.components[number].name!r}")
            for number, edge in missing[:3]
        ]
        return found + too_rare_to_see(events, names, len(missing))
