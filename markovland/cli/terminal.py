"""Printing results on standard output, and everything else on standard error.

A command writes its files before it prints, because a reader such as `head` may close the pipe.
"""

import codecs
import os
import shutil
import sys
import textwrap
import threading
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TextIO

from markovland._base.display import duration_text, shortened

_WIDEST_TEXT = 100
_WIDEST_CELL = 48
_QUIET_SECONDS = 1.0  # a run shorter than this shows no progress
_LOG_SECONDS = 5.0  # between lines of progress, where there is no terminal to draw a bar on
SPELLED_OUT = "markovland"  # the name of the way in which we handle what a console cannot show
_SPELLINGS = {"\u0304": "", "Δ": "change in ", "∞": "inf", "→": "->", "…": "...", "±": "+-"}
_SPELLINGS |= {"×": "x", "≥": ">=", "≤": "<=", "−": "-", "²": "^2", "ℓ": "l", "⟨": "<", "⟩": ">"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    if (name := unicodedata.name(sign, "")).startswith("GREEK") and sign not in _SPELLINGS:
        return name.split()[-1].lower(), error.start + 1
    return _SPELLINGS.get(sign, sign.encode("ascii", "backslashreplace").decode()), error.start + 1


codecs.register_error(SPELLED_OUT, _spell_out)


def _printable(text: str, stream: TextIO) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELLED_OUT).decode(encoding)


def _write(text: str, stream: TextIO) -> None:
    """Print text, in which a name from a file can carry no control code to the terminal."""
    text = "".join(
        sign if sign == "\n" or unicodedata.category(sign) != "Cc" else repr(sign)[1:-1]
        for sign in text
    )
    print(_printable(text, stream), file=stream)


def _wrapped(text: str, first: str = "", rest: str = "") -> str:
    width = min(shutil.get_terminal_size((_WIDEST_TEXT, 24)).columns, _WIDEST_TEXT)
    # "N = 15" and "40 %" stay on one line.
    text = text.replace(" = ", "\0=\0").replace(" %", "\0%")
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    lines = textwrap.fill(
        text, max(width, 40), initial_indent=first, subsequent_indent=rest, **options
    )
    return lines.replace("\0", " ")


def tell(message: str) -> None:
    """Print a warning, an error or a remark."""
    try:
        _write(message, sys.stderr)
    except BrokenPipeError:  # nobody is listening, which is no reason to stop the work
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def heading(text: str, *, first: bool = False) -> None:
    """Begin a section."""
    _write(("" if first else "\n") + text, sys.stdout)


def paragraph(text: str) -> None:
    """Print indented, wrapped text."""
    if text.strip():
        _write(_wrapped(text.strip(), "  ", "  "), sys.stdout)


def items(texts: Iterable[str]) -> None:
    """Print a list."""
    for text in texts:
        _write(_wrapped(text, "  - ", "    "), sys.stdout)


def caveats(found: list[Any]) -> None:
    """Print the caveats, if there are any."""
    if found:
        heading("Caveats")
        items(f"{caveat.kind}: {caveat.text}" for caveat in found)


def facts(values: Mapping[str, str], stream: TextIO | None = None) -> None:
    """Print names and values in two columns."""
    width = max(map(len, values)) + 2
    for name, value in values.items():
        _write(_wrapped(value, f"  {name:<{width}}", " " * (width + 2)), stream or sys.stdout)


def table(rows: Any) -> None:
    """Print a DataFrame of text, with the first column to the left and the others to the right."""
    from rich.cells import cell_len

    lines = [
        [_printable(shortened(str(c), _WIDEST_CELL), sys.stdout) for c in row]
        for row in (rows.columns, *rows.to_numpy())
    ]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for cells in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)]
        padded = [gap + cell for gap, cell in zip(gaps, cells, strict=True)]
        _write("  ".join(["", cells[0] + gaps[0], *padded[1:]]).rstrip(), sys.stdout)


def show_json(value: Any) -> None:
    """Print a result as strict JSON."""
    from markovland.io.write.tables import json_text

    sys.stdout.write(json_text(value))


def tell_reading(landscape: Any) -> None:
    """Say on standard error how a file was read."""
    from markovland.report.reading_text import reading_facts

    tell("How the landscape was read")
    facts(reading_facts(landscape), sys.stderr)


def tell_written(paths: Iterable[Any]) -> None:
    """Say which files were written."""
    if names := ", ".join(map(str, paths)):
        tell(f"Wrote {names}")


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a callback for progress, which shows once a run has proved long.

    Until the first call the bar pulses. Without a terminal, a line is printed now and then.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    console = Console(stderr=True, soft_wrap=True)
    columns = title, BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), "left"
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task, furthest = bar.add_task(title, total=None), 0.0
    first: tuple[float, float] | None = None
    delay, next_line = threading.Timer(_QUIET_SECONDS, bar.start), time.monotonic() + _LOG_SECONDS

    def advance(done: int, total: int) -> None:
        nonlocal furthest, next_line, first
        furthest = max(furthest, done / total)  # a curve finds more to do as it goes
        # The pace counts from the first report, because compiling may have delayed that one.
        first = first or (time.monotonic(), furthest)
        bar.update(task, total=1, completed=furthest)
        if not console.is_terminal and time.monotonic() > next_line:
            tell(f"{title}: {furthest:.0%}{_time_left(*first, furthest)}")
            next_line = time.monotonic() + _LOG_SECONDS

    if not console.is_terminal:
        yield advance
        return
    delay.start()
    try:
        yield advance
    finally:
        delay.cancel()
        delay.join()
        bar.stop()


def _time_left(began: float, share_then: float, share: float) -> str:
    elapsed = time.monotonic() - began
    if elapsed < _QUIET_SECONDS or not share_then < share < 1:
        return ""
    return f", about {duration_text(elapsed * (1 - share) / (share - share_then))} left"


def with_errors(means: Any) -> Any:
    """Fold each `_se` column of a DataFrame into its mean, as text."""
    errors = [name for name in means.columns if name.endswith("_se")]
    shown = means.drop(columns=errors)
    for name in (error.removesuffix("_se") for error in errors):
        pairs = zip(means[name], means[f"{name}_se"], strict=True)
        shown[name] = [
            "" if mean != mean else f"{mean:.6g}" + (f" ± {se:.2g}" if se == se else "")
            for mean, se in pairs
        ]
    return shown
