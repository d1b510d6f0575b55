"""The ``sojourn`` command: its subcommands, and how it ends."""

from __future__ import annotations

import errno
import io
import os
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Annotated, Any

import typer

import sojourn
from sojourn.cli import analyses, decisions, library, pictures, ranking, studies
from sojourn.cli.options import taking_a_model
from sojourn.errors import ModelError, SojournWarning, SolverError

_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
#: The time that a command has to tidy up after a signal.
_SECONDS_TO_STOP = 2

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"sojourn {sojourn.__version__}")
        raise typer.Exit


@app.callback()
def _sojourn(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Markov models of maintenance.

    Each command takes a model file or the name of a library model, as in: sojourn solve repair-shop
    --set devices=50
    """


for _command in (
    analyses.solve,
    analyses.check,
    studies.evaluate,
    pictures.draw,
    analyses.transient,
    analyses.passage,
    analyses.simulate,
    ranking.importance,
    ranking.cut_sets,
    studies.sweep,
    studies.optimize,
    studies.sensitivity,
    studies.formula,
    decisions.uncertainty,
    pictures.report,
    library.convert,
):
    app.command()(taking_a_model(_command))
for _plain in (decisions.compare, decisions.fit, library.library):
    app.command()(_plain)


def _say(line: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(line, file=sys.stderr, flush=True)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    _say(f"warning: {message}")


class _Stopped(BaseException):
    """A signal, as an exception, so that workers are ended and half-written files removed."""


def _stopped_by(number: int) -> int:
    _say(f"error: stopped by {signal.Signals(number).name}")
    return 128 + number


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # One that is ignored, as under nohup, stays so.
    usual = (signal.SIG_DFL, signal.default_int_handler)
    handlers = {each: old for each in _SIGNALS if (old := signal.getsignal(each)) in usual}
    caught: list[int] = []
    ended = threading.Event()

    def stop(number: int, frame: Any) -> None:
        if not caught:
            caught.append(number)
            raise _Stopped

    def watch() -> None:
        """A handler runs only when compiled code returns, which may take minutes."""
        while (number := news.recv(1)) and number[0] not in handlers:
            pass
        if number and not ended.wait(_SECONDS_TO_STOP):
            if os.isatty(2):
                os.write(2, b"\x1b[?25h")  # A progress bar hides the cursor.
            os._exit(_stopped_by(number[0]))  # Workers end when their parent does.

    news, alarm = socket.socketpair()
    alarm.setblocking(False)
    wakeup = signal.set_wakeup_fd(alarm.fileno(), warn_on_full_buffer=False)
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        for each in handlers:
            signal.signal(each, stop)
        yield
    except BaseException:
        if not caught:  # Otherwise it is _Stopped, or whatever some library has made of that.
            raise
    finally:
        ended.set()
        for each, old in handlers.items():
            signal.signal(each, old)
        signal.set_wakeup_fd(wakeup)
        alarm.close()
        watcher.join()
        news.close()
    if caught:
        sys.exit(_stopped_by(caught[0]))


def _run(arguments: Sequence[str] | None) -> None:
    streams = sys.stdout, sys.stderr
    try:
        app(arguments, prog_name="sojourn")
    except SystemExit as ending:
        if isinstance(ending.__context__, BrokenPipeError):  # Typer would end without a word.
            sys.stdout, sys.stderr = streams
            raise ending.__context__ from None
        if sys.stdout is not None:
            sys.stdout.flush()
        raise


def _explain(error: OSError) -> str:
    reason = error.strerror or str(error)
    if error.filename is None and error.errno in (errno.EPIPE, errno.ENOSPC, errno.EFBIG):
        return f"cannot write the output: {reason}"
    if isinstance(error, FileNotFoundError | PermissionError):
        try:
            os.scandir(os.getcwd()).close()
        except OSError as cause:
            return f"cannot use the working folder: {cause.strerror}"
    return reason if error.filename is None else f"cannot use {error.filename}: {reason}"


def _drop_unwritten_output() -> None:
    """Python would try again as it exits, and then print the exception."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                stream.close()


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 2 for a user's mistake, 1 if a solver or the system fails, and 128 + a signal."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), _stopping_on_signals():
            warnings.simplefilter("once", SojournWarning)
            warnings.showwarning = _show_warning
            _run(arguments)
    except (ModelError, SolverError, MemoryError) as error:
        _say(f"error: {str(error) or 'out of memory'}")
        sys.exit(2 if isinstance(error, ModelError) else 1)
    except OSError as error:
        _say(f"error: {_explain(error)}")
        sys.exit(1)
    finally:
        _drop_unwritten_output()
