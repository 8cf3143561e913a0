"""Mutation rates from the edges of a networkx graph."""

import math
from typing import Any

import numpy as np

from markovland._base.errors import MarkovlandError, quoted
from markovland.genotypes.neighbours import Neighbours, neighbours_from_edges
from markovland.landscape.mutation import checked_rate, one_way_error
from markovland.landscape.rates import ArcRates, rates_by_arc

RATE, REVERSE_RATE = "rate", "reverse_rate"
RATE_FROM = "rate_from"  # the end at which `rate` starts, since networkx may turn an edge round
# GML allows no underscore in a name, so it has the second spelling.
REVERSE_NAMES, _FROM_NAMES = (REVERSE_RATE, "reverseRate"), (RATE_FROM, "rateFrom")


def rates_from_edges(graph: Any, attribute: str) -> tuple[Neighbours, ArcRates]:
    """Return the neighbours that positive rates join, and those rates.

    An edge without an opposite has the same rate both ways, unless it says otherwise.
    """
    given: dict[tuple[Any, Any], float] = {}
    implied: dict[tuple[Any, Any], float] = {}
    start_of = _rate_starts(graph) if attribute == RATE else {}
    for a, b, data in graph.edges(data=True):
        if a == b:
            continue
        if attribute not in data:
            raise MarkovlandError(
                f"The edge from {quoted(a)} to {quoted(b)} has no {quoted(attribute)}. Give every "
                "edge its mutation rate."
            )
        reverse = _first_of(data, REVERSE_NAMES) if attribute == RATE else None
        starts = start_of.get(_first_of(data, _FROM_NAMES), {a, b}) & {a, b}
        if starts == {b}:
            a, b = b, a
        rate = checked_rate(data[attribute], a, b)
        back = rate if reverse is None else checked_rate(reverse, b, a)
        if rate != back and len(starts) != 1 and not graph.is_directed():
            raise MarkovlandError(
                f"The edge between {quoted(a)} and {quoted(b)} has a rate and a reverse rate, but "
                "no direction. Keep the graph directed."
            )
        given[a, b] = given.get((a, b), 0.0) + rate
        implied[b, a] = implied.get((b, a), 0.0) + back
    rates, row_of = implied | given, {node: row for row, node in enumerate(graph)}
    for (a, b), rate in rates.items():
        if rate and not rates[b, a]:
            raise one_way_error(a, b)
    arcs = sorted(
        (row_of[a], row_of[b], rate, rates[b, a]) for (a, b), rate in rates.items() if rate
    )
    sources, heads, forward, backward = np.array(arcs, dtype=np.float64).reshape(-1, 4).T
    neighbours = neighbours_from_edges(len(row_of), sources.astype(int), heads.astype(int))
    total = float(np.bincount(sources.astype(int), forward, 1).max())
    return neighbours, rates_by_arc(forward, backward, total)


def _first_of(data: dict[str, Any], names: tuple[str, ...]) -> Any:
    return next((data[name] for name in names if name in data), None)


def _rate_starts(graph: Any) -> dict[Any, set[Any]]:
    """Return, for each name in `rate_from`, the nodes that it can stand for.

    That is the node of that name, unless the nodes were renamed, which leaves the attributes of
    edges as they were. Then it is the node that all edges with this name share. Where there is
    only one such edge, its selection coefficient `s` tells its ends apart, if they differ in
    fitness.
    """
    named = [(_first_of(data, _FROM_NAMES), a, b, data) for a, b, data in graph.edges(data=True)]
    named = [edge for edge in named if edge[0] is not None]
    if all(name in (a, b) for name, a, b, _ in named):
        return {name: {name} for name, *_ in named}
    nodes: dict[Any, set[Any]] = {}
    for name, a, b, data in named:
        by_fitness = {u for u, v in ((a, b), (b, a)) if _leads(graph, u, v, data.get("s"))}
        nodes[name] = nodes.get(name, {a, b}) & (by_fitness or {a, b})
    while True:  # a node that one name stands for is ruled out for all others
        taken = {node for own in nodes.values() if len(own) == 1 for node in own}
        narrowed = {n: own - taken for n, own in nodes.items() if len(own & taken) == 1 < len(own)}
        if not narrowed:
            return nodes
        nodes |= narrowed


def _leads(graph: Any, resident: Any, mutant: Any, s: Any) -> bool:
    """Tell whether `s` is the selection coefficient of the step between these nodes."""
    try:
        old, new = (float(graph.nodes[node]["fitness"]) for node in (resident, mutant))
        return math.isclose((new - old) / old, float(s), rel_tol=1e-6)
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return False
