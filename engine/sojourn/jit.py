"""Compilation of array kernels. This is the only module that imports numba.

Importing it takes some tenths of a second, so import a module of kernels only once a model is known
to be large.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the pause of the first compilation. Loading from the cache raises no event."""

    def __init__(self) -> None:
        self.kernels: set[Callable[..., Any]] = set()
        self.given = False

    def on_start(self, started: Any) -> None:
        if self.given or started.data["dispatcher"].py_func not in self.kernels:
            return
        self.given = True
        if sys.stderr is not None:
            print("sojourn: compiling the kernels for large models (first use)", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


_notice = _Notice()
event.register("numba:compile", _notice)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function on its first call: ``@kernel``, or ``@kernel(**numba_options)``.

    The code is cached on disk and releases the GIL. Division follows IEEE 754 and never raises.
    """
    settings = {"cache": True, "nogil": True, "error_model": "numpy", **options}

    def compiled(source: Function) -> Function:
        _notice.kernels.add(source)
        try:
            dispatcher = numba.njit(**settings)(source)
        except RuntimeError:
            # Neither the package nor the user's cache folder can be written: compile every time.
            dispatcher = numba.njit(**{**settings, "cache": False})(source)
        return cast(Function, dispatcher)

    return compiled if function is None else compiled(function)
