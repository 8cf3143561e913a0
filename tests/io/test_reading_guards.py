"""Hostile, damaged and oversized input gets a message, and nothing else."""

import contextlib
import functools
import gzip
import json
import pickle
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovland as ml
from markovland.io import limits
from tests.io.test_reading_formats import BLOCKS, LAYOUTS
from tests.io.test_reading_tables import LETTERS, SAVED
from tests.support import B, build, quietly, read, zipped


def reads_or_refuses(content):
    with quietly(), contextlib.suppress(ml.MarkovlandError):
        landscape = read(content)
        assert (landscape.fitness > 0).all() and landscape.genotypes.is_unique


@functools.cache
def sound_files():
    files = [save(values) for save in SAVED.values() for values in (B, LETTERS)]
    files.append(
        "mutant,drug,score,se\nWT,a,1,.1\nA1C,a,2,.1\np.[Ala1Cys;Gly2=],b,3,.1\nG2fs,b,1,.1\n"
    )
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("graphml", "gexf", "gml", "json", "cyjs", "csv") * 4:
            files.append(ml.write_graph(build(B), Path(folder, f"g.{suffix}"))[0].read_bytes())
        files += [
            ml.write_landscape(build(v), Path(folder, "g.fl")).read_bytes()
            for v in (B, LETTERS) * 3
        ]
        for suffix in ("xlsx", "ods"):
            pd.Series(LETTERS).to_excel(path := Path(folder, f"g.{suffix}"))
            files.append(path.read_bytes())
    files += [
        *LAYOUTS.values(),
        *BLOCKS.values(),
        zipped("b.csv", SAVED["plain"](B)),
        pd.Series(B).to_frame("w").to_parquet(),
    ]
    return [file.encode() if isinstance(file, str) else file for file in files]


@settings(max_examples=10 * settings().max_examples)
@given(
    st.binary(max_size=200)
    | st.text("01AC,;\t \n\"'.-e#[]{}<>:pW=|ß²", max_size=60).map(str.encode)
)
def test_arbitrary_bytes(content):
    reads_or_refuses(content)


@pytest.mark.slow
@settings(max_examples=20 * settings().max_examples)
@given(st.randoms(use_true_random=True))
def test_damaged_files(random):
    content = bytearray(random.choice(sound_files()))
    for _ in range(random.randint(1, 4)):
        place, other = random.randrange(len(content) + 1), random.randrange(len(content) + 1)
        patch = random.choice(
            [
                random.randbytes(1),
                b"",
                content[other : other + 9],
                *(bytes([c]) for c in b'\n,"0A -'),
            ]
        )
        content[place : place + random.choice([0, 1, 1, 5, 40])] = patch
    reads_or_refuses(bytes(content))


anything = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.sampled_from(["0", "01", "11", "\ud800"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["id", "fitness", "source", "target", "data"]), inner, max_size=3
        )
    ),
    max_leaves=8,
)


@pytest.mark.slow
@settings(max_examples=5 * settings().max_examples)
@given(
    st.sampled_from(
        ["genotypes phenotypes stdeviations n_replicates wildtype", "nodes edges graph"]
    ),
    st.data(),
)
def test_json_of_any_structure(keys, data):
    pairs = st.lists(anything, min_size=2, max_size=2)
    reads_or_refuses(json.dumps({key: data.draw(pairs | anything) for key in keys.split()}))


ENTITIES = (
    '<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>'
)
FAR_ODS_CELL = (
    '<table:table ><table:table-row table:number-rows-repeated="900000">'
    '<table:table-cell table:number-columns-repeated="9000" office:value-type="float"/>'
)
REFUSED = {
    "entities": (lambda: ENTITIES, "DOCTYPE"),
    "entities in UTF-16": (lambda: ENTITIES.encode("utf-16"), "DOCTYPE"),
    "entities in a workbook": (lambda: zipped("content.xml", ENTITIES), "DOCTYPE"),
    "pickle": (lambda: pickle.dumps(B), "pickle"),
    "text pickle": (lambda: pickle.dumps(B, protocol=0), "pickle"),
    "gzipped pickle": (lambda: gzip.compress(pickle.dumps(B)), "pickle"),
    "deep JSON": (lambda: "[" * 100_000, "nested"),
    "deep XML": (lambda: "<graphml>" + "<a>" * 100_000, "nested"),
    "deep GML": (lambda: "graph [" + "a [" * 100_000, "nested"),
    "gzip bomb": (lambda: gzip.compress(b"0" * 80_000_000), "expands"),
    "zip bomb": (lambda: zipped("a.xml", b"0" * 80_000_000), "expands"),
    "cut gzip": (lambda: gzip.compress(b"0,1\n" * 100)[:-9], "damaged"),
    "far xlsx cell": (lambda: zipped("s.xml", '<c r="XFD1048576"><v>1</v></c>'), "spans"),
    "far ods cell": (lambda: zipped("content.xml", FAR_ODS_CELL), "spans"),
    "zipped table bomb": (lambda: zipped("a.csv", b"0" * 80_000_000), "expands"),
    "zipped pickle": (lambda: zipped("a.csv", pickle.dumps(B)), "pickle"),
    "cut zip": (lambda: zipped("a.csv", "00,1\n01,2")[:-30], "damaged"),
    "two zipped tables": (
        lambda: zipped("a.csv", "0,1", "b.csv", "0,1"),
        "'a.csv', 'b.csv'.*unpacked",
    ),
    "cut Parquet": (lambda: pd.DataFrame({"g": list(B)}).to_parquet()[:-20], "damaged"),
    "too many columns": (
        lambda: "a," * 200_000 + "w\n" + "0," * 200_000 + "1.5",
        "limit of 110,000",
    ),
    "endless line": (lambda: "A" * (limits.MAX_LINE + 1), "limit"),
}


@pytest.mark.parametrize("length", [100_001, 210_000, 3_000_000])
@pytest.mark.parametrize("mark", [",", "\t", " "])
@pytest.mark.parametrize("header", ["", "genotype,w\n", "x,y\n"])
@pytest.mark.parametrize("alleles", ["AC", "01"])
@pytest.mark.slow
def test_a_sequence_past_the_limit_is_told_so(length, mark, header, alleles):
    text = header + "".join(
        f"{a}{alleles[0] * (length - 1)},1.{k}\n" for k, a in enumerate(alleles)
    )
    with pytest.raises(ml.MarkovlandError, match="limit.*100,000 sites"):
        read(text.replace(",", mark))


@pytest.mark.parametrize("kind", REFUSED)
def test_refusals(kind):
    make, message = REFUSED[kind]
    with pytest.raises(ml.MarkovlandError, match=message):
        read(make())


def test_a_file_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 50)
    (path := tmp_path / "b.csv").write_text(SAVED["plain"](B))
    with pytest.raises(ml.MarkovlandError, match="size limit"):
        ml.read_landscape(path)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_what_is_no_file(tmp_path, name):
    with pytest.raises(ml.MarkovlandError, match="Check the path"):
        ml.read_landscape(tmp_path / name)
