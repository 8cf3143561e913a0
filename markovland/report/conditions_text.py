"""A verdict's conditions in words, and the real populations that were simulated."""

import math
from typing import Any

import pandas as pd

from markovland._base.display import number_text, rough_text, size_text, with_error
from markovland.curves.verdict import UNDETERMINED
from markovland.solvers.interference import LITTLE_INTERFERENCE
from markovland.studies.analysis import Analysis, conditions_of, findings_of
from markovland.studies.conditions import higher_than_best, simulated_runs

POPULATION_TITLES = {"moran": "Moran", "wright-fisher": "Wright-Fisher"}
LEGEND = (
    "Interference: how often, on the way to the first peak, a rival mutant takes hold during a "
    f"sweep or a double mutant skips a step. Sizes where it is over {LITTLE_INTERFERENCE} were "
    "simulated; ± is the standard error. Where a Moran population would take too long, a "
    "Wright-Fisher population stands in for it."
)


def condition(analysis: Analysis) -> str:
    """Say in one sentence below which mutation rate the verdict holds, and how long it takes."""
    found = conditions_of(analysis)
    if found is None:
        return (
            "This holds if mutations are so rare that each takes over the whole population, or is "
            "lost, before the next arises; how rare that is depends on how fast mutants spread, "
            "which this walk does not say."
        )
    if math.isinf(found.highest_rate):
        return "Every walk starts on a peak, so this holds at any mutation rate, and takes no time."
    subject = "the exact answer" if analysis.verdict == UNDETERMINED else "this"
    return (
        f"At N = {size_text(found.size)}, {subject} holds if the mutation rate (of one particular "
        f"mutation, per generation) is below {found.highest_rate:.2g}, and at that rate the first "
        f"peak takes about {rough_text(found.generations)} generations."
    )


def at_the_rate(analysis: Analysis) -> str:
    """Say what the given mutation rate means for the verdict, if one was given."""
    found, rate, populations = conditions_of(analysis), analysis.mutation_rate, analysis.populations
    if rate is None or populations is None or found is None or math.isinf(found.highest_rate):
        return ""
    size, runs = f"N = {size_text(found.size)}", simulated_runs(populations)
    if found.solution.interference.at(rate) <= LITTLE_INTERFERENCE:
        time = rough_text(found.solution.generations(rate))
        words = f"At your rate of {rate:g} it holds at {size}, and takes about {time} generations."
    else:
        words = f"At your rate of {rate:g} it does not hold at {size}."
    if runs.empty or analysis.verdict == UNDETERMINED:
        return words
    best, higher = higher_than_best(next(iter(findings_of(analysis).values())), populations)
    if higher.empty:
        return f"{words} No larger population that was simulated ends clearly higher."
    top = higher.loc[higher["height"].idxmax()]
    words += (
        f" But a larger real population beats {size}: simulated "
        f"{POPULATION_TITLES[top['population']]} populations of N = {size_text(top['N'])} reach "
        f"h̄ = {with_error(top['height'], top['height_se'])}, against {number_text(best, 5)}."
    )
    least = higher["N"].min()
    if least < top["N"]:
        words += f" The least size that clearly does so is {size_text(least)}."
    return words


def population_rows(analysis: Analysis) -> pd.DataFrame:
    """Return the sizes at which mutations are not rare, as text."""
    table = analysis.populations
    if table is None:
        return pd.DataFrame()
    table = table[table["interference"] > LITTLE_INTERFERENCE]
    # A stand-in is shown once, under its own walk if that is there too.
    is_repeat = (table["population"] != table["walk"]) & table.duplicated(
        ["population", "N"], keep=False
    )
    rows = []
    for row in table[~is_repeat | table["population"].isna()].itertuples():
        was_run = isinstance(row.population, str)
        cut_off = f", {row.unfinished:,} cut off" if was_run and row.unfinished else ""
        rows.append(
            {"population": POPULATION_TITLES.get(row.population if was_run else row.walk, row.walk)}
            | {"N": size_text(row.N), "interference": rough_text(row.interference)}
            | {"exact h̄": number_text(row.exact_height, 5)}
            | {"simulated h̄": with_error(row.height, row.height_se) if was_run else "not run"}
            | {"generations": rough_text(row.generations) if was_run else ""}
            | {"lines": f"{row.lines:,}{cut_off}" if was_run else ""}
        )
    return pd.DataFrame(rows)


def legend(analysis: Analysis) -> str:
    """Explain `population_rows`."""
    runs = simulated_runs(analysis.populations)
    return LEGEND + (f" The seed was {runs['seed'].iloc[0]}." if len(runs) else "")


def conditions_data(analysis: Analysis) -> dict[str, Any]:
    """Return the same for JSON."""
    found = conditions_of(analysis)
    numbers = {name: getattr(found, name, None) for name in ("size", "highest_rate", "generations")}
    return {"text": f"{condition(analysis)} {at_the_rate(analysis)}".strip()} | numbers
