"""The landscape: a frozen networkx graph whose storage is arrays."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import pandas as pd

from markovland._base.arrays import Ints, lazy
from markovland._base.checks import one_of
from markovland._base.display import Displayed
from markovland._base.errors import MarkovlandError
from markovland.genotypes.encode import encode
from markovland.landscape.arrays import PLATEAU_RULES
from markovland.landscape.build import (
    fitness_values,
    frame_columns,
    parts_from_values,
)
from markovland.landscape.from_graph import parts_from_graph
from markovland.landscape.labels import peak_count
from markovland.landscape.parts import Parts
from markovland.landscape.reading import Reading
from markovland.landscape.record import RECORD_KEY, find_record, make_record
from markovland.landscape.views import AdjacencyMapping, NodeMapping, refuse_change

LandscapeLike: TypeAlias = nx.Graph


class Landscape(Displayed, nx.DiGraph):
    """A fitness landscape, as a frozen `networkx.DiGraph`.

    Nodes are the viable genotypes, with a `fitness`. Edges point to fitter neighbours and carry
    `s`; equal neighbours have both arcs, marked `neutral`. Build one with a `from_` method,
    `read_landscape`, `example` or a model's `sample`. `copy()` gives a plain, changeable graph,
    which carries a record of the sites, the mutation rates and the dead genotypes.

    Examples
    --------
    >>> landscape = Landscape.from_mapping({"00": 1.0, "01": 0.8, "10": 0.9, "11": 1.3})
    >>> sorted(nx.ancestors(landscape, "11"))
    ['01', '10']
    """

    frozen = True
    add_node = add_nodes_from = remove_node = remove_nodes_from = refuse_change
    add_edge = add_edges_from = add_weighted_edges_from = refuse_change
    remove_edge = remove_edges_from = clear = clear_edges = update = refuse_change

    _parts: Parts
    _attributes: dict[str, Any]  # the user's, from a pickle

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        if args or kwargs:
            raise MarkovlandError(
                "Build a landscape with Landscape.from_mapping, from_arrays, from_dataframe or "
                "from_networkx."
            )
        # networkx calls the class to get an empty graph, which it fills as a copy or a view.
        return nx.DiGraph()

    def __reduce__(self) -> tuple[Any, ...]:
        # The parts hold all that the record does, so only the user's attributes go beside them.
        attributes = vars(self).get("graph", self._attributes)
        return landscape_from_parts, (self._parts,), {"graph": _without_record(attributes)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._attributes = _without_record(state["graph"])  # earlier releases pickled it too

    @lazy
    def graph(self) -> dict[str, Any]:
        """The graph's own attributes, which networkx copies. The landscape's record is one."""
        return {RECORD_KEY: str(make_record(self._parts)), **self._attributes}

    @classmethod
    def from_mapping(
        cls,
        fitness: Mapping[Any, float | None],
        *,
        scale: str = "linear",
        negative: str = "auto",
        wild_type: Any = None,
        floor: float | None = None,
    ) -> "Landscape":
        """Build a landscape from genotypes (strings, or tuples of alleles) and their fitness.

        Parameters
        ----------
        fitness
            A value for each genotype; None is no value.
        scale
            "linear"; "log", "log2" or "log10" if the values are logarithms of fitness; or
            "selection" if a value s means a fitness of 1 + s.
        negative
            On the linear scale, values ≤ 0 are not viable. "auto" warns of them, and refuses more
            than 5 % of negative ones; "nonviable" accepts them.
        wild_type
            The genotype from which mutations are counted.
        floor
            Values at or below this, on the source's scale, count as measured and not viable.

        Returns
        -------
        Landscape
            With the genotypes in the order given.
        """
        pairs = list(fitness.items())
        keys, values = [key for key, _ in pairs], [value for _, value in pairs]
        return cls.from_arrays(
            keys, values, scale=scale, negative=negative, wild_type=wild_type, floor=floor
        )

    @classmethod
    def from_arrays(
        cls,
        genotypes: Any,
        fitness: Any,
        *,
        scale: str = "linear",
        negative: str = "auto",
        wild_type: Any = None,
        floor: float | None = None,
    ) -> "Landscape":
        """Build a landscape from strings, or a matrix with a column per site, and their fitness.

        Repeated genotypes are averaged, and NaN is no value.

        Parameters
        ----------
        genotypes
            Strings, tuples of alleles, or a matrix with a column per site.
        fitness
            A value for each.
        scale
            "linear"; "log", "log2" or "log10" if the values are logarithms of fitness; or
            "selection" if a value s means a fitness of 1 + s.
        negative
            On the linear scale, values ≤ 0 are not viable. "auto" warns of them, and refuses more
            than 5 % of negative ones; "nonviable" accepts them.
        wild_type
            The genotype from which mutations are counted.
        floor
            Values at or below this, on the source's scale, count as measured and not viable.

        Returns
        -------
        Landscape
            With the genotypes in the order given.
        """
        if isinstance(genotypes, pd.DataFrame):
            genotypes = genotypes.to_numpy()
        rows, values = encode(genotypes, wild_type), fitness_values(fitness, genotypes)
        reading = Reading(wild_type_origin="" if wild_type is None else "stated", floor=floor)
        parts = parts_from_values(rows, values, scale=scale, negative=negative, reading=reading)
        return landscape_from_parts(parts)

    @classmethod
    def from_dataframe(
        cls,
        frame: pd.DataFrame,
        *,
        genotype: Any = None,
        fitness: Hashable = "fitness",
        scale: str = "linear",
        negative: str = "auto",
        wild_type: Any = None,
        floor: float | None = None,
    ) -> "Landscape":
        """Build a landscape from a table with a row per measurement.

        Parameters
        ----------
        frame
            The table.
        genotype
            A column of sequences, or a list with a column per site. By default it is the column
            called genotype or sequence, else an index of names, else all other columns.
        fitness
            The column of values.
        scale
            "linear"; "log", "log2" or "log10" if the values are logarithms of fitness; or
            "selection" if a value s means a fitness of 1 + s.
        negative
            On the linear scale, values ≤ 0 are not viable. "auto" warns of them, and refuses more
            than 5 % of negative ones; "nonviable" accepts them.
        wild_type
            The genotype from which mutations are counted.
        floor
            Values at or below this, on the source's scale, count as measured and not viable.

        Returns
        -------
        Landscape
            With the genotypes in the order given.
        """
        rows, values, reading = frame_columns(frame, genotype, fitness, wild_type)
        reading = replace(reading, floor=floor)
        parts = parts_from_values(rows, values, scale=scale, negative=negative, reading=reading)
        return landscape_from_parts(parts)

    @classmethod
    def from_networkx(
        cls,
        graph: LandscapeLike,
        *,
        fitness: str = "fitness",
        scale: str = "linear",
        negative: str = "auto",
        floor: float | None = None,
        rate: str | None = None,
    ) -> "Landscape":
        """Build a landscape from any graph; its edges, in either direction, join the neighbours.

        Parameters
        ----------
        graph
            Any networkx graph. A copy of a landscape keeps its m, its sites, its rates and its dead
            genotypes. If it was edited so that they no longer fit, a warning says so.
        fitness
            The node attribute that holds the values.
        scale
            "linear"; "log", "log2" or "log10" if the values are logarithms of fitness; or
            "selection" if a value s means a fitness of 1 + s.
        negative
            On the linear scale, values ≤ 0 are not viable. "auto" warns of them, and refuses more
            than 5 % of negative ones; "nonviable" accepts them.
        floor
            Values at or below this, on the source's scale, count as measured and not viable.
        rate
            The edge attribute that holds relative mutation rates; by default they are equal. An
            edge without an opposite has its rate both ways. See `with_mutation`.

        Returns
        -------
        Landscape
            With the genotypes in the order given.
        """
        record, reading = find_record(graph), Reading(floor=floor)
        parts = parts_from_graph(graph, fitness, record, scale, negative, reading, rate=rate)
        return landscape_from_parts(parts)

    @property
    def genotypes(self) -> pd.Index:
        """The names of the viable genotypes, in node order."""
        return pd.Index(self._parts.genotypes.all_names, name="genotype")

    @property
    def fitness(self) -> pd.Series:
        """Linear fitness, by genotype."""
        return pd.Series(
            self._parts.arrays.fitness, index=self.genotypes, name="fitness", copy=True
        )

    @property
    def mutations(self) -> int:
        """m, the number of possible mutations of a genotype, viable or not."""
        return self._parts.arrays.mutations

    @property
    def alleles(self) -> tuple[tuple[str, ...], ...]:
        """The alleles of each site, the wild type's first; empty for an arbitrary graph."""
        return self._parts.genotypes.alleles

    @property
    def wild_type(self) -> str | None:
        """The name of the wild type, which need not be a node; None for an arbitrary graph.

        `reading.wild_type_origin` says whether it is known or was guessed. On codons it is the
        protein.
        """
        genotypes = self._parts.source.genotypes
        if not genotypes.has_sites:
            return None
        if genotypes.labels is None:
            return genotypes.separator.join(site[0] for site in genotypes.alleles)
        return next(iter(genotypes.labels[genotypes.distances() == 0]), "WT")

    @property
    def reading(self) -> Reading:
        """How the source was read."""
        return self._parts.reading

    @property
    def replicates(self) -> pd.Series:
        """Every measured value on the source's scale, indexed by its genotype."""
        if self._parts.proteins is not None:
            return source_landscape(self).replicates
        measured = self._parts.measurements
        if measured is None:
            return self.fitness.rename("value")
        return pd.Series(measured.values, self.genotypes[measured.owners], name="value", copy=True)

    def number_of_edges(self, u: Any = None, v: Any = None) -> int:
        """Count the edges, or those from `u` to `v`, without making an object for each."""
        if u is not None:
            return int(self.has_edge(u, v))
        fitness, neighbours = self._parts.arrays.fitness, self._parts.arrays.neighbours
        return int((fitness[neighbours.indices] >= fitness[neighbours.sources()]).sum())

    def __str__(self) -> str:
        return repr(self)

    def _facts(self) -> dict[str, Any]:
        return {
            "source": self.reading.source,
            "genotypes": self._parts.arrays.count,
            "mutations": self.mutations,
            "peaks": peak_count(self._parts, self._parts.plateaus),
        }

    def _main_table(self) -> pd.DataFrame:
        rows = np.argsort(-self._parts.arrays.fitness, kind="stable")[:5]
        index = genotype_index(self, rows).rename("fittest genotypes")
        return pd.DataFrame({"fitness": self._parts.arrays.fitness[rows]}, index=index)


def _without_record(attributes: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if name != RECORD_KEY}


def landscape_from_parts(parts: Parts) -> Landscape:
    """Wrap arrays in a graph."""
    landscape = object.__new__(Landscape)
    nx.DiGraph.__init__(landscape)
    genotypes, arrays = parts.genotypes, parts.arrays
    del landscape.graph  # it is made when first read
    landscape.__dict__.update(
        _parts=parts,
        _attributes={},
        _node=NodeMapping(genotypes, arrays),
        _adj=(successors := AdjacencyMapping(genotypes, arrays, uphill=True)),
        _succ=successors,
        _pred=AdjacencyMapping(genotypes, arrays, uphill=False),
    )
    return landscape


def parts_of(landscape: Landscape) -> Parts:
    """Return a landscape's arrays, genotypes and measurements: the package's one way to them."""
    return landscape._parts  # noqa: SLF001


def source_landscape(landscape: Landscape) -> Landscape:
    """Return the landscape of the source's own genotypes: for codons, that of the proteins."""
    proteins = parts_of(landscape).proteins
    return landscape if proteins is None else landscape_from_parts(proteins)


def as_landscape(landscape: LandscapeLike) -> Landscape:
    """Accept a landscape, or any networkx graph whose nodes have `fitness`."""
    if isinstance(landscape, Landscape):
        return landscape
    if isinstance(landscape, nx.Graph):
        return Landscape.from_networkx(landscape)
    raise MarkovlandError(
        f"Expected a landscape or a networkx graph, not {type(landscape).__name__}. Make one with "
        "read_landscape, Landscape.from_mapping or a model's sample()."
    )


def plateau_rule(landscape: Landscape, plateaus: str | None) -> str:
    """Return the rule that was asked for, or else the landscape's own."""
    return (
        parts_of(landscape).plateaus
        if plateaus is None
        else one_of("plateaus", plateaus, PLATEAU_RULES)
    )


def genotype_index(landscape: Landscape, rows: Ints, name: str = "genotype") -> pd.Index:
    """Name some genotypes without spelling the others."""
    return pd.Index(parts_of(landscape).genotypes.names(rows), name=name)


def with_proteins(table: pd.DataFrame, landscape: Landscape, rows: Ints) -> pd.DataFrame:
    """On codons, add the `protein` of each of a table's `rows`."""
    codings = parts_of(landscape).codings
    return table if codings is None else table.assign(protein=codings.protein_names(rows))
