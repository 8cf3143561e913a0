"""Figures of changing environments."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from markovland._base.errors import MarkovlandError
from markovland.environments.results import BestSequence, Course
from markovland.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PERIODS_NAMED = 40


def course(result: Course | BestSequence, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the mean fitness as each period begins and ends, with the range over any resamples.

    Parameters
    ----------
    result
        A result of `Environments.run`, or of `Environments.best_sequence`.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> env = ml.Environments({"a": ml.example("A"), "b": ml.example("B")}, ml.Moran(50))
    >>> ax = course(env.run(["a", "b"], repeat=3))
    """
    shown = result.course if isinstance(result, BestSequence) else result
    if not isinstance(shown, Course):
        raise MarkovlandError("This plots a result of Environments.run or best_sequence.")
    table, ax = shown.table, style.axes(ax, (8.5, 4))
    ends = table.index.to_numpy(dtype=float)
    for k, (_, own) in enumerate(table.groupby("environment", sort=False)):
        for end in own.index[own.index <= 10 * _MOST_PERIODS_NAMED]:
            ax.axvspan(end - 1, end, color=style.colour(k), alpha=0.09, lw=0)
    times, fitness = np.column_stack([ends - 1, ends]), table[["entry", "fitness"]].to_numpy()
    ax.plot(times.ravel(), fitness.ravel(), ":", color=style.GREY, label="change of environment")
    gaps = np.full((len(ends), 1), np.nan)
    rises = (np.hstack([own, gaps]).ravel() for own in (times, fitness))
    ax.plot(*rises, ".-", color=style.colour(0), lw=2, label="on the measured values")
    if "expected" in table:
        look: dict[str, Any] = {"color": style.colour(1), "zorder": 3}
        ax.vlines(ends - 0.06, table["low"], table["high"], lw=4, alpha=0.35, **look)
        ax.plot(ends - 0.06, table["expected"], "D", ms=4, label="resamples: mean, 95 %", **look)
    if len(table) <= _MOST_PERIODS_NAMED:
        names = [style.literal(str(name)) for name in table["environment"]]
        is_crowded = len(names) * max(map(len, names)) > 60
        ax.set_xticks(ends - 0.5, names, rotation=90 * is_crowded)
        ax.tick_params(axis="x", length=0)
    ax.set_xlabel(
        "the periods of one cycle, in the long run" if math.isinf(shown.repeat) else "period"
    )
    ax.set_ylabel("mean fitness" + ", with the extinct as 0" * bool(table["extinct"].any()))
    ax.margins(x=0.01)
    style.legend(ax, outside=True)
    return ax


def collateral(
    table: pd.DataFrame, quantity: str = "probability", *, ax: "Axes | None" = None
) -> "Axes":
    """Draw a heat map of what adapting to one environment does in each of the others.

    Parameters
    ----------
    table
        A result of `Environments.collateral`.
    quantity
        Its column to show: "probability" or "change". Blue means less fit in both.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> env = ml.Environments({"a": ml.example("A"), "b": ml.example("B")}, ml.Moran(50))
    >>> ax = collateral(env.collateral(), "change")
    """
    from matplotlib import colormaps

    is_table = isinstance(table, pd.DataFrame) and table.index.names == ["first", "second"]
    if not is_table or table.empty or quantity not in table:
        raise MarkovlandError(
            'This plots the "probability" or the "change" in a result of Environments.collateral, '
            "for two environments or more."
        )
    names = table.index.get_level_values("first").unique()
    cells = table[quantity].unstack().reindex(index=names, columns=names).to_numpy()
    most = float(np.nanmax(np.abs(cells))) or 1.0
    palette, low, high, label = {
        "probability": ("Blues", 0, 1, "chance of being less fit in the second"),
        "change": ("RdBu_r", -most, most, "mean change of fitness in the second"),
    }[quantity]
    ax = style.axes(ax, (6.6, 5.4))
    image = ax.imshow(cells, colormaps[palette].with_extremes(bad="#BBBBBB"), vmin=low, vmax=high)
    labels = [style.literal(str(name)) for name in names]
    ax.set_xticks(range(len(names)), labels, rotation=90)
    ax.set_yticks(range(len(names)), labels)
    ax.set(xlabel="second environment", ylabel="first environment, to which it adapts")
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.8)
    return ax
