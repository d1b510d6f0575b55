"""A process with two timers, node by node, and the kinds of age that its timers have."""

from __future__ import annotations

import functools
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.laws import SAME_TIME, AtomicLaw, ContinuousLaw, Law
from sojourn.solvers.process import BOTH, Process

#: Ages that are this close, relatively, are one. They are sums of several times.
SAME_AGE = 20 * SAME_TIME


class Way(NamedTuple):
    target: int
    chance: float
    #: For each live slot of the target, the slot whose timer goes on there, or -1.
    carry: tuple[int, ...]


class Event(NamedTuple):
    number: int
    rate: float
    law: Law | None
    slot: int
    partner: Law | None
    ways: list[Way]


class Layout:
    def __init__(self, process: Process) -> None:
        assert process.timers is not None
        self.process, routes, timers = process, process.routes, process.timers
        #: By node: its number of timers, which of them stand still, and its events.
        self.slots: list[int] = process.live.sum(axis=1).tolist()
        self.still = [tuple(x[:n]) for x, n in zip(timers.still.tolist(), self.slots, strict=True)]
        self.events: list[list[Event]] = [[] for _ in self.slots]
        laws, ways = [*process.laws, None], [list[Way]() for _ in process.node]
        columns: Any = routes.event, routes.target, routes.probability, timers.carry
        for event, target, chance, carry in zip(*(x.tolist() for x in columns), strict=True):
            ways[event] += [Way(target, chance, tuple(carry[: self.slots[target]]))] * (chance > 0)
        columns = process.node, process.rate, process.law, timers.slot
        for k, (node, rate, law, slot) in enumerate(
            zip(*(x.tolist() for x in columns), strict=True)
        ):
            if rate > 0 or law >= 0:
                self.events[node].append(
                    Event(k, rate, laws[law], slot, laws[timers.partner[k]], ways[k])
                )
        #: By node and slot, its kind of age. A timer keeps its kind as it goes on.
        self.kind = self._kinds()

    def _kinds(self) -> dict[tuple[int, int], int]:
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(
            (node, k) for node, count in enumerate(self.slots) for k in range(count)
        )
        for node, events in enumerate(self.events):
            for way in (way for event in events for way in event.ways):
                pairs = enumerate(way.carry)
                graph.add_edges_from(
                    ((node, old), (way.target, new)) for new, old in pairs if old >= 0
                )
        return {x: kind for kind, own in enumerate(nx.connected_components(graph)) for x in own}

    @cached_property
    def ages(self) -> list[Age]:
        members: list[list[tuple[int, int]]] = [[] for _ in range(max(self.kind.values()) + 1)]
        for timer, kind in self.kind.items():
            members[kind].append(timer)
        return [Age(self, own) for own in members]


class Age:
    """One kind of age: the laws that read it, and the others that it runs beside."""

    def __init__(self, layout: Layout, timers: list[tuple[int, int]]) -> None:
        events = {
            (node, slot): [x for x in layout.events[node] if x.law and x.slot == slot]
            for node, slot in timers
        }
        self.laws = list(dict.fromkeys(x.law for own in events.values() for x in own if x.law))
        self.continuous = [law for law in self.laws if isinstance(law, ContinuousLaw)]
        #: The ages from which a hazard is as good as infinite. They count as atoms.
        self.abrupt = [law.low for law in self.continuous if is_abrupt(law)]
        times = (time for law in self.laws if isinstance(law, AtomicLaw) for time in law.times)
        self.atoms = sorted({*times, *self.abrupt})
        self.beside = {
            layout.kind[node, 1 - slot] for node, slot in timers if layout.slots[node] > 1
        }
        self.pauses = any(layout.still[node][slot] for node, slot in timers)
        #: For each node in which it runs, the laws that end it there.
        self._ending = [
            [x.law for x in own if x.law and all(slot not in way.carry for way in x.ways)]
            for (node, slot), own in events.items()
            if not layout.still[node][slot]
        ]
        #: Those after which it may go on, as it does after a minimal repair.
        self.harmless = {
            x.law
            for (_, k), own in events.items()
            for x in own
            if any(k in y.carry for y in x.ways)
        }
        around = [
            event for node, _ in timers for event in layout.events[node] if event.slot != BOTH
        ]
        fastest = max(sum(event.rate for event in layout.events[node]) for node, _ in timers)
        spans = [_span(event.law) for event in around if event.law]
        #: The shortest time on which anything happens while it runs.
        self.finest = min([*spans, 1 / fastest if fastest else math.inf])

    @property
    def corners(self) -> list[float]:
        """The ages at which a law jumps, begins or ends."""
        ends = (end for law in self.continuous for end in (law.low, law.high))
        return sorted({*self.atoms, *(end for end in ends if 0 < end < math.inf)})

    @property
    def is_ended(self) -> bool:
        """Whether some law ends it wherever it runs, so that its ``reach`` is no guess."""
        return all(self._ending)

    @property
    def is_bounded(self) -> bool:
        return all(any(law.high < math.inf for law in laws) for laws in self._ending)

    def reach(self, tail: float) -> float:
        """About the greatest age that it gets to, but for a chance of ``tail``."""
        ends = {law: reach_of(law, tail) for law in self.laws}
        longest = max(ends.values())
        return max(min(map(ends.__getitem__, laws), default=longest) for laws in self._ending)


def _span(law: Law) -> float:
    if isinstance(law, AtomicLaw):
        return law.times[0]
    return law.median if is_abrupt(law) else min(law.median, law.sd or math.inf)


def is_abrupt(law: ContinuousLaw) -> bool:
    """It ends so soon after it can that its lower end is just a corner."""
    return law.median - law.low < 1e-9 * law.low


def reach_of(law: Law, tail: float) -> float:
    if isinstance(law, AtomicLaw) or law.high < math.inf:
        return law.high
    if is_abrupt(law):
        return law.low * (1 + 1e-6)
    found = quantiles(law, np.sqrt(-2 * np.log([0.1, tail**0.5, tail])))
    return float(min(found.max(initial=law.median), law.known_until, 1e280))


def quantiles(law: ContinuousLaw, scores: Floats) -> Floats:
    """The times that lie as far out as these scores of a normal law do. Roughly."""
    if is_abrupt(law):
        return np.zeros(0)
    ages, spent = _table(law)
    tails = np.array([math.erfc(abs(score) / math.sqrt(2)) / 2 for score in scores])
    wanted = np.log(np.where(scores < 0, -np.log1p(-tails), -np.log(tails)))
    return np.unique(np.interp(wanted, spent, ages))


@functools.lru_cache(maxsize=64)
def _table(law: ContinuousLaw) -> tuple[Floats, Floats]:
    """Ages, and the logarithms of their cumulative hazards, in small steps from tail to tail."""
    known, low, high = np.append(law.landmarks, law.median), law.low, min(law.high, law.known_until)
    steps = 4.0 ** np.arange(1, 60)
    later = (
        known.max() * steps if law.high == math.inf else law.high - (law.high - known.max()) / steps
    )
    ages = np.unique(np.concatenate([low + (known.min() - low) / steps, known, later]))
    ages = ages[(ages > max(low * (1 + 1e-12), 1e-280)) & (ages < min(high * (1 - 1e-12), 1e280))]
    for _ in range(12):
        with np.errstate(all="ignore"):
            spent = np.maximum.accumulate(
                np.log(np.nan_to_num(law.cumulative(ages)).clip(1e-300, 1e300))
            )
        first, last = np.searchsorted(spent, [-45.0, 5.5]).tolist()
        ages, spent = (x[max(first - 1, 0) : last + 1] for x in (ages, spent))
        if not (wide := np.diff(spent) > np.where(spent[1:] > 0, 0.15, 0.7)).any():
            break
        table, middle = (ages, spent), low + np.sqrt(ages[1:] - low) * np.sqrt(ages[:-1] - low)
        ages = np.union1d(ages, middle[wide])
    else:
        return table
    return ages, spent
