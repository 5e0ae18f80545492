"""Describe a stream without decoding it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from lecstream.container.scan import StreamScan
from lecstream.container.source import Stream


class State(StrEnum):
    COMPLETE = "complete"
    CUT_AT_LAYER = "cut-at-layer"
    CUT_INSIDE_LAYER = "cut-inside-layer"
    DAMAGED = "damaged"


@dataclass(frozen=True, kw_only=True)
class Layer:
    """A layer of which the stream holds at least a chunk. The figures suppose it whole."""

    size: int  # bytes, with framing
    end: int  # the offset after its last chunk: in stored order, where to cut
    whole: bool
    max_error: int
    depth: int | None  # the bits left of each sample; None where layers are resolutions
    reduce: int  # the image is known at 1 / 2**reduce of its width and height


@dataclass(frozen=True, kw_only=True)
class Info:
    width: int
    height: int
    channels: int
    depth: int
    maxval: int
    cfa: str | None
    signed: bool
    shift: int
    profile: str
    levels: tuple[int, ...]
    strip_rows: int
    chunk_size: int
    metadata: bytes
    layer_count: int  # as it was encoded
    layers: tuple[Layer, ...]  # those still there, base first
    state: State
    order: Literal["stored", "feed"]
    max_error: int  # holds for every sample
    size: int  # up to the end of the last chunk that is provably this frame's
    damage: str | None  # the first fault


def inspect(stream: Stream) -> Info:
    """Check every chunk and report. Only a bad header raises."""
    return describe(StreamScan(stream))


def describe(scan: StreamScan) -> Info:
    header, frame = scan.header, scan.header.frame
    layers = tuple(
        Layer(
            size=sum(index.sizes),
            end=index.end,
            whole=number < scan.whole_layers,
            max_error=header.max_error(number + 1),
            depth=None if header.pyramid else (frame.top // header.steps[number]).bit_length(),
            reduce=header.promises[number].reduce,
        )
        for number, index in enumerate(scan.layers)
        if index.offsets
    )
    if scan.damage:
        state = State.DAMAGED
    elif scan.whole_layers == header.layer_count:
        state = State.COMPLETE
    else:
        state = State.CUT_INSIDE_LAYER if scan.cut_inside_layer else State.CUT_AT_LAYER
    return Info(
        width=frame.width,
        height=frame.height,
        channels=frame.channels,
        depth=frame.depth,
        maxval=frame.maxval,
        cfa=frame.cfa,
        signed=frame.signed,
        shift=frame.shift,
        profile=header.profile,
        levels=header.levels,
        strip_rows=header.strip_rows,
        chunk_size=header.chunk_size,
        metadata=header.metadata,
        layer_count=header.layer_count,
        layers=layers,
        state=state,
        order="stored" if scan.stored_order else "feed",
        max_error=header.max_error(scan.whole_layers),
        size=max((layer.end for layer in layers), default=len(scan.framing.packed_header)),
        damage=scan.damage,
    )
