"""`markovland inspect`."""

from dataclasses import asdict
from typing import Annotated

import typer

import markovland as ml
from markovland._base.errors import MarkovlandError, listed
from markovland.cli import options, terminal
from markovland.cli.options import ReadFlags


def inspect(
    file: Annotated[str, typer.Argument(help="A table or a graph file, or - for standard input.")],
    read: ReadFlags,
    as_json: options.Json = False,
) -> None:
    """Show how a file is read, and the command that pins this reading. Nothing is solved."""
    from markovland.report.results import document

    with terminal.progress_bar("Reading"):
        found = ml.inspect_file(file, **asdict(read))
    if as_json:
        terminal.show_json(document(**vars(found)))
    else:
        if not found.columns.empty:
            terminal.heading("Columns", first=True)
            terminal.table(found.columns)
        if len(found.landscapes) > 1:
            terminal.heading(f"{len(found.landscapes):,} landscapes")
            terminal.paragraph(
                f"{listed(found.landscapes, 40)}. What follows is about the first. To compare them "
                "all, use `markovland classify`."
            )
        if not found.rows.empty:
            title = "What was seen" if found.refusal else "The first genotypes, as understood"
            terminal.heading(title, first=found.columns.empty)
            terminal.table(found.rows)
        if found.facts:
            terminal.heading("The landscape")
            terminal.facts(found.facts)
        for title, texts in (("Other readings", found.other_readings), ("Doubts", found.warnings)):
            if texts:
                terminal.heading(title)
                terminal.items(texts)
        if found.command:
            terminal.heading(f"To read it just so in a script\n  {found.command}")
    if found.refusal:
        raise MarkovlandError(found.refusal)
