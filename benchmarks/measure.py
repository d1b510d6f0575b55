"""Time one piece of work in a process of its own, under a time limit."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

# Building the input, importing and compiling are not timed, but must end too.
PREPARATION_LIMIT = 180
# Work is repeated for about so many seconds.
REPEAT_FOR = 3


class Work(NamedTuple):
    run: Callable[[], Any]
    #: From the answer to its worst relative error.
    error: Callable[[Any], float] | None = None
    #: False if the work is done by another process.
    has_memory: bool = True
    #: Measures the memory, in place of the peak of the whole process.
    megabytes: Callable[[], float] | None = None


class Trial(NamedTuple):
    """``prepare(*arguments)`` gives the ``Work``."""

    prepare: Callable[..., Work]
    arguments: tuple = ()
    #: Run it once in another process first, so that compiling counts as neither time nor memory.
    compiles: bool = False


class Measurement(NamedTuple):
    seconds: float | None = None
    megabytes: float | None = None
    error: float | None = None
    #: Why there is no time.
    note: str = ""


def measure(trial, limit):
    if trial.compiles:
        _in_process(trial, PREPARATION_LIMIT, 0)
    return _in_process(trial, limit, REPEAT_FOR)


def _in_process(trial, limit, repeat_for):
    context = multiprocessing.get_context("spawn")
    inbox, outbox = context.Pipe(duplex=False)
    process = context.Process(target=_report, args=(trial, repeat_for, outbox))
    process.start()
    outbox.close()
    try:
        # The process sends None when it starts the first run, and again when that has ended.
        for wait in (PREPARATION_LIMIT, limit, PREPARATION_LIMIT + limit):
            if not inbox.poll(wait):
                return Measurement(note=f"over {wait:g} s")
            if (message := inbox.recv()) is not None:
                break
    except EOFError:
        return Measurement(note="crashed")
    finally:
        process.kill()
        process.join()
    if isinstance(message, str):
        print(message, file=sys.stderr)
        return Measurement(note="failed")
    return message


def _report(trial, repeat_for, outbox):
    try:
        work = trial.prepare(*trial.arguments)
        outbox.send(None)
        answer, first = _timed(work.run)
        megabytes = _peak_megabytes() if work.has_memory else None
        outbox.send(None)
        times, end = [first], time.perf_counter() + repeat_for
        while time.perf_counter() < end and min(times) < 3 * repeat_for:
            times.append(_timed(work.run)[1])
        megabytes = work.megabytes() if work.megabytes else megabytes
        outbox.send(Measurement(min(times), megabytes, work.error and work.error(answer)))
    except ModuleNotFoundError as error:
        outbox.send(Measurement(note=f"needs {error.name}"))
    except Exception as error:
        outbox.send(f"{type(error).__name__}: {error}")


def _timed(run):
    start = time.perf_counter()
    answer = run()
    return answer, time.perf_counter() - start


def _peak_megabytes():
    if sys.platform == "linux":
        # ru_maxrss would start from the parent's peak.
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
