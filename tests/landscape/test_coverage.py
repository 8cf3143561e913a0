"""What was not measured, and what was measured as dead."""

import itertools
import math
import pickle

import networkx as nx
import pytest
from hypothesis import given

import markovland as ml
from tests import reference
from tests.support import DATA, build, needs_data, quietly, read, tables


def unmeasured(values, name):
    alleles = [set(site) for site in zip(*values, strict=True)]
    mutants = {name[:k] + a + name[k + 1 :] for k, own in enumerate(alleles) for a in own} - {name}
    return sum(values.get(mutant) is None for mutant in mutants)


@pytest.mark.slow
@given(tables())
def test_unmeasured_mutants_are_those_without_a_value(values):
    landscape = build(values)
    for plateaus in ("stop", "cross"):
        found = ml.peaks(landscape, plateaus=plateaus)["unmeasured"].to_dict()
        assert found == {peak: unmeasured(values, peak) for peak in found}
    plain = reference.Solution(values, "moran", 5)
    doubtful = [unmeasured(values, peak) > 0 for peak in plain.names if peak in plain.peaks]
    with quietly():
        outcome = ml.first_peak(pickle.loads(pickle.dumps(landscape)), ml.Moran(5))
    assert outcome.unconfirmed == pytest.approx(plain.hits.mean(axis=0) @ doubtful, abs=1e-12)


def test_graphs_and_models_have_nothing_unmeasured():
    star = nx.star_graph(4)
    nx.set_node_attributes(star, {k: 1.0 + k for k in star}, "fitness")
    with_dead = ml.models.RoughMountFuji(6, offset=0.5).sample(seed=0)
    assert len(with_dead) < 64
    for landscape in (star, with_dead):
        assert not ml.peaks(landscape)["unmeasured"].any()
        assert ml.first_peak(landscape, ml.Moran(3)).unconfirmed == 0


def test_values_at_or_below_the_floor_are_measured_and_dead():
    text = "g,w\n00,0.5\n01,-2\n10,-1.5\n11,0.1\n"
    with quietly():
        landscape, linear = read(text, scale="log", floor=-1.5), read(text, floor=0.05)
    assert landscape.fitness.to_dict() == pytest.approx({"00": math.e**0.5, "11": math.e**0.1})
    assert not ml.peaks(landscape)["unmeasured"].any()
    assert "2 at or below the floor" in landscape.reading.row_summary()
    assert len(linear) == 2  # a floor settles what the negative values mean
    with pytest.raises(ml.MarkovlandError, match="Lower floor="):
        read(text, floor=0.5)
    with pytest.raises(ml.MarkovlandError, match="floor"):
        read(text, floor=math.nan)


@needs_data
def test_a_single_mutant_scan_confirms_no_peak():
    scan = ml.read_landscape(DATA / "landscapes/mavedb_00000001-a-1_scores.csv", scale="log2")
    assert set(ml.peaks(scan)["unmeasured"]) == {3021 - 19}
    assert ml.first_peak(scan, ml.Moran(100)).unconfirmed == pytest.approx(1)


@given(tables())
def test_a_copy_knows_which_mutants_were_dead(values):
    landscape = build(values)
    copy = ml.Landscape.from_networkx(landscape.copy()).copy()
    assert ml.peaks(copy)["unmeasured"].equals(ml.peaks(landscape)["unmeasured"])


@pytest.mark.parametrize("suffix", ["csv", "graphml"])
def test_an_export_with_very_many_dead_mutants(suffix, tmp_path):
    names = ["".join(name) for name in itertools.product("+-", repeat=14)]
    eggbox = build({name: name.count("+") % 2 * (1 + k / 1e5) for k, name in enumerate(names)})
    with quietly():
        stored = ml.read_landscape(ml.write_graph(eggbox, tmp_path / f"eggbox.{suffix}")[0])
    assert len(stored) == 2**13 and not ml.peaks(stored)["unmeasured"].any()
