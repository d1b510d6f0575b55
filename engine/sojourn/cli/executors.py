"""Where the work of a sweep or a simulation is done, and what happens when that place fails."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from sojourn.errors import ModelError, Problem, SolverError

Result = TypeVar("Result")

_SECONDS_TO_CONNECT = 10
_SECONDS_TO_CLOSE = 1
_WORKER_DIED = "a worker died, perhaps for want of memory"


@contextmanager
def executor_for(workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    if workers and scheduler:
        raise ModelError("--workers and --scheduler are both given. Keep one.")
    if scheduler:
        with _cluster(scheduler) as executor:
            yield executor
    elif workers and workers > 1:
        os.chdir(os.getcwd())  # Each worker begins so, and would fail with a traceback.
        with _Pool(workers) as pool:
            try:
                yield pool
            except BaseException:
                pool.kill()
                raise
    else:
        yield None


class _Pool(Executor):
    """Worker processes that may be killed at any moment. Each has a thread here, and a pipe.

    Those of a ``ProcessPoolExecutor`` share their queues, so that it may hang or print tracebacks
    when one dies while tasks are being sent or cancelled.
    """

    def __init__(self, size: int) -> None:
        self._threads, self._own = ThreadPoolExecutor(size), threading.local()
        self._workers: list[tuple[Any, Any]] = []
        self._starting, self._killed = threading.Lock(), False

    def submit(self, task: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        return self._threads.submit(self._run, (task, args, kwargs))

    def _run(self, call: tuple[Any, ...]) -> Any:
        if not hasattr(self._own, "pipe"):
            self._own.pipe = self._start()
        try:
            self._own.pipe.send(call)
            result, error = self._own.pipe.recv()
        except (EOFError, OSError):
            self.kill()  # Or else the news would wait for the tasks before this one.
            raise SolverError(_WORKER_DIED) from None
        if error is not None:
            raise error
        return result

    def _start(self) -> Any:
        from multiprocessing import get_context, resource_tracker

        context = get_context("spawn")
        if os.name == "posix":
            # Ctrl-C reaches every process of a terminal, and only the command should answer it.
            # A worker inherits this thread's mask, which starting the tracker would reset.
            resource_tracker.ensure_running()
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        with self._starting:
            if self._killed:
                raise SolverError(_WORKER_DIED)
            ours, theirs = context.Pipe()
            with theirs:
                process = context.Process(target=_serve, args=[theirs])
                process.start()
            self._workers.append((process, ours))
        return ours

    def kill(self) -> None:
        with self._starting:
            self._killed = True
            for process, _ in self._workers:
                process.kill()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._threads.shutdown(cancel_futures=True)
        for _, pipe in self._workers:
            pipe.close()
        for process, _ in self._workers:
            process.join()


def _serve(pipe: Any) -> None:
    """The life of a worker, which ends when its pipe is closed or the command is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            task, args, kwargs = pipe.recv()
            try:
                pipe.send((task(*args, **kwargs), None))
            except Exception as error:
                pipe.send((None, error))


def _end_with_parent() -> None:
    from multiprocessing import parent_process

    if (parent := parent_process()) is not None:
        parent.join()
        os._exit(1)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    import logging

    client = _client(address)
    from distributed import KilledWorker

    # Dask logs each failure with its traceback, besides raising it.
    logging.disable(logging.CRITICAL)
    try:
        yield client.get_executor(pure=False)
    except KilledWorker as error:
        raise SolverError(f"{_WORKER_DIED}. Its log on the Dask cluster may say why.") from error
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError):
            raise
        raise SolverError(
            f"the Dask scheduler at {address} is lost, or gave up the work"
        ) from error
    finally:
        with suppress(OSError):
            client.close(timeout=_SECONDS_TO_CLOSE)
        logging.disable(logging.NOTSET)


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
