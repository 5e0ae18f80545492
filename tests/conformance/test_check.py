import numpy as np
import pytest

from lecstream.conformance.check import check_vector, unproven
from lecstream.conformance.ports import Ending, Reply, reference
from lecstream.conformance.results import Status
from lecstream.conformance.standard import standard_vectors
from lecstream.conformance.vector import encode_raw

(VALID,) = standard_vectors(["core/fast-many-chunks"])
(DAMAGED,) = standard_vectors(["fast-tail-zeros"])
(UNKNOWN,) = standard_vectors(["fast-header-version"])


def result(vector, operation, port):
    return check_vector(vector, operation, port).result


def altered(operation, change):
    return lambda data, settings: change(reference(operation)(data, settings))


def test_an_encoder_may_write_either_order():
    def feed(data, settings):
        return Reply(Ending.DONE, encode_raw(data, settings, feed=True))

    assert feed(VALID.input, VALID.settings).output != VALID.stream
    assert result(VALID, "encode", feed).status is Status.PASS


@pytest.mark.parametrize("feed", [False, True])
def test_a_wrong_encoder_is_shown_its_sample_in_either_order(feed):
    def port(data, settings):
        image = VALID.image().copy()
        image[6, 9] ^= 1
        return Reply(Ending.DONE, encode_raw(image.tobytes(), settings, feed))

    assert "layer 2, row 6, column 9" in result(VALID, "encode", port).message


def test_a_wrong_decoder_is_shown_its_sample():
    def change(reply):
        samples = np.frombuffer(reply.output, "<u2").copy()
        samples[24 * 3 + 5] += 1
        return reply._replace(output=samples.tobytes())

    message = result(VALID, "decode", altered("decode", change)).message
    assert message.startswith(f"cut to {VALID.cuts[0].length} bytes: row 3, column 5, channel 0")


@pytest.mark.parametrize(
    ("operation", "change", "words"),
    [
        ("decode", lambda reply: reply._replace(output=reply.output[::2]), "16 bits for each"),
        ("decode", lambda reply: reply._replace(text="max_error=0"), "reports max_error=0, not 2"),
        ("decode", lambda reply: reply._replace(text="state=complete"), "not cut-at-layer"),
        ("decode", lambda reply: Reply(Ending.REFUSED), "refused, but is valid"),
        ("truncate", lambda reply: reply._replace(output=reply.output[:-1]), "it kept"),
        ("truncate", lambda reply: reply._replace(output=reply.output[::-1]), "no prefix"),
        ("truncate", lambda reply: reply._replace(ending=Ending.DONE), "must be refused"),
    ],
)
def test_each_wrong_answer_fails(operation, change, words):
    outcome = result(VALID, operation, altered(operation, change))
    assert outcome.status is Status.FAIL
    assert words in outcome.message


@pytest.mark.parametrize(
    ("vector", "ending", "status"),
    [
        (DAMAGED, Ending.REFUSED, Status.PASS),
        (DAMAGED, Ending.DONE, Status.FAIL),
        (DAMAGED, Ending.CRASHED, Status.FAIL),
        (DAMAGED, Ending.TIMED_OUT, Status.TIMEOUT),
        (DAMAGED, Ending.UNSUPPORTED, Status.UNSUPPORTED),
        (UNKNOWN, Ending.UNSUPPORTED, Status.PASS),
    ],
)
def test_only_a_refusal_passes_a_faulty_vector(vector, ending, status):
    assert result(vector, "decode", lambda *_: Reply(ending)).status is status


def test_a_port_that_declines_every_valid_vector_has_proven_nothing():
    vectors = [VALID, UNKNOWN]
    declined = [result(each, "decode", lambda *_: Reply(Ending.UNSUPPORTED)) for each in vectors]
    assert [each.status for each in unproven(vectors, declined)] == [Status.FAIL]
    assert not unproven(vectors, [*declined, result(VALID, "decode", reference("decode"))])
