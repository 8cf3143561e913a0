"""The command's entry point, and what all subcommands do with errors and interruptions."""

import functools
import gc
import io
import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from markovland._base.errors import (
    MarkovlandError,
    MarkovlandWarning,
    announcements_to,
    options_as_flags,
)
from markovland._base.version import __version__
from markovland.cli import (
    analyze,
    classify,
    ensemble,
    evolve,
    export,
    inspect,
    longterm,
    schedule,
    simulate,
)
from markovland.cli.options import with_option_groups
from markovland.cli.terminal import SPELLED_OUT, tell

BAD_INPUT, INTERRUPTED = 2, 130

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"markovland {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Which peak does a population reach first, how high is it, and is there a best size?

    Try: markovland analyze --example B
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turn errors into one message and a status, and show each warning once."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        shown: set[str] = set()

        def tell_once(message: str) -> None:
            if message not in shown:
                shown.add(message)
                tell(message)

        def show_warning(message: Any, *_details: Any, **_more: Any) -> None:
            tell_once(f"Warning: {message}")

        try:
            with options_as_flags(), announcements_to(tell_once), warnings.catch_warnings():
                warnings.simplefilter("always", MarkovlandWarning)
                warnings.showwarning = show_warning
                command(**arguments)
        except MarkovlandError as error:
            tell(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
        except MemoryError:
            tell("Error: memory ran out. Use a smaller landscape, or fewer --workers.")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            tell("Stopped. No file was left half written.")
            raise typer.Exit(INTERRUPTED) from None

    return run


for _command in (
    analyze.analyze,
    inspect.inspect,
    classify.classify,
    longterm.longterm,
    evolve.evolve,
    schedule.schedule,
    export.export,
    export.generate,
    ensemble.ensemble,
    simulate.simulate,
):
    app.command()(_guarded(with_option_groups(_command)))


def main() -> None:
    """Run the command."""
    # The libraries make a million objects as they load. Searching those for garbage again and
    # again, and once more at the exit, would take a fifth of a short command's time.
    gc.set_threshold(200_000)
    # A command only saves figures. Jupyter passes on a backend that may not be installed here.
    os.environ["MPLBACKEND"] = "agg"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELLED_OUT)
    try:
        app(prog_name="markovland")
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            # An ordinary exit would wait for threads that are still inside compiled loops.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(INTERRUPTED)
        gc.freeze()
        raise
