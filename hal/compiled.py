"""Hot loops, compiled by numba from their type annotations.

numba is imported on first use, so a command that only reads files starts quickly. The annotations
fix one signature for each loop, so `compile_all` leaves nothing to compile while a robot moves.
"""

import functools
import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

# Float arrays may be any view. Grids must be C-contiguous, which lets their loops vectorise.
Floats = Annotated[NDArray[np.float64], "float64[:]"]
Matrix = Annotated[NDArray[np.float64], "float64[:, :]"]
Ints = Annotated[NDArray[np.int64], "int64[:]"]
Flags = Annotated[NDArray[np.bool_], "boolean[:]"]
FloatGrid = Annotated[NDArray[np.float32], "float32[:, ::1]"]
FineGrid = Annotated[NDArray[np.float64], "float64[:, ::1]"]
ByteGrid = Annotated[NDArray[np.int8], "int8[:, ::1]"]
FlagGrid = Annotated[NDArray[np.bool_], "boolean[:, ::1]"]

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {float: "float64", int: "int64", bool: "boolean"}
_loops: list["_Loop"] = []


def compiled(function: Function) -> Function:
    """Compile a loop that Python calls. It is cached on disk and releases the GIL.

    Annotate parameters with scalars, the array types above, or named tuples of those. Let Python
    make any map-sized array: numpy asks for huge pages, and numba does not.
    """
    loop = _Loop(function, fixed=True)
    _loops.append(loop)
    return cast(Function, loop)


def inner(function: Function) -> Function:
    """Mark a helper for compiled loops. Python calls it uncompiled."""
    return cast(Function, _Loop(function, fixed=False))


def compile_all(announce: Callable[[str], None] = lambda _: None) -> None:
    """Load or compile every loop imported so far. `announce` is called on a cache miss."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        silent = False

        def on_start(self, _: object) -> None:
            if not self.silent:
                announce("Compiling the hot loops for this machine. This happens once.")
            self.silent = True

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        for loop in _loops:
            loop.load()


class _Loop:
    def __init__(self, function: Callable[..., Any], fixed: bool) -> None:
        functools.update_wrapper(self, function)
        self._function, self._fixed = function, fixed
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if not self._fixed:  # compiling it for these arguments would stall a tick
            return self._function(*arguments, **named)
        return (self._dispatcher or self.load())(*arguments, **named)

    @property
    def _numba_type_(self) -> Any:
        """How numba sees this object when one loop calls another."""
        return self.load()._numba_type_

    def load(self) -> Any:
        import numba
        from numba.core.compiler_lock import global_compiler_lock

        with global_compiler_lock:
            if self._dispatcher is None:
                signatures = [self._signature()] if self._fixed else None
                # numba's cache checks only a function's own file, but its key includes the name.
                sources = b"".join(file.read_bytes() for file in sorted(self._files()))
                self._function.__qualname__ += f"_{zlib.crc32(sources):x}"
                jit = numba.njit(
                    signatures,
                    cache=self._fixed,
                    nogil=True,
                    error_model="numpy",
                    no_cpython_wrapper=not self._fixed,  # unused wrappers are slow to compile
                    no_cfunc_wrapper=True,
                )
                self._dispatcher = jit(self._function)
        return self._dispatcher

    def _files(self) -> set[Path]:
        """The source files of this function and of every compiled function that it calls."""
        code, names = self._function.__code__, self._function.__globals__
        called = [loop for name in code.co_names if isinstance(loop := names.get(name), _Loop)]
        return {Path(code.co_filename)}.union(*(loop._files() for loop in called))

    def _signature(self) -> tuple[Any, ...]:
        hints = get_type_hints(self._function, include_extras=True)
        return tuple(_numba_type(hints[p]) for p in inspect.signature(self._function).parameters)


def _numba_type(hint: Any) -> Any:
    from numba.core import sigutils, types

    if get_origin(hint) is Annotated or hint in _SCALARS:
        text = _SCALARS.get(hint) or get_args(hint)[1]
        return sigutils.normalize_signature(f"({text},)")[0][0]
    # numba does not convert inside a named tuple, so the arrays there must be C-contiguous.
    fields = [_numba_type(field) for field in get_type_hints(hint, include_extras=True).values()]
    fields = [f.copy(layout="C") if isinstance(f, types.Array) else f for f in fields]
    return types.BaseTuple.from_types(fields, hint)
