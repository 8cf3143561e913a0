"""A schedule of environments in words, as rows to print, and as JSON."""

import math
from dataclasses import asdict
from typing import Any, NamedTuple

import pandas as pd

from markovland._base.display import percent_text
from markovland._base.errors import counted, option
from markovland.chains.starts import Start, describe_start
from markovland.environments.environments import Environments
from markovland.environments.periods import Duration
from markovland.environments.results import BestSequence, Course, Policy, sequence_text
from markovland.report.results import document, fields_of, landscape_data
from markovland.studies.caveats import FEWEST_RESAMPLES, Caveat, schedule_caveats, untested_doubts

DISCLAIMER = (
    "This is a model of laboratory evolution, in which mutations are rare and fix one at a time. "
    "It is no clinical advice."
)
LEGEND = (
    "Entry and fitness are the mean fitness as a period begins and as it ends. Extinct populations "
    "count as 0."
)
_MEASURES = {
    "final": "a final fitness of",
    "mean": "a mean fitness at the periods' ends of",
    "entry": "a mean fitness at the periods' beginnings of",
}
_MOST_IN_JSON = 100  # genotypes at the end


class Schedule(NamedTuple):
    """All that the command `schedule` works out. What was not asked for is None."""

    environments: Environments
    start: Start
    goal: dict[str, Any]  # the keywords of `best_sequence` that state it
    course: Course | None
    best: BestSequence | None
    policy: Policy | None
    collateral: pd.DataFrame | None

    @property
    def caveats(self) -> list[Caveat]:
        if self.course is not None:
            return self.course.caveats
        advice = f"To test a pair, follow it with {option('run')} and {option('resamples')}."
        return schedule_caveats(self.environments.landscapes, self.environments.walk, False, advice)

    @property
    def provisional(self) -> bool:
        return bool(untested_doubts(self.caveats))


def _amount(schedule: Schedule, value: float) -> str:
    return percent_text(value) if schedule.goal.get("to") else f"{value:.4g}"


def _outcome(schedule: Schedule, value: float) -> str:
    goal = schedule.goal
    if goal.get("to"):
        return f"a chance of {percent_text(value)} of ending on {' or '.join(goal['to'])}"
    return f"{_MEASURES[goal.get('minimize') or goal['maximize']]} {value:.4g}"


def _is_hopeless(schedule: Schedule, best: BestSequence) -> bool:
    return bool(schedule.goal.get("to")) and best.proven and not (best.bound or best.expected)


def _best_text(schedule: Schedule, best: BestSequence) -> str:
    sequence, bound = sequence_text(best.sequence), _amount(schedule, best.bound)
    ending = f" that ends in {schedule.goal['last']}" if "last" in schedule.goal else ""
    if _is_hopeless(schedule, best):
        periods, targets = counted(len(best.sequence), "period"), " or ".join(schedule.goal["to"])
        text = f"No sequence of {periods}{ending} can lead from the start to {targets}."
        if schedule.environments.fixations or schedule.environments.events:
            return f"{text} More periods, or longer ones, may get there."
        return f"{text} A period ends on a peak, unless {option('fixations')} cuts it short."
    if best.expected is not None and best.interval and best.course.resamples >= FEWEST_RESAMPLES:
        low, high = (_amount(schedule, end) for end in best.interval)
        return (
            f"Expect {_outcome(schedule, best.expected)} from the sequence {sequence}. In 95 % of "
            f"{counted(best.course.resamples, 'resample')} (seed {best.course.seed}), which played "
            f"no part in choosing it, it gives {low} to {high}. On the measured values it gives "
            f"{_amount(schedule, best.value)}, and no sequence{ending} does better than {bound}."
            + " The search was cut short, so another may survive the noise better."
            * (not best.proven)
        )
    if best.expected is not None:
        return (
            f"The sequence {sequence} was chosen on too few resamples to say what to expect. On "
            f"the measured values it has {_outcome(schedule, best.value)}, and no sequence{ending} "
            f"does better than {bound}."
        )
    if best.proven:
        return (
            f"The best sequence{ending} is {sequence}, with {_outcome(schedule, best.value)}. "
            "It is proven that no other does better, though others may do as well."
        )
    return (
        f"The best sequence found is {sequence}, with {_outcome(schedule, best.value)}. Time ran "
        f"out before a proof, but none does better than {bound}. A longer "
        f"{option('time_limit')} may close the gap."
    )


def _course_text(course: Course) -> str:
    last, ends = course.table.iloc[-1], course.distribution.iloc[-1]
    when = "In the long run, a cycle ends" if math.isinf(course.repeat) else "The last period ends"
    text = f"{when} with a mean fitness of {last['fitness']:.4g}"
    if course.resamples >= FEWEST_RESAMPLES:
        text = (
            f"{when} with an expected mean fitness of {last['expected']:.4g}. In 95 % of "
            f"{counted(course.resamples, 'resample')} (seed {course.seed}) it is {last['low']:.4g} "
            f"to {last['high']:.4g}. On the measured values it is {last['fitness']:.4g}"
        )
    if last["extinct"]:
        text += f", and {percent_text(last['extinct'])} of populations are extinct"
    return (
        f"{text}. The likeliest genotypes are then {_likeliest(ends, 3)}."
        if ends.any()
        else f"{text}."
    )


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    rounded = table.round({"probability": 9})  # so that equal chances go by the size of the loss
    return rounded.sort_values(["probability", "change"], ascending=[False, True], kind="stable")


def collateral_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the first few pairs as text."""
    top = _ranked(table)[:10]
    chances, changes = top["probability"].map(percent_text), top["change"].map("{:+.3g}".format)
    return pd.DataFrame({"less fit in the second": chances, "mean change": changes}).reset_index()


def _collateral_text(table: pd.DataFrame | None) -> str:
    if table is None or table.empty:
        return "There is only one environment, and so no pair to compare."
    ranked = _ranked(table)
    (first, second), top = ranked.index[0], ranked.iloc[0]
    if not top["probability"]:
        return "Adapting to one environment never makes a population less fit in another."
    ties = int((ranked["probability"] == top["probability"]).sum()) - 1
    return (
        f"Adapting to {first} makes a population less fit in {second} with a chance of "
        f"{percent_text(top['probability'])}, and changes that fitness by {top['change']:+.3g} on "
        "average. "
        + (
            f"That chance is shared by {counted(ties, 'other pair')}."
            if ties
            else "No pair has a greater chance."
        )
    )


def answer(schedule: Schedule) -> str:
    """Give the main result in a few sentences."""
    if schedule.best is not None:
        text = _best_text(schedule, schedule.best)
    elif schedule.course is not None:
        text = _course_text(schedule.course)
    else:
        text = _collateral_text(schedule.collateral)
    if not schedule.provisional:
        return text
    text = f"Provisional: {text} The caveats say why this is provisional."
    is_noisy = any(own.kind == "errors-unused" for own in schedule.caveats)
    if is_noisy and schedule.best and not _is_hopeless(schedule, schedule.best):
        text += " A sequence that is chosen on noisy values tends to promise more than it gives."
    return text


def policy_text(schedule: Schedule) -> str:
    """Say what seeing the genotype would be worth."""
    if schedule.policy is None:
        return ""
    return (
        "Someone who could see the genotype before each period would get "
        f"{_amount(schedule, schedule.policy.value)} on the measured values."
    )


def _likeliest(chances: pd.Series, count: int) -> str:
    top = chances[chances > 0].nlargest(count)
    return ", ".join(f"{name} ({percent_text(chance)})" for name, chance in top.items())


def course_rows(course: Course, count: int) -> pd.DataFrame:
    """Return the last rows of a course as text, with the likeliest genotype after each period."""
    table, distribution = course.table.tail(count), course.distribution.tail(count)
    rows = table.drop(columns="environment").map("{:.4g}".format)
    rows["extinct"] = table["extinct"].map(percent_text)
    rows["likeliest"] = [_likeliest(own, 1) for _, own in distribution.iterrows()]
    rows.insert(0, "environment", table["environment"])
    return rows.reset_index()


def _start_text(schedule: Schedule) -> str:
    if schedule.start in (None, "uniform"):
        return "any genotype that is viable in at least one environment, all equally likely"
    return describe_start(schedule.start)


def setting(schedule: Schedule) -> dict[str, str]:
    """Say what was modelled."""
    env = schedule.environments
    return {
        "Environments": ", ".join(map(str, env.landscapes)),
        "Walk": str(env.walk),
        "A period": str(Duration(env.fixations, env.events)),
        "Start": _start_text(schedule),
    }


def schedule_data(schedule: Schedule) -> dict[str, Any]:
    """Return it all, for JSON."""
    env, course, best = schedule.environments, schedule.course, schedule.best
    options = {"walk": str(env.walk), "fixations": env.fixations, "events": env.events}
    followed = course and fields_of(course, "distribution", "caveats", "provisional") | {
        "final_distribution": course.distribution.iloc[-1].nlargest(_MOST_IN_JSON)
    }
    return document(
        answer=answer(schedule),
        provisional=schedule.provisional,
        disclaimer=DISCLAIMER,
        caveats=[asdict(caveat) for caveat in schedule.caveats],
        options=options | {"start": _start_text(schedule)} | schedule.goal,
        best=best and fields_of(best, "course", "caveats", "provisional"),
        policy_value=schedule.policy and schedule.policy.value,
        course=followed,
        collateral=schedule.collateral,
        environments={name: landscape_data(own) for name, own in env.landscapes.items()},
    )
