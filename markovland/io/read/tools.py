"""The tables that the field's own tools write, known by their columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from markovland.io.read import names
from markovland.io.tables.table import Column, Table
from markovland.landscape.scales import ScaleHint


@dataclass(frozen=True)
class Tool:
    """What a tool calls its columns, in lower case, and what its values are.

    A table is the tool's if it has a fitness column, and one from each set of `marks`.
    """

    name: str
    errors_of: Mapping[str, str]  # each name of the fitness column, with that of its errors
    marks: tuple[set[str], ...]
    genotypes: tuple[str, ...] = ()  # the best first, where they can disagree
    scale: ScaleHint | None = None
    error_kind: str = "standard error"  # or "variance", or "standard deviation"
    roles: Mapping[str, str] = field(default_factory=dict)  # of other columns
    replicate_conditions: tuple[str, ...] = ()  # averaged over where one landscape is asked for


_ENRICH2 = Tool(
    "Enrich2",
    {"score": "se"},
    ({"se"}, {"epsilon", "logratio", "se_pctile", "_wt"}),
    scale=ScaleHint(
        ("log", "log2"),
        "Enrich2 writes natural logarithms (base e), but base 2 if its scoring method was 'simple'",
        relative=True,
    ),
)
_ENRICH2_RATIOS = replace(
    _ENRICH2,
    marks=({"se"}, {"ratio"}),
    scale=ScaleHint(("log2",), "Enrich2's simple ratios are logarithms to base 2", relative=True),
)
_TOOLS = (
    _ENRICH2_RATIOS,
    _ENRICH2,
    Tool(
        "DiMSum or MoCHI",
        {"fitness": "sigma", "fitness_uncorr": "sigma_uncorr"},
        ({"aa_seq", "nt_seq", "wt_aa", "wt_nt", "wt_aa1", "wt_nt1"}, {"sigma", "sigma_uncorr"}),
        ("aa_seq", "nt_seq"),
        ScaleHint(
            ("log", "log2"),
            "DiMSum, whose values MoCHI takes, writes natural logarithms (base e), but base 2 if "
            "its design has generations",
            relative=True,
        ),
        roles={"phenotype": names.CONDITION},
    ),
    Tool(
        "ProteinGym",
        {"dms_score": ""},
        ({"mutant", "mutated_sequence"},),
        scale=ScaleHint((), "ProteinGym keeps each assay's own scale, which its paper gives"),
    ),
    Tool(
        "dms_variants",
        {"func_score": "func_score_var"},
        ({"aa_substitutions"},),
        ("aa_substitutions",),
        ScaleHint(("log2",), "dms_variants writes logarithms, to base 2 by default", relative=True),
        "variance",
        {"codon_substitutions": names.LABEL, "variant_call_support": names.LABEL}
        | dict.fromkeys(("pre_sample", "pre_count_wt", "post_count_wt"), names.LABEL),
        ("library",),
    ),
    Tool(
        "gpmap",
        {"phenotypes": "stdeviations"},
        ({"genotypes"}, {"stdeviations", "n_replicates", "binary"}),
        ("genotypes",),
        error_kind="standard deviation",
    ),
)


def recognise_tool(table: Table) -> Tool | None:
    """Return the tool that wrote a table, if it is a known one."""
    found = {column.heading.lower() for column in table.columns}
    first = table.columns[0]
    if first.heading.lower() in ("", "value") and any(map(_is_enrich2_name, first.labels[:1000])):
        found.add("_wt")
    return next(
        (t for t in _TOOLS if found & set(t.errors_of) and all(found & own for own in t.marks)),
        None,
    )


def _is_enrich2_name(cell: str) -> bool:
    return cell in ("_wt", "_sy") or " (p." in cell


def with_tool_roles(table: Table, tool: Tool) -> Table:
    """Give the columns the roles that the tool defines."""
    columns = [replace(c, role=tool.roles.get(c.heading.lower(), c.role)) for c in table.columns]
    return replace(table, columns=columns)


def columns_called(table: Table, heading: str, group: str | None = None) -> list[Column]:
    """Return the columns with a heading, in any letter case, and in a group if one is given."""
    return [
        c for c in table.columns if c.heading.lower() == heading != "" and group in (None, c.group)
    ]
