"""The orthonormal basis of sequence space in which each vector is an interaction of some sites."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from markovland._base.arrays import Floats, Ints

_LARGEST_FACTOR = 16  # neighbouring sites are transformed together, up to this many genotypes


class FourierBasis:
    """Transforms a value per genotype, in counting order, for sites of any allele counts.

    `orders` has the number of sites in each coefficient's interaction; the mean's is 0.
    """

    def __init__(self, allele_counts: Sequence[int]) -> None:
        from scipy.linalg import helmert

        self.size = math.prod(allele_counts)
        self._factors: list[Floats] = []
        for count in allele_counts:
            own = helmert(count, full=True)  # its first row is constant
            if self._factors and len(self._factors[-1]) * count <= _LARGEST_FACTOR:
                own = np.kron(self._factors.pop(), own)
            self._factors.append(own)
        per_site = [np.minimum(np.arange(count), 1).astype(np.int8) for count in allele_counts]
        self.orders: Ints = reduce(lambda a, b: np.add.outer(a, b).ravel(), per_site)

    def coefficients(self, values: Floats) -> Floats:
        """Return the coefficient of each interaction."""
        # Each turn transforms the last axis and makes it the first. With the small matrix on the
        # left, BLAS is nearly twice as fast on proteins as the other way round.
        for factor in reversed(self._factors):
            values = factor @ values.reshape(-1, len(factor)).T
        return values.ravel()

    def values(self, coefficients: Floats) -> Floats:
        """Undo `coefficients`."""
        for factor in reversed(self._factors):
            coefficients = factor.T @ coefficients.reshape(-1, len(factor)).T
        return coefficients.ravel()
