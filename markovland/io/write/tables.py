"""Writing tables and JSON that other programs take as they are."""

import io
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from markovland._base.files import PathLike, atomic_file
from markovland.io.tables.cells import guarded


def write_table(table: pd.DataFrame, path: PathLike, *, guard: bool = True) -> Path:
    """Write CSV, or TSV by suffix, with a named index as the first column.

    Text that a spreadsheet would run as a formula gets an apostrophe before it.
    """
    delimiter = "\t" if Path(path).suffix.lower() == ".tsv" else ","
    with atomic_file(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        _write_rows(table, text, delimiter, guard)
        text.detach()
    return Path(path)


def table_text(table: pd.DataFrame) -> str:
    """Return what `write_table` writes to a CSV file."""
    _write_rows(table, text := io.StringIO(newline=""), ",", guard=True)
    return text.getvalue()


def _write_rows(table: pd.DataFrame, text: TextIO, delimiter: str, guard: bool) -> None:
    if any(table.index.names):
        table = table.reset_index(allow_duplicates=True)
    table = table.copy(deep=False)
    for k, kind in enumerate(table.dtypes if guard else ()):
        if not pd.api.types.is_numeric_dtype(kind):
            cells = table.iloc[:, k].astype(object)
            table.isetitem(k, pd.Series([_guarded(c) for c in cells], cells.index, dtype=object))
    header = [_guarded(name) for name in table.columns]
    # With this line end, a cell that holds either of its characters is quoted.
    table.to_csv(text, sep=delimiter, index=False, header=header, lineterminator="\r\n")


def _guarded(cell: Any) -> Any:
    return guarded(cell) if isinstance(cell, str) else cell


def plain_data(value: Any) -> Any:
    """Convert a result for strict JSON: NaN becomes null, and infinity the string "inf"."""
    if isinstance(value, pd.DataFrame):
        value = (value.reset_index() if any(value.index.names) else value).to_dict("records")
    elif isinstance(value, pd.Series):
        value = value.to_dict()
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else repr(value)
    return None if value is pd.NA else value


def json_text(value: Any) -> str:
    """Return a result as strict JSON."""
    return json.dumps(plain_data(value), indent=2, allow_nan=False) + "\n"
