"""The parser of mutations against the mavehgvs package."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mavehgvs import Variant
from mavehgvs.exceptions import MaveHgvsParseError

from markovland.genotypes.notation import is_other_change, is_wild_type, parse_changes

NAMES = "Ala Arg Asn Asp Cys Gln Glu Gly His Ile Leu Lys Met Phe Pro Ser Thr Trp Tyr Val Ter"
AMINO_ACIDS = dict(zip(NAMES.split(), "ARNDCQEGHILKMFPSTWYV*", strict=True))


@st.composite
def variants(draw):
    random, kind = draw(st.randoms(use_true_random=True)), draw(st.sampled_from("pcgnmor"))
    alleles = list(AMINO_ACIDS) if kind == "p" else "acgu" if kind == "r" else "ACGT"

    def event(number):
        old, new = random.sample(alleles, 2)
        if kind == "p":
            first, span = f"{old}{number}", f"{old}{number}_{new}{number + 1}"
            others = [
                f"{first}fs",
                f"{first}del",
                f"{span}dup",
                f"{span}ins{old}",
                f"{first}delins{new}",
            ]
            return random.choice([f"{first}{new}"] * 9 + [f"{first}=", f"{span}=", *others])
        first = random.choice(["", "", "-", "*"] if kind == "c" else [""]) + str(number)
        first += random.choice(["", "", "+2", "-7"] if kind in "cnr" else [""])
        span = f"{number}_{number + 1}"
        others = [f"{first}del", f"{span}dup", f"{span}ins{new}", f"{span}delins{old}{new}"]
        return random.choice([f"{first}{old}>{new}"] * 9 + [f"{first}=", f"{span}=", "=", *others])

    events = [event(10 * k + random.randint(1, 8)) for k in range(random.choice([1, 1, 2, 3]))]
    gene = random.choice(["", "", "geneA:", "my-gene:", "NM_000546.6:", "INS1:", "H2A:", "del7:"])
    return f"{gene}{kind}." + (events[0] if len(events) == 1 else f"[{';'.join(events)}]")


@settings(max_examples=30 * settings().max_examples)
@given(variants())
def test_the_parser_agrees_with_mavehgvs(text):
    try:
        variant = Variant(text, relaxed_ordering=True)
    except MaveHgvsParseError:
        return
    events = list(variant.variant_tuples())
    if any(kind not in ("sub", "equal") for kind, _, _ in events):
        assert parse_changes(text) is None and is_other_change(text)
        return
    expected = {
        (
            variant.target_id or "",
            variant.prefix,
            str(place.position if variant.prefix == "p" else place),
            *(AMINO_ACIDS.get(allele, allele.upper()) for allele in alleles),
        )
        for kind, place, alleles in events
        if kind == "sub"
    }
    assert {change for change in parse_changes(text) if change.old != change.new} == expected


@pytest.mark.parametrize("text", ["geneA:p.=", "c.1_3=", "p.(=)", "n.=", "p.Ala2_Lys3="])
def test_spellings_of_the_wild_type(text):
    assert is_wild_type(text) and Variant(text).variant_type == "equal"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("my-gene:c.12A>T", [("my-gene", "c", "12", "A", "T")]),
        ("o.12A>T", [("", "o", "12", "A", "T")]),
        ("p.[Ala2Gly;=]", [("", "p", "2", "A", "G")]),
        ("c.7G>A (p.Ala3Thr), c.9C>T (p.=)", [("", "c", "7", "G", "A"), ("", "c", "9", "C", "T")]),
        ("p.Ala2Gly:p.Lys3Arg", [("", "p", "2", "A", "G"), ("", "p", "3", "K", "R")]),
        ("A12:D15E", None),
        ("geneA:", None),
    ],
)
def test_particular_forms(text, expected):
    assert parse_changes(text) == expected
