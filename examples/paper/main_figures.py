"""Figs. 1 to 4."""

import pandas as pd

import markovland as ml

from . import common
from .common import FAMILIES, MEAN_HEIGHT, SEED, finish, panels


def figure_1(run):
    figure, ax = panels(2, 2, width=6)
    ml.plots.ensemble_curve(common.three_sites(run.count(5.6e5)), ax=ax[0])
    ml.plots.shape_shares(common.three_sites(run.count(2e5)), ax=ax[1])
    for panel, name in zip(ax[2:], "AB", strict=True):
        common.with_simulations(panel, run, ml.example(name))
        panel.set_title(f"landscape {name}")
    return figure


def figure_2(run):
    figure, ax = panels(2, 3, width=5.2)
    ensemble, landscape = common.three_sites(run.count(2e5)), common.tricky_landscape()
    ml.plots.accessibility(ensemble, "path", ax=ax[0])
    ml.plots.accessibility(ensemble, "basin", ax=ax[1])
    ml.plots.fitness_graph(landscape, ax=ax[2])
    common.with_simulations(ax[3], run, landscape)
    ml.plots.start_heights(ml.size_curve(landscape), ax=ax[4])
    ax[5].remove()
    figure.suptitle("(c) to (e): a drawn landscape with the properties of the paper's")
    return figure


def amplitudes(run, models, name):
    """Return Δ⟨h̄⟩, the relative overshoot and the best N of each model."""
    rows = {}
    for key, model in models.items():
        heights = common.simulated_curve(run, model, name)["height"]
        change, overshoot = heights.iloc[-1] - heights.iloc[0], heights.max() - heights.iloc[-1]
        best = heights.idxmax() if overshoot > 0 else None
        rows[key] = {
            "change": change,
            "overshoot": overshoot / change if change else None,
            "best": best,
        }
    return pd.DataFrame.from_dict(rows, orient="index").astype(float)


def figure_3(run):
    figure, ax = panels(2, 3)
    common.draw_simulated(ax[0], run, ml.models.LK(20, 1))
    by_partners = {k: ml.models.LK(20, k) for k in range(1, 20, 2)}
    by_sites = {sites: ml.models.LK(sites, 1) for sites in (2, 3, 5, 8, 11, 14, 17, 20)}
    labels = {
        "change": rf"$\Delta${MEAN_HEIGHT}",
        "overshoot": rf"overshoot / $\Delta${MEAN_HEIGHT}",
        "best": f"N that maximises {MEAN_HEIGHT}",
    }
    for name in FAMILIES:
        tables = {"K": amplitudes(run, by_partners, name), "L": amplitudes(run, by_sites, name)}
        shown = (
            ("K", "change"),
            ("K", "overshoot"),
            ("L", "best"),
            ("L", "change"),
            ("L", "overshoot"),
        )
        for panel, (axis, column) in zip(ax[1:], shown, strict=True):
            panel.plot(tables[axis][column], "o--", label=name)
            finish(panel, axis, labels[column], xticks=tables[axis].index)
    return figure


def figure_4(run):
    figure, ax = panels(1, 3)
    common.experimental(ax[0], run, "4a")
    for dose in (0.1, 1, 10, 50, 100, 1000, 10_000):
        one = ml.size_curve(ml.example("tradeoff", concentration=dose), sizes=common.SIZES).table
        model = ml.models.Tradeoff(6, concentration=dose)
        many = ml.run_ensemble(model, count=run.count(5.6e5), seed=SEED, sizes=common.SIZES).curves
        for panel, table in zip(ax[1:], (one, many), strict=True):
            panel.plot(table["N"], table["height"] / table["height"].min(), label=f"c = {dose:g}")
    finish(ax[1], "population size, N", r"$\bar{h}$ / its minimum", xscale="log")
    finish(ax[2], "population size, N", f"{MEAN_HEIGHT} / its minimum", xscale="log")
    return figure
