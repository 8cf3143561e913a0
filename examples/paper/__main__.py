"""Redraw the figures of Servajean & Bitbol (2023) with markovland's public interface."""

import argparse
import sys
from pathlib import Path

from matplotlib import pyplot

import markovland as ml

from . import comparison, main_figures, supplement
from .common import Run

QUICK_SHARE = 0.004
FIGURES = {str(k): getattr(main_figures, f"figure_{k}") for k in range(1, 5)}
FIGURES |= {f"S{k}": getattr(supplement, f"figure_s{k}") for k in range(1, 15)}
EXPERIMENTAL_PANELS = ("4a", *(f"S14{letter}" for letter in "abcdefg"))

parser = argparse.ArgumentParser(prog="python -m examples.paper", description=__doc__)
parser.add_argument(
    "names", nargs="*", help="figures such as 1 or S10, or 'numbers'; all by default"
)
parser.add_argument("--out", type=Path, default=Path("figures"), help="folder for the pictures")
sizes = parser.add_mutually_exclusive_group()
sizes.add_argument("--full", action="store_true", help="use the paper's sample sizes; takes hours")
sizes.add_argument("--share", type=float, default=QUICK_SHARE, help="use this share of them")
parser.add_argument(
    "--data",
    nargs="+",
    action="append",
    default=[],
    metavar=("PANEL FILE", "OPTION=VALUE"),
    help="your file for an experimental panel, with options of read_landscape such as scale=log10",
)
parser.add_argument("--published", help="folder with the authors' tables, to set beside 'numbers'")


def read_panel(words):
    if (
        len(words) < 2
        or words[0] not in EXPERIMENTAL_PANELS
        or not all("=" in w for w in words[2:])
    ):
        parser.error(f"--data takes one of {', '.join(EXPERIMENTAL_PANELS)}, a file, and options")
    return words[0], ml.read_landscape(words[1], **dict(word.split("=", 1) for word in words[2:]))


def main():
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - {*FIGURES, "numbers"}:
        parser.error(f"no figure {', '.join(sorted(unknown))}; choose from {', '.join(FIGURES)}")
    run = Run(1.0 if arguments.full else arguments.share, tuple(map(read_panel, arguments.data)))
    for name in arguments.names or [*FIGURES, "numbers"]:
        if name == "numbers":
            comparison.printed_numbers(run)
            if arguments.published:
                comparison.published_tables(run, arguments.published)
            continue
        figure = FIGURES[name](run)
        if run.share < 1:
            figure.supxlabel(f"Samples are {run.share:.2%} of the paper's; see --full.", size=8)
        arguments.out.mkdir(parents=True, exist_ok=True)
        figure.savefig(path := arguments.out / f"figure_{name}.png", dpi=110)
        pyplot.close(figure)
        print(f"Wrote {path}", flush=True)


if __name__ == "__main__":
    try:
        main()
    except ml.MarkovlandError as error:
        sys.exit(f"Error: {error}")
