"""Hostile, damaged and oversized input gets a message, and nothing else."""

import contextlib
import functools
import gzip
import io
import json
import pickle
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovland as ml
from markovland.io import limits
from tests.support import B, build, quietly
from tests.test_reading_tables import LETTERS, SAVED, read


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
    return [file.encode() if isinstance(file, str) else file for file in files]


@settings(max_examples=10 * settings().max_examples)
@given(
    st.binary(max_size=200)
    | st.text("01AC,;\t \n\"'.-e#[]{}<>:pW=|ß²", max_size=60).map(str.encode)
)
def test_arbitrary_bytes(content):
    reads_or_refuses(content)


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


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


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
    "other zip": (lambda: zipped("a.csv", "0,1"), "unpacked"),
    "endless line": (lambda: "A" * (limits.MAX_LINE + 1), "limit"),
    "long sequence": (
        lambda: f"genotype,w\n{'A' * 100_001},1\n{'C' * 100_001},2",
        "limit of 100,000",
    ),
    "longer sequence": (
        lambda: f"genotype,w\n{'A' * 140_000},1\n{'C' * 140_000},2",
        "limit.*100,000",
    ),
}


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
