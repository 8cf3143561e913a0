"""The record of what a graph alone would lose, which travels with every copy and graph file.

Nodes and edges say nothing of the sites, of the mutations that lead to no node, or of the
genetic code. The record holds those as JSON text, which every graph format can carry.
"""

import html
import json
import re
from dataclasses import dataclass, replace
from typing import Any

from markovland._base.checks import one_of, real_number, whole_number
from markovland._base.errors import MarkovlandError
from markovland.genotypes.alphabet import AMINO_ACIDS, MOLECULES
from markovland.genotypes.genotypes import Genotypes
from markovland.landscape.arrays import PLATEAU_RULES
from markovland.landscape.mutation import checked_rate
from markovland.landscape.parts import Parts

RECORD_KEY = "markovland"
EDGES_SUFFIX = ".edges.csv"
FORMAT_VERSION = 3
_OPENING = '{"format": '

_WILD_TYPE_ORIGINS = ("", "stated", "convention", "consensus", "guessed")


@dataclass(frozen=True)
class Record:
    """What markovland knows of a landscape besides its graph.

    On codons, everything about sites and genotypes is about the proteins.

    Attributes
    ----------
    format
        The version. Version 1 ends with `view`, and version 2 with `dead`.
    mutations
        m, the number of possible mutations.
    names
        How nodes are named: "sequences", "mutations", or "nodes" if they have no sites.
    wild_type
        Its sequence, unless it was guessed.
    view
        Whether the graph is the "whole" landscape, a "part" of it, or its "peaks".
    mutation
        If the edges have rates: `total` (M), the `plateaus` rule, any `rates` between alleles with
        their `description`, and any genetic `code` with its `code_name`.
    dead
        The number of each peak's mutants that were measured as dead. Version 2 kept no more than
        this, so only landscapes that were read from it have the field.
    alleles, site_names, molecule, wild_type_origin
        Each site's alleles, with the wild type's first, and what the source said about them.
    differences
        If the names are "mutations": each genotype's pairs of a site's and an allele's number.
    measured_dead, without_value
        The genotypes that have a row in the source, but are no nodes.
    """

    format: int
    mutations: int
    names: str
    wild_type: str | None
    view: str
    mutation: dict[str, Any] | None = None
    dead: dict[str, int] | None = None
    alleles: list[list[str]] | None = None
    site_names: list[str] | None = None
    molecule: str | None = None
    wild_type_origin: str | None = None
    differences: dict[str, list[list[int]]] | None = None
    measured_dead: list[str] | None = None
    without_value: list[str] | None = None

    def __str__(self) -> str:
        always = ("mutations", "wild_type")
        return json.dumps({k: v for k, v in vars(self).items() if v or k in always})


def peaks_record(mutations: int = 0) -> Record:
    """Return the record of a graph between peaks, whose edges are no mutations."""
    return Record(FORMAT_VERSION, mutations, "nodes", None, "peaks")


def make_record(parts: Parts, view: str = "whole") -> Record:
    """Describe a landscape that is about to be copied or written."""
    if view == "peaks":
        return peaks_record(parts.arrays.mutations)
    mutation = _mutation_model(parts)
    record = Record(FORMAT_VERSION, parts.arrays.mutations, "nodes", None, view, mutation)
    source, genotypes = parts.source, parts.source.genotypes
    if not genotypes.has_sites:
        return record
    record = replace(
        record,
        dead=dict(parts.dead_mutants or {}),
        alleles=[list(site) for site in genotypes.alleles],
        site_names=list(source.site_names),
        molecule=source.molecule,
        wild_type_origin=parts.reading.wild_type_origin,
    )
    groups = [genotypes]
    if source.nonviable is not None:
        groups.append(source.nonviable)
        is_dead = source.nonviable_is_measured()
        dead, blank = (source.nonviable.keep(kept).all_names for kept in (is_dead, ~is_dead))
        record = replace(record, measured_dead=dead, without_value=blank)
    if genotypes.labels is not None:
        return replace(record, names="mutations", differences=_differences(groups))
    wild_type = genotypes.separator.join(site[0] for site in genotypes.alleles)
    is_guessed = record.wild_type_origin == "guessed"
    return replace(record, names="sequences", wild_type=None if is_guessed else wild_type)


def _mutation_model(parts: Parts) -> dict[str, Any] | None:
    if not parts.arrays.rates.stated:
        return None
    model: dict[str, Any] = {"total": parts.arrays.rates.total, "plateaus": parts.plateaus}
    if parts.mutation is not None:
        model["rates"] = [[a, b, rate] for (a, b), rate in parts.mutation.pairs.items()]
        model["description"] = parts.mutation.description
    if parts.codings is not None:
        model["code_name"], model["code"] = parts.codings.code
    return model


def _differences(groups: list[Genotypes]) -> dict[str, list[list[int]]]:
    found: dict[str, list[list[int]]] = {name: [] for own in groups for name in own.all_names}
    for genotypes in groups:
        for number, site in enumerate(genotypes.sites):
            for row, allele in zip(site.rows.tolist(), site.codes.tolist(), strict=True):
                found[genotypes.all_names[row]].append([number, allele])
    return found


def find_record(graph: Any) -> Record | None:
    """Return a graph's record, or None if it has none.

    GEXF has no attributes of the graph, so there the record is the graph's name. A name is easily
    changed, and therefore one node holds the record too.
    """
    texts = [graph.graph.get(RECORD_KEY), graph.graph.get("name")]
    texts += [text for _, text in graph.nodes(data=RECORD_KEY) if text]
    for text in (own for own in texts if isinstance(own, str)):
        if text.startswith("{&"):  # igraph does not undo GML's &#34;, and saves it as text
            text = html.unescape(text)
        if text.startswith(_OPENING):
            return _parsed(text)
    return None


def _parsed(text: str) -> Record:
    try:
        fields = json.loads(text)
        if fields["format"] in range(1, FORMAT_VERSION + 1):
            record = Record(**fields)
            _check(record)
            return record
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise MarkovlandError(
            f"the {RECORD_KEY} attribute is damaged ({error}). Export again, or remove it."
        ) from error
    raise MarkovlandError(f"this has format version {fields['format']}. Upgrade markovland.")


def _check(record: Record) -> None:
    """Raise unless every field is what `Record` says, since the text may come from any file."""
    for count in (record.mutations, *dict(record.dead or {}).values()):
        if not isinstance(count, int) or not 0 <= count < 2**31:
            raise ValueError(f"{count!r} is no count")
    alleles = record.alleles or []
    for names in (*alleles, record.site_names, record.measured_dead, record.without_value):
        if names is not None and not (
            isinstance(names, list) and all(isinstance(name, str) for name in names)
        ):
            raise ValueError("a list of names holds something else")
    if not all(alleles) or len(record.site_names or alleles) != len(alleles):
        raise ValueError("a site has no allele, or no name")
    one_of("molecule", record.molecule or "", ("", *MOLECULES))
    one_of("wild_type_origin", record.wild_type_origin or "", _WILD_TYPE_ORIGINS)
    for pairs in (record.differences or {}).values():
        for site, allele in pairs:
            last_allele = len(alleles[whole_number("a site", site, 0, len(alleles) - 1)]) - 1
            whole_number("an allele", allele, 1, last_allele)
    if (model := record.mutation) is None:
        return
    real_number("total", model["total"], 0)
    one_of("plateaus", model["plateaus"], PLATEAU_RULES)
    rates = {(a, b): checked_rate(rate, a, b) for a, b, rate in model.get("rates", [])}
    if any((b, a) not in rates for a, b in rates):
        raise ValueError("a rate lacks its reverse")
    if "code" in model and not re.fullmatch(f"[{AMINO_ACIDS}]{{64}}", model["code"]):
        raise ValueError("the code is not 64 amino acids")
