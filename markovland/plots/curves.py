"""Figures of one landscape against population size."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats
from markovland._base.checks import one_of, whole_number
from markovland._base.display import shortened, size_text
from markovland._base.errors import MarkovlandError
from markovland.chains.starts import genotype_rows
from markovland.curves.curve import SizeCurve, chances_by_label, record_of
from markovland.curves.trace_record import TraceRecord
from markovland.curves.verdict import DEFAULT_MARGIN, UNDETERMINED
from markovland.landscape.graph import parts_of
from markovland.landscape.labels import peak_labels
from markovland.landscape.mutation_names import brief_names
from markovland.plots import style
from markovland.plots.style import QUANTITIES, SizeAxis, colour, literal
from markovland.studies.analysis import Analysis, best_sizes, findings_of
from markovland.studies.conditions import simulated_runs
from markovland.studies.findings import Finding
from markovland.uncertainty.resampling import Uncertainty
from markovland.walks.adaptive import ADAPTIVE_WALKS
from markovland.walks.base import step_rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SIZES_FOR_STARTS = 24


def _listed(items: Any) -> list[Any]:
    if isinstance(items, Mapping):
        return list(items.values())
    return list(items) if isinstance(items, Iterable) else [items]


class SimulatedPoints(NamedTuple):
    """The simulated h̄ of one kind of population, at the sizes where mutations are not rare."""

    label: str
    colour: str
    sizes: Floats
    heights: Floats
    errors: Floats


def simulated_points(analysis: Analysis, quantity: str) -> list[SimulatedPoints]:
    """Return the points to draw on an analysis's curves, each in the colour of its own walk."""
    runs = simulated_runs(analysis.populations if quantity == "height" else None)
    walks = list(dict.fromkeys([*analysis.curves, *runs["population"]]))
    return [
        SimulatedPoints(
            f"simulated {name.title()}, rate {analysis.mutation_rate:g}",
            colour(walks.index(name)),
            *rows[["N", "height", "height_se"]].to_numpy(dtype=float).T,
        )
        for name, rows in runs.groupby("population")
    ]


def largest_size(simulated: Sequence[SimulatedPoints]) -> float:
    """Return the size that an axis must reach."""
    return max((float(points.sizes.max()) for points in simulated), default=1.0)


def curve_line(curve: SizeCurve, quantity: str, reach: float = 1.0) -> tuple[Floats, Floats]:
    """Return a curve's points. A whole curve ends at its limit, so it stays level up to `reach`."""
    sizes, values = curve.table.iloc[:, 0].to_numpy(), curve.table[quantity].to_numpy()
    if record_of(curve).is_complete and sizes[-2] < reach:
        return np.insert(sizes, -1, reach), np.insert(values, -1, values[-1])
    return sizes, values


def curve(
    curves: Analysis | SizeCurve | Iterable[SizeCurve] | Mapping[str, SizeCurve],
    quantity: str = "height",
    *,
    adaptive: bool = True,
    close_up: bool = False,
    uncertainty: Uncertainty | Iterable[Uncertainty] | Mapping[str, Uncertainty] = (),
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot h̄, or another mean over the walks, against population size.

    A best size is marked only where the verdict is a finite optimum; see `Analysis`. An analysis
    with a mutation rate also shows its simulated populations, with two standard errors either way.

    Parameters
    ----------
    curves
        A result of `size_curve`, or several, or one of `analyze`. The keys of a mapping label its
        curves.
    quantity
        "height", "height_sd", "length", "time" or "time_per_individual".
    adaptive
        Whether to add a line for each adaptive walk on the first curve's landscape.
    close_up
        Whether to show only the top of the curves of h̄, where a best size can be seen. The adaptive
        walks and any bands are then left out.
    uncertainty
        Results of `resample`, for a band round each curve of heights, in order.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = curve(ml.size_curve(ml.example("B")))
    """
    one_of("quantity", quantity, QUANTITIES)
    if close_up and quantity != "height":
        raise MarkovlandError('A close-up is of h̄. Leave the quantity at "height".')
    if close_up and isinstance(curves, Analysis):
        return _draw_close_up(style.axes(ax), curves)
    if isinstance(curves, Analysis):
        return _draw_analysis(style.axes(ax), curves, quantity, adaptive)
    shown, bands = _listed(curves), _listed(uncertainty)
    if not shown or not all(isinstance(one, SizeCurve) for one in shown):
        raise MarkovlandError("There is no curve to plot. Pass a result of size_curve.")
    names = list(curves) if isinstance(curves, Mapping) else [one.walk for one in shown]
    best = [
        Finding(one, sure, sure.margin if sure else DEFAULT_MARGIN).best_size
        for one, sure in zip(shown, [*bands, *[None] * len(shown)], strict=False)
    ]
    if close_up:
        ax = _draw_curves(
            style.axes(ax), shown, names, best, [], quantity, False, reach=past_the_top(shown)
        )
        ax.set(yscale="linear", ylim=close_up_range(shown))
        return ax
    return _draw_curves(style.axes(ax), shown, names, best, bands, quantity, adaptive)


def needs_close_up(analysis: Analysis) -> bool:
    """Tell whether h̄ is highest at a maximum, which the whole curve may be too steep to show."""
    best = next(iter(findings_of(analysis).values())).curve.best_size
    return analysis.verdict != UNDETERMINED and best not in (None, 1, math.inf)


def past_the_top(curves: Iterable[SizeCurve]) -> float:
    """Return the size that a close-up must reach, for the fall after the top to be seen."""
    return 10 * max(
        (one.best_size or 0.1 for one in curves if one.best_size != math.inf), default=0.1
    )


def close_up_range(curves: Iterable[SizeCurve]) -> tuple[float, float]:
    """Return the heights between which each curve's top stands clear of its higher end."""
    lows, highs = [], []
    for heights in (record_of(one).heights for one in curves):
        top = float(heights.max())
        gain = top - max(heights[0], heights[-1]) or 0.1 * np.ptp(heights) or 1e-3 * top
        lows.append(max(top - 2.5 * gain, heights.min() - 0.1 * gain))
        highs.append(top + 0.3 * gain)
    return float(min(lows)), float(max(highs))


def _draw_close_up(ax: "Axes", analysis: Analysis) -> "Axes":
    shown = [finding.curve for finding in findings_of(analysis).values()]
    best = list(best_sizes(analysis).values())
    _draw_curves(
        ax, shown, list(analysis.curves), best, [], "height", False, reach=past_the_top(shown)
    )
    ax.set(yscale="linear", ylim=close_up_range(shown))
    ax.ticklabel_format(axis="y", useOffset=False)
    return ax


def height_figure(analysis: Analysis) -> "Figure":
    """Draw the main figure of an analysis, with a close-up if it has a maximum."""
    has_best = needs_close_up(analysis)
    figure = style.blank_figure(8.5, 6.6 if has_best else 4.2)
    rows = figure.subplots(1 + has_best, squeeze=False, height_ratios=(3, 2)[: 1 + has_best])[:, 0]
    _draw_analysis(style.axes(rows[0]), analysis, "height", adaptive=True)
    for ax in rows[1:]:
        _draw_close_up(style.axes(ax), analysis).set_ylabel(r"$\bar{h}$")
        ax.set_title("A close-up of the top", fontsize="medium")
        ax.get_legend().remove()
    return figure


def _draw_analysis(ax: "Axes", analysis: Analysis, quantity: str, adaptive: bool) -> "Axes":
    shown, bands = list(analysis.curves.values()), list(analysis.uncertainty.values())
    best = list(best_sizes(analysis).values())
    return _draw_curves(
        ax,
        shown,
        list(analysis.curves),
        best,
        bands,
        quantity,
        adaptive,
        simulated_points(analysis, quantity),
    )


def _draw_curves(
    ax: "Axes",
    shown: list[SizeCurve],
    names: list[str],
    marked: list[float | None],
    bands: list[Uncertainty],
    quantity: str,
    adaptive: bool,
    simulated: Sequence[SimulatedPoints] = (),
    reach: float = 1.0,
) -> "Axes":
    size, reach = record_of(shown[0]).limit.size_name, max(reach, largest_size(simulated))
    lines = [curve_line(one, quantity, reach) for one in shown]
    axis = SizeAxis(ax, size, lines, reach)
    for k, (one, name, line) in enumerate(zip(shown, names, lines, strict=True)):
        label = record_of(one).limit.title if name == one.walk else literal(str(name), 40)
        if quantity == "height" and (best := marked[k]) is not None:
            if record_of(one).is_complete:
                axis.mark(best, one.best_height, color=colour(k))
            label += f" (best at {size} = {size_text(best)})"
        axis.line(*line, label=label, color=colour(k), linewidth=2)
    for label, shade, sizes, heights, errors in simulated:
        look: dict[str, Any] = {"color": shade, "markerfacecolor": "white", "markersize": 5}
        ax.errorbar(sizes, heights, 2 * errors, fmt="o", label=label, zorder=4, **look)
    for k, sure in enumerate(bands if quantity == "height" else ()):
        sizes, low, _, high = sure.band.to_numpy().T
        label = "" if k else f"{100 * sure.level:g} % of resamples"  # one entry explains them all
        axis.band(sizes, low, high, color=colour(k), label=label)
    record = record_of(shown[0])
    levels = adaptive_levels(record, quantity) if adaptive else {}
    for k, (title, level) in enumerate(levels.items()):
        style.draw_level(ax, k, level, title)
    values = np.concatenate([values for _, values in lines])
    _scale_values(ax, quantity, values)
    everything = np.r_[values, list(levels.values())]
    if quantity == "height" and style.height_scale(record.landscape, everything) == "log":
        ax.set_yscale("log")
    ax.set_ylabel(QUANTITIES[quantity])
    style.legend(ax, outside=len(ax.get_legend_handles_labels()[0]) > 4)
    return ax


def adaptive_levels(record: TraceRecord, quantity: str) -> dict[str, float]:
    """Return a quantity for each adaptive walk, by its title. These walks have no times."""
    walks = () if quantity.startswith("time") else ADAPTIVE_WALKS
    return {step_rule(w).title: getattr(record.summary_of(w), quantity) for w in walks}


def likeliest_peaks(curve: SizeCurve, count: int = 7) -> pd.DataFrame:
    """Return the `name` and `fitness` of the peaks most often reached, from the highest down."""
    record = record_of(curve)
    parts = parts_of(record.landscape)
    heights = parts.arrays.fitness[parts.arrays.peak_mask(record.plateaus)]
    fitness = dict(zip(peak_labels(parts, record.plateaus), heights, strict=True))
    main = chances_by_label(curve).max().nlargest(count).index
    table = pd.DataFrame({"name": brief_names(parts, main), "fitness": main.map(fitness)}, main)
    return table.sort_values("fitness", ascending=False, kind="stable")


def _scale_values(ax: "Axes", quantity: str, values: np.ndarray) -> None:
    positive = values[np.isfinite(values) & (values > 0)]
    if not quantity.startswith("height") and len(positive) and positive.max() > 30 * positive.min():
        if quantity == "time_per_individual":
            ax.set_ylim(positive.max() / 1e4, positive.max() * 1.5)
        ax.set_yscale("log")


def peak_probabilities(curve: SizeCurve, *, count: int = 7, ax: "Axes | None" = None) -> "Axes":
    """Plot the probability of ending at each of the `count` likeliest peaks against size.

    Parameters
    ----------
    curve
        A result of `size_curve`.
    count
        The number of peaks to draw; the others are summed.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = peak_probabilities(ml.size_curve(ml.example("B")))
    """
    ax, table = style.axes(ax), chances_by_label(curve)
    main, sizes = likeliest_peaks(curve, whole_number("count", count, 1)), table.index.to_numpy()
    lines = [(sizes, table[peak].to_numpy()) for peak in main.index]
    axis = SizeAxis(ax, str(table.index.name), lines)
    for k, (peak, fitness) in enumerate(main.to_numpy()):
        axis.line(*lines[k], label=f"{literal(peak)} ({fitness:.4g})", color=colour(k))
    if others := table.shape[1] - len(main):
        rest = table.drop(columns=main.index).sum(axis=1)
        axis.line(sizes, rest, label=f"{others:,} more", color=style.GREY, linestyle="--")
    ax.set(ylabel="probability of reaching the peak first", ylim=(0, None))
    style.legend(ax, outside=True, title="peak (fitness)")
    return ax


def start_heights(curve: SizeCurve, *, genotypes: Any = None, ax: "Axes | None" = None) -> "Axes":
    """Plot h̄_i, the mean height from each start, against size.

    Parameters
    ----------
    curve
        A result of `size_curve`.
    genotypes
        The starts; by default up to eight, spread evenly by rank of fitness.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = start_heights(ml.size_curve(ml.example("B")))
    """
    ax, landscape = style.axes(ax), record_of(curve).landscape
    order = parts_of(landscape).arrays.order[::-1]
    rows = order[np.unique(np.linspace(0, len(order) - 1, 8).round().astype(int))]
    rows = rows if genotypes is None else genotype_rows(landscape, genotypes, "start")
    sizes = curve.table.iloc[:, 0].to_numpy()
    if len(landscape) > 1000:
        sizes = np.union1d(sizes[:: -(-len(sizes) // _MOST_SIZES_FOR_STARTS)], sizes[-1:])
    heights = np.array([record_of(curve).at(size).heights[0][rows] for size in sizes]).T
    axis = SizeAxis(ax, record_of(curve).limit.size_name, [(sizes, line) for line in heights])
    for k, (name, line) in enumerate(
        zip(parts_of(landscape).genotypes.names(rows), heights, strict=True)
    ):
        axis.line(sizes, line, label=literal(name) if len(rows) <= 16 else None, color=colour(k))
    ax.set_ylabel(r"mean fitness of first peak from a start, $\bar{h}_i$")
    style.legend(ax, outside=True, title="start")
    return ax


def curves_side_by_side(
    curves: Mapping[str, SizeCurve], *, figure: "Figure | None" = None
) -> "Figure":
    """Draw h̄(N) of each named landscape in a panel of its own, and return the figure.

    Parameters
    ----------
    curves
        Results of `size_curve`, by name.
    figure
        The matplotlib figure to fill; by default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        With a panel per curve.

    Examples
    --------
    >>> figure = curves_side_by_side({name: ml.size_curve(ml.example(name)) for name in "AB"})
    """
    findings = {name: Finding(one, None, DEFAULT_MARGIN) for name, one in curves.items()}
    return draw_side_by_side(findings, figure)


def draw_side_by_side(findings: Mapping[str, Finding], figure: "Figure | None") -> "Figure":
    """Do the work of `curves_side_by_side`, with the verdicts and bands that were found."""
    if not findings:
        raise MarkovlandError("There is no curve to plot. Pass results of size_curve, by name.")
    columns = min(len(findings), max(4, math.ceil(math.sqrt(len(findings)))))
    rows = -(-len(findings) // columns)
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    figure.set_size_inches(max(3.1 * columns, 5), 2.5 * rows + 0.8)
    for k, (name, finding) in enumerate(findings.items()):
        one, ax = finding.curve, style.axes(figure.add_subplot(rows, columns, k + 1))
        bands = [finding.uncertainty] if finding.uncertainty else []
        _draw_curves(ax, [one], [one.walk], [finding.best_size], bands, "height", False)
        ax.get_legend().remove()  # type: ignore[union-attr]
        title = "\n".join(literal(part, 40) for part in textwrap.wrap(shortened(name), 34))
        verdict = f"{finding.verdict}; " if finding.record.is_complete else ""
        ax.set_title(f"{title}\n{verdict}{one.shape}", fontsize="medium")
        ax.set(xlabel=record_of(one).limit.size_name, ylabel=r"$\bar{h}$")
    return figure
