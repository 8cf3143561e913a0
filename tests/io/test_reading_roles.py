"""Which column is what: content outranks a name, and nothing is lost in silence."""

import ast
import itertools
import re
import shlex
import warnings
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import markovland as ml
from markovland.cli.app import app
from tests.support import B, assert_same_landscape, build, read, read_all

LETTERS = "ACDEFGHIKLMNPQRSTVWY"
MUTATIONS = st.builds(
    "{}{}{}".format,
    st.sampled_from("NNS" + LETTERS),
    st.integers(1, 400),
    st.sampled_from("NNE" + LETTERS),
)
GENES = st.sampled_from(
    "gyrA gyrB parC parE mutS seqA repA envZ cI id ci se cv var hd nb df rank dist idx sem NA HA "  # noqa: SIM905
    "TP53 Δfis lacY lacZ ref anc row well num std err N n".split()
)
CONDITIONS = st.sampled_from(
    "ampicillin,no drug,low N,N=4 K=1,SD,YPD,37C,10 uM,0.5,run A,plate B,mutS host,high dose,"  # noqa: SIM905
    "rank,depth 5 m,WT,batch culture,temp,distance".split(",")
)


def text_of(header, rows):
    return "\n".join(",".join(map(str, row)) for row in [header, *rows])


@st.composite
def spaces(draw):
    """Most genotypes of a few sites, with real values."""
    random, alleles = (
        draw(st.randoms(use_true_random=True)),
        draw(st.sampled_from(["01", "012", "KR", "-+"])),
    )
    genotypes = list(itertools.product(alleles, repeat=draw(st.integers(2, 4))))
    genotypes = [g for k, g in enumerate(genotypes) if k % 7 < 6 or random.random() < 0.5]
    return genotypes, lambda: round(random.uniform(0.9, 1.5), 3) + 1e-4


@pytest.mark.slow
@settings(max_examples=8 * settings().max_examples)
@given(
    spaces(),
    st.lists(MUTATIONS | GENES, min_size=4, max_size=4, unique=True),
    MUTATIONS | CONDITIONS,
    st.booleans(),
)
def test_renaming_the_sites_and_the_fitness_changes_nothing(space, sites, fitness, fitness_first):
    genotypes, value = space
    rows = [[*g, value()] for g in genotypes]
    expected = build({"".join(row[:-1]): row[-1] for row in rows})
    header = [*sites[: len(genotypes[0])], fitness + "0" * (fitness in sites)]
    if fitness_first:
        header, *rows = [[row[-1], *row[:-1]] for row in (header, *rows)]
    assert_same_landscape(read(text_of(header, rows)), expected)


@pytest.mark.slow
@settings(max_examples=5 * settings().max_examples)
@given(
    spaces(),
    st.lists(MUTATIONS | GENES | CONDITIONS, min_size=4, max_size=4, unique=True),
    st.booleans(),
    st.integers(2, 4),
)
def test_renaming_the_conditions_changes_nothing(space, names, by_site, count):
    genotypes, value = space
    rows = [
        [*(g if by_site else ["".join(g)]), *(value() for _ in range(count))] for g in genotypes
    ]
    first = [f"s{k}" for k in range(len(genotypes[0]))] if by_site else ["variant"]
    found = read_all(text_of([*first, *names[:count]], rows))
    assert list(found) == names[:count]
    for k, landscape in enumerate(found.values(), len(first)):
        assert_same_landscape(
            landscape, build({"".join(g): r[k] for g, r in zip(genotypes, rows, strict=True)})
        )


def twice(name, values, first="a,b,c"):
    """Landscape B and its double, told apart by a column."""
    spell = ",".join if "," in first else str
    return f"{first},{name},w\n" + "".join(
        f"{spell(g)},{value},{f * factor}\n"
        for factor, value in enumerate(values, 1)
        for g, f in B.items()
    )


@pytest.mark.parametrize(("name", "values"), [("replicate", "01"), ("rep", "12"), ("batch", "AB")])
def test_a_plain_replicate_label_is_averaged_over(name, values):
    landscape = read(twice(name, values))
    assert landscape.fitness.tolist() == pytest.approx([1.5 * f for f in B.values()])
    assert landscape.reading.columns[name] == "replicate"


@pytest.mark.parametrize(("name", "values"), [("rep", "01"), ("day", "12")])
def test_a_site_that_may_be_a_label_is_pointed_out(name, values):
    with pytest.warns(ml.MarkovlandWarning, match=f"'{name}' was read as a site"):
        assert len(read(twice(name, values))) == 16


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (twice("passage number", [10, 20]), "passage number"),
        (twice("n", [1, 2], "genotype"), "n"),
        ("genotype,host,w\n00,x,1.5\n01,x,2\n10,x,3\n11,x,4\n11,y,5", "host"),
        ("aa_seq,nt_seq,fitness,sigma\nK,aaa,1.5,.1\nK,aag,2,.1\nR,aga,3,.1", "nt_seq"),
    ],
)
def test_averaging_over_a_column_that_tells_the_rows_apart_is_warned_of(text, name):
    with pytest.warns(ml.MarkovlandWarning, match=f"averaged, although they differ in '{name}'"):
        assert read(text).reading.columns[name] == "unused"


def test_other_measurements_and_row_labels_may_differ_between_replicates():
    rows = [(k, f"s{k}", g, 1 + k / 7, k / 90, 100 + k * k, k / 3) for k, g in enumerate([*B, *B])]
    landscape = read(text_of(["", "sample", "genotype", "fitness", "sd", "reads", "OD"], rows))
    assert landscape.reading.averaged == 8


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("a,b,c,w,viable", "{s},{f},{k}"),
        ("a,b,c,stop,w", "{s},{t},{f}"),
        ("a,b,c,n_stop,w", "{s},{k},{f}"),
    ],
)
def test_a_flag_beside_the_sites_is_no_site(header, row):
    rows = [row.format(s=",".join(g), f=f, k=int(f > 2), t=f > 2) for g, f in B.items()]
    assert_same_landscape(read("\n".join([header, *rows])), build(B))


def test_coarse_values_and_remarks_are_no_conditions():
    random = Random(0)
    rows = [
        (g, dose, *random.choices([0.5, 1, 2], k=2), random.choice(["", "", "redo"]))
        for g in B
        for dose in (0, 10, 100) * 2
    ]
    with pytest.warns(ml.MarkovlandWarning, match="differ in 'remark'"):
        found = read_all(text_of(["x", "setting", "amp", "tet", "remark"], rows))
    assert list(found) == [f"{drug}: {dose}" for drug in ("amp", "tet") for dose in (0, 10, 100)]


def test_every_column_has_a_role():
    rows = [(k, *g, g.count("1"), "amp", 1, f, 0.1, "ok") for k, (g, f) in enumerate(B.items())]
    header = ["", "a", "b", "c", "order", "drug", "replicate", "w", "se", "note"]
    assert read(text_of(header, rows)).reading.columns == {
        "column 1": "unused",
        **dict.fromkeys("abc", "site"),
        "order": "unused",
        "drug": "condition",
        "replicate": "replicate",
        "w": "fitness",
        "se": "error",
        "note": "unused",
    }
    wide = read("drug,00,01,10,11\namp,1,2,3,4.5").reading.columns
    assert wide == {"drug": "condition"} | dict.fromkeys(["00", "01", "10", "11"], "fitness")


@pytest.mark.slow
def test_a_table_of_very_many_columns():
    count = 20_000
    rows = [[k == row for k in range(count)] + [1.5 + row] for row in (-1, 0, 1)]
    text = (
        text_of([*(f"s{k}" for k in range(count)), "w"], rows)
        .replace("True", "1")
        .replace("False", "0")
    )
    assert read(text).to_undirected().number_of_edges() == 2


DRUGS = (
    ",mutant,drug,dose,x,y\n0,WT,amp,1.0,1.5,2.5\n1,A1C,amp,1.0,2.5,3.5\n2,WT,amp,2.0,3.5,4.5\n"
    "3,A1C,amp,2.0,4.5,5.5\n4,WT,a=b,1.0,5.5,oops\n5,C1A,a=b,1.0,6.5,7.5\n6,hello,tet,1.0,1.5,1.5"
)


@pytest.mark.parametrize(
    ("where", "fitness", "expected"),
    [
        ({"drug": "amp", "dose": 2}, "y", [4.5, 5.5]),
        ({"DRUG": "AMP", "dose": "1"}, "x", [1.5, 2.5]),
        ({"drug": "a=b"}, "x", [5.5, 6.5]),
        (["drug=a=b"], "x", [5.5, 6.5]),
        ({"drug": "amp", "dose": [1, 2]}, "x: 2.0", [3.5, 4.5]),
    ],
)
def test_where_picks_rows_before_anything_is_judged(where, fitness, expected):
    landscape = read(DRUGS, where=where, fitness=fitness)
    assert landscape.fitness.tolist() == expected
    assert (
        landscape.reading.columns["drug"] == "condition"
        and "drug = " in landscape.reading.condition
    )


def test_where_leaves_no_trace_in_the_genotypes():
    assert_same_landscape(read(twice("lab", "01"), where={"lab": 0}), build(B))
    assert read(
        "drug,00,01,10\namp,1,2,3.5\ntet,4,5,6", where={"drug": "tet"}
    ).fitness.tolist() == [4, 5, 6]


@pytest.mark.parametrize("options", [{"fitness": "amp"}, {"where": {"drug": "amp"}}])
def test_a_condition_in_two_spellings_is_warned_of(options):
    text = twice("drug", ["amp", "tet"]).replace("amp", "Amp", 1)
    with pytest.warns(ml.MarkovlandWarning, match="'Amp', 'amp' were read as different"):
        assert len(read(text, **options)) == 7


def test_one_condition_is_read_although_another_cannot_be():
    assert read(DRUGS, fitness="x: a=b 1.0").fitness.to_dict() == {"WT": 5.5, "C1A": 6.5}


@pytest.mark.parametrize("where", [3, {"drug": []}, {"nothing": 1}, {"drug": "x"}, "drug"])
def test_a_bad_where_is_explained(where):
    with pytest.raises(ml.MarkovlandError, match="where="):
        read(DRUGS, where=where)


@pytest.mark.parametrize(
    "name", ["Log[MIC]", "ln_w", "log10 IC50", "logFC", "meanLogF", "lnW", "w (LN)"]
)
def test_a_header_that_says_logarithm_is_warned_of(name):
    with pytest.warns(ml.MarkovlandWarning, match="linear scale.*scale="):
        read(f"genotype,{name}\n00,1.5\n01,2")


@pytest.mark.parametrize(
    "name", ["homolog", "Biolog", "logistic rate", "Gln", "log phase", "LN229"]
)
def test_a_header_that_only_seems_to_say_logarithm(name):
    assert len(read(f"genotype,{name}\n00,1.5\n01,2")) == 2


def test_a_base_other_than_the_headers_is_warned_of():
    assert read("g,log2 w\n00,1.0\n01,2.5", scale="log2").fitness.iloc[0] == 2
    with pytest.warns(ml.MarkovlandWarning, match='scale="log2"'):
        read("g,log2 w\n00,1.0\n01,2.5", scale="log10")


PEPTIDES = [("RT", 0.7), ("KT", 1.0), ("KS", 0.3), ("RS", 1.4)]


@pytest.mark.parametrize(
    ("name", "cells"),
    [("WT", ["", "TRUE", "", ""]), ("is_wt", "0100"), ("wildtype", ["KT"] * 4), ("n_mut", "1012")],
)
def test_a_column_gives_the_wild_type(name, cells):
    rows = [(g, cell, f) for (g, f), cell in zip(PEPTIDES, cells, strict=True)]
    for landscape in (
        read(text_of(["seq", name, "w"], rows)),
        read(text_of(["p1", "p2", name, "w"], [(*g, *rest) for g, *rest in rows])),
    ):
        assert (landscape.wild_type, landscape.reading.columns[name]) == ("KT", "wild type")
        assert ml.first_peak(landscape, ml.GreedyWalk(), start="WT").height == 1.0


def test_a_guessed_wild_type_is_shown_so_and_is_no_start(tmp_path):
    (path := tmp_path / "p.csv").write_text(
        text_of(["seq", "w", "note"], [(*row, "x") for row in PEPTIDES])
    )
    printed = CliRunner().invoke(app, ["analyze", str(path)]).stdout
    assert re.search(r"Wild type +RT \(guessed", printed) and re.search(
        "Unused columns +note", printed
    )
    exported = ml.write_graph(ml.read_landscape(path), tmp_path / "p.graphml")[0]
    for source in (path, exported):
        with pytest.raises(ml.MarkovlandError, match="does not say which.*wild_type="):
            ml.first_peak(ml.read_landscape(source), ml.Moran(2), start="WT")
    known = ml.write_graph(ml.read_landscape(path, wild_type="KT"), exported)[0]
    assert ml.first_peak(ml.read_landscape(known), ml.GreedyWalk(), start="WT").height == 1.0
    assert (
        ml.first_peak(ml.example("B"), ml.Moran(5), start="wt").height
        == ml.first_peak(ml.example("B"), ml.Moran(5), start="000").height
    )


LONG = "growth rate of the population in minimal medium with glucose and a little of "
TROUBLES = {
    "long names": f"genotype,{LONG}A,{LONG}B\n00,1.5,2.5\n01,2.5,3.5",
    "odd names": 'genotype,"it\'s $x","a ""b"", c","two\nlines"\n00,1.5,2.5,1.5\n01,2.5,3.5,1.5',
    "equal names": "genotype,x,x\n00,1.5,2.5\n01,2.5,3.5",
    "long conditions": twice("drug", [LONG + "A", LONG + "B"]),
    "numbered conditions": twice("drug", "12"),
    "a site called drug": twice("drug", "01"),
    "columns and conditions": DRUGS.rpartition("\n4,")[0],
    "a condition called as a column": twice("drug", ["w", "a"]),
    "two spellings": "genotype,a,b,w\n00,0,0,1.5\n01,0,1,2\n10,1,1,3\n11,1,0,4",
    "two spellings, odd names": 'genotype,"a,1",b,w\n00,0,0,1.5\n01,0,1,2\n10,1,1,3\n11,1,0,4',
    "two spellings, many sites": text_of(
        ["x", *(f"s{k}" for k in range(30)), "w"],
        [
            [code, *"0" * 28, *g, 1.5]
            for code, g in zip(["AA", "AC", "CA", "CC"], ["00", "01", "11", "10"], strict=True)
        ],
    ),
    "averaging": twice("passage number", [10, 20]),
    "a doubtful site": twice("rep", "01"),
    "negative values": "genotype,w\n00,1.5\n01,-2\n10,3\n11,2",
    "decimal marks": 'g,w\nAA,"1,234"\nAC,"2,500"',
}
_TEXT = r'"(?:[^"\\]|\\.)*"'


def complaint(text, **options):
    """Return the error or the first warning that reading gives, if any."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            read(text, **options)
        except (ml.MarkovlandError, ml.MarkovlandWarning) as error:
            return error
    return None


def assert_leads_out(text, options, before, depth=0):
    """A way out gives a landscape, or asks one further question whose ways out do."""
    after = complaint(text, **options)
    if isinstance(after, ml.MarkovlandError):
        assert str(after) != str(before) and not depth, (options, after)
        ways = keywords_in(after)
        assert ways, (options, after)
        for way in ways:
            if not way.keys() & options.keys() and {*way, *options} != {"fitness", "replicates"}:
                assert_leads_out(text, options | way, after, 1)
    else:
        assert str(after) != str(before)


def keywords_in(message):
    found = re.findall(rf"(\w+)=({_TEXT}|\[{_TEXT}(?:, {_TEXT})*\]|\{{.*?\"\}})", str(message))
    return [{name: ast.literal_eval(value)} for name, value in found]


@pytest.mark.parametrize("trouble", TROUBLES)
def test_every_keyword_that_is_offered_works(trouble):
    text = TROUBLES[trouble]
    first = complaint(text)
    ways = keywords_in(first)
    if names := re.search(r"candidates for fitness: (.*?)\. Choose", str(first)):
        ways += [{"fitness": name} for name in ast.literal_eval(names[1])]
    assert ways
    for way in ways:
        assert_leads_out(text, way, first)


@pytest.mark.slow
@pytest.mark.parametrize("trouble", TROUBLES)
def test_every_flag_that_is_offered_works(trouble, tmp_path):
    (path := tmp_path / "t.csv").write_text(TROUBLES[trouble])
    command = ["export", str(path), "-o", str(tmp_path / "out.tsv")]
    message = CliRunner().invoke(app, command).stderr
    value = r"""(?:"[^"]*"|'[^']*')+|[\w=-]+"""
    ways = re.findall(rf"(?:as in|[Pp]ass|or|;) ((?:--[a-z]+ (?:{value}) ?)+)", message)
    assert ways
    for way in ways:
        result = CliRunner().invoke(app, [*command, *shlex.split(way)])
        asks_again = "candidates" in result.stderr and result.stderr != message
        assert result.exit_code == 0 or (
            trouble in ("columns and conditions", "averaging") and asks_again
        ), way


def test_a_long_genotype_that_is_suggested_can_be_passed():
    landscape = build({"A" * 300 + g: f for g, f in B.items()})
    with pytest.raises(ml.MarkovlandError) as error:
        ml.first_peak(landscape, ml.Moran(2), start="none")
    assert re.search("such as '(.*?)'", str(error.value))[1] in landscape


def test_classify_takes_the_files_of_a_folder(tmp_path):
    for name in ("b.csv", "a.tsv"):
        ml.write_landscape(ml.example(name[0].upper()), tmp_path / name)
    (tmp_path / "README.md").write_text("About these")
    (tmp_path / "empty").mkdir()
    result = CliRunner().invoke(app, ["classify", str(tmp_path)])
    assert result.exit_code == 0 and re.search(r"a\.tsv.*\n.*b\.csv", result.stdout)
    assert "skipped 'README.md', 'empty'" in result.stderr
    assert "no data files" in CliRunner().invoke(app, ["classify", str(tmp_path / "empty")]).stderr
