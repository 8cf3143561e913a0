"""Short forms of numbers and results, for terminals and notebooks."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

UPHILL, DOWNHILL = "#0072B2", "#D55E00"  # in every picture and graph file


def size_text(size: float) -> str:
    """Spell a population size."""
    if math.isinf(size):
        return "∞"
    return f"{int(size):,}" if float(size).is_integer() else f"{size:g}"


def number_text(value: Any, digits: int = 6) -> str:
    """Spell a number briefly; integers of any size are taken."""
    if value is None or value != value:
        return "undefined"
    if isinstance(value, float):
        return "∞" if value == math.inf else f"{value:,.{digits}g}"
    if isinstance(value, int) and abs(value) >= 10**12:
        exponent = int(math.log10(abs(value)))
        return f"{value / 10**exponent:.2f}e+{exponent}"
    return f"{value:,}" if isinstance(value, int) else str(value)


class Displayed:
    """A result that shows its main facts in a terminal, and a table besides in a notebook."""

    def _facts(self) -> Mapping[str, Any]:
        raise NotImplementedError

    def _main_table(self) -> Any:
        return None

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}={number_text(value)}" for name, value in self._facts().items())
        return f"<{type(self).__name__}: {facts}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{escape(name)}</th>'
            f'<td style="text-align:left">{escape(number_text(value))}</td></tr>'
            for name, value in self._facts().items()
        )
        table = self._main_table()
        below = "" if table is None else table.to_html(max_rows=12, escape=True, border=0)
        # These classes keep MathJax from typesetting a name that holds dollar signs.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><strong>{type(self).__name__}</strong>'
            f"<table>{rows}</table>{below}</div>"
        )


def shortened(text: str, limit: int = 60) -> str:
    """Cut the middle out of a long text."""
    return text if len(text) <= limit else f"{text[: limit // 2]}…{text[1 - limit // 2 :]}"


def percent_text(share: float) -> str:
    """Spell a share to two digits, and never as 100 % unless it is that."""
    percent = 100 * share
    if 99.5 <= percent < 99.995:
        return f"{percent:.2f}".rstrip("0") + " %"
    return f"{percent:,.0f} %" if percent >= 9.95 else f"{percent:.2g} %"


def duration_text(seconds: float) -> str:
    """Spell a rough time."""
    units = (("years", 3.15e7), ("days", 86_400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
    unit, length = next((pair for pair in units if seconds >= 2 * pair[1]), units[-1])
    return f"{rough_text(seconds / length)} {unit}"


def rough_text(value: float) -> str:
    """Spell a number to two digits, without an exponent unless it is very large or small."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if 10 <= rounded < 1e12 else number_text(rounded)


def with_error(mean: float, error: float) -> str:
    """Spell a mean with its standard error, to the digits that the error allows."""
    if not error > 0:
        return number_text(float(mean), 5)
    decimals = 1 - math.floor(math.log10(error))
    if not 0 <= decimals <= 8:
        return f"{mean:.6g} ± {error:.2g}"
    return f"{mean:.{decimals}f} ± {error:.{decimals}f}"


def some(items: Sequence[str], limit: int = 14) -> str:
    """List the first few items."""
    return ", ".join(items[:limit]) + (", …" if len(items) > limit else "")
