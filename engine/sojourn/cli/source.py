"""Where a command's model comes from: a file, or a builder that some library has registered."""

from __future__ import annotations

import functools
import glob
import inspect
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from sojourn.cli.values import read_argument, read_assignments, read_value
from sojourn.errors import ModelError, Problem, nearest, suggest

GROUP = "sojourn.models"


def registered() -> dict[str, Any]:
    """The entry points of all installed libraries, by name."""
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=GROUP)}


def models_starting(incomplete: str) -> list[str]:
    """What the Tab key offers for a model: files, folders and the library's names."""
    paths = glob.glob(f"{glob.escape(incomplete)}*")
    names = [name for name in registered() if name.startswith(incomplete)]
    # Given nothing, the shell completes a path itself, which it does better.
    return [*sorted(paths), *sorted(names)] if names else []


def find_builder(name: str, or_file: bool = False) -> Callable[..., Any]:
    entries = registered()
    if (entry := entries.get(name) or entries.get(name.lower().replace("_", "-"))) is None:
        near = nearest(name, [*entries, *(os.listdir() if or_file else ())])
        mend = f"Did you mean {near!r}?" if near else "`sojourn library` lists the models."
        raise ModelError(
            Problem(f"there is no {'file or ' * or_file}library model {name!r}", mend=mend)
        )
    try:
        builder: Callable[..., Any] = entry.load()
    except Exception as error:
        raise ModelError(f"the library model {name!r} cannot be loaded: {error}") from error
    return builder


def is_model(value: Any) -> bool:
    from sojourn.model import compiled  # Not at the top, so that --help needs no NumPy.

    return compiled.is_model(value)


class Source:
    """``settings`` are ``name=value`` texts, and ``reading`` holds the options of ``load``."""

    def __init__(self, name: str, settings: Sequence[str], reading: Mapping[str, Any]) -> None:
        self.name, self.reading = name, {k: v for k, v in reading.items() if v is not None}
        like_a_file = os.path.isfile(name) or os.path.splitext(name)[1] or os.path.dirname(name)
        self.builder = None if like_a_file else find_builder(name, or_file=True)
        read = read_value if like_a_file else read_argument
        self.settings = {k: read(v) for k, v in read_assignments(settings, "--set")}

    def _arguments(self, builder: Callable[..., Any]) -> Collection[str]:
        parameters = inspect.signature(builder).parameters
        open_ended = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
        return [*parameters, *(self.settings if open_ended else ())]

    def built(self) -> Any:
        """The model with the settings applied, or else what a calculation returns."""
        if self.builder is None:
            from sojourn.files import load

            return load(self.name, parameters=self.settings, lazy=True, **self.reading)
        names = self._arguments(self.builder)
        if unused := [option for option in self.reading if option not in names]:
            raise ModelError(f"--{unused[0]} is for files, and {self.name} is a library model")
        given = self.reading | {k: v for k, v in self.settings.items() if k in names}
        rest = {name: value for name, value in self.settings.items() if name not in names}
        try:
            result = self.builder(**given)
        except ModelError:
            raise
        except (ValueError, TypeError) as error:
            raise ModelError(f"{self.name}: {error}") from error
        return _with_parameters(result, rest, names)

    def model(self) -> Any:
        if not is_model(found := self.built()):
            mend = f"Run it with: sojourn solve {self.name}"
            raise ModelError(Problem(f"{self.name} is a calculation, not a graph", mend=mend))
        return found

    def names(self) -> list[str]:
        """All that ``--set`` can set."""
        from sojourn.model.check import outline_of

        model, arguments = self.built(), [*self._arguments(self.builder)] if self.builder else []
        own = [*outline_of(model).parameters] if is_model(model) else []
        return [*arguments, *own, *getattr(model, "shaping", ())]

    @functools.cached_property
    def _units(self) -> tuple[str, Mapping[str, str]]:
        from sojourn.model.check import outline_of

        if not is_model(model := self.built()):
            return "", {}
        template = outline_of(model)
        return template.structure.time_unit, template.kinds

    def converted(self, name: str, text: str) -> float | None:
        """A value with a unit, for the parameter of this name, in the model's unit."""
        from sojourn.quantities import as_number

        return as_number(text, self._units[0], self._units[1].get(name, ""))

    def time(self, text: str) -> float | None:
        from sojourn.quantities import as_number

        return as_number(text, self._units[0], "time")

    def varying(self, names: Collection[str] = ()) -> tuple[Any, dict[str, Any] | None]:
        """A study's model and fixed parameters: the graph, unless a name needs its builder."""
        if self.builder is not None and any(name in names for name in _required(self.builder)):
            return self.builder, self.settings
        if not is_model(model := self.built()):
            return self.builder, self.settings
        open_names = model.graph.get("parameters", {}) if hasattr(model, "is_directed") else {}
        if self.builder is None or all(name in open_names for name in names):
            return model, None
        return self.builder, self.settings


def _required(builder: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(builder).parameters.values()
    return [each.name for each in parameters if each.default is each.empty]


def _with_parameters(model: Any, values: Mapping[str, Any], arguments: Collection[str]) -> Any:
    """A model that is ours alone, with its own parameters changed."""
    if not values:
        return model
    if is_model(model) and not hasattr(model, "is_directed"):
        return model.rebuilt(values)
    own = (model.graph.get("parameters") or {}) if is_model(model) else {}
    if unknown := [name for name in values if name not in own]:
        known = list(dict.fromkeys([*arguments, *own]))
        raise ModelError(
            Problem(f"unknown name {n!r}", "--set", suggest(n, known)) for n in unknown
        )
    model.graph["parameters"] = {**own, **values}
    return model
