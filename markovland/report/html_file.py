"""What the pages share: the template's parts, and one file with everything inside it."""

import base64
import hashlib
import platform
from collections.abc import Iterable
from importlib import metadata, resources
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from markovland._base.files import PathLike, write_text
from markovland._base.version import __version__
from markovland.io.write.tables import plain_data, table_text
from markovland.landscape.graph import Landscape
from markovland.report.page_text import PageText

_LIBRARIES = ("numpy", "scipy", "pandas", "networkx", "numba", "plotly")
_MOST_ROWS_TO_DOWNLOAD = 3000


class Download(NamedTuple):
    """A link that holds a CSV file."""

    file: str
    address: str
    title: str


def download(name: str, table: pd.DataFrame) -> Download:
    """Return a table, with its numbers whole, as a link."""
    # Without the byte-order mark of utf-8-sig, Excel garbles signs such as ∞.
    text = base64.b64encode(table_text(table[:_MOST_ROWS_TO_DOWNLOAD]).encode("utf-8-sig")).decode()
    some = f", first {_MOST_ROWS_TO_DOWNLOAD:,} rows" * (len(table) > _MOST_ROWS_TO_DOWNLOAD)
    return Download(f"{name}.csv", f"data:text/csv;charset=utf-8;base64,{text}", f"CSV{some}")


def versions() -> str:
    """Name the software that a page was made with."""
    found = {"markovland": __version__, "Python": platform.python_version()}
    found |= {name: metadata.version(name) for name in _LIBRARIES}
    return ", ".join(f"{name} {version}" for name, version in found.items())


def provenance(landscape: Landscape, options: dict[str, Any]) -> dict[str, str]:
    """Say what it takes to make a landscape's page again."""
    reading = landscape.reading
    options = {"scale": reading.scale} | ({"invert": True} if reading.invert else {}) | options
    return {
        "Versions": versions(),
        "Options": "; ".join(f"{name}: {value}" for name, value in options.items()),
        "Input": reading.source,
        "SHA-256 of the input": reading.sha256 or "none, as the landscape came from no file",
    }


def write_page(
    path: PathLike,
    template: str,
    data: dict[str, Any],
    scripts: tuple[str, ...] = (),
    *,
    paths: Iterable[str],
    **parts: Any,
) -> Path:
    """Fill a template with its `parts`. The `scripts` read `data`, and nothing else may run.

    The template's filter `shared` hides the folders of the `paths`, and moves advice to the end.
    """
    from jinja2 import Environment, FunctionLoader, StrictUndefined
    from plotly.offline import get_plotlyjs

    sources = [get_plotlyjs(), "\n".join(map(_asset, ("page.js", *scripts)))]
    hashes = [base64.b64encode(hashlib.sha256(own.encode()).digest()).decode() for own in sources]
    pages = Environment(autoescape=True, undefined=StrictUndefined, loader=FunctionLoader(_asset))
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    pages.filters["shared"] = parts["shared"] = PageText(paths)
    text = pages.get_template(template).render(
        data=plain_data(data), scripts=sources, hashes=hashes, download=download, **parts
    )
    return write_text(path, text)


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath("assets", name).read_text(encoding="utf-8")
