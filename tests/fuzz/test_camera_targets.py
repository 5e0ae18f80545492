"""A seeded sample of `make fuzz`'s targets for TIFF, DNG and kept tags."""

import random

import pytest

from tests.fuzz import kept_tags, tiff_reader

MUTANTS = 200
HEAD_BYTES = 400  # where a seed's directories or entries are


@pytest.mark.parametrize("fuzzer", [tiff_reader, kept_tags])
def test_the_seeds_are_accepted_and_their_mutants_are_read_or_refused(fuzzer):
    seeds, chance, outcomes = fuzzer.seeds(), random.Random(0), []
    assert all(map(fuzzer.target, seeds))
    for _ in range(MUTANTS):
        data = bytearray(chance.choice(seeds))
        for _ in range(chance.randint(1, 3)):
            value = chance.choice([0, 1, 2, 255, chance.randrange(256)])
            data[chance.randrange(min(len(data), HEAD_BYTES))] = value
        outcomes.append(fuzzer.target(bytes(data)))
    assert MUTANTS // 10 < sum(outcomes) < MUTANTS * 9 // 10
