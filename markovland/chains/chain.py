"""A walk on a landscape, as a Markov chain."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Mask
from markovland._base.checks import whole_number
from markovland._base.display import Displayed
from markovland._base.errors import MarkovlandError
from markovland._base.memory import require_memory
from markovland._base.threads import Progress, worker_count
from markovland.chains.absorbing import AbsorbingChain
from markovland.chains.peak_chain import peak_chain_graph
from markovland.chains.pydtmc_bridge import pydtmc_chain
from markovland.chains.starts import Start, genotype_rows, start_weights
from markovland.landscape.graph import (
    Landscape,
    LandscapeLike,
    as_landscape,
    parts_of,
    plateau_rule,
)
from markovland.solvers import matrices
from markovland.solvers.absorption import Absorption
from markovland.solvers.long_term import steady_state
from markovland.solvers.long_term.diffusion import diffusion_axes
from markovland.solvers.long_term.master_equation import distributions
from markovland.solvers.transitions import Transitions, find_transitions
from markovland.walks.base import Walk, as_walk

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Chain(Displayed):
    """The Markov chain of a walk on a landscape. Matrices are in node order.

    With `plateaus="cross"`, shelves are no peaks, and where nothing is fitter a walk that only
    climbs steps to an equal neighbour.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        One walk, such as `Moran(50)` or `GreedyWalk()`.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".

    Examples
    --------
    >>> chain = Chain(ml.example("B"), ml.Moran(50))
    >>> chain.transition_matrix().shape, chain.stationary().idxmax()
    ((8, 8), '010')
    """

    def __init__(
        self, landscape: LandscapeLike, walk: Walk, *, plateaus: str | None = None
    ) -> None:
        self.landscape: Landscape = as_landscape(landscape)
        self.walk: Walk = as_walk(walk)
        self.plateaus: str = plateau_rule(self.landscape, plateaus)
        self._arrays = parts_of(self.landscape).arrays

    def _transitions(self, stopped: Mask | None = None) -> Transitions:
        """Return the chain that stops at these genotypes, by default at none."""
        stopped = np.zeros(self._arrays.count, dtype=bool) if stopped is None else stopped
        return find_transitions(self._arrays, self.walk, self.plateaus, stopped)

    def transition_matrix(self) -> "csr_array":
        """Return the chain per mutation event: P_ij / m, or μ P_ij / M, off the diagonal.

        An adaptive walk has no mutation events, and gives its jump matrix.

        Returns
        -------
        scipy.sparse.csr_array
            Its rows sum to 1.
        """
        return matrices.transition_matrix(self._transitions())

    def jump_matrix(self) -> "csr_array":
        """Return the embedded chain, per fixation. A genotype that is never left has a loop.

        Returns
        -------
        scipy.sparse.csr_array
            Its rows sum to 1.
        """
        return matrices.jump_matrix(self._transitions())

    def to_pydtmc(self) -> Any:
        """Return the transition matrix as a dense `pydtmc.MarkovChain`.

        Returns
        -------
        pydtmc.MarkovChain
            Whose states are the genotypes.
        """
        return pydtmc_chain(self.landscape, self.transition_matrix)

    def absorbing(
        self,
        targets: Any = None,
        *,
        solver: str = "auto",
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> AbsorbingChain:
        """Make the peaks absorbing, or else the given genotypes.

        Parameters
        ----------
        targets
            A genotype or a list of them; by default the peaks.
        solver
            "dense" for elimination, "iterative" for sweeps, or "auto" to choose by size.
        workers
            The most threads to use; by default, one per core.
        progress
            Called with the pieces of work done and the number now expected.

        Returns
        -------
        AbsorbingChain
            The chain that stops there.
        """
        mask = self._arrays.peak_mask(self.plateaus)
        if targets is not None:
            mask = np.zeros_like(mask)
            mask[genotype_rows(self.landscape, targets, "target")] = True
            if not mask.any():
                raise MarkovlandError("The list of targets is empty. Name at least one genotype.")
        threads = worker_count(workers)
        absorption = Absorption(
            self._transitions(mask), solver=solver, workers=threads, progress=progress
        )
        return AbsorbingChain(self.landscape, self.walk, absorption)

    def distribution(
        self,
        times: Iterable[int],
        *,
        start: Start = None,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Solve the master equation: a row of probabilities for each number of mutation events.

        On large landscapes, those past 5,000 events are right to about 1e-9 in all.

        Parameters
        ----------
        times
            Whole numbers of mutation events.
        start
            None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of
            genotypes, or a mapping from genotype to weight.
        workers
            The most threads to use; by default, one per core.
        progress
            Called with the pieces of work done and the number now expected.

        Returns
        -------
        pandas.DataFrame
            A row per time and a column per genotype.
        """
        asked = _whole_times(times)
        task = f"A table of {len(asked):,} times by {self._arrays.count:,} genotypes"
        require_memory(16.0 * len(asked) * self._arrays.count, task, "Use mean_fitness().")
        states = dict(self._states(asked, start, workers, progress))
        rows = np.array([states[time] for time in asked])
        return pd.DataFrame(rows, pd.Index(asked, name="time"), self.landscape.genotypes)

    def mean_fitness(
        self,
        times: Iterable[int],
        *,
        start: Start = None,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> pd.Series:
        """Return the mean fitness after each number of mutation events.

        Parameters
        ----------
        times
            Whole numbers of mutation events.
        start
            None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of
            genotypes, or a mapping from genotype to weight.
        workers
            The most threads to use; by default, one per core.
        progress
            Called with the pieces of work done and the number now expected.

        Returns
        -------
        pandas.Series
            By time.
        """
        asked, fitness = _whole_times(times), self._arrays.fitness
        states = self._states(asked, start, workers, progress)
        means = {time: float((state * fitness).sum()) for time, state in states}
        index = pd.Index(asked, name="time")
        return pd.Series([means[time] for time in asked], index=index, name="mean_fitness")

    def _states(
        self, times: list[int], start: Start, workers: int | None, progress: Progress | None
    ) -> Iterator[tuple[int, Floats]]:
        ascending, weights = sorted(set(times)), start_weights(self.landscape, start)
        states = distributions(
            self._transitions(), weights, ascending, worker_count(workers), progress
        )
        return zip(ascending, states, strict=True)

    def stationary(
        self, *, start: Start = None, workers: int | None = None, progress: Progress | None = None
    ) -> pd.Series:
        """Return the long-run distribution. A disconnected landscape needs a `start`.

        Parameters
        ----------
        start
            As in `first_peak`. Each connected part keeps its share of it.
        workers
            The most threads to use; by default, one per core.
        progress
            Called with the pieces of work done and the number now expected.

        Returns
        -------
        pandas.Series
            The probability of each genotype.
        """
        steady = self._steady(start, workers, progress)
        return pd.Series(steady, index=self.landscape.genotypes, name="probability")

    def stationary_fitness(
        self, *, start: Start = None, workers: int | None = None, progress: Progress | None = None
    ) -> float:
        """Return the mean fitness in the long run.

        Parameters
        ----------
        start
            As in `first_peak`. Each connected part keeps its share of it.
        workers
            The most threads to use; by default, one per core.
        progress
            Called with the pieces of work done and the number now expected.

        Returns
        -------
        float
            The mean over `stationary`.
        """
        return float((self._steady(start, workers, progress) * self._arrays.fitness).sum())

    def _steady(self, start: Start, workers: int | None, progress: Progress | None) -> Floats:
        weights = None if start is None else start_weights(self.landscape, start)
        return steady_state.stationary(
            self._transitions(), weights, worker_count(workers), progress
        )

    def relaxation_time(
        self, *, workers: int | None = None, progress: Progress | None = None
    ) -> float:
        """Return 1 / (1 − Re λ₂) in mutation events; infinite on a disconnected landscape.

        Parameters
        ----------
        workers
            The most threads to use; by default, one per core.
        progress
            Called with the pieces of work done and the number now expected.

        Returns
        -------
        float
            The time in which the slowest mode decays by a factor of e.
        """
        return steady_state.relaxation_time(self._transitions(), worker_count(workers), progress)

    def peak_chain(
        self, *, workers: int | None = None, progress: Progress | None = None
    ) -> nx.DiGraph:
        """Return the chain between the peaks, which `write_graph` and `plots.peak_chain` take.

        Parameters
        ----------
        workers
            The most threads to use; by default, one per core.
        progress
            Called with the pieces of work done and the number now expected.

        Returns
        -------
        networkx.DiGraph
            An edge's `probability` is that of the next other peak that a walk from this one visits.
            A node has its `fitness`, and `stay`, the mean number of mutation events until then.
            On codons a node is a plateau, named by its protein, and left from any coding alike.

        Examples
        --------
        >>> list(Chain(ml.example("B"), ml.Moran(10)).peak_chain().edges(data="probability"))
        [('010', '101', 1.0), ('101', '010', 1.0)]
        """
        chain, threads = self._transitions(), worker_count(workers)
        return peak_chain_graph(self.landscape, chain, str(self.walk), threads, progress)

    def diffusion_axes(self, k: int = 2) -> pd.DataFrame:
        """Return coordinates in which squared distances approximate the times between genotypes.

        They are the slowest non-constant right eigenvectors r of the transition matrix, scaled so
        that Σπr² = 1 and divided by √(1 − λ) [1]_. The walk must be reversible, as `Moran` is, and
        the landscape connected. Each axis has the sign that makes its largest entry positive.

        Parameters
        ----------
        k
            The number of axes.

        Returns
        -------
        pandas.DataFrame
            A row per genotype, and the columns "axis 1", "axis 2" and so on.

        References
        ----------
        .. [1] McCandlish (2011), Evolution 65, 1544-1558.

        Examples
        --------
        >>> Chain(ml.example("B"), ml.Moran(10)).diffusion_axes(1)["axis 1"].idxmax()
        '101'
        """
        if self._arrays.count == 1:
            raise MarkovlandError("A single genotype has no diffusion axes. Check the landscape.")
        axes = diffusion_axes(self._transitions(), whole_number("k", k, 1, self._arrays.count - 1))
        names = [f"axis {number + 1}" for number in range(axes.shape[1])]
        return pd.DataFrame(axes, self.landscape.genotypes, names)

    def _facts(self) -> dict[str, Any]:
        return {"walk": str(self.walk), "genotypes": self._arrays.count, "plateaus": self.plateaus}


def _whole_times(times: Any) -> list[int]:
    listed = list(times) if isinstance(times, Iterable) else [times]
    if not listed:
        raise MarkovlandError("The list of times is empty. Give at least one.")
    return [whole_number("A time", time) for time in listed]
