import json

import pytest

from lecstream import InputError
from lecstream.conformance.folder import MANIFEST, folder_files, load_vectors
from lecstream.conformance.standard import standard_vectors

VECTORS = standard_vectors(["core/fast-rgb8", "fast-tail-zeros", "sample-large"])


@pytest.fixture
def folder(tmp_path):
    for name, data in folder_files(VECTORS).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(data)
    return tmp_path


def test_vectors_come_back_from_their_files(folder):
    assert load_vectors(folder) == VECTORS
    assert load_vectors(folder, ["c*rgb"]) == VECTORS[:1]
    assert load_vectors(folder, profiles=["dense"]) == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_manifest_that_an_editor_saved_again_still_loads(folder, encoding):
    text = (folder / MANIFEST).read_text().replace("\n", "\r\n")
    (folder / MANIFEST).write_bytes(text.encode(encoding))
    assert load_vectors(folder) == VECTORS


def test_a_changed_or_missing_file_is_named(folder):
    (folder / "core/fast-rgb8.lec").write_bytes(b"x")
    with pytest.raises(InputError, match=r"fast-rgb8\.lec is not the file"):
        load_vectors(folder)
    (folder / "inputs/rgb8.raw").unlink()
    with pytest.raises(InputError, match=r"cannot read .*rgb8\.raw"):
        load_vectors(folder)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda entry: entry.pop("stream"), "'stream' is missing"),
        (lambda entry: entry.update(outcome="maybe"), "maybe"),
        (lambda entry: entry.update(cuts=[]), "must have cuts"),
        (lambda entry: entry["cuts"].pop(), "whole stream"),
        (lambda entry: entry["cuts"].pop(0), "base layer"),
        (lambda entry: entry.update(name="../x"), "outside its folder"),
        (lambda entry: entry["input"].update(file="/x"), "outside its folder"),
        (lambda entry: entry["settings"].update(width=13), "does not fit"),
        (lambda entry: entry["settings"].update(depth="8"), "depth must be"),
        (lambda entry: entry.update(settings=None), "no manifest"),
    ],
)
def test_a_broken_manifest_is_explained(folder, change, words):
    manifest = json.loads((folder / MANIFEST).read_text())
    change(manifest["vectors"][0])
    (folder / MANIFEST).write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=words):
        load_vectors(folder)
