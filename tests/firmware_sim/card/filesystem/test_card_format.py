import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.card.filesystem.card_format import choose_format, fit_format
from firmware_sim.card.filesystem.geometry import format_card
from firmware_sim.card.filesystem.volume import mount
from lecstream import SettingsError
from tests.firmware_sim.card.support import fsck
from tests.support import needs

KIB, MIB, GB = 1 << 10, 1 << 20, 10**9


@needs("fsck.fat", "fsck.exfat")
@pytest.mark.parametrize(
    ("capacity", "filesystem", "cluster_size", "boundary"),
    [
        (512 * 10**6, "fat16", 16 * KIB, 64 * KIB),
        (2 * GB, "fat16", 32 * KIB, 64 * KIB),
        (8 * GB, "fat32", 32 * KIB, 4 * MIB),
        (64 * GB, "exfat", 128 * KIB, 16 * MIB),
        (256 * GB, "exfat", 256 * KIB, 32 * MIB),
        (1000 * GB, "exfat", 512 * KIB, 64 * MIB),
    ],
)
def test_a_real_card_is_formatted_as_sold(capacity, filesystem, cluster_size, boundary, tmp_path):
    geometry = choose_format(capacity, None, None)
    assert (geometry.filesystem, geometry.cluster_size) == (filesystem, cluster_size)
    assert geometry.sectors_of(2).start * 512 % boundary == 0
    device = format_card(geometry)
    with mount(device, geometry) as volume:
        file = volume.open("A.BIN", "create")
        file.write(b"x" * 512)
        file.close()
    (sector,) = (number for number, data in device.sectors.items() if data == b"x" * 512)
    assert (sector - geometry.data_start) % geometry.cluster_sectors == 0
    assert fsck(device, tmp_path) == []


@needs("fsck.exfat")
@pytest.mark.parametrize("free", [None, 300_000])
@pytest.mark.parametrize(("capacity", "cluster"), [(MIB, 512), (3_000_777, 1024), (300 * MIB, 512)])
def test_fatfs_and_fsck_accept_exfat(capacity, cluster, free, tmp_path):
    geometry = choose_format(capacity, cluster, "exfat")
    device = format_card(geometry, free)
    with mount(device, geometry) as volume:
        before = volume.free_clusters
        volume.make_folder("D")
        file = volume.open("D/lower case.bin", "create")
        file.write(b"x" * (cluster + 1))
        file.close()
        whole = geometry.cluster_count - (geometry.root_cluster - 1)
        assert before == (free // cluster if free else whole)
        assert volume.free_clusters == before - 3
    assert fsck(device, tmp_path) == []
    device.sectors[geometry.allocation_map.start] = bytes(512)
    assert fsck(device, tmp_path) != []


@pytest.mark.parametrize("free", [None, 8 * MIB])
def test_a_64_gb_card_takes_memory_only_for_what_is_written(free):
    tracemalloc.start()
    format_card(choose_format(64 * GB, None, None), free)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < MIB


@given(
    st.integers(21, 40).flatmap(lambda power: st.integers(1 << power, (2 << power) - 1)),
    st.sampled_from([None, 512, 4096, 32768, 65536]),
    st.sampled_from([None, 16, 32]),
)
def test_every_card_that_fat_can_hold_gets_a_format_with_what_was_given(capacity, cluster, bits):
    try:
        fit_format(capacity, cluster, bits and f"fat{bits}")
    except SettingsError:
        return
    geometry = choose_format(capacity, cluster, bits and f"fat{bits}")
    assert geometry.is_valid
    assert cluster in (None, geometry.cluster_size)
    assert bits is None or geometry.filesystem == f"fat{bits}"


@pytest.mark.parametrize(
    ("capacity", "cluster", "filesystem", "words"),
    [
        (500_000, None, "exfat", "card.capacity .* 1 MiB"),
        (8 * MIB, 128 * KIB, "exfat", "card.cluster_size of 131,072, but exFAT needs 256"),
        (64 * GB, 32 * MIB, "exfat", "card.cluster_size must be"),
        (64 * GB, 128 * KIB, "fat32", "card.cluster_size must be .* 64 KiB"),
        (64 * GB, None, "fat16", "card.filesystem"),
        (2 << 40, None, None, "card.capacity must be less than 2 TiB"),
    ],
)
def test_an_impossible_card_names_the_key(capacity, cluster, filesystem, words):
    with pytest.raises(SettingsError, match=words):
        choose_format(capacity, cluster, filesystem)
