"""Planning an evolution experiment: the same landscape and time, for several populations."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.checks import real_number, whole_number
from markovland._base.display import Displayed
from markovland._base.errors import MarkovlandError, option
from markovland._base.streams import settle_seed
from markovland._base.threads import Progress, progress_stages, worker_count
from markovland.chains.solution import solve_to_peaks
from markovland.chains.starts import Start
from markovland.curves.verdict import DEFAULT_MARGIN, is_close
from markovland.landscape.graph import Landscape, LandscapeLike, as_landscape, parts_of
from markovland.landscape.lookup import wild_type_rows
from markovland.populations.end_points import as_end_points
from markovland.populations.power import ends_clearly_fitter, lines_needed
from markovland.populations.process import (
    Population,
    SerialTransfer,
    describe_population,
    process_of,
)
from markovland.populations.result import Evolution, lines_of
from markovland.populations.run import Setting, Sharing
from markovland.solvers.interference import LITTLE_INTERFERENCE
from markovland.studies.caveats import Caveat, experiment_caveats
from markovland.walks.population import WrightFisher

_SAME_HEIGHT = 0.01  # of the range of peak heights


@dataclass(frozen=True, repr=False, eq=False)
class ExperimentPlan(Displayed):
    """What `plan_experiment` predicts. A line ends on the genotype that is commonest in it.

    Attributes
    ----------
    table
        A row for each population, in order, with these columns:

        - `population` and `size`: what it is, and its N or its bottleneck.
        - `fitness`, `fitness_se`, `fitness_sd`: a line's mean fitness at the end, the standard
          error of that average, and the spread between lines.
        - `unchanged`, `on_peak`, `on_top`: the shares of lines that end on their start, on any
          peak, and on the highest one.
        - `repeatability`: the chance that two lines end on the same genotype.
        - `lines_needed`: the lines per arm with which a two-sided test at 5 % tells this population
          from the one that ended fittest, with a power of 80 %. It is NaN for that one itself.
        - `unconfirmed`: the share of lines that end beside an unmeasured mutant.
        - `exact_height`, `exact_generations`, `interference`: those of `first_peak`, which assumes
          rare mutations and unlimited time. `exact_serves` says whether that would have done.

        On codons, `unchanged` and `repeatability` go by the protein.
    runs
        The result of `evolve` for each population, in order.
    fittest
        The numbers of the rows that may end fittest, with the highest first. If there is only one,
        it leads all others by more than the sampling error, and by more than 0.1 %.
    caveats
        A list of `Caveat`.
    landscape, mutation_rate, generations, lines, noise, seed
        As they were given.
    start
        As it was given, or "WT" if that was chosen by default.
    """

    table: pd.DataFrame
    runs: list[Evolution]
    fittest: list[int]
    caveats: list[Caveat]
    landscape: Landscape
    mutation_rate: float
    generations: float
    start: Start
    lines: int
    noise: float
    seed: int

    def _facts(self) -> dict[str, Any]:
        fittest = " or ".join(self.table["population"].iloc[self.fittest])
        names = ("mutation_rate", "generations", "lines", "seed")
        return {"fittest": fittest} | {name: getattr(self, name) for name in names}

    def _main_table(self) -> pd.DataFrame:
        return self.table.loc[:, :"lines_needed"]


def plan_experiment(
    landscape: LandscapeLike,
    populations: Population | Iterable[Population],
    *,
    mutation_rate: float,
    generations: float,
    start: Start = None,
    lines: int = 1000,
    noise: float = 0.0,
    plateaus: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> ExperimentPlan:
    """Predict which of some populations ends fittest, and how many real lines would show it.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    populations
        The arms of the experiment. Each is a `WrightFisher`, a `Moran` or a `SerialTransfer`.
    mutation_rate, generations
        As in `evolve`.
    start
        As in `evolve`, but by default the wild type, if it is known and viable. For all viable
        genotypes alike, pass "uniform".
    lines
        The number of lines to simulate for each population. More lines make the prediction more
        precise; this is not the number of lines in the real experiment.
    noise
        The standard deviation of the error in measuring one line's fitness. It adds to the lines
        that are needed.
    plateaus
        Whether shelves count as peaks ("stop") or not ("cross"). The default is "stop", and on
        codons "cross".
    seed
        A whole number. By default one is drawn, and kept in the result. Each population gets a seed
        of its own from it.
    workers, executor, progress
        As in `evolve`.

    Returns
    -------
    ExperimentPlan
        A table with a row for each population, and the runs behind it.

    See Also
    --------
    Evolution.test : Compares the real end points with a run, once they are known.

    Examples
    --------
    >>> arms = [ml.SerialTransfer(cells, dilution=100) for cells in (100, 10**6)]
    >>> options = {"mutation_rate": 1e-6, "generations": 500, "start": "000", "seed": 0}
    >>> plan = plan_experiment(ml.example("B"), arms, **options)
    >>> plan.fittest, plan.table["unchanged"].round().tolist()
    ([1], [1.0, 0.0])
    """
    landscape, seed = as_landscape(landscape), settle_seed(seed)
    is_several = isinstance(populations, Iterable) and not isinstance(populations, str)
    arms: list[Any] = list(populations) if is_several else [populations]  # type: ignore[arg-type]
    if not arms:
        raise MarkovlandError(
            "There is no population. Give at least one, such as WrightFisher(1000)."
        )
    start = _default_start(landscape) if start is None else start
    setting = Setting.checked(landscape, mutation_rate, start, plateaus)
    lines, noise = whole_number("lines", lines, 2), real_number("noise", noise, 0)
    generations = real_number("generations", generations, 0)
    sharing = Sharing(worker_count(workers), executor)
    stops = [setting.stop(process_of(arm), generations, at_peak=False) for arm in arms]
    # All costs are checked first, so that no arm is refused after others have run.
    for arm, stop in zip(arms, stops, strict=True):
        setting.check_cost(process_of(arm), stop, lines, sharing)
    # The arms must be independent, or the errors of their differences would be wrong.
    seeds = [seed, *np.random.default_rng(seed).integers(2**31, size=len(arms) - 1).tolist()]
    stage = progress_stages(progress, len(arms))
    runs = [
        setting.run(arm, stop, lines, arm_seed, sharing, stage())
        for arm, stop, arm_seed in zip(arms, stops, seeds, strict=True)
    ]
    ranking = sorted(range(len(runs)), key=lambda k: -runs[k].fitness)
    best = runs[ranking[0]]
    table = pd.DataFrame(
        _outcomes(run, setting.plateaus)
        | {"lines_needed": math.nan if run is best else lines_needed(best, run, noise)}
        | {"unconfirmed": _unconfirmed(run)}
        | _exact_answer(run, setting)
        for run in runs
    )
    fittest = [
        k
        for k in ranking
        if not ends_clearly_fitter(best, runs[k])
        or is_close(runs[k].fitness, best.fitness, DEFAULT_MARGIN)
    ]
    caveats = experiment_caveats(landscape, setting.start, float(table["unconfirmed"].max()))
    if start is None:
        caveats.insert(0, Caveat("start", _no_wild_type_text(landscape)))
    given = setting.mutation_rate, generations, start, lines, noise, seed
    return ExperimentPlan(table, runs, fittest, caveats, landscape, *given)


def _default_start(landscape: Landscape) -> Start:
    is_known = landscape.reading.wild_type_origin != "guessed" and len(wild_type_rows(landscape))
    return "WT" if is_known else None


def _no_wild_type_text(landscape: Landscape) -> str:
    is_guessed = landscape.reading.wild_type_origin == "guessed" or not landscape.alleles
    why = "is not known" if is_guessed else "is no viable genotype"
    return (
        f"The wild type {why}, so each line starts from a genotype drawn at random. If all of your "
        f"lines have the same ancestor, name it with {option('start')}."
    )


def _outcomes(run: Evolution, plateaus: str) -> dict[str, Any]:
    arrays, lines = parts_of(run.landscape).arrays, lines_of(run)
    starts, ends = (as_end_points(run.landscape, rows) for rows in (lines.starts, lines.ends))
    counts = np.unique(ends, return_counts=True)[1].astype(np.float64)
    return {
        "population": describe_population(run.population),
        "size": int(process_of(run.population).size),
        "fitness": run.fitness,
        "fitness_se": run.fitness_se,
        "fitness_sd": run.fitness_sd,
        "unchanged": np.mean(starts == ends),
        "on_peak": arrays.peak_mask(plateaus)[lines.ends].mean(),
        "on_top": np.mean(arrays.fitness[lines.ends] == arrays.fitness.max()),
        "repeatability": (counts * (counts - 1)).sum() / (run.lines * (run.lines - 1)),
    }


def _unconfirmed(run: Evolution) -> float:
    rows, counts = np.unique(lines_of(run).ends, return_counts=True)
    return float(counts[parts_of(run.landscape).unmeasured_around(rows) > 0].sum() / run.lines)


def _exact_answer(run: Evolution, setting: Setting) -> dict[str, Any]:
    """Compare a run with the exact walk, for a serial transfer at its effective size."""
    walk, rate = run.population, setting.mutation_rate
    if isinstance(walk, SerialTransfer):
        walk = WrightFisher(process_of(walk).effective_size)
    exact = solve_to_peaks(run.landscape, walk, setting.start, setting.plateaus, warns=False)
    height, peaks = exact.summary.height, exact.absorption.fitness[exact.absorbing]
    interference, needed = exact.interference.at(rate), exact.generations(rate)
    allowed = max(3 * run.fitness_se, _SAME_HEIGHT * np.ptp(peaks), DEFAULT_MARGIN * height)
    holds = interference <= LITTLE_INTERFERENCE and needed <= run.generations
    return {
        "exact_height": height,
        "exact_generations": needed,
        "interference": interference,
        "exact_serves": bool(holds and abs(run.fitness - height) <= allowed),
    }
