"""The names of the mutations between two genotypes, in the words of the source."""

import re
from collections.abc import Iterable

import numpy as np

from markovland._base.arrays import lazy
from markovland.genotypes.gene_sets import split_gene_sets
from markovland.genotypes.notation import Change, is_wild_type, parse_changes
from markovland.genotypes.sites import conventional_wild_allele
from markovland.landscape.parts import Parts

_POSITION = re.compile(
    r"(?P<gene>.+:)?(?i:(?:pos|position|site|residue|aa|p)[ _.]?)?(?P<number>\d+)"
)
_NO_GENE = re.compile(r"(?i)^(pos|position|site|locus|residue|col|[a-z])?[ _.]?\d+$|[:;,+/]")
_LONGEST_LIST_OF_GENES = 48  # characters
_LONGEST_NAME = 20  # of a genotype, past which its mutations name it better


class MutationNames:
    """Names mutations as V39A, as a gene, or by their site and alleles."""

    def __init__(self, parts: Parts) -> None:
        self._codings, self._genotypes = parts.codings, parts.source.genotypes
        self._site_names = parts.source.site_names or ("",) * len(self._genotypes.alleles)
        self.counts_sites = False  # whether any name so far has a number of our own making

    def between(self, old: int, new: int) -> list[str]:
        """Name what differs between two rows; on codons, what differs between their proteins."""
        if self._codings is not None:
            old, new = self._codings.owners[[old, new]]
        if self._genotypes.labels is not None and (listed := self._from_labels(old, new)):
            return listed
        before, after = self._genotypes.codes(np.array([old, new]))
        return [
            self._at_site(k, before[k], after[k]) for k in np.flatnonzero(before != after).tolist()
        ]

    def step(self, old: int, new: int) -> str:
        """Name the mutations between two rows, as one text."""
        return ", ".join(self.between(old, new))

    def brief(self, name: str) -> str:
        """Name a genotype by its genes if the file does, and a long sequence by its mutations."""
        genotypes = self._genotypes
        if self._has_gene_columns and (row := genotypes.find(name)) is not None:
            mutated = np.flatnonzero(genotypes.codes(np.array([row]))[0])
            return "+".join(self._site_names[site] for site in mutated) or "WT"
        is_long = len(name) > _LONGEST_NAME and genotypes.has_sites and genotypes.labels is None
        if not is_long or (row := genotypes.find(name)) is None:
            return name
        codes = genotypes.codes(np.array([row]))[0]
        changes = [self._at_site(k, 0, codes[k]) for k in np.flatnonzero(codes).tolist()]
        return min(name, ":".join(changes) or "WT", key=len)

    def find(self, text: str) -> int | None:
        """Return the row of the genotype that has these mutations from the wild type, if any."""
        genotypes = self._genotypes
        if genotypes.labels is not None:
            return self._rows_by_mutations.get(mutation_set(text))
        alleles = [site[0] for site in genotypes.alleles]
        changes = [self._mutations_by_name.get(name) for name in mutation_set(text)]
        if not changes or None in changes or len(dict(filter(None, changes))) < len(changes):
            return None
        for site, allele in filter(None, changes):
            alleles[site] = allele
        return genotypes.find(genotypes.separator.join(alleles))

    @lazy
    def _has_gene_columns(self) -> bool:
        """Whether each site is a gene with a short name, which is either mutated or not."""
        names, genotypes = self._site_names, self._genotypes
        are_genes = all(len(name) > 1 and not _NO_GENE.search(name) for name in names)
        is_binary = all(site in (("0", "1"), ("-", "+")) for site in genotypes.alleles)
        is_short = 0 < len("+".join(names)) <= _LONGEST_LIST_OF_GENES
        return are_genes and is_binary and is_short and genotypes.labels is None

    @lazy
    def _rows_by_mutations(self) -> dict[frozenset[str], int]:
        return {mutation_set(name): row for row, name in enumerate(self._genotypes.all_names)}

    @lazy
    def _mutations_by_name(self) -> dict[str, tuple[int, str]]:
        return {
            self._at_site(site, 0, code).upper(): (site, alleles[code])
            for site, alleles in enumerate(self._genotypes.alleles)
            for code in range(1, len(alleles))
        }

    def _at_site(self, site: int, before: int, after: int) -> str:
        alleles, name = self._genotypes.alleles[site], self._site_names[site]
        old, new = alleles[before], alleles[after]
        are_letters = all(re.fullmatch(r"[A-Za-z*]", allele) for allele in (old, new))
        if not name:  # beside real positions, a count must not look like one
            name = f"{'#' * any(self._site_names)}{site + 1}"
            self.counts_sites = True
        found = _POSITION.fullmatch(name) or _POSITION.fullmatch(name.removeprefix(alleles[0]))
        if found and are_letters:
            return f"{found['gene'] or ''}{old}{found['number']}{new}"
        if name.lstrip("#").isdecimal():
            name = f"site {name.lstrip('#')}"
        if len(alleles) == 2 and conventional_wild_allele(alleles) == alleles[0]:
            return name if after else f"{name} reverts"
        return f"{name} {old}>{new}"

    def _from_labels(self, old: int, new: int) -> list[str]:
        if self._gene_sets is not None:
            had, has = self._gene_sets[old], self._gene_sets[new]
            codes = self._genotypes.codes(np.array([new]))[0]
            sites = zip(self._genotypes.alleles, codes, strict=True)
            present = {gene for site, code in sites if code for gene in site}  # or replaced
            lost = [f"{gene} reverts" for gene in had if gene not in {*has, *present}]
            return [gene for gene in has if gene not in had] + lost
        before, after = map(_by_place, self._genotypes.names(np.array([old, new])))
        if before is None or after is None:
            return []
        names = []
        for place, change in (before | after).items():
            first, second = (
                own[place].new if place in own else change.old for own in (before, after)
            )
            if first != second:
                names.append(_spelled(change._replace(old=first, new=second)))
        return names

    @lazy
    def _gene_sets(self) -> list[list[str]] | None:
        are_genes = {site[0] for site in self._genotypes.alleles} == {"0"}
        return split_gene_sets(self._genotypes.all_names) if are_genes else None


def brief_names(parts: Parts, names: Iterable[str]) -> list[str]:
    """Return what summaries and figures call some genotypes or peaks."""
    return list(map(MutationNames(parts).brief, names))


def mutation_set(text: str) -> frozenset[str]:
    """Forget the order, the case and the notation of a list of mutations."""
    if changes := parse_changes(text):
        return frozenset(_spelled(own).upper() for own in changes if own.old != own.new)
    return frozenset(filter(None, map(str.strip, re.split(r"[:;,+/]", text.upper()))))


def _by_place(label: str) -> dict[tuple[str, ...], Change] | None:
    changes = [] if is_wild_type(label) else parse_changes(label)
    return None if changes is None else {change[:3]: change for change in changes}


def _spelled(change: Change) -> str:
    gene = change.gene and f"{change.gene}:"
    if change.coordinates == "p":
        return f"{gene}{change.old}{change.position}{change.new}"
    return f"{gene}{change.coordinates}.{change.position}{change.old}>{change.new}"
