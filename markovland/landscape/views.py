"""Read-only mappings over a landscape's arrays, in the form that networkx expects."""

from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import networkx as nx
import numpy as np

from markovland.genotypes.codings import Codings
from markovland.genotypes.genotypes import Genotypes
from markovland.landscape.arrays import FitnessArrays, selection_coefficient
from markovland.landscape.edge_rates import RATE, RATE_FROM, REVERSE_RATE


def refuse_change(*_args: Any, **_kwargs: Any) -> NoReturn:
    """Stand in for every method that would change a landscape."""
    raise nx.NetworkXError("A landscape is frozen. Change a copy: graph = landscape.copy()")


class _Attributes(dict[str, Any]):
    """A real dict, as networkx's writers need, on which a change fails instead of vanishing."""

    __setitem__ = __delitem__ = __ior__ = refuse_change
    clear = pop = popitem = setdefault = update = refuse_change

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class _ByGenotype(Mapping[str, Any]):
    def __init__(self, genotypes: Genotypes, arrays: FitnessArrays) -> None:
        self._genotypes = genotypes
        self._arrays = arrays

    def __len__(self) -> int:
        return self._genotypes.count

    def __iter__(self) -> Iterator[str]:
        return iter(self._genotypes.all_names)

    def __contains__(self, name: object) -> bool:
        hash(name)  # networkx tells a node from a list of nodes by the TypeError
        return isinstance(name, str) and self._genotypes.find(name) is not None

    def copy(self) -> dict[str, Any]:
        return dict(self)

    def _row(self, name: str) -> int:
        row = self._genotypes.find(name) if isinstance(name, str) else None
        if row is None:
            raise KeyError(name)
        return row


class NodeMapping(_ByGenotype):
    """Genotype to its attributes."""

    def __getitem__(self, name: str) -> dict[str, Any]:
        row = self._row(name)
        data: dict[str, Any] = {"fitness": float(self._arrays.fitness[row])}
        if isinstance(codings := self._genotypes, Codings):
            data["protein"] = codings.proteins.all_names[codings.owners[row]]
        return _Attributes(data)


class AdjacencyMapping(_ByGenotype):
    """Genotype to its neighbours that are at least as fit (`uphill`), or at most as fit."""

    def __init__(self, genotypes: Genotypes, arrays: FitnessArrays, *, uphill: bool) -> None:
        super().__init__(genotypes, arrays)
        self._uphill = uphill

    def __getitem__(self, name: str) -> Mapping[str, dict[str, Any]]:
        row, fitness = self._row(name), self._arrays.fitness
        indptr, indices = self._arrays.neighbours
        arcs = np.arange(indptr[row], indptr[row + 1])
        gap = fitness[indices[arcs]] - fitness[row]
        arcs = arcs[gap >= 0 if self._uphill else gap <= 0]
        names = self._genotypes.all_names
        ends = zip((names[k] for k in indices[arcs].tolist()), arcs.tolist(), strict=True)
        return _Edges(self._arrays, names, row, dict(ends), self._uphill)


class _Edges(Mapping[str, dict[str, Any]]):
    def __init__(
        self, arrays: FitnessArrays, names: list[str], row: int, arcs: dict[str, int], uphill: bool
    ) -> None:
        self._arrays, self._names, self._uphill = arrays, names, uphill
        self._row, self._arcs = row, arcs

    def __len__(self) -> int:
        return len(self._arcs)

    def __iter__(self) -> Iterator[str]:
        return iter(self._arcs)

    def __contains__(self, name: object) -> bool:
        return name in self._arcs

    def copy(self) -> dict[str, dict[str, Any]]:
        return {name: dict(self[name]) for name in self}

    def __getitem__(self, name: str) -> dict[str, Any]:
        arrays, arc = self._arrays, self._arcs[name]
        ends = self._row, arrays.neighbours.indices[arc]
        low, high = sorted(float(arrays.fitness[end]) for end in ends)
        data = {"s": selection_coefficient(low, high), "neutral": low == high}
        if arrays.rates.stated:
            data[RATE] = arrays.rates.of([arc], reverse=not self._uphill).item()
            data[REVERSE_RATE] = arrays.rates.of([arc], reverse=self._uphill).item()
            data[RATE_FROM] = self._names[ends[0 if self._uphill else 1]]
        return _Attributes(data)
