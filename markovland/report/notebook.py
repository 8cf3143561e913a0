"""How an analysis shows itself in a notebook."""

import base64
import io
from html import escape

from markovland.plots.curves import height_figure
from markovland.plots.style import render
from markovland.report import answer, conditions_text, summary
from markovland.studies.analysis import Analysis


def analysis_html(analysis: Analysis) -> str:
    """Return the verdict's sentences, the caveats and the curve."""
    lead = next(iter(summary.walk_summaries(analysis).values()))
    texts = [f"{lead.title}: {lead.answer}", conditions_text.condition(analysis)]
    texts += [conditions_text.at_the_rate(analysis)]
    texts += [f"Caveat ({caveat.kind}): {caveat.text}" for caveat in analysis.caveats]
    render(height_figure(analysis), picture := io.BytesIO(), "png", dpi=90)
    # These classes keep MathJax from typesetting a name that holds dollar signs.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{escape(answer.verdict_line(analysis))}</strong></p>"
        + "".join(f"<p>{escape(text)}</p>" for text in texts if text)
        + '<img alt="The mean fitness of the first peak against population size" '
        f'src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"></div>'
    )
