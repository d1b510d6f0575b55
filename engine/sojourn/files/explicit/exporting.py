"""A Markov model as the numbered states, merged edges, labels and rewards that are exported."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.errors import ModelError, Problem, warn
from sojourn.files.explicit.importing import PLANNED_LABEL
from sojourn.files.markov import markov_values
from sojourn.files.spelling import spell
from sojourn.model.check import compile_model
from sojourn.model.compiled import GraphOrSystem, Model, Prebuilt

_NAME = re.compile(r"\w+")


@dataclass(frozen=True)
class Export:
    """Edges are sorted, no two have the same ends, and every state has one."""

    model: Model
    source: Ints
    target: Ints
    values: Floats
    labels: dict[str, Bools]
    state_rewards: dict[str, Floats]
    edge_rewards: dict[str, Floats]

    @property
    def size(self) -> int:
        return self.model.structure.size

    @property
    def kind(self) -> str:
        return "DTMC" if self.model.structure.discrete else "CTMC"

    @property
    def rewards(self) -> list[str]:
        return list({**self.state_rewards, **self.edge_rewards})

    def edges(self, values: Floats | None = None) -> list[tuple[int, int, float]]:
        """The ends of each edge with its rate or probability, or else with these ``values``."""
        columns = self.source, self.target, self.values if values is None else values
        return [edge for edge in zip(*(x.tolist() for x in columns), strict=True) if edge[2]]

    def labels_by_state(self) -> list[list[str]]:
        found: list[list[str]] = [[] for _ in range(self.size)]
        for name, holds in self.labels.items():
            for state in np.flatnonzero(holds).tolist():
                found[state].append(name)
        return found

    def names(self) -> list[str]:
        """Each state's name on one line, or nothing if the states are their numbers."""
        states = list(self.model.structure.states)
        if states == list(range(self.size)):
            return []
        return [spell(str(state), str) for state in states]

    def warn_of_omissions(self, path: Path) -> None:
        model = self.model
        omitted = [
            what
            for what, present in (
                ("the parameters are replaced by their values", model.parameters),
                ("the measures are left out", model.structure.measures),
            )
            if present
        ]
        if omitted:
            message = f"{path.name} holds only the chain with its labels and rewards"
            warn(f"{message}: {', and '.join(omitted)}")


def export(graph: GraphOrSystem, holder: str) -> Export:
    model = compile_model(graph)
    structure, size = model.structure, model.structure.size
    values = markov_values(model, holder)
    if np.count_nonzero(model.initial) > 1:
        message = f"{holder} cannot hold probabilities of starting in several states"
        raise ModelError(Problem(message, "initial", "Choose one state."))
    if isinstance(graph, Prebuilt):  # What its measures count goes with them.
        unnamed = {name for name in graph.template.counts if not _NAME.fullmatch(name)}
        own = {k: v for k, v in model.state_rewards.items() if k not in unnamed}
        model = dataclasses.replace(model, state_rewards=own)
    for name in model.rewards:
        if not _NAME.fullmatch(name):
            mend = "Use only letters, digits and _."
            raise ModelError(Problem(f"{holder} cannot hold this name", f"reward {name!r}", mend))

    # Both tools want an absorbing state to have a loop.
    used = np.flatnonzero(values > 0)
    absorbing = np.flatnonzero(np.bincount(structure.source[used], minlength=size) == 0)
    ends = structure.source[used].astype(np.int64) * size + structure.target[used]
    codes, merged = np.unique(np.append(ends, absorbing * (size + 1)), return_inverse=True)
    weights = np.append(values[used], np.ones(len(absorbing)))
    totals = np.bincount(merged, weights)

    def mean_reward(reward: Floats) -> Floats:
        padded = np.append(reward[used], np.zeros(len(absorbing)))
        return np.bincount(merged, weights / totals[merged] * padded).astype(float)

    labels = {name: model.state_rewards[name] != 0 for name in _label_names(graph, model)}
    rewards = {name: x for name, x in model.state_rewards.items() if name not in labels}
    labels = {"init": model.initial > 0, **{k: v for k, v in labels.items() if k != "init"}}
    if structure.up is not None:
        labels["up"] = structure.up
        if structure.planned is not None:
            labels |= {PLANNED_LABEL: structure.planned, "down_forced": structure.failed}
        elif "down" not in model.rewards:
            labels["down"] = ~structure.up
    edge_rewards = {name: mean_reward(reward) for name, reward in model.edge_rewards.items()}
    return Export(
        model, codes // size, codes % size, totals.astype(float), labels, rewards, edge_rewards
    )


def _label_names(graph: GraphOrSystem, model: Model) -> list[str]:
    """The rewards that are only ever True or False."""
    if isinstance(graph, Prebuilt):
        return []
    return [
        name
        for name in model.state_rewards
        if name not in model.edge_rewards
        and all(isinstance(data.get(name), bool | np.bool_ | None) for data in graph.nodes.values())
    ]
