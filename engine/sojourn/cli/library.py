"""The commands that list, explain and save models."""

import inspect
import shutil
import textwrap
import typing
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

import sojourn as sj
from sojourn.cli.options import Json, Output, Settings
from sojourn.cli.output import Destination, confirm
from sojourn.cli.source import Source, find_builder, is_model, registered
from sojourn.errors import ModelError


def library(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="The model to explain.", show_default=False)
    ] = None,
    settings: Settings = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """List the library's models, or explain one.

    With -o, the model is saved as a file to start your own from. With --set, a calculation is run.
    """
    if name is None:
        if settings:
            raise ModelError("--set needs the name of a model")
        summaries = {each: _summary(each) for each in registered()}
        Destination(output, json).send(summaries, text=lambda: _columns(summaries))
        return
    builder, source = find_builder(name), Source(name, settings or [], {})
    source.builder = builder
    if not (settings or output) or is_model(found := source.built()):
        if output is not None:
            sj.save(source.model(), output)
            confirm(output, json)
            return
        about = _about(name, builder, source.settings)
        Destination(None, json).send(about, text=lambda: _explained(about))
    else:
        show_calculation(found, output, json)


def convert(
    source: Source,
    target: Annotated[
        str | None, Argument(metavar="[FILE]", help="The same as -o.", show_default=False)
    ] = None,
    output: Output = None,
    to: Annotated[
        str | None,
        Option(metavar="FORMAT", help="Where the ending is not enough: node-link, storm."),
    ] = None,
    json: Json = False,
) -> None:
    """Save a model in another format.

    The formats are .yaml, .json, .csv, .tsv, .xlsx, .graphml, PRISM's .tra and Storm's .drn.
    """
    if (path := target or output) is None or (target and output):
        raise ModelError("one file to write is needed. Name it with -o.")
    sj.save(source.model(), path, format=to)
    confirm(path, json)


def show_calculation(result: Any, output: str | None, as_json: bool) -> None:
    """What a library's function returns that is no graph: a result, a number or an array."""
    if hasattr(result, "to_dict"):
        Destination(output, as_json, *[".csv"] * hasattr(result, "to_csv")).send(result)
        return
    from sojourn.results.figures import format_cell

    values = result.ravel().tolist() if hasattr(result, "ravel") else [result]
    Destination(output, as_json).send(
        {"value": result}, text=lambda: "\n".join(map(format_cell, values))
    )


def _summary(name: str) -> str:
    try:
        return (inspect.getdoc(find_builder(name)) or "").partition("\n")[0]
    except ModelError as error:
        return f"({error})"


def _description(annotation: Any) -> str:
    """That of the pydantic ``Field`` in an annotation, wherever it stands."""
    inner = (_description(part) for part in reversed(typing.get_args(annotation)))
    return getattr(annotation, "description", None) or next(filter(None, inner), "")


def _about(name: str, builder: Callable[..., Any], settings: dict[str, Any]) -> dict[str, Any]:
    arguments = {}
    for each in inspect.signature(builder, eval_str=True).parameters.values():
        needed = each.default is each.empty
        arguments[each.name] = {
            "description": _description(each.annotation),
            "required": needed,
            "value": settings.get(each.name, None if needed else each.default),
        }
    return {"name": name, "description": inspect.getdoc(builder) or "", "arguments": arguments}


def _explained(about: dict[str, Any]) -> str:
    rows = {}
    for name, each in about["arguments"].items():
        value = " ".join(str(each["value"]).split())
        shown = "" if each["value"] is None or len(value) > 36 else f"={value}"
        rows[f"  {name}{shown}"] = each["description"] + " (required)" * each["required"]
    command = f"sojourn solve {about['name']} --set NAME=VALUE"
    return f"{about['description']}\n\nArguments:\n{_columns(rows)}\n\nRun it with: {command}"


def _columns(rows: dict[str, str]) -> str:
    indent = max(map(len, rows), default=0) + 2
    width = max(shutil.get_terminal_size((120, 0)).columns - 1, indent + 30)
    return "\n".join(
        textwrap.fill(
            text, width, initial_indent=name.ljust(indent), subsequent_indent=" " * indent
        )
        or name
        for name, text in rows.items()
    )
