"""The files that belong to a .tra file: finding them, and writing them all or none."""

from __future__ import annotations

import os
import re
import shutil
from pathlib import Path

from sojourn.errors import ModelError, Problem
from sojourn.writing import is_stream, refuse_read_only, write_whole


def companions(path: Path) -> dict[Path, str]:
    """The files of labels, states and rewards, each with the tag that follows the common name.

    For model.tra these are model.lab, model.sta, and model.srew, model2.srew or model.cost.srew,
    with the like for .trew. A tagged file belongs to another model if that has its own .tra.
    """
    ours = re.compile(rf"{re.escape(path.stem)}(?:(?i:\.lab|\.sta)|([0-9]+|\.\w+)?(?i:\.[st]rew))")
    try:
        names = set(os.listdir(path.parent))
    except OSError:
        return {}
    found = {}
    for name in sorted(names, key=lambda name: (len(name), name)):
        if (match := ours.fullmatch(name)) and (path.parent / name).is_file():
            tag = match[1] or ""
            owners = (path.stem + tag[:end] + path.suffix for end in range(1, len(tag) + 1))
            if names.isdisjoint(owners):
                found[path.parent / name] = tag.removeprefix(".")
    return found


def write_together(path: Path, files: dict[Path, str]) -> None:
    """Replace the set of files around ``path``. If anything fails, the old set is put back."""
    old = companions(path)
    stale = [file for file in old if file not in files]
    if stale and not os.path.exists(path):
        message = f"{stale[0].name} would be read as a part of {path.name}"
        raise ModelError(Problem(message, mend="Move it, or choose another name."))
    for file in files:
        if file != path and file not in old and file.exists() and not is_stream(file):
            message = f"{file.name} is in the way, and is no part of {path.name}"
            raise ModelError(Problem(message, mend="Move it, or choose another name."))
    for file in (*old, *files):
        refuse_read_only(file)
    streams = {file: text for file, text in files.items() if is_stream(file)}
    files = {file: text for file, text in files.items() if file not in streams}
    drafts = {file: _hidden(file) for file in files}
    aside = {file: _hidden(file) for file in (*old, *([path] if path.is_file() else []))}
    placed = []
    try:
        for file, draft in drafts.items():
            draft.write_bytes(files[file].encode())
            if file in aside:
                shutil.copymode(file, draft)
        # The .tra goes first and comes back last, so that half a set can never be loaded.
        for file, backup in reversed(aside.items()):
            file.rename(backup)
        for file in sorted(files, key=path.__eq__):
            placed.append(drafts[file].replace(file))
    except BaseException as error:
        for file in placed:
            file.unlink()
        for file, backup in aside.items():
            if backup.exists():
                backup.replace(file)
        if isinstance(error, OSError):
            raise ModelError(f"cannot write {path}: {error.strerror}") from error
        raise
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()
    for backup in aside.values():
        backup.unlink()
    for file, text in streams.items():
        write_whole(file, text)


def _hidden(file: Path) -> Path:
    return file.with_name(f".{os.urandom(6).hex()}.part")
