"""Compilation of array kernels. This is the only module that imports numba.

Importing it takes some tenths of a second, so import a module of kernels only once a model is known
to be large.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from llvmlite import binding, ir
from numba.core import cgutils, event, types
from numba.extending import get_cython_function_address, intrinsic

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
            print("sojourn: compiling kernels (first use)", file=sys.stderr)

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
        # Numba renews a cached kernel when its own file changes, but not when a file changes from
        # which it takes kernels or constants. So the stamp is made to cover the whole package.
        index = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
        if index is not None and hasattr(index, "_source_stamp"):
            folder = Path(source.__code__.co_filename).parent
            index._source_stamp = index._source_stamp, _digest(folder)
        return cast(Function, dispatcher)

    return compiled if function is None else compiled(function)


@cache
def _digest(folder: Path) -> str:
    sources = [Path(__file__), *sorted(folder.glob("*.py"))]
    return sha256(b"".join(path.read_bytes() for path in sources if path.is_file())).hexdigest()


def blas(name: str) -> Callable[[tuple[Any, ...]], None]:
    """A subroutine of SciPy's BLAS, which a kernel calls with one tuple of Fortran arguments.

    Unlike ``np.dot`` it updates part of an array in place. Pass a letter as its code. The
    routine is linked by name, because a kernel that holds an address cannot be cached.
    """
    symbol = f"sojourn_{name}"
    binding.add_symbol(symbol, get_cython_function_address("scipy.linalg.cython_blas", name))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = []
        arguments = cgutils.unpack_tuple(builder, values[0])
        for kind, value in zip(signature.args[0], arguments, strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:
                passed = types.intc if isinstance(kind, types.Integer) else types.float64
                scalar = context.cast(builder, value, kind, passed)
                pointer = cgutils.alloca_once_value(builder, scalar)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), pointers)
        return context.get_dummy_value()

    def typed(context: Any, arguments: Any) -> Any:
        return types.void(arguments), generate

    return cast(Callable[[tuple[Any, ...]], None], intrinsic(typed))


def _typed_fma(context: Any, first: Any, second: Any, third: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fma(*values)

    return types.float64(types.float64, types.float64, types.float64), generate


#: a × b + c with a single rounding, for use inside kernels.
fma = cast(Callable[[float, float, float], float], intrinsic(_typed_fma))
