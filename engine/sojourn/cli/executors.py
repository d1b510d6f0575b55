"""Where the work of a sweep or a simulation is done."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sojourn.errors import ModelError, Problem

_SECONDS_TO_CONNECT = 10


@contextmanager
def executor_for(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    if workers and scheduler:
        raise ModelError("--workers and --scheduler are both given. Keep one.")
    if scheduler:
        with _client(scheduler) as client:
            yield client.get_executor(pure=False)
    elif workers and workers > 1:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
            yield pool
    else:
        yield None


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        mend = 'Run: pip install "dask[distributed]"'
        raise ModelError(Problem("--scheduler needs Dask", mend=mend)) from None
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        mend = "Give the address that `dask scheduler` prints, such as tcp://host:8786."
        raise ModelError(Problem(f"no Dask scheduler answers at {address}", mend=mend)) from error
