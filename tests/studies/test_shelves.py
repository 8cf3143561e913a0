"""Whatever runs walks warns when many of them stop on shelves."""

import pytest

import markovland as ml
from tests.support import SHELF, build, quietly

TIED = ml.models.LKp(5, 1, p=0.6)
RUNS = {
    "ensemble": lambda model, **options: ml.run_ensemble(model, count=100, seed=0, **options),
    "along the way": lambda model, **options: ml.simulate(
        model, ml.Moran(9), walks=300, seed=0, **options
    ),
    "built whole": lambda model, **options: ml.simulate(
        model, ml.Moran(9), walks=300, seed=0, start=ml.Fittest(32), **options
    ),
}


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.slow
def test_runs_on_a_model(run):
    with pytest.warns(ml.MarkovlandWarning, match="stop on shelves"):
        RUNS[run](TIED)
    RUNS[run](TIED, plateaus="cross")
    RUNS[run](ml.models.LKp(5, 0, p=0.6))  # its plateaus are all true peaks


def test_the_share_along_the_way_is_that_of_the_whole_landscapes():
    with pytest.warns(ml.MarkovlandWarning) as caught:
        run = ml.simulate(TIED, ml.Moran(9), walks=150, seed=0, trajectories=True)
    kinds = [
        ml.peaks(TIED.sample(seed=0, number=k))["kind"][t[-1]]
        for k, t in enumerate(run.trajectories)
    ]
    assert f"{kinds.count('shelf') / 150:.1%}" in str(caught[0].message)


def test_resampling():
    with pytest.warns(ml.MarkovlandWarning, match="stop on shelves"):
        ml.resample(build(SHELF), noise=0, resamples=3, seed=0)
    ml.resample(build(SHELF), noise=0, resamples=3, seed=0, plateaus="cross")


@pytest.mark.parametrize("plateaus", ["stop", "cross"])
def test_peaks_and_their_density_are_counted_by_one_rule(plateaus):
    with quietly():
        row = ml.classify({"x": build(SHELF)}, plateaus=plateaus).loc["x"]
    assert (
        row["peak_density"]
        == row["peaks"] / 7
        == len(ml.peaks(build(SHELF), plateaus=plateaus)) / 7
    )
