"""Drawing N individuals, each in proportion to some weights.

In general this is a chain of binomials: each kind takes its share of the individuals that are left.
But every link of that chain has to wait for the one before. A large population has many rare kinds,
and for those there is a quicker way that is just as exact.

Let p be the share of all rare kinds together. Throw a Poisson number of balls at the N individuals,
with the mean −N ln(1 − p), so that each is hit with probability p. An individual that is hit takes
the kind of its first ball. The numbers of balls of each kind are independent Poisson numbers, and
only the few balls that hit an individual a second time have to be taken back.
"""

from markovland._base.arrays import Floats
from markovland._base.jit import helper
from markovland.populations.draws import (
    Stream,
    draw_binomial,
    draw_small_poissons,
    draw_uniform,
    log_complement,
)

_RARE = 40.0  # individuals; a kind that expects fewer is rare


@helper(inline=False)
def draw_multinomial(
    stream: Stream, size: float, weights: Floats, counts: Floats, spare: Floats
) -> None:
    """Write how many of `size` individuals are of each kind. The weights are used up.

    `spare` has three rows of room for work.
    """
    heaviest, greatest, weight_left = 0, 0.0, 0.0
    for kind in range(len(weights)):
        counts[kind] = 0.0
        weight_left += weights[kind]
        if weights[kind] > greatest:
            heaviest, greatest = kind, weights[kind]
    # The heaviest kind takes the rest, so the weight that is left never cancels to noise.
    weights[heaviest], rare_below, rare = 0.0, _RARE * weight_left / max(size, 1.0), 0.0
    for weight in weights:
        rare += weight if weight < rare_below else 0.0
    share = rare / weight_left if rare else 0.0
    if size * share > 1.0 and size * share * share < 0.5:  # there are balls, but few double hits
        balls_per_weight = -size * log_complement(share) / rare
        size -= _draw_rare(stream, size, weights, rare_below, balls_per_weight, counts, spare)
        weight_left -= rare
    else:
        rare_below = 0.0
    for kind in range(len(weights)):
        if weights[kind] >= rare_below and weights[kind] > 0.0:
            counts[kind] = draw_binomial(stream, size, weights[kind] / weight_left)
            size -= counts[kind]
            weight_left -= weights[kind]
    counts[heaviest] = size


@helper()
def _draw_rare(
    stream: Stream,
    size: float,
    weights: Floats,
    rare_below: float,
    balls_per_weight: float,
    counts: Floats,
    spare: Floats,
) -> float:
    """Draw the kinds whose weight is below a limit, and return how many individuals they take."""
    means = spare[0, : len(weights)]
    for kind in range(len(weights)):
        means[kind] = balls_per_weight * weights[kind] if weights[kind] < rare_below else 0.0
    draw_small_poissons(stream, means, counts, spare[1:])
    balls = 0.0
    for count in counts:
        balls += count
    hit = _individuals_hit(stream, size, balls)
    while balls > hit:  # any ball is as likely as any other to have come second
        level, taken = draw_uniform(stream) * balls, 0
        for kind in range(len(weights)):
            if level >= 0.0 and counts[kind] > 0.0:
                level, taken = level - counts[kind], kind
        counts[taken] -= 1.0
        balls -= 1.0
    return hit


@helper()
def _individuals_hit(stream: Stream, size: float, balls: float) -> float:
    """Draw how many different individuals some balls hit."""
    level = draw_uniform(stream)
    if level <= 1.0 - balls * (balls - 1.0) / (2.0 * size):  # no double hit is at least this likely
        return balls
    hit, all_new = 0.0, 1.0
    for _ in range(int(balls)):
        all_new *= 1.0 - hit / size
        if level <= all_new:
            hit += 1.0
        else:
            level, all_new = draw_uniform(stream), 1.0
    return hit
