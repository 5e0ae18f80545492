import tracemalloc

import pytest

from firmware_sim.card.filesystem.card_format import fit_format
from firmware_sim.card.filesystem.geometry import format_card
from firmware_sim.card.filesystem.volume import mount
from lecstream import SettingsError
from tests.firmware_sim.card.support import fsck
from tests.support import needs

MIB = 1 << 20


@pytest.mark.parametrize(
    ("capacity", "expected"),
    [
        (3 * MIB, (16, 512)),
        (48 * MIB, (16, 8192)),
        (2 * 10**9, (16, 32768)),
        (32 * 10**9, (32, 32768)),
    ],
)
def test_a_card_is_formatted_as_cards_of_its_size_are(capacity, expected):
    geometry = fit_format(capacity, None, None)
    assert (geometry.bits, geometry.cluster_size) == expected


@needs("fsck.fat")
@pytest.mark.parametrize("free", [None, 300_000])
@pytest.mark.parametrize(
    ("capacity", "cluster", "bits"),
    [
        (2_130_000, 512, 16),
        (33_800_000, 512, 16),
        (34_110_000, 512, 32),
        (300 * MIB + 777, 65536, 16),
        (600 * MIB, 4096, 32),
    ],
)
def test_fatfs_and_fsck_accept_the_format(capacity, cluster, bits, free, tmp_path):
    geometry = fit_format(capacity, cluster, bits and f"fat{bits}")
    device = format_card(geometry, free)
    with mount(device, geometry) as volume:
        before = volume.free_clusters
        file = volume.open("A.BIN", "create")
        file.write(b"x" * (cluster + 1))
        file.close()
        assert before == (free // cluster if free else geometry.cluster_count - (bits == 32))
        assert volume.free_clusters == before - 2
    assert fsck(device, tmp_path) == []


@pytest.mark.parametrize("free", [None, MIB])
def test_a_32_gb_card_takes_memory_only_for_what_is_written(free):
    tracemalloc.start()
    device = format_card(fit_format(32 * 10**9, 32768, "fat32"), free)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert device.sector_count == 62_500_000
    assert peak < (3 * MIB if free else 100_000)


@pytest.mark.parametrize(
    ("capacity", "cluster", "bits", "words"),
    [
        (MIB, None, None, "FAT16 needs 4,086"),
        (8 * MIB, 4096, 32, "FAT32 needs 65,526"),
        (32 * 10**9, None, 16, "to 65,524"),
        (8 * MIB, 3000, None, "power of two"),
        (3 << 40, None, None, "2 TiB"),
    ],
)
def test_an_impossible_format_says_why(capacity, cluster, bits, words):
    with pytest.raises(SettingsError, match=words):
        fit_format(capacity, cluster, bits and f"fat{bits}")
