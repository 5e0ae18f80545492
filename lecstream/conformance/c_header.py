"""Vectors as C99 arrays, for tests that run on the target."""

from collections.abc import Iterable, Sequence
from textwrap import fill

import numpy as np

from lecstream.conformance.cases import LIVE
from lecstream.conformance.vector import Outcome, Prefix, Vector
from lecstream.container.info import State
from lecstream.frame import MOSAICS

_STATES = (State.COMPLETE, State.CUT_AT_LAYER, State.CUT_INSIDE_LAYER)
FIELDS = (
    *("stream_size", "cut_count", "width", "height", "strip_rows", "chunk_size", "maxval", "depth"),
    *("shift", "channels", "mosaic", "is_signed", "layer_count", "level_count", "metadata_size"),
)
CUT_FIELDS = ("length", "kept", "state", "max_error", "crc32")

_TOP = """\
/* lecstream test vectors, from `lecstream vectors generate --c-header`. Include it in one file. */
#ifndef LEC_VECTORS_H
#define LEC_VECTORS_H

#include <stddef.h>
#include <stdint.h>

/* All but the first are refusals: the last two an encoder's, the others a decoder's. */
typedef enum {{
{outcomes}
}} lec_vector_outcome;

/* What the first `length` bytes of a stream decode to. */
typedef struct {{
    uint32_t length;
    uint32_t kept;      /* up to the end of the last whole chunk */
    uint32_t state;     /* 0 complete, 1 cut at a layer, 2 cut inside a layer */
    uint32_t max_error;
    uint32_t crc32;     /* of the samples, each as two bytes, the low one first */
}} lec_vector_cut;

typedef struct {{
    const char *name;
    const char *profile;
    const uint8_t *stream;
    const lec_vector_cut *cuts; /* shortest first; null for a refusal */
    const uint16_t *input;      /* null if only for decoders; then all below cut_count is 0 too */
    const uint16_t *levels;     /* finest first */
    const uint8_t *metadata;
    lec_vector_outcome outcome;
    uint32_t stream_size, cut_count;
    uint32_t width, height, strip_rows, chunk_size;
    int32_t maxval;
    uint32_t depth, shift, channels;
    uint32_t mosaic; /* as in the stream's header */
    uint32_t is_signed, layer_count, level_count, metadata_size;
    const uint16_t *thresholds; /* in `live`, one for each level; else null */
}} lec_vector;

#define LEC_VECTOR_COUNT {count}u
extern const lec_vector lec_vectors[LEC_VECTOR_COUNT];
"""


class _Arrays:
    """Defines each array once, however many vectors have it."""

    def __init__(self) -> None:
        self.names: dict[tuple[str, str], str] = {}

    def name(self, kind: str, items: Iterable[object]) -> str:
        body = ", ".join(map(str, items))
        fresh = f"lec_vector_data{len(self.names)}"
        return self.names.setdefault((kind, body), fresh) if body else "NULL"

    def definitions(self) -> list[str]:
        return [
            f"static const {kind} {name}[] = {{\n{_wrapped(body)}\n}};"
            for (kind, body), name in self.names.items()
        ]


def c_header(vectors: Sequence[Vector]) -> bytes:
    arrays = _Arrays()
    entries = [_wrapped(f"{{{', '.join(_members(vector, arrays))}}},") for vector in vectors]
    outcomes = ",\n".join(f"    {_constant(outcome)}" for outcome in Outcome)
    top = _TOP.format(outcomes=outcomes, count=len(vectors))
    table = ["", "const lec_vector lec_vectors[LEC_VECTOR_COUNT] = {", *entries, "};"]
    return "\n".join([top, *arrays.definitions(), *table, "", "#endif", ""]).encode("ascii")


def fields(vector: Vector) -> dict[str, int]:
    """Return the numbers of a `lec_vector` by name, in its order."""
    settings = vector.settings
    numbers = {
        **settings,
        "stream_size": len(vector.stream),
        "cut_count": len(vector.cuts),
        "mosaic": (None, *MOSAICS).index(settings.get("cfa")),
        "is_signed": settings.get("signed", 0),
        "level_count": len(settings.get("levels", ())),
        "metadata_size": len(bytes.fromhex(settings.get("metadata", ""))),
    }
    return {name: int(numbers.get(name, 0)) for name in FIELDS}


def live_thresholds(vector: Vector) -> Sequence[int]:
    thresholds: Sequence[int] = vector.settings.get("thresholds", ())
    return thresholds if vector.profile == LIVE else ()


def cut_fields(cut: Prefix) -> tuple[int, ...]:
    return cut.length, cut.kept, _STATES.index(cut.state), cut.max_error, cut.crc32


def _members(vector: Vector, arrays: _Arrays) -> list[str]:
    settings = vector.settings
    levels, metadata = settings.get("levels", ()), bytes.fromhex(settings.get("metadata", ""))
    cuts = ("{{{}, {}, {}, {}, {}u}}".format(*cut_fields(cut)) for cut in vector.cuts)
    return [
        _string(vector.name),
        _string(vector.profile),
        arrays.name("uint8_t", vector.stream),
        arrays.name("lec_vector_cut", cuts),
        arrays.name("uint16_t", np.frombuffer(vector.input or b"", "<u2").tolist()),
        arrays.name("uint16_t", levels),
        arrays.name("uint8_t", metadata),
        _constant(vector.outcome),
        *map(str, fields(vector).values()),
        arrays.name("uint16_t", live_thresholds(vector)),
    ]


def _constant(outcome: Outcome) -> str:
    return f"LEC_VECTOR_{outcome.name}"


def _string(text: str) -> str:
    """All but the plainest bytes are in octal, so no name can end the string or be a trigraph."""
    letters = (
        chr(byte) if bytes([byte]).isalnum() or byte in b"-_./" else f"\\{byte:03o}"
        for byte in text.encode(errors="surrogateescape")
    )
    return f'"{"".join(letters)}"'


def _wrapped(text: str) -> str:
    indent = " " * 4
    return fill(
        text,
        100,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
        break_long_words=False,
    )
