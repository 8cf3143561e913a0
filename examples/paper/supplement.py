"""Figs. S1 to S14."""

import numpy as np
import pandas as pd

import markovland as ml

from . import common
from .common import COLOURS, FAMILIES, MEAN_HEIGHT, SEED, SIZES, finish, panels

LK = ml.models.LK
MODELS = {
    "LKp": ml.models.LKp(8, 1),
    "LK, 4 alleles": LK(4, 1, alleles=4),
    "Ising": ml.models.Ising(8),
    "House of Cards": ml.models.HouseOfCards(8),
    "Rough Mount Fuji": ml.models.RoughMountFuji(5),
    "Eggbox": ml.models.Eggbox(10),
}


def figure_s1(run):
    figure, ax = panels(1, 3)
    times = np.unique(np.geomspace(1, 3000, 30).astype(int))
    # Each landscape's master equation is solved exactly, which stands for very many walks.
    additive = [LK(10, 0).sample(seed=SEED, number=k) for k in range(run.count(2000))]
    drawn = LK(4, 2).sample(seed=SEED)
    for colour, size in zip(COLOURS, (1, 10, 30, 100), strict=False):
        for panel, landscapes in zip(ax, (additive, [drawn]), strict=False):
            chains = [ml.Chain(landscape, ml.Moran(size)) for landscape in landscapes]
            means = np.mean([chain.mean_fitness(times) for chain in chains], axis=0)
            panel.plot(times, means, color=colour, label=f"N = {size}")
            panel.axhline(np.mean([c.stationary_fitness() for c in chains]), color=colour, ls=":")
            finish(panel, "mutation events", "mean fitness (dotted: steady state)", xscale="log")
    ax[2].plot(SIZES, [ml.Chain(drawn, ml.Moran(size)).stationary_fitness() for size in SIZES])
    finish(ax[2], "population size, N", "mean steady-state fitness", xscale="log")
    figure.suptitle("(b) and (c): a drawn landscape with the paper's L = 4 and K = 2")
    return figure


def figure_s2(run):
    figure, ax = panels(3, 3)
    means = common.solved_means(LK(3, 1), run.count(5.6e5))
    ml.plots.ensemble_curve(means, "length", ax=ax[0])
    ml.plots.ensemble_curve(means, "time", ax=ax[1])
    for name, table in means.curves.groupby("walk"):
        ax[2].plot(table["N"], table["time"] / table["N"], label=name)
    finish(ax[2], "population size, N", r"$\langle\bar{t}\rangle/N$", xscale="log", yscale="log")
    for row, name in ((ax[3:6], "A"), (ax[6:], "B")):
        for panel, quantity in zip(row, ("length", "time", "time_per_individual"), strict=True):
            common.with_simulations(panel, run, ml.example(name), quantity)
            panel.set_title(f"landscape {name}")
    return figure


def figure_s3(run):
    figure, ax = panels(1, 3)
    for fittest in range(1, 9):
        options = {"sizes": SIZES, "start": ml.Fittest(fittest)}
        tables = [ml.run_ensemble(LK(3, 1), count=run.count(2e5), seed=SEED, **options).curves]
        tables += [ml.size_curve(ml.example(name), **options).table for name in "AB"]
        for panel, table, label in zip(
            ax, tables, (MEAN_HEIGHT, r"$\bar{h}$, A", r"$\bar{h}$, B"), strict=True
        ):
            panel.plot(table["N"], table["height"], label=f"n = {fittest}")
            finish(panel, "population size, N", label, xscale="log")
    return figure


def figure_s4(run):
    figure, ax = panels(1, 1, width=7)
    ml.plots.fitness_by_distance(common.tricky_landscape(), ax=ax[0])
    figure.suptitle("The drawn landscape of Fig. 2c")
    return figure


def figure_s5(run):
    figure, ax = panels(2, 2)
    for (overall, within), name in zip(ax.reshape(2, 2), "AB", strict=True):
        landscape = ml.example(name)
        ml.plots.curve(common.both_curves(landscape), "height_sd", adaptive=False, ax=overall)
        for label, family in FAMILIES.items():
            spreads = [ml.first_peak(landscape, family(n)).height_sd_within_starts for n in SIZES]
            within.plot(SIZES, spreads, label=label)
        finish(within, "population size, N", r"mean over starts of $\sigma_{h_i}$", xscale="log")
        overall.set_title(f"landscape {name}")
    return figure


def figure_s6(run):
    figure, (ax,) = panels(1, 1, width=6)
    table = common.three_sites(run.count(2e5)).table.query("walk == 'moran'")
    x, y = table["peak_sd"], table["change"]
    cells = ax.hexbin(x, y, gridsize=45, bins="log", cmap="cividis", mincnt=1)
    figure.colorbar(cells, label="landscapes")
    slope, offset = np.polyfit(x, y, 1)
    ends, label = np.array([0, x.max()]), f"y = {slope:.2f} x {offset:+.2f}, r = {x.corr(y):.2f}"
    ax.plot(ends, slope * ends + offset, color=COLOURS[1], label=label)
    finish(ax, "standard deviation of peak fitness", r"$\Delta\bar{h}$")
    return figure


def figure_s7(run):
    figure, ax = panels(2, 2)
    series = {
        "L": {sites: LK(sites, 1) for sites in (2, 5, 8, 11, 14, 17, 20)},
        "K": {partners: LK(20, partners) for partners in range(1, 20, 2)},
    }
    for column, (axis, models) in enumerate(series.items()):
        sizes = (1, 10, 100, 10_000)
        means = pd.concat(
            {key: common.simulated_curve(run, m, "moran", sizes) for key, m in models.items()}
        )
        for size in sizes:
            ax[column].plot(means["height"].xs(size, level="N"), "o--", label=f"N = {size}")
            ax[2 + column].plot(means["length"].xs(size, level="N"), "o--", label=f"N = {size}")
        finish(ax[column], axis, MEAN_HEIGHT, xticks=list(models))
        finish(
            ax[2 + column], axis, r"$\langle\bar{\ell}\rangle$", yscale="log", xticks=list(models)
        )
    return figure


def figure_s8(run):
    figure, ax = panels(1, 3)
    ml.plots.ensemble_curve(common.solved_means(LK(2, 1), run.count(1e6)), ax=ax[0])
    ml.plots.ensemble_curve(common.solved_means(LK(10, 1), run.count(1e4)), ax=ax[1])
    common.draw_simulated(ax[2], run, LK(20, 1))
    for panel, sites in zip(ax, (2, 10, 20), strict=True):
        panel.set_title(f"L = {sites}")
    return figure


def peak_counts(run, models):
    return {
        name: ml.run_ensemble(model, count=run.count(1e4), seed=SEED, sizes=[1])
        for name, model in models.items()
    }


def figure_s9(run):
    figure, ax = panels(1, 2, width=5.5)
    sites = np.arange(2, 15)
    ensembles = peak_counts(run, {str(length): LK(length, 1) for length in sites})
    ml.plots.peak_density(ensembles, ax=ax[0]).set_xlabel("L")
    x, logs = sites * np.log(sites), np.log([e.peak_density().mean() for e in ensembles.values()])
    ax[1].plot(x, np.exp(logs), "o", color="black")
    terms = np.c_[np.ones(len(x)), -x, np.log(sites)]
    fit = np.linalg.lstsq(terms, logs)[0]
    ax[1].plot(
        x, np.exp(terms @ fit), label=f"${np.exp(fit[0]):.2f}L^{{-{fit[1]:.3f}L{fit[2]:+.2f}}}$"
    )
    for shape, label in ((-2 * x - np.log(sites), "$aL^{-2L-1}$"), (-x, "$aL^{-L}$")):
        scale = np.exp(shape) @ np.exp(logs) / (np.exp(shape) @ np.exp(shape))
        ax[1].plot(x, scale * np.exp(shape), label=f"{label}, a = {scale:.3g}")
    finish(ax[1], "L ln L", "mean peak density", yscale="log", ylim=(np.exp(logs.min()) / 3, 1))
    return figure


def figure_s10(run):
    figure, ax = panels(2, 3)
    series = {"L": {n: LK(n, 1) for n in range(2, 11)}, "K": {k: LK(6, k) for k in range(1, 6)}}
    for (shapes, overall, single), (axis, models) in zip(
        ax.reshape(2, 3), series.items(), strict=True
    ):
        runs = {
            key: ml.run_ensemble(m, count=run.count(1e4), seed=SEED) for key, m in models.items()
        }
        for shape, shares in pd.DataFrame({k: e.shape_shares()["moran"] for k, e in runs.items()})[
            1:
        ].iterrows():
            shapes.plot(shares, "o--", label=shape)
        for direction in ("increasing", "decreasing"):
            flags = [e.table.query("peaks > 1")["overall"] == direction for e in runs.values()]
            overall.plot(
                list(runs), [flag.mean() for flag in flags], "o--", label=f"overall {direction}"
            )
        single.plot(list(runs), [(e.table["peaks"] == 1).mean() for e in runs.values()], "o--")
        for panel in (shapes, overall):
            finish(panel, axis, "share of those with several peaks", xticks=list(runs))
        finish(single, axis, "share with one peak", xticks=list(runs))
    return figure


def ensemble_panels(run, models, count, rows):
    figure, ax = panels(rows, 3)
    for panel, (title, model) in zip(ax, models.items(), strict=True):
        ensemble = common.solved_means(model, run.count(count))
        ml.plots.ensemble_curve(ensemble, ax=panel).set_title(title)
    return figure


def figure_s11(run):
    schemes = {name: LK(6, 1, neighbourhood=name) for name in ("random", "adjacent", "block")}
    return ensemble_panels(run, schemes, 5e5, rows=1)


def figure_s12(run):
    return ensemble_panels(run, MODELS, 1e5 if run.share == 1 else 2e4, rows=2)


def figure_s13(run):
    figure, ax = panels(1, 1, width=9)
    ml.plots.peak_density(peak_counts(run, MODELS), ax=ax[0])
    return figure


def figure_s14(run):
    figure, ax = panels(2, 4)
    for panel, letter in zip(ax, "abcdefg", strict=False):
        common.experimental(panel, run, f"S14{letter}")
    ax[-1].remove()
    return figure
