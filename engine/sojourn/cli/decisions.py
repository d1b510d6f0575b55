"""The commands that lead from records to a decision."""

import os
from typing import Annotated, Any

from typer import Argument, Option

import sojourn as sj
from sojourn.cli.executors import executor_for
from sojourn.cli.options import Json, Output, Scheduler, Seed, Settings, Title, Workers
from sojourn.cli.output import PICTURES, Destination, confirm
from sojourn.cli.source import Source, is_model
from sojourn.cli.studies import How, Precision
from sojourn.cli.values import read_assignments, read_value, split_at_commas
from sojourn.errors import ModelError, Problem, suggest

_MODELS = (".yaml", ".yml", ".xlsx", ".graphml")

Measures = Annotated[
    list[str] | None,
    Option("--measure", metavar="EXPRESSION", help="Such as mttf.  [default: all] Repeatable."),
]
Plotted = Annotated[str | None, Option("--plot", metavar="NAME", help="What a plot shows.")]


def _many(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=f"{text} Repeatable.")


def _listed(texts: list[str] | None) -> list[str] | None:
    return texts and [part.strip() for text in texts for part in split_at_commas(text)]


def fit(
    data: Annotated[
        str, Argument(metavar="LOG", help="A CSV or xlsx file of units, times and states.")
    ],
    model: Annotated[
        str | None,
        Argument(
            metavar="[MODEL]",
            help="Its parameters are fitted. By default one is proposed.",
            show_default=False,
        ),
    ] = None,
    named: Annotated[str | None, Option("--model", hidden=True)] = None,
    observed: Annotated[
        str, Option(metavar="changes|inspections|steps", help="What a row of the log is.")
    ] = "changes",
    exact: Annotated[list[str] | None, _many("STATE", "Its moment of entry is known.")] = None,
    vary: Annotated[list[str] | None, _many("NAME", "Fit only these parameters.")] = None,
    until: Annotated[str | None, Option(metavar="TIME", help="When the observation ended.")] = None,
    between: Annotated[
        str | None,
        Option(metavar="STATE", help="The state from one row's end to the next's start."),
    ] = None,
    up: Annotated[list[str] | None, _many("STATE", "Mark it as up in the fitted model.")] = None,
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Of bare numbers, and of a model that has none.")
    ] = None,
    column: Annotated[
        list[str] | None, _many("ROLE=HEADING", "The column of unit, time, state, start or end.")
    ] = None,
    state: Annotated[list[str] | None, _many("WORD=STATE", "What a word of the log means.")] = None,
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy|ymd", help="Where day and month could be swapped.")
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The log's encoding.")] = None,
    decimal: Annotated[str | None, Option(metavar="point|comma", help="Its decimal mark.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet that holds it.")] = None,
    settings: Settings = None,
    save: Annotated[
        str | None, Option(metavar="FILE", help="Save the fitted model, in any format of models.")
    ] = None,
    plot: Plotted = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """A model's parameters from maintenance records, with their intervals.

    --set holds a parameter, unless --vary names it: then it says where the search starts.

    -o writes .txt, .json or .csv; a plot as .png, .svg or .pdf; or the fitted model as .yaml.
    """
    from sojourn.files.spelling import read_name
    from sojourn.fitting.parameters import asked_names
    from sojourn.model.check import compile_template

    destination = Destination(output, json, ".csv", *PICTURES, *_MODELS)
    if destination.ending in _MODELS:
        save, destination = save or output, Destination(None, json)
    for path in (x for x in (save, output) if x and os.path.exists(x) and os.path.exists(data)):
        if os.path.samefile(path, data):
            raise ModelError(f"{path} is the log itself. Choose another name.")
    if settings and not (model or named):
        raise ModelError("--set needs a model")
    graph = Source(name, settings or [], {}).model() if (name := model or named) else None
    columns: dict[str, Any] = {}
    for role, heading in read_assignments(column or (), "--column"):
        again = [*columns[role], heading] if isinstance(columns.get(role), list) else [heading]
        columns[role] = None if heading == "none" else again if role == "unit" else heading
    words = {k: read_name(x) for k, x in read_assignments(state or (), "--state")}
    options: Any = {"observed": observed, "until": until, "up": up or None, "columns": columns}
    options |= {"time_unit": time_unit, "states": words, "date_order": date_order, "sheet": sheet}
    options |= {"encoding": encoding, "decimal": decimal, "between": between and read_name(between)}
    names = _listed(vary) or None
    if settings and not names and hasattr(graph, "is_directed"):
        held = dict(read_assignments(settings, "--set"))
        names = [x for x in asked_names(compile_template(graph), None) if x not in held]
    found = sj.fit(data, graph, exact=_listed(exact) or (), vary=names, **options)
    if save:
        sj.save(found.graph, save)
    destination.send(found, lambda: found.plot(plot))
    if save and not json:
        confirm(save, as_json=False)


def uncertainty(
    source: Source,
    listed: Annotated[
        list[str] | None,
        Argument(
            metavar="[MEASURE]...", help="Or a condition, as 'mttf > 2 yr'.", show_default=False
        ),
    ] = None,
    measure: Measures = None,
    vary: Annotated[
        list[str] | None, _many("NAME=DISTRIBUTION", "Beside those that the model states.")
    ] = None,
    correlate: Annotated[list[str] | None, _many("A,B=NUMBER", "A correlation.")] = None,
    samples: Annotated[int, Option(metavar="N", help="The number of points.")] = 1024,
    seed: Seed = None,
    method: How = "exact",
    precision: Precision = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    plot: Plotted = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """The spread of measures when parameters are known only roughly.

    -o writes .txt, .json or .csv (every point), or a plot as .png, .svg or .pdf.
    """
    from sojourn.studies.beliefs import beliefs_in

    destination = Destination(output, json, ".csv", *PICTURES)
    given = {name: read_value(x) for name, x in read_assignments(vary or (), "--vary")}
    model, fixed = source.varying(given)
    stated = beliefs_in(model if is_model(model) else {})
    set_here = {k: x for k, x in source.settings.items() if k in stated.entries and k not in given}
    correlations: dict[str, dict[str, Any]] = {}
    for pair, value in read_assignments(correlate or (), "--correlate"):
        one, _, other = pair.partition(",")
        correlations.setdefault(one.strip(), {})[other.strip()] = read_value(value)
    options: Any = {"samples": samples, "seed": seed, "method": method, "precision": precision}
    options |= {
        "correlations": correlations,
        "fixed": set_here | {k: x for k, x in (fixed or {}).items() if k not in given},
    }
    beliefs = [model, given] if is_model(model) else given
    with executor_for(workers, scheduler) as executor:
        asked = [*(listed or ()), *(measure or ())]
        found = sj.uncertainty(model, beliefs, asked, executor=executor, **options)
    destination.send(found, lambda: found.plot(plot))


def compare(
    models: Annotated[
        list[str], Argument(metavar="[NAME=]MODEL...", help="Model files, or library models.")
    ],
    measure: Measures = None,
    settings: Annotated[
        list[str] | None,
        _many("[DESIGN.]NAME=VALUE", "Set a parameter, in one design or in all.", "--set"),
    ] = None,
    method: How = "exact",
    seed: Seed = None,
    precision: Precision = None,
    title: Title = None,
    plot: Plotted = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """Several designs side by side.

    -o writes .txt, .json or .csv; a plot as .png, .svg or .pdf; or one report as .html.
    """
    from sojourn.studies.compare import about

    destination = Destination(output, json, ".csv", *PICTURES, ".html")
    named = _designs(models)
    own, shared = {name: list[str]() for name in named}, {}
    for key, value in read_assignments(settings or (), "--set"):
        design, _, name = key.rpartition(".")
        if design and design not in named:
            raise ModelError(Problem(f"unknown design {design!r}", "--set", suggest(design, named)))
        if design:
            own[design].append(f"{name}={value}")
        else:
            shared[name] = value
    designs: dict[Any, Any] = {}
    used: set[str] = set()
    for name, model in named.items():
        with about(name):
            known = Source(model, own[name], {}).names() if shared else ()
            common = [f"{key}={value}" for key, value in shared.items() if key in known]
            built = Source(model, common + own[name], {}).built()
        designs[name], used = built if is_model(built) else _giving(built), used | {*known}
    for name in (name for name in shared if name not in used):
        raise ModelError(Problem(f"no design has {name!r}", "--set", suggest(name, sorted(used))))
    if output and destination.ending == ".html":
        if method != "exact":
            raise ModelError("a report is of the exact solvers. Write a table or a plot instead.")
        sj.report(designs, output, measures=measure or (), title=title)
        confirm(output, json)
        return
    how: Any = {"method": method, "seed": seed, "precision": precision}
    found = sj.compare(designs, measure or (), **how)
    destination.send(found, lambda: found.plot(plot))


def _giving(result: Any) -> Any:
    return lambda: result


def _designs(texts: list[str]) -> dict[str, str]:
    """By name. A file's is that of the file, with its folder and ending only where needed."""
    pairs = [
        text.partition("=")[::2] if "=" in text and not os.path.exists(text) else ("", text)
        for text in texts
    ]
    stems = [name or os.path.splitext(os.path.basename(model))[0] for name, model in pairs]
    names = [
        x if stems.count(x) == 1 else name or model
        for x, (name, model) in zip(stems, pairs, strict=True)
    ]
    if len({*names}) < len(names):
        raise ModelError("two designs have one name. Name each, as in old=pump.yaml new=pump.yaml.")
    return {name: model for name, (_, model) in zip(names, pairs, strict=True)}
