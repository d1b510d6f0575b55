"""The reachable states and their transitions, written into a template."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sojourn.arrays import Ints
from sojourn.composition.algebra import ONE, Part, column_of
from sojourn.composition.codes import Codes, SystemStates
from sojourn.composition.conditions import Condition, CountNames, Occupancies
from sojourn.composition.counts import count_rewards, counts_in
from sojourn.composition.dynamics import Dynamics, Transitions
from sojourn.composition.scope import Scope, placed
from sojourn.expressions import Node
from sojourn.model.compiled import RATE, Column, Structure, Template
from sojourn.model.goals import with_conditions


def assemble(
    dynamics: Dynamics,
    words: CountNames,
    scope: Scope,
    is_up: Condition | None,
    measures: Mapping[str, Node],
    counted: Iterable[str],
    limit: float,
    **display: Any,
) -> Template:
    units, codes = dynamics.units, dynamics.reachable(limit)
    size, where = len(codes), Occupancies(dynamics.coding, codes)
    states = SystemStates(dynamics.coding.fields, codes)
    own = {"up", *(name for unit in units for name in [*unit.state_rewards, *unit.edge_rewards])}
    asked = [*(each for node in measures.values() for each in counts_in(node, states)), *counted]
    # These come first, as they may fix parameters.
    counts = count_rewards(
        (each for each in asked if each not in own), where, dynamics, words, scope
    )

    def column(length: int, parts: Iterable[Part]) -> Column:
        return column_of(length, (part._replace(node=scope.closed(part.node)) for part in parts))

    source, target, blocks = _edges(codes, dynamics.transitions(where))
    edges = len(source)
    edge_rewards = {
        name: column(edges, _payments(name, blocks))
        for name in dict.fromkeys(name for unit in units for name in unit.edge_rewards)
    }
    state_rewards = {
        name: column(size, _earnings(name, dynamics, where))
        for name in dict.fromkeys(name for unit in units for name in unit.state_rewards)
    }
    for name, each in counts.items():
        state_rewards[name] = Column(each.factor, each.term, tuple(map(scope.closed, each.terms)))
    up = None if is_up is None else np.array(is_up(where))
    planned = None
    if (
        is_up is not None
        and up is not None
        and any(unit.structure.planned is not None for unit in units)
    ):
        planned = is_up(where.with_planned_up(units)) & ~up
    starts, chances = dynamics.coding.starts(units)
    structure = Structure(
        states=states,
        source=source,
        target=target,
        kind=np.broadcast_to(np.int8(RATE), edges),
        after=np.broadcast_to(np.int8(-1), edges),
        sojourn=np.broadcast_to(np.int8(-1), size),
        keeps_clock=np.broadcast_to(False, edges),
        up=up,
        planned=planned,
        explicit_initial=True,
        measures={k: scope.closed(with_conditions(v, states, counts)) for k, v in measures.items()},
        texts={name: why for unit in units for name, why in unit.structure.texts.items()},
        cautions=tuple(
            each
            for unit in units
            for each in placed(f"component {unit.name!r}", unit.structure.cautions)
        ),
        assumptions=tuple(
            dict.fromkeys(each for unit in units for each in unit.structure.assumptions)
        ),
        **display,
    )
    return Template(
        structure=structure,
        parameters={k: scope.closed(v) for k, v in scope.nodes.items() if k not in scope.fixed},
        rate=column(edges, (Part(block.rows, block.multiple, block.rate) for block in blocks)),
        probability=Column(np.broadcast_to(0.0, edges)),
        durations=(),
        initial=column(size, [Part(np.asarray(np.searchsorted(codes, starts)), chances, ONE)]),
        state_rewards=state_rewards,
        edge_rewards=edge_rewards,
        counts=tuple(counts),
    )


def _edges(codes: Codes, found: Iterable[Transitions]) -> tuple[Ints, Ints, list[Transitions]]:
    """The edges by source and target, and the transitions with their edges in place of rows."""
    size, blocks, pairs = len(codes), [], [np.zeros(0, dtype=np.int64)]
    gapless = codes[-1] == size - 1
    for block in found:
        targets = block.targets if gapless else np.searchsorted(codes, block.targets)
        pairs.append(block.rows.astype(np.int64) * size + targets.astype(np.int64, copy=False))
        blocks.append(block._replace(targets=None))
    keys = np.concatenate(pairs)
    del pairs
    order = np.argsort(keys, kind="stable")
    edge = np.empty(len(keys), dtype=np.intp)
    edge[order] = np.arange(len(keys))
    source, target = np.divmod(keys[order], size)
    ends = np.cumsum([len(block.rows) for block in blocks]).tolist()
    located = zip(blocks, ends, strict=True)
    return source, target, [b._replace(rows=edge[end - len(b.rows) : end]) for b, end in located]


def _payments(name: str, blocks: Sequence[Transitions]) -> Iterator[Part]:
    for block in blocks:
        for rewards, which, times in block.payments:
            if name in rewards:
                yield Part(block.rows[which], times, rewards[name])


def _earnings(name: str, dynamics: Dynamics, where: Occupancies) -> Iterator[Part]:
    for unit, occupancy in zip(dynamics.units, where.occupancy, strict=True):
        if name in unit.state_rewards:
            for stage, (rows, count) in occupancy.items():
                yield Part(rows, count, unit.state_rewards[name][unit.stages[stage].state])
