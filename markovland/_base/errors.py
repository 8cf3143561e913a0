"""The package's error and warning, and the phrases that their messages share."""

import inspect
import json
import re
import shlex
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_LONGEST_LIST = 2000  # characters, past which no further name is added
_speaking_of_flags = ContextVar("speaking_of_flags", default=False)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_recorders: ContextVar[tuple[list[tuple[str, str]], ...]] = ContextVar("recorders", default=())


class MarkovlandError(ValueError):
    """Bad input, or a question that cannot be answered exactly. The message says how to go on."""


class MarkovlandWarning(UserWarning):
    """A result stands, but rests on something that its user should know."""


@contextmanager
def recorded_warnings() -> Iterator[list[tuple[str, str]]]:
    """Collect the kind and the text of the warnings that this thread issues."""
    found: list[tuple[str, str]] = []
    token = _recorders.set((*_recorders.get(), found))
    try:
        yield found
    finally:
        _recorders.reset(token)


def warn(message: str, kind: str = "reading") -> None:
    """Issue a warning that points at the first caller outside the package.

    `kind` is that of the caveat which it becomes, if it is recorded; with none, it is not.
    """
    for found in _recorders.get() if kind else ():
        found.append((kind, message))
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("markovland."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MarkovlandWarning, stacklevel=level)


@contextmanager
def announcements_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass on what `announce` says. Without a listener, as in a user's program, it is silent."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(message: str) -> None:
    """Say something that is worth knowing while one waits, and is no warning."""
    if listener := _listener.get():
        listener(message)


@contextmanager
def options_as_flags() -> Iterator[None]:
    """Make `option` spell command-line flags in place of keywords."""
    token = _speaking_of_flags.set(True)
    try:
        yield
    finally:
        _speaking_of_flags.reset(token)


def speaking_of_flags() -> bool:
    """Tell how `option` spells, so that another process can do the same."""
    return _speaking_of_flags.get()


def option(
    name: str, value: str | int | list[str] | dict[str, str] = "", function: str = ""
) -> str:
    """Spell an option so that its user can paste it: `scale="log"`, or `--scale log`.

    Where a `function` does in Python what the flag does, that is named instead.
    """
    if not speaking_of_flags():
        text = "True" if value is True else json.dumps(value, ensure_ascii=False)
        return function or f"{name}={text if value else ''}"
    if value is True:
        value = ""
    if isinstance(value, dict):
        value = [f"{key}={item}" for key, item in value.items()]
    flag, values = f"--{name.replace('_', '-')}", value if isinstance(value, list) else [str(value)]
    return " ".join(f"{flag} {shell_word(text)}".rstrip() for text in values)


def shell_word(text: str) -> str:
    """Quote a text, if need be, so that a shell passes it on as it is."""
    if re.fullmatch(r"([\w-][\w=-]*|[\w.-]*/[\w./-]*|[\w-]+\.[a-z.]+)?", text):
        return text
    return shlex.quote(text) if re.search(r'["$`!\\]', text) else f'"{text}"'


def quoted(text: object, limit: int = 60) -> str:
    """Quote a user's text on one line, cut short if it is long. To offer a name, use `listed`."""
    text = str(text)
    return repr(text if len(text) <= limit else text[: limit - 1] + "…")


def listed(items: Iterable[object], limit: int = 20) -> str:
    """Quote some of a user's names in full, so that they can be passed back, and count the rest."""
    items = list(items)
    shown, length = [], 0
    for item in items[:limit]:
        shown.append(repr(str(item)))
        length += len(shown[-1])
        if length > _LONGEST_LIST:
            break
    rest = len(items) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")


def counted(count: int, noun: str) -> str:
    """Return '1 row' or '2 rows'."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
