"""A hook for MkDocs, which adds the pages that are made from the README and from the code."""

import inspect
from pathlib import Path

import typer

import markovland as ml
from markovland.cli.app import app


def home_page():
    readme = Path(__file__).parents[1] / "README.md"
    return readme.read_text(encoding="utf-8").replace("](docs/", "](")


def commands_page():
    lines = ["# Every option of every command"]
    for name, command in typer.main.get_command(app).commands.items():
        lines += ["", f"## markovland {name}", "", command.help, ""]
        lines += ["| Option | Meaning | Default |", "| --- | --- | --- |"]
        for own in command.params:
            flags = ", ".join(f"`{flag if flag[0] == '-' else flag.upper()}`" for flag in own.opts)
            default = "" if own.default is None or own.default is False else f"`{own.default}`"
            lines.append(f"| {flags} | {own.help} | {default} |")
    return "\n".join(lines) + "\n"


def python_page(title, module):
    values = (getattr(module, name) for name in sorted(module.__all__, key=str.lower))
    paths = [f"{own.__module__}.{own.__name__}" for own in values if not inspect.ismodule(own)]
    return f"# {title}\n\n" + "".join(f"::: {path}\n\n" for path in paths)


def on_files(files, config):
    from mkdocs.structure.files import File

    pages = {
        "index.md": home_page(),
        "reference/commands.md": commands_page(),
        "reference/python.md": python_page("Every function and class", ml),
        "reference/models.md": python_page("Every model in ml.models", ml.models),
        "reference/plots.md": python_page("Every figure in ml.plots", ml.plots),
    }
    for path, text in pages.items():
        files.append(File.generated(config, path, content=text))
    return files
