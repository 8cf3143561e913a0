"""The package's error and warning, and the phrases that their messages share."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

_speaking_of_flags = False


class MarkovlandError(ValueError):
    """Bad input, or a question that cannot be answered exactly. The message says how to go on."""


class MarkovlandWarning(UserWarning):
    """A result stands, but rests on something that its user should know."""


def warn(message: str) -> None:
    """Issue a warning that points at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("markovland."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MarkovlandWarning, stacklevel=level)


@contextmanager
def options_as_flags() -> Iterator[None]:
    """Make `option` spell command-line flags in place of keywords."""
    global _speaking_of_flags
    before, _speaking_of_flags = _speaking_of_flags, True
    try:
        yield
    finally:
        _speaking_of_flags = before


def option(name: str, value: str = "") -> str:
    """Spell an option as its user would type it: `scale="log"`, or `--scale log`."""
    if _speaking_of_flags:
        typed = value if value.replace("-", "").isalnum() or not value else f'"{value}"'
        return f"--{name.replace('_', '-')} {typed}".rstrip()
    return f'{name}="{value}"' if value else f"{name}="


def quoted(text: object, limit: int = 60) -> str:
    """Quote a user's text on one line, cut short if it is long."""
    text = str(text)
    return repr(text if len(text) <= limit else text[: limit - 1] + "…")


def listed(items: Iterable[object], limit: int = 20) -> str:
    """Quote some of a user's names, and count the rest."""
    items = list(items)
    shown = ", ".join(quoted(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def counted(count: int, noun: str) -> str:
    """Return '1 row' or '2 rows'."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
