"""Compilation of array kernels. This is the only module that imports numba.

Importing it takes some tenths of a second, so import a module of kernels only once a model is known
to be large.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from llvmlite import binding, ir
from numba import types
from numba.core import event
from numba.extending import get_cython_function_address, intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^ *(?:from +(\.*)([\w.]*) +)?import +(\([^)]*|(?:\\\s+|.)*)", re.MULTILINE)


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
def kernel(
    *, allocates: bool = ..., called_from_python: bool = ..., **options: Any
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None,
    /,
    *,
    allocates: bool = True,
    called_from_python: bool = True,
    **options: Any,
) -> Any:
    """Compile a function on its first call: ``@kernel``, or ``@kernel(**numba_options)``.

    The code is cached on disk and releases the GIL. Division follows IEEE 754 and never raises.
    A kernel that never ``allocates`` counts no references to its arrays, and so runs faster. One
    that is never ``called_from_python`` compiles faster.
    """
    # These options are private to numba. Without them a kernel is slower, and gives the same.
    private = {"_nrt": allocates, "no_cpython_wrapper": not called_from_python}
    known = {name: value for name, value in private.items() if _is_option(name)}
    settings = {"nogil": True, "error_model": "numpy", **known, **options}

    def compiled(source: Function) -> Function:
        _notice.kernels.add(source)
        dispatcher = _cached(source, settings) or numba.njit(**settings)(source)
        return cast(Function, dispatcher)

    return compiled if function is None else compiled(function)


@cache
def _is_option(name: str) -> bool:
    """Numba itself objects to an unknown option only when it compiles."""
    target = getattr(numba.njit(lambda: None), "targetdescr", None)
    return hasattr(getattr(target, "options", None), name)


def _cached(source: Callable[..., Any], settings: dict[str, Any]) -> Any:
    """A dispatcher with a cache that cannot go stale, or None if there can be no such cache."""
    try:
        dispatcher = numba.njit(cache=True, **settings)(source)
    except RuntimeError:  # Neither the package nor the user's cache folder can be written.
        return None
    # Numba renews a cached kernel when its own file changes, but not when a file changes from
    # which it takes kernels or constants. It has no public way to widen its stamp.
    index: Any = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
    if not all(hasattr(index, name) for name in ("_source_stamp", "_load_index", "save", "flush")):
        return None
    home = Path(source.__code__.co_filename)
    index._source_stamp = index._source_stamp, _digest(home, source.__globals__["__package__"])
    save, load_index = index.save, index._load_index

    def load_if_possible() -> Any:
        try:
            return load_index()
        except (AttributeError, ImportError):  # An older index names a class that is gone.
            return {}

    def save_if_possible(*entry: Any) -> None:
        try:
            save(*entry)
        except OSError:  # The disk is full. The index must not point to older code.
            with suppress(OSError):
                index.flush()

    index.save, index._load_index = save_if_possible, load_if_possible
    return dispatcher


@cache
def _digest(home: Path, package: str | None) -> str:
    """Of a module, and of all that it imports from its own top package, however indirectly."""
    parents = package.split(".") if package else []
    root, top = home.parents[len(parents)], parents[0] if parents else None
    sources, waiting = {home}, [home]
    while waiting:
        new = _imported(waiting.pop(), root, top) - sources
        sources |= new
        waiting += new
    return sha256(b"".join(map(_read, [Path(__file__), *sorted(sources)]))).hexdigest()


@cache
def _imported(module: Path, root: Path, top: str | None) -> frozenset[Path]:
    """The files under ``root`` that a module imports. Parsing it would slow every start."""
    code = re.sub("#.*", "", _read(module).decode(errors="replace"))
    places = set()
    for dots, origin, names in _IMPORT.findall(code):
        start = module.parents[len(dots) - 1] if dots else root
        for name in re.findall(r"[\w.*]+", names):
            parts = f"{origin}.{name}".strip(".").split(".")
            if dots or top in (None, parts[0]):
                # A name may be a module, or else a member of the module before it.
                places |= {start.joinpath(*parts), start.joinpath(*parts[:-1])}
    files = (file for place in places for file in (Path(f"{place}.py"), place / "__init__.py"))
    return frozenset(filter(os.path.isfile, files))


@cache
def _read(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def blas(name: str) -> Callable[[tuple[Any, ...]], None]:
    """A subroutine of SciPy's BLAS, which a kernel calls with one tuple of Fortran arguments.

    Unlike ``np.dot`` it updates part of an array in place. Pass a letter as its code. The
    routine is linked by name, because a kernel that holds an address cannot be cached.
    """
    symbol = f"sojourn_{name}"
    binding.add_symbol(symbol, get_cython_function_address("scipy.linalg.cython_blas", name))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, pointers = ir.IntType(8).as_pointer(), []
        for position, kind in enumerate(signature.args[0]):
            value = builder.extract_value(values[0], position)
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:
                passed = types.intc if isinstance(kind, types.Integer) else types.float64
                scalar = context.cast(builder, value, kind, passed)
                with builder.goto_entry_block():  # In a loop, the stack would grow at each turn.
                    pointer = builder.alloca(scalar.type)
                builder.store(scalar, pointer)
            pointers.append(builder.bitcast(pointer, address))
        shape = ir.FunctionType(ir.VoidType(), [address] * len(pointers))
        routine = builder.module.globals.get(symbol) or ir.Function(builder.module, shape, symbol)
        builder.call(routine, pointers)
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


def _typed_call_back(context: Any, address: Any, argument: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(ir.DoubleType(), [ir.IntType(64)])
        return builder.call(builder.inttoptr(values[0], shape.as_pointer()), values[1:])

    return types.float64(types.int64, types.int64), generate


#: Calls the C function at an address, from a 64-bit integer to a double, inside kernels.
call_back = cast(Callable[[int, int], float], intrinsic(_typed_call_back))
