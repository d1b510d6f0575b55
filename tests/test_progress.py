import io
import sys
import threading

import pytest

import sojourn as sj
from small_models import unit
from sojourn import progress


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.has_share = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "40%" in text:
            self.has_share.set()
        return super().write(text)


@pytest.fixture(autouse=True)
def colours(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")


def test_a_long_solve_shows_its_stage_and_share(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "DELAY", 0.01)
    with progress.watching("Solving"), progress.watching("Within"):
        progress.report("elimination", 0.4)
        assert terminal.has_share.wait(60)
    assert "Solving: elimination" in terminal.getvalue()
    assert "Within" not in terminal.getvalue()
    assert sys.stderr is terminal


def test_a_quick_solve_shows_nothing_and_leaves_no_thread(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "DELAY", 600)
    threads = threading.active_count()
    sj.solve(unit(1, 2))
    assert (terminal.getvalue(), threading.active_count()) == ("", threads)


def test_nothing_is_shown_off_a_terminal_or_in_a_quiet_study(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY", 0)
    sj.solve(unit(1, 2))
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress.progress_bar("Sweeping", wanted=False):
        sj.solve(unit(1, 2))
    assert terminal.getvalue() == ""
