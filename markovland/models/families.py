"""The model landscapes of Servajean & Bitbol (2023); defaults are those of their Fig. S12."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from markovland._base.checks import one_of, real_number, whole_number
from markovland._base.errors import MarkovlandError
from markovland._base.memory import require_memory
from markovland.genotypes.genotypes import MAX_MODEL_ALLELES
from markovland.models.base import MAX_SITES, TermModel
from markovland.models.terms import COUPLING, EGGBOX, FUJI, UNIFORM, ModelTerms, pack_terms

NEIGHBOURHOODS = ("random", "adjacent", "block")


def _sites(length: int, low: int = 1) -> int:
    return whole_number("L", length, low, MAX_SITES)


def _alleles(alleles: int) -> int:
    return whole_number("alleles", alleles, 2, MAX_MODEL_ALLELES)


@dataclass(frozen=True)
class LK(TermModel):
    """Kauffman's NK model, here LK since N is the population size.

    The fitness of a genotype σ is a sum over its sites,

        f(σ) = Σ_i f_i(σ_i and the alleles of K partners of i),

    where each f_i of each combination of alleles is uniform between 0 and 1 [1]_.

    Parameters
    ----------
    L
        The number of sites.
    K
        The number of partners of each site, from 0 to L − 1.
    alleles
        The number of alleles per site.
    neighbourhood
        "random" partners, the K "adjacent" sites that follow on a ring, or the other sites of a
        "block" of K + 1.

    References
    ----------
    .. [1] Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045.

    Examples
    --------
    >>> len(LK(L=4, K=1).sample(seed=0))
    16
    """

    name: ClassVar[str] = "lk"
    L: int
    K: int
    _: KW_ONLY
    alleles: int = 2
    neighbourhood: str = "random"

    def __post_init__(self) -> None:
        self._settle(L=_sites(self.L), alleles=_alleles(self.alleles))
        self._settle(K=whole_number("K", self.K, 0, self.L - 1))
        one_of("neighbourhood", self.neighbourhood, NEIGHBOURHOODS)
        if self.neighbourhood == "block" and self.L % (self.K + 1):
            raise MarkovlandError(
                f"Blocks of K + 1 = {self.K + 1} sites do not fill L = {self.L}. "
                "Choose L as a multiple of K + 1."
            )

    def _neutrality(self) -> tuple[float, float]:
        return 0.0, 0.0

    def _terms(self) -> ModelTerms:
        width = self.K + 1
        require_memory(100.0 * self.L * width, f"Listing the partners of {self!r}", "Lower K.")
        if self.neighbourhood == "block":
            firsts = [site - site % width for site in range(self.L)]
        else:
            firsts = list(range(self.L))
        terms = [[(first + k) % self.L for k in range(width)] for first in firsts]
        drawn = self.neighbourhood == "random"
        return pack_terms(
            UNIFORM, self.L, terms, self._neutrality(), alleles=self.alleles, draws_partners=drawn
        )


@dataclass(frozen=True)
class LKp(LK):
    """The LK model with neutral contributions, which make ties.

    As in `LK`, f(σ) = Σ_i f_i, but each f_i = q with probability p, and is otherwise uniform
    between 0 and 1 [1]_.

    Parameters
    ----------
    L
        The number of sites.
    K
        The number of partners of each site.
    p
        The probability that a contribution is `q`.
    q
        That contribution.
    alleles
        The number of alleles per site, from 2 to 36.
    neighbourhood
        As in `LK`.

    References
    ----------
    .. [1] Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045, Fig. S12.

    Examples
    --------
    >>> len(LKp(L=4, K=1).sample(seed=0))
    16
    """

    name: ClassVar[str] = "lkp"
    p: float = 0.05
    q: float = 0.3

    def __post_init__(self) -> None:
        super().__post_init__()
        self._settle(p=real_number("p", self.p, 0, 1), q=real_number("q", self.q, 0, above=True))

    def _neutrality(self) -> tuple[float, float]:
        return self.p, self.q


@dataclass(frozen=True)
class HouseOfCards(TermModel):
    """Independent fitnesses.

    Each genotype has f = U, with U uniform between 0 and 1 and drawn anew for each [1]_.

    Parameters
    ----------
    L
        The number of sites.
    alleles
        The number of alleles per site, from 2 to 36.

    References
    ----------
    .. [1] Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045, Fig. S12.

    Examples
    --------
    >>> len(HouseOfCards(L=4).sample(seed=0))
    16
    """

    name: ClassVar[str] = "house-of-cards"
    L: int
    _: KW_ONLY
    alleles: int = 2

    def __post_init__(self) -> None:
        self._settle(L=_sites(self.L), alleles=_alleles(self.alleles))

    def _terms(self) -> ModelTerms:
        return pack_terms(UNIFORM, self.L, [range(self.L)], (0, 0), alleles=self.alleles)


@dataclass(frozen=True)
class Ising(TermModel):
    """An open chain of spins s_i = ±1, one per site.

    The fitness is f = offset + Σ_i J_i s_i s_(i+1), with independent normal J_i [1]_.

    Parameters
    ----------
    L
        The number of sites.
    coupling, sd
        The mean and the standard deviation of J.
    offset
        The base fitness, which keeps most genotypes viable.

    References
    ----------
    .. [1] Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045, Fig. S12.

    Examples
    --------
    >>> len(Ising(L=4).sample(seed=0))
    16
    """

    name: ClassVar[str] = "ising"
    L: int
    _: KW_ONLY
    coupling: float = 0.0
    sd: float = 1.0
    offset: float = 20.0

    def __post_init__(self) -> None:
        self._settle(L=_sites(self.L, 2), coupling=real_number("coupling", self.coupling))
        self._settle(**_noise(self.sd, self.offset))

    def _terms(self) -> ModelTerms:
        terms = [(site, site + 1) for site in range(self.L - 1)]
        return pack_terms(COUPLING, self.L, terms, (self.coupling, self.sd), offset=self.offset)


@dataclass(frozen=True)
class RoughMountFuji(TermModel):
    """An additive slope with independent noise.

    A genotype with d mutations from the wild type has f = offset − slope · d + sd · ξ, with a
    standard normal ξ of its own [1]_.

    Parameters
    ----------
    L
        The number of sites.
    slope
        The cost of each mutation.
    sd
        The standard deviation of the noise.
    offset
        The base fitness, which keeps most genotypes viable.

    References
    ----------
    .. [1] Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045, Fig. S12.

    Examples
    --------
    >>> len(RoughMountFuji(L=4).sample(seed=0))
    16
    """

    name: ClassVar[str] = "rough-mount-fuji"
    L: int
    _: KW_ONLY
    slope: float = 0.3
    sd: float = 1.0
    offset: float = 10.0

    def __post_init__(self) -> None:
        self._settle(L=_sites(self.L), slope=real_number("slope", self.slope))
        self._settle(**_noise(self.sd, self.offset))

    def _terms(self) -> ModelTerms:
        terms = [range(self.L), *(range(site, site + 1) for site in range(self.L))]
        return pack_terms(FUJI, self.L, terms, (self.slope, self.sd), offset=self.offset)


@dataclass(frozen=True)
class Eggbox(TermModel):
    """High and low genotypes in turn, so that half of all are peaks.

    A genotype with d mutations has f = offset + (−1)^d · gap / 2 + sd · ξ, with a standard normal ξ
    of its own [1]_.

    Parameters
    ----------
    L
        The number of sites.
    gap
        The step from a low genotype to a high one.
    sd
        The standard deviation of the noise.
    offset
        The base fitness, which keeps most genotypes viable.

    References
    ----------
    .. [1] Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045, Fig. S12.

    Examples
    --------
    >>> len(Eggbox(L=4).sample(seed=0))
    16
    """

    name: ClassVar[str] = "eggbox"
    L: int
    _: KW_ONLY
    gap: float = 4.0
    sd: float = 0.1
    offset: float = 10.0

    def __post_init__(self) -> None:
        self._settle(L=_sites(self.L), gap=real_number("gap", self.gap, 0))
        self._settle(**_noise(self.sd, self.offset))

    def _terms(self) -> ModelTerms:
        return pack_terms(EGGBOX, self.L, [range(self.L)], (self.gap, self.sd), offset=self.offset)


def _noise(sd: float, offset: float) -> dict[str, float]:
    return {"sd": real_number("sd", sd, 0), "offset": real_number("offset", offset, 0, above=True)}
