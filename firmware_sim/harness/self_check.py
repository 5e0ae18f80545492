"""A device makes a camera vector's frame itself, encodes it, and answers with checksums."""

from firmware_sim.harness.errors import DeadlineError, ProtocolError
from firmware_sim.harness.link import Link
from firmware_sim.harness.messages import DIGEST, PAUSE_ROWS, Code, Done, Greeting, MessageKind
from firmware_sim.harness.protocol import Job
from firmware_sim.harness.remote import find_obstacle, reply_to_failure
from lecstream.conformance.camera import CameraVector
from lecstream.conformance.ports import Ending
from lecstream.conformance.results import Status
from lecstream.conformance.vector import plan_vector
from lecstream.container.header import pack_header

#: A device shows that it is alive after so many samples: a second or two of the slowest profile on
#: a microcontroller. A larger frame has no more pauses than this, each 26 bytes on the line.
_PAUSE_SAMPLES, _MOST_PAUSES = 1 << 15, 128


def self_check(
    link: Link, greeting: Greeting, vector: CameraVector
) -> tuple[Status, str, Done | None]:
    """Return the status, the reason for any but a pass, and what a device that passed measured."""
    header, _ = plan_vector(vector.settings)
    if obstacle := find_obstacle(greeting, vector, "encode", header):
        return Status.UNSUPPORTED, obstacle, None
    frame = header.frame
    rows = 1 + max(_PAUSE_SAMPLES // frame.row_samples, frame.height // _MOST_PAUSES)
    size = DIGEST.size * (1 + header.layer_count)
    arguments = PAUSE_ROWS.pack(rows) + vector.recipe.pack()
    job = Job(MessageKind.SELF_CHECK, pack_header(header), size, arguments)
    try:
        output, done = link.perform(job)
    except DeadlineError as error:
        return Status.TIMEOUT, str(error), None
    except ProtocolError as error:
        return Status.FAIL, str(error), None
    if done.code == Code.UNSUPPORTED:
        return Status.UNSUPPORTED, "the device has no self-check, or none for these settings", None
    if done.code != Code.OK:
        reply = reply_to_failure(done, greeting)
        declined = reply.ending is Ending.UNSUPPORTED
        return Status.UNSUPPORTED if declined else Status.FAIL, reply.text, None
    if len(output) != size:
        return Status.FAIL, f"its checksums take {len(output)} bytes, not {size}", None
    if fault := _fault(vector, list(DIGEST.iter_unpack(output))):
        return Status.FAIL, fault, None
    return Status.PASS, "", done


def _fault(vector: CameraVector, found: list[tuple[int, int]]) -> str | None:
    samples, *layers = found
    if samples != vector.input[:2]:
        return "the frame that it made is not the recipe's: its generator is wrong"
    # A wrong chunk makes a wrong receipt in the layer before, so the finest is the one to name.
    for layer, digest in reversed(list(enumerate(vector.layers))):
        size, checksum = layers[layer]
        if (size, checksum) != digest[:2]:
            return (
                f"layer {layer} has {size} bytes with the CRC-32 {checksum:08x}, not {digest.size} "
                f"with {digest.crc32:08x}; no finer layer is wrong\n"
                f"To find the sample, run with --vectors DIR after "
                f"`lecstream vectors generate DIR --expand --only {vector.name}`."
            )
    return None
