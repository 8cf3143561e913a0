"""How quickly the best sequence of environments is proven, and how true its promise is."""

import math
import warnings
from functools import partial, reduce

import numpy as np

import markovland as ml
from benchmarks.jobs import GB1
from benchmarks.measure import Clock, duration, measure, print_header, print_row

MIRA = GB1.with_name("mira2015_means_15drugs.csv")
TRIALS, RESAMPLES, REPLICATES = 40, 100, 3


def _mira_search(walk: "ml.Walk", clock: Clock) -> bool:
    drugs = ml.read_landscapes(MIRA)
    with clock.running():
        env = ml.Environments(drugs, walk, fixations=1)
        return env.best_sequence(16, to="0000", start="1111").proven


def _meeting_in_the_middle(walk: "ml.Walk", clock: Clock) -> float:
    """Value all 15⁷ sequences, as 15⁴ beginnings times 15³ endings."""
    drugs = list(ml.read_landscapes(MIRA).values())
    steps = np.array([ml.Chain(own, walk).jump_matrix().toarray() for own in drugs])
    names = drugs[0].genotypes.to_numpy()
    with clock.running():
        beginnings, endings = (np.array([names == own], float) for own in ("1111", "0000"))
        beginnings = reduce(lambda rows, _: np.vstack(rows @ steps), range(4), beginnings)
        endings = reduce(lambda rows, _: np.vstack(rows @ steps.mT), range(3), endings)
        return max((block @ endings.T).max() for block in np.split(beginnings, 15**3 // 3))


def _large_search(fixations: int | None, clock: Clock) -> bool:
    landscapes = {k: ml.models.LK(10, 3).sample(seed=k) for k in range(10)}
    with clock.running():
        env = ml.Environments(landscapes, ml.Moran(100), fixations)
        return env.best_sequence(8, minimize="entry", start="1" * 10).proven


def searches() -> None:
    """Print the time and the memory that proofs take, on one thread."""
    print_header("Search", "Proven", "Time", "NumPy, 7 periods", "Ratio", "Peak MB")
    for walk in (ml.NaturalWalk(), ml.RandomAdaptiveWalk()) if MIRA.is_file() else ():
        ours, plain = (
            measure(partial(job, walk), one_thread=True)
            for job in (_mira_search, _meeting_in_the_middle)
        )
        times = duration(ours.seconds), duration(plain.seconds)
        ratio = f"{ours.seconds / plain.seconds:.1f}"
        print_row(f"Mira, 16 periods, {walk}", ours.answer, *times, ratio, f"{ours.megabytes:.0f}")
    for fixations, period in ((1, "one fixation"), (None, "to the first peak")):
        ours = measure(partial(_large_search, fixations), one_thread=True)
        title = f"10 environments of 1,024 genotypes, 8 periods, {period}"
        print_row(title, ours.answer, duration(ours.seconds), "", "", f"{ours.megabytes:.0f}")


def _measured(truth: "ml.Landscape", error: float, random: np.random.Generator) -> "ml.Landscape":
    values = np.repeat(np.log(truth.fitness.to_numpy()), REPLICATES)
    values += random.normal(0, error * math.sqrt(REPLICATES), len(values))
    return ml.Landscape.from_arrays(truth.genotypes.repeat(REPLICATES), values, scale="log")


def _trial(truths: dict, error: float, fixations: int | None, seed: int) -> list[float]:
    """Return the promise and the true result of the plain plan, and then of the resampled one."""
    random, walk = np.random.default_rng(seed), ml.NaturalWalk()
    measured = {name: _measured(own, error, random) for name, own in truths.items()}
    env, real = (ml.Environments(own, walk, fixations) for own in (measured, truths))
    plain = env.best_sequence(4, to="0000", start="1111")
    robust = env.best_sequence(4, to="0000", start="1111", resamples=RESAMPLES, seed=seed)
    gives = [
        real.run(own.sequence, start="1111").distribution["0000"].iloc[-1]
        for own in (plain, robust)
    ]
    return [plain.value, gives[0], robust.expected, gives[1]]


def _print_trials(labels: tuple[object, ...], found: np.ndarray) -> None:
    """The gap is between the mean promise and the mean result; a miss is that of one trial."""
    means, misses = found.mean(axis=0), np.abs(found[:, ::2] - found[:, 1::2]).mean(axis=0)
    gaps = np.abs(means[::2] - means[1::2])
    pairs = ("{:.2f}, {:.2f}".format(*own) for own in (means[:2], means[2:]))
    ratios = (f"{own[0]:.2f} / {own[1]:.2f} = {own[0] / own[1]:.1f}" for own in (gaps, misses))
    print_row(*labels, *pairs, *ratios)


def promises() -> None:
    """Print how far a plan's promise lies from what it gives, where the truth is known."""
    warnings.simplefilter("ignore", ml.MarkovlandWarning)
    kinds = ("Plain plan: promises, gives", "Resampled plan: promises, gives")
    print_header("Truth", "Error of ln f", "Period", *kinds, "Gap", "Mean miss")

    def drawn(seed: int) -> dict:
        return {k: ml.models.LK(4, 2).sample(seed=seed, number=k) for k in range(10)}

    cases, every = [("10 LK landscapes", drawn, error, None) for error in (0.03, 0.1, 0.3)], []
    if MIRA.is_file():
        mira = ml.read_landscapes(MIRA)
        cases += [("Mira's means", lambda _: mira, 0.1, fixations) for fixations in (1, None)]
    for name, truths, error, fixations in cases:
        every.append(np.array([_trial(truths(k), error, fixations, k) for k in range(TRIALS)]))
        _print_trials((name, error, "one fixation" if fixations else "to a peak"), every[-1])
    _print_trials(("All together", "", ""), np.vstack(every))
