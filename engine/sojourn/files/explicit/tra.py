"""A .tra file of PRISM or of Storm, with the files of labels, states and rewards beside it."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.files.draft import Draft
from sojourn.files.explicit.companions import companions, write_together
from sojourn.files.explicit.exporting import Export, export
from sojourn.files.explicit.importing import NumberedChain, Source
from sojourn.files.options import Options

_TYPE = re.compile(r"#\s*Transitions\s*\((\w+)\)")
_REWARD_NAME = re.compile(r'#\s*Reward structure:?\s*"([^"]+)"')
_DECLARED_LABEL = re.compile(r'(?<![0-9])([0-9]++)="([^"]*)"')
_NAMED_STATE = re.compile(r"# ([0-9]+) is (.+)")

# In a .pexp file, each of these comments begins what would be a file of its own.
_PART = re.compile(
    r"^[ \t]*#[ \t]*(?:(States|Labels)[ \t]*$"
    r"|(?:Reward structure.*+\s*+#[ \t]*)?(State|Transition) rewards)",
    re.MULTILINE,
)
_PART_ENDINGS = {"States": ".sta", "Labels": ".lab", "State": ".srew", "Transition": ".trew"}


def read(path: Path, options: Options) -> Draft:
    first, parts = _split(Source.of_file(path, options))
    chain, is_storm = _read_transitions(first)
    beside = () if parts else companions(path).items()
    files = (
        (Source.of_file(file, options), file.suffix.lower(), tag)
        for file, tag in beside
        if file.stat().st_size
    )
    for source, ending, tag in parts or files:
        if ending == ".lab":
            _read_labels(source, chain)
        elif ending == ".sta":
            _read_states(source, chain)
        else:
            name = f"reward{tag}" if tag.isdigit() or not tag else tag
            _read_rewards(source, chain, name, 1 if ending == ".srew" else 2, not is_storm)
    return chain.draft(options)


def _split(whole: Source) -> tuple[Source, list[tuple[Source, str, str]]]:
    """The transitions, and the parts after them with the ending and the tag of each one's file."""
    marks = list(_PART.finditer(whole.text))
    ends = [*(mark.start() for mark in marks), len(whole.text)]
    endings = [_PART_ENDINGS[mark[1] or mark[2]] for mark in marks]
    first, totals, seen = whole.text[: ends[0]], Counter(endings), Counter[str]()
    line, parts = first.count("\n") + 1, []
    for ending, (start, end) in zip(endings, itertools.pairwise(ends), strict=True):
        seen[ending] += 1
        tag = str(seen[ending]) if max(totals[".srew"], totals[".trew"]) > 1 else ""
        parts.append((Source(whole.name, whole.text[start:end], line), ending, tag))
        line += whole.text.count("\n", start, end)
    return Source(whole.name, first), parts


def _data(source: Source) -> Iterator[str]:
    return (text for text in source if not text.startswith("#"))


def _read_transitions(source: Source) -> tuple[NumberedChain, bool]:
    chain, lines = NumberedChain(), _data(source)
    if stated := _TYPE.search(source.text, 0, 10_000):
        chain.kind = source.kind(stated[1])
    head = next(lines, "").split()
    is_storm = len(head) == 1 and head[0].isalpha()
    if is_storm:
        chain.kind, size, count = source.kind(head[0]), 10**18, None
    elif len(head) == 2:
        size, count = map(source.index, head)
    else:
        mend = "Begin with the numbers of states and transitions, or with the word ctmc or dtmc."
        what = "is that of a decision process, or is missing" if len(head) > 2 else "is missing"
        raise source.error(f"the header {what}", mend)
    for text in lines:
        first, *rest = text.split()
        state = source.index(first, size)
        if rest and ":" in rest[0]:  # PRISM's row form: value:target value:target ...
            entries = [[*entry.split(":"), ""][:3] for entry in rest]
            entries = [[target, value, *action] for value, target, *action in entries]
        elif len(rest) in (2, 3) or (not rest and not is_storm):
            entries = [rest] if rest else []
        else:
            raise source.unexpected(text, "a source, a target and a value")
        for target, value, *action in entries:
            if action and action[0][:1].isdigit():
                raise source.unexpected(text, "a source, a target and a value")
            end, number = source.index(target, size), source.number(value)
            chain.add_edge(state, end, number, source.line, "".join(action))
    _check_count(source, len(chain.sources), count)
    last = max(chain.sources + chain.targets, default=-1)
    chain.size = last + 1 if is_storm else size
    return chain, is_storm


def _check_count(source: Source, found: int, announced: int | None) -> None:
    if announced not in (None, found):
        source.line = 0
        raise source.error(f"the header announces {announced} entries, but there are {found}")


def _read_labels(source: Source, chain: NumberedChain) -> None:
    lines, names = iter(source), dict[str, str]()
    for text in lines:
        if text == "#DECLARATION":
            declared = itertools.takewhile(lambda each: each != "#END", lines)
            names = {name: name for each in declared for name in each.split()}
            break
        if not text.startswith("#"):
            if not (names := dict(_DECLARED_LABEL.findall(text))):
                raise source.unexpected(text, '0="init" 1="deadlock", or #DECLARATION')
            break
    chain.labels = {name: [] for name in names.values()}
    for text in (text for text in lines if not text.startswith("#")):
        first, *rest = text.replace(":", " ", 1).split() or [text]
        state = source.index(first, chain.size)
        for label in rest:
            if label not in names:
                raise source.error(f"the label {label} is not declared")
            chain.labels[names[label]].append(state)


def _read_states(source: Source, chain: NumberedChain) -> None:
    variables: list[str] = []
    names = {}
    for text in source:
        if named := _NAMED_STATE.fullmatch(text):
            names[source.index(named[1], chain.size)] = named[2]
        elif text.startswith("("):
            variables = text.strip("()").split(",")
        elif not text.startswith("#"):
            first, _, values = text.partition(":")
            state, values = source.index(first.strip(), chain.size), values.strip()
            if len(variables) != values.count(",") + 1:
                raise source.unexpected(text, "a value for each variable of the header")
            if values != f"({state})":
                chain.names[state] = values
    chain.names.update(names)


def _read_rewards(
    source: Source, chain: NumberedChain, name: str, ends: int, has_header: bool
) -> None:
    if stated := _REWARD_NAME.search(source.text, 0, 10_000):
        name = stated[1]
    lines, count = _data(source), None
    if has_header:
        head = next(lines, "").split()
        if len(head) != 2 or source.index(head[0]) != chain.size:
            mend = "Check that the files belong together."
            raise source.error(f"the header does not give the model's {chain.size} states", mend)
        count = source.index(head[1])
    values: dict[tuple[int, ...], float] = {}
    edges = [*zip(chain.sources, chain.targets, strict=True)] if ends == 2 else []
    known = set(edges) if ends == 2 else None
    found = 0
    for *states, last, text in _reward_entries(lines, ends):
        if len(states) != ends:
            raise source.unexpected(text, "a state, or a source and a target, and then a value")
        place, value = tuple(source.index(x, chain.size) for x in states), source.number(last)
        if values.setdefault(place, value) is not value and values[place] != value:
            raise source.error("this reward is given twice, with two values", "Keep one.")
        if known is not None and place not in known:
            raise source.error(
                "there is no such transition", "Check that the files belong together."
            )
        found += 1
    _check_count(source, found, count)
    in_states = chain.state_rewards.setdefault(name, {})
    if chain.edge_rewards.get(name) if ends == 2 else in_states:
        source.line = 0
        raise source.error(f"another file gives the reward {name!r} too", "Remove one.")
    if ends == 1:
        in_states.update((state, value) for (state,), value in values.items())
    else:
        chain.edge_rewards[name] = {k: x for k, edge in enumerate(edges) if (x := values.get(edge))}


def _reward_entries(lines: Iterator[str], ends: int) -> Iterator[list[str]]:
    """The states, the value and the line of each reward. A row is: source value:target ..."""
    for text in lines:
        first, *rest = text.split()
        if ends == 2 and all(":" in entry for entry in rest):
            for value, target, *_ in (entry.split(":") for entry in rest):
                yield [first, target, value, text]
        else:
            yield [first, *rest, text]


def write(model: Any, path: Path, format: str) -> None:
    chain = export(model, "a .tra file")
    is_storm = format == "storm"

    def listing(head: list[str], rows: list[Any]) -> list[str]:
        counts = [] if is_storm else [*head, f"{chain.size} {len(rows)}"]
        return counts + [" ".join(map(repr, row)) for row in rows]

    first = [chain.kind.lower()] if is_storm else []
    files = {
        path: first + listing([f"# Transitions ({chain.kind})"], chain.edges()),
        path.with_suffix(".lab"): _storm_labels(chain) if is_storm else _prism_labels(chain),
    }
    if names := chain.names():
        files[path.with_suffix(".sta")] = [
            "# States",
            *(f"# {state} is {name}" for state, name in enumerate(names)),
            "(state)",
            *(f"{state}:({state})" for state in range(chain.size)),
        ]
    for number, name in enumerate(chain.rewards, 1):
        in_states, on_edges = chain.state_rewards.get(name), chain.edge_rewards.get(name)
        rows: dict[str, list[Any]] = {
            "State": []
            if in_states is None
            else [x for x in enumerate(in_states.tolist()) if x[1]],
            "Transition": [] if on_edges is None else chain.edges(on_edges),
        }
        if is_storm:
            _refuse_for_storm(name, chain, [row[-1] for part in rows.values() for row in part])
            rows = {kind: part for kind, part in rows.items() if part} or {"State": [(0, 0.0)]}
        # PRISM numbers the files and names the reward inside. Storm's files have no such place.
        tag = f".{name}" if is_storm else str(number) if len(chain.rewards) > 1 else ""
        for kind, part in rows.items():
            file = path.with_name(f"{path.stem}{tag}.{kind[0].lower()}rew")
            files[file] = listing([f'# Reward structure "{name}"', f"# {kind} rewards"], part)
    write_together(path, {file: "\n".join(lines) + "\n" for file, lines in files.items()})
    chain.warn_of_omissions(path)


def _refuse_for_storm(name: str, chain: Export, values: list[float]) -> None:
    if min(values, default=0) < 0:
        message, mend = "Storm's explicit files hold no negative reward", "Save as .drn."
        raise ModelError(Problem(message, f"reward {name!r}", mend))
    if name.isdigit() or sum(other.lower() == name.lower() for other in chain.rewards) > 1:
        message, mend = "its name cannot be told from another in a file's name", "Rename it."
        raise ModelError(Problem(message, f"reward {name!r}", mend))


def _prism_labels(chain: Export) -> list[str]:
    numbers = {name: k for k, name in enumerate(dict.fromkeys(["init", "deadlock", *chain.labels]))}
    return [
        "# Labels",
        " ".join(f'{number}="{name}"' for name, number in numbers.items()),
        *(
            f"{state}: {' '.join(map(str, sorted(numbers[name] for name in names)))}"
            for state, names in enumerate(chain.labels_by_state())
            if names
        ),
    ]


def _storm_labels(chain: Export) -> list[str]:
    rows = enumerate(chain.labels_by_state())
    marked = [" ".join([str(state), *names]) for state, names in rows if names]
    return ["#DECLARATION", " ".join(chain.labels), "#END", *marked]
