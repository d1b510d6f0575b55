"""A process whose clock only ever restarts at the multiples of one period, through that period.

Its probabilities never settle, but repeat. Those at a moment are the sum, over the starts that can
be the last before it, of the chance of that start and of where one cycle has then got to.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.errors import SolverError
from sojourn.solvers.laws import SAME_TIME, AtomicLaw, ContinuousLaw
from sojourn.solvers.matrices import Index, entries, marked, sparse, sum_by
from sojourn.solvers.over_time import follow
from sojourn.solvers.process import Process
from sojourn.solvers.regeneration import EquivalentChain

_MOST_VALUES, _MOST_STEPS = 200_000_000, 10**5
#: A moment this share of the longest cycle before a date has not yet met it.
JUST_BEFORE = 1e-11


def _restarts(chain: EquivalentChain, started: Bools) -> tuple[list[tuple[int, int, float]], bool]:
    """From each start to the next: the two nodes, and the fixed time between them or NaN.

    Of several times on a shared clock it cannot tell which can come. The flag is then False.
    """
    process, cycles = chain.process, chain.cycles
    size, events, routes = process.size, len(process.node), process.routes
    fires = sparse(chain.event_rate, process.node, np.arange(events), (size, events))
    if cycles is not None:
        by_rate = sparse(process.rate, process.node, np.arange(events), (size, events))
        fires = fires + cycles.fired + cycles.time @ by_rate
    latest = np.full(size, np.inf)
    np.minimum.at(
        latest, process.node, np.array([*(x.high for x in process.laws), np.inf])[process.law]
    )
    shared, are_sure = marked(routes.target[routes.running], size), True
    found, (first, fired, weights) = set(), entries(fires)
    fresh = np.flatnonzero(~routes.running & (routes.probability > 0))
    kept = started[first] & (weights > 0)
    which, route = Index(routes.event[fresh], events).join(fired[kept])
    for source, k in zip(first[kept][which].tolist(), fresh[route].tolist(), strict=True):
        index, node = process.law[routes.event[k]], process.node[routes.event[k]]
        times: Sequence[float] = [math.nan]
        if index >= 0 and isinstance(law := process.laws[index], AtomicLaw):
            times = [x for x in law.times if shared[node] or x <= latest[node] * (1 + SAME_TIME)]
            are_sure &= len(times) == 1 or not shared[node]
        found |= {(source, int(routes.target[k]), time) for time in times}
    return sorted(found), are_sure


def phases_from(links: list[tuple[int, int, Fraction]], first: list[int]) -> dict[int, Fraction]:
    """For each node, the time that one way from the ``first`` takes to start in it."""
    onward: dict[int, list[tuple[int, Fraction]]] = {}
    for source, target, time in links:
        onward.setdefault(source, []).append((target, time))
    phases, waiting = dict.fromkeys(first, Fraction(0)), list(first)
    for node in waiting:
        for target, time in onward.get(node, ()):
            if target not in phases:
                phases[target] = phases[node] + time
                waiting.append(target)
    return phases


def span_of(links: list[tuple[int, int, Fraction]], phases: dict[int, Fraction]) -> float:
    """The greatest time of which every round is a multiple, but for rounding; or else zero."""
    gaps = {abs(float(phases[source] + time - phases[target])) for source, target, time in links}
    slack = 5 * SAME_TIME * max(*gaps, float(max(phases.values())))
    longest = max(gaps)
    shares = {
        gap: Fraction(gap / longest).limit_denominator(_MOST_STEPS) for gap in gaps if gap > slack
    }
    if not shares or any(abs(share * longest - gap) > slack for gap, share in shares.items()):
        return 0.0
    steps = math.lcm(*(share.denominator for share in shares.values()))
    return longest / steps if steps <= _MOST_STEPS else 0.0


def rhythm_of(
    chain: EquivalentChain, classes: Ints, shares: Floats, counts: Floats
) -> Rhythm | None:
    """None if the process forgets when it began. ``shares`` and ``counts`` are of the long run."""
    process, routes = chain.process, chain.process.routes
    if process.timers is not None:
        from sojourn.solvers.two_times.rhythm import rhythm_of_two

        return rhythm_of_two(process, shares, counts)
    atomic = np.array([isinstance(law, AtomicLaw) for law in process.laws] + [False])
    restarting = ~routes.running & (counts[routes.event] > 0)
    if chain.pauses is not None or not atomic[process.law[routes.event[restarting]]].any():
        return None
    flows = (counts[routes.event] * routes.probability)[restarting]
    starts = sum_by(routes.target[restarting], flows, process.size)
    new = chain.point < process.size
    links, are_sure = _restarts(chain, marked(chain.point[new], process.size))
    longest = max((time for _, _, time in links if time > 0), default=0.0)
    closed = dict(zip(chain.point[new].tolist(), classes[new].tolist(), strict=True))
    spans = []
    for number in {closed.get(node, -1) for node in np.flatnonzero(starts).tolist()}:
        inner = [link for link in links if closed[link[0]] == number]
        if inner and not any(math.isnan(time) for _, _, time in inner):
            timed = [(i, j, Fraction(time)) for i, j, time in inner]
            spans.append(span_of(timed, phases_from(timed, [inner[0][0]])))
        else:
            spans.append(0.0)
    if not any(spans):
        return None
    period = min(filter(None, spans))
    timed = [(i, j, Fraction(0 if math.isnan(time) else time)) for i, j, time in links]
    phases = phases_from(timed, np.flatnonzero(process.initial).tolist())
    met = [k for k, link in enumerate(links) if link[0] in phases]
    are_sure = are_sure and not any(math.isnan(links[k][2]) for k in met)
    spans.append(span_of([timed[k] for k in met], phases) if are_sure else 0.0)
    # A path that stays for ever on one clock has no share among the starts.
    ends = {link[0] for link in links} >= phases.keys() and new[classes >= 0].all()
    if not (ends and all(math.isclose(span, period, rel_tol=1e-10) for span in spans)):
        return Rhythm(process, period, {}, longest)
    by_phase: dict[float, tuple[float, Floats]] = {}
    for node in np.flatnonzero(starts).tolist():
        phase = float(phases[node] % Fraction(period))
        key = round(phase / period, 11) % 1
        by_phase.setdefault(key, (phase, np.zeros(process.size)))[1][node] = starts[node] * period
    return Rhythm(process, period, dict(by_phase.values()), longest)


@dataclasses.dataclass(eq=False)
class Rhythm:
    process: Process
    period: float
    #: By moment in the period: the chance of a start in each node. Empty if it cannot be told.
    starts: dict[float, Floats]
    longest_cycle: float
    #: The worst error so far, and whether it is absolute.
    error: float = 0.0
    absolute: bool = False

    @property
    def is_sure(self) -> bool:
        return bool(self.starts)

    @functools.cached_property
    def _ages(self) -> list[float]:
        """Those at which something is due, or a density begins or ends."""
        ages: set[float] = set()
        for law in self.process.laws:
            ages.update(law.times if isinstance(law, AtomicLaw) else (law.low, law.high))
        return sorted(age for age in ages if 0 < age <= self.longest_cycle * (1 + SAME_TIME))

    @property
    def corners(self) -> Floats:
        return np.add.outer(list(self.starts), self._ages).ravel() % self.period

    def at(self, moments: Floats, jumps: bool = False) -> tuple[Floats, Floats]:
        """By node and moment its chance, and by event its rate of firing.

        With ``jumps`` the moments are corners: the chances are those just before, and the firings
        are those of that instant.
        """
        process, routes = self.process, self.process.routes
        cycles = np.arange(math.ceil(self.longest_cycle / self.period * (1 - 1e-9)))
        if len(moments) * len(cycles) * process.size > _MOST_VALUES:
            raise SolverError(
                "its period is too short beside its cycles to follow. Use sj.simulate"
            )
        onward = np.where(routes.running, routes.target, process.size)
        chance, flow = (np.zeros((n, len(moments))) for n in (process.size, len(process.node)))
        early = JUST_BEFORE * self.longest_cycle * jumps
        for phase, starts in self.starts.items():
            ages = np.add.outer(cycles * self.period, (moments - early - phase) % self.period)
            times, place = np.unique(np.maximum(ages, 1e-200), return_inverse=True)
            first, paths = (
                np.append(starts / starts.sum(), 0),
                dataclasses.replace(routes, target=onward),
            )
            found = follow(
                dataclasses.replace(process, initial=first, routes=paths), times, [], False
            )
            self.error, self.absolute = (
                max(self.error, found.error),
                self.absolute or found.absolute,
            )
            own = starts.sum() * found.distribution[:, 0, :-1].T[:, place.reshape(ages.shape)]
            chance += own.sum(axis=1)
            for index, law in enumerate(process.laws):
                if isinstance(law, ContinuousLaw) != jumps:
                    events = np.flatnonzero(process.law == index)
                    hazard = (
                        _due(law, ages + early, early / 2)
                        if isinstance(law, AtomicLaw)
                        else law.hazard(ages)
                    )
                    flow[events] += (own[process.node[events]] * hazard).sum(axis=1)
        return chance, flow if jumps else flow + chance[process.node] * process.rate[:, None]


def _due(law: AtomicLaw, ages: Floats, within: float) -> Floats:
    """The chance that it fires at each of these ages, if it has not before."""
    at = np.searchsorted(law.times, ages - within).clip(max=len(law.times) - 1)
    return np.where(
        np.abs(np.array(law.times)[at] - ages) <= within, (law.weights / law.remaining[:-1])[at], 0
    )
