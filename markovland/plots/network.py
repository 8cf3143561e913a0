"""Choosing and placing the genotypes of a drawing: all of a small landscape, or its main routes."""

import heapq
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland.chains.solution import Solution
from markovland.landscape.graph import Landscape, parts_of
from markovland.landscape.lookup import wild_type_rows, wild_type_title
from markovland.plots.style import distance_label
from markovland.studies.graph_view import mutation_counts

_MOST_PEAKS, _MOST_LEAVES, _MOST_GENOTYPES, _DEEPEST, _WIDEST = 6, 18, 48, 4, 3
_CROSS_LINKS, _STARTS_FOLLOWED, _LONGEST_ROUTE = 6, 3, 16

Places = dict[int, tuple[float, float]]


class Room(NamedTuple):
    """The most that a landscape may have to be drawn whole."""

    genotypes: int = 64
    in_a_column: int = 24
    arcs: int = 4096


@dataclass(frozen=True)
class Network:
    """Genotypes with their places, and the arcs among them, whose ends are positions in `rows`."""

    rows: Ints
    x: Floats
    y: Floats
    arcs: Ints
    sources: Ints
    heads: Ints
    is_whole: bool
    x_label: str
    starts: Mask  # where walks start; if that is anywhere, the wild type
    start_title: str
    followed: Mask  # the arcs that lead on from a start, to be drawn however faint


def choose_network(solution: Solution, flux: Floats, room: Room | None = None) -> Network:
    """Lay out a landscape, given each arc's flux. The start and a global peak are always in it."""
    landscape, room = solution.landscape, room or Room()
    neighbours = parts_of(landscape).arrays.neighbours
    distances = mutation_counts(landscape).astype(int)
    needed = len(landscape), np.bincount(distances).max(), len(neighbours.indices)
    starts, title = np.argsort(-solution.start, kind="stable"), "start"
    starts = starts[solution.start[starts] > 0]
    if len(starts) == len(landscape):
        starts, title = wild_type_rows(landscape)[:1], wild_type_title(landscape)
    if is_whole := all(np.less_equal(needed, room)):
        places = _in_columns(landscape, distances)
    else:
        trees = _Trees(solution, flux, starts[:_STARTS_FOLLOWED])
        places = trees.places()
    rows = np.array(sorted(places))
    x, y = np.array([places[row] for row in rows], dtype=np.float64).T
    arcs = neighbours.arcs_of(rows)
    arcs = arcs[np.isin(neighbours.indices[arcs], rows)]
    sources = np.searchsorted(rows, np.searchsorted(neighbours.indptr, arcs, side="right") - 1)
    heads = np.searchsorted(rows, neighbours.indices[arcs])
    followed = np.zeros(len(arcs), dtype=bool)
    if not is_whole:  # many links across the trees would hide them
        parent = np.array([trees.parents.get(row, -1) for row in rows.tolist()])
        shown = (parent[sources] == rows[heads]) | (parent[heads] == rows[sources])
        shown[np.argsort(np.where(shown, 0.0, -flux[arcs]), kind="stable")[:_CROSS_LINKS]] = True
        arcs, sources, heads = arcs[shown], sources[shown], heads[shown]
        followed = np.isin(rows[sources], trees.on_routes) & (parent[sources] == rows[heads])
    label = distance_label(landscape) if is_whole else "steps before the peak"
    if not is_whole and trees.far_starts:
        label += f" (the {title} is further)"
    marks = np.isin(rows, starts), title, followed
    return Network(rows, x, y, arcs, sources, heads, is_whole, label, *marks)


def _in_columns(landscape: Landscape, distances: Ints) -> Places:
    names = parts_of(landscape).genotypes.all_names
    places: Places = {}
    tallest = np.bincount(distances).max()
    for distance in np.unique(distances):
        column = sorted(np.flatnonzero(distances == distance).tolist(), key=names.__getitem__)
        spacing = (tallest / len(column)) ** 0.5
        for k, row in enumerate(column):
            places[row] = (distance, (k - (len(column) - 1) / 2) * spacing)
    return places


class _Trees:
    """A tree back from each main peak, grown along the busiest uphill step not yet drawn."""

    def __init__(self, solution: Solution, flux: Floats, starts: Ints) -> None:
        self._arrays, self._flux = parts_of(solution.landscape).arrays, flux
        self._ends = solution.visits * solution.absorbing
        on_codons = parts_of(solution.landscape).codings is not None  # where a plateau is one peak
        self._owners = self._arrays.level_sets if on_codons else np.arange(self._arrays.count)
        self.on_routes: list[int] = []
        self.far_starts: list[int] = []  # whose routes are too long to draw
        self.parents: dict[int, int] = {}
        self._children: dict[int, list[int]] = {}
        self._depth: dict[int, int] = {}
        self._root: dict[int, int] = {}
        self._offers: list[tuple[float, int, int]] = []
        for start in starts.tolist():
            self._follow(start)
        for peak in self._main_peaks():
            if self._owners[peak] not in self._owners[list(self._depth)]:
                self._add(peak, None)
        while self._offers and len(self._depth) < _MOST_GENOTYPES:
            _, row, parent = heapq.heappop(self._offers)
            leaves, siblings = (
                sum(not own for own in self._children.values()),
                self._children[parent],
            )
            is_full = siblings and (leaves >= _MOST_LEAVES or len(siblings) >= _WIDEST)
            if row not in self._depth and not is_full:
                self._add(row, parent)

    def _main_peaks(self) -> list[int]:
        peaks, fitness = np.argsort(-self._ends, kind="stable"), self._arrays.fitness
        peaks = peaks[self._ends[peaks] > 0]
        owners, firsts = np.unique(self._owners[peaks], return_index=True)
        totals = np.bincount(self._owners, self._ends)[owners]
        likeliest = peaks[firsts[np.argsort(-totals, kind="stable")[:_MOST_PEAKS]]].tolist()
        if fitness[likeliest].max(initial=0) < fitness[highest := int(self._arrays.order[-1])]:
            return [*likeliest[: _MOST_PEAKS - 1], highest]
        return list(likeliest)

    def _add(self, row: int, parent: int | None) -> None:
        self._children[row], self._depth[row], self._root[row] = [], 0, row
        if parent is not None:
            self._children[parent].append(row)
            self.parents[row], self._root[row] = parent, self._root[parent]
            self._depth[row] = self._depth[parent] + 1
        (indptr, heads), fitness = self._arrays.neighbours, self._arrays.fitness
        for other in (
            self._arrays.neighbours.of(row).tolist() if self._depth[row] < _DEEPEST else ()
        ):
            arc = indptr[other] + int(np.argmax(heads[indptr[other] : indptr[other + 1]] == row))
            if fitness[other] <= fitness[row] and self._flux[arc] > 0:
                share = self._flux[arc] / max(self._ends[self._root[row]], 1e-100)
                heapq.heappush(self._offers, (-share, other, row))

    def _follow(self, start: int) -> None:
        """Add a start, and its busiest way on without a step down, as far as a tree or a peak."""
        route = [start]
        while route[-1] not in self._depth and (steps := self._way_up(route[-1])):
            route += steps
        if len(route) - 1 + self._depth.get(route[-1], 0) > _LONGEST_ROUTE:
            self.far_starts.append(start)
            return
        for row, parent in zip(route[::-1], [None, *route[::-1]], strict=False):
            if row not in self._depth:
                self._add(row, parent)
        self.on_routes.append(start)
        while self.on_routes[-1] in self.parents:
            self.on_routes.append(self.parents[self.on_routes[-1]])

    def _way_up(self, row: int) -> list[int]:
        """Return the fewest level steps to a way up, and the busiest step up from there."""
        (indptr, heads), fitness = self._arrays.neighbours, self._arrays.fitness
        ways, waiting = {row: list[int]()}, deque([row])
        while waiting:
            arcs = np.arange(*indptr[(own := waiting.popleft()) : own + 2])
            gains = fitness[heads[arcs]] - fitness[row]
            if len(up := arcs[(gains > 0) & (self._flux[arcs] > 0)]):
                return [*ways[own], int(heads[up[self._flux[up].argmax()]])]
            for other in heads[arcs[(gains == 0) & (self._flux[arcs] > 0)]].tolist():
                if other not in ways:
                    ways[other] = [*ways[own], other]
                    waiting.append(other)
        return []

    def places(self) -> Places:
        """Put each tree below those of higher peaks, with its peak on the right."""
        places: Places = {}

        def place(row: int, top: float) -> float:
            bottom = top - (not self._children[row])
            for child in self._children[row]:
                bottom = place(child, bottom)
            places[row] = (-self._depth[row], (top + bottom) / 2)
            return bottom

        level = 0.0
        for root in sorted(set(self._root.values()), key=lambda r: (-self._arrays.fitness[r], r)):
            level = place(root, level) - 0.6
        column = -max(self._depth.values()) - 1
        for k, start in enumerate(row for row in self.far_starts if row not in self._depth):
            places[start] = (column, -k - 0.5)
        return places
