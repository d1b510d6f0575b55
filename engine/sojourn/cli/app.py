"""The ``sojourn`` command: its subcommands, and how it ends."""

from __future__ import annotations

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import sojourn
from sojourn.cli import analyses, library, pictures, studies
from sojourn.cli.options import taking_a_model
from sojourn.errors import ModelError, SojournWarning, SolverError

app = typer.Typer(
    add_completion=False,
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
    pictures.draw,
    analyses.transient,
    analyses.passage,
    analyses.simulate,
    studies.sweep,
    studies.optimize,
    studies.sensitivity,
    studies.formula,
    pictures.report,
    library.convert,
):
    app.command()(taking_a_model(_command))
app.command()(library.library)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 2 for a mistake of the user's, and with 1 if a solver gives up."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("once", SojournWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="sojourn")
        except (ModelError, SolverError, MemoryError) as error:
            print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
            sys.exit(2 if isinstance(error, ModelError) else 1)
