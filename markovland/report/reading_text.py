"""How a landscape was read, in words."""

from markovland._base.display import shortened, some
from markovland._base.errors import counted, option
from markovland.landscape.graph import Landscape, parts_of
from markovland.report.page_text import without_folders

_WILD_TYPE_ORIGINS = {
    "convention": " (assumed, by convention)",
    "consensus": " (the commonest allele at each site; {option} sets another)",
    "guessed": " (guessed from the first row; {option} sets it)",
}


def reading_facts(landscape: Landscape) -> dict[str, str]:
    """Say how a landscape was read."""
    reading = landscape.reading
    facts = {"Source": reading.source + (f" ({reading.format})" if reading.format else "")}
    if reading.genotype_columns:
        facts["Genotypes from"] = some(reading.genotype_columns)
    if reading.fitness_columns:
        condition = f", condition {reading.condition}" if reading.condition else ""
        facts["Fitness from"] = f"{some(reading.fitness_columns)}{condition}"
    facts["Scale"] = reading.scale + ("" if reading.scale == "linear" else ", converted to linear")
    facts["Scale"] += ", and inverted, as lower values are better" * reading.invert
    if reading.error_column:
        facts["Errors from"] = reading.error_column
    if unused := [name for name, role in reading.columns.items() if role == "unused"]:
        rest = f" and {len(unused) - 40:,} more" if len(unused) > 40 else ""
        facts["Unused columns"] = ", ".join(unused[:40]) + rest
    if sites := parts_of(landscape).source.genotypes.alleles:
        varying = [site for site in sites if len(site) > 1]
        alleles = ["/".join(site) if len(site) < 6 else f"{len(site)} alleles" for site in varying]
        if len(set(alleles)) == 1 and len(alleles) > 1:
            alleles = [f"{alleles[0]} at each"]
        varied = "" if len(varying) == len(sites) else f", of which {len(varying):,} vary"
        facts["Sites"] = f"{len(sites):,}{varied}: {some(alleles)}".rstrip(": ")
        origin = _WILD_TYPE_ORIGINS.get(reading.wild_type_origin, "")
        origin = origin.format(option=option("wild_type"))
        facts["Wild type"] = shortened(landscape.wild_type or "") + origin
    facts["Rows"] = reading.row_summary()
    facts["Landscape"] = (
        f"{counted(len(landscape), 'viable genotype')}, "
        f"{counted(landscape.mutations, 'possible mutation')} each"
    )
    facts["Mutation"] = mutation_model(landscape)
    if reading.notes:
        facts["Notes"] = " ".join(reading.notes)
    return facts


def source_path(landscape: Landscape) -> str:
    """Return the path of a landscape's file, or "" if it came from none."""
    reading = landscape.reading
    has_condition = reading.source.endswith("]") and " [" in reading.source
    path = reading.source.rpartition(" [")[0] if has_condition else reading.source
    return path if reading.sha256 else ""


def file_name(landscape: Landscape) -> str:
    """Return the source without its folder, and with its condition."""
    return without_folders(landscape.reading.source, filter(None, [source_path(landscape)]))


def mutation_model(landscape: Landscape | None) -> str:
    """Say how mutations arise on a landscape, or on a model's."""
    if landscape is None or not (parts := parts_of(landscape)).arrays.rates.stated:
        return "all equally likely"
    if parts.codings is None:
        return parts.mutation.description if parts.mutation else "a rate per edge"
    rates = parts.mutation.description if parts.mutation else "all equally likely"
    proteins = counted(parts.source.arrays.count, "viable protein")
    return f"single bases in the codons of {proteins}, under {parts.codings.code.name}; {rates}"
