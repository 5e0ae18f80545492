"""Cut and damaged streams, in every profile."""

import numpy as np
import pytest

import lecstream
from tests.streams import (
    LEVEL_PROFILES,
    assert_no_wrong_sample_passes,
    every_level_profile,
    every_profile,
    feed,
    settings_of,
)
from tests.support import peak_error, scene

with_and_without_strips = pytest.mark.parametrize("strip_rows", [0, 4])
IMAGE = scene(12, 12, noise=5)


def small(image, profile, strip_rows):
    return lecstream.encode(image, **settings_of(profile), strip_rows=strip_rows, chunk_size=16)


@every_profile
@with_and_without_strips
def test_every_prefix_that_holds_the_base_decodes_and_no_other(profile, strip_rows):
    stream = small(IMAGE, profile, strip_rows)
    ends = [layer.end for layer in lecstream.inspect(stream).layers]
    for length in range(len(stream)):
        prefix = stream[:length]
        if length < ends[0]:
            with pytest.raises(lecstream.InputError):
                lecstream.decode(prefix)
            continue
        info = lecstream.inspect(prefix)
        assert info.state == ("cut-at-layer" if length in ends else "cut-inside-layer")
        assert peak_error(lecstream.decode(prefix), IMAGE) <= info.max_error


@every_profile
@with_and_without_strips
def test_every_changed_byte_is_noticed(profile, strip_rows):
    stream = small(IMAGE, profile, strip_rows)
    for offset in range(len(stream)):
        changed = bytearray(stream)
        changed[offset] ^= 1 + offset * 37 % 255
        with pytest.raises(lecstream.LecError):
            lecstream.decode(changed)
        assert_no_wrong_sample_passes(changed, IMAGE)


def test_no_value_of_a_byte_in_the_last_chunks_head_looks_like_a_cut():
    stream = small(IMAGE, "fast", 0)
    head = lecstream.inspect(stream[:-1]).size
    for offset in range(head, head + 8):
        for value in set(range(256)) - {stream[offset]}:
            changed = stream[:offset] + bytes([value]) + stream[offset + 1 :]
            assert lecstream.inspect(changed).state == "damaged"


def other_frames():
    last_bit = IMAGE.copy()
    last_bit[-1, -1] ^= 1
    lower_half = IMAGE.copy()
    lower_half[6:] = 255 - lower_half[6:]
    return {"unrelated": scene(12, 12, seed=1), "last bit": last_bit, "lower half": lower_half}


@every_profile
@with_and_without_strips
@pytest.mark.parametrize("kind", other_frames())
def test_another_frames_tail_never_passes_as_this_frames(profile, strip_rows, kind):
    ours, theirs = (small(image, profile, strip_rows) for image in (IMAGE, other_frames()[kind]))
    # Until two bytes differ, the file *is* the other frame, but for one rotten byte at most.
    differences = [i for i, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b]
    stride = 1 if profile == "fast" else 5  # the container is the same for all
    for length in range(differences[1] + 1, len(ours), stride):
        assert_no_wrong_sample_passes(ours[:length] + theirs[length:], IMAGE)


@with_and_without_strips
@pytest.mark.parametrize("kind", other_frames())
def test_another_frames_chunks_never_pass_even_where_they_fit_and_are_cut(strip_rows, kind):
    settings = {"depth": 8, "strip_rows": strip_rows, "chunk_size": 16}
    for order in (list, lambda chunks: sorted(chunks, key=lambda chunk: chunk.layer)):
        ours, theirs = (order(feed(image, **settings)) for image in (IMAGE, other_frames()[kind]))
        own_base = next(i for i, c in enumerate(ours) if c.layer == 0 and c not in theirs)
        for kept in range(own_base + 1, len(ours)):
            for start in range(1, len(theirs), 2):
                for stop in (start + 1, len(theirs)):
                    assert_no_wrong_sample_passes(b"".join(ours[:kept] + theirs[start:stop]), IMAGE)


@every_profile
@pytest.mark.parametrize("fill", [b"\0", b"\xff"])
def test_a_filled_tail_is_damage_and_salvage_keeps_the_layers_before_it(profile, fill):
    stream = small(IMAGE, profile, 0)
    for layer in lecstream.inspect(stream).layers[:-1]:
        filled = stream[: layer.end].ljust(len(stream), fill)
        assert lecstream.inspect(filled).state == "damaged"
        salvage = assert_no_wrong_sample_passes(filled, IMAGE)
        assert np.array_equal(salvage.image, lecstream.decode(stream[: layer.end]))


def test_what_follows_a_complete_stream_is_no_part_of_it():
    stream = small(IMAGE, "fast", 0)
    for tail in (bytes(600), stream):
        info = lecstream.inspect(stream + tail)
        assert (info.state, info.size) == ("complete", len(stream))
        assert np.array_equal(lecstream.decode(stream + tail), IMAGE)


@every_level_profile
def test_a_changed_byte_harms_only_its_own_strip(profile):
    stream = small(IMAGE, profile, 4)
    for offset in range(len(feed(IMAGE, depth=8, profile=profile)[0]), len(stream)):
        changed = bytearray(stream)
        changed[offset] ^= 0x40
        errors = lecstream.decode(changed, salvage=True).row_errors
        assert errors.reshape(3, 4).any(axis=1).sum() <= 1


def test_a_wiped_sector_harms_only_the_strips_that_it_touches():
    image = scene(256, 256, noise=8)
    stream = lecstream.encode(image, strip_rows=32, chunk_size=1024)
    for offset in range(512, len(stream) - 512, 512):
        wiped = stream[:offset] + bytes(512) + stream[offset + 512 :]
        errors = assert_no_wrong_sample_passes(wiped, image).row_errors
        assert 1 <= errors.reshape(8, 32).any(axis=1).sum() <= 2


def test_damage_is_no_obstacle_to_a_request_that_does_not_need_it():
    stream = bytearray(small(IMAGE, "fast", 4))
    stream[-1] ^= 1
    assert np.array_equal(lecstream.decode(stream, rows=range(8)), IMAGE[:8])
    assert peak_error(lecstream.decode(stream, max_error=1), IMAGE) == 1
    with pytest.raises(lecstream.DamageError, match="damaged at byte"):
        lecstream.decode(stream, rows=range(8, 12))


@with_and_without_strips
def test_a_chunk_left_out_or_doubled_is_damage_unless_that_is_a_cut(strip_rows):
    chunks = feed(IMAGE, depth=8, profile=LEVEL_PROFILES[0], strip_rows=strip_rows, chunk_size=16)
    stored = sorted(chunks, key=lambda chunk: chunk.layer)
    for number in range(1, len(stored) - 1):
        for changed in (
            stored[:number] + stored[number + 1 :],
            stored[:number] + stored[number - 1 :],
        ):
            if (number > 1 and stored[number + 1].layer == 0) or stored[number].layer:
                assert lecstream.inspect(b"".join(changed)).state == "damaged"
        doubled = b"".join(chunks[: number + 1] + chunks[number:])
        assert lecstream.inspect(doubled).state == "damaged"
