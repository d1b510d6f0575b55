"""The commands that say which components of a system matter."""

from typing import Annotated

from typer import Option

import sojourn as sj
from sojourn.cli.options import Json, Output
from sojourn.cli.output import PICTURES, Destination
from sojourn.cli.source import Source
from sojourn.cli.values import read_value

Time = Annotated[
    str | None,
    Option("--time", "-t", metavar="TIME", help="The moment in question, not the long run."),
]
Nested = Annotated[bool, Option("--nested", help="Name the parts of subsystems.")]


def importance(
    source: Source,
    time: Time = None,
    nested: Nested = False,
    plot: Annotated[
        str, Option(metavar="MEASURE", help="birnbaum, criticality, raw or rrw.")
    ] = "criticality",
    output: Output = None,
    json: Json = False,
) -> None:
    """Rank the components of a system: Birnbaum, criticality, RAW and RRW.

    -o writes .txt, .json or .csv, or a plot as .png, .svg or .pdf.
    """
    destination, when = Destination(output, json, ".csv", *PICTURES), time and read_value(time)
    result = sj.importance(source.model(), when, nested=nested)
    destination.send(result, lambda: result.plot(plot))


def cut_sets(
    source: Source,
    order: Annotated[
        int | None, Option(metavar="N", help="Keep the sets of at most so many units.")
    ] = None,
    time: Time = None,
    nested: Nested = False,
    output: Output = None,
    json: Json = False,
) -> None:
    """Count the minimal cut sets of a system, and list the likeliest.

    -o writes .txt, .json or .csv, or a plot as .png, .svg or .pdf.
    """
    destination, when = Destination(output, json, ".csv", *PICTURES), time and read_value(time)
    destination.send(sj.cut_sets(source.model(), order, time=when, nested=nested))
