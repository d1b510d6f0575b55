"""The commands that analyse a model at one set of values."""

import math
import warnings
from typing import Annotated, Any

from typer import Option

import sojourn as sj
from sojourn.cli.executors import executor_for
from sojourn.cli.library import show_calculation
from sojourn.cli.options import Json, Output, Scheduler, Workers
from sojourn.cli.output import PICTURES, Destination
from sojourn.cli.source import Source, is_model
from sojourn.cli.values import read_list
from sojourn.errors import ModelError, Problem, SojournWarning, SolverError


def solve(source: Source, output: Output = None, json: Json = False) -> None:
    """Long-run probabilities and measures, and the MTTF.

    -o writes .txt or .json, the states as .csv, or a plot as .png, .svg or .pdf.
    """
    from sojourn.analyses.long_run import solve_model
    from sojourn.analyses.passage import time_to_failure
    from sojourn.results.base import format_cell

    destination = Destination(output, json, ".csv", *PICTURES)
    if not is_model(graph := source.built()):
        show_calculation(graph, output, json)
        return
    model = _compiled(graph)
    solution = solve_model(model)
    more, line = {}, ""
    if "availability" in solution.measures:
        try:
            more["mttf"] = mttf = time_to_failure(model)
        except (ModelError, SolverError) as error:
            warnings.warn(f"no MTTF: {error}", SojournWarning, stacklevel=1)
        else:
            if math.isfinite(mttf):
                line = f"\nMTTF: {format_cell(mttf)} {solution.time_unit}".rstrip()
    destination.send(
        solution, text=lambda: f"{solution}{line}", csv=lambda: _states_csv(solution), more=more
    )


def _compiled(graph: Any) -> Any:
    from sojourn.analyses.long_run import warn_of_instant_failures
    from sojourn.model.check import compile_model

    model = compile_model(graph)
    warn_of_instant_failures(model)
    return model


def _states_csv(solution: Any) -> str:
    import numpy as np

    from sojourn.results.base import json_keys
    from sojourn.results.columns import to_csv

    states = np.array(json_keys(list(solution.probabilities)), dtype=object)
    columns = {"state": states, "probability": solution.probabilities.array}
    for name in ("embedded", "mean_sojourn", "frequency"):
        columns[name] = getattr(solution, name).array
    return to_csv(columns, None)


def check(source: Source, output: Output = None, json: Json = False) -> None:
    """List every problem of a model, or say that it has none."""
    from sojourn.analyses.long_run import check_model

    destination, model = Destination(output, json), _compiled(source.model())
    check_model(model)
    structure = model.structure
    found = {"valid": True, "states": structure.size, "transitions": len(structure.source)}
    counts = f"{structure.size:,} states, {len(structure.source):,} transitions"
    said = {"assumptions": structure.assumptions} if structure.assumptions else {}
    lines = [f"{source.name} is valid: {counts}.", *structure.assumptions]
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
    from sojourn.model.check import compile_model

    destination, graph = Destination(output, json, ".csv", *PICTURES), source.model()
    when: Any = [time for text in times or () for time in read_list(text, "--times")]
    result = sj.transient(graph, when or default_times(compile_model(graph)))
    states = {str(state): state for state in result.probabilities} if plot else {}
    destination.send(result, lambda: result.plot(*(states.get(name, name) for name in plot or ())))


def passage(
    source: Source,
    to: Annotated[list[str], Option(metavar="STATE", help="A target state or label. Repeatable.")],
    start: Annotated[
        str | None, Option("--from", metavar="STATE", help="By default, the initial state.")
    ] = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """The chance of reaching some states, the mean time, and rewards on the way."""
    from sojourn.model.check import compile_template

    destination, graph = Destination(output, json), source.model()
    states = compile_template(graph).structure.states

    def state(text: str) -> Any:
        if (position := states.spelled(text)) is None:
            raise ModelError(Problem(f"unknown state {text!r}", mend=states.suggestion(text)))
        return states[position]

    def targets(text: str) -> list[Any]:
        if states.spelled(text) is not None or not hasattr(graph, "nodes"):
            return [state(text)]
        return [each for each, mark in graph.nodes(data=text) if mark is True] or [state(text)]

    target = [each for text in to for each in targets(text)]
    destination.send(sj.passage(graph, target, None if start is None else state(start)))


def simulate(
    source: Source,
    seed: Annotated[int | None, Option(metavar="N", help="Makes the run repeatable.")] = None,
    horizon: Annotated[
        float | None, Option(metavar="TIME", help="Average up to this time, not the long run.")
    ] = None,
    precision: Annotated[
        float, Option(metavar="SHARE", help="Stop when intervals are this near their means.")
    ] = 0.01,
    confidence: Annotated[float, Option(metavar="SHARE", help="That of the intervals.")] = 0.95,
    max_events: Annotated[int | None, Option(metavar="N", help="Stop after so many.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """Run the true distributions, and give confidence intervals."""
    destination, graph = Destination(output, json), source.model()
    with executor_for(workers, scheduler) as executor, warnings.catch_warnings():
        if output is None and not json:
            warnings.simplefilter("ignore", SojournWarning)  # The table ends with them.
        result = sj.simulate(
            graph,
            seed,
            horizon=horizon,
            precision=precision,
            confidence=confidence,
            max_events=max_events,
            executor=executor,
        )
    destination.send(result)
