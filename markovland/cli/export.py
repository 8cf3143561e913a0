"""`markovland export` and `markovland generate`, which write a landscape to a file."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

import markovland as ml
from markovland._base.errors import MarkovlandError
from markovland.cli import inputs, options, terminal
from markovland.cli.model_flags import DemeFlags, MutationFlags
from markovland.cli.options import ExampleFlags, ModelFlags, ReadFlags, StartFlags


def _cut(text: str, *flags: str) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel="Cutting the graph down")


@dataclass
class CutFlags:
    """The keywords of `write_graph` that keep a part of the graph."""

    basin: Annotated[str | None, _cut("Keep the basin of this peak.")] = None
    fittest: Annotated[int | None, _cut("Keep this many of the fittest genotypes.")] = None
    top_edges: Annotated[int | None, _cut("Keep this many of the edges with most flux.")] = None
    peak_graph: Annotated[
        bool, _cut("Keep the peaks, joined where basins touch.", "--peak-graph")
    ] = False


def export(
    out: options.OutFile,
    built_in: ExampleFlags,
    cuts: CutFlags,
    read: ReadFlags,
    mutation: MutationFlags,
    starts: StartFlags,
    demes: DemeFlags,
    file: options.File = None,
    walk: Annotated[
        str | None,
        typer.Option(help=f"Add flux for {options.WALK_NAMES}.", rich_help_panel="Walks"),
    ] = None,
    size: Annotated[
        float | None,
        typer.Option(
            "-N",
            "-D",
            help="Population size or demes, or inf; alone, it means moran.",
            rich_help_panel="Walks",
        ),
    ] = None,
    matrix: Annotated[
        str | None, typer.Option(help="For .npz and .mtx: transition (default) or jump.")
    ] = None,
) -> None:
    """Write the graph for Cytoscape, Gephi, Graphviz or networkx, or a walk's matrix.

    Graphs: .graphml .gexf .gml .json .cyjs .dot .csv. Matrices: .npz .mtx. Tables: .tsv .fl.
    """
    from markovland.io.write.graphs import graph_suffix
    from markovland.io.write.matrices import MATRIX_SUFFIXES

    suffix, keywords = out.suffix.lower(), starts.keywords()
    chosen = None if walk is None and size is None else demes.walk(walk or "moran", size)
    is_matrix, is_table = suffix in MATRIX_SUFFIXES, suffix in (".fl", ".tsv")
    if matrix is not None and not is_matrix:
        raise MarkovlandError("--matrix needs an --out that ends in .npz or .mtx.")
    if not is_matrix and not is_table:
        graph_suffix(out)
    elif cuts != CutFlags() or keywords["start"] is not None or (is_table and chosen):
        raise MarkovlandError(
            f"A {suffix} file has no place for cuts, starts or flux. Write a graph."
        )
    if is_matrix and chosen is None:
        raise MarkovlandError("A matrix needs a walk. Pass, say, --walk moran -N 50.")
    options.protect_inputs([file] if file else [], out)
    landscape = inputs.open_landscape(file, built_in, read, mutation)
    terminal.tell_reading(landscape)
    with terminal.progress_bar("Writing"):
        if is_table:
            written = [ml.write_landscape(landscape, out)]
        elif is_matrix and chosen is not None:
            chain = ml.Chain(landscape, chosen, plateaus=starts.plateaus)
            written = ml.write_matrix(chain, out, matrix=matrix or "transition")
        else:
            written = ml.write_graph(landscape, out, walk=chosen, **keywords, **asdict(cuts))
    terminal.tell_written(written)


def generate(
    name: options.ModelName,
    out: options.OutFile,
    parameters: ModelFlags,
    seed: options.Seed = None,
    number: Annotated[int, typer.Option(help="Which landscape of that seed's ensemble.")] = 0,
) -> None:
    """Draw a model landscape, and write it as .csv, .tsv, .fl or a graph."""
    from markovland.io.write.landscapes import LANDSCAPE_SUFFIXES

    landscape = parameters.build(name).sample(seed=seed, number=number)
    write = ml.write_landscape if out.suffix.lower() in LANDSCAPE_SUFFIXES else ml.write_graph
    write(landscape, out)
    terminal.tell(f"Wrote {out}: {landscape.reading.source}")
