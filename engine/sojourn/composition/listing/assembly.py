"""The reachable states and their transitions, written into a template."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sojourn import distributions, expressions
from sojourn.arrays import Ints
from sojourn.composition.algebra import ONE, Part, column_of, folded
from sojourn.composition.description import Description
from sojourn.composition.listing import dealing
from sojourn.composition.listing.codes import Codes, DetailedStates, SystemStates
from sojourn.composition.listing.dynamics import Dynamics, Transitions
from sojourn.composition.listing.joining import joined
from sojourn.composition.listing.occupancies import Occupancies
from sojourn.composition.listing.search import reachable
from sojourn.composition.listing.timers import NeedsTwoSlots, standing_still
from sojourn.composition.problems import endless_round, placed, refuse
from sojourn.composition.terms import Formula
from sojourn.distributions import Duration, Fixed
from sojourn.expressions import Number
from sojourn.model.compiled import BRANCH, RATE, Column, Numbered, States, Structure, Template
from sojourn.model.goals import reference_problems
from sojourn.progress import report, watching
from sojourn.solvers import stationary
from sojourn.solvers.matrices import marked, rate_matrix
from sojourn.solvers.process import BOTH, Timers

# A Markov chain is listed so many states at a time, which bounds the memory that listing takes.
_PIECE = 1 << 13


@watching("Composing")
def list_states(description: Description, until_failure: bool = False) -> Template:
    """The outline, filled in. One general time is a clock that the states share."""
    try:
        codes = reachable(dynamics := Dynamics(description, until_failure))
    except NeedsTwoSlots:
        codes = reachable(dynamics := Dynamics(description, until_failure, 2))
    space = dynamics.space
    if description.is_markov:
        states: States = SystemStates(space.coding.fields, codes)
        pieces = (
            _piece(dynamics, codes, slice(k, k + _PIECE)) for k in range(0, len(codes), _PIECE)
        )
        template = joined(pieces, len(codes))
    else:
        states = DetailedStates(space.coding.fields, codes, space.digits)
        template = _piece(dynamics, codes, slice(0, None))
    starts, chances = dynamics.starts
    initial = column_of(
        len(codes), [Part(np.asarray(np.searchsorted(codes, starts)), chances, ONE)]
    )
    structure = dataclasses.replace(template.structure, states=states)
    template = dataclasses.replace(template, structure=structure, initial=initial)
    for name, node in structure.measures.items():
        refuse(placed(f"measure {name!r}", reference_problems(node, template, structure.measures)))
    return template


def _piece(dynamics: Dynamics, codes: Codes, rows: slice) -> Template:
    """Some of the states, with the edges out of them. Targets are numbered among all."""
    report("listing states", rows.start / len(codes))
    description, space, outline = dynamics.description, dynamics.space, dynamics.description.outline
    where = Occupancies(space, codes[rows])
    size = len(where)
    where.busy = functools.cache(lambda: dealing.busy(where))

    def column(length: int, parts: Iterable[Part]) -> Column:
        return column_of(length, (p._replace(node=description.closed(p.node)) for p in parts))

    source, target, blocks = _edges(codes, dynamics.transitions(where))
    edges = len(source)

    def weights(kind: int) -> Column:
        parts = [Part(b.rows, b.multiple, b.weight) for b in blocks if b.kind == kind]
        return column(edges, parts) if parts else Column(np.broadcast_to(0.0, edges))

    up, planned = where.status()
    structure = dataclasses.replace(
        outline.structure,
        states=Numbered(size),
        source=source,
        target=target,
        kind=np.broadcast_to(np.int8(RATE), edges),
        after=np.broadcast_to(np.int8(-1), edges),
        sojourn=np.broadcast_to(np.int8(-1), size),
        keeps_clock=np.broadcast_to(False, edges),
        up=up,
        planned=planned,
    )
    durations: dict[Duration, int] = {}
    if not description.is_markov:
        structure = _with_times(structure, blocks, durations, where)
        _refuse_endless_rounds(description, structure, blocks)
    return dataclasses.replace(
        outline,
        structure=structure,
        rate=weights(RATE),
        probability=weights(BRANCH),
        durations=tuple(distributions.rewritten(each, description.closed) for each in durations),
        state_rewards={
            name: _counted(description.counts[name], where)
            if name in description.counts
            else column(size, _earnings(name, where))
            for name in outline.state_rewards
        },
        edge_rewards={
            name: column(edges, _payments(name, blocks)) for name in outline.edge_rewards
        },
    )


def _with_times(
    structure: Structure,
    blocks: Sequence[Transitions],
    durations: dict[Duration, int],
    where: Occupancies,
) -> Structure:
    """A state with a move at once is a decision state."""
    kind, sojourn = np.array(structure.kind), np.full(structure.size, -1)
    after, partner = np.full((2, len(kind)), -1)
    slot, carry = np.zeros(len(kind), np.intp), np.full((len(kind), 2), -1)
    for block in blocks:
        kind[block.rows], carry[block.rows], slot[block.rows] = block.kind, block.carry, block.slot
        for column, duration in ((after, block.after), (partner, block.partner)):
            if duration is not None:
                column[block.rows] = durations.setdefault(duration, len(durations))
        if block.kind == BRANCH:
            sojourn[structure.source[block.rows]] = durations.setdefault(Fixed(0), len(durations))
    still, keeps = standing_still(where) & (sojourn < 0)[:, None], carry.max(axis=1) >= 0
    structure = dataclasses.replace(
        structure,
        kind=kind,
        after=after,
        sojourn=sojourn,
        keeps_clock=keeps,
        times_at_once=where.space.times_at_once,
    )
    if where.space.slots == 1:
        return dataclasses.replace(structure, paused=still[:, 0] if still.any() else None)
    # Equal times in different slots are no tie.
    gate = np.where(slot == BOTH, 2 + np.arange(len(slot)), slot)
    return dataclasses.replace(structure, gate=gate, timers=Timers(slot, partner, carry, still))


def _refuse_endless_rounds(
    description: Description, structure: Structure, blocks: Sequence[Transitions]
) -> None:
    instant = structure.kind == BRANCH
    ends = structure.source[instant], structure.target[instant]
    classes = stationary.closed_classes(rate_matrix(structure.size, *ends, np.ones(instant.sum())))
    caught = (classes >= 0) & marked(ends[0], structure.size)
    for block in blocks:
        if block.kind == BRANCH and caught[structure.source[block.rows]].any():
            number, edge = block.origin
            raise endless_round(description.components[number], edge)


def _counted(formula: Formula, where: Occupancies) -> Column:
    """The parameters in it stay open."""
    closed = where.space.description.closed
    if set(expressions.names(formula.node)) <= formula.terms.keys():
        return Column(np.array(where.value(formula), dtype=float))
    counts = np.array([where.value(term) for term in formula.terms.values()], dtype=float)
    rows, term = np.unique(counts.T, axis=0, return_inverse=True)
    numbers = (dict(zip(formula.terms, map(Number, row), strict=True)) for row in rows.tolist())
    terms = (folded(closed(expressions.substituted(formula.node, each))) for each in numbers)
    return Column(np.ones(len(term)), term.ravel(), tuple(terms))


def _edges(codes: Codes, found: Iterable[Transitions]) -> tuple[Ints, Ints, list[Transitions]]:
    """The edges by source and target, and the transitions with their edges in place of rows."""
    size, blocks, pairs = len(codes), [], [np.zeros(0, dtype=np.int64)]
    gapless = codes[-1] == size - 1
    for block in found:
        targets = block.targets if gapless else np.searchsorted(codes, block.targets)
        pairs.append(block.rows.astype(np.int64) * size + targets.astype(np.int64, copy=False))
        blocks.append(dataclasses.replace(block, targets=None))
    keys = np.concatenate(pairs)
    del pairs
    order = np.argsort(keys, kind="stable")
    edge = np.empty(len(keys), dtype=np.intp)
    edge[order] = np.arange(len(keys))
    source, target = np.divmod(keys[order], size)
    ends = np.cumsum([len(block.rows) for block in blocks]).tolist()
    located = zip(blocks, ends, strict=True)
    placed_blocks = [
        dataclasses.replace(b, rows=edge[end - len(b.rows) : end]) for b, end in located
    ]
    return source, target, placed_blocks


def _payments(name: str, blocks: Sequence[Transitions]) -> Iterator[Part]:
    for block in blocks:
        for rewards, which, times in block.payments:
            if name in rewards:
                yield Part(block.rows[which], times, rewards[name])


def _earnings(name: str, where: Occupancies) -> Iterator[Part]:
    for unit, occupancy in zip(where.space.units, where.occupancy, strict=False):
        if (column := unit.component.template.state_rewards.get(name)) is not None:
            for place, (rows, count) in occupancy.items():
                yield Part(rows, count, unit.component.node(column, unit.state[place]))
