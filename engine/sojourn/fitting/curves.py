"""The data's own curves beside the fitted ones: by state, a curve for each way out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.distributions import Calendar, law_of
from sojourn.files.logs.log import Pairs
from sojourn.fitting.terms import Values
from sojourn.fitting.timers import Timer, Timers
from sojourn.results.fit import Curve, Panel

if TYPE_CHECKING:
    from sojourn.fitting.sightings import Sighted

_POINTS, _MOST_STEPS, _BINS = 600, 1_000, 6


def _incidence(length: Floats, target: np.ndarray, ends: list[int]) -> tuple[Floats, list[Floats]]:
    """Aalen and Johansen's chance of having left for each end. Any other stay was cut off."""
    times, place, counts = np.unique(length, return_inverse=True, return_counts=True)
    at_risk = np.cumsum(counts[::-1])[::-1]
    hazards = [np.bincount(place, target == end, len(times)) / at_risk for end in ends]
    before = np.append(1, np.cumprod(1 - sum(hazards, np.zeros(len(times))))[:-1])
    shown = np.unique(np.linspace(0, len(times) - 1, _MOST_STEPS).astype(int))
    return np.append(0, times[shown]), [np.append(0, np.cumsum(before * x)[shown]) for x in hazards]


def _fitted_incidence(timers: list[Timer], state: int, values: Values, times: Floats) -> Floats:
    """By timer, the chance of having fired first. Each short span is shared by the hazards."""
    survival = np.array([law_of(timer.duration, values).survival(times) for timer in timers])
    if any(timer.drawn for timer in timers):
        drawn = [[expressions.evaluate(timer.drawn, values)] for timer in timers if timer.drawn]
        return np.asarray(drawn * (1 - survival))
    stays = [
        [expressions.evaluate(x.leads[state], values) if state in x.leads else 0] for x in timers
    ]
    leaves = 1 - np.array(stays, float)
    hazard = np.diff(-np.log(np.maximum(survival, 1e-300)), prepend=0)
    whole = (hazard * leaves).sum(axis=0)
    ended = -np.diff(np.exp(-np.cumsum(whole)), prepend=1)
    return np.cumsum(hazard * ended / np.maximum(whole, 1e-300), axis=1)


def of_stays(timers: Timers, stays: Mapping[int, Pairs], unit: str, values: Values) -> list[Panel]:
    """A date on a calendar counts as the end of observation."""
    panels = []
    for state, own in stays.items():
        used = [x for x in timers.by_state[state] if not isinstance(x.duration, Calendar)]
        ends = list(dict.fromkeys(j for timer in used for j in timer.leads if j != state))
        if (
            not ends
            or timers.instant[state]
            or not own.length.any()
            or not any(x.has_density for x in used)
        ):
            continue
        times, observed = _incidence(own.length, own.target, ends)
        grid = 1.02 * times[-1] * np.linspace(0, 1, _POINTS) ** 2
        fired, curves = _fitted_incidence(used, state, values, grid), {}
        for end, seen in zip(ends, observed, strict=True):
            leads = [
                expressions.evaluate(x.leads[end], values) if end in x.leads else 0 for x in used
            ]
            curves[timers.structure.states[end]] = Curve(times, seen, grid, np.array(leads) @ fired)
        label = "Time in the state" + f" ({unit})" * bool(unit)
        name = timers.structure.states[state]
        panels.append(Panel(name, len(own.length), label, "Chance of having left", curves, True))
    return panels


def of_sightings(
    timers: Timers, term: Sighted, pairs: Pairs, unit: str, values: Values
) -> list[Panel]:
    """The share of each next state among the gaps of about one length."""
    powers = term.powers(term.numbers(values)[:, 0], float(pairs.length.max()))
    states, panels = timers.structure.states, []
    for state in (k for k in np.unique(pairs.source).tolist() if timers.targets(k)):
        own = pairs.taking(pairs.source == state)
        entered = term.exact[own.target] & (own.target != state)
        times, (lost,) = _incidence(own.length, entered, [1])
        seen = own.taking(~entered)
        longest = float(np.quantile(own.length, 0.98))
        grid = np.linspace(0, 1.05 * longest, _POINTS // 4)
        grid = np.arange(int(longest) + 1.0) if term.discrete else grid
        fitted = powers.after(np.full(len(grid), state), grid)
        curves = {}
        if len(seen.length):
            edges = np.unique(seen.length)
            if len(edges) > _BINS:
                edges = np.unique(
                    np.quantile(seen.length, np.arange(_BINS) / _BINS, method="lower")
                )
            bins = np.searchsorted(edges, seen.length, side="right") - 1
            sizes = np.bincount(bins, seen.weight)
            middles = np.bincount(bins, seen.weight * seen.length) / sizes
            staying = 1 - lost[np.searchsorted(times, middles, side="right") - 1]
            for end in np.flatnonzero(fitted[:, :-1].max(axis=0) > 1e-3).tolist():
                share = np.bincount(bins, seen.weight * (seen.target == end)) / sizes
                curves[states[end]] = Curve(middles, share * staying, grid, fitted[:, end])
        if entered.any():
            name = " or ".join(str(states[j]) for j in np.unique(own.target[entered]).tolist())
            at = np.quantile(own.length, (np.arange(_BINS) + 0.5) / _BINS)
            share = lost[np.searchsorted(times, at, side="right") - 1]
            curves[name] = Curve(at, share, grid, fitted[:, -1])
        label = "Steps later" if term.discrete else "Time later" + f" ({unit})" * bool(unit)
        size = int(own.weight.sum())
        panels.append(Panel(states[state], size, label, "Chance of each state", curves, False))
    return panels
