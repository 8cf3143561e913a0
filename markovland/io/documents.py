"""Guards that nested formats pass before a parser sees them."""

import json
import re
from typing import Any
from xml.parsers import expat

import numpy as np

from markovland.io import limits
from markovland.io.source import Source, Text

_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+(?:"|$)', re.DOTALL)
_GML_TEXT = re.compile(r'"[^"]*+(?:"|$)|#[^\n]*+')


def _too_deep(source: Source) -> Exception:
    return source.error(
        f"this is nested past the limit of {limits.MAX_NESTING} levels, as no landscape is. "
        "Check the file."
    )


def _check_brackets(source: Source, structure: str) -> None:
    marks = np.frombuffer(re.sub(r"[^\[\]{}]+", "", structure).encode(), dtype=np.uint8)
    opens = (marks == ord("[")) | (marks == ord("{"))
    if np.cumsum(np.where(opens, 1, -1)).max(initial=0) > limits.MAX_NESTING:
        raise _too_deep(source)


def checked_gml(text: Text) -> str:
    """Return a GML file's text."""
    text.source.require_document_size(len(text.source.data), 25)
    _check_brackets(text.source, _GML_TEXT.sub("", whole := text.whole()))
    return whole


def parse_json(text: Text) -> Any:
    """Parse a JSON file."""
    text.source.require_document_size(len(text.source.data), 15)
    _check_brackets(text.source, _JSON_STRING.sub("", whole := text.whole()))
    try:
        return json.loads(whole)
    except ValueError as error:
        raise text.source.error(f"this is not valid JSON ({error}). Correct it there.") from error


def entities_refused(source: Source) -> Exception:
    """Return the error for XML that declares a document type."""
    return source.error(
        "this XML has a DOCTYPE, whose entities could expand without end or read other files, so "
        "it is refused. Remove the DOCTYPE."
    )


def xml_root(source: Source) -> str:
    """Check an XML file, and return the name of its root element."""
    source.require_document_size(len(source.data), 20)
    open_tags: list[str] = []
    roots: list[str] = []

    def start(tag: str, _attributes: Any) -> None:
        if not open_tags:
            roots.append(tag)
        open_tags.append(tag)
        if len(open_tags) > limits.MAX_NESTING:
            raise _too_deep(source)

    def doctype(*_details: Any) -> None:
        raise entities_refused(source)

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _tag: open_tags.pop()
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(source.data, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        if str(error).startswith(source.name):
            raise
        raise source.error(f"this is not valid XML ({error}). Correct it there.") from error
    return roots[0].rpartition(":")[2]
