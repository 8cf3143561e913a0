"""Classify landscapes by the shape of h̄(N): here, one organism at several doses of a drug."""

import markovland as ml

doses = (0, 1, 10, 50, 1000)
landscapes = {f"dose {dose}": ml.example("tradeoff", concentration=dose) for dose in doses}
print(ml.classify(landscapes)[["peaks", "shape", "overall", "best_size", "predicted", "gamma"]])

curves = {name: ml.size_curve(landscape) for name, landscape in landscapes.items()}
ml.plots.curves_side_by_side(curves).savefig("shapes.png")
