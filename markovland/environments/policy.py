"""The best policy, by backward induction, and the collateral effects of one environment on another.

With V = 0 after the last period, a state's value before period t is V_t = max_e (r_te + P_e V_t+1).
"""

from collections.abc import Sequence

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland.environments.goals import Goal
from markovland.environments.problem import entering_chances
from markovland.environments.search import TIE
from markovland.environments.world import NEGLIGIBLE, World

UNKNOWN = -1


def best_choices(
    world: World, goal: Goal, start: Floats, allowed: Sequence[Sequence[int]]
) -> tuple[Ints, float]:
    """Return the environment for each period and state, and the policy's value from the start."""
    entering_chances(world, start, allowed)
    rewards = [goal.sign * goal.reward(stage, len(allowed)) for stage in world.stages]
    values, doubt = np.zeros((2, len(start)))  # `doubt` is the chance of an unmeasured genotype
    choices = []
    for back, numbers in enumerate(reversed(allowed)):
        stages, is_rewarded = [world.stages[e] for e in numbers], goal.is_summed or not back
        options = np.array([stage.backward(values) for stage in stages])
        options += [is_rewarded * rewards[e] for e in numbers]
        values = options.max(axis=0)
        doubt = np.max([stage.unmeasured + stage.backward(doubt) for stage in stages], axis=0)
        first_best = np.argmax(options >= values - TIE * np.abs(values), axis=0)
        choices.append(np.where(doubt > NEGLIGIBLE, UNKNOWN, np.array(numbers)[first_best]))
    return np.array(choices[::-1]), goal.sign * float(start @ values) + 0.0


def collateral_effects(world: World, start: Floats) -> tuple[Floats, Floats]:
    """Return, by first and second environment, the chance of a loss and the mean change.

    A population is compared with its own starting genotype, both in the second environment.
    """
    count = len(world.stages)
    entering_chances(world, start, [range(count)] * 2)
    fitness = np.array([stage.fitness for stage in world.stages])
    chances, changes = np.zeros((2, count, count))
    for first, stage in enumerate(world.stages):
        changes[first] = fitness @ (stage.forward(start) - start)
        chances[first] = (fitness > 0) @ (start * (stage.fitness == 0))  # those that go extinct
        for starts, ends, steps in stage.entries(start > 0):
            chances[first] += [
                (own[ends] < own[starts]) @ (start[starts] * steps) for own in fitness
            ]
    return np.minimum(chances, 1.0), changes
