"""The arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

from sojourn.cli.source import Source, models_starting

Output = Annotated[
    str | None,
    Option(
        "--output", "-o", metavar="FILE", help="Write to this file, in the format of its ending."
    ),
]
Json = Annotated[bool, Option("--json", help="Print strict JSON.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Set a parameter or an argument. Repeatable."),
]
Workers = Annotated[int | None, Option(min=1, metavar="N", help="Work in so many processes.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Work on the Dask cluster with this scheduler.")
]
Seed = Annotated[int | None, Option(metavar="N", help="Makes a simulation repeatable.")]
Theme = Annotated[str, Option(metavar="colour|mono", help="Mono is black and white, for print.")]
Title = Annotated[str | None, Option(metavar="TEXT", help="A title in place of the model's name.")]


def _source(
    model: Annotated[
        str,
        Argument(
            metavar="MODEL",
            help="A model file, or the name of a library model.",
            autocompletion=models_starting,
        ),
    ],
    settings: Settings = None,
    up: Annotated[
        list[str] | None,
        Option(metavar="STATE", help="Mark a state or a label of the file as up. Repeatable."),
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The file's encoding.")] = None,
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="The file's decimal mark.")
    ] = None,
    values: Annotated[
        str | None,
        Option(metavar="rates|probabilities|percent|counts", help="What the file's numbers are."),
    ] = None,
    by: Annotated[
        str | None, Option(metavar="rows|columns", help="Which of them are a matrix's sources.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    format: Annotated[
        str | None, Option(metavar="NAME", help="The file's format, if its ending does not say.")
    ] = None,
) -> Source:
    reading = {"encoding": encoding, "decimal": decimal, "values": values, "by": by, "sheet": sheet}
    return Source(model, settings or [], {"up": up or None, "format": format, **reading})


def taking_a_model(command: Callable[..., None]) -> Callable[..., None]:
    """Put the model's argument and options in place of a command's first parameter, a Source."""
    shared = inspect.signature(_source).parameters
    own = list(inspect.signature(command).parameters.values())[1:]
    model, settings, *reading = shared.values()
    every = [each.replace(kind=each.KEYWORD_ONLY) for each in (model, *own, settings, *reading)]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        command(_source(**{name: given.pop(name) for name in shared}), **given)

    run.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in every}
    return run
