"""A graph for a log that came without one, and the laws that its times could follow."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import networkx as nx
import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.distributions import Duration, Exponential, Fixed, Gamma, Lognormal, Weibull
from sojourn.errors import ModelError, Problem, name_some
from sojourn.files.logs.log import Log, Pairs, Remarks
from sojourn.fitting.changes import ending, lasting
from sojourn.fitting.evidence import unseen_bound
from sojourn.fitting.search import Surface, climb
from sojourn.fitting.space import Range, Space
from sojourn.fitting.terms import condensed
from sojourn.fitting.timers import ONE, Timer
from sojourn.results.fit import FittedLaw

_MOST_STATES, _MOST_COMPARED, _FEWEST_CHANGES, _MOST_TOLD = 500, 50, 3, 8
_POSITIVE = Range(0.0, np.inf)


def proposed(log: Log, pairs: Pairs, discrete: bool, remarks: Remarks) -> nx.DiGraph:
    """A parameter for each transition seen, which starts at its count over its exposure."""
    states = log.states
    if len(states) > _MOST_STATES:
        mend = "Is the right column taken for the state? Merge states with states=."
        raise ModelError(Problem(f"the data have {len(states):,} states", mend=mend))
    exposure = np.bincount(
        pairs.source, pairs.weight * (1 if discrete else pairs.length), len(states)
    )
    moves = {k: x for k, x in pairs.by_ends().items() if discrete or k[0] != k[1]}
    if not moves:
        mend = "Give a model, and its rates get upper bounds."
        raise ModelError(Problem("no change of state is seen", mend=mend))
    graph = nx.DiGraph(parameters={}, **({"time_unit": log.time_unit} if log.time_unit else {}))
    touched = {state for ends in moves for state in ends}
    graph.add_nodes_from(state for k, state in enumerate(states) if k in touched)
    ways = Counter(source for source, _ in moves)
    for (i, j), own in moves.items():
        name = _name("p" if discrete else "rate", states[i], states[j])
        while name in graph.graph["parameters"]:
            name += "_"
        if discrete and ways[i] == 1:
            graph.add_edge(states[i], states[j], probability=1)
            continue
        graph.graph["parameters"][name] = float(own.weight.sum() / exposure[i])
        graph.add_edge(states[i], states[j], **{"probability" if discrete else "rate": name})
    for k in sorted({*range(len(states))} - touched):
        graph.add_edge(states[k], states[k], **({"probability": 1} if discrete else {"rate": 0}))
    starts = Counter(log.state[~log.follows].tolist())
    graph.graph["initial"] = states[starts.most_common(1)[0][0] if log.weight is None else 0]
    if ends := [state for state in graph if not graph.succ[state].keys() - {state}]:
        remarks.add(f"Never left, and so absorbing: {name_some(ends)}.")
    lacking = [k for k in np.argsort(exposure) if ways[k] < len(states) - (not discrete)]
    bounds = [(states[k], unseen_bound(exposure[k], discrete)) for k in lacking if exposure[k]]
    if bounds:
        listed = ", ".join(f"{x:.3g} from {state!r}" for state, x in bounds[:_MOST_TOLD])
        listed += ", and less from the other states" * (len(bounds) > _MOST_TOLD)
        kind = "chance" if discrete else "rate"
        remarks.add(f"A transition that was not seen may yet have a {kind} of up to {listed}.")
    return graph


def _name(kind: str, source: Hashable, target: Hashable) -> str:
    name = "_".join([kind, *(re.sub(r"\W+", "_", str(x)).strip("_") for x in (source, target))])
    return name if re.fullmatch(expressions.NAME, name) else kind


def compared_laws(
    states: Sequence[Hashable], stays: Pairs, skipped: set[tuple[int, int]]
) -> dict[tuple[Hashable, Hashable], dict[str, FittedLaw]]:
    """For the commonest transitions, best first. Any other end of a stay cuts this time off."""
    groups = {k: condensed(x.length, x.weight) for k, x in stays.by_ends().items()}
    moves = [k for k, (_, x) in groups.items() if k[0] != k[1] and x.sum() > _FEWEST_CHANGES - 0.5]
    moves = [ends for ends in moves if ends not in skipped]
    kept = sorted(moves, key=lambda ends: -groups[ends][1].sum())[:_MOST_COMPARED]
    found = {}
    for source, target in (ends for ends in moves if ends in kept):
        own = [group for ends, group in groups.items() if ends[0] == source]
        times, counts = map(np.concatenate, zip(*own, strict=True))
        with np.errstate(all="ignore"):
            laws = _laws(*groups[source, target], times, counts)
        found[states[source], states[target]] = dict(sorted(laws.items(), key=lambda x: x[1].aic))
    return found


def _laws(ended: Floats, seen: Floats, times: Floats, counts: Floats) -> dict[str, FittedLaw]:
    mean = float(counts @ times / seen.sum())
    starts: list[tuple[type[Duration], dict[str, float]]] = [
        (Exponential, {"mean": mean}),
        (Weibull, {"shape": 1.0, "scale": mean}),
        (Lognormal, {"mu": float(np.log(mean)), "sigma": 1.0}),
        (Gamma, {"shape": 1.0, "scale": mean}),
    ]
    found = {}
    if ended.min() > (1 - 1e-9) * times.max():  # Any law with a shape would shrink to this.
        found["fixed"], starts = (
            FittedLaw(Fixed(float(f"{ended[0]:.9g}")), np.inf, -np.inf),
            starts[:1],
        )
    for family, start in starts:
        timer = Timer(family(**{name: name for name in start}), {1: ONE}, None, True)
        terms = [ending([timer], 1, ended, seen), lasting(timer, 0, times, counts)]
        space = Space({x: Range(-np.inf, np.inf) if x == "mu" else _POSITIVE for x in start}, ())
        top = climb(Surface(terms, space, {}), space.point(start), np.ones(len(start), bool))
        if not top.restless.any():
            law = family(**{name: float(x) for name, x in space.values(top.point).items()})
            found[family.family] = FittedLaw(law, top.height, 2 * len(start) - 2 * top.height)
    return found
