from functools import cache
from itertools import count
from xml.etree import ElementTree

import pytest

from firmware_sim.harness import reports
from firmware_sim.harness.errors import DeviceError
from firmware_sim.harness.framing import Framer
from firmware_sim.harness.messages import NEED, Code, Done, MessageKind
from firmware_sim.harness.runner import MAX_TIMEOUTS, run_vectors
from lecstream.conformance.dissect import header_fields, join_header
from lecstream.conformance.results import Status
from lecstream.conformance.standard import standard_vectors
from lecstream.conformance.vector import encode_raw
from tests.firmware_sim.harness.wire import Wire


@cache
def vectors(pattern="core/fast-bayer12"):
    return standard_vectors([pattern], ["fast"])


def refused():
    return [vector for vector in vectors("faulty/") if vector.refused]


def statuses(run):
    return [result.status for result in run.results]


class Odd(Wire):
    """`change(request, reply)` returns the reply to send in place of the right one, or bytes."""

    def __init__(self, change, **greeting):
        super().__init__(**greeting)
        self._change = change

    def answer(self, data):
        (request,), (reply,) = Framer().feed(data), Framer().feed(super().answer(data))
        changed = self._change(request, reply)
        return changed if isinstance(changed, bytes) else Framer().pack(changed)


def ending_with(done, **greeting):
    def change(_, reply):
        return reply._replace(body=done.pack()) if reply.kind == MessageKind.DONE else reply

    return Odd(change, **greeting)


def test_the_python_device_passes_every_standard_vector():
    run = run_vectors(Wire().link(), standard_vectors(), cuts=False)
    assert run.succeeded, [result for result in run.results if result.status is Status.FAIL]
    assert statuses(run).count(Status.PASS) > 300
    for result in run.results:
        assert result.status is Status.PASS or "the protocol has no field" in result.message


@pytest.mark.parametrize("window", [64, 256, 4096])
def test_no_request_exceeds_the_window_that_the_device_sets(window):
    wire = Wire(window=window)
    assert run_vectors(wire.link(), vectors()).succeeded
    assert min(window - 1, 500) <= max(map(len, wire.sent)) <= window


def test_a_request_that_arrives_twice_is_carried_out_once():
    class Twice(Wire):
        def answer(self, data):
            return super().answer(data + data)

    assert statuses(run_vectors(Twice().link(), vectors())) == [Status.PASS] * 3


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"profiles": ("celik",)}, "the device lacks profile fast"),
        ({"max_width": 8}, "the device's limit is 8"),
        ({"max_depth": 10}, "the depth is 12, and the device's limit is 10"),
        ({"max_layers": 4}, "the layer count is 5, and the device's limit is 4"),
        ({"max_channels": 0}, "the channel count is 1"),
        ({"operations": ()}, "the device does not"),
    ],
)
def test_what_the_greeting_rules_out_is_unsupported_and_no_success(limit, reason):
    wire = Wire(**limit)
    run = run_vectors(wire.link(), vectors())
    assert [case.result.status for case in run.cases] == [Status.UNSUPPORTED] * 3
    assert all(reason in case.result.message for case in run.cases)
    assert len(wire.sent) == 1
    assert not run.succeeded


def test_a_device_that_was_never_asked_gets_no_pass_for_refusing():
    run = run_vectors(Wire(profiles=()).link(), refused())
    assert set(statuses(run)) == {Status.UNSUPPORTED}


def test_a_device_that_only_encodes_can_succeed():
    run = run_vectors(Wire(operations=("encode",)).link(), vectors())
    assert statuses(run) == [Status.PASS, Status.UNSUPPORTED, Status.UNSUPPORTED]
    assert run.succeeded


@pytest.mark.parametrize(
    ("done", "status"),
    [
        (Done(Code.NO_MEMORY, memory=1001), Status.UNSUPPORTED),
        (Done(Code.NO_MEMORY, memory=1000), Status.FAIL),
        (Done(Code.UNSUPPORTED), Status.UNSUPPORTED),
        (Done(Code.DAMAGED), Status.FAIL),
        (Done(200), Status.FAIL),
        (Done(Code.OK, state=9), Status.FAIL),
    ],
)
def test_each_way_to_end_a_valid_job_has_its_status(done, status):
    run = run_vectors(ending_with(done, memory=1000).link(), vectors(), ["decode"])
    assert run.cases[0].result.status is status
    assert not run.succeeded


def test_forbidden_settings_reach_the_device_as_they_are():
    (vector,) = vectors("settings-chunk-size")
    wire = Wire()
    assert run_vectors(wire.link(), [vector]).succeeded
    sent = next(
        frame for frame in Framer().feed(b"".join(wire.sent)) if frame.kind == MessageKind.DATA
    )
    allowed = header_fields(encode_raw(vector.input, vector.settings | {"chunk_size": 16}))
    assert sent.body.startswith(join_header(allowed | {"chunk_size": 15}))


def test_a_decoder_that_gives_up_is_told_its_first_wrong_sample():
    rows = count()

    def change(_, reply):
        if reply.kind == MessageKind.PROGRESS and len(reply.body) > NEED.size and next(rows) == 2:
            return reply._replace(body=reply.body[:-1] + b"\x7f")
        return (
            reply._replace(body=Done(Code.DAMAGED).pack())
            if reply.kind == MessageKind.DONE
            else reply
        )

    (result,) = run_vectors(Odd(change).link(), vectors(), ["decode"]).results
    last_column = vectors()[0].settings["width"] - 1
    assert f"came before: row 2, column {last_column}, channel 0 is" in result.message


@pytest.mark.parametrize("code", [Code.OK, Code.IO_FAILED])
def test_a_faulty_stream_must_be_refused(code):
    run = run_vectors(ending_with(Done(code)).link(), refused(), ["decode"])
    assert set(statuses(run)) == {Status.FAIL}


def test_a_silent_device_ends_the_run_at_its_deadline():
    wire = Odd(lambda *_: b"")
    run = run_vectors(wire.link(timeout=2), vectors())
    assert run.error.startswith("the device does not greet: no reply within 2.1 s")
    assert 2 < wire.now < 2.1


def test_a_device_that_takes_long_to_boot_is_greeted():
    wire = Odd(lambda _, reply: reply if wire.now > 5 else b"boot\xff\0\r\n")
    assert run_vectors(wire.link(), vectors()).succeeded


def test_a_device_that_falls_silent_costs_two_deadlines_and_keeps_its_results():
    wire = Odd(lambda _, reply: b"" if MessageKind.DECODE in kinds(wire) else reply)
    run = run_vectors(wire.link(timeout=2), vectors())
    assert statuses(run) == [Status.PASS, Status.TIMEOUT]
    assert run.error.startswith("stopped at decode core/fast-bayer12: no reply")
    assert wire.now < 4.2


def kinds(wire):
    return [frame.kind for frame in Framer().feed(b"".join(wire.sent))]


def test_a_run_goes_on_after_a_timeout_but_not_for_ever():
    wire = Odd(lambda request, reply: b"" if request.kind == MessageKind.DECODE else reply)
    run = run_vectors(wire.link(), vectors("core/"), ["encode", "decode"])
    assert statuses(run) == [Status.PASS, Status.TIMEOUT] * MAX_TIMEOUTS
    assert "timed out 5 times" in run.error


def test_a_lost_device_makes_the_reports_red_though_all_so_far_passed():
    def change(request, reply):
        if request.kind == MessageKind.TRUNCATE:
            raise DeviceError("unplugged")
        return reply

    run = run_vectors(Odd(change).link(), vectors())
    assert statuses(run) == [Status.PASS] * 2
    assert not reports.as_json(run, None)["success"]
    assert "unplugged" in ElementTree.fromstring(reports.as_junit(run)).find(".//failure").text


def test_a_device_that_always_restarts_fails_and_its_last_words_stay_text():
    def change(request, reply):
        idle = Framer().pack(reply._replace(kind=MessageKind.IDLE))
        return b"\x1b[31m<panic> &\xff\x01" + idle if request.kind == MessageKind.DATA else reply

    run = run_vectors(Odd(change, name="\x1b]0;<cam>\x07").link(), vectors(), ["encode"])
    root = ElementTree.fromstring(reports.as_junit(run))
    assert root[0].get("name") == r"firmware-sim serial: \x1b]0;<cam>\x07"
    assert "restarted in each of 3 attempts" in root.find(".//failure").text
    assert r"\x1b[31m<panic> &\xff\x01" in root.find(".//failure").text


def test_a_device_for_another_stream_format_is_not_tested():
    run = run_vectors(Wire(format_version=2).link(), vectors())
    assert (run.cases, run.succeeded) == ([], False)
    assert "stream format is 2, not 1" in run.error
