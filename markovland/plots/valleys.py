"""The figure of `markovland longterm`."""

from typing import TYPE_CHECKING

import numpy as np

from markovland._base.display import size_text
from markovland.plots import style
from markovland.studies.long_term import BEYOND_DOUBLES, LongTerm

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DECADES_SHOWN = 12


def long_term(result: LongTerm, *, figure: "Figure | None" = None) -> "Figure":
    """Draw the time to the targets, and the steady fitness, against population size.

    Parameters
    ----------
    result
        A result of `markovland.long_term`.
    figure
        The matplotlib figure to fill; by default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        With a panel for each of the two.

    Examples
    --------
    >>> figure = long_term(ml.long_term(ml.example("B"), sizes=[1, 10, 100]))
    """
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(9.5, 4), layout="constrained")
    table = result.table
    left, right = (style.axes(ax) for ax in figure.subplots(1, 2))
    name, sizes = str(table.columns[0]), table.iloc[:, 0].to_numpy()
    axis, _ = (style.SizeAxis(ax, name, [(sizes[np.isfinite(sizes)],) * 2]) for ax in (left, right))
    labels = {"time": "in the whole population", "time_per_individual": "per individual"}
    times = table[list(labels)].where(np.isfinite(table[list(labels)]) & (table[list(labels)] > 0))
    least, most = times.min().min(), times.max().max()
    ceiling = min(10 * most, least * 10.0**_DECADES_SHOWN)
    for k, (column, label) in enumerate(labels.items()):
        shown = np.minimum(times[column], 1e3 * ceiling)  # far greater values overflow the axis
        left.plot(sizes, shown, ".-", color=style.colour(k), label=label)
        if (best := result.soonest(column)) and least > 0:
            axis.mark(best, times[column].min(), color=style.colour(k))
    if least > 0:
        left.set(yscale="log", ylim=(least / 10, ceiling))
    beyond = sizes[table["note"] == BEYOND_DOUBLES]
    notes = [f"up to {most:.1e}, off the scale"] if most > ceiling else []
    notes += [f"beyond doubles from {name} = {size_text(beyond[0])}"] if len(beyond) else []
    left.set_title("; ".join(notes), fontsize="small")
    left.set_ylabel("mean mutations until arrival")
    style.legend(left)
    right.plot(sizes, table["steady_fitness"], ".-", color=style.colour(2))
    right.set_ylabel("mean fitness in the steady state")
    return figure
