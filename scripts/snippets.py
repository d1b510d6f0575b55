"""Run the snippets of a page of the docs. As a script, rewrite their output and pictures.

What a block of Python prints stands after it, in a block of ``text``. A block of commands has its
output there too, if the page has such a block for it.
"""

from __future__ import annotations

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from sojourn.cli import main

ROOT = Path(__file__).resolve().parent.parent
PICTURES = ROOT / "docs" / "pictures"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

BLOCK = re.compile(
    r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$(\n\n```text\n.*?^```$)?', re.MULTILINE | re.DOTALL
)


def run(page: Path, folder: Path) -> str:
    """Write the titled blocks and run the others in ``folder``. Returns the page, up to date."""
    names = {"__name__": "snippet"}

    def ran(block: re.Match[str]) -> str:
        language, title, code, shown = block.groups()
        if title:
            Path(title).write_text(code, encoding="utf-8")
        if title or language not in ("python", "sh"):
            return block[0]
        with contextlib.redirect_stdout(io.StringIO()) as output:
            if language == "python":
                exec(compile(code, str(page), "exec"), names)
            else:
                for line in code.replace("\\\n", " ").splitlines():
                    _command(shlex.split(line, comments=True))
        printed = output.getvalue() if shown or language == "python" else ""
        return f"```{language}\n{code}```" + (f"\n\n```text\n{printed}```" if printed else "")

    with contextlib.chdir(folder):
        return BLOCK.sub(ran, page.read_text(encoding="utf-8"))


def pictures_of(page: Path) -> list[str]:
    """Its snippets draw them under these names. That of a report is a screenshot of its HTML."""
    return re.findall(r"pictures/([\w-]+\.\w+)\)", page.read_text(encoding="utf-8"))


def _command(words: list[str]) -> None:
    try:
        if words[:1] == ["sojourn"]:
            main(words[1:])
    except SystemExit as end:
        if end.code:
            raise RuntimeError(f"{shlex.join(words)} exits with {end.code}") from None


def _screenshot(picture: Path) -> None:
    options = ["--headless", "--disable-background-networking", "--hide-scrollbars"]
    options += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    options += [f"--user-data-dir={picture.parent / 'browser'}", "--window-size=900,1100"]
    page = picture.with_suffix(".html").as_uri()
    command = ["chromium", *options, f"--screenshot={picture}", page]
    subprocess.run(command, check=True, capture_output=True)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder:
            page.write_text(run(page, Path(folder)), encoding="utf-8")
            for name in pictures_of(page):
                if not (drawn := Path(folder, name)).exists():
                    _screenshot(drawn)
                shutil.copyfile(drawn, PICTURES / name)
