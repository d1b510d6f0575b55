"""A hook of MkDocs that brings in what the pages link to outside docs/.

The pages' links hold in the repository. On the site the README is the home page, diagrams/ is the
gallery, and any other file is shown as a page of source.
"""

from __future__ import annotations

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parent.parent
_LINK = re.compile(r"(?<=\]\()(?!http)[^)#\s]+")
_SOURCES = ("examples/*.*", "benchmarks/*.py", "schemas/*.json", "LICENSE", "CITATION.cff")


def _on_site(path: str) -> str:
    """From a path in the repository."""
    if path == "README.md":
        return "index.md"
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    if path.startswith("diagrams/"):
        return path.replace("diagrams/", "gallery/", 1)
    return f"source/{path}.md"


def _in_repository(path: str) -> str:
    if path == "index.md":
        return "README.md"
    return path.replace("gallery/", "diagrams/", 1) if "gallery/" in path else f"docs/{path}"


def on_files(files: Any, config: Any) -> Any:
    for file in (ROOT / "README.md", *ROOT.glob("diagrams/*")):
        path = _on_site(file.relative_to(ROOT).as_posix())
        files.append(File.generated(config, path, abs_src_path=str(file)))
    for file in (file for pattern in _SOURCES for file in ROOT.glob(pattern)):
        path, text = file.relative_to(ROOT).as_posix(), file.read_text(encoding="utf-8")
        head = f"---\nsearch: {{exclude: true}}\n---\n# {path}\n\n"
        page = f"{head}````{file.suffix[1:]}\n{text}````\n"
        files.append(File.generated(config, _on_site(path), content=page))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    here = page.file.src_uri
    if here.startswith("source/"):
        return markdown
    if here == "glossary.md":
        page.meta["search"] = {"boost": 20}

    def moved(link: re.Match[str]) -> str:
        target = posixpath.normpath(
            posixpath.join(posixpath.dirname(_in_repository(here)), link[0])
        )
        return posixpath.relpath(_on_site(target), posixpath.dirname(here) or ".")

    # The reference pages say how they are filled, which only their plain Markdown needs to.
    return _LINK.sub(moved, re.sub("`make docs` fills this page.*\n", "", markdown))
