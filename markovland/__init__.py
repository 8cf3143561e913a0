"""Exact Markov chains on fitness landscapes.

>>> import markovland as ml
>>> ml.size_curve(ml.example("B"), ml.Moran).shape
'maximum'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from markovland._base.errors import MarkovlandError, MarkovlandWarning
from markovland._base.old_modules import register_old_modules
from markovland._base.version import __version__ as __version__

if TYPE_CHECKING:
    from markovland._api import *  # noqa: F403

# ruff: noqa: F405
__all__ = [
    "HKY",
    "AbsorbingChain",
    "Accessibility",
    "Analysis",
    "BestSequence",
    "Caveat",
    "Chain",
    "Clique",
    "Course",
    "Demes",
    "EndPointTest",
    "Ensemble",
    "Environments",
    "Evolution",
    "ExperimentPlan",
    "Fittest",
    "FixationWalk",
    "GreedyWalk",
    "Inspection",
    "Landscape",
    "Line",
    "LongTerm",
    "MarkovlandError",
    "MarkovlandWarning",
    "Moran",
    "NaturalWalk",
    "Outcome",
    "Policy",
    "Predictability",
    "RandomAdaptiveWalk",
    "RandomWalk",
    "Reading",
    "ReluctantWalk",
    "Ruggedness",
    "SerialTransfer",
    "Simulation",
    "SizeCurve",
    "Star",
    "Uncertainty",
    "Walk",
    "WrightFisher",
    "accessibility",
    "analyze",
    "annotated_graph",
    "basins",
    "classify",
    "count_paths",
    "edge_flux",
    "evolve",
    "example",
    "first_peak",
    "fourier_spectrum",
    "inspect_file",
    "iter_paths",
    "likely_routes",
    "long_term",
    "models",
    "peaks",
    "plan_experiment",
    "plots",
    "predictability",
    "read_ensemble",
    "read_landscape",
    "read_landscapes",
    "resample",
    "ruggedness",
    "run_ensemble",
    "simulate",
    "size_curve",
    "with_codons",
    "with_mutation",
    "write_graph",
    "write_landscape",
    "write_matrix",
    "write_report",
]

register_old_modules()


def __getattr__(name: str) -> Any:
    # NumPy, pandas and networkx wait until they are needed, so that `--help` answers at once.
    if name not in __all__:
        raise AttributeError(f"module 'markovland' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module("markovland._api"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
