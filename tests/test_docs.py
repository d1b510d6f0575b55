"""The pages of the manual: their snippets, the figures that they quote, and their links."""

import re

import pytest

import sojourn as sj
from scripts.snippets import BLOCK, PAGES, PICTURES, ROOT, pictures_of, run

NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?(?!\w)")
# The estimate of a rounding error differs between processors.
ESTIMATE = re.compile(r"error: about \de-\d+")
#: Figures in the text that are limits, constants or other people's, and so no snippet's output.
STATED = {
    *("3.11", "1.17", "8601", "61508", "1250", "1251", "1252", "1257", "2004"),  # Names.
    *("8,760", "8,640", "1,024", "32,767", "1,048,576", "16,777,216", "12.6"),
    *("36,488", "17,680", "128"),  # From a paper.
}


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.filterwarnings("ignore::sojourn.SojournWarning")
@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_snippets_run_and_their_output_and_pictures_are_current(page, tmp_path):
    current, kept = run(page, tmp_path), page.read_text(encoding="utf-8")
    assert ESTIMATE.sub("", current) == ESTIMATE.sub("", kept), "Run: make generated"
    for name in pictures_of(page):
        drawn = tmp_path / name
        assert drawn.exists() or drawn.with_suffix(".html").exists()
        if drawn.suffix == ".svg":
            assert drawn.read_bytes() == (PICTURES / name).read_bytes(), "Run: make generated"


def digits(number):
    return len(number.partition("e")[0].replace(",", "").replace(".", "").strip("0"))


def rounds_to(number, quoted):
    shown = f".{max(digits(quoted) - 1, 0)}e"
    return len({format(float(x.replace(",", "")), shown) for x in (number, quoted)}) == 1


def quoted_figures(page):
    """Numbers of three digits or more in its text and comments, and all that its snippets have."""
    text = page.read_text(encoding="utf-8")
    blocks = "\n".join(block[0] for block in BLOCK.finditer(text))
    comments = "\n".join(re.findall(r"  # .*", blocks))
    # Tables list defaults and limits, and a citation has its year and pages.
    prose = re.sub(
        r"^\|.*|^.*\*.*\*,.*\d{4}.*|`.*?`|\]\(.*?\)", "", BLOCK.sub("", text), flags=re.M
    )
    quoted = {x for x in NUMBER.findall(f"{prose}\n{comments}") if digits(x) >= 3}
    return quoted, NUMBER.findall(re.sub("  # .*", "", blocks))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_quoted_figure_is_one_that_a_snippet_gives(page):
    quoted, known = quoted_figures(page)
    assert {x for x in quoted if not any(rounds_to(each, x) for each in known)} <= STATED


def test_the_readme_quotes_the_table_of_benchmarks_and_shows_the_demo():
    readme, table = ((ROOT / x).read_text("utf-8") for x in ("README.md", "docs/performance.md"))
    times = re.findall(r"([\d.]+) s\b", readme)
    measured = re.findall(r"\| Sojourn \| ([\d.]+) s \|", table)
    assert times
    assert all(any(rounds_to(each, time) for each in measured) for time in times)
    assert (ROOT / "examples" / "chiller_plant.yaml").read_text("utf-8") in readme


def test_the_citation_has_the_version():
    assert f"\nversion: {sj.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
