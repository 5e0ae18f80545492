"""A seeded sample of `make mutants`, and checks that the campaign measures what it says."""

import random

import pytest

from firmware_sim.port.build import CODEC
from tests.mutation.campaign import (
    CAUGHT,
    EXPLAINED,
    NO_PROGRAM,
    NOT_BUILT,
    UNEXPLAINED,
    Campaign,
    matcher,
    read_reasons,
)
from tests.mutation.mutants import Edit, Mutant, all_mutants, mutants_of
from tests.support import needs

SAMPLE_SIZE = 40


@pytest.fixture(scope="module")
def mutants():
    return all_mutants(CODEC)


def test_each_kind_of_mistake_is_made():
    source = "int f(uint16_t a) { uint32_t b = a % 4, c; if (b < MOST) c = b >> a; return c; }"
    made = {" ".join(each.apply(source).split()) for each in mutants_of("f.c", source, {"MOST"})}
    for right, wrong in (
        ("b < MOST", "b <= MOST"),
        ("MOST", "(MOST + 1) "),
        ("(b < MOST)", "(0)"),
        ("4", "3 "),
        ("% 4", ""),
        (">>", ">> 1 >>"),
        ("uint32_t b = a % 4,", "uint8_t b = a % 4; uint32_t"),
        (", c;", "; uint16_t c;"),
        ("{", "{a = (uint8_t)a;"),
        ("int f", "int16_t f"),
    ):
        assert source.replace(right, wrong) in made, wrong


def test_each_reason_is_for_a_mutant_that_exists(mutants):
    """After an edit to the C, run `make mutants MUTANTS=its-file`, and mend survivors.txt."""
    names = {each.name for each in mutants}
    assert len(names) == len(mutants)
    unknown = (matcher(pattern) for pattern in read_reasons() if pattern not in names)
    assert [each.pattern for each in unknown if not any(map(each.fullmatch, names))] == []


@pytest.mark.long
@needs("tcc", "gcc")
def test_a_sample_is_caught_or_explained_and_a_harmless_change_is_neither(mutants, tmp_path):
    """Making a campaign also puts the codec as it is through every small vector."""
    campaign = Campaign(tmp_path, {})
    verdicts = {
        each.name: campaign.verdict(each) for each in random.Random(1).sample(mutants, SAMPLE_SIZE)
    }
    assert [name for name, verdict in verdicts.items() if verdict == UNEXPLAINED] == []
    assert {CAUGHT, EXPLAINED} <= set(verdicts.values())

    campaign.with_camera = False
    source = (CODEC / "checksum.c").read_text()
    unbuilt, built = source.index("crc = ~crc;"), source.rindex("crc = ~crc;")
    for place, text, verdict in (
        (built, "size += 0;", UNEXPLAINED),
        (built, "for (;;) {}", CAUGHT),
        (built, "*(volatile int *)0 = 0;", CAUGHT),
        (built, "no C", NO_PROGRAM),
        (unbuilt, "crc++;", NOT_BUILT),
    ):
        assert campaign.verdict(Mutant(text, "checksum.c", Edit(place, place, text, ""))) == verdict
