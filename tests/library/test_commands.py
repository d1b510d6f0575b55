"""Every registered entry takes each command that suits it. A model is in the gallery too."""

import html
import inspect
import json
from pathlib import Path

import pytest

import sojourn as sj
from scripts.gallery import PICTURES
from sojourn.cli import main
from sojourn.cli.source import is_model, registered

ENTRIES = {name: entry.load() for name, entry in registered().items()}
PAGES = "".join(x.read_text("utf-8") for x in Path(__file__).parents[2].glob("docs/library/*.md"))
#: Where the long run is all down, or there is no long run to simulate.
MISSIONS = {"series-system", "ageing-reserve", "integrated-system", "detection-tree"}
#: What to vary and what to ask for, where the first fraction among the arguments will not do.
VARIED = {
    "general-detection-probability": ("uncovered_rate", 1e-4),
    "failure-rate-line": None,
    "series-system": ("disk_rate", 1e-5),
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        with pytest.raises(SystemExit) as ended:
            main([*" ".join(words).split(), "--json"])
        out, err = capsys.readouterr()
        assert not ended.value.code and (not err or words[0] == "simulate"), (words, err)
        return json.loads(out, parse_constant=pytest.fail)

    return run


def varied(name):
    if name in VARIED:
        return VARIED[name]
    defaults = {k: x.default for k, x in inspect.signature(ENTRIES[name]).parameters.items()}
    amounts = [
        (k, x) for k, x in defaults.items() if type(x) is float or (type(x) is int and x > 20)
    ]
    return next((x for x in amounts if x[0] != "devices"), ("transport_time", 5))


def study(run, name, goal):
    key, value = varied(name)
    table = run("sweep", name, f"--over {key}={0.9 * value},{value} --measure", goal)
    assert table["error"] == ["", ""]
    best = run("optimize", name, f"--over {key}={0.9 * value},{value} --minimize", goal)
    assert best["value"] == pytest.approx(min(table[goal]), rel=1e-9, abs=0)
    spread = run("uncertainty", name, goal, f"--vary {key}=empirical([{value}]) --samples 2")
    assert spread["measures"][goal]["mean"] == pytest.approx(table[goal][1], rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ENTRIES)
def test_an_entry(name, run):
    function, about = ENTRIES[name], run("library", name)
    assert about["author"] and about["figure"] and f"`{function.__name__}" in PAGES
    if not is_model(built := function()):
        found = run("solve", name, "-o plot.png")
        assert found["inputs"].keys() <= about["arguments"].keys() and Path("plot.png").exists()
        if varied(name):
            study(run, name, next(k for k, x in found.items() if isinstance(x, float)))
        return
    assert function.__name__ in {picture[1] for picture in PICTURES}
    goal = "unreliability(2)" if name in MISSIONS else "failure_frequency"
    assert run("evaluate", name, goal)[goal] == sj.evaluate(built, goal)
    study(run, name, goal)
    for command in (
        *("solve", "check", "draw", "transient --times 0,5", "passage --to down"),
        *(f"sensitivity {goal}", "convert -o copy.yaml", f"compare copy.yaml --measure {goal}"),
        "simulate --horizon 5000 --precision 0.5 --seed 1 --max-events 100000",
        *(
            ("importance --time 1000", "cut-sets --time 1000")
            if isinstance(built, sj.System)
            else ()
        ),
        "report --times 0,5",
    ):
        first, *rest = command.split()
        assert run(first, name, *rest)
    assert html.escape(about["reference"]) in Path("report.html").read_text("utf-8")


def test_the_list_names_authors_and_figures(capsys):
    with pytest.raises(SystemExit):
        main(["library"])
    assert "[Georgiev, figures 5 and 7]" in " ".join(capsys.readouterr().out.split())
