"""What makes a function an entry of the library: checked arguments, a docstring, and a source."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple, ParamSpec, TypeVar

import networkx as nx

import sojourn as sj
from sojourn_library.arguments import checked, type_of

P = ParamSpec("P")
R = TypeVar("R")


class Source(NamedTuple):
    author: str
    citation: str


RESTORATION = Source(
    "Stupak 2004",
    'V. Stupak, "The Time Analysis of the Electronic Devices\' Restoration", Elektronika ir '
    "elektrotechnika 7(56), 2004, 61–65",
)
BLOCKS = Source(
    "Georgiev",
    'A. Georgiev, "Blocks Maintenance Strategy with Repairs, Whose Amount Depends on the Time of '
    'Onset of Failure", Technical University of Varna',
)
CONTROL = Source(
    "Stupak 2003",
    'V. Stupak, "The Research of Effective Usage of a Type of Electronic Device", Elektronika ir '
    "elektrotechnika 7(49), 2003, 70–74",
)
AGEING = Source(
    "Balaišis et al. 2004",
    'P. Balaišis, D. Eidukas, A. Besakirskas and P. Tervydis, "Sparčiai senstančių elektroninių '
    'sistemų efektyvumas", Elektronika ir elektrotechnika 3(52), 2004, 73–77',
)
TEXTBOOK = Source("Standard model", "the standard model of reliability theory")
IEC = Source(
    "IEC 61508-6",
    'IEC 61508-6, "Functional safety of electrical/electronic/programmable electronic '
    'safety-related systems", part 6',
)
SHERBROOKE = Source(
    "Sherbrooke",
    'C. C. Sherbrooke, "METRIC: A Multi-Echelon Technique for Recoverable Item Control", '
    "Operations Research 16(1), 1968",
)


class _Brief(inspect.Signature):
    """It prints with no annotations: the docstring says in words what they say to pydantic."""

    def format(self, **_: Any) -> str:
        plain = [each.replace(annotation=each.empty) for each in self.parameters.values()]
        return str(inspect.Signature(plain))

    def __str__(self) -> str:
        return self.format()


def entry(source: Source, figure: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """``figure`` says where in the source it stands. A model then carries its ``reference``."""
    reference = f"After {source.citation}: {figure}."

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        call: Callable[..., Any] = function
        signature = inspect.signature(function)

        @functools.wraps(function)
        def wrapper(*arguments: P.args, **keywords: P.kwargs) -> Any:
            result = call(**checked(function, arguments, keywords))
            if isinstance(result, nx.DiGraph):
                result.graph["reference"] = reference
            elif isinstance(result, sj.Calculation):
                given = signature.bind(*arguments, **keywords)
                given.apply_defaults()
                return result.with_inputs(given.arguments)
            elif isinstance(result, Composition):
                next(iter(result.components.values())).graph["reference"] = reference
                return sj.compose(result.components, **result.options)
            return result

        wrapper.__doc__ = _documented(function, reference)
        declared, returned = [*signature.parameters.values()], signature.return_annotation
        vars(wrapper).update(__signature__=_Brief(declared, return_annotation=returned))
        vars(wrapper).update(author=source.author, figure=figure, reference=reference)
        return wrapper

    return decorate


class Composition(NamedTuple):
    components: dict[str, Any]
    options: dict[str, Any]


def composed(components: dict[str, Any], **options: Any) -> Any:
    """The arguments of ``sj.compose``, for an entry to return: its source is added first."""
    return Composition(components, options)


def _documented(function: Callable[..., Any], reference: str) -> str:
    """Its docstring, with each argument as its annotation describes it."""

    def indented(text: str) -> str:
        return textwrap.fill(text, 96, initial_indent="    ", subsequent_indent="    ")

    prose, heading, rest = (inspect.getdoc(function) or "").partition("\n\nReturns\n")
    units = 'Times are hours, but any time or rate may carry a unit, as in "30 d" or "500 FIT".'
    lines = [prose, "", "Parameters", "----------"]
    for name, declared in inspect.signature(function).parameters.items():
        default = "optional" if declared.default is None else f"default {declared.default!r}"
        lines.append(f"{name} : {type_of(declared.annotation)}, {default}")
        lines.append(indented(f"{declared.annotation.__metadata__[-1].description}."))
    returns, examples, shown = (heading + rest).partition("\n\nExamples\n")
    raises = "\n\nRaises\n------\nModelError\n    If an argument is out of its range."
    cited = f"\n\nReferences\n----------\n{textwrap.fill(reference, 96)}"
    imports = [f">>> from sojourn_library import {function.__name__}\n"]
    imports[:0] = [">>> import sojourn as sj\n"] * ("sj." in shown)
    shown = shown.replace(">>> ", "".join(imports) + ">>> ", 1)
    notes = f"\n\nNotes\n-----\n{units}"
    return "\n".join(lines) + returns + raises + notes + cited + examples + shown
