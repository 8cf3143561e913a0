"""Figures. Each function draws on an optional matplotlib `ax`, and returns it."""

from markovland.plots.curves import curve, curves_side_by_side, peak_probabilities, start_heights
from markovland.plots.ensembles import accessibility, ensemble_curve, peak_density, shape_shares
from markovland.plots.environments import collateral, course
from markovland.plots.experiments import end_points, fitness_history, line_frequencies
from markovland.plots.graphs import fitness_by_distance, fitness_graph, flux_graph
from markovland.plots.maps import landscape_map
from markovland.plots.peak_chain_figure import peak_chain
from markovland.plots.valleys import long_term

__all__ = [
    "accessibility",
    "collateral",
    "course",
    "curve",
    "curves_side_by_side",
    "end_points",
    "ensemble_curve",
    "fitness_by_distance",
    "fitness_graph",
    "fitness_history",
    "flux_graph",
    "landscape_map",
    "line_frequencies",
    "long_term",
    "peak_chain",
    "peak_density",
    "peak_probabilities",
    "shape_shares",
    "start_heights",
]
