"""Sample sizes, shared computations and drawing habits of all figures."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib import pyplot

import markovland as ml

FAMILIES = {"moran": ml.Moran, "wright-fisher": ml.WrightFisher}
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
SIZES = (1, 2, 3, 5, 8, 10, 15, 20, 30, 40, 50, 60, 70, 80, 100, 150, 200, 400, 1000, 10_000)
MEAN_HEIGHT = r"$\langle\bar{h}\rangle$"
SEED = 0


@dataclass(frozen=True)
class Run:
    """`share` scales the paper's sample sizes; `files` are the user's landscapes, by panel."""

    share: float
    files: tuple[tuple[str, ml.Landscape], ...] = ()

    def count(self, papers: float) -> int:
        return max(math.ceil(papers * self.share), 4)


def panels(rows, columns, width=4.6):
    """Return a figure and its lettered axes."""
    figure, axes = pyplot.subplots(
        rows, columns, figsize=(width * columns, 3.6 * rows), layout="constrained", squeeze=False
    )
    for letter, ax in zip("abcdefghijkl", axes.flat, strict=False):
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_prop_cycle(color=COLOURS)
        ax.set_title(f"({letter})" if axes.size > 1 else "", loc="left", fontweight="bold")
    return figure, axes.ravel()


def finish(ax, xlabel, ylabel, **settings):
    ax.set(xlabel=xlabel, ylabel=ylabel, **settings)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")


def both_curves(landscape, **options):
    return [ml.size_curve(landscape, family, **options) for family in FAMILIES.values()]


def with_simulations(ax, run, landscape, quantity="height"):
    """Draw the exact curves of both walks, and simulated means as markers."""
    ml.plots.curve(both_curves(landscape), quantity, adaptive=False, ax=ax)
    column, sizes = quantity.removesuffix("_per_individual"), np.array([1, 3, 10, 30, 100])
    for colour, family in zip(COLOURS, FAMILIES.values(), strict=False):
        runs = [ml.simulate(landscape, family(n), walks=run.count(8e5), seed=SEED) for n in sizes]
        means = np.array([getattr(one, column) for one in runs])
        ax.plot(sizes, means if column == quantity else means / sizes, "x", color=colour)


@functools.cache
def three_sites(count):
    """The ensemble with L = 3 and K = 1 that most figures rest on."""
    adaptive = ml.NaturalWalk(), ml.RandomAdaptiveWalk(), ml.GreedyWalk(), ml.ReluctantWalk()
    return ml.run_ensemble(
        ml.models.LK(3, 1), list(FAMILIES.values()), count=count, seed=SEED, references=adaptive
    )


def solved_means(model, count, **options):
    """Solve an ensemble exactly, at the common sizes alone."""
    families = list(FAMILIES.values())
    return ml.run_ensemble(model, families, count=count, seed=SEED, sizes=SIZES, **options)


@functools.cache
def simulated(model, name, size, walks):
    """Return the means of walks that each have their own landscape."""
    run = ml.simulate(model, FAMILIES[name](size), walks=walks, seed=SEED, max_steps=10**9)
    return {"N": size, "height": run.height, "height_se": run.height_se, "length": run.length}


def simulated_curve(run, model, name, sizes=SIZES):
    """Return means by N. Walks that wander for long get fewer runs, which their errors show."""
    rows = []
    for size in sizes:
        walks = run.count(5e5)
        if run.share < 1 or size < 5:
            steps = simulated(model, name, size, 4)["length"]
            walks = min(walks, max(int(1e10 * run.share / max(steps, 1)), 4))
        rows.append(simulated(model, name, size, walks))
    return pd.DataFrame(rows).set_index("N")


def draw_simulated(ax, run, model):
    for name in FAMILIES:
        means = simulated_curve(run, model, name)
        ax.errorbar(
            means.index, means["height"], means["height_se"], marker=".", ls="--", label=name
        )
    finish(ax, "population size, N", MEAN_HEIGHT, xscale="log")


@functools.cache
def tricky_landscape():
    """The paper does not print the landscape of Fig. 2c, so draw the clearest one like it."""
    ensemble = three_sites(2000)
    alike = ensemble.table.query(
        "walk == 'moran' and peaks == 2 and path_difference == 0 and basin_difference == 0 "
        "and overall == 'increasing' and shape == 'maximum'"
    )
    return ensemble.landscape(alike.loc[alike["overshoot"].idxmax(), "landscape"])


def experimental(ax, run, panel):
    """Draw the user's landscape for a panel, or say how to supply it."""
    if (landscape := dict(run.files).get(panel)) is None:
        ax.text(
            0.5, 0.5, f"Supply this landscape with\n--data {panel} FILE", ha="center", va="center"
        )
        ax.set_axis_off()
    else:
        ml.plots.curve(both_curves(landscape), adaptive=False, ax=ax)
