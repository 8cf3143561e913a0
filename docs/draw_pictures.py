"""Draws the manual's pictures: `python docs/draw_pictures.py [FOLDER]`, from the project's root."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import markovland as ml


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


def main(folder):
    folder.mkdir(exist_ok=True)
    for draw in (height, populations, experiment, schedule):
        figure = Figure(layout="constrained")
        draw(figure)
        figure.savefig(folder / f"{draw.__name__}.png", dpi=110)


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "docs/pictures"))
