"""The commands that study a model over its parameters."""

from typing import Annotated

from typer import Argument, Option

import sojourn as sj
from sojourn.cli.executors import executor_for
from sojourn.cli.options import Json, Output, Scheduler, Workers
from sojourn.cli.output import PICTURES, Destination
from sojourn.cli.source import Source
from sojourn.cli.values import read_list, read_over, read_range
from sojourn.errors import ModelError

_MEASURE = "A measure, an expression over measures, mttf, or a state.  [default: availability]"
Measure = Annotated[str | None, Argument(metavar="[MEASURE]", help=_MEASURE, show_default=False)]
MeasureOption = Annotated[str | None, Option("--measure", hidden=True)]


def sweep(
    source: Source,
    over: Annotated[
        list[str],
        Option(
            metavar="NAME=LIST",
            help="Such as T=100,200,500 or crews=1..4 or T=10:1000:50:log. Repeatable.",
        ),
    ],
    measure: Annotated[
        list[str] | None,
        Option(metavar="EXPRESSION", help="A column to show or plot, such as mttf. Repeatable."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """Every measure over a grid of values.

    -o writes .txt, .json or .csv, or a plot as .png, .svg or .pdf.
    """
    destination = Destination(output, json, ".csv", *PICTURES)
    grid = read_over(over, read_list)
    model, parameters = source.varying(grid)
    with executor_for(workers, scheduler) as executor:
        table = sj.sweep(model, grid, executor, parameters=parameters, measures=measure or ())
    if all(errors := table[list(table)[-1]]):
        raise ModelError(f"every point failed. The first: {errors[0]}")
    destination.send(table)


def optimize(
    source: Source,
    over: Annotated[
        list[str],
        Option(
            metavar="NAME=RANGE",
            help="Continuous, as T=10:5000, or choices, as crews=1..8 or mode=a,b. Repeatable.",
        ),
    ],
    minimize: Annotated[str | None, Option(metavar="EXPRESSION", help="The goal.")] = None,
    maximize: Annotated[str | None, Option(metavar="EXPRESSION", help="The goal.")] = None,
    subject_to: Annotated[
        list[str] | None,
        Option(metavar="CONDITION", help="Such as 'availability >= 0.999'. Repeatable."),
    ] = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """The values that make a goal least or greatest."""
    destination = Destination(output, json)
    if (minimize is None) == (maximize is None):
        raise ModelError("one goal is needed. Give either --minimize or --maximize.")
    ranges = read_over(over, read_range)
    model, fixed = source.varying(ranges)
    destination.send(
        sj.optimize(model, ranges, minimize, maximize, subject_to or (), parameters=fixed)
    )


def sensitivity(
    source: Source,
    measure: Measure = None,
    named: MeasureOption = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """How a measure responds to each parameter.

    -o writes .txt or .json, or a tornado plot as .png, .svg or .pdf.
    """
    destination = Destination(output, json, *PICTURES)
    destination.send(sj.sensitivity(source.model(), measure or named or "availability"))


def formula(
    source: Source,
    measure: Measure = None,
    named: MeasureOption = None,
    latex: Annotated[bool, Option("--latex", help="Print LaTeX.")] = False,
    output: Output = None,
    json: Json = False,
) -> None:
    """The closed form of a measure.

    -o writes .txt, .json or .tex.
    """
    from sojourn.model.compiled import graph_of

    destination, graph = Destination(output, json, ".tex"), source.model()
    measure = measure or named or "availability"
    try:
        found = sj.formula(graph, measure)
    except ImportError as error:
        raise ModelError(str(error)) from None
    from sojourn.symbolic.typeset import typeset

    typed = typeset(found, graph_of(graph).graph.get("symbols") or {})
    text = typed if latex or destination.ending == ".tex" else str(found)
    destination.send({"measure": measure, "formula": str(found), "latex": typed}, text=lambda: text)
