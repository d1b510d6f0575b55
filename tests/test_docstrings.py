"""Every public name explains itself in the numpydoc form, with examples that hold."""

import dataclasses
import doctest
import inspect
import re

import pytest

import sojourn as sj
import sojourn_library as library
from scripts.snippets import ROOT

PUBLIC = {f"{x.__name__}.{name}": getattr(x, name) for x in (sj, library) for name in x.__all__}
FUNCTIONS = [name for name, each in PUBLIC.items() if not inspect.isclass(each)]
CLASSES = [name for name, each in PUBLIC.items() if inspect.isclass(each)]


def sections(thing):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    return dict(zip(["", *parts[1::2]], parts[::2], strict=True))


def listed(thing, section):
    lines = re.findall(r"^[*\w].*?(?= :|$)", sections(thing).get(section, ""), re.MULTILINE)
    return {name.strip("*") for line in lines for name in line.split(", ")}


def assert_explained(function):
    signature = inspect.signature(function)
    assert sections(function)[""].strip()
    assert listed(function, "Parameters") == signature.parameters.keys() - {"self"}, function
    assert "Returns" in sections(function) or signature.return_annotation == "None", function


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_lists_its_parameters_its_result_and_its_errors(name):
    assert_explained(PUBLIC[name])
    assert "Raises" in sections(PUBLIC[name])


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_explains_every_attribute(name):
    kind = PUBLIC[name]
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    ours = [base for base in kind.__mro__ if base.__module__.startswith("sojourn")]
    members = {key for base in ours for key in vars(base)} | {field.name for field in fields}
    members -= {key for base in ours for key in listed(base, "Attributes")}
    # Only the engine calls ``of``, to make a result.
    for key in (key for key in members if not key.startswith("_") and key != "of"):
        member = getattr(kind, key, None)
        assert hasattr(member, "__get__"), key
        assert inspect.getdoc(member), key
        if inspect.isfunction(member):
            assert_explained(member)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_name_has_examples_that_hold_and_a_place_in_the_reference(name):
    assert ">>>" in sections(PUBLIC[name])["Examples"]
    for examples in doctest.DocTestFinder().find(PUBLIC[name], globs={}):
        assert not doctest.DocTestRunner().run(examples).failed
    pages = (page.read_text("utf-8") for page in (ROOT / "docs" / "reference").glob("*.md"))
    assert any(f"::: {name}\n" in page for page in pages)
