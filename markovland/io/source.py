"""Getting a file's bytes and text: from a path or a stream, decompressed and decoded."""

import codecs
import gzip
import hashlib
import io
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TextIO

from markovland._base.errors import MarkovlandError, listed, option
from markovland._base.files import PathLike
from markovland._base.memory import require_memory
from markovland.io import limits

SourceLike = PathLike | IO[Any]

ZIP_SIGNATURE = b"PK\x03\x04"
NEVER_DATA = r"readme|licen[cs]e|desktop\.ini$|(eh)?thumbs\.db$|~\$"  # how such files' names begin
_PIECE = 1 << 24
_NOT_DATA = re.compile(rf"(^|/)(\.[^./]|__MACOSX/|{NEVER_DATA})|/$", re.IGNORECASE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    rb"\x80[\x02-\x05]|\(dp0\n|\(lp0\n|c[\w.]+\n\w+\n[p(]": (
        "a Python pickle, which is never opened because it can run code"
    ),
    rb"%PDF": "a PDF document",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|\x1f\x8b": "compressed, but not by zip or a single gzip",
}


@dataclass(frozen=True)
class Source:
    """A file's content, after decompression."""

    name: str
    data: bytes
    sha256: str
    suffix: str  # in lower case, and without .gz
    path: Path | None

    def error(self, message: str) -> MarkovlandError:
        """Return an error that names the file."""
        return MarkovlandError(f"{self.name}: {message}")

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Put the file's name before any error that lacks it."""
        try:
            yield
        except MarkovlandError as error:
            if str(error).startswith(self.name):
                raise
            raise self.error(str(error)) from None

    def require_document_size(self, size: float, bytes_per_byte: float) -> None:
        """Refuse a spreadsheet, JSON or graph file that is too large to parse."""
        if size > limits.MAX_DOCUMENT_BYTES:
            raise self.error(
                f"this holds {size / 1e9:.3g} GB, past the limit of "
                f"{limits.MAX_DOCUMENT_BYTES / 1e9:g} GB for its format. Save it as CSV."
            )
        require_memory(size * bytes_per_byte, f"Reading {self.name}", "Save it as CSV.")


def load(source: SourceLike) -> Source:
    """Read a path, an open file, or "-" for standard input."""
    if isinstance(source, str) and source == "-":
        source, name = getattr(sys.stdin, "buffer", sys.stdin), "standard input"
    elif isinstance(source, str | os.PathLike):
        name = os.fsencode(source).decode(errors="replace")
    elif hasattr(source, "read"):
        name = str(getattr(source, "name", "stream"))
    else:
        raise MarkovlandError(
            f"Expected a path or an open file, not {type(source).__name__}. For data in memory, "
            "use Landscape.from_dataframe or from_mapping."
        )
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    if path is not None and os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on odd names)
        raise MarkovlandError(
            f"{name}: this is a folder. Check the path, and name a file in it; "
            "`markovland classify` takes a whole folder."
        )
    inner_name = name
    try:
        if path is None:
            data = _drain(source, name, None)
        else:
            _check_size(name, path.stat().st_size, None)
            with path.open("rb") as stream:
                data = _drain(stream, name, None)
        checksum = hashlib.sha256(data).hexdigest()
        if data.startswith(ZIP_SIGNATURE):
            inner_name, data = _unzipped(name, data)
        if data.startswith(b"\x1f\x8b"):
            data = _drain(gzip.GzipFile(fileobj=io.BytesIO(data)), name, len(data))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise MarkovlandError(
            f"{name}: the gzip data is damaged ({error}). Copy it again."
        ) from error
    except MarkovlandError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise MarkovlandError(f"{name}: cannot read this ({cause}). Check the path.") from error
    for signature, kind in _FOREIGN.items():
        if re.match(signature, data[:200]):
            raise MarkovlandError(f"{name}: this is {kind}. Save the table as CSV.")
    suffix = Path(inner_name.lower().removesuffix(".gz")).suffix
    return Source(name, data, checksum, suffix, path)


def _unzipped(name: str, data: bytes) -> tuple[str, bytes]:
    """Return the name and content of an archive's one file. A workbook is returned as it is."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if any(member.endswith(".xml") for member in archive.namelist()):
                return name, data
            members = [member for member in archive.namelist() if not _NOT_DATA.search(member)]
            if len(members) != 1:
                raise MarkovlandError(
                    f"{name}: this archive holds {listed(members) or 'no table'}, and only a "
                    "single table can be read from one. Name a file once it is unpacked."
                )
            with archive.open(members[0]) as stream:
                return members[0], _drain(stream, name, len(data))
    except MarkovlandError:
        raise
    except Exception as error:  # each compression method fails in a way of its own
        raise MarkovlandError(
            f"{name}: this zip archive or workbook is damaged or locked ({error}). Copy it again, "
            "or unpack it."
        ) from error


def _drain(stream: Any, name: str, compressed: int | None) -> bytes:
    data = io.BytesIO()
    while piece := stream.read(_PIECE):
        data.write(piece.encode() if isinstance(piece, str) else piece)
        _check_size(name, data.tell(), compressed)
    return data.getvalue()


def _check_size(name: str, size: int, compressed: int | None) -> None:
    if size > limits.MAX_BYTES:
        raise MarkovlandError(
            f"{name}: this is past the size limit of {limits.MAX_BYTES / 1e9:g} GB. "
            "Keep only the genotype and fitness columns."
        )
    if compressed is not None:
        check_compression(name, size, compressed)
    require_memory(2.0 * size, f"Reading {name}", "Keep only the genotype and fitness columns.")


def check_compression(name: str, size: int, compressed: int) -> None:
    """Refuse data that swells as no real table does."""
    if size > max(limits.COMPRESSION_GRACE, limits.MAX_COMPRESSION * compressed):
        raise MarkovlandError(
            f"{name}: this expands past the limit of {limits.MAX_COMPRESSION} times its compressed "
            "size. If it is a real table, decompress it or save it as CSV first."
        )


@dataclass(frozen=True)
class Text:
    """A source whose encoding is settled."""

    source: Source
    encoding: str
    notes: tuple[str, ...]

    def open(self, newline: str | None = None) -> TextIO:
        """Stream the text, by default with every kind of line end as a newline."""
        return io.TextIOWrapper(io.BytesIO(self.source.data), self.encoding, newline=newline)

    def whole(self) -> str:
        """Return all of the text."""
        return self.open().read().lstrip("\ufeff")


def decode(source: Source, encoding: str | None) -> Text:
    """Settle the encoding: the one given, that of a byte-order mark, UTF-16, UTF-8 or Windows'."""
    data = source.data
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if not marked and max(even, odd) > max(min(len(data), 2000) / 4, 10 * min(even, odd)):
        marked = "utf-16-le" if odd > even else "utf-16-be"
    certain = encoding or marked
    for name in [certain] if certain else ["utf-8", "cp1252", "latin-1"]:
        if (line := _first_undecodable_line(source, name)) is None:
            guessed = not certain and name != "utf-8"
            note = (
                f"The text is not UTF-8 and was read as {name}; {option('encoding')} sets another."
            )
            return Text(source, name, (note,) if guessed else ())
    raise source.error(f"line {line} is not valid {name}. Name the right {option('encoding')}.")


def _first_undecodable_line(source: Source, encoding: str) -> int | None:
    """Decode everything once, refusing on the way binary data and lines without end."""
    decoder, lines, unbroken = codecs.getincrementaldecoder(encoding)(), 1, 0
    for first in range(0, len(source.data), _PIECE):
        piece = source.data[first : first + _PIECE]
        try:
            text = decoder.decode(piece, final=first + _PIECE >= len(source.data))
        except UnicodeError as error:
            return lines + piece[: getattr(error, "start", 0)].count(b"\n")
        if "\0" in text:
            raise source.error(
                "this is not a text table or a spreadsheet (it holds zero bytes). Save it as CSV, "
                "xlsx or ods."
            )
        lines += text.count("\n")
        last_break = max(text.rfind("\n"), text.rfind("\r"))
        unbroken = len(text) - last_break if last_break >= 0 else unbroken + len(text)
        if unbroken > limits.MAX_LINE and not re.match(rb"\W{0,9}[<{]", source.data):
            raise source.error(
                f"line {lines} is past the limit of {limits.MAX_LINE:,} characters. "
                "Put each genotype on a line of its own."
            )
    return None
