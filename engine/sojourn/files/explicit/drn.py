"""Storm's direct encoding: one file with the states, their labels, rewards and transitions."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import warn
from sojourn.files.draft import Draft
from sojourn.files.explicit.exporting import export
from sojourn.files.explicit.importing import NumberedChain, Source
from sojourn.files.options import Options
from sojourn.writing import write_whole

_STATE = re.compile(r"state\s+(\S+)\s*+(?:!(\S+))?\s*+(?:\[([^\]]*+)\])?(.*)")
_ACTION = re.compile(r"action\s+([^\[]*+)(?:\[([^\]]*+)\])?")
_LABEL = re.compile(r'"([^"]*)"|(\S+)')
# The printed exit rate is rounded. Beyond this, a transition is likely to be missing.
_ROUNDING = 0.01


def read(path: Path, options: Options) -> Draft:
    return _Reader(Source.of_file(path, options)).chain().draft(options)


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.lines = source, iter(source)
        self.reward_line = 0
        self.sections = self._header()
        self.placeholders = {
            name.strip(): value.strip()
            for name, _, value in (x.partition(":") for x in self.sections.get("placeholders", ()))
        }

    def _header(self) -> dict[str, list[str]]:
        sections: dict[str, list[str]] = {}
        current: list[str] | None = None
        for text in self.lines:
            if text == "@model":
                return sections
            if text.startswith("@"):
                name, _, rest = text[1:].partition(":")
                current = sections[name.strip()] = [rest.strip()] if rest.strip() else []
                if name.strip() == "reward_models":
                    self.reward_line = self.source.line
            elif not text.startswith("//"):
                if current is None:
                    raise self.source.unexpected(text, "@type: CTMC")
                current.append(text)
        raise self.source.error("the file has no line @model")

    def _reward_names(self) -> list[str]:
        """Each name is followed by a space, and one may be empty."""
        if not self.reward_line:
            return []
        text = self.source.text.split("\n", self.reward_line + 1)[self.reward_line]
        return text.lstrip("\t").split(" ") if not text.startswith("@") else []

    def number(self, text: str) -> float:
        return self.source.number(self.placeholders.get(text.strip(), text))

    def rewards(self, text: str | None, names: list[str]) -> dict[str, float]:
        values = [self.number(part) for part in text.split(",")] if text else []
        if len(values) > max(len(names), 1) or (values and any(names[len(values) :])):
            raise self.source.error(f"there are {len(values)} rewards, unlike in @reward_models")
        return {name or "reward": x for name, x in zip(names or [""], values, strict=False) if x}

    def chain(self) -> NumberedChain:
        source, sections = self.source, self.sections
        if sections.get("parameters"):
            raise source.error("the model is parametric", "Export it with values for them.")
        for needed in ("type", "nr_states"):
            if len(sections.get(needed, ())) != 1:
                raise source.error(f"the header has no @{needed}")
        chain = NumberedChain(
            source.index(sections["nr_states"][0]), source.kind(sections["type"][0])
        )
        names = self._reward_names()
        chain.state_rewards = {name: {} for name in names if name}
        state, actions, action, paid = -1, 0, "", dict[str, float]()
        exits: list[tuple[int, float]] = []
        for text in self.lines:
            if text[0].isdigit() and state >= 0:
                target, _, value = text.partition(":")
                end = source.index(target.strip(), chain.size)
                edge = chain.add_edge(state, end, self.number(value), source.line, action)
                for name in paid:
                    chain.edge_rewards.setdefault(name, {})[edge] = paid[name]
            elif match := _STATE.fullmatch(text):
                state, actions, action, paid = state + 1, 0, "", {}
                if source.index(match[1], chain.size) != state:
                    raise source.unexpected(text, f"state {state}")
                exits += [(state, self.number(match[2]))] if match[2] else []
                for name, reward in self.rewards(match[3], names).items():
                    chain.state_rewards.setdefault(name, {})[state] = reward
                for quoted, plain in _LABEL.findall(match[4]):
                    chain.labels.setdefault(quoted or plain, []).append(state)
            elif (match := _ACTION.fullmatch(text)) and state >= 0:
                if (actions := actions + 1) > 1:
                    raise source.error(
                        "the state has a choice of actions", "Export a CTMC or DTMC."
                    )
                action = match[1].strip()
                action = "" if action.isdigit() or action == "__NOLABEL__" else action
                paid = self.rewards(match[2], names)
            elif text.startswith("//[") and text.endswith("]") and state >= 0:
                chain.names[state] = " ".join(text[3:-1].split())
            elif not text.startswith("//"):
                raise source.unexpected(text, "a state, an action, or target : value")
        self._check_whole(chain, state, exits)
        return chain

    def _check_whole(self, chain: NumberedChain, last: int, exits: list[tuple[int, float]]) -> None:
        if last + 1 != chain.size:
            raise self.source.error(f"the file ends after {last + 1} of its {chain.size} states")
        totals = chain.totals().tolist()
        for state, rate in exits:
            if abs(totals[state] - rate) > _ROUNDING * rate:
                message = f"state {state} has the exit rate {rate:g}, but its rates sum to"
                message += f" {totals[state]:g}: the rates are used"
                warn(f"{self.source.name}: {message}")
                break


def write(model: Any, path: Path, format: str) -> None:
    chain = export(model, "a .drn file")
    leaving = np.bincount(chain.source, chain.values).astype(float)
    nothing = np.zeros(chain.size)

    def brackets(columns: list[Floats]) -> Iterator[str]:
        if not columns:
            return iter([""] * chain.size)
        return (f" {row}" for row in np.column_stack(columns).tolist())

    # The format pays one reward for each exit from a state, so the edges' rewards are averaged.
    chances = chain.values / leaving[chain.source]
    per_exit = {k: np.bincount(chain.source, chances * v) for k, v in chain.edge_rewards.items()}
    in_state = brackets([chain.state_rewards.get(name, nothing) for name in chain.rewards])
    on_exit = brackets([per_exit.get(name, nothing).astype(float) for name in chain.rewards])
    lines = [
        f"@type: {chain.kind}\n@parameters\n\n@reward_models",
        "".join(f"{name} " for name in chain.rewards),
        f"@nr_states\n{chain.size}\n@nr_choices\n{chain.size}\n@model",
    ]
    names, labels, rates, last = chain.names(), chain.labels_by_state(), leaving.tolist(), -1
    for state, target, value in chain.edges():
        if state != last:
            rate = f" !{rates[state]!r}" if chain.kind == "CTMC" else ""
            lines.append(" ".join([f"state {state}{rate}{next(in_state)}", *labels[state]]))
            lines += [f"//[{names[state]}]"] if names else []
            lines.append(f"\taction 0{next(on_exit)}")
            last = state
        lines.append(f"\t\t{target} : {value!r}")
    write_whole(path, "\n".join(lines) + "\n")
    chain.warn_of_omissions(path)
