"""The exceptions and warnings that Sojourn raises on purpose."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

_MOST_SHOWN = 50
_PASSED_OVER = ("sojourn", "sojourn_library", "contextlib", "functools")


@dataclass(frozen=True)
class Problem:
    """One thing wrong with a model: what it is, where it is, and how to mend it."""

    message: str
    place: str = ""
    mend: str = ""
    line: int | None = None

    def __str__(self) -> str:
        where = ", ".join(filter(None, [f"line {self.line}" if self.line else "", self.place]))
        text = f"{where}: {self.message}" if where else self.message
        return f"{text.rstrip('.')}. {self.mend}" if self.mend else text


class ModelError(ValueError):
    """A model, a file or an argument is wrong. It is a ``ValueError``.

    Parameters
    ----------
    problems : str, Problem or iterable of Problem
        What is wrong.

    Attributes
    ----------
    problems : tuple of Problem
        Every fault that was found. Each has a ``message``, its ``place``, a ``mend``, and the
        ``line`` of the file if there is one.

    Examples
    --------
    >>> import networkx as nx
    >>> import sojourn as sj
    >>> try:
    ...     sj.solve(nx.DiGraph([("on", "off", {"rate": -1})]))
    ... except sj.ModelError as error:
    ...     error.problems[0].place
    "edge 'on' -> 'off'"
    """

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self._describe())

    def _describe(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        lines = [f"  - {problem}" for problem in self.problems[:_MOST_SHOWN]]
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"  ... and {len(self.problems) - _MOST_SHOWN} more, in .problems")
        return "\n".join([f"{len(self.problems)} problems:", *lines])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problems,)


class SolverError(RuntimeError):
    """A solver could not reach its stated accuracy, so it gives no answer.

    It is a ``RuntimeError``. The message says what to try, which is often ``simulate``.

    Examples
    --------
    >>> import sojourn as sj
    >>> try:
    ...     found = sj.mttf(sj.part(1000, 24))
    ... except sj.SolverError:
    ...     found = sj.evaluate(sj.part(1000, 24), "mttf", method="simulate")
    >>> round(found)
    1000
    """


class SojournWarning(UserWarning):
    """A result is valid, but may not mean what it seems to. It is a ``UserWarning``.

    Examples
    --------
    To treat every such doubt as an error:

    >>> import warnings
    >>> import sojourn as sj
    >>> with warnings.catch_warnings(action="error", category=sj.SojournWarning):
    ...     sj.check(sj.part(1000, 24))
    """


def warn(message: str | Warning) -> None:
    """Give a warning, by default a ``SojournWarning``, as from the user's line that led to it."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _PASSED_OVER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SojournWarning, stacklevel=level)


def nearest(name: Hashable, known: Iterable[Hashable], cutoff: float = 0.6) -> Hashable | None:
    """The known name that ``name`` is most likely a slip for, or None."""
    import difflib

    spellings = {str(candidate).casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(str(name).casefold(), spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None


def suggest(name: Hashable, known: Iterable[Hashable]) -> str:
    """A mend for an unknown name: the near one, or else a few of those that exist."""
    names = list(dict.fromkeys(known))
    near = nearest(name, names)
    if near is not None:
        return f"Did you mean {near!r}?"
    if not names:
        return "None are defined."
    return f"Choose from {', '.join(map(repr, names[:10]))}{', ...' if len(names) > 10 else ''}."


def name_some(names: Sequence[Hashable]) -> str:
    """The first few of some names, for a sentence."""
    shown = [*map(repr, names[:5]), *([f"{len(names) - 5:,} more"] if len(names) > 5 else [])]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
