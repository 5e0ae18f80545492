import pytest

from firmware_sim.harness.errors import DeadlineError, ProtocolError
from firmware_sim.harness.framing import Framer, SerialFrame
from firmware_sim.harness.messages import NEED, Done, MessageKind
from firmware_sim.harness.protocol import Caller, Job, Tagger, perform

JOB = Job(MessageKind.DECODE, bytes(range(250)), max_output=100)


def reply(sequence, kind=MessageKind.IDLE):
    return Framer().pack(SerialFrame(kind, sequence))


def progress(offset, size, output=b""):
    return SerialFrame(MessageKind.PROGRESS, 0, NEED.pack(offset, size) + output)


def test_a_request_is_repeated_unchanged_and_ever_more_slowly_until_the_deadline():
    caller = Caller(115_200, timeout=10)
    caller.ask(MessageKind.DATA, b"row", now=0)
    times, sent = [], set()
    with pytest.raises(DeadlineError, match=r"no reply within 10\.1 s"):
        while True:
            times.append(caller.due)
            sent.add(caller.outgoing(caller.due))
            assert caller.outgoing(times[-1]) == b""
    assert len(sent) == 1
    assert times[2] == pytest.approx(3 * times[1])
    assert len(times) > 8
    assert 10 < times[-1] < 10.1


def test_a_slow_line_has_time_to_carry_both_frames_before_a_repeat():
    caller = Caller(300, timeout=1)
    caller.ask(MessageKind.DATA, b"", now=0)
    caller.outgoing(0)
    assert caller.due > 2 * 256 * 10 / 300


def test_stale_replies_and_echoes_are_not_taken_for_the_reply():
    caller = Caller(115_200, timeout=1)
    caller.ask(MessageKind.DATA, b"", now=0)
    assert caller.receive(caller.outgoing(0) + reply(0)) is None
    assert "echoes" in caller.heard()
    assert caller.receive(reply(1)) == SerialFrame(MessageKind.IDLE, 1)


def test_what_an_earlier_run_left_on_the_line_is_no_greeting():
    caller = Caller(115_200, timeout=1)
    caller.ask(MessageKind.HELLO, b"", now=0)
    assert (
        caller.receive(reply(1, MessageKind.DONE) + reply(1, MessageKind.GREETING)).kind
        == MessageKind.GREETING
    )


def test_a_device_that_proves_slow_is_given_longer():
    caller, waits = Caller(115_200, timeout=10), []
    for sequence in (1, 2):
        caller.ask(MessageKind.DATA, b"", now=0)
        caller.outgoing(0)
        waits.append(caller.due)
        caller.receive(2 * reply(sequence))
    assert waits[1] == pytest.approx(2 * waits[0])


def test_sequence_numbers_wrap():
    caller = Caller(115_200, timeout=1)
    for _ in range(1 << 16):
        caller.ask(MessageKind.DATA, b"", now=0)
    assert caller.receive(reply(0))


def test_a_job_gets_the_bytes_that_it_asks_for_and_its_output_is_joined():
    dialogue = perform(JOB, 7, 256)
    assert next(dialogue) == (MessageKind.DECODE, bytes.fromhex("fa000000 07000000"))
    assert dialogue.send(progress(10, 3, b"ab")) == (MessageKind.DATA, bytes([10, 11, 12]))
    assert dialogue.send(progress(0, 0, b"c")) == (MessageKind.DATA, b"")
    with pytest.raises(StopIteration) as end:
        dialogue.send(SerialFrame(MessageKind.DONE, 0, Done(0).pack()))
    assert end.value.value.output == b"abc"


@pytest.mark.parametrize(
    ("frame", "error", "message"),
    [
        (progress(249, 2), ProtocolError, "2 bytes at offset 249"),
        (progress(0, 246), ProtocolError, "a frame holds 245"),
        (progress(0, 0, b"x"), ProtocolError, "goes on beyond 100 bytes"),
        (progress(0, 200), DeadlineError, "and goes on"),
        (progress(0, 0), DeadlineError, "and goes on"),
        (SerialFrame(MessageKind.PROGRESS, 0, b"abc"), ProtocolError, "has 3 bytes"),
        (SerialFrame(MessageKind.GREETING, 0), ProtocolError, "kind 0x81"),
    ],
)
def test_a_device_that_talks_nonsense_or_for_ever_is_stopped(frame, error, message):
    dialogue = perform(JOB, 0, 256)
    next(dialogue)
    with pytest.raises(error, match=message):
        for _ in range(10_000):
            dialogue.send(frame)


def test_only_inputs_that_agree_share_a_tag():
    tagger = Tagger()
    inputs = [b"ab", b"abcd", b"a", b"abc", b"abX", b"ab", b"abcd"]
    assert [tagger.tag(data) for data in inputs] == [0, 0, 0, 0, 1, 1, 2]
