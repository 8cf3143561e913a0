"""Does the more accessible peak win? Set accessibility beside h̄, in one landscape and in many."""

import markovland as ml

landscape = ml.example("B")
print(ml.peaks(landscape)[["fitness", "paths", "basin"]])
print(ml.accessibility(landscape))

ensemble = ml.run_ensemble(ml.models.LK(L=3, K=1), count=20_000, seed=0)
print(ensemble.prediction_summary(peaks=2).round(3))
ml.plots.accessibility(ensemble, "basin").figure.savefig("accessibility.png")
