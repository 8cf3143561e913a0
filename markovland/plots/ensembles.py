"""Figures of ensembles."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from markovland._base.checks import one_of
from markovland._base.errors import MarkovlandError
from markovland.ensembles.result import Ensemble
from markovland.plots import style
from markovland.plots.style import QUANTITIES, SizeAxis, colour, literal
from markovland.walks.adaptive import ADAPTIVE_WALKS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = {"path": "accessible paths", "basin": "basin size"}


def ensemble_curve(
    ensemble: Ensemble, quantity: str = "height", *, ax: "Axes | None" = None
) -> "Axes":
    """Plot the ensemble mean "height", "length" or "time" against size, ± one standard error.

    Parameters
    ----------
    ensemble
        A result of `run_ensemble`.
    quantity
        "height", "length" or "time".
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = ensemble_curve(ml.run_ensemble(ml.models.LK(3, 1), count=100, seed=0))
    """
    one_of("quantity", quantity, ("height", "length", "time"))
    ax, size = style.axes(ax), ensemble.curves.columns[1]
    groups = list(ensemble.curves.groupby("walk", sort=False))
    axis = SizeAxis(ax, size, [(t[size].to_numpy(), t[quantity].to_numpy()) for _, t in groups])
    for k, (walk, table) in enumerate(groups):
        mean, error = table[quantity], table[f"{quantity}_se"]
        axis.line(table[size], mean, label=str(walk), color=colour(k), linewidth=2)
        axis.band(table[size], mean - error, mean + error, color=colour(k))
    places = {walk.name: k for k, walk in enumerate(ADAPTIVE_WALKS)}
    for walk, level in ensemble.references[quantity].dropna().items():
        style.draw_level(ax, places.get(walk, -1), level, walk)
    words, symbol, _ = QUANTITIES[quantity].split("$")
    ax.set_ylabel(rf"{words}$\langle{symbol}\rangle$")
    style.legend(ax, outside=len(ensemble.references) > 2)
    return ax


def shape_shares(ensemble: Ensemble, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the share of each shape of h̄(N) among the landscapes with several peaks.

    Parameters
    ----------
    ensemble
        A result of `run_ensemble`.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = shape_shares(ml.run_ensemble(ml.models.LK(3, 1), count=100, seed=0))
    """
    ax, shares = style.axes(ax), ensemble.shape_shares().fillna(0)
    shares = shares if shares.loc["flat"].any() else shares.drop("flat")
    places, width = np.arange(len(shares)), 0.8 / shares.shape[1]
    for k, walk in enumerate(shares):
        shift = (k + 0.5) * width - 0.4
        ax.bar(places + shift, 100 * shares[walk], width, color=colour(k), label=walk)
    ax.set_xticks(places, shares.index, rotation=30, ha="right")
    ax.set(xlabel=r"shape of $\bar{h}(N)$", ylabel="landscapes with several peaks (%)")
    style.legend(ax)
    return ax


def accessibility(
    ensemble: Ensemble, measure: str = "path", *, walk: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot the "path" or "basin" difference of two-peak landscapes, by their overall direction.

    Where few landscapes have two peaks, it plots the shift in mean peak fitness of all.

    Parameters
    ----------
    ensemble
        A result of `run_ensemble`.
    measure
        "path" or "basin".
    walk
        The name of one of the ensemble's walks; by default the first.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = accessibility(ml.run_ensemble(ml.models.LK(3, 1), count=100, seed=0))
    """
    words, table = _MEASURES[one_of("measure", measure, _MEASURES)], ensemble.table
    walks = list(table["walk"].cat.categories)
    table = table[(table["walk"] == one_of("walk", walk or walks[0], walks)) & (table["peaks"] > 1)]
    ax, pairs = style.axes(ax), table["peaks"] == 2
    if 2 * pairs.sum() >= len(table):
        table, column, label = (
            table[pairs],
            f"{measure}_difference",
            f"{words}: high peak minus low peak",
        )
    else:
        column, label = f"{measure}_shift", f"shift in mean peak fitness when weighted by {words}"
    values = table[column].dropna()
    whole = column.endswith("difference") and len(values) and np.ptp(values) <= 40
    bins = (
        np.arange(values.min() - 0.5, values.max() + 1)
        if whole
        else np.histogram_bin_edges(values, 30)
    )
    for k, direction in enumerate(("increasing", "decreasing")):
        counts = np.histogram(values[table["overall"] == direction], bins)[0]
        width = 0.42 * np.diff(bins)
        places = (bins[:-1] + bins[1:]) / 2 + (k - 0.5) * width
        legend = f"overall {direction} ({counts.sum():,})"
        ax.bar(places, 100 * counts / max(counts.sum(), 1), width, color=colour(k), label=legend)
    ax.set(xlabel=label, ylabel="landscapes of that direction (%)")
    ax.margins(y=0.2)
    style.legend(ax)
    return ax


def peak_density(
    ensembles: Ensemble | Mapping[str, Ensemble], *, ax: "Axes | None" = None
) -> "Axes":
    """Draw a box plot of the peaks per genotype for an ensemble, or for several by name.

    Parameters
    ----------
    ensembles
        A result of `run_ensemble`, or several by name.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = peak_density(ml.run_ensemble(ml.models.LK(3, 1), count=100, seed=0))
    """
    named = {ensembles.model.name: ensembles} if isinstance(ensembles, Ensemble) else ensembles
    if not named:
        raise MarkovlandError("There is no ensemble to plot. Pass a result of run_ensemble.")
    ax = style.axes(ax)
    ax.boxplot(
        [ensemble.peak_density().dropna().to_numpy() for ensemble in named.values()],
        tick_labels=[literal(str(name)) for name in named],
        patch_artist=True,
        boxprops={"facecolor": style.COLOURS[5]},
        medianprops={"color": "black", "linewidth": 2},
        flierprops={"marker": "+", "markeredgecolor": colour(1)},
    )
    ax.set(xlabel="ensemble", ylabel="peaks per genotype", ylim=(0, None))
    return ax
