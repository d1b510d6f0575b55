"""The likelihood of stays whose ends are known.

In a race, a stay of length t that ends in state j has the density Σ h(t) c(j) × Π S(t), over the
timers' hazards h, survivals S, and chances c of leading to j. One that is cut off has Π S(t). In
kernel form these are Σ p f(t) c(j) and Σ p S(t), with the chances p of being drawn. A fixed time
has a probability in place of a density.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.arrays import Bools, Floats
from sojourn.distributions import Calendar, Fixed, Uniform, law_of, names_in, timing_of
from sojourn.errors import ModelError
from sojourn.files.logs.log import Log, Pairs, Remarks
from sojourn.fitting import curves
from sojourn.fitting.evidence import Evidence, guides, unseen_bound
from sojourn.fitting.terms import Counted, Pointwise, Term, Values, condensed, names_of
from sojourn.fitting.timers import ONE, Timer, Timers, product, total
from sojourn.solvers.laws import AtomicLaw, CalendarLaw, ContinuousLaw

#: How far inside a support a time is put that lies on its end.
_INSIDE = 1e-12


class Changes:
    """``values`` are the model's own, and the ``free`` ones are to be fitted."""

    def __init__(
        self, log: Log, timers: Timers, values: Mapping[str, float], free: Sequence[str]
    ) -> None:
        self.log, self.timers, self.values, self.free = log, timers, dict(values), free
        self.slack = log.resolution * (1 - 1e-6)
        self.settled: dict[str, float] = {}
        self.outlasted: dict[str, float] = {}
        self.ranges: dict[str, tuple[float, float]] = {}

    def evidence(self, stays: Pairs, ends: Floats, remarks: Remarks) -> Evidence:
        self._refuse_forbidden(stays)
        order = np.argsort(stays.source, kind="stable")
        states, firsts = np.unique(stays.source[order], return_index=True)
        rows = dict(zip(states.tolist(), np.split(order, firsts[1:]), strict=False))
        by_state = {state: stays.taking(own) for state, own in rows.items()}
        for state, own in by_state.items():
            self._refuse_unseen_restarts(state)
            self._settle_fixed_times(state, own)
        self.outlasted = {k: x for k, x in self.outlasted.items() if k not in self.settled}
        self.values |= {k: max(self.values[k], 2 * x) for k, x in self.outlasted.items()}
        terms, second = list[Term](), list[Term]()
        for state, own in by_state.items():
            terms += self._terms(state, own, ends[rows[state]])
            changes = max(1, int((own.target != state).sum()))
            for timer in self.timers.by_state[state]:
                second += guides(timer, float(own.length.sum()) / changes)
            self._tell_of_unseen(state, own, remarks)
        cut = np.count_nonzero(stays.source == stays.target)
        summary = f"{len(stays.source):,} stays ({cut:,} cut off)"
        panels = functools.partial(curves.of_stays, self.timers, by_state, self.log.time_unit)
        return Evidence(terms, summary, panels, second, self.settled, self.outlasted, self.ranges)

    def _refuse_forbidden(self, stays: Pairs) -> None:
        size = len(self.log.states)
        allowed = [i * size + j for i in range(size) for j in (i, *self.timers.targets(i))]
        wrong = stays.taking(~np.isin(stays.source * size + stays.target, allowed))
        self.log.refuse(wrong.record, lambda k: self.timers.forbidden(*(x[k] for x in wrong[:2])))

    def _refuse_unseen_restarts(self, state: int) -> None:
        own = self.timers.by_state[state]
        forgets = all(x.rate is not None or isinstance(x.duration, Calendar) for x in own)
        if any(state in timer.leads for timer in own) and not forgets:
            message = "an edge back to itself starts its times anew, and no log shows that"
            mend = "Let it pass through a state with sojourn=0, and log that state."
            raise ModelError(self.timers.structure.state_problem(state, message, mend))

    def _ended_by(self, timer: Timer, state: int, stays: Pairs) -> Bools:
        """The stays that no other timer can have ended."""
        others = {
            j for each in self.timers.by_state[state] if each is not timer for j in each.leads
        }
        return np.isin(stays.target, [*timer.leads.keys() - others - {state}])

    def _settle_fixed_times(self, state: int, stays: Pairs) -> None:
        for timer in self.timers.by_state[state]:
            name = str(timer.duration.arguments.get("time"))
            if isinstance(timer.duration, Fixed) and name in self.free and name not in self.settled:
                seen = stays.length[self._ended_by(timer, state, stays)]
                if len(seen) and np.abs(seen - self.values[name]).max() > self.slack:
                    self.values[name] = float(f"{(seen.min() + seen.max()) / 2:.12g}")
                    if seen.max() - seen.min() > 2 * self.slack:
                        self.values[name] = float(np.median(seen))
                if len(seen):
                    self.settled[name] = self.values[name]
                elif timer.drawn is None and not np.isin(stays.target, [*timer.leads]).any():
                    longest = float(stays.length.max())
                    self.outlasted[name] = max(longest, self.outlasted.get(name, 0))

    def _terms(self, state: int, stays: Pairs, ends: Floats) -> Iterator[Term]:
        own = self.timers.by_state[state]
        atoms = [timer for timer in own if not timer.has_density]
        winner, length, chance = self._attributed(state, stays, ends, atoms)
        for timer in (timer for timer in own if timer.has_density):
            length = self._within_support(timer, state, stays._replace(length=length))
        yield Pointwise((), functools.partial(_constant, float(np.log(chance).sum())))
        parts = []
        for target, won in sorted({*zip(stays.target.tolist(), winner.tolist(), strict=True)}):
            rows = (stays.target == target) & (winner == won)
            parts.append((target, won, *condensed(length[rows], stays.weight[rows])))
            if won >= 0:
                lead = product(atoms[won].leads[target], atoms[won].drawn or ONE)
                yield Counted(lead, float(rows.sum()))
        if any(timer.drawn is not None for timer in own):
            yield from (self._drawn(state, j, *rest) for j, won, *rest in parts if won < 0)
            return
        for target, _, times, counts in (x for x in parts if x[0] != state and x[1] < 0):
            yield ending(
                [x for x in own if x.has_density and target in x.leads], target, times, counts
            )
        times, counts = (np.concatenate([part[k] for part in parts]) for k in (2, 3))
        for timer in (timer for timer in own if timer.has_density):
            yield lasting(timer, state, times, counts)

    def _attributed(
        self, state: int, stays: Pairs, ends: Floats, atoms: list[Timer]
    ) -> tuple[Any, Floats, Floats]:
        """The fixed time that ended each stay or -1, its length, and the fixed times' chance."""
        winner, length = np.full(len(ends), -1), stays.length.copy()
        chance, laws = np.ones(len(ends)), [timing_of(x.duration, self.values) for x in atoms]
        for k, (timer, law) in enumerate(zip(atoms, laws, strict=True)):
            fits = np.isin(stays.target, [*timer.leads.keys() - {state}]) & (winner < 0)
            if isinstance(law, CalendarLaw):
                off = np.abs((ends - law.offset + law.period / 2) % law.period - law.period / 2)
                fits &= self._ended_by(timer, state, stays) | (off <= self.slack)
            elif isinstance(law, AtomicLaw):
                times = np.array(law.times)
                nearest = np.searchsorted((times[1:] + times[:-1]) / 2, length)
                fits &= np.abs(length - times[nearest]) <= self.slack
                length[fits], chance[fits] = (
                    times[nearest[fits]],
                    np.take(law.weights, nearest[fits]),
                )
            winner[fits] = k
        for k, (timer, law) in enumerate(zip(atoms, laws, strict=True)):
            if isinstance(law, AtomicLaw) and timer.drawn is None:
                chance[winner != k] *= law.survival(length[winner != k] - self.slack - 1e-300)
        own = self.timers.by_state[state]
        at_any_time = [state, *(j for timer in own if timer.has_density for j in timer.leads)]
        possible = (chance > 0) & ((winner >= 0) | np.isin(stays.target, at_any_time))
        self._refuse_lengths(state, stays.taking(~possible), atoms)
        return winner, length, chance

    def _refuse_lengths(self, state: int, stays: Pairs, timers: Sequence[Timer]) -> None:
        def say(k: int) -> tuple[str, str]:
            shown = expressions.shorten(" or ".join(str(timer.duration) for timer in timers))
            length = f"{stays.length[k]:.9g} {self.log.time_unit}".strip()
            message = (
                f"a stay of {length} in {self.timers.name(state)} does not fit the time {shown}"
            )
            return message, 'If that time varies, give it a law such as "lognormal(mean=m, sd=s)".'

        self.log.refuse(stays.record, say)

    def _within_support(self, timer: Timer, state: int, stays: Pairs) -> Floats:
        """The lengths, with those moved inside that lie on an end of the law but for rounding."""
        ended, length = self._ended_by(timer, state, stays), stays.length
        lasted = ended if timer.drawn is not None else np.ones(len(length), bool)
        first = float(length[ended].min(initial=math.inf))
        last = float(length[lasted].max(initial=0))
        law, given = law_of(timer.duration, self.values), timer.duration.arguments
        assert isinstance(law, ContinuousLaw)
        low, high = law.low, law.high
        if isinstance(timer.duration, Uniform):
            limits = {"low": (0.0, first * (1 - _INSIDE)), "high": (last * (1 + _INSIDE), math.inf)}
            for name, ends in ((given[k], x) for k, x in limits.items() if given[k] in self.free):
                known = self.ranges.get(name, ends)
                self.ranges[name] = max(known[0], ends[0]), min(known[1], ends[1])
            low = 0.0 if isinstance(given["low"], str) and self._is_free(given["low"]) else low
            high = (
                math.inf
                if isinstance(given["high"], str) and self._is_free(given["high"])
                else high
            )
        elif any(name in self.free for name in names_in(timer.duration)):
            return length
        outside = (ended & (length < low - self.slack)) | (lasted & (length > high + self.slack))
        self._refuse_lengths(state, stays.taking(outside), [timer])
        length = np.where(ended, np.maximum(length, low * (1 + _INSIDE)), length)
        return np.where(lasted, np.minimum(length, high * (1 - _INSIDE)), length)

    def _is_free(self, text: str) -> bool:
        return any(name in self.free for name in expressions.names(expressions.parse(text)))

    def _drawn(self, state: int, target: int, times: Floats, counts: Floats) -> Term:
        own = self.timers.by_state[state]
        used = [x for x in own if target == state or (x.has_density and target in x.leads)]

        def term(values: Values) -> float:
            logs = []
            for timer in used:
                law = law_of(timer.duration, {**self.values, **values})
                lead = product(timer.drawn or ONE, ONE if target == state else timer.leads[target])
                if isinstance(law, AtomicLaw):
                    shape = np.log(law.survival(times - self.slack))
                else:
                    hazard = 1.0 if target == state else law.hazard(times)
                    shape = np.log(hazard) - law.cumulative(times)
                logs.append(np.log(max(expressions.evaluate(lead, values), 0.0)) + shape)
            return float(counts @ np.logaddexp.reduce(logs))

        return Pointwise((name for timer in used for name in timer.names), term)

    def _tell_of_unseen(self, state: int, stays: Pairs, remarks: Remarks) -> None:
        seen, exposure = {state, *np.unique(stays.target).tolist()}, float(stays.length.sum())
        for target in (j for j in self.timers.targets(state) if j not in seen and exposure):
            move = f"No move from {self.timers.name(state)} to {self.timers.name(target)} was seen"
            watched = f"{exposure:,.6g} {self.log.time_unit}".strip()
            bound = f"a constant rate would be below {unseen_bound(exposure):.3g}"
            remarks.add(f"{move} in {watched} there: {bound}.")


def _constant(value: float, values: Values) -> float:
    return value


def ending(timers: list[Timer], target: int, times: Floats, counts: Floats) -> Term:
    """Σ log Σ h(t) c(j)"""
    if all(timer.rate is not None for timer in timers):
        rate = total(product(timer.rate or ONE, timer.leads[target]) for timer in timers)
        return Counted(rate, float(counts.sum()))

    def term(values: Values) -> float:
        hazard = np.zeros(len(times))
        for timer in timers:
            law = law_of(timer.duration, values)
            if not isinstance(law, ContinuousLaw):
                return -math.inf
            hazard += law.hazard(times) * expressions.evaluate(timer.leads[target], values)
        return float(counts @ np.log(hazard))

    names = [name for timer in timers for name in names_in(timer.duration)]
    return Pointwise([*names, *names_of(timer.leads[target] for timer in timers)], term)


def lasting(timer: Timer, state: int, times: Floats, counts: Floats) -> Term:
    """Σ log S(t). A return to the same state ends no stay."""
    if timer.rate is not None:
        leaving = total(x for target, x in timer.leads.items() if target != state)
        rate = product(timer.rate, leaving) if state in timer.leads else timer.rate
        return Counted(rate, 0, float(counts @ times))

    def term(values: Values) -> float:
        law = law_of(timer.duration, values)
        return (
            -float(counts @ law.cumulative(times)) if isinstance(law, ContinuousLaw) else -math.inf
        )

    return Pointwise(names_in(timer.duration), term)
