"""Progress on standard error, shown on a terminal only.

The outermost piece of work owns the one line that is shown. A study shows it at once, with the
share of its points that is done. A single solve shows it only after a while, with the stage and the
share that its solver last gave to ``report``.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: The seconds for which a solve runs before it shows its progress.
DELAY = 2.0
_REFRESH = 0.1


class _Line(threading.Thread):
    """Draws ``status`` until ``ended``. The work only ever sets that attribute."""

    def __init__(self, label: str, delay: float) -> None:
        super().__init__(daemon=True)
        self.label, self.delay, self.ended = label, delay, threading.Event()
        self.status: tuple[str, float | None] = label, None

    def run(self) -> None:
        if self.delay and self.ended.wait(self.delay):
            return
        from rich import progress
        from rich.console import Console

        columns = *progress.Progress.get_default_columns()[:3], progress.TimeElapsedColumn()
        with progress.Progress(
            *columns,
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        ) as bar:
            bar.add_task(self.label, total=None)
            task = bar.tasks[0]
            task.start_time = bar.get_time() - self.delay
            while True:
                task.description, share = self.status
                task.total, task.completed = None if share is None else 1.0, share or 0.0
                bar.refresh()
                if self.ended.wait(_REFRESH):
                    return


# The line of the solve in hand; None within a study; False outside any work.
_line: ContextVar[_Line | bool | None] = ContextVar("line", default=False)


@contextmanager
def _owned(line: _Line | None, *, takes_reports: bool) -> Iterator[None]:
    token = _line.set(line if takes_reports else None)
    try:
        if line:
            line.start()
        yield
    finally:
        _line.reset(token)
        if line:
            line.ended.set()
            line.join()


def _is_free_terminal() -> bool:
    try:
        return _line.get() is False and sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False


@contextmanager
def progress_bar(label: str, wanted: bool = True) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the share of the work that is done."""
    outer = _line.get()
    own = _Line(label, 0.0) if wanted and _is_free_terminal() else None

    def show(share: float) -> None:
        if wanted and isinstance(line := own or outer, _Line):
            line.status = label, share

    with _owned(own, takes_reports=False):
        yield show


@contextmanager
def watching(label: str) -> Iterator[None]:
    """Show the progress of the work within, should it run for longer than ``DELAY``."""
    if _is_free_terminal():
        with _owned(_Line(label, DELAY), takes_reports=True):
            yield
    else:
        yield


def report(stage: str, share: float | None = None) -> None:
    """Say what the solve in hand is doing, and how much of that is done if it is known."""
    if isinstance(line := _line.get(), _Line):
        line.status = f"{line.label}: {stage}", share
