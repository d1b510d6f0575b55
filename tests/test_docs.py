import doctest
import re
from importlib import import_module

import pytest

import sojourn as sj
from scripts.snippets import PAGES, PICTURES, ROOT, run


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")
@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_snippets_run_and_their_output_and_pictures_are_current(page, tmp_path):
    text, drawn = run(page, tmp_path)
    assert text == page.read_text(encoding="utf-8"), "Run: make generated"
    kept = {name: (PICTURES / name).read_text(encoding="utf-8") for name in drawn}
    assert drawn == kept, "Run: make generated"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_every_public_name_has_a_docstring_whose_examples_hold():
    public = [getattr(sj, name) for name in sj.__all__]
    assert all(each.__doc__ and not each.__doc__.startswith(f"{each.__name__}(") for each in public)
    for module in {each.__module__ for each in public}:
        assert not doctest.testmod(import_module(module)).failed
