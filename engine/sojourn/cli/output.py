"""A result on standard output, or in a file of the kind that its ending names."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.writing import write_whole

PICTURES = (".png", ".svg", ".pdf")


class Destination:
    """It is made before the work, so that a wrong file name costs no wait."""

    def __init__(self, path: str | None, as_json: bool, *more_endings: str) -> None:
        self.path, self.as_json = path, as_json
        self.ending = os.path.splitext(path or "")[1].lower()
        endings = (".txt", ".json", *more_endings)
        if path is not None and self.ending not in endings:
            mend = f"End it with {', '.join(endings[:-1])} or {endings[-1]}."
            raise ModelError(Problem(f"this command cannot write {path}", mend=mend))
        if path is not None:
            try:
                os.stat(os.path.join(os.path.dirname(os.path.realpath(path)), "."))
            except PermissionError:
                raise ModelError(f"cannot write {path}: its folder cannot be entered") from None
            except OSError:
                raise ModelError(f"cannot write {path}: there is no such folder") from None

    def send(
        self,
        result: Any,
        plot: Callable[[], Any] | None = None,
        text: Callable[[], str] | None = None,
        more: Mapping[str, Any] | None = None,
    ) -> None:
        """``plot`` and ``text`` stand in for the result's own; ``more`` joins its JSON."""

        def as_json() -> str:
            from sojourn.results.base import plain

            found = result.to_dict() if hasattr(result, "to_dict") else plain(result)
            return json.dumps(found | plain(more) if more else found, indent=2, allow_nan=False)

        as_text = text or result.__str__
        if self.path is None:
            print(as_json() if self.as_json else as_text())
            return
        if self.ending in PICTURES:
            from sojourn.plotting import save_plot

            save_plot((plot or result.plot)(), self.path)
        elif self.ending == ".csv":
            write_whole(self.path, result.to_csv())
        else:
            write_whole(self.path, (as_json() if self.ending == ".json" else as_text()) + "\n")
        if self.as_json:
            print(as_json())
        else:
            confirm(self.path, as_json=False)


def confirm(path: str, as_json: bool) -> None:
    """Say that a file was written."""
    Destination(None, as_json).send({"written": path}, text=lambda: f"Wrote {path}")
