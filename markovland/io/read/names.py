"""What a column's name suggests. The cells decide whether the suggestion holds."""

import re
from collections.abc import Collection

from markovland.io.tables.cells import FITNESS_WORDS, GENOTYPE_WORDS, name_words, squeezed

COUNT, SPREAD, LABEL, REPLICATE = "count", "spread", "row label", "replicate"
CONDITION, FITNESS, GENOTYPE, WILD_TYPE = "condition", "fitness", "genotype", "wild type"
NOT_FITNESS = frozenset({COUNT, SPREAD, LABEL, REPLICATE, WILD_TYPE})

_WORDS = {
    COUNT: "count counts number num nb reads order distance hd depth hamming dist nmut nmuts nham "
    "coverage df rank n pseudocount",
    SPREAD: "sd se sem std stdev stddev stderr err error errors deviation stdeviations sigma var "
    "variance ci lower upper pval pvalue padj fdr cv",
    LABEL: "id index idx row accession barcode well unnamed",
    REPLICATE: "rep replicate replicates repeat trial run batch plate block clone colony",
    CONDITION: "condition environment env drug antibiotic treatment medium media concentration "
    "conc dose temperature temp landscape",
    FITNESS: " ".join(FITNESS_WORDS),
    GENOTYPE: " ".join(GENOTYPE_WORDS),
}
_ROLE_OF_WORD = {word: role for role, words in _WORDS.items() for word in words.split()}
_ABBREVIATIONS = ("rep", "run", "env", "conc", "temp")  # which are also genes
_WHOLE_NAMES = dict.fromkeys(("gene", "protein", "target"), CONDITION)  # unlike geneA, a site
_WILD_TYPE_NAME = re.compile(r"(is)?(wt|wildtype|reference)(aa|nt)?(seq|sequence)?|targetseq\w*")
_SYMBOL = re.compile(r"Δ?(?:[A-Za-z]{1,4}|[A-Za-z][a-z]{2,3}[A-Z])(?:-?\d{1,3}[A-Za-z]?\d?)?")
_PARAMETER = re.compile(
    r"(?i)[ie]c_?50|drug.?less|kcat|(?<![a-z])(hill|slope|intercept|km|[vge]_?max|lag)(?![a-z])"
)
STANDARD_ERRORS = ("se", "sem", "stderr", "stderror", "standarderror")


def suggested_roles(name: str) -> set[str]:
    """Return the roles that the words of a name suggest."""
    whole = squeezed(name)
    roles = {_ROLE_OF_WORD[word] for word in name_words(name) | {whole} if word in _ROLE_OF_WORD}
    if whole in _WHOLE_NAMES:
        return {_WHOLE_NAMES[whole]}
    if _WILD_TYPE_NAME.fullmatch(whole):
        return {WILD_TYPE}
    if name[-1:].isdigit():  # rep1 holds a replicate's values, and mut1 is a site
        roles -= {REPLICATE, GENOTYPE}
    if FITNESS in roles:
        roles -= {LABEL}
    if SPREAD in roles:
        roles -= {FITNESS}
    if roles & {COUNT, LABEL, FITNESS}:  # as in 'Mutation number' and 'variant_id'
        roles -= {GENOTYPE}
    return roles


def is_plain_label(name: str) -> bool:
    """Tell whether a name says in full 'replicate', or nothing but fitness or a condition."""
    words = name_words(re.sub(r"[(\[].*", "", name)) - {"id", "no", "number"}
    roles = {_ROLE_OF_WORD.get(word) for word in words - set(_ABBREVIATIONS)}
    says_only_that = bool(roles) and roles <= {REPLICATE, CONDITION, FITNESS}
    return not name[-1:].isdigit() and (says_only_that or "replicate" in words)


def may_be_symbol(name: str) -> bool:
    """Tell whether a name is as short as the symbol of a gene or a medium: rep, envZ, SD."""
    return _SYMBOL.fullmatch(name) is not None


def counts_mutations(name: str) -> bool:
    """Tell whether a count's name says that it counts mutations."""
    return re.search("mut|ham|subst", name.lower()) is not None


def counts_observations(name: str) -> bool:
    """Tell whether a count's name says that it counts what a measurement rests on."""
    return re.search("count|read|cover|depth|barcode|replicate|cell|df", name.lower()) is not None


def is_error_of(name: str, fitness: str) -> bool:
    """Tell whether a name is like 'score_se' beside 'score (1/h)', or 'dy' beside 'y'."""
    if name == f"d{fitness}":
        return fitness in ("x", "y", "f", "w", "fitness")  # unlike ddG beside dG
    stems = {squeezed(fitness), squeezed(re.sub(r"[(\[].*", "", fitness))}
    return any(squeezed(name) in (s + e, e + s) for s in stems - {""} for e in STANDARD_ERRORS)


def fitted_parameters(names: Collection[str]) -> list[str]:
    """Return the names of unlike parameters of one curve, as drugless and ic50 are."""
    kinds = {name: found[0].lower() for name in names if (found := _PARAMETER.search(name))}
    return list(kinds) if len(set(kinds.values())) > 1 else []
