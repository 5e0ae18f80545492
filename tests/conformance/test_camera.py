"""The generator, in Python, in C and on its page, and the vectors that are made with it."""

import ctypes
import json
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.port.build import CODEC, PORT
from lecstream.cli import main
from lecstream.conformance.camera import CAMERA_FILE, camera_file, camera_vectors, expanded
from lecstream.conformance.camera_cases import camera_cases
from lecstream.conformance.folder import load_vectors
from lecstream.conformance.generator import Recipe, generate
from lecstream.conformance.vector import plan_vector, raw_bytes
from lecstream.errors import InputError, SettingsError
from lecstream.frame import MOSAICS
from lecstream.streaming.settings import plan_rows
from tests.support import needs

ROW_IN_C = """
#include "lec_generator.c"
void row(const uint8_t *packed, const uint32_t *fields, uint32_t y, uint16_t *samples) {
    lec_settings settings = {.width = fields[0], .channels = fields[1], .depth = fields[2],
        .shift = fields[3], .range = fields[4], .is_signed = fields[5], .mosaic = fields[6]};
    lec_recipe recipe;
    if (lec_read_recipe(&recipe, packed)) lec_generate_row(&recipe, &settings, y, samples);
}
"""


def up_to(most):
    return st.sampled_from([0, most]) | st.integers(0, most)


@st.composite
def frames(draw):
    depth, cfa = draw(st.integers(1, 16)), draw(st.sampled_from([None, None, *MOSAICS]))
    settings = {"depth": depth, "cfa": cfa, "shift": draw(up_to(16 - depth)), "planes": 0}
    channels = 1 if cfa else draw(st.integers(1, 4))
    settings["signed"] = draw(st.booleans())
    return plan_rows(draw(st.integers(1, 3000)), 2**31 - 1, channels, settings)[0].frame


@pytest.fixture(scope="module")
def row_in_c(tmp_path_factory):
    library = tmp_path_factory.mktemp("generator") / "generator.so"
    flags = ["-shared", "-fPIC", "-ftrapv", f"-I{CODEC}", f"-I{PORT / 'device'}", "-xc", "-"]
    subprocess.run(["cc", "-o", library, *flags], input=ROW_IN_C, text=True, check=True)
    return ctypes.CDLL(str(library)).row


@needs("cc")
@given(
    st.builds(Recipe, *map(up_to, (2**32 - 1, 65535, 255, 16, 24, *[255] * 5))),
    frames(),
    up_to(2**31 - 2),
)
def test_the_c_generator_makes_the_same_rows(row_in_c, recipe, frame, y):
    fields = [frame.width, frame.channels, frame.depth, frame.shift, frame.maxval - frame.minval]
    fields += [frame.signed, (None, *MOSAICS).index(frame.cfa)]
    samples = (ctypes.c_uint16 * frame.row_samples)()
    row_in_c(recipe.pack(), (ctypes.c_uint32 * 7)(*fields), y, samples)
    assert raw_bytes(np.array(samples)) == raw_bytes(generate(recipe, frame, range(y, y + 1)))


def test_the_example_on_the_generators_page_is_right():
    page = (Path(__file__).parents[2] / "docs/spec/generator.md").read_text()
    packed, *rows = re.search(r"```text\n(.*?)\n```", page, re.DOTALL)[1].splitlines()
    (vector,) = camera_vectors(None, ["fast-bright"])
    made = generate(vector.recipe, plan_vector(vector.settings)[0].frame, range(2))
    assert bytes.fromhex(packed) == vector.recipe.pack()
    assert [list(map(int, row.split())) for row in rows] == made[:, :8].tolist()


@pytest.mark.parametrize("field", [{"stops": 17}, {"gain": -1}, {"black": 1.0}, {"texture": True}])
def test_a_recipe_out_of_range_is_refused(field):
    with pytest.raises(SettingsError, match=next(iter(field))):
        Recipe(1, **field)


def test_each_case_has_its_digests_recorded():
    """If not, run `make vectors`. The C port's tests hold every digest to its bytes."""
    recorded = {vector.name: vector for vector in camera_vectors()}
    cases = {each.vector_name(name): each for each in camera_cases() for name in each.profiles}
    assert {name: (each.recipe, each.purpose) for name, each in recorded.items()} == {
        name: (each.recipe, each.purpose) for name, each in cases.items()
    }
    assert cases["camera/fast-raw-tall"].vector("fast") == recorded["camera/fast-raw-tall"]


def test_bytes_that_miss_their_digest_are_an_error():
    (vector,) = camera_vectors(None, ["fast-raw-tall"])
    with pytest.raises(InputError, match="its input does not"):
        expanded(replace(vector, recipe=Recipe(1)))
    with pytest.raises(InputError, match="its stream does not"):
        expanded(replace(vector, settings=vector.settings | {"chunk_size": 99}))


@pytest.mark.parametrize(
    "change",
    [{"recipe": {}}, {"recipe": {"seed": -1}}, {"layers": []}, {"cuts": []}, {"name": "../x"}],
)
def test_a_spoilt_list_is_an_error_that_names_it(tmp_path, change):
    listed = json.loads(camera_file(camera_vectors(None, ["fast-raw-tall"])))
    listed["vectors"][0] |= change
    (tmp_path / CAMERA_FILE).write_text(json.dumps(listed))
    with pytest.raises(InputError, match=CAMERA_FILE):
        camera_vectors(tmp_path)


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["vectors", *map(str, arguments)])
    return stop.value.code


def test_a_folder_holds_a_camera_vector_as_a_recipe_or_as_files(tmp_path):
    chosen = ("generate", tmp_path, "--only", "camera/fast-raw-tall", "--force")
    assert run(*chosen, "--hex") == 2
    assert run(*chosen) == run("check", tmp_path) == 0
    (vector,) = camera_vectors(tmp_path)
    assert load_vectors(tmp_path) == []
    assert run(*chosen, "--expand") == 0
    assert (camera_vectors(tmp_path), load_vectors(tmp_path)) == ([], [expanded(vector)])
