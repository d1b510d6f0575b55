"""Run the snippets of a page of the docs. As a script, rewrite their output and pictures."""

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


def run(page: Path, folder: Path) -> tuple[str, dict[str, str]]:
    """Write the titled blocks and run the others. Return the current page, and its pictures.

    A block of ``text`` that follows one of Python or of commands at once holds what that prints.
    """
    text, names = page.read_text(encoding="utf-8"), {"__name__": "snippet"}
    printed: dict[int, str] = {}

    def ran(block: re.Match[str]) -> str:
        language, title, code = block.groups()
        if language == "text" and block.start() - 2 in printed:
            return f"```text\n{printed[block.start() - 2]}```"
        with contextlib.redirect_stdout(io.StringIO()) as output:
            if title:
                Path(title).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(compile(code, str(page), "exec"), names)
            elif language == "sh":
                for line in code.replace("\\\n", " ").splitlines():
                    _command(shlex.split(line, comments=True))
        if language in ("python", "sh"):
            printed[block.end()] = output.getvalue()
        return block[0]

    with contextlib.chdir(folder):
        current = _BLOCK.sub(ran, text)
    shown = re.findall(r"pictures/([\w-]+\.svg)\)", text)
    return current, {name: (folder / name).read_text(encoding="utf-8") for name in shown}


def _command(words: list[str]) -> None:
    try:
        if words[:1] == ["sojourn"]:
            main(words[1:])
    except SystemExit as end:
        if end.code:
            raise RuntimeError(f"{shlex.join(words)} exits with {end.code}") from None


if __name__ == "__main__":
    for page in PAGES:
        if re.search("pictures/|```text", page.read_text(encoding="utf-8")):
            with tempfile.TemporaryDirectory() as folder:
                current, pictures = run(page, Path(folder))
            write_whole(page, current)
            for name, picture in pictures.items():
                write_whole(PICTURES / name, picture)
