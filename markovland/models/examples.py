"""The landscapes printed in Tables S1 and S2 of Servajean & Bitbol (2023)."""

from dataclasses import replace

import numpy as np

from markovland._base.checks import one_of
from markovland._base.errors import MarkovlandError, option
from markovland.genotypes.genotypes import FullSpace
from markovland.landscape.build import parts_from_full_space
from markovland.landscape.graph import Landscape, landscape_from_parts, parts_of
from markovland.models.tradeoff import Tradeoff

_TABLE_S1 = {
    "A": (1.555, 1.674, 2.051, 1.181, 2.332, 2.452, 2.004, 1.134),
    "B": (2.199, 0.706, 2.767, 1.273, 1.524, 1.569, 1.481, 1.527),
}
_TABLE_S2_GROWTH = (0.608, 0.657, 0.630, 0.327, 0.885, 0.633)
_TABLE_S2_RESISTANCE = (3.399, 4.522, 1.931, 4.016, 1.443, 6.302)
_DEFAULT_CONCENTRATION = 50.0


def example(name: str, *, concentration: float | None = None) -> Landscape:
    """Return the paper's landscape "A", "B" or "tradeoff".

    Parameters
    ----------
    name
        "A" or "B", on three binary sites (Table S1), or "tradeoff", on six (Table S2).
    concentration
        That of the antibiotic in the tradeoff landscape, 50 by default.

    Returns
    -------
    Landscape
        With all its genotypes viable.

    References
    ----------
    .. [1] Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045.

    Examples
    --------
    >>> example("B").nodes["010"]["fitness"]
    2.767
    """
    if one_of("example", name, (*_TABLE_S1, "tradeoff")) == "tradeoff":
        concentration = _DEFAULT_CONCENTRATION if concentration is None else concentration
        model = Tradeoff(r=_TABLE_S2_GROWTH, m=_TABLE_S2_RESISTANCE, concentration=concentration)
        parts = parts_of(model.sample(seed=0))
        source = f"example tradeoff at concentration {model.concentration:g}"
        return landscape_from_parts(replace(parts, reading=replace(parts.reading, source=source)))
    if concentration is not None:
        raise MarkovlandError(f"Example {name} has no drug. Leave {option('concentration')} out.")
    fitness = np.array(_TABLE_S1[name])
    return landscape_from_parts(parts_from_full_space(FullSpace(3, 2), fitness, f"example {name}"))
