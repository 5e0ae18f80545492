"""The form in which a stream keeps a camera's tags, against docs/spec/tags.md."""

import re
import struct
import zlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lecstream
from lecstream import InputError
from lecstream.container.metadata import join_field, split_field
from lecstream.formats.dng.kept import pack_tags, unpack_tags
from lecstream.formats.dng.table import RULES
from lecstream.frame import Frame
from tests.formats.cameras import DOUBLE, SHORT, UNDEFINED, dng_file, photograph, text
from tests.formats.helpers import noise, read

SPEC = (Path(__file__).parents[2] / "docs/spec/tags.md").read_text()
FRAME = Frame(4, 2, 1, 12, 4095)


def entry(code, kind=SHORT, length=1, data=b"\1\0", place=0):
    return struct.pack("<BHBI", place, code, kind, length) + data


def packed(*entries):
    return b"\1" + zlib.compress(b"".join(entries))


def tags_of(tags=None, order="<", remarks=None):
    return read(dng_file(photograph(8, 8), tags, order), remarks).tags


def test_the_specs_example_reads_as_it_says():
    listing = re.search(r"## Example.*?```\n(.*?)```", SPEC, re.DOTALL)[1]
    field = bytes.fromhex("".join(line.partition("  ")[0] for line in listing.splitlines()))
    own, kept = split_field(FRAME, field)
    tags = unpack_tags(kept, pytest.fail)
    assert (own, tags.integers("BlackLevel"), tags.integers("WhiteLevel")) == (b"hi", [64], [4000])
    assert join_field(FRAME, own, kept) == field


def test_the_spec_lists_every_tag_that_is_kept():
    listed = {(name, int(code)) for name, code in re.findall(r"(\w+) \((\d+)\)", SPEC)}
    assert listed == {(rule.name, rule.code) for rule in RULES.values()}


def test_tags_come_back_as_they_were_from_either_byte_order():
    tags = tags_of(order=">")
    assert dict(unpack_tags(pack_tags(tags, 9999, pytest.fail), pytest.fail)) == dict(tags_of())


def test_offsets_and_private_data_are_never_kept():
    private = (UNDEFINED, b"private")
    tags = tags_of({50740: private, 34665: {37500: private, 34855: (SHORT, [100])}})
    assert {273, 279, 50740, 37500, 34855} & {rule.code for rule, _ in tags} == {34855}


def test_a_malformed_tag_of_a_file_is_named():
    remarks = []
    assert "AsShotNeutral" not in tags_of({50728: text("warm")}, remarks=remarks)
    assert remarks == ["these tags are malformed, and are not kept: AsShotNeutral"]


def test_a_tag_that_does_not_fit_is_named_and_the_later_ones_still_go_in():
    remarks, tags = [], tags_of({51009: (UNDEFINED, noise(2000, 8))})
    kept = unpack_tags(pack_tags(tags, 1000, remarks.append), pytest.fail)
    assert dict(kept) == dict(tags.without("OpcodeList2"))
    assert remarks[0].endswith("are lost: OpcodeList2")


def test_without_room_for_the_levels_nothing_is_kept():
    remarks = []
    assert pack_tags(tags_of(), 90, remarks.append) == b""
    assert "BlackLevel" in remarks[0] and "Exif" in remarks[0]


def test_a_stream_cannot_say_where_a_dngs_samples_are():
    remarks = []
    tags = unpack_tags(packed(entry(273), entry(50717), entry(1, place=9)), remarks.append)
    assert [rule.name for rule, _ in tags] == ["WhiteLevel"]
    assert remarks[0].startswith("2 of the stream's tags are unknown")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\2" + packed()[1:], "version 2"),
        (b"\1junk", "do not inflate"),
        (packed(entry(50717))[:-1], "wrong length"),
        (packed(entry(50717)) + b"\0", "wrong length"),
        (packed(bytes(1 << 21)), "more than 1048576 bytes"),
        (packed(entry(50717)[:5]), "inside an entry"),
        (packed(entry(50717, length=2**32 - 1)), "inside tag 50717"),
        (packed(entry(50717, kind=99)), "unknown type 99"),
        (packed(entry(50717), entry(50717)), "out of order"),
        (packed(entry(50717, length=0, data=b"")), "WhiteLevel cannot be 0 x SHORT"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unsound_tags_are_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        unpack_tags(data, pytest.fail)


@given(st.binary(max_size=30), st.binary(max_size=30))
def test_a_callers_bytes_read_back_exactly_even_if_they_look_like_tags(own, tags):
    field = join_field(FRAME, own, tags)
    assert split_field(FRAME, field) == (own, tags)
    stream = lecstream.encode(noise((2, 4), 12), depth=12, metadata=field)
    assert lecstream.inspect(stream).metadata == field


def test_the_noise_profile_is_given_in_counts():
    span = 4000 - 128
    image = read(dng_file(photograph(8, 8), {51041: (DOUBLE, [0.5 / span, (3 / span) ** 2])}))
    assert image.noise == pytest.approx((128, 3, 0.5))


def test_of_several_colours_the_quietest_gives_the_noise():
    tags = tags_of({51041: (DOUBLE, [3e-4, 0, 1e-4, 0, 2e-4, 0])})
    assert tags.noise.gain == pytest.approx(1e-4 * (4000 - 128))


@pytest.mark.parametrize(
    "tags",
    [
        {},
        {51041: (DOUBLE, [0, 0])},
        {51041: (DOUBLE, [float("nan"), 1e-7])},
        {51041: (DOUBLE, [1e-4, 1e-7]), 50712: (SHORT, [0, 1, 4, 9])},
        {
            51041: (DOUBLE, [1e-4, 1e-7]),
            51009: (UNDEFINED, struct.pack(">10I", 2, 9, 0, 0, 4, 0, 8, 0, 0, 0)),
        },
    ],
)
def test_no_noise_is_given_without_a_profile_that_holds_for_the_stored_samples(tags):
    assert tags_of(tags).noise is None
