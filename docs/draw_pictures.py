"""Draws the manual's pictures: `python docs/draw_pictures.py [FOLDER]`, from the project's root."""

import shutil
import sys
import tempfile
from pathlib import Path

import networkx as nx
from matplotlib.figure import Figure

import markovland as ml

_CURVES_AFTER_THE_VERDICT = """document.querySelector('nav').after(
    ...['height', 'close_up'].map(id => document.getElementById(id).closest('figure')))"""


def height(figure):
    figure.set_size_inches(7.5, 3.8)
    ml.plots.curve(ml.analyze(ml.example("B")), ax=figure.subplots())


def populations(figure):
    figure.set_size_inches(7.5, 3.8)
    analysis = ml.analyze(ml.example("B"), mutation_rate=1e-6, seed=0)
    ml.plots.curve(analysis, ax=figure.subplots())


def experiment(figure):
    landscape = ml.read_landscape("examples/growth.csv", wild_type="AEMG")
    arms = [ml.SerialTransfer(cells, dilution=100) for cells in (10**3, 10**4, 10**6)]
    plan = ml.plan_experiment(landscape, arms, mutation_rate=1e-7, generations=1000, seed=0)
    figure.set_size_inches(7.5, 5.5)
    above, below = figure.subfigures(2, height_ratios=(3, 2))
    ml.plots.fitness_history(plan, ax=above.subplots())
    ml.plots.end_points(plan, ax=below.subplots())


def schedule(figure):
    env = ml.Environments(ml.read_landscapes("examples/drugs.csv"), ml.Moran(100))
    best = env.best_sequence(3, to="WT", start="1111", resamples=200, seed=0)
    figure.set_size_inches(10, 3.4)
    left, right = figure.subplots(1, 2, width_ratios=(5, 4))
    ml.plots.course(best, ax=left)
    ml.plots.collateral(env.collateral(start="1111"), ax=right)


def landscape(figure):
    """A landscape on a line, so that its parts can be named."""
    heights = [1.0, 1.5, 2.0, 1.4, 0.8, 1.3, 1.3, 1.3, 2.1, 2.8, 2.2, 1.6]
    path = nx.path_graph(len(heights))
    nx.set_node_attributes(path, dict(enumerate(heights)), "fitness")
    figure.set_size_inches(7.5, 3.2)
    ax = figure.subplots()
    for tail, head in ml.Landscape.from_networkx(path).edges:
        ends = [(int(node), heights[int(node)]) for node in (head, tail)]
        look = {"arrowstyle": "-|>", "color": "#0072B2", "shrinkA": 6, "shrinkB": 6}
        ax.annotate("", *ends, arrowprops=look)
    ax.plot(heights, "o", color="#333")
    ax.axvspan(-0.4, 4.4, color="#E69F00", alpha=0.13, lw=0)
    labels = {"a peak": (2, 2.15), "the highest peak": (9, 2.95), "a shelf": (6, 1.45)}
    labels |= {"a valley": (4.9, 0.72), "the basin of the lower peak": (2, 2.9)}
    for text, place in labels.items():
        ax.text(*place, text, ha="center")
    ax.set(xlabel="genotypes, each one mutation from the next", ylabel="fitness")
    ax.set(xticks=[], ylim=(0.5, 3.2))
    ax.spines[["top", "right"]].set_visible(False)


def flux(figure):
    figure.set_size_inches(7.5, 4)
    ml.plots.flux_graph(ml.example("B"), ml.Moran(16), ax=figure.subplots())


def first_peaks(figure):
    figure.set_size_inches(7.5, 3.2)
    ml.plots.peak_probabilities(ml.size_curve(ml.example("B")), ax=figure.subplots())


def accessibility(figure):
    figure.set_size_inches(7, 3.6)
    ensemble = ml.run_ensemble(ml.models.LK(L=3, K=1), count=20_000, seed=0)
    ml.plots.accessibility(ensemble, "basin", ax=figure.subplots())


def shapes(figure):
    doses = {f"dose {c}": ml.example("tradeoff", concentration=c) for c in (1, 10, 50)}
    curves = {name: ml.size_curve(own) for name, own in doses.items()}
    ml.plots.curves_side_by_side(curves, figure=figure)


def peak_chain(figure):
    figure.set_size_inches(8, 4.6)
    chain = ml.Chain(ml.models.LK(6, 3).sample(seed=0), ml.Moran(60))
    ml.plots.peak_chain(chain.peak_chain(), ax=figure.subplots())


def report(path):
    """Photograph a report's verdict and its curves, which takes Chromium."""
    from playwright.sync_api import sync_playwright

    growth = ml.read_landscape("examples/growth.csv", wild_type="AEMG")
    analysis = ml.analyze(growth, resamples=200, seed=0)
    browser = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        page.set_viewport_size({"width": 900, "height": 700})
        page.goto(ml.write_report(analysis, Path(folder, "report.html")).as_uri())
        page.wait_for_selector("body[data-drawn]")
        page.evaluate(_CURVES_AFTER_THE_VERDICT)
        bottom = page.locator("#close_up").bounding_box()
        area = {"x": 0, "y": 0, "width": 900, "height": bottom["y"] + bottom["height"]}
        page.screenshot(path=path, full_page=True, clip=area)


def main(folder):
    folder.mkdir(exist_ok=True)
    ideas = landscape, flux, height, first_peaks, populations
    for draw in (*ideas, accessibility, shapes, experiment, schedule, peak_chain):
        figure = Figure(layout="constrained")
        draw(figure)
        figure.savefig(folder / f"{draw.__name__}.png", dpi=110)
    report(folder / "report.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "docs/pictures"))
