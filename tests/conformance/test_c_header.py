import subprocess
from dataclasses import replace

import pytest

from firmware_sim.port.build import WARNINGS, build
from lecstream.conformance.c_header import c_header
from lecstream.conformance.standard import standard_vectors
from tests.support import needs

#: What a team would run on its target: encode each input, and compare layer by layer.
PROGRAM = r"""
#include <stdio.h>
#include <string.h>
#include "lec.h"
#include "vectors.h"

static uint64_t arena[1 << 17];
static uint8_t layers[LEC_MAX_LAYERS][1 << 17];
static size_t sizes[LEC_MAX_LAYERS];

static int keep(void *user, unsigned layer, const uint8_t *bytes, size_t size)
{
    (void)user;
    memcpy(layers[layer] + sizes[layer], bytes, size);
    sizes[layer] += size;
    return 0;
}

static int encodes(const lec_vector *v)
{
    lec_settings s;
    lec_encoder *encoder;
    size_t at = 0;
    lec_default_settings(&s, v->width, v->height, (uint8_t)v->depth, (uint8_t)v->level_count);
    s.strip_rows = v->strip_rows;
    s.chunk_size = (uint16_t)v->chunk_size;
    s.range = (uint16_t)(v->maxval + (v->is_signed ? 1 << (v->depth + v->shift - 1) : 0));
    s.shift = (uint8_t)v->shift;
    s.channels = (uint8_t)v->channels;
    s.mosaic = (uint8_t)v->mosaic;
    s.is_signed = (uint8_t)v->is_signed;
    s.layer_count = (uint8_t)v->layer_count;
    s.metadata_size = (uint16_t)v->metadata_size;
    for (uint32_t i = 0; i < v->level_count; i++)
        s.levels[i] = v->levels[i];
    s.profile = v->profile[0] == 'l' ? LEC_LIVE : LEC_FAST;
    if (v->thresholds)
        memcpy(s.thresholds, v->thresholds, v->level_count * sizeof *v->thresholds);
    memset(sizes, 0, sizeof sizes);
    if (lec_encoder_start(&encoder, arena, sizeof arena, &s, v->metadata, keep, NULL))
        return v->outcome == LEC_VECTOR_BAD_SETTINGS;
    for (uint32_t y = 0; y < v->height; y++)
        if (lec_encoder_push(encoder, v->input + y * v->width * v->channels))
            return v->outcome == LEC_VECTOR_BAD_SAMPLE;
    for (uint32_t k = 0; k < v->layer_count; at += sizes[k++])
        if (memcmp(layers[k], v->stream + at, sizes[k]))
            return 0;
    return at == v->stream_size && at == v->cuts[v->cut_count - 1].length;
}

int main(void)
{
    for (unsigned i = 0; i < LEC_VECTOR_COUNT; i++) {
        const lec_vector *v = &lec_vectors[i];
        unsigned long crc = v->cuts ? v->cuts[0].crc32 : 0;
        printf("%s %d %lu\n", v->name, v->input ? encodes(v) : 1, crc);
    }
    return 0;
}
"""


@pytest.mark.parametrize(
    "compiler",
    [pytest.param(name, marks=needs(name)) for name in ("gcc", "clang", "arm-none-eabi-gcc")],
)
def test_the_header_compiles_without_a_warning(tmp_path, compiler):
    (tmp_path / "vectors.h").write_bytes(c_header(standard_vectors(profiles=["fast"])))
    command = [compiler, *WARNINGS, "-Werror", "-fsyntax-only", "-x", "c", "vectors.h"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


@needs("cc")
def test_the_arrays_drive_the_c_port(tmp_path):
    vectors = [v for v in standard_vectors((), ["fast", "live"]) if "feed" not in v.name]
    vectors[0] = replace(vectors[0], name='own/"odd" \\ ??/ é */ 1')
    (tmp_path / "vectors.h").write_bytes(c_header(vectors))
    (tmp_path / "main.c").write_text(PROGRAM)
    program = build(tmp_path / "main", [tmp_path / "main.c"], flags=["-Werror"])
    lines = subprocess.run([program], capture_output=True, check=True).stdout.decode().splitlines()
    assert lines == [f"{v.name} 1 {v.cuts[0].crc32 if v.cuts else 0}" for v in vectors]
