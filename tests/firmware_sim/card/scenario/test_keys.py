import codecs
from pathlib import Path

import pytest

from firmware_sim.card.scenario.keys import KEYS, example_names, load_scenario
from lecstream import LecError

TEXT = '# Grüße\n[card]\ncapacity = "64 MiB"\n\n[camera]\nshots = 7\n[faults]\n'


@pytest.fixture
def load(tmp_path):
    def load(data, *assignments):
        path = tmp_path / "scenario.toml"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return load_scenario(str(path), assignments)

    return load


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "cp1252"),
    ],
)
def test_a_scenario_reads_alike_however_it_was_saved(load, mark, encoding, newline):
    scenario = load(mark + TEXT.replace("\n", newline).encode(encoding))
    assert (scenario.geometry.capacity, scenario.shots) == (64 << 20, 7)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ('"32GB"', 32 * 10**9),
        ("32GB  # no quotes", 32 * 10**9),
        ("64 MiB", 64 << 20),
        ('"1.5 gib"', 3 << 29),
        ('"8M"', 8 * 10**6),
        ('"4_096_000"', 4_096_000),
        ("4_096_000", 4_096_000),
    ],
)
def test_sizes_are_read_as_people_write_them(load, value, expected):
    assert load(f"[card]\ncapacity = {value}").geometry.capacity == expected


def test_a_kilobyte_of_ram_or_of_a_cluster_is_1024_bytes(load):
    scenario = load('card.capacity = "32GB"\ncard.cluster_size = "32KB"\ncamera.ram = "64 kB"')
    assert (scenario.geometry.cluster_size, scenario.ram) == (32768, 65536)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("[card]\ncapcity = 5", "no key 'card.capcity': did you mean card.capacity"),
        ("shots = 5", "did you mean camera.shots"),
        ("[lens]\nzoom = 5", "no key 'lens.zoom'"),
        ("", "scenario.toml: the file is empty"),
        ("[lens]", "no key 'lens'"),
        ('card.capacity = "big"', "card.capacity must be a size.*'big'"),
        ('card.capacity = "1,5 GB"', "card.capacity must be a size"),
        ('card.capacity = "32Gb/s"', "card.capacity must be a size"),
        ("card.capacity = -1", "card.capacity must be at least 1"),
        ('card.free = "1GB"', "card.free is more than card.capacity"),
        (
            'card.filesystem = "ntfs"',
            "card.filesystem must be one of fat16, fat32, exfat, not 'ntfs'",
        ),
        ("camera.fps = 0", "camera.fps must be from"),
        ("camera.fps = nan", "camera.fps must be from"),
        ("camera.burst = 0", "camera.burst must be at least 1"),
        ("camera.fps = 5\ncamera.pause = 2", "camera.pause needs camera.burst"),
        ('camera.encoder_speed = "fast"', "camera.encoder_speed must be a number"),
        ('card.write_speed = "480Mb/s"', "card.write_speed counts bytes"),
        ("card.write_speed = 60", "card.write_speed must be from 1,000"),
        ("card.stall = 250", "card.stall must be from 0 to 60"),
        ('card.small_write = "soon"', "card.small_write must be seconds"),
        ("card.stall_every = 0", "card.stall_every must be from"),
        ("camera.shots = true", "camera.shots must be a whole number, not true"),
        ("camera.shots = 1.5", "camera.shots must be a whole number"),
        ("camera.protect = 3", "camera.protect must be a list"),
        ("camera.protect = [0]", "each of camera.protect"),
        ("sensor.read_noise = nan", "read_noise"),
        ('images.cfa = "RGGB"', "images.cfa needs images.folder"),
        ('codec.profile = "lar-plain"', "codec.profile must be one of"),
        ("[card]\ncapacity = = 3", "line 2.*'capacity = = 3'"),
        (b'images.folder = "Gr\xfc\xdfe"', "save the file as UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not valid TOML"),
    ],
)
def test_a_bad_key_or_value_is_named(load, data, words):
    with pytest.raises(LecError, match=words):
        load(data)


def test_times_and_speeds_are_read_as_people_write_them(load):
    card = "[card]\nwrite_speed = 60 MB/s\nstall = 400ms\nsmall_write = 0.002\n"
    speeds = load(card + '[camera]\nfps = 7.5\nencoder_speed = "120M"').speeds
    assert (speeds.write_speed, speeds.stall, speeds.small_write) == (60e6, 0.4, 0.002)
    assert (speeds.fps, speeds.encoder_speed) == (7.5, 120e6)


def test_quoted_numbers_and_pasted_spaces_are_read(load):
    scenario = load('seed =\xa0"3"\ncamera.fps = "7.5"\ncard.stall = "1"\nimages.folder = "a\xa0b"')
    assert (scenario.seed, scenario.speeds.fps, scenario.speeds.stall) == (3, 7.5, 1)
    assert scenario.images.name == "a\xa0b"


def test_a_path_is_relative_to_where_it_was_given(load, tmp_path):
    assert load('images.folder = "raw"').images == tmp_path / "raw"
    assert load('images.folder = "raw"', "images.folder=other").images == Path("other")


def test_levels_from_the_command_line_replace_planes():
    assert load_scenario("tiny", ["codec.levels=[3, 5]"]).coding["levels"] == (3, 5)
    assert "planes" not in load_scenario("tiny", ["codec.levels=[3, 5]"]).coding


def test_the_examples_load_and_an_unknown_name_lists_them():
    assert [load_scenario(name).name for name in example_names()] == example_names()
    with pytest.raises(LecError, match="burst, default, layers, sd32, sd64, tiny"):
        load_scenario("huge")


def test_the_manual_lists_every_key():
    manual = (Path(__file__).parents[4] / "docs/simulator.md").read_text()
    assert [key for key in KEYS if f"`{key}`" not in manual] == []


def test_a_sensor_key_beside_a_folder_of_images_is_refused(tmp_path):
    path = tmp_path / "both.toml"
    path.write_text('[images]\nfolder = "."\n[sensor]\ncfa = "BGGR"\n')
    with pytest.raises(LecError, match=r"sensor\.cfa has no effect"):
        load_scenario(str(path))
