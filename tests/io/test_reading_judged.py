"""A reading is judged by the landscape that it gives, and `inspect` shows how."""

import io
import itertools
import json
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import markovland as ml
from tests.cli.test_cli import run
from tests.io.test_reading_roles import text_of
from tests.support import DATA, B, assert_same_landscape, build, quietly, read, read_all

CASES = DATA.parent / "cases"
SIX = [1.0, 1.2, 1.5, 0.8, 0.9, 1.1]
CUBE = dict(
    zip(map("".join, itertools.product("01", repeat=4)), np.arange(16) % 7 / 8 + 1.01, strict=True)
)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pairs(landscape):
    return landscape.to_undirected().number_of_edges()


def two_sites(first, second, other, join=" ".join, wild="WT"):
    """A table in which `first` and `second` are alleles of one site."""
    sets = [[first], [second], [other], [first, other], [second, other]]
    names = [wild, *map(join, sets)]
    return pd.DataFrame({"mutant": names, "fitness": SIX}).to_csv(index=False)


@pytest.mark.parametrize("join", [" ".join, ":".join, ", ".join, "+".join, str])
@pytest.mark.parametrize(
    "names",
    [
        ("G52aS", "G52aT", "G52K"),
        ("Gly52aSer", "Gly52aThr", "Gly52bLys"),
        ("gyrA_D87N", "gyrA_D87G", "parC_D87N"),
        ("gyrA D87N", "gyrA D87G", "p53-R175H"),
        ("rpsL(K43R)", "rpsL(K43T)", "rpsL(K88R)"),
        ("G-10A", "G-10C", "G10A"),
        ("eis_c-14t", "eis_c-14a", "eis_g-10a"),
        ("SF62L", "SF62S", "SY64H"),
        ("NS5A:Y93H", "NS5A:Y93N", "NS3:D168V"),
    ],
    ids=lambda names: names[0],
)
def test_a_mutation_is_a_site_and_an_allele(names, join):
    landscape = read(two_sites(*names, join, "[]" if join is str else "WT"))
    assert (landscape.fitness.tolist(), pairs(landscape), landscape.mutations) == (SIX, 9, 3)


def test_a_column_of_lists_gives_the_landscape_of_the_sequences():
    protein = ml.models.LK(2, 1, alleles=4).sample(seed=0)
    lists = [[f"W{k + 1}{'WCDE'[int(a)]}" for k, a in enumerate(g) if a != "0"] for g in protein]
    found = read(pd.DataFrame({"m": lists, "w": protein.fitness.to_numpy()}).to_csv())
    assert (pairs(found), len(ml.peaks(found))) == (pairs(protein), len(ml.peaks(protein)))


@pytest.mark.parametrize("names", [("83L", "83W", "87N"), ("ΔmarR", "S83L", "S83W")[::-1]])
def test_what_only_looks_like_a_mutation_is_no_gene_in_silence(names):
    with pytest.warns(ml.MarkovlandWarning, match="could not be read as mutations.*inspect"):
        assert pairs(read(two_sites(*names))) == 9


def test_numbered_names_are_alleles_only_if_they_never_meet():
    landscape = read(two_sites("lac1", "lac2", "ara", "_".join))
    assert pairs(landscape) == 9 and "alleles of one gene" in landscape.reading.notes[-1]
    assert pairs(read("g,w\nWT,1\nm1,2\nm2,3\nm1+m2,4.5")) == 4


def test_a_flag_per_mutation_makes_alleles_of_those_at_one_position():
    flags = ["000", "100", "010", "001", "101", "011"]
    rows = [(*own, value) for own, value in zip(flags, SIX, strict=True)]
    assert pairs(read(text_of(["A4C", "A4G", "D9E", "w"], rows))) == 9
    with pytest.warns(ml.MarkovlandWarning, match="'a', 'b' never occur together"):
        assert pairs(read(text_of(["a", "b", "c", "w"], rows))) == 7


def test_genes_that_never_meet_are_refused_until_confirmed():
    names = [f"{a} {b}".strip() or "WT" for a in ("", "weak", "strong") for b in ("", "up", "down")]
    text = text_of(["g", "w"], zip(names, np.arange(9) + 1.5, strict=True))
    with pytest.raises(ml.MarkovlandError, match='never occur together.*genotype="g" confirms'):
        read(text)
    assert pairs(read(text, genotype="g")) == 12


LABELS = {
    "count": lambda g: g.count("1"),
    "letter": lambda g: "PQRS"[int(g, 2) % 4],
    "rank": lambda g: sorted(h for h in CUBE if h.count("1") == g.count("1")).index(g),
    "word": lambda g: "yes" if g[0] == g[1] else "no",
    "class": lambda g: ["single", "double", "triple"][g.count("1") % 3],
    "date": lambda g: f"{int(g, 2) + 1:02}.03.2024",
}


@given(
    st.lists(st.sampled_from(list(LABELS)), unique=True),
    st.sampled_from([list("abcd"), ["genotype"], ["g"]]),
    st.integers(0, 6),
)
def test_labels_that_the_genotype_determines_change_nothing(labels, columns, before):
    def row(genotype, others, last):
        return [*others[:before], *genotype, *others[before:], last]

    spelled = {g: g if len(columns) > 1 else [g] for g in CUBE}
    rows = [row(spelled[g], [LABELS[k](g) for k in labels], f) for g, f in CUBE.items()]
    header = row(columns, [f"label {k}" for k in range(len(labels))], "fitness")
    try:
        assert_same_landscape(read(text_of(header, rows)), build(CUBE))
    except ml.MarkovlandError as refusal:
        # Labels that are fully crossed could be the sites, and then 'g' would name samples.
        assert columns == ["g"] and len(labels) > 1 and 'genotype="g"' in str(refusal)


def test_a_flag_like_the_sites_is_left_out_or_asked_about():
    def table(flag):
        return text_of("xabcdw", [(flag(g), *g, f) for g, f in CUBE.items()])

    with pytest.warns(ml.MarkovlandWarning, match="'x' was not read as a site"):
        assert_same_landscape(read(table(lambda g: int(g.count("1") > 2))), build(CUBE))
    with pytest.raises(ml.MarkovlandError, match='genotype="x,a,b,c" or genotype="x,a,b,d"'):
        read(table(lambda g: g.count("1") % 2))


def test_a_label_inside_the_sequences_is_pointed_out():
    rows = [(g + "PQRS"[int(g, 2) // 3 % 4] + "W", f) for g, f in CUBE.items()]
    with pytest.warns(ml.MarkovlandWarning, match="'site 5' never changes alone"):
        read(text_of(["genotype", "w"], rows))


@pytest.mark.parametrize("strains", [["K12", "REL606", "W3110"], ["abcd", "efgh"], ["AAx", "ABx"]])
def test_a_name_does_not_make_a_background_the_genotype(strains):
    rows = [(g.replace("0", "A").replace("1", "T"), f, s) for s in strains for g, f in CUBE.items()]
    assert list(read_all(text_of(["ID", "fitness", "strain"], rows))) == strains


def test_names_of_samples_do_not_outrank_the_genotypes_that_they_repeat():
    rows = [(f"S{k}R{r}", g, f) for r in range(9) for k, (g, f) in enumerate(B.items())]
    with quietly():
        assert list(read(text_of(["sample", "genotype", "w"], rows))) == list(B)
    with pytest.raises(ml.MarkovlandError, match='genotype="sample" or genotype="a,b,c"'):
        read(text_of(["sample", *"abcw"], [(name, *g, f) for name, g, f in rows]))


@pytest.mark.parametrize("classes", [["single"], ["single", "double"]])
def test_many_rows_of_hardly_any_genotypes_are_refused(classes):
    rows = [(f"clone {k}", classes[k % len(classes)], k + 0.5) for k in range(9)]
    with pytest.raises(ml.MarkovlandError, match="9 rows hold only.*inspect"):
        read(text_of(["name", "genotype category", "w"], rows))


def test_a_flag_is_no_condition():
    rows = [
        (g, level, f, "Yes" if (k + shift) % 3 else "No")
        for shift, level in enumerate(["low", "mid", "high"])
        for k, (g, f) in enumerate(B.items())
    ]
    found = read_all(text_of(["genotype", "inducer", "w", "significant"], rows))
    assert {name: len(own) for name, own in found.items()} == {"low": 8, "mid": 8, "high": 8}


def test_conditions_that_are_fragments_or_mistyped_are_refused():
    rows = [(g, "ab"[g.count("1") % 2], f) for g, f in B.items()]
    with pytest.raises(ml.MarkovlandError, match='another part of one.*condition="none"'):
        read_all(text := text_of(["genotype", "treatment", "w"], rows))
    assert_same_landscape(read(text, condition="none"), build(B))
    rows = [(g, drug, f) for drug in ("kan", "tet") for g, f in B.items()]
    text = text_of(["genotype", "drug", "w"], rows).replace("kan", "xyz", 1)
    with pytest.raises(ml.MarkovlandError, match="'xyz' has only genotypes that 'kan' lacks"):
        read_all(text)
    assert len(read_all(text, condition="drug")) == 3


@pytest.mark.parametrize(("value", "error"), [("y", "dy"), ("Yield (g/m2)", "Yield (SE)")])
def test_errors_are_known_by_their_value_columns(value, error):
    landscape = read(text_of(["genotype", value, error], [(g, f, f / 9) for g, f in B.items()]))
    assert landscape.reading.columns[error] == "error"


def test_layouts_of_scans_and_of_r():
    scan = "Position,WT_Residue,Residue,w\n12,A,A,1\n12,A,G,.5\n12,A,V,.7\n19,K,G,.2"
    assert list(read(scan)) == ["A12A", "A12G", "A12V", "K19G"]
    with pytest.raises(ml.MarkovlandError, match="no column gives the wild type's allele"):
        read(text_of(["pos", "aa", "w"], [(p, a, p + 0.5) for p in (2, 3, 4) for a in "ACD"]))
    assert_same_landscape(read(text_of([f"X{g}" for g in B], [B.values()])), build(B))
    singles = ["AKTA", "VKTA", "MRTA", "MKSA", "MKTG", "MKTP"]
    landscape = read(text_of("xy", zip(singles, SIX, strict=True)))
    assert (landscape.wild_type, landscape.reading.wild_type_origin) == ("MKTA", "consensus")
    assert ml.read_landscape(ml.write_graph(landscape, "g.gml")[0]).wild_type == "MKTA"


def test_a_header_with_a_zero_below_a_row_that_names_the_doses():
    rows = "".join(f"{g},{f},{f / 2}\n" for g, f in B.items())
    assert list(read_all(f"a drug,,\n,,dose\nClone,0,2 mg\n{rows}")) == ["0", "2 mg"]


def test_parameters_of_a_curve_are_no_conditions():
    text = text_of(["genotype", "drugless", "ic50"], [(g, f, 9 * f) for g, f in B.items()])
    with pytest.warns(ml.MarkovlandWarning, match="parameters of one curve"):
        read_all(text)
    assert_same_landscape(read(text, fitness="drugless"), build(B))


def test_both_strands_count_where_they_make_one_landscape():
    def other(sequence):
        return sequence[::-1].translate(str.maketrans("ACGT", "TGCA"))

    words = [w for w in map("".join, itertools.product("ACGT", repeat=3)) if w < other(w)]
    landscape = read(text_of("abw", [(w, other(w), k + 1.5) for k, w in enumerate(words)]))
    assert len(landscape) == 64 and landscape.fitness["AAC"] == landscape.fitness["GTT"] == 2.5
    rows = [(f"CACC{w}", other(f"CACC{w}"), k + 1.5) for k, w in enumerate(words)]
    assert len(read(text_of("abw", rows), genotype="a")) == 32


@pytest.mark.parametrize(
    ("scale", "written"),
    [("linear", float), ("log10", np.log10), ("log", np.log), ("selection", lambda f: f - 1)],
)
@pytest.mark.parametrize("invert", [False, True])
def test_scales_and_inversion(scale, written, invert):
    text = text_of("gw", [(g, written(1 / f if invert else f)) for g, f in B.items()])
    landscape = read(text, scale=scale, invert=invert)
    assert landscape.fitness.tolist() == pytest.approx(list(B.values()))
    band = ml.resample(landscape, resamples=5, noise=1e-7, sizes=[10], seed=0).band
    assert band.iloc[0, 1:].tolist() == pytest.approx([2.3991386] * (band.shape[1] - 1), rel=1e-4)
    floor = written(1 / 1.3 if invert else 1.3)
    assert len(read(text, scale=scale, invert=invert, floor=floor)) == 6


@pytest.mark.parametrize("name", ["Kd", "KD (nM)", "K_M", "doubling time", "Doubling_Time (min)"])
def test_invert_is_suggested_where_lower_is_better(name):
    with pytest.warns(ml.MarkovlandWarning, match="invert=True"):
        read(text := f"g,{name}\n00,2.5\n01,4")
    assert read(text, invert=True).fitness.tolist() == [0.4, 0.25]
    assert len(read(text.replace(name, "kcat/KM"))) == 2


def test_advice_names_a_real_fitness_and_shows_what_each_scale_does():
    rows = [(g, 7 + 3 * k**2, f, f + 1) for k, (g, f) in enumerate(B.items())]
    with pytest.raises(ml.MarkovlandError, match='as in fitness="x".*replicates=."x", "y"'):
        read(text_of(["g", "colonies", "x", "y"], rows))
    dimsum = "aa_seq,WT,fitness,sigma\nKT,TRUE,1,.1\nRT,,-1,.1"
    with pytest.raises(ml.MarkovlandError, match="generations.*2.718 under log, 2 under log2"):
        read(dimsum)


def test_containers(tmp_path):
    frame = pd.DataFrame({"genotype": list(B), "w": B.values()})
    with pd.ExcelWriter("drugs.xlsx") as book:
        for factor, drug in enumerate(["amp", "tet"], 1):
            frame.assign(w=factor * frame["w"]).to_excel(book, sheet_name=drug, index=False)
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="about")
    sheets = ml.read_landscapes("drugs.xlsx")
    assert {name: own.fitness["010"] for name, own in sheets.items()} == {
        "amp": 2.767,
        "tet": 5.534,
    }
    assert_same_landscape(ml.read_landscape("drugs.xlsx", fitness="tet"), sheets["tet"])
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        archive.writestr("./a.csv", frame.to_csv())
        archive.writestr("./Thumbs.db", "x")
    assert_same_landscape(read(zipped.getvalue()), build(B))
    binary = frame.assign(genotype=frame["genotype"].map(str.encode)).to_parquet()
    assert_same_landscape(read(binary), build(B))
    for name in ("desktop.ini", "Thumbs.db"):
        (tmp_path / name).write_bytes(b"\0\1")
    assert "tet" in run("classify .").stdout


INSPECTED = {
    "sites": (text_of("nabcw", [(g.count("1"), *g, f) for g, f in B.items()]), ""),
    "long": ("g,the drug,w,se\n00,a b,1.5,.1\n01,a b,2,.1\n00,c,3,.1\n01,c,4,.1", ""),
    "both": ("g,drug,x,y\n00,a,1.5,2.5\n01,a,2,1\n00,c,3,1\n01,c,4,2", ""),
    "wide": ("drug,00,01,10,11\namp,1,2,3,4.5\ntet,2,2,3,1.5", ""),
    "split": ("pos,wt,mut,s\n5,A,A,0\n5,A,G,.5\n9,A,G,-.2", "--scale selection --floor -0.1"),
    "picked": ("g,lab,Kd\n00,x,1.5\n01,x,2\n00,y,3\n01,y,4", "--invert --where lab=y"),
    "fl": ("2 2\n0 0 1.5\n0 1 2\n1 0 3\n1 1 4", ""),
}


@pytest.mark.parametrize("case", INSPECTED)
def test_the_command_that_inspect_ends_with_gives_the_same_reading(case, tmp_path):
    text, flags = INSPECTED[case]
    (tmp_path / "t.csv").write_text(text)
    last = run(f"inspect t.csv {flags}").stdout.splitlines()[-1]
    assert shlex.split(last)[:3] == ["markovland", "analyze", "t.csv"]
    assert "--genotype" in last and "--fitness" in last
    first = json.loads(run(f"inspect t.csv {flags} --json").stdout)
    again = json.loads(run(last.replace("markovland analyze", "inspect") + " --json").stdout)
    assert again["rows"] == first["rows"] and len(again["landscapes"]) == 1


def test_inspect_shows_roles_gaps_other_readings_and_what_it_saw_before_a_refusal(tmp_path):
    rows = [
        (g, strain, f) for strain in ("abcd", "efgh") for g, f in B.items() if g.count("1") != 1
    ]
    (tmp_path / "t.csv").write_text(text_of(["id", "strain", "w"], rows))
    text = " ".join(run("inspect t.csv").stdout.split())
    for phrase in (
        "strain condition",
        "000 0 2.199 2.199",
        "5 of the 8 possible",
        "2 separate parts",
        "--genotype strain gives 2 genotypes, of which 0 have a neighbour",
    ):
        assert phrase in text
    for content, seen in (
        ("a,b\nx y,1.5\nfoo,2.5\nq,3", "real numbers"),
        ("just words", "just words"),
    ):
        (tmp_path / "bad.csv").write_text(content)
        refused = run("inspect bad.csv", 2)
        assert seen in refused.stdout and "Error" in refused.stderr
        assert "markovland inspect bad.csv" in run("analyze bad.csv", 2).stderr


@pytest.mark.skipif(not CASES.is_dir(), reason="the folder of hard cases is not there")
def test_the_collected_cases():
    for name, case in json.loads((CASES / "expected.json").read_text()).items():
        try:
            with quietly():
                reader = ml.read_landscapes if "landscapes" in case else ml.read_landscape
                found = reader(CASES / name, **case.get("options", {}))
        except ml.MarkovlandError:
            assert case.get("may_refuse"), name
            continue
        if "landscapes" in case:
            assert len(found) == case["landscapes"], name
            continue
        assert sorted(found.fitness) == pytest.approx(sorted(case["fitness"])), name
        assert pairs(found) in np.atleast_1d(case["pairs"]), name
        assert found.wild_type == case.get("wild_type", found.wild_type), name
        assert case.get("roles", {}).items() <= dict(found.reading.columns).items(), name


def test_a_space_after_each_comma_does_not_split_lists_of_mutations():
    text = "mutant, fitness\nWT, 1.0\nA1C, 1.2\nD2E, 1.5\nA1C D2E, 0.8\n"
    assert pairs(read(text)) == 4


def test_the_pinned_command_keeps_a_chosen_dose(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [(dose, g, f + dose) for dose in (0, 0.5, 10) for g, f in B.items()]
    (tmp_path / "dose.csv").write_text(text_of(["dose", "genotype", "fitness"], rows))
    command = ml.inspect_file("dose.csv", fitness="10").command.removeprefix("markovland ")
    assert json.loads(run(f"{command} --json").stdout)["peaks"][0]["fitness"] == 12.767
