"""Plain, slow versions of the definitions, which share no code with the package.

A landscape here is a dict from sequence to fitness, in which None or a value ≤ 0 is not viable.
"""

import itertools
import math

import mpmath
import networkx as nx
import numpy as np


def viable(values):
    return {name: f for name, f in values.items() if f is not None and f > 0}


def mutations(values):
    return sum(len(set(site)) - 1 for site in zip(*values, strict=True))


def distance(a, b):
    return sum(x != y for x, y in zip(a, b, strict=True))


def neighbour_graph(values):
    graph = nx.Graph()
    graph.add_nodes_from((name, {"fitness": f}) for name, f in viable(values).items())
    graph.add_edges_from((a, b) for a, b in itertools.combinations(graph, 2) if distance(a, b) == 1)
    return graph


def uphill_graph(values):
    both = neighbour_graph(values).to_directed()
    both.remove_edges_from([(a, b) for a, b in both.edges if values[b] <= values[a]])
    return both


def peak_kinds(values):
    graph, uphill = neighbour_graph(values), uphill_graph(values)
    level = nx.subgraph_view(graph, filter_edge=lambda a, b: values[a] == values[b])
    kinds = {}
    for name in (name for name in graph if not uphill.out_degree(name)):
        plateau = nx.node_connected_component(level, name)
        if not graph.degree(name):
            kinds[name] = "isolated"
        elif len(plateau) == 1:
            kinds[name] = "strict"
        else:
            kinds[name] = "shelf" if any(uphill.out_degree(g) for g in plateau) else "plateau"
    return kinds


def fixation(process, size, resident, mutant):
    """Eqs. 1 and 2 as printed, in 80 digits."""
    with mpmath.workdps(80):
        ratio = mpmath.mpf(mutant) / mpmath.mpf(resident)
        if ratio == 1:
            return 1 / mpmath.mpf(size)
        base = 1 / ratio if process == "moran" else mpmath.exp(-2 * (ratio - 1))
        if math.isinf(size):
            return max(1 - base, mpmath.mpf(0))
        return (1 - base) / (1 - base ** mpmath.mpf(size))


def rates(process, size, resident, offers):
    fitter = [f for f in offers if f > resident]
    if process in ("moran", "wright-fisher"):
        return [float(fixation(process, size, resident, f)) for f in offers]
    if process == "natural":
        return [max(f - resident, 0) for f in offers]
    if process == "random-adaptive":
        return [float(f > resident) for f in offers]
    chosen = (max if process == "greedy" else min)(fitter, default=None)
    return [float(f == chosen) for f in offers]


class Solution:
    """First-step analysis with a dense inverse."""

    def __init__(self, values, process, size=math.inf, plateaus="stop", targets=None):
        graph, kinds = neighbour_graph(values), peak_kinds(values)
        self.names = names = list(graph)
        self.peaks = targets or [g for g in kinds if plateaus == "stop" or kinds[g] != "shelf"]
        self.fitness = np.array([values[g] for g in names], dtype=float)
        self.jump, waits = np.zeros((len(names),) * 2), np.zeros(len(names))
        for i, name in enumerate(names):
            if name in self.peaks:
                continue
            others = list(graph[name])
            weights = rates(process, size, values[name], [values[g] for g in others])
            waits[i] = mutations(values) / sum(weights) if sum(weights) else math.inf
            weights = weights if sum(weights) else [values[g] == values[name] for g in others]
            for other, weight in zip(others, weights, strict=True):
                self.jump[i, names.index(other)] = weight / sum(weights)
        self.is_peak = np.isin(names, self.peaks)
        self.visits = np.linalg.inv(np.eye(len(names)) - self.jump)
        self.hits = self.visits[:, self.is_peak]
        self.heights = self.hits @ self.fitness[self.is_peak]
        self.lengths = self.visits @ ~self.is_peak
        endless = np.isinf(waits)
        self.waits = np.where(endless, 0, waits)
        self.times = np.where(self.visits @ endless > 1e-12, math.inf, self.visits @ self.waits)


def whole_n_shape(heights, tolerance):
    """Name the shape of a list of heights, and return the positions of its extrema."""
    signs, turns, extreme = [], [], 0
    for k, height in enumerate(heights):
        if signs and signs[-1] * (height - heights[extreme]) > 0:
            extreme = k
        elif abs(height - heights[extreme]) > tolerance * heights[extreme]:
            turns += [extreme] if signs else []
            signs.append(1 if height > heights[extreme] else -1)
            extreme = k
    names = {(): "flat", (1,): "increasing", (-1,): "decreasing", (1, -1): "maximum"}
    names |= {(-1, 1): "minimum", (1, -1, 1): "max-min", (-1, 1, -1): "min-max"}
    return names.get(tuple(signs), "other"), turns
