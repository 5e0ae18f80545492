"""The device's side of the protocol, around the Python codec. No I/O: bytes in, bytes out."""

from collections.abc import Callable, Generator
from zlib import crc32

import numpy as np

from firmware_sim.harness.errors import ProtocolError
from firmware_sim.harness.framing import Framer, SerialFrame, capacity
from firmware_sim.harness.messages import (
    CUT,
    CUT_LENGTH,
    CUT_RULES,
    DIGEST,
    INPUT,
    NEED,
    OPERATIONS,
    PAUSE_ROWS,
    REPLY,
    STATES,
    Code,
    Done,
    Greeting,
    MessageKind,
    unpack,
)
from lecstream import __version__
from lecstream.conformance.generator import RECIPE, Recipe, generate
from lecstream.conformance.vector import raw_bytes
from lecstream.container.edit import cut_offset, require_base
from lecstream.container.header import VERSION, read_header
from lecstream.container.info import Info, describe
from lecstream.container.scan import StreamScan
from lecstream.container.source import ByteSource
from lecstream.errors import (
    DamageError,
    InputError,
    LecError,
    LimitError,
    SettingsError,
    TruncatedError,
)
from lecstream.frame import MAX_BITS, MAX_LAYERS, Limits
from lecstream.profiles import PROFILES
from lecstream.streaming.decoder import Decoder
from lecstream.streaming.encoder import FrameEncoder
from lecstream.streaming.settings import profile_of

GREETING = Greeting(
    name=f"lecstream {__version__} in Python",
    format_version=VERSION,
    window=256,
    operations=tuple(OPERATIONS),
    profiles=tuple(PROFILES),
    unit="nanoseconds",
    memory=0,
    max_width=Limits().width,
    max_depth=MAX_BITS,
    max_channels=4,
    max_layers=MAX_LAYERS,
)

_CODES = {
    LimitError: Code.UNSUPPORTED,
    TruncatedError: Code.NO_BASE,
    DamageError: Code.DAMAGED,
    InputError: Code.BAD_SAMPLE,
    SettingsError: Code.CANNOT_CUT,
}

#: Yields each reply's kind and body, and is sent the body of the next DATA.
_Replies = Generator[tuple[MessageKind, bytes], bytes, None]
#: Yields a job's output in pieces, or None to pause, and returns what it learnt of a stream.
_Work = Generator[bytes | None, None, Info | None]


class Responder:
    """One life of a device, from a reset to the next. `clock` is its counter."""

    def __init__(self, clock: Callable[[], int], greeting: Greeting = GREETING) -> None:
        self._clock, self._greeting = clock, greeting
        self._capacity = capacity(greeting.window)
        self._framer = Framer(greeting.window)
        self._reply: SerialFrame | None = None
        self._job: _Replies | None = None

    def receive(self, data: bytes) -> bytes:
        """Return the bytes to send in answer to those that have come."""
        requests = (frame for frame in self._framer.feed(data) if not frame.kind & REPLY)
        return b"".join(self._framer.pack(self._answer(request)) for request in requests)

    def _answer(self, request: SerialFrame) -> SerialFrame:
        reply = self._reply
        if reply is None or request.sequence != reply.sequence or request.kind == MessageKind.HELLO:
            kind, body = self._act(request)
            if kind != MessageKind.PROGRESS:
                self._job = None
            reply = self._reply = SerialFrame(kind, request.sequence, body)
        return reply

    def _act(self, request: SerialFrame) -> tuple[MessageKind, bytes]:
        if request.kind == MessageKind.HELLO:
            return MessageKind.GREETING, self._greeting.pack()
        if request.kind == MessageKind.DATA:
            last = self._reply
            if self._job and last and len(request.body) == NEED.unpack_from(last.body)[1]:
                return self._job.send(request.body)
            return MessageKind.IDLE, b""
        if request.kind not in _WORK:
            return MessageKind.DONE, Done(Code.UNSUPPORTED).pack()
        if len(request.body) < INPUT.size:
            return MessageKind.DONE, Done(Code.BAD_ARGUMENT).pack()
        self._job = self._run(request)
        return next(self._job)

    def _run(self, request: SerialFrame) -> _Replies:
        size, _ = INPUT.unpack_from(request.body)
        data = bytearray()
        for offset in range(0, size, self._capacity):
            count = min(self._capacity, size - offset)
            data += yield MessageKind.PROGRESS, NEED.pack(offset, count)
        done = Done(Code.BAD_HEADER)
        if _has_header(data):
            work = _WORK[MessageKind(request.kind)](bytes(data), request.body[INPUT.size :])
            done = yield from self._send_output(work)
        yield MessageKind.DONE, done.pack()

    def _send_output(self, work: _Work) -> Generator[tuple[MessageKind, bytes], bytes, Done]:
        room, ticks = self._capacity - NEED.size, 0
        while True:
            started = self._clock()
            try:
                piece = next(work)
            except StopIteration as end:
                info = end.value
                state, bound = (STATES.index(info.state), info.max_error) if info else (0, 0)
                return Done(Code.OK, state, bound, ticks + self._clock() - started)
            except LecError as error:
                return Done(_CODES.get(type(error), Code.BAD_ARGUMENT))
            ticks += self._clock() - started
            if piece is None:
                yield MessageKind.PROGRESS, NEED.pack(0, 0)
                continue
            for start in range(0, len(piece), room):
                yield MessageKind.PROGRESS, NEED.pack(0, 0) + piece[start : start + room]


def _has_header(data: bytearray) -> bool:
    try:
        profile_of(read_header(ByteSource(data))[0])
    except LecError:
        return False
    return True


def _encode(data: bytes, _: bytes) -> _Work:
    header, packed = read_header(ByteSource(data))
    encoder = FrameEncoder(header, {})
    samples = np.frombuffer(data, "<i2" if header.frame.signed else "<u2", offset=len(packed))
    for row in samples.reshape(header.frame.height, 1, -1):
        yield b"".join(encoder.push(row))
    return None


def _self_check(data: bytes, arguments: bytes) -> _Work:
    (pause_rows,) = unpack(PAUSE_ROWS, arguments, "SELF_CHECK")
    try:
        recipe = Recipe(*unpack(RECIPE, arguments[PAUSE_ROWS.size :], "the recipe"))
    except SettingsError as error:
        raise ProtocolError(str(error)) from None
    if pause_rows == 0:
        raise ProtocolError("a pause cannot come after every 0 rows")
    header, _ = read_header(ByteSource(data))
    Limits().check(header)
    encoder, every_row = FrameEncoder(header, {}), range(header.frame.height)
    digests = [(0, 0)] * (1 + header.layer_count)  # of the samples, then of each layer
    for first in every_row[::pause_rows]:
        if first:
            yield None
        rows = generate(recipe, header.frame, every_row[first : first + pause_rows])
        chunks = [(1 + chunk.layer, chunk) for chunk in encoder.push(rows)]
        for index, part in ((0, raw_bytes(rows)), *chunks):
            size, checksum = digests[index]
            digests[index] = (size + len(part)) % (1 << 32), crc32(part, checksum)
    yield b"".join(DIGEST.pack(*digest) for digest in digests)
    return None


def _decode(data: bytes, _: bytes) -> _Work:
    decoder = Decoder(data)
    yield from map(raw_bytes, decoder)
    return decoder.info


def _truncate(data: bytes, arguments: bytes) -> _Work:
    rule, amount = unpack(CUT, arguments, "TRUNCATE")
    if rule >= len(CUT_RULES):
        raise ProtocolError(f"there is no rule {rule} to cut by")
    scan = StreamScan(data)
    require_base(scan)
    try:
        length = cut_offset(scan, **{CUT_RULES[rule]: amount})
    except LecError as error:
        raise SettingsError(str(error)) from None
    yield CUT_LENGTH.pack(length)
    return describe(scan)


_WORK = {
    MessageKind.ENCODE: _encode,
    MessageKind.DECODE: _decode,
    MessageKind.TRUNCATE: _truncate,
    MessageKind.SELF_CHECK: _self_check,
}
