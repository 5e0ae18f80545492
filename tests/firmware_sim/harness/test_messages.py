from dataclasses import replace

import pytest

from firmware_sim.harness.errors import ProtocolError
from firmware_sim.harness.messages import Done, Greeting

GREETING = Greeting(
    name="cam",
    format_version=1,
    window=256,
    operations=("encode", "truncate"),
    profiles=("fast", "celik"),
    unit="cycles",
    memory=0x18000,
    max_width=4096,
    max_depth=12,
    max_channels=1,
    max_layers=5,
)
PACKED = bytes.fromhex("01 01 0001 05 01 00800100 00100000 0c 01 05") + b"fast,celik\0cam\0"


def test_a_greeting_has_the_documented_bytes():
    assert GREETING.pack() == PACKED
    assert Greeting.unpack(PACKED) == GREETING


def test_done_has_the_documented_bytes():
    packed = bytes.fromhex("00 02 0400 0100000001000000 00100000 00020000")
    done = Done(code=0, state=2, max_error=4, ticks=2**32 + 1, memory=4096, stack=512)
    assert (done.pack(), Done.unpack(packed)) == (packed, done)


def test_fields_that_a_later_version_appends_are_ignored():
    assert Greeting.unpack(PACKED + b"\x07more") == GREETING
    assert Done.unpack(Done(3).pack() + b"more") == Done(3)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (b"\x02", "speaks protocol version 2; this release speaks 1"),
        (b"", "has 0 bytes"),
        (PACKED[:10], "has 10 bytes"),
        (replace(GREETING, window=63).pack(), "window is 63"),
        (replace(GREETING, window=4097).pack(), "window is 4097"),
    ],
)
def test_a_greeting_that_cannot_be_followed_is_refused(body, message):
    with pytest.raises(ProtocolError, match=message):
        Greeting.unpack(body)


def test_a_name_is_one_line_of_plain_text():
    name = Greeting.unpack(PACKED[:-4] + b"\x1b[2J\xff\r\nbell\x07").name
    assert name == r"\x1b[2J\xff bell\x07"
