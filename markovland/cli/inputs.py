"""What the commands read: one file or example, or for `classify` many files."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import markovland as ml
from markovland._base.errors import MarkovlandError, listed
from markovland.cli import terminal
from markovland.cli.model_flags import MutationFlags
from markovland.cli.options import ExampleFlags, ReadFlags

if TYPE_CHECKING:
    from markovland.io.read.file_list import ListedFile

_OTHER_KINDS = (
    r"\.(edges|labels)\.csv$|\.(md|rst|pdf|docx?|html?|png|jpe?g|svg|py|r|sh|ipynb|npz|mtx|dot|gv)$"
)


def open_landscape(
    file: str | None, built_in: ExampleFlags, read: ReadFlags, mutation: MutationFlags
) -> "ml.Landscape":
    """Return the file's landscape or the example, under the mutation model."""
    rates = mutation.rates()
    return mutation.apply(_as_read(file, built_in, read), rates)


def _as_read(file: str | None, built_in: ExampleFlags, read: ReadFlags) -> "ml.Landscape":
    if (file is None) == (built_in.example is None):
        raise MarkovlandError("Give either a FILE or --example A, B or tradeoff.")
    if file is None:
        read.require_unused("an example")
        name = (built_in.example or "").lower()
        return ml.example(
            name.upper() if len(name) == 1 else name, concentration=built_in.concentration
        )
    if built_in.concentration is not None:
        raise MarkovlandError(
            "--concentration is for tradeoff landscapes. For a file, see --fitness."
        )
    with terminal.progress_bar("Reading"):
        return ml.read_landscape(file, **asdict(read))


def input_files(names: list[str], table: Path | None) -> "list[ListedFile]":
    """Return the files of a table, then the other files that are named or lie in named folders."""
    from markovland.io.read.file_list import ListedFile, read_file_list

    if not names and table is None:
        raise MarkovlandError("Name some files or folders, or a table of them with --files.")
    files = [] if table is None else read_file_list(table)
    known = {os.path.realpath(path) for path in [*(file.path for file in files), str(table or "")]}
    for path in dict.fromkeys(path for name in names for path in _files_in(name, known)):
        if os.path.realpath(path) not in known:
            files.append(ListedFile(path, path, {}))
    return files


def _files_in(name: str, known: set[str]) -> list[str]:
    """Return a folder's files in order of name, without those that are plainly no data."""
    from markovland.io.read.file_list import is_file_list
    from markovland.io.source import NEVER_DATA

    if not os.path.isdir(name):  # noqa: PTH112 (Path.is_dir raises on odd names)
        return [name]
    try:
        entries = sorted(path for path in Path(name).iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise MarkovlandError(f"{name}: cannot list this folder ({error.strerror}).") from error
    no_data = re.compile(f"^({NEVER_DATA})|{_OTHER_KINDS}", re.IGNORECASE)
    files = [path for path in entries if path.is_file() and not no_data.search(path.name)]
    if skipped := sorted(set(entries) - set(files)):
        terminal.tell(f"{name}: skipped {listed(path.name for path in skipped)}.")
    for table in [path for path in files if is_file_list(str(path))]:
        files.remove(table)
        if os.path.realpath(table) not in known:
            terminal.tell(f"{table}: skipped, as it is a table of files. To use it, pass --files.")
    if not files:
        raise MarkovlandError(f"{name}: this folder holds no data files. Name one that does.")
    return list(map(str, files))


def offers(file: "ListedFile", read: ReadFlags) -> dict[str, Callable[[], Any]]:
    """Return a builder for each of a file's landscapes, or one that raises the file's error."""
    from markovland.io.read.file_list import is_file_list
    from markovland.io.read.reader import offered_landscapes

    flags = asdict(read)
    if file.options.keys() & {"fitness", "replicates"}:  # either takes the place of both flags
        flags |= {"fitness": None, "replicates": None}
    try:
        found = dict(offered_landscapes(file.path, **flags | file.options))
    except MarkovlandError as error:
        advice = f"{file.path}: this is a table of files. Pass it with --files."
        failure = MarkovlandError(advice) if is_file_list(file.path) else error

        def fail() -> None:
            raise failure

        return {file.name: fail}
    return {f"{file.name}: {own}" if len(found) > 1 else file.name: b for own, b in found.items()}


def row_labels(files: "Mapping[str, ListedFile]") -> dict[str, str]:
    """Return each row's name without the file, or else the folder, that all rows share."""
    names, shared = [file.name for file in files.values()], ""
    if len(set(names)) == 1 < len(names):
        shared = f"{names[0]}: "
    elif not any(file.has_own_name for file in files.values()):
        folders = [names[0][: found.end()] for found in re.finditer(r"[/\\]", names[0])]
        shared = max(["", *(f for f in folders if all(n.startswith(f) for n in names))], key=len)
    return {name: name.removeprefix(shared) or name for name in files}
