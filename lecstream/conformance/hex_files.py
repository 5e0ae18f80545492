"""Vectors as text files for Verilog's `$readmemh`, for RTL test benches (docs/testing.md)."""

from collections.abc import Iterable, Sequence

import numpy as np

from lecstream.conformance.c_header import CUT_FIELDS, FIELDS, cut_fields, fields, live_thresholds
from lecstream.conformance.vector import RAW_SAMPLE_BYTES, Outcome, Vector

#: The words of a `.fields.hex` file. Test benches know their places, so new ones go at the end.
_WORDS = ("outcome", "sample_count", *FIELDS)
_WORD_BITS = 32


def hex_files(vectors: Sequence[Vector]) -> dict[str, bytes]:
    """Return each file's contents by its path in the folder of vectors."""
    words = [_words(vector) for vector in vectors]
    texts = {
        "vectors.txt": _lines(f"{vector.name} {vector.profile}" for vector in vectors),
        "lec_vectors.vh": _constants(words),
    }
    for vector, values in zip(vectors, words, strict=True):
        for kind, text in _memories(vector, values).items():
            if text:  # simulators warn of an empty file
                texts[f"{vector.name}.{kind}.hex"] = text
    return {f"hex/{name}": text.encode() for name, text in texts.items()}


def _words(vector: Vector) -> dict[str, int]:
    return {
        "outcome": list(Outcome).index(vector.outcome),
        "sample_count": len(vector.input or b"") // RAW_SAMPLE_BYTES,
        **fields(vector),
    }


def _memories(vector: Vector, words: dict[str, int]) -> dict[str, str]:
    samples = np.frombuffer(vector.input or b"", "<u2")
    cuts = ("_".join(map(_word, cut_fields(cut))) for cut in vector.cuts)
    return {
        "fields": _lines(f"{_word(words[name])} // {name}" for name in _WORDS),
        "input": _items(samples.astype(">u2").tobytes(), RAW_SAMPLE_BYTES),
        "stream": _items(vector.stream, 1),
        "cuts": _lines(cuts),
        "levels": _lines(map(_word, vector.settings.get("levels", ()))),
        "thresholds": _lines(map(_word, live_thresholds(vector))),
        "metadata": _items(bytes.fromhex(vector.settings.get("metadata", "")), 1),
    }


def _constants(words: Sequence[dict[str, int]]) -> str:
    """Name the outcomes and each word's place, and size the memories for the largest vector."""
    constants = {"VECTOR_COUNT": len(words), "FIELD_COUNT": len(_WORDS)}
    constants |= {f"FIELD_{name}": place for place, name in enumerate(_WORDS)}
    constants |= {f"VECTOR_{outcome.name}": number for number, outcome in enumerate(Outcome)}
    for place, name in enumerate(reversed(CUT_FIELDS)):
        constants[f"CUT_{name}"] = place * _WORD_BITS
    for name in ("sample_count", "stream_size", "cut_count", "level_count", "metadata_size"):
        constants[f"MAX_{name}"] = max(1, *(values[name] for values in words))
    heading = "// From `lecstream vectors generate --hex`. Include it inside a module."
    definitions = (f"localparam LEC_{name.upper()} = {value};" for name, value in constants.items())
    return _lines([heading, *definitions])


def _word(number: int) -> str:
    return f"{number % (1 << _WORD_BITS):08x}"


def _items(data: bytes, item_bytes: int) -> str:
    return data.hex("\n", item_bytes) + "\n" if data else ""


def _lines(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
