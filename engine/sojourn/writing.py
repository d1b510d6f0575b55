"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import stat
from pathlib import Path

from sojourn.errors import ModelError, Problem


def write_whole(path: str | os.PathLike[str], content: bytes | str) -> Path:
    """Write beside ``path`` and then rename, so that a failure leaves the old file as it was.

    A pipe or a device is written to, and stays.
    """
    refuse_read_only(Path(path))
    target = Path(os.path.realpath(path))
    data = content.encode() if isinstance(content, str) else content
    draft = target.with_name(f".{os.urandom(6).hex()}.part")
    try:
        if is_stream(Path(path)):
            Path(path).write_bytes(data)
            return Path(path)
        draft.write_bytes(data)
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except OSError as error:
        raise ModelError(f"cannot write {os.fspath(path)}: {error.strerror}") from error
    finally:
        if draft.exists():
            draft.unlink()
    return Path(path)


def refuse_read_only(path: Path) -> None:
    """Renaming a new file over it would need only the right to write to its folder."""
    mode = _mode(path)
    # The superuser has access to every file, also to one that is marked read-only.
    if mode and stat.S_ISREG(mode) and not (mode & 0o222 and os.access(path, os.W_OK)):
        mend = "Make it writable, or choose another name."
        raise ModelError(Problem(f"cannot write {path}: it is read-only", mend=mend))


def is_stream(path: Path) -> bool:
    mode = _mode(path)
    return bool(mode) and not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def _mode(path: Path) -> int:
    try:
        return path.stat().st_mode
    except OSError:
        return 0
