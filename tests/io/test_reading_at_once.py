"""The quick ways to read a long table give what its rows give one by one."""

import itertools
import warnings
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovland as ml
from markovland._base.arrays import number_keys
from markovland.io.tables import blocks, gather, packed, regular
from markovland.io.tables.cells import MISSING
from markovland.landscape.graph import parts_of
from tests.support import read_all

MANY_EXAMPLES = settings(max_examples=10 * settings().max_examples)
GENOTYPES = [
    ["".join(letters) for letters in itertools.product(alphabet, repeat=length)][:27]
    for alphabet, length in [("01", 4), ("ACG", 3), ("seq", 3), ("A*-", 3), ("0O1", 3)]
] + [["WT", *(f"A{k}C" for k in range(1, 9)), *(f"A1C:A{k}C" for k in range(2, 9))]]
ODD_CELLS = [
    *["", "", "", "NA", "n.d.", "not measured", "#N/A", "#DIV/0!", "dead", "inf", "1e999", "-1"],
    *["0", "1,234", "1,5", "2.5", "1.234,5", "5,", "1 000", "'3", "1e", ".", "1e-300", "1_0", "−2"],
    *["WT", "Total", "Drug B", "fitness", "g", "w", "acg", "ACGT", "11", "0111", "10.0", "'ACG"],
    *[" 2", "2 ", '""', '"2"', '" 2"', '"', '"a"b', '"1\n2"', "é", "\x0c", "x" * 900],
]
ODD_LINES = ["", "# note", "Drug B", ",", "g,w", "1,2,3,4,5", "Total,9", "\nDrug B\ng,w"]
ODD_LINES += ["Drug B,\nseq,growth", "Drug B,\n0000,1", "0000,\nseq,growth", "Drug B,,\nx,y,z"]
FURTHER_COLUMNS = {
    "se": lambda k: f"{(1 + k) / 300:.2g}",
    "reads": lambda k: str(17 * k % 101),
    "drug": lambda k: ("no drug", "amp")[k % 2],
    "id": lambda k: f"v{k}",
}
OPTIONS = [{}, {}, {}, {"fitness": "2"}, {"decimal": ","}, {"decimal": "."}, {"wild_type": "CAG"}]
OPTIONS += [{"where": {"drug": "amp"}}, {"error": "se"}, {"genotype": "1", "condition": "none"}]


@st.composite
def texts(draw):
    names = draw(st.sampled_from(GENOTYPES))
    further = draw(st.lists(st.sampled_from(list(FURTHER_COLUMNS)), unique=True, max_size=2))
    mark, quote = draw(st.sampled_from(",\t;")), draw(st.sampled_from(["", "", '"']))
    spelling = draw(st.sampled_from(["{!r}", "{:.3f}", "{:.18e}", "{:.0f}"]))
    point = "." if mark == "," else draw(st.sampled_from(".,"))
    rows = [
        [quote + name + quote, spelling.format(1 + k / 7).replace(".", point)]
        + [FURTHER_COLUMNS[column](k) for column in further]
        for k, name in enumerate(names + names[: draw(st.sampled_from([0, 0, 3, 27]))])
    ]
    for row in draw(st.lists(st.sampled_from(rows), max_size=3)):
        row[1:] = [""] * (len(row) - 1)
    for row in draw(st.lists(st.sampled_from(rows), max_size=2)):
        row[draw(st.integers(0, len(row) - 1))] = draw(st.sampled_from(ODD_CELLS))
    lines = [mark.join(row) for row in rows]
    for line in draw(st.lists(st.sampled_from(ODD_LINES), max_size=1)):
        lines.insert(draw(st.integers(0, len(lines))), line.replace(",", mark))
    header = mark.join(["g", "w", *further])
    head = draw(st.sampled_from([[header], [header], ["A title", "", header], []]))
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    return end.join(head + lines) + end * draw(st.integers(0, 3))


@contextmanager
def as_if_long(batch=40):
    sizes = {"_FEWEST_BYTES": 0, "_CHARACTERS_PER_BATCH": batch, "_CHARACTERS_PER_COLUMN": 0}
    with (
        mock.patch.multiple(regular, **sizes),
        mock.patch.object(gather, "_FEWEST_PACKED_LABELS", 0),
    ):
        yield


def measured(landscape):
    found = parts_of(landscape).measurements
    return repr([np.asarray(own).tolist() for own in (found.owners, found.values, found.errors)])


def outcome(text, **options):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", ml.MarkovlandWarning)
        try:
            found = [
                (name, own.reading, own.alleles, own.fitness.to_dict(), measured(own))
                for name, own in read_all(text, **options).items()
            ]
        except ml.MarkovlandError as error:
            found = str(error)
    return found, [str(warning.message) for warning in warned]


@MANY_EXAMPLES
@given(texts(), st.sampled_from(OPTIONS), st.sampled_from([1, 40, 10_000]), st.integers(6, 60))
@pytest.mark.slow
def test_a_body_read_at_once_gives_what_its_rows_give(text, options, batch, head):
    with mock.patch.object(blocks, "_SAMPLE_ROWS", head):
        by_rows = outcome(text, **options)
        with as_if_long(batch):
            assert outcome(text, **options) == by_rows


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("g,w", "{},{}"),
        ('"g","w"', '"{}",{}'),
        ("g\tw\r", "{}\t{}\r"),
        ("g;w;note;se", "{};{};run a;0.1"),
        ("g,w,se", "{0},{1},{1}"),
        ("g,w,note", "{},{},#N/A"),
    ],
)
def test_usual_tables_are_read_at_once(header, row):
    values = [{7: "", 8: "", 15: "NA", 26: ""}.get(k, 1 + k / 7) for k in range(27)]
    text = "\n".join([header, *map(row.format, GENOTYPES[1], values), "", ""])
    by_rows = outcome(text)
    with as_if_long(), mock.patch.object(blocks, "gather", side_effect=AssertionError):
        assert outcome(text) == by_rows
    assert len(by_rows[0][0][3]) == 23


@given(st.lists(st.integers(0, 20) | st.integers(0, 2**64 - 1), max_size=200))
def test_keys_are_numbered_in_order_of_appearance(keys):
    codes, is_first = number_keys(keys := np.array(keys, dtype=np.uint64))
    expected, distinct = pd.factorize(keys)
    assert (codes.tolist(), keys[is_first].tolist()) == (expected.tolist(), distinct.tolist())


def test_cells_that_share_a_hash_stay_apart():
    with mock.patch.object(packed, "_hashes", lambda cells: np.zeros(len(cells), np.uint64)):
        codes, labels = packed.Packed(np.array([b"b", b"ab", b"b", b""])).numbered()
    assert (codes.tolist(), labels.tolist()) == ([0, 1, 0, 2], ["b", "ab", ""])


def test_no_spelling_of_a_missing_value_ends_in_a_digit():
    assert not any(spelling[-1:].isdigit() for spelling in MISSING)
