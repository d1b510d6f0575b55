"""Model files that hold parts, crews that finish, and stocks."""

import math
from pathlib import Path

import pytest

import sojourn as sj
from composition.systems import PUMP_STATION
from small_models import close

FORMAT_2 = Path(__file__).parent / "data" / "format-2.yaml"


def is_the_sample(system):
    found, hidden = sj.solve(system), 8760e-6
    assert found.measures["at_work"] == close(3.95143250698, 1e-9)
    assert found.availability == close(0.9 * 0.9 * -math.expm1(-hidden) / hidden, 1e-9)
    assert system.crews == {"team": {"size": 1, "preempt": False}}
    assert system.stocks["seal"]["source"] == "depot"
    return True


def test_a_file_of_format_2_opens_whole():
    assert is_the_sample(sj.load(FORMAT_2))


@pytest.mark.parametrize("ending", ["yaml", "json"])
def test_a_system_is_saved_as_it_was_declared(tmp_path, ending):
    sj.save(sj.load(FORMAT_2), file := tmp_path / f"system.{ending}")
    assert "2" in file.read_text().split("format")[1][:4]
    assert is_the_sample(sj.load(file))


def test_a_system_whose_states_cannot_be_listed_is_saved_and_checked(tmp_path, capsys):
    from sojourn.cli import main

    stocks = {"seal": {"size": 1, "lead_time": sj.Lognormal(mean=5, sd=2)}}
    with pytest.warns(sj.SojournWarning, match="No edge takes from the stock"):
        system = sj.compose({"a": sj.part(sj.Weibull(2, 9), 1)}, copies={"a": 99}, stocks=stocks)
        sj.save(system, file := tmp_path / "system.yaml")
        assert sj.load(file).stocks == {"seal": {"size": 1, "lead_time": "lognormal(mean=5, sd=2)"}}
    with pytest.raises(SystemExit) as end:
        main(["check", str(file)])
    assert not end.value.code
    assert "is valid: 100 independent groups" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("life: 30 d", "life: -3", "line 13, component 'fan', life: .*above zero"),
        ("life: 30 d", "lief: 30 d", "line 13, .*unknown key 'lief'. Did you mean 'life'"),
        ("{probability: 10 %}", "{probability: 0.1, states: {a: {}}}", "has no states of its own"),
        ("source: depot", "source: depo", "line 20, stock 'seal', source: .*mean 'depot'"),
        ("preempt: no", "preempt: never", "line 18, crews of 'team': preempt is 'never'"),
        ("takes: seal", "takes: seals", "line 12, component 'unit', .*unknown stock 'seals'"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    (file := tmp_path / "system.yaml").write_text(FORMAT_2.read_text().replace(old, new))
    with pytest.raises(sj.ModelError, match=message):
        sj.load(file)


def test_a_system_that_no_solver_takes_is_still_valid(capsys):
    from sojourn.cli import main

    with pytest.raises(SystemExit) as end:
        main(["check", str(PUMP_STATION)])
    assert not end.value.code
    assert "is valid, but needs simulation" in capsys.readouterr().out


def test_the_sample_with_a_network_opens():
    system = sj.load(FORMAT_2.with_name("format-2-network.yaml"))
    assert sj.solve(system).availability == close(0.98 * 0.7, 1e-12)


def test_the_sample_with_distributions_opens():
    system = sj.load(FORMAT_2.with_name("format-2-uncertainty.yaml"))
    found = sj.uncertainty(system, measures=["price * unavailability"], samples=4)
    assert [*found["price * unavailability"].samples] == close([0.2] * 4, 1e-8)
