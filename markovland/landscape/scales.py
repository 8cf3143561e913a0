"""The scales on which fitness is measured, and what a source says about its own."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Mask
from markovland._base.errors import option
from markovland.landscape.reading import Reading

LOGARITHMS = ("log", "log2", "log10")
SCALES = ("linear", *LOGARITHMS, "selection")
NO_FITNESS = {"linear": 0.0, "selection": -1.0}  # the value that stands for a fitness of 0

_LOGARITHM = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=L)|(?<=neg))(?:"
    r"(?i:log)(?!(?i:[io]|an|[ _-]?phase))[ _]?(?P<base>10|2|₁₀|₂)?(?!\d)"
    r"|(?P<natural>(?i:ln))(?=(?i:w|fitness|mic|rate|kd)\b|[^a-z\d]|$))"
)
_BASES = {"10": "log10", "₁₀": "log10", "2": "log2", "₂": "log2"}
_SELECTION = re.compile(r"^s$|(?<![a-z])(?:selection|sel|s)[\W_]*(?:coef|rate)", re.IGNORECASE)
_LOWER_IS_BETTER = re.compile(
    r"(?:(?<![a-z])|(?<=log)|(?<=ln))(?:k_?[dm](?:app)?|k_?off|[dΔ]{2}g|lag)(?![a-z])"
    r"|(?:doubling|generation|division)[\W_]*time|dissociation|michaelis",
    re.IGNORECASE,
)
_ALREADY_INVERTED = re.compile(r"^[-−(\s]*[-−]|neg|minus|inv|kcat|vmax|/\W*k|^1\s*/", re.IGNORECASE)
_NEAR_ZERO = 0.1  # logarithms relative to a wild type are not all above this


class ScaleHint(NamedTuple):
    """A sign that a source's values are not linear."""

    scales: tuple[str, ...]  # those that they may be on, the likeliest first; none if unknown
    reason: str
    relative: bool = False  # to the wild type, whose logarithm is then about zero


def scale_advice(hint: ScaleHint | None, may_be_selection: bool = False) -> str:
    """Say how to read values on another scale, and why they may be on one."""
    if hint is not None and hint.scales:
        return f"{hint.reason}: pass {' or '.join(option('scale', own) for own in hint.scales)}"
    advice = f"If they are logarithms, pass {option('scale', 'log')}, log2 or log10"
    if may_be_selection and hint is None:
        return f"{advice}, and if they are selection coefficients, {option('scale', 'selection')}"
    return advice if hint is None else f"{hint.reason}. {advice}"


def under_each_scale(values: dict[str, float], hint: ScaleHint | None, reading: Reading) -> str:
    """Show what some named values become under each scale that is in question."""
    scales = hint.scales if hint and hint.scales else LOGARITHMS

    def becomes(value: float) -> str:
        found = {own: to_linear(np.array([value]), own, reading.invert)[0] for own in scales}
        return ", ".join(f"{fitness:.4g} under {own}" for own, fitness in found.items())

    return "".join(f" {name}, {own:.4g}, becomes {becomes(own)}." for name, own in values.items())


def scale_in_names(names: Iterable[str]) -> ScaleHint | None:
    """Return the scale that the name of a column announces, as Log[MIC] and ln_w do."""
    for name in names:
        if found := _LOGARITHM.search(name):
            scale = "log" if found["natural"] else _BASES.get(found["base"], "")
            return ScaleHint((scale,) if scale else (), f"The name {name!r} suggests logarithms")
        if _SELECTION.search(name):
            reason = f"The name {name!r} suggests selection coefficients, for a fitness of 1 + s"
            return ScaleHint(("selection", "log"), f"{reason} or of exp(s)", relative=True)
    return None


def scale_doubt(
    values: Floats, scale: str, named: ScaleHint | None, tool: ScaleHint | None
) -> ScaleHint | None:
    """Return the hint, of a name or of a tool, by which values are not on `scale`."""
    if named is not None and scale != "linear":
        return named if named.scales and scale not in named.scales and not named.relative else None
    hint = named or (tool if tool and tool.scales and scale == "linear" else None)
    # Relative values that are all well above zero were converted after the tool wrote them.
    return None if hint and hint.relative and np.nanmin(values) > _NEAR_ZERO else hint


def inversion_advice(names: Iterable[str]) -> str:
    """Say that lower values may be better, if a column is called like Kd or doubling time."""
    for name in names:
        if _LOWER_IS_BETTER.search(name) and not _ALREADY_INVERTED.search(name):
            return f" If lower values of {name!r} are better, pass {option('invert', True)}."
    return ""


def to_linear(values: Floats, scale: str, invert: bool = False) -> Floats:
    """Convert values on `scale` to fitness. What is not positive stays so when inverted."""
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        if scale in NO_FITNESS:
            linear = values - NO_FITNESS[scale]
            return np.where(linear > 0, 1 / linear, linear) if invert else linear
        logarithms = -values if invert else values
        if scale == "log10":
            return np.power(10.0, logarithms)
        return np.exp2(logarithms) if scale == "log2" else np.exp(logarithms)


def past_the_floor(values: Floats, reading: Reading) -> Mask:
    """Mark the values that are as bad as the floor or worse: if inverted, those as high."""
    if reading.floor is None:
        return np.zeros(len(values), dtype=bool)
    return values >= reading.floor if reading.invert else values <= reading.floor
