"""Run the snippets of a page of the docs. As a script, rewrite the pictures that they draw."""

from __future__ import annotations

import contextlib
import io
import re
import shlex
import tempfile
from pathlib import Path

from sojourn.cli import main
from sojourn.writing import write_whole

ROOT = Path(__file__).resolve().parent.parent
PICTURES = ROOT / "docs" / "pictures"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def run(page: Path, folder: Path) -> dict[str, str]:
    """Write the titled blocks, run the Python and the commands, and return the page's pictures."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "snippet"}
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        for language, title, code in _BLOCK.findall(text):
            if title:
                Path(title).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(compile(code, str(page), "exec"), names)
            elif language == "sh":
                for line in code.replace("\\\n", " ").splitlines():
                    _command(shlex.split(line, comments=True))
    shown = re.findall(r"pictures/([\w-]+\.svg)\)", text)
    return {name: (folder / name).read_text(encoding="utf-8") for name in shown}


def _command(words: list[str]) -> None:
    try:
        if words[:1] == ["sojourn"]:
            main(words[1:])
    except SystemExit as end:
        if end.code:
            raise RuntimeError(f"{shlex.join(words)} exits with {end.code}") from None


if __name__ == "__main__":
    for page in PAGES:
        if "pictures/" in page.read_text(encoding="utf-8"):
            with tempfile.TemporaryDirectory() as folder:
                for name, picture in run(page, Path(folder)).items():
                    write_whole(PICTURES / name, picture)
