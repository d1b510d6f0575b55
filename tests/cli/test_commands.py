import contextlib
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

import sojourn as sj
from small_models import close, valve, valve_pfd
from sojourn.cli import main
from sojourn.cli.values import read_list, read_value

UNIT = """\
time_unit: h
parameters: {failure: 1, repair: 3}
states: {working: {up: true}}
transitions:
  - {from: working, to: broken, rate: failure, cost: 8}
  - {from: broken, to: working, rate: repair}
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds unit.yaml, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    Path("unit.yaml").write_text(UNIT)

    def run(line, code=0):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        out, err = capsys.readouterr()
        assert ended.value.code == code, err
        if code:
            assert out == ""
            return err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in line else out

    return run


def test_solve_prints_a_table_and_the_mttf(run):
    out = run("solve unit.yaml --set failure=1/3")
    assert ["availability", "0.9"] in [line.split() for line in out.splitlines()]
    assert "MTTF: 3 h" in out


def test_solve_as_json(run):
    found = run("solve unit.yaml --json")
    assert found["probabilities"] == {"working": 0.75, "broken": 0.25}
    assert (found["measures"]["availability"], found["mttf"], found["means"]) == (
        0.75,
        1,
        {"cost": 6},
    )
    assert found["method"] and found["error"] < 1e-14


def test_a_library_model_takes_arguments_and_parameters(run):
    found = run(
        "solve repair-shop --set devices=1 --set repair_time=gamma(2,1) "
        "--set repair_time_scale=50 --json"
    )
    assert found["measures"]["availability"] == close(0.5, 1e-12)


@pytest.mark.parametrize(
    ("line", "path", "expected"),
    [
        ("check unit.yaml", ["states"], 2),
        ("transient unit.yaml --times 2,0:1:3", ["reliability", 2], math.exp(-0.5)),
        ("transient unit.yaml", ["availability", 0], 1),
        ("passage unit.yaml --to working --from broken", ["mean"], 1 / 3),
        ("passage unit.yaml --to up --from broken", ["mean"], 1 / 3),
        (
            "sweep unit.yaml --over repair=1..3 --measure mttf",
            ["availability"],
            [1 / 2, 2 / 3, 3 / 4],
        ),
        (
            "sweep repair-shop --over devices=1,2 --set failure_rate=0.1",
            ["availability"],
            [0.5, 0.75],
        ),
        ("optimize unit.yaml --over repair=1:99 --minimize repair+4*mean_down_time", ["value"], 4),
        (
            "optimize unit.yaml --over repair=1..9 --minimize repair --subject-to availability>0.8",
            ["value"],
            5,
        ),
        ("sensitivity unit.yaml unavailability", ["parameters", "repair", "elasticity"], -0.75),
        ("solve cycle-availability --set time=0", ["value"], 1),
        ("solve cycle-availability --set time=0,0", ["value"], [1, 1]),
        ("solve unit.yaml --set repair=25% -o out.json", ["measures", "availability"], 0.2),
        ("library restoration-time --set transport_time=7", ["transport"], 7),
    ],
)
def test_commands_give_their_figures(run, line, path, expected):
    found = run(f"{line} --json")
    for key in path:
        found = found[key]
    assert found == close(expected, 1e-9)


def test_a_wide_sweep_is_printed_in_parts_that_each_name_their_points(run):
    lines = run("sweep repair-shop --over repairers=1..3").splitlines()
    columns = list(run("sweep repair-shop --over repairers=1..3 --json"))
    headers = [line.split()[1:] for line in lines if line.startswith("repairers")]
    assert max(map(len, lines)) <= 100
    assert [name for header in headers for name in header] == columns[1:-1]


def test_simulate_is_repeatable(run):
    found = run("simulate unit.yaml --seed 1 --confidence 0.9999 --json")
    assert found == run("simulate unit.yaml --seed 1 --confidence 0.9999 --json")
    assert (
        found["measures"]["availability"]["low"] < 0.75 < found["measures"]["availability"]["high"]
    )


def test_formula_as_text_and_latex(run):
    assert run("formula unit.yaml broken") == "failure/(failure + repair)\n"
    assert run("formula unit.yaml mttf --latex") == "\\frac{1}{\\text{failure}}\n"


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("solve unit.yaml -o out.png", b"\x89PNG"),
        ("solve unit.yaml -o out.json", b"{"),
        (
            "solve unit.yaml -o out.csv",
            b"state,probability,embedded,mean_sojourn,frequency\nworking,0.75,0.5,1.0,0.75",
        ),
        ("transient unit.yaml --times 1,2 -o out.csv", b"time,availability"),
        ("transient unit.yaml --plot broken --plot cost -o out.pdf", b"%PDF"),
        ("sweep unit.yaml --over repair=1:9:5:log -o out.png", b"\x89PNG"),
        ("sensitivity unit.yaml -o out.png", b"\x89PNG"),
        ("draw repair-shop --flow --legend -o out.png", b"\x89PNG"),
        ("report unit.yaml -o out.html", b"<!"),
    ],
)
def test_files_are_written_by_their_ending(run, line, start):
    assert run(line) == f"Wrote {line.split()[-1]}\n"
    assert Path(line.split()[-1]).read_bytes().startswith(start)


def test_convert_and_library_save_models_with_their_settings(run):
    run("convert unit.yaml unit.xlsx --set repair=9")
    run("library repair-shop --set devices=3 -o shop.yaml")
    assert sj.solve(sj.load("unit.xlsx")).availability == close(0.9, 1e-15)
    assert len(sj.load("shop.yaml")) == 4


def test_up_marks_the_states_of_a_table(run):
    Path("rates.csv").write_text("from;to;rate\na;b;0,5\nb;a;1,5\n")
    assert run("solve rates.csv --up a --json")["measures"]["availability"] == 0.75


def test_set_gives_the_names_that_a_table_leaves_open(run):
    Path("rates.csv").write_text("src,dst,rate\na,b,2*λ\nb,c,λ\nc,a,mu\n", encoding="utf-8")
    line = "solve rates.csv --up a,b --set λ=1 --set mu=2"
    assert run(f"{line} --json")["measures"]["availability"] == close(0.75, 1e-15)
    assert "unknown parameter 'nu'" in run(f"{line} --set nu=2", code=2)
    assert "unknown parameter 'mu'" in run("solve rates.csv --set λ=1", code=2)


def test_set_on_a_file_with_malformed_parameters(run):
    graph = {"directed": True, "graph": {"parameters": 5}, "nodes": [{"id": 1}]}
    edges = [{"source": 1, "target": 1, "rate": "x"}]
    Path("links.json").write_text(json.dumps(graph | {"edges": edges}))
    assert "parameters" in run("solve links.json --set x=1", code=2)


def test_the_library_lists_and_explains(run):
    assert "periodic-control" in run("library")
    assert "devices=10" in run("library repair-shop")
    assert run("library repair-shop --json")["arguments"]["devices"]["description"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.yaml", "cannot read missing.yaml"),
        ("solve repair-shp", "Did you mean 'repair-shop'"),
        ("solve repair-shop --set repairers=0", "repairers is 0"),
        ("solve repair-shop --set device=3", "Did you mean 'devices'"),
        ("solve repair-shop --up 0", "is for files"),
        ("solve unit.yaml --set repair", "NAME=VALUE"),
        ("solve unit.yaml --set repair=-1", "line 6, edge 'broken' -> 'working'"),
        ("solve unit.yaml --set repair=[", "cannot read"),
        ("solve unit.yaml -o out.doc", "End it with"),
        ("solve unit.yaml -o nowhere/out.json", "no such folder"),
        ("draw restoration-time", "a calculation"),
        ("transient unit.yaml --times -1", "negative"),
        ("sweep unit.yaml --over repair=0:1:5:log", "cannot read"),
        ("optimize unit.yaml --over repair=1:2", "--minimize or --maximize"),
        ("convert unit.yaml", "one file to write"),
        ("convert unit.yaml out.doc", "--to yaml"),
        ("solve unit.yaml --set repiar=2", "Did you mean 'repair'"),
        ("sweep unit.yaml --over repair=1 --over repair=2", "given twice"),
        ("sweep unit.yaml --over repair=-2,-1 -o out.csv", "every point failed"),
        ("solve", "Missing argument"),
    ],
)
def test_a_mistake_exits_2_with_a_message(run, line, message):
    assert message in run(line, code=2)
    assert [path.name for path in Path().iterdir()] == ["unit.yaml"]


def test_a_dask_cluster_gives_the_same_results(run):
    from distributed import LocalCluster

    lines = ["sweep repair-shop --over repairers=0..3 --json", "simulate unit.yaml --seed 3 --json"]
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    options["scheduler_kwargs"] = {"dashboard": False}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        for line in lines:
            assert run(line) == run(f"{line} --scheduler {cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks >= 5


def test_values_and_lists():
    assert [*map(read_value, ["3", "1e3", "1/4", "true", "[1, a]", "T/2"])] == [
        3,
        1e3,
        0.25,
        True,
        [1, "a"],
        "T/2",
    ]
    assert read_list("0.1:0.3:3,5..6,gamma(2,1)", "") == [0.1, 0.2, 0.3, 5, 6, "gamma(2,1)"]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "networkx", "pydantic"}),
        (["solve", "unit.yaml"], {"numba", "scipy", "matplotlib", "sympy", "sojourn_library"}),
    ],
)
def test_small_work_imports_little(run, arguments, unwanted):
    script = (
        "import atexit, sys; from sojourn.cli import main; "
        f"atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main({arguments})"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "sojourn.cli" in done.stderr.split()
    assert not unwanted & set(done.stderr.split())


def test_dot_is_printed_in_utf8_under_any_code_page():
    command = [sys.executable, "-m", "sojourn", "draw", "repair-shop"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "Λ".encode() in subprocess.check_output(command, env=environment)


def test_any_measure_with_units(run):
    assert run("evaluate unit.yaml mttf --set failure=12/day") == "2\n"
    found = run("evaluate unit.yaml reliability(30min) mtbf --json")
    assert found == {"reliability(30min)": close(math.exp(-0.5), 1e-9), "mtbf": close(4 / 3, 1e-15)}
    found = run("evaluate unit.yaml mttf --method simulate --seed 1 --precision 0.05 --json")
    assert found["mttf"]["low"] < 1 < found["mttf"]["high"]
    assert run("transient unit.yaml --times 0:1d:3 --json")["times"] == [0, 12, 24]
    found = run("passage unit.yaml --to broken --quantile 0.5 --json")
    assert (found["sd"], found["quantiles"]["0.5"]) == close((1, math.log(2)), 1e-9)
    found = run("simulate unit.yaml --horizon 1d --seed 1 --json")
    assert (found["horizon"], list(found["totals"])) == (24, ["cost", "up"])


def test_the_longest_test_interval(run, capsys):
    sj.save(valve(), "valve.yaml")
    words = ["optimize", "valve.yaml", "--over", "T=100:20000", "--maximize", "T", "--json"]
    with pytest.raises(SystemExit, match="0"):
        main([*words, "--subject-to", "pfd_avg(20 yr) <= 1e-3"])
    period = json.loads(capsys.readouterr().out)["best"]["T"]
    assert valve_pfd(5e-7, period, 175200) == close(1e-3, 1e-8)


def test_a_sweep_over_a_file_of_points(run):
    Path("points.csv").write_text("failure;repair\n1;1\n24 per d;3\n")
    assert run("sweep unit.yaml --points points.csv --json")["availability"] == [0.5, 0.75]
    Path("points.csv").write_text("failure,repair\n1,1\n2\n")
    assert "line 3" in run("sweep unit.yaml --points points.csv", code=2)


@pytest.mark.parametrize(
    "text",
    [
        "Cases\n\nfailure;repair\n0,5;0,5\n0,5;1,5\n",
        "# failure repair\n5.0e-01 5.0e-01\n5.0e-01 1.5e+00\n",
        ",failure (1/d),repair (%)\n0,12,50\n1,12,150\n",
        "# Two cases\nrepair\tfailure\n1/2\t0.5\n\n3/2\t0.5\n# Two cases\n",
    ],
)
def test_points_as_they_were_saved(run, text):
    Path("points.csv").write_text(text, encoding="utf-16")
    found = run("sweep unit.yaml --points points.csv --json")
    assert found["availability"] == close([0.5, 0.75], 1e-14)


def test_a_calculation_is_swept(run):
    found = run("sweep cycle-availability --over up_time=1,3 --set down_time=1 --json")
    assert found["value"] == close([0.5, 0.75], 1e-9)


def test_no_result_replaces_a_read_only_file(run):
    Path("kept.json").write_text("kept")
    Path("kept.json").chmod(0o444)
    assert "read-only" in run("solve unit.yaml -o kept.json", code=2)
    assert Path("kept.json").read_text() == "kept"


@pytest.mark.parametrize(
    ("over", "words"),
    [("failure=1,2,4/yr", "only the last number"), ("failure=1yr,2yr", "a rate is needed")],
)
def test_units_in_a_list_that_would_mislead(run, over, words):
    assert words in run(f"sweep unit.yaml --over {over}", code=2)


def test_the_passage_to_any_state_that_is_down(run):
    assert run("passage unit.yaml --to down --json")["target"] == ["broken"]


def test_a_system_is_ranked_and_followed(tmp_path, capsys):
    def answer(*words):
        with contextlib.suppress(SystemExit):
            main([*words, str(file), "--up", "fan", "--json"])
        return json.loads(capsys.readouterr().out)

    (file := tmp_path / "parts.csv").write_text('name,life,copies\nfan,"weibull(2, 100)",2\n')
    down = -math.expm1(-1)
    assert answer("importance", "--time", "100")["components"]["fan"]["birnbaum"] == close(
        down, 1e-12
    )
    expected = {"components": ["fan[1]", "fan[2]"], "probability": close(down**2, 1e-12)}
    assert answer("cut-sets", "-t", "100", "--order", "2")["cut_sets"] == [expected]
    assert answer("transient")["times"][-1] == 400


def test_from_a_log_to_error_bars(run):
    Path("log.csv").write_text("When,Mode\n0,RUN\n30,OUT\n32,RUN\n42,OUT\n48,RUN\n")
    reading = "--state RUN=working --state OUT=broken --until 88"
    found = run(f"fit log.csv unit.yaml {reading} --save fitted.yaml --json")["estimates"]
    assert [x["value"] for x in found.values()] == close([2 / 80, 2 / 8], 1e-9)
    # The logarithm of the MTTF has the variance 1/2.
    spread = run("uncertainty fitted.yaml mttf mttf>40 --seed 1 --json")
    assert spread["measures"]["mttf"]["quantiles"]["0.975"] == close(
        40 * math.exp(1.96 / 2**0.5), 0.02
    )
    assert spread["chances"]["mttf>40"] == close(0.5, 0.01)
    held = run("uncertainty fitted.yaml mttf --set failure=0.5 --samples 4 --json")
    assert held["measures"]["mttf"]["mean"] == close(2, 1e-12)
    assert "Wrote new.yaml" in run("fit log.csv --up RUN -o new.yaml")
    assert run("evaluate new.yaml mttf --json")["mttf"] == close(20, 1e-9)
    assert "the log itself" in run("fit log.csv -o log.csv", 2)


def test_designs_side_by_side(run):
    line = "compare a=unit.yaml b=unit.yaml --set repair=9 --set b.failure=3 --measure availability"
    assert run(f"{line} --json") == {"availability": close({"a": 0.9, "b": 0.75}, 1e-12)}
    assert "unknown design 'c'" in run(f"{line} --set c.repair=1", 2)
    assert "no design has 'repairs'" in run(f"{line} --set repairs=1", 2)
