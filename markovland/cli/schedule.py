"""`markovland schedule`."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import markovland as ml
from markovland._base.errors import MarkovlandError, warn
from markovland._base.files import make_folder, remove_stale, write_text
from markovland.cli import inputs, options, terminal
from markovland.cli.model_flags import DemeFlags, MutationFlags
from markovland.cli.options import NoiseFlags, ReadFlags

if TYPE_CHECKING:
    from markovland.report.schedule_text import Schedule

_follow, _search = options.panel("Following a sequence"), options.panel("Searching for one")
_walks = options.panel("Walks")
_TABLES = {
    "course": b"entry",
    "distribution": b"period",
    "policy": b"period",
    "collateral": b"second",
}
_MOST_ROWS_PRINTED = 60


@dataclass
class SearchFlags:
    """The arguments of `Environments.best_sequence`."""

    length: Annotated[int | None, _search("The number of periods.")] = None
    to: Annotated[
        list[str] | None, _search("Goal: end on this genotype, or WT; repeat for any of several.")
    ] = None
    minimize: Annotated[str | None, _search("Goal: the lowest final, mean or entry fitness.")] = (
        None
    )
    maximize: Annotated[str | None, _search("Goal: the highest final, mean or entry fitness.")] = (
        None
    )
    last: Annotated[str | None, _search("The environment of the last period.")] = None
    time_limit: Annotated[float, _search("Give the best so far after this many seconds.")] = 60.0


def schedule(
    read: ReadFlags,
    mutation: MutationFlags,
    search: SearchFlags,
    demes: DemeFlags,
    draws: NoiseFlags,
    files: Annotated[
        list[str] | None,
        typer.Argument(
            help="A file with several conditions, or several files.", show_default=False
        ),
    ] = None,
    listed: options.FileTable = None,
    run: Annotated[
        list[str] | None, _follow("The environments in turn, as in A,B,C.", metavar="A,B,C")
    ] = None,
    repeat: Annotated[float, _follow("How often to repeat them; inf gives the long run.")] = 1,
    walk: Annotated[str, _walks(f"One of {options.WALK_NAMES}.")] = "moran",
    size: Annotated[
        float | None, _walks("The population size; by default infinite.", "--size", "-N", "-D")
    ] = None,
    fixations: Annotated[
        int | None, _walks("A period lasts at most this many fixations; by default until a peak.")
    ] = None,
    events: Annotated[int | None, _walks("A period lasts this many mutation events.")] = None,
    start: Annotated[
        list[str] | None, _walks("Start here, or at WT; repeat for several. By default, anywhere.")
    ] = None,
    plateaus: Annotated[
        str | None, _walks("stop wherever no neighbour is fitter, or cross shelves, as codons do.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="A folder for the tables and the plots.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Follow a sequence of drugs or other environments, or find the best one for a goal.

    With neither --run nor --length, this says what adapting to each does in the others.
    """
    from markovland.report import schedule_text as words
    from markovland.walks.names import FAMILIES

    _check_flags(run, repeat, search, draws)
    chosen = demes.walk(walk, math.inf if size is None and walk.lower() in FAMILIES else size)
    landscapes, paths = _landscapes(files or [], listed, read, mutation)
    env = ml.Environments(landscapes, chosen, fixations, events, plateaus=plateaus)
    if out is not None:
        make_folder(out)
        for name in _TABLES:
            options.protect_inputs([*paths, str(listed or "")], out / f"{name}.csv")
    origin = start[0] if start and len(start) == 1 else start or None
    goal = {name: value for name, value in asdict(search).items() if value not in (None, [])}
    course = best = policy = collateral = None
    with terminal.progress_bar("Solving") as progress:
        shared: dict[str, Any] = {"start": origin, "progress": progress} | asdict(draws)
        if run:
            course = env.run(_split(run, landscapes), repeat=repeat, **shared)
        elif search.length is not None:
            course = (best := env.best_sequence(**goal, **shared)).course
            del goal["time_limit"]
            policy = env.best_policy(**goal, start=origin)
        try:
            collateral = env.collateral(start=origin) if course is None or out else None
        except MarkovlandError as error:
            if course is None:
                raise
            warn(f"There is no collateral table. {error}")
    result = words.Schedule(env, origin, goal if best else {}, course, best, policy, collateral)
    if out is not None:  # before printing, so that a closed pipe loses nothing
        terminal.tell_written(_write(result, out))
    if as_json:
        terminal.show_json(words.schedule_data(result))
    else:
        _print(result)


def _check_flags(
    run: list[str] | None, repeat: float, search: SearchFlags, draws: NoiseFlags
) -> None:
    if run and (flag := options.first_given(search)):
        raise MarkovlandError(f"--run follows a sequence, and {flag} searches for one. Choose one.")
    if search.length is None and (flag := options.first_given(search)):
        raise MarkovlandError(f"{flag} needs the number of periods. Pass, say, --length 4.")
    if not run and repeat != 1:
        raise MarkovlandError("--repeat needs a sequence. Pass one with --run.")
    if not run and search.length is None and (flag := options.first_given(draws)):
        raise MarkovlandError(f"{flag} needs a sequence. Pass --run or --length.")


def _landscapes(
    files: list[str], listed: Path | None, read: ReadFlags, mutation: MutationFlags
) -> tuple[dict[str, "ml.Landscape"], list[str]]:
    """Return the environments, each under the shortest name that tells it apart, and the paths."""
    sources, rates = inputs.input_files(files, listed), mutation.rates()
    full, short = {}, []
    for source in sources:
        stem = source.name if source.has_own_name else Path(source.name.removesuffix(".gz")).stem
        for name, build in inputs.offers(source, read).items():
            full[name], condition = mutation.apply(build(), rates), name.removeprefix(source.name)
            short.append(condition.removeprefix(": ") or stem)
    names = short if len(set(short)) == len(short) else list(full)
    return dict(zip(names, full.values(), strict=True)), [source.path for source in sources]


def _split(texts: list[str], known: dict[str, Any]) -> list[str]:
    """Split at the commas, except at those inside the name of an environment."""
    names = []
    for text in texts:
        pieces = text.split(",")
        while pieces:
            joined = (",".join(pieces[:n]).strip() for n in range(len(pieces), 0, -1))
            names.append(next((name for name in joined if name in known), pieces[0].strip()))
            del pieces[: names[-1].count(",") + 1]
    return names


def _print(result: "Schedule") -> None:
    from markovland.report import schedule_text as words
    from markovland.report.reading_text import reading_facts

    terminal.heading("Answer", first=True)
    terminal.paragraph(words.answer(result))
    terminal.paragraph(words.policy_text(result))
    terminal.paragraph(words.DISCLAIMER)
    terminal.caveats(result.caveats)
    if result.course is not None:
        is_long = len(result.course.table) > _MOST_ROWS_PRINTED
        terminal.heading(f"The last {_MOST_ROWS_PRINTED} periods" if is_long else "Each period")
        terminal.table(words.course_rows(result.course, _MOST_ROWS_PRINTED))
        terminal.paragraph(words.LEGEND)
    elif result.collateral is not None and len(result.collateral):
        terminal.heading("The pairs in which a loss of fitness is likeliest")
        terminal.table(words.collateral_rows(result.collateral))
        terminal.paragraph("To follow a sequence, pass --run. To search for one, pass --length.")
    terminal.heading("What was modelled")
    terminal.facts(words.setting(result))
    name, landscape = next(iter(result.environments.landscapes.items()))
    terminal.heading(f"How {name}, the first environment, was read")
    terminal.facts(reading_facts(landscape))


def _write(result: "Schedule", out: Path) -> list[Path]:
    """Write what there is. A table or a picture from an earlier run never stays behind."""
    from markovland.io.write.tables import json_text, write_table
    from markovland.plots.style import blank_figure, save_figure
    from markovland.report.schedule_text import schedule_data

    course, policy, pairs = result.course, result.policy, result.collateral
    tables = {
        "course": course and course.table,
        "distribution": course and course.distribution.rename(index="period {}".format).T,
        "policy": policy and policy.table.rename(index="period {}".format).T,
        "collateral": pairs,
    }
    written = [write_text(out / "schedule.json", json_text(schedule_data(result)))]
    for name, table in tables.items():
        if table is None:
            remove_stale(out / f"{name}.csv", _TABLES[name])
        else:
            written.append(write_table(table, out / f"{name}.csv"))
    for name in ("course", "collateral"):
        remove_stale(out / f"{name}.png", b"Matplotlib")
    if course is not None:
        ml.plots.course(course, ax=(figure := blank_figure(8.5, 4)).subplots())
        written.append(save_figure(figure, out / "course.png"))
    if pairs is not None and len(pairs):
        figure = blank_figure(12, 5.2)
        for quantity, ax in zip(pairs.columns, figure.subplots(1, 2), strict=True):
            ml.plots.collateral(pairs, quantity, ax=ax)
        written.append(save_figure(figure, out / "collateral.png"))
    return written
