import pytest

from sojourn.cli import main


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("sojourn sol", ["solve"]),
        ("sojourn solve x --se", ["--set"]),
        ("sojourn draw repa", ["repair.yaml", "repair-shop"]),
        ("sojourn draw mine", []),
    ],
)
def test_the_tab_key_completes(typed, offered, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "repair.yaml").touch()
    monkeypatch.setenv("_SOJOURN_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", typed)
    monkeypatch.setenv("COMP_CWORD", str(typed.count(" ")))
    with pytest.raises(SystemExit):
        main([])
    assert capsys.readouterr().out.split() == offered
