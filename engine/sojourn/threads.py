"""Independent pieces of work on threads of their own, for kernels that release the GIL."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import TypeVar

Result = TypeVar("Result")


def cores() -> int:
    """The cores that this process may use, or fewer if ``OMP_NUM_THREADS`` says so."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(count or 1, int(wanted) if wanted.isdecimal() else 1 << 30), 1)


def together(tasks: Sequence[Callable[[], Result]]) -> list[Result]:
    """The results of a few tasks. No thread outlives them, so the process stays safe to fork."""
    if len(tasks) == 1 or cores() == 1:
        return [task() for task in tasks]
    others = [_started(task) for task in tasks[1:]]
    try:
        first = tasks[0]()
    except Exception:  # An interrupt does not wait.
        wait(others)
        raise
    return [first, *(other.result() for other in others)]


def _started(task: Callable[[], Result]) -> Future[Result]:
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(task())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    except RuntimeError:  # The system allows no more threads.
        run()
    return future
