"""The host tool in several builds, and the Python codec's side of a comparison with it."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import lecstream
from tests.support import needs

SANITIZED = ["-O0", "-DLEC_PLAIN_C", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
#: The compiler, its flags, and what runs the result.
BUILDS = {
    "sanitized": ("clang", SANITIZED, []),
    "optimised": ("gcc", ["-O2"], []),
    "big-endian": ("powerpc-linux-gnu-gcc", ["-O2", "-static"], ["qemu-ppc"]),
}
DAMAGED, BAD_HEADER, NO_BASE, BAD_INPUT, NO_CUT, UNSUPPORTED, USAGE = 65, 66, 67, 68, 69, 77, 64


def each_build(*names):
    marked = [pytest.param(n, marks=needs(BUILDS[n][0], *BUILDS[n][2])) for n in names]
    return pytest.mark.parametrize("tool", marked, indirect=True)


@dataclass
class Tool:
    command: list
    folder: Path

    def run(self, verb, data, **options):
        """Return the exit code, the output file's bytes, and the printed fields."""
        source, result = self.folder / "in", self.folder / "out"
        source.write_bytes(data)
        result.unlink(missing_ok=True)
        paths = [source] if verb == "inspect" else [source, result]
        words = [f"{key}={value}" for key, value in options.items()]
        arguments = [*self.command, "--why", verb, *paths, *words]
        done = subprocess.run(arguments, capture_output=True, text=True, check=False, timeout=60)
        assert done.returncode in (0, UNSUPPORTED, *range(USAGE, NO_CUT + 1)), done.stderr
        assert bool(done.returncode) == bool(done.stderr)
        fields = dict(field.split("=") for field in done.stdout.split())
        return done.returncode, result.read_bytes() if result.exists() else None, fields

    def encode(self, image, settings, **options):
        options = settings | options | {"height": image.shape[0], "width": image.shape[1]}
        options["channels"] = image.shape[2] if image.ndim == 3 else 1
        options["signed"] = int(settings["signed"])
        options["cfa"] = settings["cfa"] or "none"
        options["levels"] = ",".join(map(str, settings["levels"]))
        if "thresholds" in settings:
            options["thresholds"] = ",".join(map(str, settings["thresholds"]))
        options["metadata"] = settings["metadata"].hex()
        if options.pop("max_error"):
            options["layer_count"] = lecstream.inspect(encode(image, settings)).layer_count
        return self.run("encode", raw(image), **options)


def raw(image):
    return image.astype("<u2").tobytes()


def encode(image, settings):
    return lecstream.encode(image, **settings)


def feed_chunks(image, settings):
    channels = image.shape[2] if image.ndim == 3 else 1
    encoder = lecstream.Encoder(image.shape[1], image.shape[0], channels=channels, **settings)
    return [chunk for row in image for chunk in encoder.push(row)] + list(encoder.finish())


def assert_decodes_alike(tool, stream):
    bounds = tool.folder / "bounds"
    code, image, fields = tool.run("decode", stream, bounds=bounds)
    decoder, info = lecstream.Decoder(stream), lecstream.inspect(stream)
    rows = [(raw(row), decoder.row_error) for row in decoder]
    assert (code, fields) == (0, {"state": info.state.value, "max_error": str(info.max_error)})
    assert image == b"".join(row for row, _ in rows)
    assert np.fromfile(bounds, "<u2").tolist() == [bound for _, bound in rows]
