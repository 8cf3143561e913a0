"""What a schedule is meant to achieve, as a reward for each period.

Every goal is a sum over the periods. If a population enters period t with the distribution p and
meets environment e, it collects p · r_te. With f_e the fitness, P_e the period and L the length:

    to       r = P_e 1_targets in the last period      final    r = P_e f_e in the last period
    mean     r = P_e f_e / L in every period           entry    r = f_e / L in every period

To minimise, the rewards change their sign, so the searches only ever maximise.
"""

from typing import Any, NamedTuple

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.checks import one_of
from markovland._base.errors import MarkovlandError, option
from markovland.environments.states import States
from markovland.environments.world import Stage

MEASURES = ("final", "mean", "entry")


class Goal(NamedTuple):
    """One of `MEASURES`, or "to" with the marks of its targets."""

    measure: str
    sign: int
    targets: Floats | None = None

    @property
    def is_summed(self) -> bool:
        """Whether the periods before the last are rewarded too."""
        return self.measure in ("mean", "entry")

    def reward(self, stage: Stage, length: int) -> Floats:
        """Return r for a period that is rewarded, without the sign."""
        share = 1 / length if self.is_summed else 1.0
        if self.targets is not None:
            return stage.backward(np.resize(self.targets, len(stage.fitness)))
        return share * (stage.fitness if self.measure == "entry" else stage.backward(stage.fitness))

    def value(self, entry: Floats, fitness: Floats, ends: Floats) -> Floats:
        """Read the value of each copy off its fitness by period, and its row of final chances."""
        if self.targets is not None:
            return np.minimum(ends @ self.targets, 1.0)
        return {"final": fitness[-1], "mean": fitness.mean(0), "entry": entry.mean(0)}[self.measure]


def find_goal(states: States, to: Any, minimize: str | None, maximize: str | None) -> Goal:
    """Return the one goal that was given."""
    asked = {"to": to, "minimize": minimize, "maximize": maximize}
    given = [option(name) for name, value in asked.items() if value is not None]
    if len(given) > 1:
        raise MarkovlandError(f"{' and '.join(given)} are {len(given)} goals. Choose one.")
    if not given:
        raise MarkovlandError(
            f"A search needs a goal. Pass {option('to', 'WT')} to end on a genotype, or "
            f"{option('minimize', 'entry')} or {option('maximize', 'final')} for a fitness."
        )
    if to is not None:
        targets = np.isin(np.arange(states.count), states.find(to, "target"))
        return Goal("to", 1, targets.astype(np.float64))
    name = "maximize" if minimize is None else "minimize"
    return Goal(one_of(name, asked[name], MEASURES), 1 if minimize is None else -1)
