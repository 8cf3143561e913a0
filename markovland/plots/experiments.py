"""Figures of simulated populations."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from markovland._base.errors import MarkovlandError
from markovland.plots import style
from markovland.populations.history import BAND
from markovland.populations.result import Evolution
from markovland.studies.courses import OTHERS, arm_labels, main_end_points, main_frequencies
from markovland.studies.experiment import ExperimentPlan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Runs = ExperimentPlan | Evolution | Iterable[Evolution]

BAND_NOTE = f"shaded: {100 * BAND:g} % of lines"
_PALE = "#CCCCCC"


def genotype_colour(number: int, label: str) -> str:
    """Return the colour of a main genotype, or of all the others."""
    return _PALE if label == OTHERS else style.colour(number + (number >= 6))  # which skips black


def _listed(runs: Runs) -> list[Evolution]:
    if isinstance(runs, ExperimentPlan):
        return runs.runs
    listed = list(runs) if isinstance(runs, Iterable) else [runs]
    if not listed or not all(isinstance(run, Evolution) for run in listed):
        raise MarkovlandError(
            "There is no run to plot. Pass a result of evolve or plan_experiment."
        )
    return listed


def fitness_history(runs: Runs, *, ax: "Axes | None" = None) -> "Axes":
    """Plot mean fitness against generations, with a band that holds nine lines in ten.

    Parameters
    ----------
    runs
        A result of `plan_experiment`, or of `evolve`, or a list of those runs.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> run = ml.evolve(ml.example("B"), ml.WrightFisher(100), mutation_rate=1e-3, generations=99)
    >>> ax = fitness_history(run)
    """
    shown, ax = _listed(runs), style.axes(ax)
    for k, (run, label) in enumerate(zip(shown, arm_labels(shown), strict=True)):
        history, colour = run.history, style.colour(k)
        ax.plot(history["generation"], history["fitness"], color=colour, linewidth=2, label=label)
        ax.fill_between(
            *history[["generation", "low", "high"]].T.values, color=colour, alpha=0.13, lw=0
        )
    ax.set(xlabel="generation", ylabel="mean fitness of a line")
    ax.margins(x=0)
    style.legend(ax, outside=True, title=BAND_NOTE, title_fontsize="small", alignment="left")
    return ax


def end_points(runs: Runs, *, ax: "Axes | None" = None) -> "Axes":
    """Plot, for each population, the share of its lines that end on each main genotype.

    Parameters
    ----------
    runs
        A result of `plan_experiment`, or of `evolve`, or a list of such runs on one landscape.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> run = ml.evolve(ml.example("B"), ml.WrightFisher(100), mutation_rate=1e-3, generations=99)
    >>> ax = end_points(run)
    """
    from matplotlib.ticker import PercentFormatter

    shares = main_end_points(_listed(runs))
    ax, lefts = style.axes(ax, (7.5, max(2.6, 1 + 0.5 * shares.shape[1]))), shares.cumsum() - shares
    for k, label in enumerate(shares.index):
        look = {"color": genotype_colour(k, label), "label": style.literal(label, 40)}
        ax.barh(shares.columns, shares.iloc[k], left=lefts.iloc[k], edgecolor="white", **look)  # type: ignore[arg-type]
    ax.set(xlabel="share of lines", xlim=(0, 1), ylim=(shares.shape[1] - 0.5, -0.5))
    ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    style.legend(ax, outside=True, title="end point (fitness)", title_fontsize="small")
    return ax


def line_frequencies(run: Evolution, line: int = 0, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the shares of the main genotypes in one line against generations, stacked.

    Parameters
    ----------
    run
        A result of `evolve`, or one of a plan's `runs`.
    line
        The line's number in the run's table.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> run = ml.evolve(ml.example("B"), ml.WrightFisher(100), mutation_rate=1e-3, generations=99)
    >>> ax = line_frequencies(run, line=3)
    """
    from matplotlib.ticker import PercentFormatter

    if not isinstance(run, Evolution):
        raise MarkovlandError("This plots one run. Pass a result of evolve, or plan.runs[0].")
    shares, ax = main_frequencies(run, line), style.axes(ax, (7.5, 3.2))
    colours = [genotype_colour(k, label) for k, label in enumerate(shares.index)]
    labels = [style.literal(label, 40) for label in shares.index]
    ax.stackplot(shares.columns, shares.to_numpy(), colors=colours, labels=labels)
    ax.set(xlabel="generation", ylabel="share of the population", ylim=(0, 1))
    ax.margins(x=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    style.legend(ax, outside=True, title="genotype (fitness)", title_fontsize="small", reverse=True)
    return ax
