"""The C port against the Python codec, through the host tool."""

import itertools
import random
import subprocess
from pathlib import Path

import numpy as np
import pytest

import lecstream
from firmware_sim.port.build import HOST, build
from tests.firmware_sim.port.host_tool import (
    BAD_HEADER,
    BAD_INPUT,
    BUILDS,
    DAMAGED,
    NO_BASE,
    NO_CUT,
    SANITIZED,
    UNSUPPORTED,
    USAGE,
    assert_decodes_alike,
    each_build,
    encode,
    feed_chunks,
    raw,
)
from tests.support import needs, scene

PROFILES = ["fast", "dense", "celik", "live"]


def random_values(rng, shape, top):
    numbers = np.random.default_rng(rng.getrandbits(32))
    kind = rng.choice(["scene", "scene", "scene", "noise", "swing", "flat", "spikes"])
    if kind == "scene":
        noise = top * 2.0 ** -rng.randint(3, 12)
        values = scene(*shape, depth=top.bit_length(), noise=noise, seed=rng.randrange(99))
        return np.minimum(values.astype(np.int64), top)
    if kind == "noise":
        return numbers.integers(0, top + 1, shape)
    share = {"swing": 0.5, "flat": 0.0, "spikes": 0.03}[kind]
    usual = rng.choice([0, top, rng.randint(0, top)])
    return np.where(numbers.random(shape) < share, top - usual, usual)


def random_case(seed, profile, largest=40):
    rng = random.Random(f"{profile} {seed}")
    depth = seed % 16 + 1
    shift = rng.choice([0, 0, rng.randint(0, 16 - depth)])
    top = rng.choice([2**depth - 1, 2**depth - 1, rng.randint(1, 2**depth - 1)])
    cfa = rng.choice([None, None, None, None, "RGGB", "GRBG", "GBRG", "BGGR"])
    channels = 1 if cfa else rng.choice([1, 1, 2, 3, 4])
    height, width = (rng.randint(1, rng.choice([4, largest, largest])) for _ in range(2))
    signed = rng.random() < 0.2
    minval = -(2 ** (depth + shift - 1)) if signed else 0
    choices = rng.choice([[2], [2], [2, 4, 8], [2, 3, 4, 5, 7], [2, 3, 17, 300, 5000]])
    choices = [2] if profile == "live" else choices
    levels = []
    for _ in range(rng.choice([0, 1, 2, 3, 4, 15])):
        if np.prod(levels) * (level := rng.choice(choices)) <= top:
            levels.append(level)
    shape = (height, width, channels) if channels > 1 else (height, width)
    samples = (random_values(rng, shape, top) << shift) + minval
    settings = {
        "profile": profile,
        "depth": depth,
        "shift": shift,
        "signed": signed,
        "maxval": (top << shift) + rng.randrange(2**shift) + minval,
        "cfa": cfa,
        "levels": tuple(levels),
        "strip_rows": rng.choice([0, 0, rng.randint(1, 12) * (2 if cfa else 1)]),
        "chunk_size": rng.choice([16, 17, rng.randint(16, 200), 6144]),
        "metadata": rng.randbytes(rng.choice([0, 0, 5, 300])),
        "max_error": rng.choice([0, 0, 0, rng.randint(1, 9) << shift]),
    }
    if profile == "live":
        settings["thresholds"] = sorted(rng.randint(0, top) >> rng.randrange(4) for _ in levels)
    return samples.astype(np.int16 if signed else np.uint16), settings


def check_case(tool, seed, profile, largest=40):
    image, settings = random_case(seed, profile, largest)
    stored, feed = encode(image, settings), b"".join(feed_chunks(image, settings))
    order, stream = [("stored", stored), ("feed", feed)][seed // 16 % 2]
    assert tool.encode(image, settings, order=order)[1] == stream, (seed, image.shape, settings)
    assert_decodes_alike(tool, stream)
    base_end = lecstream.inspect(stored).layers[0].end
    assert_decodes_alike(tool, stored[: random.Random(seed).randint(base_end, len(stored))])


@each_build(*BUILDS)
@pytest.mark.parametrize("profile", PROFILES)
def test_random_frames_give_the_same_bytes_and_their_cuts_the_same_rows(tool, profile, request):
    first = 32 * list(BUILDS).index(request.node.callspec.params["tool"])
    for seed in range(first, first + 32):  # every depth, in both orders
        check_case(tool, seed, profile)


@each_build("optimised")
@pytest.mark.parametrize("profile", PROFILES)
def test_the_arena_is_never_more_than_the_spec_promises(tool, profile):
    for seed in range(48):
        image, settings = random_case(seed, profile, largest=[2, 300][seed % 2])
        image = image[:2]
        channels = image.shape[2] if image.ndim == 3 else 1
        _, stream, encoding = tool.encode(image, settings)
        for decoding, fields in enumerate([encoding, tool.run("inspect", stream)[2]]):
            promised = lecstream.working_memory(
                image.shape[1], 2, channels=channels, decoding=bool(decoding), **settings
            )
            assert int(fields["arena"]) <= promised, (seed, decoding)


@pytest.fixture(scope="module", params=[0, 4], ids=["whole", "strips"])
def small(request):
    settings = {"depth": 8, "levels": (2, 3, 2), "chunk_size": 16, "strip_rows": request.param}
    return lecstream.encode(scene(10, 16, noise=6), **settings)


@each_build("optimised")
def test_every_prefix_has_the_state_and_layer_ends_that_python_reports(tool, small):
    whole = lecstream.inspect(small)
    for length in range(len(small) + 1):
        code, _, fields = tool.run("inspect", small[:length])
        if length < whole.layers[0].end:
            assert code == (
                BAD_HEADER if length < whole.layers[0].end - whole.layers[0].size else NO_BASE
            )
            continue
        info = lecstream.inspect(small[:length])
        assert (fields["state"], fields["order"]) == (info.state.value, info.order)
        assert (int(fields["max_error"]), int(fields["size"])) == (info.max_error, info.size)
        ends = [str(layer.end) for layer in info.layers if layer.whole]
        assert fields["whole_layer_ends"].split(",") == ends


@each_build("optimised")
def test_truncation_keeps_and_refuses_what_python_does(tool, small):
    requests = [
        *({"drop": count} for count in range(5)),
        *({"max_error": bound} for bound in range(8)),
        *({"max_bytes": size} for size in range(0, len(small) + 40, 29)),
    ]
    streams = [small + b"junk", small[:-3], lecstream.truncate(small, drop=1)]
    for stream, request in itertools.product(streams, requests):
        try:
            expected = (0, lecstream.truncate(stream, **request))
        except lecstream.LecError:
            expected = (NO_CUT, None)
        assert tool.run("truncate", stream, **request)[:2] == expected, request


@each_build("optimised")
def test_fewer_layers_decode_as_the_cut_stream_would(tool, small):
    for layers in (1, 2, 3):
        expected = lecstream.decode(lecstream.truncate(small, drop=4 - layers))
        assert tool.run("decode", small, layers=layers)[1] == raw(expected)


@each_build("optimised")
def test_a_flipped_bit_anywhere_is_refused(tool, small):
    for offset in range(len(small)):
        broken = bytearray(small)
        broken[offset] ^= 1 << offset % 8
        code, image, _ = tool.run("decode", broken)
        assert code in (DAMAGED, BAD_HEADER, UNSUPPORTED) and image is None, offset


@each_build("sanitized")
@pytest.mark.parametrize("strip_rows", [0, 4])
def test_a_missing_doubled_or_foreign_chunk_is_refused(tool, strip_rows):
    settings = {"depth": 8, "planes": 2, "chunk_size": 16, "strip_rows": strip_rows}
    ours, theirs = (
        sorted(feed_chunks(scene(8, 16, noise=9, seed=seed), settings), key=lambda c: c.layer)
        for seed in (1, 2)
    )
    for i in range(1, min(len(ours), len(theirs)) - 1):
        for middle in ([], [ours[i]] * 2, [theirs[i]]):
            stream = b"".join([*ours[:i], *middle, *ours[i + 1 :]])
            # Without the base's last chunk, the rest might be feed order that was cut.
            lacks_base = not middle and (ours[i].layer, ours[i + 1].layer) == (0, 1)
            assert tool.run("decode", stream)[0] == (NO_BASE if lacks_base else DAMAGED), i


@each_build("sanitized")
@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({}, 0),
        ({"maxval": 199}, BAD_INPUT),
        ({"levels": "16,16"}, BAD_INPUT),
        ({"levels": ",".join("2" * 16)}, BAD_INPUT),
        ({"depth": 264}, BAD_INPUT),
        ({"profile": "avcibas"}, UNSUPPORTED),
        ({"profile": "live", "thresholds": "7,9"}, 0),
        ({"profile": "live", "thresholds": "7,9", "levels": "2,2"}, 0),
        ({"profile": "live", "levels": ""}, 0),
        ({"profile": "live", "thresholds": "9,7"}, BAD_INPUT),
        ({"profile": "live", "thresholds": "256"}, BAD_INPUT),
        ({"profile": "live", "thresholds": "7", "levels": "4"}, BAD_INPUT),
        ({"profile": "live", "thresholds": "7", "maxval": 199}, BAD_INPUT),
        ({"profile": "live", "thresholds": "7", "levels": "2,2"}, USAGE),
        ({"profile": "live"}, USAGE),
        ({"thresholds": "7"}, USAGE),
        ({"width": 3}, USAGE),
        ({"width": "two"}, USAGE),
        ({"metadata": "abc"}, USAGE),
        ({"cfa": "RGB"}, USAGE),
        ({"colour": 1}, USAGE),
    ],
)
def test_the_exit_code_tells_what_was_wrong(tool, options, code):
    options = {"width": 2, "height": 1, "depth": 8} | options
    assert tool.run("encode", raw(np.array([7, 200])), **options)[0] == code


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=needs(BUILDS[n][0], *BUILDS[n][2]))
        for n in ("sanitized", "big-endian")
    ],
)
def test_the_interface_checks_its_arguments_and_reports_failed_callbacks(name, tmp_path):
    compiler, flags, runner = BUILDS[name]
    source = Path(__file__).with_name("interface_test.c")
    flags = [*flags, "-O0", f"-I{HOST}"]
    program = build(tmp_path / "test", [source], compiler=compiler, flags=flags)
    done = subprocess.run([*runner, program], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@needs("clang")
def test_the_decoder_survives_a_short_fuzz(tmp_path):
    flags = [*SANITIZED, "-fsanitize=fuzzer", "-Werror"]
    fuzzer = build(tmp_path / "fuzz", [HOST / "fuzz.c"], compiler="clang", flags=flags)
    seeds = tmp_path / "seeds"
    seeds.mkdir()
    for profile, seed in itertools.product(PROFILES, range(16)):
        (seeds / f"{profile}-{seed}").write_bytes(encode(*random_case(seed, profile, largest=8)))
    command = [fuzzer, "-runs=1500", "-seed=1", seeds]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Done 1500 runs" in done.stderr
