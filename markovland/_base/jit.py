"""Loops that are written once, and compiled only when there is enough work to repay it.

Kernels are serial and release the GIL: threads go outside them, because numba's own thread pools
hang under fork and in Dask workers. They allocate nothing, so callers pass every array in.
"""

import hashlib
import inspect
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from markovland._base.errors import warn

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# Interpreting so many loop steps takes about as long as importing numba and loading a kernel; as
# compiling a kernel, once numba is running; and as loading one from its cache.
_STEPS_TO_IMPORT, _STEPS_TO_COMPILE, _STEPS_TO_LOAD = 400_000, 100_000, 4000
_CACHED, _CACHE_EMPTIED, _PUBLIC_ONLY, _INTERPRETED = range(4)
_LANES = "markovland._base.lanes"

_lock = threading.RLock()
_helpers: dict[Any, dict[str, Any]] = {}
_registered: set[Any] = set()
_lanes_failed, _numba_is_running = threading.Event(), threading.Event()


def helper(*fastmath: str, inline: bool = True) -> Callable[[F], F]:
    """Mark a plain function as callable from kernels, with LLVM's named `fastmath` liberties.

    A long function that is called from many places compiles sooner if it is not `inline`.
    """

    def mark(function: F) -> F:
        _helpers[function] = {"fastmath": set(fastmath), "forceinline": inline}
        return function

    return mark


def kernel(*fastmath: str) -> Callable[[Callable[P, R]], "Kernel[P, R]"]:
    """Turn a function of arrays and numbers into a `Kernel`."""
    return lambda function: Kernel(function, set(fastmath))


class KernelError(Exception):
    """A kernel that exists only in compiled form cannot be compiled. Its caller has a plain way."""


@cache
def _import_lanes() -> bool:
    try:
        import_module(_LANES)
    except Exception as error:  # it builds on parts of numba and llvmlite that may change
        _give_up_lanes(error)
    return True


def _give_up_lanes(error: Exception) -> None:
    if not _lanes_failed.is_set():
        _lanes_failed.set()
        warn(
            f"{_failure(error)} The general path gives the same results, more slowly.",
            kind="",
        )


def lanes_work() -> bool:
    """Tell whether the kernels that compute eight values at once can be used."""
    return _import_lanes() and not _lanes_failed.is_set()


def _failure(error: Exception) -> str:
    cause = f"{type(error).__name__}: {str(error).strip()}".splitlines()[0][:200]
    return f"numba could not compile a loop ({cause}); another version of numba may help."


class Kernel(Generic[P, R]):
    """A loop that is compiled when called, and interpreted through `sized` while jobs are small.

    If it fails, it is compiled again with an emptied cache, then without the cache and numba's
    private options, and at last it is interpreted.
    """

    def __init__(self, function: Callable[P, R], fastmath: set[str]) -> None:
        self._function = function
        self._name = function.__qualname__
        self._fastmath = fastmath
        self._compiled: Callable[P, R] | None = None
        self._attempt = _CACHED
        self._steps_so_far = 0

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        failure = None
        while (attempt := self._attempt) < _INTERPRETED:
            try:
                result = self._for_attempt(attempt)(*args, **kwargs)
            except MemoryError:
                raise
            except Exception as error:  # kernels raise nothing, so the compiler or its cache did
                failure = error
                with _lock:
                    if self._attempt == attempt:
                        self._attempt, self._compiled = attempt + 1, None
                continue
            if failure is not None:
                cause = "was damaged" if attempt == _CACHE_EMPTIED else "or an option failed"
                warn(
                    f"numba's cache {cause} ({type(failure).__name__}), so a loop was recompiled.",
                    kind="",
                )
            return result
        if any(callee.__module__ == _LANES for callee in _callees(self._function, set())):
            _give_up_lanes(failure or KernelError())
            raise KernelError from failure
        if failure is not None:
            warn(
                f"{_failure(failure)} It is interpreted, with the same results but far slower.",
                kind="",
            )
        return self.interpreted(*args, **kwargs)

    def _for_attempt(self, attempt: int) -> Callable[P, R]:
        if (compiled := self._compiled) is None:
            with _lock:
                compiled = self._compiled or _compile(
                    self._function, self._name, self._fastmath, attempt
                )
                if self._attempt == attempt:
                    self._compiled = compiled
        return compiled

    def interpreted(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """Run the loop in Python, with the silent arithmetic of compiled code."""
        with np.errstate(all="ignore"):
            return self._function(*args, **kwargs)

    def sized(self, steps: int) -> Callable[P, R]:
        """Return whichever form is quicker for a job of about `steps` loop steps."""
        self._steps_so_far += int(steps)
        if self._compiled is not None or self._steps_so_far >= _STEPS_TO_IMPORT:
            return self
        if not _numba_is_running.is_set() or self._steps_so_far < _STEPS_TO_LOAD:
            return self.interpreted
        return (
            self if self._steps_so_far >= _STEPS_TO_COMPILE or self._is_cached else self.interpreted
        )

    @cached_property
    def _is_cached(self) -> bool:
        with _lock, suppress(Exception):  # a cache that cannot be searched is as good as empty
            folder = _compile(self._function, self._name, self._fastmath, _CACHED).stats.cache_path
            return any(Path(folder).glob(f"*.{self._function.__qualname__}-*.nbi"))
        return False


def _compile(function: Any, name: str, fastmath: set[str], attempt: int) -> Any:
    import numba
    from numba.extending import register_jitable

    _numba_is_running.set()
    if numba.config.DISABLE_JIT:  # random keys wrap round on purpose, which NumPy would warn of
        return np.errstate(all="ignore")(function)
    options: dict[str, Any] = {"error_model": "numpy"} | _without_reference_counts()
    callees = _callees(function, set())
    for callee in callees - _registered:
        if callee in _helpers:
            register_jitable(**_helpers[callee], **options)(callee)
        _registered.add(callee)
    options |= {"nogil": True, "fastmath": fastmath, "no_cfunc_wrapper": True}
    if attempt == _PUBLIC_ONLY:
        return numba.njit(**{k: v for k, v in options.items() if k != "_nrt"})(function)
    # numba's cache watches the kernel's own file only, so the callees' files go into its name.
    files = sorted({inspect.getfile(callee) for callee in callees} | {__file__})
    try:
        digest = hashlib.sha256(b"".join(Path(file).read_bytes() for file in files))
        function.__qualname__ = f"{name}_{digest.hexdigest()[:10]}"
        compiled = numba.njit(cache=True, **options)(function)
        if attempt == _CACHE_EMPTIED:
            compiled.recompile()
    except (RuntimeError, OSError):  # no folder is writable, or the sources are not files
        return numba.njit(**options)(function)
    return compiled


def _without_reference_counts() -> dict[str, Any]:
    """Return numba's private option that spares the counting of array references, if it has it."""
    try:
        return (
            {"_nrt": False}
            if hasattr(import_module("numba.core.cpu").CPUTargetOptions, "_nrt")
            else {}
        )
    except (ImportError, AttributeError):
        return {}


def _callees(function: Any, found: set[Any]) -> set[Any]:
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        value = getattr(value, "__wrapped__", value)  # the definition behind a numba intrinsic
        ours = isinstance(value, FunctionType) and value.__module__.startswith("markovland.")
        if ours and value not in found:
            found.add(value)
            _callees(value, found)
    return found
