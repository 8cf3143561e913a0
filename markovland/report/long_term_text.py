"""The long term in words, as a table of text, and as plain data."""

import math
from dataclasses import asdict
from typing import Any

import pandas as pd

from markovland._base.display import number_text, percent_text, shortened, size_text, some
from markovland._base.errors import option
from markovland.chains.starts import describe_start
from markovland.curves.verdict import MOST_WALKS
from markovland.report.results import document, landscape_data
from markovland.studies.long_term import BEYOND_DOUBLES, MAY_NEVER_ARRIVE, USUAL_SIZES, LongTerm
from markovland.walks.base import family_limit

LEGEND = (
    "Mutations and fixations: how many of each it takes on average to arrive. Per individual: the "
    "mutations over the population's size, which is proportional to generations. Steady fitness: "
    f"the mean in the long run. '{BEYOND_DOUBLES.capitalize()}': leaving some peak takes more than "
    "about 1e300 of them."
)
ASSUMPTION = (
    "These times assume that mutations are so rare that each fixes or is lost before the next "
    "arises. A large real population crosses a valley in another way, and often far sooner: a "
    "double mutant arises while its less fit parent is still rare. To simulate that, use evolve."
)


def answer(result: LongTerm) -> str:
    """Say which size arrives soonest."""
    table, goal = result.table, some([shortened(name) for name in result.targets], 5)
    name, rows = table.columns[0], table.set_index(table.columns[0])
    best, fewest = result.soonest("time_per_individual"), result.soonest("time")
    if result.mostly_unmeasured > MOST_WALKS:
        return (
            f"The data cannot tell: {percent_text(result.mostly_unmeasured)} of very large "
            "populations stop on peaks that have most of their mutants unmeasured, and any of "
            "those could be the way on. The times below hold only if none of them is viable."
        )
    if (table["time"] == 0).all():
        return f"Populations start at {goal}, so they take no time."
    if best is None or fewest is None:
        if not (table["note"] == MAY_NEVER_ARRIVE).any():
            return f"At none of these sizes can the time to {goal} be given. Try smaller ones."
        most, finite = table["arrival"].max(), " or a finite size" * math.isinf(rows.index[0])
        lead = f"At most {100 * most:.3g} % of populations" if most else "No populations"
        return (
            f"{lead} ever reach {goal}. Choose another {option('start')} or {option('to')}{finite}."
        )
    is_last = best == rows.index[-1] and len(rows) > 1
    among = "" if result.is_refined and not is_last else "Of these sizes, "
    return (
        f"{among}{name} = {size_text(best)}{', the largest,' if is_last else ''} reaches {goal} in "
        f"the fewest generations: after {_number(rows['time_per_individual'][best])} mutations per "
        f"individual. Counted over the whole population, {name} = {size_text(fewest)} takes the "
        f"fewest mutations, {_number(rows['time'][fewest])}."
    )


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= value < 1e7 else number_text(float(value), 4)


def text_table(result: LongTerm) -> pd.DataFrame:
    """Return the round sizes and the soonest ones."""
    table, best = result.table, result.soonest("time_per_individual")
    if result.is_refined:
        table = table[table.iloc[:, 0].isin([*USUAL_SIZES, best, result.soonest("time")])]
    rows = {table.columns[0]: table.iloc[:, 0].map(size_text)}
    titles = {"time": "mutations", "time_per_individual": "per individual", "length": "fixations"}
    for column, title in titles.items():
        rows[title] = [
            _number(value) if math.isfinite(value) else note if len(note) < 20 else "failed"
            for value, note in zip(table[column], table["note"], strict=True)
        ]
    rows["steady fitness"] = table["steady_fitness"].map(lambda f: number_text(float(f), 5))
    rows[""] = ["soonest" if size == best else "" for size in table.iloc[:, 0]]
    return pd.DataFrame(rows)


def failures(result: LongTerm) -> list[str]:
    """Return the errors of the sizes that could not be solved."""
    notes = dict.fromkeys(result.table["note"])
    return [note for note in notes if note not in ("", BEYOND_DOUBLES, MAY_NEVER_ARRIVE)]


def long_term_data(result: LongTerm) -> dict[str, Any]:
    """Return it all, for JSON."""
    return document(
        answer=answer(result),
        assumption=ASSUMPTION,
        soonest={name: result.soonest(name) for name in ("time", "time_per_individual")},
        caveats=[asdict(caveat) for caveat in result.caveats],
        landscape=landscape_data(result.landscape),
        walk=family_limit(result.walk).name,
        start=describe_start(result.start),
        targets=result.targets,
        table=result.table,
    )
