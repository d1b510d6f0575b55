"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import stat
from pathlib import Path

from sojourn.errors import ModelError


def write_whole(path: str | os.PathLike[str], content: bytes | str) -> Path:
    """Write beside ``path`` and then rename, so that a failure leaves the old file as it was."""
    target = Path(os.path.realpath(path))
    data = content.encode() if isinstance(content, str) else content
    draft = target.with_name(f".{os.urandom(6).hex()}.part")
    try:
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
