"""Vectors at camera size. Only their recipes and digests are stored; the bytes are made again."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple, Self
from zlib import crc32

from lecstream.conformance.folder import (
    cut_entry,
    inside_folder,
    load_cut,
    manifest_bytes,
    manifest_entries,
)
from lecstream.conformance.generator import Recipe, generate
from lecstream.conformance.vector import (
    Outcome,
    Prefix,
    Vector,
    cut_of,
    encode_rows,
    manifest_settings,
    plan_vector,
    raw_bytes,
)
from lecstream.errors import InputError
from lecstream.frame import Limits
from lecstream.streaming.encoder import FrameEncoder
from lecstream.streaming.settings import Settings, plan_rows

CAMERA_FILE = "camera.json"
#: The standard group's digests come with the package, as working them out takes a minute.
STANDARD_FOLDER = Path(__file__).parent


class Digest(NamedTuple):
    size: int
    crc32: int
    sha256: str

    @classmethod
    def of(cls, data: bytes) -> Self:
        return cls(len(data), crc32(data), hashlib.sha256(data).hexdigest())


@dataclass(frozen=True)
class CameraVector:
    name: str
    profile: str
    purpose: str
    settings: dict[str, Any] = field(hash=False)  # as the manifest has them
    recipe: Recipe
    input: Digest  # of the raw samples
    stream: Digest  # in stored order
    layers: tuple[Digest, ...]  # of each layer's chunks; the header counts as the base's first
    cuts: tuple[Prefix, ...]  # the base, one inside a layer if there are several, and the whole

    refused = False  # as a `Vector` has it

    @property
    def samples(self) -> int:
        return int(self.settings["width"] * self.settings["height"] * self.settings["channels"])


AnyVector = Vector | CameraVector


def expanded(vector: AnyVector) -> Vector:
    """Return a vector with its bytes. A camera vector's are made, and held to their digests."""
    return vector if isinstance(vector, Vector) else _expand(vector)


@lru_cache(maxsize=1)  # a vector's operations follow each other
def _expand(vector: CameraVector) -> Vector:
    header, options = plan_vector(vector.settings)
    rows = generate(vector.recipe, header.frame)
    raw, stream = raw_bytes(rows), encode_rows(header, options, rows, feed=False)
    for what, data, digest in (("input", raw, vector.input), ("stream", stream, vector.stream)):
        if Digest.of(data) != digest:
            raise InputError(f"{vector.name}: its {what} does not have the recorded digests")
    parts = stream, Outcome.DECODES, vector.cuts, vector.settings, raw
    return Vector(vector.name, vector.profile, vector.purpose, *parts)


def make_camera_vector(
    name: str, purpose: str, size: tuple[int, int, int], recipe: Recipe, settings: Settings
) -> CameraVector:
    """`size` is the width, the height and the number of channels."""
    header, options = plan_rows(*size, settings)
    rows = generate(recipe, header.frame)
    chunks = sorted(FrameEncoder(header, options).push(rows), key=attrgetter("layer"))
    layers = [
        b"".join(chunk for chunk in chunks if chunk.layer == layer)
        for layer in range(header.layer_count)
    ]
    stream, base = b"".join(layers), len(layers[0])
    lengths = sorted({base, base + (len(stream) - base) // 3, len(stream)})
    return CameraVector(
        name,
        header.profile,
        purpose,
        manifest_settings(header, options),
        recipe,
        Digest.of(raw_bytes(rows)),
        Digest.of(stream),
        tuple(map(Digest.of, layers)),
        tuple(cut_of(stream[:length], rows) for length in lengths),
    )


def camera_file(vectors: Sequence[CameraVector]) -> bytes:
    entries = [
        {
            "name": vector.name,
            "profile": vector.profile,
            "purpose": vector.purpose,
            "settings": vector.settings,
            "recipe": asdict(vector.recipe),
            "input": _digest_entry(vector.input),
            "stream": _digest_entry(vector.stream),
            "layers": list(map(_digest_entry, vector.layers)),
            "cuts": list(map(cut_entry, vector.cuts)),
        }
        for vector in vectors
    ]
    return manifest_bytes(entries)


def camera_vectors(
    folder: Path | None = None, patterns: Sequence[str] = (), profiles: Sequence[str] = ()
) -> list[CameraVector]:
    """Read those of a folder, which may have none, or else the standard ones; see `selected`."""
    path = (folder or STANDARD_FOLDER) / CAMERA_FILE
    if folder and not path.exists():
        return []
    with manifest_entries(path, patterns, profiles) as entries:
        return list(map(_load, entries))


def _digest_entry(digest: Digest) -> dict[str, Any]:
    return digest._asdict() | {"crc32": f"{digest.crc32:08x}"}


def _load_digest(entry: dict[str, Any]) -> Digest:
    return Digest(int(entry["size"]), int(entry["crc32"], 16), str(entry["sha256"]))


def _load(entry: dict[str, Any]) -> CameraVector:
    header, _ = plan_vector(entry["settings"])
    Limits().check(header)  # a few bytes here may ask for any amount of memory
    vector = CameraVector(
        str(inside_folder(entry["name"])),
        str(entry["profile"]),
        str(entry["purpose"]),
        entry["settings"],
        Recipe(**entry["recipe"]),
        _load_digest(entry["input"]),
        _load_digest(entry["stream"]),
        tuple(map(_load_digest, entry["layers"])),
        tuple(map(load_cut, entry["cuts"])),
    )
    if len(vector.layers) != header.layer_count:
        raise ValueError(f"{vector.name} must have a digest for each layer")
    ends = [cut.length for cut in vector.cuts[:1] + vector.cuts[-1:]]
    if ends != [vector.layers[0].size, vector.stream.size]:
        raise ValueError(f"the cuts of {vector.name} must go from its base to its whole stream")
    return vector
