"""`Environments`: following a sequence of landscapes, and choosing the best one."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats
from markovland._base.checks import announce_if_long, real_number, whole_number
from markovland._base.display import Displayed, some
from markovland._base.errors import MarkovlandError, listed, option, quoted
from markovland._base.memory import require_memory
from markovland._base.streams import settle_seed
from markovland._base.threads import Progress, blas_threads, spans
from markovland.chains.starts import Start
from markovland.environments.courses import Further, central_interval, describe_course, follow
from markovland.environments.goals import find_goal
from markovland.environments.long_run import EXACT_UP_TO
from markovland.environments.periods import Duration
from markovland.environments.policy import best_choices, collateral_effects
from markovland.environments.problem import averaged, pose
from markovland.environments.results import BestSequence, Course, Policy
from markovland.environments.search import search
from markovland.environments.states import States
from markovland.environments.world import Resampler, Rules, World, measured_world
from markovland.landscape.graph import Landscape, LandscapeLike, as_landscape, parts_of
from markovland.uncertainty.draws import refuse_without_resamples
from markovland.uncertainty.noise import has_errors
from markovland.walks.base import Walk, as_walk, step_rule

_DRAWS_TO_CHOOSE_ON = 250  # more would hardly change the choice, and each slows the search
_WORK_ON_DRAWS = 5e9  # about five seconds; a count of work, so that a seed gives one answer
_LONGEST_SEARCH = 1000  # periods


class Environments(Displayed):
    """Several landscapes on the same genotypes, which a population meets one after another.

    A *period* in one environment lasts until the population reaches its first peak there, unless
    `fixations` or `events` limits it. A population whose genotype was measured as dead in the next
    environment goes extinct. This is a model of laboratory evolution, and no clinical advice.

    Parameters
    ----------
    landscapes
        The landscapes by name, as from `read_landscapes`. All have the same sites and alleles.
    walk
        One walk, such as `Moran(50)` or `NaturalWalk()`.
    fixations
        A period lasts at most this many fixations, and a population on a peak stays there.
    events
        A period lasts this many mutation events, in which a population may also leave a peak.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".

    Attributes
    ----------
    landscapes, walk, fixations, events
        As they were given.

    Raises
    ------
    MarkovlandError
        If the sites differ. The methods raise it if a population can reach a genotype that its
        next environment never measured.

    References
    ----------
    .. [1] Mira et al. (2015), Rational design of antibiotic treatment plans. PLoS ONE 10, e0122283.
    .. [2] Nichol et al. (2015), Steering evolution with sequential therapy. PLoS Comput Biol 11.

    Examples
    --------
    >>> env = Environments({"a": ml.example("A"), "b": ml.example("B")}, ml.Moran(50))
    >>> env.run(["a", "b"], start="000").table["environment"].tolist()
    ['a', 'b']
    """

    def __init__(
        self,
        landscapes: Mapping[Any, LandscapeLike],
        walk: Walk,
        fixations: int | None = None,
        events: int | None = None,
        *,
        plateaus: str | None = None,
    ) -> None:
        if not isinstance(landscapes, Mapping) or hasattr(landscapes, "nodes") or not landscapes:
            raise MarkovlandError(
                'Environments takes landscapes by name, such as {"amp": first, "ctx": second} or '
                "the result of read_landscapes."
            )
        self.landscapes: dict[Any, Landscape] = {
            name: as_landscape(own) for name, own in landscapes.items()
        }
        self.walk: Walk = as_walk(walk)
        self.fixations, self.events = duration = _checked_duration(self.walk, fixations, events)
        self._states, self._rules = States(self.landscapes), Rules(walk, duration, plateaus)
        self._world = measured_world(self._states, self._rules)

    def _facts(self) -> dict[str, Any]:
        facts = {"environments": some(list(map(str, self.landscapes))), "walk": str(self.walk)}
        return facts | {"period": str(self._rules.duration)}

    def run(
        self,
        sequence: Iterable[Any],
        *,
        start: Start = None,
        repeat: float = 1,
        resamples: int = 0,
        noise: float | None = None,
        method: str = "posterior",
        seed: int | None = None,
        progress: Progress | None = None,
    ) -> Course:
        """Give the exact distribution after each period of a sequence.

        Parameters
        ----------
        sequence
            The names of the environments, one per period.
        start
            A genotype or "WT", a list of genotypes, or a mapping from genotype to weight. None
            weighs alike all genotypes that are viable somewhere and were measured everywhere.
        repeat
            How often the sequence is repeated. With `math.inf`, the result has a row for each
            period of one cycle, averaged over the cycles in the long run.
        resamples
            The number of draws of the landscapes, which give each period's fitness an interval.
        noise, method, seed
            How the landscapes are drawn; see `resample`.
        progress
            Called with the resamples done and their number.

        Returns
        -------
        Course
            Its `table` has the fitness, and its `distribution` the genotypes.

        Examples
        --------
        >>> env = Environments({"a": ml.example("A"), "b": ml.example("B")}, ml.GreedyWalk())
        >>> env.run(["a", "b"], start="000", repeat=3).distribution.shape
        (6, 8)
        """
        names = [sequence] if isinstance(sequence, str) else list(sequence)
        if not (numbers := [self._number(name) for name in names]):
            raise MarkovlandError("The sequence is empty. Name an environment for each period.")
        repeat = math.inf if repeat == math.inf else whole_number("repeat", repeat, 1)
        periods = len(numbers) * (1 if math.isinf(repeat) else repeat)
        advice = f"For the long run, pass {option('repeat', 'inf', 'repeat=math.inf')}."
        size = (24.0 * self._states.count + 500 + 24 * _checked_resamples(resamples)) * periods
        require_memory(size, f"A table of {periods:,} periods", advice)
        weights, further = self._weights(start), None
        with blas_threads(1):
            if sampler := self._sampler(resamples, noise, method, seed):
                worlds = self._drawn(sampler, resamples, numbers, repeat, progress)
                fitness = [follow(world, numbers, weights, repeat).fitness for world in worlds]
                further = Further(np.hstack(fitness), sampler.seed, sampler.is_noisy)
            return describe_course(
                self._states, self._rules, self._world, numbers, weights, repeat, further
            )

    def best_sequence(
        self,
        length: int,
        *,
        to: Any = None,
        minimize: str | None = None,
        maximize: str | None = None,
        start: Start = None,
        last: Any = None,
        resamples: int = 0,
        noise: float | None = None,
        method: str = "posterior",
        seed: int | None = None,
        time_limit: float = 60.0,
        progress: Progress | None = None,
    ) -> BestSequence:
        """Find the best sequence that is chosen in advance, and prove that it is the best.

        The best sequence on noisy values mostly fits the noise. With `resamples`, the sequence is
        chosen to do best on average over up to 250 draws, and is then judged on further ones.

        Parameters
        ----------
        length
            The number of periods.
        to
            A goal: the greatest chance of ending on this genotype, or on any of a list.
        minimize, maximize
            A goal: "final" is the fitness at the very end. "mean" is the mean over the periods of
            the fitness as they end, and "entry" of the fitness as they begin.
        start
            As in `run`.
        last
            The environment of the last period, if that is fixed.
        resamples
            The number of draws of the landscapes.
        noise, method, seed
            How the landscapes are drawn; see `resample`.
        time_limit
            After about this many seconds, the best sequence so far is returned, without a proof.
        progress
            Called with the resamples done and their number.

        Returns
        -------
        BestSequence
            The sequence, its value, and with resamples what to expect of it.

        Examples
        --------
        >>> env = Environments({"a": ml.example("A"), "b": ml.example("B")}, ml.GreedyWalk())
        >>> env.best_sequence(3, maximize="final", start="000").proven
        True
        """
        goal, weights = find_goal(self._states, to, minimize, maximize), self._weights(start)
        allowed = self._allowed(length, last)
        seconds = math.inf if time_limit == math.inf else real_number("time_limit", time_limit, 0)
        deadline, further, values = time.monotonic() + seconds, None, None
        with blas_threads(1):
            sampler = self._sampler(resamples, noise, method, seed)
            problem = pose(self._world, goal, weights, allowed)
            own_share = time.monotonic() + seconds / 2 if sampler else deadline
            found = measured = search(problem, [], own_share)
            if sampler:
                draws = sampler.draw(min(resamples, _DRAWS_TO_CHOOSE_ON, sampler.batch_size))
                problem = pose(draws, goal, weights, allowed)
                guesses = [measured.sequence]
                if problem.has_matrices:
                    mean = averaged(problem, draws.copies)
                    guesses.append(search(mean, guesses, deadline, _WORK_ON_DRAWS).sequence)
                found = search(problem, guesses, deadline, _WORK_ON_DRAWS)
                judged = [
                    follow(world, found.sequence, weights, 1, goal)
                    for world in self._drawn(sampler, resamples, found.sequence, 1, progress)
                ]
                further = Further(
                    np.hstack([own.fitness for own in judged]), sampler.seed, sampler.is_noisy
                )
                values = np.concatenate([own.values for own in judged])
            value = float(follow(self._world, found.sequence, weights, 1, goal).values[0])
            course = describe_course(
                self._states, self._rules, self._world, found.sequence, weights, 1, further, True
            )
        is_best = measured.proven and found.sequence == measured.sequence
        return BestSequence(
            sequence=course.sequence,
            value=value,
            bound=value if is_best else goal.sign * max(measured.bound, goal.sign * value) + 0.0,
            proven=found.proven,
            expected=None if values is None else float(values.mean()),
            interval=None if values is None else tuple(central_interval(values).tolist()),
            course=course,
            provisional=course.provisional,
            caveats=course.caveats,
        )

    def best_policy(
        self,
        length: int,
        *,
        to: Any = None,
        minimize: str | None = None,
        maximize: str | None = None,
        start: Start = None,
        last: Any = None,
    ) -> Policy:
        """Find the best choices for someone who sees the genotype before each period.

        Parameters
        ----------
        length, to, minimize, maximize, start, last
            As in `best_sequence`.

        Returns
        -------
        Policy
            The environment to choose for each period and genotype, and what that gives.

        Examples
        --------
        >>> env = Environments({"a": ml.example("A"), "b": ml.example("B")}, ml.GreedyWalk())
        >>> env.best_policy(3, minimize="entry").table.shape
        (3, 8)
        """
        goal, allowed = find_goal(self._states, to, minimize, maximize), self._allowed(length, last)
        choices, value = best_choices(self._world, goal, self._weights(start), allowed)
        names = pd.Series([*self.landscapes, None], dtype=object).to_numpy()  # UNKNOWN is last
        index = pd.RangeIndex(1, len(allowed) + 1, name="period")
        table = pd.DataFrame(names[choices[:, self._states.shown]], index, self._states.genotypes)
        parts = (parts_of(own).source for own in self.landscapes.values())
        return Policy(table, value, any(has_errors(own.viable_measurements()) for own in parts))

    def collateral(self, *, start: Start = None) -> pd.DataFrame:
        """Say what one period in an environment does to the fitness in each of the others.

        A population is compared with its own starting genotype. If it goes extinct, its fitness
        is 0.

        Parameters
        ----------
        start
            As in `run`.

        Returns
        -------
        pandas.DataFrame
            A row for each ordered pair of a `first` and a `second` environment. `probability` is
            the chance that adapting to the first makes the population less fit in the second, and
            `change` is the mean change of that fitness.

        Examples
        --------
        >>> env = Environments({"a": ml.example("A"), "b": ml.example("B")}, ml.Moran(50))
        >>> env.collateral(start="000").index.tolist()
        [('a', 'b'), ('b', 'a')]
        """
        chances, changes = collateral_effects(self._world, self._weights(start))
        names = pd.Index(list(self.landscapes), tupleize_cols=False)
        first, second = np.nonzero(~np.eye(len(names), dtype=bool))
        pairs = pd.MultiIndex.from_arrays([names[first], names[second]], names=["first", "second"])
        columns = {"probability": chances[first, second], "change": changes[first, second]}
        return pd.DataFrame(columns, pairs)

    def _weights(self, start: Start) -> Floats:
        return self._states.start_weights(start)

    def _number(self, name: Any) -> int:
        names = list(self.landscapes)
        if name in names:
            return names.index(name)
        spelled = [str(own) for own in names]
        if spelled.count(str(name)) == 1:
            return spelled.index(str(name))
        similar = [own for own in spelled if own.lower().startswith(str(name).lower())]
        similar = similar or get_close_matches(str(name), spelled, 1)
        hint = f" Did you mean {listed(similar, 3)}?" if similar else ""
        raise MarkovlandError(
            f"There is no environment {quoted(name)}.{hint} The environments are {listed(spelled)}."
        )

    def _allowed(self, length: int, last: Any) -> list[list[int]]:
        """List each period's environments by name, so that ties do not depend on their order."""
        names = [str(name) for name in self.landscapes]
        every = sorted(range(len(names)), key=names.__getitem__)
        length = whole_number("length", length, 1, _LONGEST_SEARCH)
        return [every] * (length - 1) + [every if last is None else [self._number(last)]]

    def _sampler(
        self, resamples: int, noise: float | None, method: str, seed: int | None
    ) -> Resampler | None:
        if not _checked_resamples(resamples):
            refuse_without_resamples(noise, method, "nonviable")
            return None
        return Resampler(self._states, self._rules, noise, method, settle_seed(seed))

    def _drawn(
        self,
        sampler: Resampler,
        count: int,
        sequence: Sequence[int],
        repeat: float,
        progress: Progress | None,
    ) -> Iterator[World]:
        """Yield further draws of the environments of a sequence, in batches."""
        size = min(sampler.batch_size, 500)
        if math.isinf(repeat):  # few enough for the exact method
            size = max(EXACT_UP_TO // 8 // self._states.count, 1)
        for first, stop in spans(int(count), size):
            began = time.monotonic()
            yield sampler.draw(stop - first, sequence)
            if first == size:  # the second batch shows the pace, as the first may have compiled
                seconds = (time.monotonic() - began) / (stop - first) * (count - stop)
                announce_if_long(seconds, f"Following {count:,} resamples")
            if progress:
                progress(stop, count)


def _checked_resamples(resamples: int) -> int:
    return whole_number("resamples", resamples, 0, 10**6)


def _checked_duration(walk: Walk, fixations: int | None, events: int | None) -> Duration:
    if fixations is not None and events is not None:
        raise MarkovlandError(f"Pass {option('fixations')} or {option('events')}, not both.")
    if events is not None and not step_rule(walk).timed:
        raise MarkovlandError(
            f"The {step_rule(walk).title} has no mutation events. Count its steps with "
            f"{option('fixations')}, or use the Moran walk."
        )
    return Duration(
        None if fixations is None else whole_number("fixations", fixations, 1),
        None if events is None else whole_number("events", events, 1),
    )
