"""Our numbers beside those that the paper prints, and beside the authors' own tables."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

import markovland as ml

from . import common


def printed_numbers(run):
    """Print the shares for L = 3 and K = 1, and the best N at L = 20."""
    table = common.three_sites(run.count(2e5)).table
    moran, other = (table[table["walk"] == w].set_index("landscape") for w in common.FAMILIES)
    rugged, pairs = moran["peaks"] > 1, moran[moran["peaks"] == 2]
    rises, falls = (pairs["predicted"] == word for word in ("increasing", "decreasing"))
    tied = (pairs["path_difference"] == 0) & (pairs["basin_difference"] == 0)
    increases = pairs["overall"] == "increasing"
    shares = {
        "More than one peak": ("46", rugged),
        "… of which `increasing`": ("about 40", moran["shape"][rugged] == "increasing"),
        "… of which `maximum`": ("about 30", moran["shape"][rugged] == "maximum"),
        "… of which the walks differ in shape": ("14", (moran["shape"] != other["shape"])[rugged]),
        "… or in overall direction": ("0.4", (moran["overall"] != other["overall"])[rugged]),
        "… of which two peaks": ("99.5", moran["peaks"][rugged] == 2),
        "Two peaks: overall increasing": ("87", increases),
        "Two peaks: both measures ≥ 0, not both 0": ("75.2", rises),
        "… of which increase": ("99", increases[rises]),
        "Two peaks: both measures ≤ 0, not both 0": ("5.7", falls),
        "… of which decrease": ("91", ~increases[falls]),
        "Two peaks: both measures 0": ("15.2", tied),
        "… of which increase, too": ("70", increases[tied]),
        "Two peaks: opposite signs": ("3.9", ~(rises | falls | tied)),
    }
    print("| Landscapes with L = 3, K = 1 | Paper, % | Ours, % |\n| --- | --- | --- |")
    for title, (papers, flags) in shares.items():
        print(f"| {title} | {papers} | {100 * flags.mean():.2f} ± {100 * flags.sem():.2f} |")
    for column in ("path_difference", "basin_difference"):
        print(f"\n{column}: {pairs[column].value_counts().sort_index().to_dict()}")
    sizes = (30, 40, 50, 60, 70, 80, 100, 150, 200, 10_000)
    heights = common.simulated_curve(run, ml.models.LK(20, 1), "moran", sizes)["height"]
    print(
        f"\nL = 20, K = 1, Moran: highest at N = {heights.idxmax()}; {heights.round(4).to_dict()}"
    )


def _model(name):
    numbers = {key: int(value) for key, value in re.findall(r"(\w)=(\d+)", name)}
    if name.startswith("tradeoff"):
        return ml.models.Tradeoff(numbers["L"], concentration=numbers["c"])
    return ml.models.LK(**numbers)


def _report(title, theirs, ours, errors):
    """Print a row for our means, which are indexed by what tells them apart."""
    gaps = ours - np.asarray(theirs)
    worst, scores = (gaps / np.asarray(theirs)).abs().max(), (gaps / errors).abs()
    where = f"{scores.max():.1f} ({scores.idxmax()})"
    print(f"| {title} | {len(gaps)} | {100 * worst:.2g} % | {where} |", flush=True)


def published_tables(run, folder):
    """Print how far our mean heights lie from the authors' ensembles.csv and lk20_versus_k.csv."""
    print("\n| Ensemble | Values | Largest difference | In standard errors |")
    print("| --- | --- | --- | --- |")
    for name, rows in pd.read_csv(Path(folder, "ensembles.csv")).groupby("model", sort=False):
        model = _model(name)
        if model.L <= 6:
            families, count = list(common.FAMILIES.values()), run.count(5e5)
            curves = ml.run_ensemble(
                model, families, count=count, seed=common.SEED, sizes=rows["N"]
            ).curves
            ours = curves.set_index(["walk", "N"]).loc[
                list(zip(rows["walk"], rows["N"], strict=True))
            ]
        else:
            ours = pd.concat(
                common.simulated_curve(run, model, r.walk, [r.N]) for r in rows.itertuples()
            )
        ours.index = [f"{row.walk}, N = {row.N:g}" for row in rows.itertuples()]
        _report(name, rows["height"], ours["height"], _joint_error(ours, run))
    _versus_partners(run, folder)


def _versus_partners(run, folder):
    """The maximum is sought from N = 15 on, as Wright-Fisher's lies well below Moran's."""
    rows, theirs, ours = pd.read_csv(Path(folder, "lk20_versus_k.csv")), [], []
    for row in rows.itertuples():
        curve = common.simulated_curve(
            run, ml.models.LK(20, row.K), row.walk, (1, *common.SIZES[6:])
        )
        theirs += [row.height_at_1, row.height_max, row.height_at_10000]
        points = curve.loc[[1, curve["height"].idxmax(), 10_000]]
        ours.append(points.rename(lambda size, r=row: f"{r.walk}, K = {r.K}, N = {size:g}"))
    ours = pd.concat(ours)
    _report("LK L=20, K from 1 to 19", theirs, ours["height"], _joint_error(ours, run))


def _joint_error(ours, run):
    """At full size, the authors' sampling error is about as large as ours."""
    return ours["height_se"].to_numpy() * np.sqrt(1 + run.share)
