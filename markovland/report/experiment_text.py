"""An experiment's plan in words and short tables, which the terminal and the page both show."""

import math

import pandas as pd

from markovland._base.display import number_text, percent_text, rough_text, shortened, with_error
from markovland._base.errors import counted, option
from markovland.chains.starts import describe_start
from markovland.curves.verdict import DEFAULT_MARGIN, MOST_WALKS, is_close
from markovland.landscape.graph import parts_of
from markovland.landscape.mutation_names import brief_names
from markovland.populations.process import SERIAL_TRANSFER, process_of
from markovland.populations.result import Evolution
from markovland.solvers.interference import LITTLE_INTERFERENCE
from markovland.studies.courses import arm_labels, end_point_table, has_one_start, mutations_of
from markovland.studies.experiment import ExperimentPlan

LEGEND = (
    "Fitness: a line's mean at the end, ± the simulation's standard error. Sd: the spread between "
    "lines. A line ends on its commonest genotype, which may be its start (unchanged), any peak, "
    "or the highest (top). Repeats: the chance that two lines end alike. Lines needed: per arm, to "
    "tell this size from the fittest (two-sided test at 5 %, power 80 %)."
)


def answer(plan: ExperimentPlan) -> str:
    """Say which size ends fittest, by how much, and how many lines would show it."""
    return in_a_sentence(_answer(plan))


def in_a_sentence(text: str) -> str:
    """Spell out the labels of sizes, which are made for tables and legends."""
    return text.replace("bottleneck = ", "a bottleneck of ")


def _answer(plan: ExperimentPlan) -> str:
    table, labels = plan.table, arm_labels(plan.runs)
    still = [label for label, share in zip(labels, table["unchanged"], strict=True) if share > 0.5]
    if len(still) == len(labels):
        return _nothing_happens(plan)
    if len(labels) == 1:
        return _one_size(plan)
    comparison = _winner(plan) if len(plan.fittest) == 1 else _no_winner(plan)
    if still:
        return f"{comparison} At {_joined(still)}, most lines are still unchanged."
    return comparison


def _joined(labels: list[str]) -> str:
    """List sizes, and name what they are the size of only once."""
    name = labels[0].partition(" = ")[0]
    if all(label.partition(" = ")[0] == name for label in labels):
        labels = [labels[0], *(label.partition(" = ")[2] for label in labels[1:])]
    return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def _after(plan: ExperimentPlan) -> str:
    return f"After {number_text(plan.generations, 12)} generations"


def _nothing_happens(plan: ExperimentPlan) -> str:
    least, everywhere = plan.table["unchanged"].min(), len(plan.runs) > 1
    share = f"at least {percent_text(least)} at every size" if everywhere else percent_text(least)
    words = f"{_after(plan)}, most lines are still unchanged ({share})."
    if not plan.table["exact_generations"].any():
        return f"{words} They start on a peak, so choose another {option('start').rstrip('=')}."
    return f"{words} Try more generations, larger sizes or a higher mutation rate."


def _one_size(plan: ExperimentPlan) -> str:
    run, row = plan.runs[0], plan.table.iloc[0]
    return (
        f"{_after(plan)}, lines of {arm_labels(plan.runs)[0]} have a mean fitness of "
        f"{with_error(run.fitness, run.fitness_se)}, from "
        f"{number_text(float(run.history['fitness'].iloc[0]), 4)} at the start. "
        f"{percent_text(row['on_peak'])} of them are on a peak, and {percent_text(row['on_top'])} "
        "on the highest. Give several sizes to compare them."
    )


def _lead_over(plan: ExperimentPlan, other: int) -> tuple[str, str]:
    """Say by how much the fittest run beats another, and how many lines would show it."""
    gain = percent_text(plan.runs[plan.fittest[0]].fitness / plan.runs[other].fitness - 1)
    error = (
        f"an error of {plan.noise:g} in each line's fitness"
        if plan.noise
        else "no error in measuring fitness"
    )
    lines = f"about {_lines_text(plan.table['lines_needed'][other])} lines per arm, with {error}"
    return f"{gain} more than {arm_labels(plan.runs)[other]}", lines


def _runner_up(plan: ExperimentPlan) -> int:
    return int(plan.table["fitness"].drop(plan.fittest).idxmax())


def _winner(plan: ExperimentPlan) -> str:
    best, (lead, lines) = plan.fittest[0], _lead_over(plan, _runner_up(plan))
    return (
        f"{_after(plan)}, {arm_labels(plan.runs)[best]} ends fittest: its mean fitness is "
        f"{number_text(plan.runs[best].fitness, 4)}, which is {lead}"
        f"{', the next best' * (len(plan.runs) > 2)}. Showing that difference would take {lines}."
    )


def _no_winner(plan: ExperimentPlan) -> str:
    labels, fitness = arm_labels(plan.runs), plan.table["fitness"][plan.fittest]
    why = f"by no more than the sampling error of {plan.lines:,} simulated lines"
    if is_close(fitness.min(), fitness.max(), DEFAULT_MARGIN):
        why = f"by less than {percent_text(DEFAULT_MARGIN)}"
    if len(plan.fittest) == len(labels):
        return (
            f"{_after(plan)}, these sizes cannot be told apart. Their mean fitness is about "
            f"{number_text(float(fitness.mean()), 4)}, and differs {why}."
        )
    lead, lines = _lead_over(plan, _runner_up(plan))
    return (
        f"{_after(plan)}, {_joined([labels[k] for k in sorted(plan.fittest)])} cannot be told "
        f"apart: their mean fitness differs {why}. They end with up to {lead}, and showing that "
        f"would take {lines}."
    )


def doubt(plan: ExperimentPlan) -> str:
    """Say beside the answer that it rests on unmeasured mutants, if most of it does."""
    if plan.table["unconfirmed"].max() <= MOST_WALKS:
        return ""
    return "This holds only if the unmeasured mutants are not viable; see the caveats."


def setting(plan: ExperimentPlan) -> str:
    """Say how the mutation rate was understood, and what was simulated."""
    landscape, rate = plan.landscape, plan.mutation_rate
    is_biased = parts_of(landscape).arrays.bias is not None
    words = (
        f"The mutation rate of {rate:g} is taken as the chance of one particular mutation, per "
        f"individual and generation{', before the bias weighs it' * is_biased}. With "
        f"{counted(landscape.mutations, 'possible mutation')}, that is {'up to ' * is_biased}"
        f"{rate * landscape.mutations:.3g} per genome, counting only this landscape's sites."
    )
    kinds = dict.fromkeys(process_of(run.population).title for run in plan.runs)
    start = "the wild type" if plan.start == "WT" else shortened(describe_start(plan.start), 200)
    return " ".join(
        [
            words,
            *dict.fromkeys(filter(None, map(_transfers_sentence, plan.runs))),
            f"Each size had {plan.lines:,} simulated lines ({', '.join(kinds)}; seed {plan.seed}), "
            f"which started from {start}.",
        ]
    )


def transfers(run: Evolution) -> int | None:
    """Return how many transfers a run takes, if it is a serial transfer."""
    process = process_of(run.population)
    return (
        round(run.generations * process.ticks_per_generation)
        if process.kind == SERIAL_TRANSFER
        else None
    )


def _transfers_sentence(run: Evolution) -> str:
    if (count := transfers(run)) is None:
        return ""
    return (
        f"A transfer of 1:{getattr(run.population, 'dilution', 0):g} makes "
        f"{1 / process_of(run.population).ticks_per_generation:.3g} generations, so the run takes "
        f"{counted(count, 'transfer')} ({run.generations:,.0f} generations)."
    )


def _lines_text(lines: float) -> str:
    return f"{lines:,.0f}" if lines < 100 else rough_text(lines)


def size_rows(plan: ExperimentPlan) -> pd.DataFrame:
    """Return the plan's table as text."""
    table, labels = plan.table, arm_labels(plan.runs)
    name = labels[0].partition(" = ")[0]
    is_shared = all(label.startswith(f"{name} = ") for label in labels)
    rows = (
        {name: [label.partition(" = ")[2] for label in labels]}
        if is_shared
        else {"population": labels}
    )
    rows["fitness"] = [with_error(run.fitness, run.fitness_se) for run in plan.runs]
    rows["sd"] = [f"{sd:.2g}" for sd in table["fitness_sd"]]
    for column in ("unchanged", "on_peak", "on_top", "repeatability"):
        title = "repeats" if column == "repeatability" else column.replace("_", " ")
        rows[title] = list(map(percent_text, table[column]))
    rows["lines needed"] = [
        "" if math.isnan(lines) else "unknown" if k in plan.fittest else _lines_text(lines)
        for k, lines in enumerate(table["lines_needed"])
    ]
    return pd.DataFrame(rows)


def end_point_rows(run: Evolution, count: int) -> pd.DataFrame:
    """Return a run's commonest end points as text."""
    table = end_point_table(run).head(count)
    columns = {"lines": table["share"].map(percent_text).tolist()}
    columns["fitness"] = [number_text(value, 4) for value in table["fitness"].tolist()]
    return named_rows(run, list(table.index), columns)


def named_rows(run: Evolution, names: list[str], columns: dict[str, list[str]]) -> pd.DataFrame:
    """Put the names of some end points, and their mutations, before other columns."""
    rows = {"end point": brief_names(parts_of(run.landscape).source, names)}
    if any(mutations := mutations_of(run, names)):
        rows["mutations" if has_one_start(run) else "mutations from the wild type"] = mutations
    return pd.DataFrame(rows | columns)


def exact_answer(plan: ExperimentPlan, number: int) -> str:
    """Say whether the answer for rare mutations and unlimited time would have served."""
    row, run = plan.table.iloc[number], plan.runs[number]
    subject = f"The rare-mutation answer (h̄ = {number_text(float(row['exact_height']), 4)})"
    if row["exact_serves"]:
        return f"{subject} would have served."
    reasons = []
    if row["interference"] > LITTLE_INTERFERENCE:
        reasons.append(
            f"mutations are not rare (the interference is {rough_text(row['interference'])})"
        )
    if row["exact_generations"] > run.generations / 5 and row["on_peak"] < 0.99:
        reasons.append(
            f"the first peak takes about {rough_text(row['exact_generations'])} generations"
        )
    if not reasons:
        higher = run.fitness > row["exact_height"]
        why = ", as they can leave their first peak for a higher one" if higher else ""
        reasons.append(f"the lines end with a fitness of {number_text(run.fitness, 4)}{why}")
    return f"{subject} would not have served: {', and '.join(reasons)}."
