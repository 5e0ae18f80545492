import io
from dataclasses import replace

import numpy as np
import pytest

import lecstream
from lecstream.conformance.forge import frame_chunks
from lecstream.container.chain import ChainWriter
from lecstream.container.chunk import Fields, Framing
from lecstream.streaming.settings import plan
from tests.streams import every_profile, settings_of
from tests.support import scene

IMAGE = scene(20, 30, depth=12)


def test_the_public_names_are_these_and_stay():
    assert set(lecstream.__all__) == {
        *("encode", "decode", "truncate", "inspect", "sort", "fit_thresholds"),
        *("Encoder", "Decoder", "Chunk", "Info", "Layer", "State", "Salvage", "Limits"),
        *("max_stream_size", "working_memory"),
        *("LecError", "SettingsError", "InputError", "LimitError", "TruncatedError", "DamageError"),
    }


@pytest.mark.parametrize(
    ("dtype", "depth", "signed", "layers"),
    [
        ("?", 1, False, 1),
        ("u1", 8, False, 3),
        ("i1", 8, True, 3),
        ("u2", 16, False, 6),
        ("i2", 16, True, 6),
    ],
)
def test_the_defaults_come_from_the_dtype(dtype, depth, signed, layers):
    image = (IMAGE.astype(int) - 2000).astype(dtype)
    stream = lecstream.encode(image)
    info = lecstream.inspect(stream)
    assert (info.profile, info.depth, info.signed, info.layer_count) == (
        "fast",
        depth,
        signed,
        layers,
    )
    assert np.array_equal(lecstream.decode(stream), image)
    assert lecstream.decode(stream).dtype == ("u1" if dtype == "?" else dtype)


@pytest.mark.parametrize(
    "view",
    [
        IMAGE[::-1],
        IMAGE[:, ::-1],
        IMAGE[::2, 1::3],
        IMAGE.T,
        IMAGE.astype(">u2"),
        IMAGE.astype("u8"),
        IMAGE.tolist(),
    ],
    ids=["flipped", "mirrored", "strided", "transposed", "big-endian", "wide", "lists"],
)
def test_how_an_array_is_laid_out_does_not_change_the_bytes(view):
    plain = np.array(view, np.uint16, order="C")
    assert lecstream.encode(view, depth=12) == lecstream.encode(plain, depth=12)


def test_the_header_keeps_maxval_and_metadata():
    info = lecstream.inspect(lecstream.encode(IMAGE // 5, maxval=1000, metadata=b"frame 7"))
    assert (info.depth, info.maxval, info.metadata) == (10, 1000, b"frame 7")


def test_a_file_is_as_good_as_its_bytes():
    stream = lecstream.encode(IMAGE, depth=12)
    for source in (io.BytesIO(stream), memoryview(stream), np.frombuffer(stream, np.uint8)):
        assert np.array_equal(lecstream.decode(source), IMAGE)


def with_sample(value, dtype):
    image = np.zeros((4, 5, 3), dtype)
    image[2, 3, 1] = value
    return image


@pytest.mark.parametrize(
    ("image", "settings", "message"),
    [
        (with_sample(4096, "u2"), {"depth": 12}, "row 2, column 3, channel 1 is 4096"),
        (with_sample(-1, "i8"), {"depth": 12}, "row 2, column 3, channel 1 is -1"),
        (with_sample(2**32, "u8"), {"depth": 12}, "is 4294967296"),
        (with_sample(1001, "u2"), {"maxval": 1000}, "from 0 to 1000"),
        (with_sample(65, "u2"), {"shift": 6}, "low 6 bits are zero"),
        (IMAGE / 2, {}, "integers, not float64"),
        ([[1, 2], [3]], {"depth": 8}, "not a rectangular array"),
        (IMAGE[0], {}, r"not \(30,\)"),
        (IMAGE[:0], {}, "none of them zero"),
        (np.zeros((2, 2, 5), "u1"), {}, "channels must be from 1 to 4"),
        (IMAGE.astype("i4"), {}, "needs a depth"),
        (IMAGE, {"depth": 17}, "depth must be from 1 to 16"),
        (IMAGE, {"depth": 12.0}, "whole number"),
        (IMAGE, {"depth": 12, "shift": 5}, "shift must be from 0 to 4"),
        (IMAGE, {"depth": 12, "planes": 12}, "planes must be from 0 to 11"),
        (IMAGE, {"depth": 12, "levels": (64, 64)}, "multiply to 4096"),
        (IMAGE, {"levels": (2, 1)}, "at least 2, not 1"),
        (IMAGE, {"levels": 4}, "list of numbers"),
        (IMAGE, {"levels": np.array(4)}, "list of numbers"),
        (IMAGE, {"signed": "no"}, "signed must be True or False"),
        (IMAGE, {"cfa": np.array([0, 1, 1, 2])}, "cfa must be one of"),
        (IMAGE, {"levels": (2,), "planes": 1}, "not both"),
        (IMAGE, {"cfa": "RGBG"}, "cfa must be one of"),
        (np.zeros((2, 2, 3), "u1"), {"cfa": "RGGB"}, "one channel"),
        (IMAGE, {"cfa": "RGGB", "strip_rows": 3}, "even"),
        (IMAGE, {"profile": "quick"}, "profile must be one of fast"),
        (IMAGE, {"chunk_size": 15}, "from 16 to 65535"),
        (IMAGE, {"metadata": "text"}, "must be bytes"),
        (IMAGE, {"plane": 2}, "no setting named plane"),
        (IMAGE, {"roi": []}, "fast does not take roi"),
        (IMAGE, {"jobs": 0}, "jobs must be at least 1"),
    ],
)
def test_bad_input_is_named(image, settings, message):
    with pytest.raises(lecstream.LecError, match=message):
        lecstream.encode(image, **settings)


def test_an_encoder_counts_its_rows_and_survives_a_bad_one():
    encoder = lecstream.Encoder(30, 20, depth=12)
    chunks = [chunk for row in IMAGE[:19] for chunk in encoder.push(row)]
    with pytest.raises(lecstream.InputError, match="too few rows: 19 of the frame's 20"):
        encoder.finish()
    with pytest.raises(lecstream.InputError, match=r"row 19 has shape \(29,\)"):
        encoder.push(IMAGE[19, 1:])
    with pytest.raises(lecstream.InputError, match="row 19, column 0 is 5000"):
        encoder.push(np.full(30, 5000))
    chunks += encoder.push(IMAGE[19])
    with pytest.raises(lecstream.InputError, match="too many rows"):
        encoder.push(IMAGE[0])
    assert np.array_equal(lecstream.decode(b"".join(chunks + encoder.finish())), IMAGE)


def test_chunks_come_out_while_rows_go_in():
    image = scene(200, 256, depth=12, noise=30)
    encoder = lecstream.Encoder(256, 200, depth=12, chunk_size=256)
    layers = {chunk.layer for row in image[:20] for chunk in encoder.push(row)}
    assert layers == set(range(encoder.layer_count))


@pytest.mark.parametrize(
    ("stream", "message"),
    [
        (b"", "empty"),
        (b"P5 1 1 255 x", "not a lecstream"),
        ("a.lec", "not str"),
        (np.zeros(3, "M8[s]"), "not ndarray"),
        (b"\x89LEC\x02" + bytes(60), "version 2"),
    ],
)
def test_what_is_no_stream_is_named(stream, message):
    with pytest.raises(lecstream.InputError, match=message):
        lecstream.decode(stream)


def tiny_stream(width, height, payload=b"\0\0\0\0", **changes):
    """Good checksums round a base layer that is far too short."""
    header = replace(plan(width, height, None, {"depth": 8, "planes": 0})[0], **changes)
    framing = Framing(header)
    chunk = ChainWriter(framing).seal(Fields(0, 0, True, True, (), (), payload))
    return framing.packed_header + chunk


@pytest.mark.parametrize(
    ("size", "limits", "name"),
    [
        ((1 << 16, 1 << 15), {}, "samples"),
        ((1 << 21, 1), {}, "width"),
        ((9, 9), {"samples": 80}, "samples"),
        ((9, 9), {"chunk_size": 512}, "chunk_size"),
        ((9, 9), {"layers": 0}, "layers"),
        ((9, 9), {"row_cells": 8}, "row_cells"),
    ],
)
def test_a_header_beyond_a_limit_is_refused(size, limits, name):
    with pytest.raises(lecstream.LimitError, match=name):
        lecstream.decode(tiny_stream(*size), limits=lecstream.Limits(**limits))


def test_limits_of_another_type_are_named():
    with pytest.raises(lecstream.SettingsError, match=r"must be a lecstream\.Limits"):
        lecstream.decode(tiny_stream(1, 1), limits={"samples": 1})


def test_a_tiny_file_with_a_large_header_ends_in_its_first_rows():
    rows = iter(lecstream.Decoder(tiny_stream(1 << 15, 1 << 15)))
    with pytest.raises(lecstream.DamageError, match="layer 0 ends before its last row"):
        next(rows)
    with pytest.raises(lecstream.TruncatedError):
        lecstream.decode(tiny_stream(1, 1 << 30, strip_rows=1))


@every_profile
def test_a_base_too_short_for_its_rows_is_refused_before_any_is_decoded(profile):
    """These zeros are a good start to a flat image, in some profiles for a million rows."""
    framing = Framing(plan(1, 1 << 30, None, {"depth": 12, **settings_of(profile)})[0])
    layers = range(framing.header.layer_count)
    stream = frame_chunks(framing, [Fields(k, 0, True, True, (), (), bytes(64)) for k in layers])
    with pytest.raises(lecstream.DamageError, match="layer 0 ends before its last row"):
        next(iter(lecstream.Decoder(stream, rows=range(1))))


def test_salvage_does_not_step_through_lost_rows():
    framing = Framing(plan(1, (1 << 31) - 1, None, {"depth": 8})[0])
    stream = frame_chunks(framing, [Fields(0, 0, True, False, (), (), bytes(4))])
    last, limits = range((1 << 31) - 3, (1 << 31) - 1), lecstream.Limits(samples=1 << 31)
    image, errors = lecstream.decode(stream, rows=last, salvage=True, limits=limits)
    assert (image.tolist(), errors.tolist()) == ([[128], [128]], [128, 128])


def test_numbers_may_be_numpy_integers_and_nothing_else():
    stream = lecstream.encode(IMAGE, depth=np.uint8(12), planes=np.uint64(3))
    assert lecstream.truncate(stream, drop=np.uint8(1)) == lecstream.truncate(stream, drop=1)
    with pytest.raises(lecstream.SettingsError, match="drop must be a whole number"):
        lecstream.truncate(stream, drop=np.array([1, 2]))
    with pytest.raises(lecstream.SettingsError, match="channels must be a whole number"):
        lecstream.Encoder(8, 8, channels=1.0, depth=8)
    with pytest.raises(lecstream.SettingsError, match="limit on samples must be a whole number"):
        lecstream.Limits(samples=None)


def test_a_profile_from_a_later_release_can_be_inspected_and_cut_but_not_decoded():
    stream = tiny_stream(1, 1, profile="later")
    assert lecstream.inspect(stream).profile == "later"
    assert lecstream.truncate(stream, drop=0) == stream
    with pytest.raises(lecstream.InputError, match="profile later"):
        lecstream.decode(stream)


def test_framing_costs_under_three_in_a_thousand():
    image = scene(1024, 1024, depth=12, noise=8)
    stream = lecstream.encode(image, depth=12)
    framing = Framing(plan(1024, 1024, None, {"depth": 12})[0])
    encoder = lecstream.Encoder(1024, 1024, depth=12)
    chunks = [chunk for row in image for chunk in encoder.push(row)][1:]
    payload = sum(len(framing.unpack(chunk).payload) for chunk in chunks)
    assert 1 < len(stream) / payload < 1.003


def test_the_camera_profile_fits_a_microcontroller_at_any_height():
    sizes = {lecstream.working_memory(4096, rows, depth=12, cfa="RGGB") for rows in (8, 30000)}
    assert len(sizes) == 1
    assert sizes.pop() + 2 * 4096 <= 96 * 1024  # with the caller's row


def test_a_stream_that_changes_under_a_decoder_is_refused():
    stream = bytearray(lecstream.encode(IMAGE, depth=12))
    decoder = lecstream.Decoder(stream)
    stream[-1] ^= 1
    with pytest.raises(lecstream.DamageError, match="changed while"):
        list(decoder)
