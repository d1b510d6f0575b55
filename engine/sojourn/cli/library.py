"""The commands that list, explain and save models."""

import inspect
import re
import shutil
import textwrap
import typing
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

import sojourn as sj
from sojourn.cli.calculations import show_calculation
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
        Destination(output, json).send(summaries, text=lambda: _listed(summaries))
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
        show_calculation(source, found, output, json)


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
    # The sections of a docstring repeat the arguments, or are for Python.
    prose = re.split(r"\n+\w+\n-{3,}\n", inspect.getdoc(builder) or "")[0]
    return {"name": name, "description": prose, "arguments": arguments, **_origin(name)}


def _origin(name: str) -> dict[str, str]:
    """What a function's attributes say of where its model comes from."""
    try:
        builder = find_builder(name)
    except ModelError:
        return {}
    keys = ("author", "figure", "reference")
    return {key: str(getattr(builder, key)) for key in keys if getattr(builder, key, None)}


def _listed(summaries: dict[str, str]) -> str:
    rows = {}
    for name, summary in summaries.items():
        origin = _origin(name)
        said = ", ".join(origin[key] for key in ("author", "figure") if key in origin)
        rows[name] = summary + f" [{said}]" * bool(said)
    return _columns(rows)


def _explained(about: dict[str, Any]) -> str:
    rows = {}
    for name, each in about["arguments"].items():
        value = " ".join(str(each["value"]).split())
        shown = "" if each["value"] is None or len(value) > 36 else f"={value}"
        rows[f"  {name}{shown}"] = each["description"] + " (required)" * each["required"]
    command = f"sojourn solve {about['name']} --set NAME=VALUE"
    origin = "\n\n" + textwrap.fill(about["reference"], 100) if "reference" in about else ""
    return (
        f"{about['description']}{origin}\n\nArguments:\n{_columns(rows)}\n\nRun it with: {command}"
    )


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
