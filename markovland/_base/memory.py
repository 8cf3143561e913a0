"""Refusing work that would not fit in memory, before it starts."""

import os

from markovland._base.cgroups import memory_limit
from markovland._base.errors import MarkovlandError

_ALWAYS_FITS = 16e6


def available_memory() -> float:
    """Return the bytes that this process may still take, or those that the user allows."""
    allowed = os.environ.get("MARKOVLAND_MEMORY_GB")
    if allowed:
        try:
            return float(allowed) * 1e9
        except ValueError:
            raise MarkovlandError(
                f"MARKOVLAND_MEMORY_GB is {allowed!r}. Set it to a number, or unset it."
            ) from None

    import psutil

    process = psutil.Process()
    used = process.memory_info()
    free = [float(psutil.virtual_memory().available)]
    free.append(memory_limit() - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(float(address_space) - used.vms)
    return max(min(free), 0.0)


def _gigabytes(size: float) -> str:
    rounded = float(f"{size / 1e9:.3g}")
    return f"{rounded:,g}"


def require_memory(size: float, task: str, advice: str) -> None:
    """Raise, with the estimate and `advice`, unless `size` bytes are free for `task`."""
    if size > _ALWAYS_FITS and size > (free := available_memory()):
        needed = f"about {_gigabytes(size)} GB" if size < 1e300 else "more than 1e+290 GB"
        raise MarkovlandError(
            f"{task} needs {needed} of memory, and {_gigabytes(free)} GB is free. {advice}"
        )
