"""The public names, imported when `markovland` is first asked for one."""

# ruff: noqa: F401

from markovland import models, plots
from markovland.chains.absorbing import AbsorbingChain
from markovland.chains.chain import Chain
from markovland.chains.outcome import Outcome, first_peak
from markovland.chains.routes import Predictability, edge_flux, likely_routes, predictability
from markovland.chains.starts import Fittest
from markovland.curves.curve import SizeCurve, size_curve
from markovland.ensembles.result import Ensemble
from markovland.ensembles.run import read_ensemble, run_ensemble
from markovland.environments.environments import Environments
from markovland.environments.results import BestSequence, Course, Policy
from markovland.io.read.reader import read_landscape, read_landscapes
from markovland.io.write.graphs import write_graph
from markovland.io.write.landscapes import write_landscape
from markovland.io.write.matrices import write_matrix
from markovland.landscape.derived import with_codons, with_mutation
from markovland.landscape.graph import Landscape
from markovland.landscape.mutation import HKY
from markovland.landscape.reading import Reading
from markovland.models.examples import example
from markovland.populations.end_points import EndPointTest
from markovland.populations.process import SerialTransfer
from markovland.populations.result import Evolution
from markovland.populations.run import evolve
from markovland.report.analysis_page import write_report
from markovland.report.inspection import Inspection, inspect_file
from markovland.simulation.run import Simulation, simulate
from markovland.studies.accessibility import Accessibility, accessibility
from markovland.studies.analysis import Analysis, analyze
from markovland.studies.caveats import Caveat
from markovland.studies.classification import classify
from markovland.studies.experiment import ExperimentPlan, plan_experiment
from markovland.studies.graph_view import annotated_graph
from markovland.studies.long_term import LongTerm, long_term
from markovland.topography.basins import basins
from markovland.topography.paths import count_paths, iter_paths
from markovland.topography.peaks import peaks
from markovland.topography.ruggedness import Ruggedness, fourier_spectrum, ruggedness
from markovland.uncertainty.resampling import Uncertainty, resample
from markovland.walks.adaptive import GreedyWalk, NaturalWalk, RandomAdaptiveWalk, ReluctantWalk
from markovland.walks.base import Walk
from markovland.walks.custom import FixationWalk
from markovland.walks.deme_graph import Demes
from markovland.walks.demes import Clique
from markovland.walks.line import Line
from markovland.walks.population import Moran, RandomWalk, WrightFisher
from markovland.walks.star import Star
