import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("script", "answer", "plots"),
    [
        ("restoration_time", "4 repairers keep the queue", ["restoration_time"]),
        ("block_maintenance", "the strict strategy earns most", ["block_maintenance"]),
        ("periodic_control", "check every", ["detection_probability", "periodic_control"]),
        ("ageing", "4.17 years with fixed demand", ["ageing"]),
        ("service_interval", "h (95 % interval: ", ["service_fit", "service_interval"]),
    ],
)
def test_an_example_answers_its_question(script, answer, plots, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    runpy.run_path(str(EXAMPLES / f"{script}.py"), run_name="__main__")
    plt.close("all")
    assert answer in capsys.readouterr().out
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == plots
