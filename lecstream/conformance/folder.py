"""A set of vectors as files: a JSON manifest, the inputs and the streams."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any
from zlib import crc32

from lecstream.conformance.vector import (
    RAW_SAMPLE_BYTES,
    Outcome,
    Prefix,
    Vector,
    plan_vector,
    selected,
)
from lecstream.container.info import State, inspect
from lecstream.errors import InputError, SettingsError

MANIFEST = "manifest.json"
MANIFEST_VERSION = 1


def folder_files(vectors: Sequence[Vector]) -> dict[str, bytes]:
    """Return each file's contents by its path in the folder. Vectors share equal inputs."""
    files: dict[str, bytes] = {}
    inputs: dict[bytes, str] = {}
    entries = []
    for vector in vectors:
        entry: dict[str, Any] = {
            "name": vector.name,
            "profile": vector.profile,
            "purpose": vector.purpose,
            "outcome": vector.outcome,
        }
        if vector.input is not None:
            path = inputs.get(vector.input) or _input_path(vector, files)
            inputs[vector.input], files[path] = path, vector.input
            entry |= {"settings": vector.settings, "input": _file_entry(path, vector.input)}
        if vector.outcome.has_stream:
            files[path := f"{vector.name}.lec"] = vector.stream
            entry["stream"] = _file_entry(path, vector.stream)
        entry["cuts"] = list(map(cut_entry, vector.cuts))
        entries.append(entry)
    return files | {MANIFEST: manifest_bytes(entries)}


def manifest_bytes(entries: list[dict[str, Any]]) -> bytes:
    text = json.dumps({"version": MANIFEST_VERSION, "vectors": entries}, indent=1)
    # A line for each object that holds no other: short enough to read, and to compare.
    text = re.sub(r"\{\n[^{}]*\}", lambda found: re.sub(r"\n *", " ", found[0]), text)
    return f"{text}\n".encode()


def cut_entry(cut: Prefix) -> dict[str, Any]:
    return cut._asdict() | {"crc32": f"{cut.crc32:08x}"}


def _input_path(vector: Vector, taken: dict[str, bytes]) -> str:
    rest = vector.name.partition("/")[2]
    stems = (rest.removeprefix(f"{vector.profile}-"), rest, f"{vector.group}-{rest}")
    return next(path for stem in stems if (path := f"inputs/{stem}.raw") not in taken)


def _file_entry(path: str, data: bytes) -> dict[str, Any]:
    return {"file": path, "size": len(data), "crc32": f"{crc32(data):08x}"}


def load_vectors(
    folder: Path, patterns: Sequence[str] = (), profiles: Sequence[str] = ()
) -> list[Vector]:
    """Read the vectors that the filters let through, and check each file against the manifest."""
    with manifest_entries(folder / MANIFEST, patterns, profiles) as entries:
        return [_load(folder, entry) for entry in entries]


@contextmanager
def manifest_entries(
    path: Path, patterns: Sequence[str], profiles: Sequence[str]
) -> Iterator[list[dict[str, Any]]]:
    """Give the entries that the filters let through, and blame the file for any that is amiss."""
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["version"] != MANIFEST_VERSION:
            raise InputError(
                f"{path} has version {manifest['version']!r}; this release reads {MANIFEST_VERSION}"
            )
        yield [
            entry
            for entry in manifest["vectors"]
            if selected(entry["name"], entry["profile"], patterns, profiles)
        ]
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
    except KeyError as error:
        raise InputError(f"{path} is no manifest of vectors: {error} is missing") from None
    except (ValueError, TypeError, SettingsError) as error:
        raise InputError(f"{path} is no manifest of vectors: {error}") from None


def listed_files(folder: Path) -> set[str]:
    """Name the files of the set that a folder holds now, if it holds a sound one."""
    try:
        return set(folder_files(load_vectors(folder)))
    except InputError:
        return set()


def _load(folder: Path, entry: dict[str, Any]) -> Vector:
    outcome = Outcome(entry["outcome"])
    raw = _read(folder, entry["input"]) if "input" in entry else None
    if raw is not None and outcome is not Outcome.BAD_SETTINGS:
        frame = plan_vector(entry["settings"])[0].frame
        if len(raw) != RAW_SAMPLE_BYTES * frame.row_samples * frame.height:
            raise ValueError(f"the input of {entry['name']} does not fit its settings")
    cuts = tuple(map(load_cut, entry["cuts"]))
    if bool(cuts) != (outcome is Outcome.DECODES):
        raise ValueError(f"{entry['name']} must have cuts if it decodes, and else none")
    stream = _read(folder, entry["stream"]) if outcome.has_stream else b""
    if cuts and cuts[-1].length != len(stream):
        raise ValueError(f"the last cut of {entry['name']} must be its whole stream")
    if cuts and raw is not None and cuts[0].length != inspect(stream).layers[0].end:
        raise ValueError(f"the first cut of {entry['name']} must be its base layer")
    name, profile, purpose = (str(entry[key]) for key in ("name", "profile", "purpose"))
    return Vector(
        str(inside_folder(name)),
        profile,
        purpose,
        stream,
        outcome,
        cuts,
        entry.get("settings", {}),
        raw,
    )


def load_cut(entry: dict[str, Any]) -> Prefix:
    return Prefix(
        int(entry["length"]),
        int(entry["kept"]),
        State(entry["state"]),
        int(entry["max_error"]),
        int(entry["crc32"], 16),
        str(entry["sha256"]),
    )


def inside_folder(name: str) -> PurePosixPath:
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts:
        raise ValueError(f"{name} lies outside its folder")
    return path


def _read(folder: Path, entry: dict[str, Any]) -> bytes:
    name = inside_folder(entry["file"])
    data = (folder / name).read_bytes()
    if _file_entry(entry["file"], data) != entry:
        raise InputError(f"{folder / name} is not the file that the manifest describes")
    return data
