"""Loops that are written once, and compiled only when there is enough work to repay it.

Kernels are serial and release the GIL: threads go outside them, because numba's own thread pools
hang under fork and in Dask workers. They allocate nothing, so callers pass every array in.
"""

import hashlib
import inspect
import threading
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# Interpreting this many loop steps takes about as long as importing numba and loading a kernel.
_INTERPRETED_STEPS = 400_000
_OPTIONS = {"error_model": "numpy", "_nrt": False}

_lock = threading.RLock()
_helpers: dict[Any, set[str]] = {}
_registered: set[Any] = set()


def helper(*fastmath: str) -> Callable[[F], F]:
    """Mark a plain function as callable from kernels, with LLVM's named `fastmath` liberties."""

    def mark(function: F) -> F:
        _helpers[function] = set(fastmath)
        return function

    return mark


def kernel(*fastmath: str) -> Callable[[Callable[P, R]], "Kernel[P, R]"]:
    """Turn a function of arrays and numbers into a `Kernel`."""
    return lambda function: Kernel(function, set(fastmath))


class Kernel(Generic[P, R]):
    """A loop that is compiled when called, and interpreted through `sized` while jobs are small."""

    def __init__(self, function: Callable[P, R], fastmath: set[str]) -> None:
        self._function = function
        self._fastmath = fastmath
        self._compiled: Callable[P, R] | None = None
        self._steps_so_far = 0

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self._compiled is None:
            with _lock:
                self._compiled = self._compiled or _compile(self._function, self._fastmath)
        return self._compiled(*args, **kwargs)

    def interpreted(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """Run the loop in Python, with the silent arithmetic of compiled code."""
        with np.errstate(all="ignore"):
            return self._function(*args, **kwargs)

    def sized(self, steps: int) -> Callable[P, R]:
        """Return whichever form is quicker for a job of about `steps` loop steps."""
        self._steps_so_far += int(steps)
        if self._compiled is None and self._steps_so_far < _INTERPRETED_STEPS:
            return self.interpreted
        return self


def _compile(function: Any, fastmath: set[str]) -> Any:
    import numba
    from numba.extending import register_jitable

    callees = _callees(function, set())
    for callee in callees - _registered:
        if callee in _helpers:
            register_jitable(forceinline=True, fastmath=_helpers[callee], **_OPTIONS)(callee)
        _registered.add(callee)
    # numba's cache watches the kernel's own file only, so the callees' files go into its name.
    files = sorted({inspect.getfile(callee) for callee in callees} | {__file__})
    options = {"nogil": True, "fastmath": fastmath, **_OPTIONS}
    try:
        digest = hashlib.sha256(b"".join(Path(file).read_bytes() for file in files))
        function.__qualname__ += "_" + digest.hexdigest()[:10]
        return numba.njit(cache=True, **options)(function)
    except (RuntimeError, OSError):  # no folder is writable, or the sources are not files
        return numba.njit(**options)(function)


def _callees(function: FunctionType, found: set[Any]) -> set[Any]:
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        value = getattr(value, "__wrapped__", value)  # the definition behind a numba intrinsic
        ours = isinstance(value, FunctionType) and value.__module__.startswith("markovland.")
        if ours and value not in found:
            found.add(value)
            _callees(value, found)  # type: ignore[arg-type]
    return found
