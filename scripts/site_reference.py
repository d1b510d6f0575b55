"""An extension of Griffe, so that the site's reference reads as ``help`` does."""

from __future__ import annotations

import inspect
import re
from typing import Any

import griffe

import sojourn_library


class AsHelpShowsIt(griffe.Extension):
    def on_instance(self, *, obj: Any, **_: Any) -> None:
        if not obj.docstring:
            return
        # The library completes its docstrings when it is imported.
        if obj.is_function and obj.path.startswith("sojourn_library."):
            entry = getattr(sojourn_library, obj.name, None)
            if getattr(entry, "__module__", None) == obj.parent.path:
                obj.docstring.value = inspect.getdoc(entry)
        # Griffe takes only the first of several names that share a description.
        obj.docstring.value = re.sub(
            r"^\w+(, \w+)+(?= :|$)",
            lambda names: names[0].replace(", ", ",\N{NO-BREAK SPACE}"),
            obj.docstring.value,
            flags=re.MULTILINE,
        )
