"""Observed end points beside those of a plan, in words and short tables."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from markovland._base.errors import counted
from markovland.populations.end_points import EndPointTest
from markovland.populations.power import LEVEL
from markovland.report.experiment_text import in_a_sentence, named_rows
from markovland.studies.courses import arm_labels
from markovland.studies.experiment import ExperimentPlan

_LISTED = 12
LEGEND = (
    "p: the chance, if the model is right at that size, of end points that disagree with it at "
    "least as much. Relative likelihood: the chance of these end points at that size, over that at "
    "the size which explains them best. A large p does not prove the model, least of all with few "
    "lines."
)


class ObservedGroup(NamedTuple):
    """Observed lines of one size, or of no stated size, tested against every run of a plan."""

    size: int | None
    tests: list[EndPointTest]

    def compared_run(self, plan: ExperimentPlan) -> int:
        """Return the run of these lines' own size, or else that which explains them best."""
        if self.size is not None:
            return plan.table["size"].tolist().index(self.size)
        return self.likeliest_run

    @property
    def likeliest_run(self) -> int:
        return max(range(len(self.tests)), key=lambda k: self.tests[k].log_likelihood)


def compare_observed(
    plan: ExperimentPlan, counts: Mapping[int | None, Mapping[str, int]]
) -> list[ObservedGroup]:
    """Test each size's observed lines against each run."""
    return [
        ObservedGroup(size, [run.test(own) for run in plan.runs]) for size, own in counts.items()
    ]


def title(plan: ExperimentPlan, group: ObservedGroup) -> str:
    """Name a group of observed lines."""
    where = "" if group.size is None else f" at {arm_labels(plan.runs)[group.compared_run(plan)]}"
    return f"{counted(group.tests[0].lines, 'observed line')}{in_a_sentence(where)}"


def answer(plan: ExperimentPlan, group: ObservedGroup) -> str:
    """Say whether the end points agree with the prediction."""
    labels, number = arm_labels(plan.runs), group.compared_run(plan)
    test, label = group.tests[number], labels[number]
    agree = "are consistent with" if test.p_value > LEVEL else "do not agree with"
    words = f"These end points {agree} the prediction for {label} (p = {test.p_value:.2g})."
    if len(labels) > 1:
        best = max(own.log_likelihood for own in group.tests)
        close = [k for k, own in enumerate(group.tests) if best - own.log_likelihood < 2]
        words += (
            f" Of the sizes that were run, {labels[group.likeliest_run]} explains them best."
            if len(close) == 1
            else f" They cannot tell {' from '.join(labels[k] for k in close)}."
        )
    if never := int(test.table.loc[test.table["expected"] == 0, "observed"].sum()):
        words += (
            f" {counted(never, 'line')} ended where none of the {plan.lines:,} simulated ones did."
        )
    return in_a_sentence(words)


def observed_rows(plan: ExperimentPlan, group: ObservedGroup) -> pd.DataFrame:
    """Return the observed lines beside the expected ones at each size, as text."""
    table = observed_table(plan, group)
    main = table.loc[table.max(axis=1).nlargest(_LISTED).index]
    main = main[main.max(axis=1) >= 0.05].sort_values("observed", ascending=False, kind="stable")
    shown = pd.concat([main, table.drop(main.index).sum().to_frame("").T])
    columns = {
        name: [f"{value:,.{int(name != 'observed')}f}" for value in shown[name]] for name in shown
    }
    rows = named_rows(plan.runs[0], list(main.index), {k: v[:-1] for k, v in columns.items()})
    if shown.iloc[-1].max() >= 0.05:
        rest = {"end point": "others"} | {name: values[-1] for name, values in columns.items()}
        rows = pd.concat([rows, pd.DataFrame([rest])]).fillna("")
    return rows


def observed_table(plan: ExperimentPlan, group: ObservedGroup) -> pd.DataFrame:
    """Return the observed number of lines by genotype, and the expected one at each size."""
    numbers = range(len(plan.runs)) if group.size is None else [group.compared_run(plan)]
    names = arm_labels(plan.runs)
    columns = {"observed": group.tests[0].table["observed"]}
    for k in numbers:
        size = f" at {names[k].rpartition(' = ')[2]}" * (len(numbers) > 1)
        columns[f"expected{size}"] = group.tests[k].table["expected"]
    table = pd.concat(columns, axis=1).fillna(0.0).rename_axis("genotype")
    return table[table.any(axis=1)]


def likelihood_table(plan: ExperimentPlan, group: ObservedGroup) -> pd.DataFrame:
    """Return the p-value and the likelihood of each size that was run."""
    table = plan.table[["size"]].assign(
        p_value=[test.p_value for test in group.tests],
        log_likelihood=[test.log_likelihood for test in group.tests],
    )
    return table.assign(
        relative_likelihood=(table["log_likelihood"] - table["log_likelihood"].max()).map(math.exp)
    )


def likelihood_rows(plan: ExperimentPlan, group: ObservedGroup) -> pd.DataFrame:
    """Return the same as text."""
    table = likelihood_table(plan, group)
    return pd.DataFrame(
        {"size": arm_labels(plan.runs), "p": table["p_value"].map("{:.2g}".format)}
        | {"log-likelihood": table["log_likelihood"].map("{:,.1f}".format)}
        | {"relative likelihood": table["relative_likelihood"].map("{:.2g}".format)}
    )
