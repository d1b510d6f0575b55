"""The commands that study a model over its parameters."""

from typing import Annotated, Any

from typer import Argument, Option

import sojourn as sj
from sojourn.cli.executors import executor_for
from sojourn.cli.options import Json, Output, Scheduler, Seed, Workers
from sojourn.cli.output import PICTURES, Destination
from sojourn.cli.source import Source
from sojourn.cli.values import read_list, read_over, read_points, read_range
from sojourn.errors import ModelError

_MEASURE = "A measure, an expression over measures, or a state.  [default: availability]"
Measure = Annotated[str | None, Argument(metavar="[MEASURE]", help=_MEASURE, show_default=False)]
MeasureOption = Annotated[str | None, Option("--measure", hidden=True)]
How = Annotated[str, Option("--method", metavar="exact|simulate", help="How to find the figures.")]
Precision = Annotated[
    float | None,
    Option(
        metavar="SHARE", help="Simulate until intervals are this near their means.  [default: 0.01]"
    ),
]


def evaluate(
    source: Source,
    measures: Annotated[
        list[str], Argument(metavar="MEASURE...", help="Such as mttf or 'pfd_avg(20 yr)'.")
    ],
    method: How = "exact",
    seed: Seed = None,
    precision: Precision = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """The value of each measure, or of each expression over measures."""
    from sojourn.results.figures import format_cell
    from sojourn.results.samples import Interval
    from sojourn.studies.evaluate import estimate_of
    from sojourn.studies.methods import Method

    destination, how = Destination(output, json), Method.of(method, seed, precision)
    model, fixed = source.varying()
    found = {text: estimate_of(model, text, fixed, how) for text in measures}
    lines = [f"{text} = " * (len(found) > 1) + format_cell(value) for text, value in found.items()]
    values = {k: v._asdict() if isinstance(v, Interval) else v for k, v in found.items()}
    destination.send(values, text=lambda: "\n".join(lines))


def sweep(
    source: Source,
    over: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LIST",
            help="Such as T=100,200,500 or crews=1..4 or T=10:1000:50:log. Repeatable.",
        ),
    ] = None,
    points: Annotated[
        str | None, Option(metavar="FILE", help="A CSV or xlsx table: the names, then each point.")
    ] = None,
    measure: Annotated[
        list[str] | None,
        Option(metavar="EXPRESSION", help="A column to show or plot, such as mttf. Repeatable."),
    ] = None,
    method: How = "exact",
    seed: Seed = None,
    precision: Precision = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """Every measure over a grid of values, or at a list of points.

    -o writes .txt, .json or .csv, or a plot as .png, .svg or .pdf.
    """
    destination = Destination(output, json, ".csv", *PICTURES)
    if (not over) == (points is None):
        raise ModelError("there is nothing to vary, or too much. Give either --over or --points.")
    grid: Any = (
        read_points(points, source.converted, source.reading)
        if points
        else read_over(over or (), read_list, source.converted)
    )
    model, parameters = source.varying(grid[0] if points else grid)
    how: Any = {"method": method, "seed": seed, "precision": precision}
    with executor_for(workers, scheduler) as executor:
        table = sj.sweep(
            model, grid, executor, parameters=parameters, measures=measure or (), **how
        )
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
        Option(metavar="CONDITION", help="Such as 'pfd_avg(20 yr) <= 1e-3'. Repeatable."),
    ] = None,
    method: How = "exact",
    seed: Seed = None,
    precision: Precision = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """The values that make a goal least or greatest.

    -o writes .txt, .json or .csv.
    """
    destination = Destination(output, json, ".csv")
    if (minimize is None) == (maximize is None):
        raise ModelError("one goal is needed. Give either --minimize or --maximize.")
    ranges = read_over(over, read_range, source.converted)
    model, fixed = source.varying(ranges)
    how: Any = {"method": method, "seed": seed, "precision": precision}
    destination.send(
        sj.optimize(model, ranges, minimize, maximize, subject_to or (), parameters=fixed, **how)
    )


def sensitivity(
    source: Source,
    measure: Measure = None,
    named: MeasureOption = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """How a measure responds to each parameter.

    -o writes .txt, .json or .csv, or a tornado plot as .png, .svg or .pdf.
    """
    destination = Destination(output, json, ".csv", *PICTURES)
    model, fixed = source.varying()
    destination.send(sj.sensitivity(model, measure or named, fixed))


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
