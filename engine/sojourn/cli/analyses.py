"""The commands that analyse a model at one set of values."""

import warnings
from typing import Annotated, Any

from typer import Option

import sojourn as sj
from sojourn.cli.calculations import show_calculation
from sojourn.cli.executors import executor_for
from sojourn.cli.options import Json, Output, Scheduler, Seed, Workers
from sojourn.cli.output import PICTURES, Destination
from sojourn.cli.source import Source, is_model
from sojourn.cli.values import read_list, read_value
from sojourn.errors import ModelError, Problem


def solve(source: Source, output: Output = None, json: Json = False) -> None:
    """Long-run probabilities and measures, the MTTF and the MTBF.

    -o writes .txt or .json, the states as .csv, or a plot as .png, .svg or .pdf.
    """
    destination = Destination(output, json, ".csv", *PICTURES)
    if is_model(graph := source.built()):
        destination.send(sj.solve(graph))
    else:
        show_calculation(source, graph, output, json)


def check(source: Source, output: Output = None, json: Json = False) -> None:
    """List every problem of a model, or say that it has none."""
    from sojourn.analyses.joined import joined_of
    from sojourn.analyses.long_run import check_model
    from sojourn.model.check import compile_model, outline_of
    from sojourn.model.compiled import BeyondExact
    from sojourn.model.traps import warn_of_traps

    destination, graph = Destination(output, json), source.model()
    structure, found, counts = outline_of(graph).structure, dict[str, Any](valid=True), ""
    try:
        if joined := joined_of(graph, None):
            counts = f": {joined.joining}"
            joined.solution()
        else:
            model = compile_model(graph)
            structure = model.structure
            found |= {"states": structure.size, "transitions": len(structure.source)}
            counts = f": {structure.size:,} states, {len(structure.source):,} transitions"
            warn_of_traps(model)
            check_model(model)
    except BeyondExact as error:
        if not counts:
            warn_of_traps(outline_of(graph))
        found["exact"], counts = False, f"{counts}, but needs simulation: {error}".rstrip(".")
    said = {"assumptions": structure.assumptions} if structure.assumptions else {}
    lines = [f"{source.name} is valid{counts}.", *structure.assumptions]
    destination.send(found | said, text=lambda: "\n".join(lines))


def transient(
    source: Source,
    times: Annotated[
        list[str] | None,
        Option(
            "--times",
            "-t",
            metavar="LIST",
            help="Such as 10,100,1000 or 0:8760:101 (first, last, count). By default, enough to "
            "see the model settle.",
        ),
    ] = None,
    plot: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A measure, reward or state to plot. Repeatable."),
    ] = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """Availability, reliability and rewards over time.

    -o writes .txt, .json or .csv, or a plot as .png, .svg or .pdf.
    """
    from sojourn.analyses.horizon import default_times
    from sojourn.analyses.joined import joined_of
    from sojourn.model.check import compile_model

    destination, graph = Destination(output, json, ".csv", *PICTURES), source.model()
    when: Any = [time for text in times or () for time in read_list(text, "--times", source.time)]
    if not when:
        joined = joined_of(graph, None)
        when = joined.default_times() if joined else default_times(compile_model(graph))
    result = sj.transient(graph, when)
    states = {str(state): state for state in result._model.structure.states} if plot else {}
    destination.send(result, lambda: result.plot(*(states.get(name, name) for name in plot or ())))


def passage(
    source: Source,
    to: Annotated[list[str], Option(metavar="STATE", help="A state, a label or down. Repeatable.")],
    start: Annotated[
        str | None, Option("--from", metavar="STATE", help="By default, the initial state.")
    ] = None,
    quantile: Annotated[
        list[float] | None,
        Option(metavar="SHARE", help="Also the time by which this share has arrived. Repeatable."),
    ] = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """The chance of reaching some states, the time that takes, and rewards on the way.

    -o writes .txt or .json, or the time in each state as .csv.
    """
    from sojourn.model.check import compile_template
    from sojourn.results.figures import format_cell

    destination, graph = Destination(output, json, ".csv"), source.model()
    structure = compile_template(graph).structure
    states = structure.states

    def state(text: str) -> Any:
        if (position := states.spelled(text)) is None:
            raise ModelError(Problem(f"unknown state {text!r}", mend=states.suggestion(text)))
        return states[position]

    def targets(text: str) -> list[Any]:
        if states.spelled(text) is not None:
            return [state(text)]
        marks = graph.nodes(data=text) if hasattr(graph, "nodes") else ()
        found = [each for each, mark in marks if mark is True]
        if not found and structure.up is not None:
            groups = {"down": ~structure.up, "planned": structure.planned}
            if (group := groups.get(text)) is not None:
                found = [states[i] for i in group.nonzero()[0].tolist()]
        return found or [state(text)]

    target = [each for text in to for each in targets(text)]
    way = sj.passage(graph, target, None if start is None else state(start))
    times = {str(share): way.quantile(share) for share in quantile or ()}
    lines = [f"Quantile {p}: {format_cell(x)} {way.time_unit}".rstrip() for p, x in times.items()]
    more = {"quantiles": times} if times else None
    destination.send(way, text=lambda: "\n".join([str(way), *lines]), more=more)


def simulate(
    source: Source,
    seed: Seed = None,
    horizon: Annotated[
        str | None, Option(metavar="TIME", help="Average up to this time, not the long run.")
    ] = None,
    precision: Annotated[
        float, Option(metavar="SHARE", help="Stop when intervals are this near their means.")
    ] = 0.01,
    confidence: Annotated[float, Option(metavar="SHARE", help="That of the intervals.")] = 0.95,
    max_events: Annotated[int | None, Option(metavar="N", help="Stop after so many.")] = None,
    plot: Annotated[
        str | None, Option(metavar="REWARD", help="Plot this reward's total, not the downtime.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """Run the true distributions, and give confidence intervals.

    -o writes .txt, .json or .csv, or a plot as .png, .svg or .pdf.
    """
    destination, graph = Destination(output, json, ".csv", *PICTURES), source.model()
    with executor_for(workers, scheduler) as executor, warnings.catch_warnings(record=True) as said:
        result = sj.simulate(
            graph,
            seed,
            horizon=None if horizon is None else read_value(horizon),
            precision=precision,
            confidence=confidence,
            max_events=max_events,
            executor=executor,
        )
    for each in said:
        # The table ends with its own.
        if output is not None or json or str(each.message) not in result.warnings:
            warnings.warn(each.message, stacklevel=1)
    destination.send(result, lambda: result.plot(plot))
