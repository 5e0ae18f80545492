"""Fuzz the splitter of several frames: its parts cover the file, and no sound frame is lost.

An input is a recipe, since random bytes would never hold a checksum. Each four bytes add a frame,
whole or spoiled, or something to lie between frames.
"""

import io
from contextlib import suppress

import lecstream
from lecstream import LecError
from lecstream.cli.frames import Recording
from lecstream.container.recording import PartKind, split
from lecstream.container.scan import StreamScan
from tests.fuzz.harness import fuzz
from tests.support import scene

MOST_STEPS = 12


def _stream(seed, **settings):
    return lecstream.encode(scene(8, 8, seed=seed), chunk_size=16, **settings)


def _in_feed_order(seed):
    encoder = lecstream.Encoder(8, 8, depth=8, chunk_size=16)
    return b"".join(chunk for row in scene(8, 8, seed=seed) for chunk in encoder.push(row))


STREAMS = [
    _stream(0),
    _stream(1),  # with the same header
    _stream(2, strip_rows=2),
    _stream(3, metadata=_stream(4)),
    _stream(5, profile="lar-plain"),
    _in_feed_order(6),
]
#: Each takes a stream, a place in it, and the recipe's own bytes. The first leaves it sound.
STEPS = [
    lambda stream, at, own: stream,
    lambda stream, at, own: stream[:at],
    lambda stream, at, own: stream[at:],
    lambda stream, at, own: stream[:at] + own[:8] + stream[at + 8 :],
    lambda stream, at, own: stream[:at] + own[:40] + stream[at:],
    lambda stream, at, own: bytes(at) + stream[at:],
    lambda stream, at, own: own[:1] * at,
    lambda stream, at, own: own[:at],
]
SEEDS = [bytes([0, 1, 0, 0, step, step, 90, 0, 0, 2, 0, 0]) for step in range(len(STEPS))]


def target(recipe):
    """Return the kinds of the parts."""
    data, sound = b"", []
    for start in range(0, min(len(recipe) - 3, 4 * MOST_STEPS), 4):
        step, choice, low, high = recipe[start : start + 4]
        stream = STREAMS[choice % len(STREAMS)]
        piece = STEPS[step % len(STEPS)](
            stream, (low + (high << 8)) % len(stream), recipe[start + 4 :]
        )
        if piece == stream:
            sound.append((len(data), stream))
        data += piece
    parts = list(split(data))
    edges = [0, *(edge for part in parts for edge in part[1:]), len(data)]
    assert edges[::2] == edges[1::2]
    assert all(part.start < part.stop for part in parts)
    for start, stream in sound:
        assert (PartKind.STREAM, start, start + len(stream)) in parts, (
            f"the frame at {start} is lost"
        )
    with suppress(LecError):
        for frame in Recording(io.BytesIO(data), "").frames:
            with suppress(LecError):
                StreamScan(frame.open())
    return {part.kind for part in parts}


if __name__ == "__main__":
    fuzz(target, SEEDS, ("lecstream.container", "lecstream.cli.frames"))
