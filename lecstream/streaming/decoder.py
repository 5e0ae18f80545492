"""Chunks in, rows out, all layers in one pass. It reads only the stream that it is given."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lecstream.container.edit import layers_needed, require_base
from lecstream.container.info import Info, describe
from lecstream.container.scan import StreamScan
from lecstream.container.source import Stream
from lecstream.entropy.layer_coder import LayerCoder
from lecstream.errors import DamageError, SettingsError
from lecstream.frame import Header, Limits, whole_number
from lecstream.profiles.strip import StripDecoder
from lecstream.streaming.fill import Fill, checked_fill, without_bias
from lecstream.streaming.preview import preview_header, preview_layers, require_preview
from lecstream.streaming.samples import Samples, block_rows, from_coded
from lecstream.streaming.settings import profile_of

#: No base layer packs more rows into a byte. A coder operation costs over 2**-17 bits, and a level
#: profile has one in every row. A `lar` base has one in every 32 rows, at over 2**-13 bits.
_MOST_ROWS_PER_BYTE = 1 << 21
_ENDS_EARLY = "ends before its last row"


class Block(NamedTuple):
    """Rows, and the error bound of each."""

    samples: Samples
    row_errors: NDArray[np.int32]


@dataclass
class StripTask:
    """All that it takes to decode rows of one strip, on any core. With no layers, rows are lost."""

    header: Header
    strip: int
    wanted: range  # rows of the frame, or of its preview
    payloads: list[Iterable[bytes]]  # for each layer to decode; none is empty
    whole: list[bool]  # likewise: its last chunk is there
    reduce: int = 0
    fill: Fill = "midpoint"

    def open(self) -> StripDecoder:
        profile = profile_of(self.header)
        coders = [profile.coder(partial(next, iter(layer), b"")) for layer in self.payloads]
        frame = preview_header(self.header, self.reduce).frame
        options = {"reduce": self.reduce}
        model = profile.model(self.header, self.strip, coders, options)
        return StripDecoder(model, frame.row_samples, (frame.top + 1) // 2)

    def blocks(self) -> Iterator[Block]:
        view = preview_header(self.header, self.reduce)
        frame, rows = view.frame, view.rows_of(self.strip)
        bounds = np.array([self.header.max_error(k) for k in range(len(self.whole) + 1)], np.int32)
        steps = self.open() if self.payloads else None
        done = rows.start if steps else self.wanted.start
        # Once the base has stopped, the rows beyond it are lost and need no stepping through.
        while steps and (steps.running or steps.reached[0] > done - rows.start):
            first, done = done, min(done + block_rows(frame), self.wanted.stop)
            coded, depths = steps.pull(done - first)
            self._check(steps.model.coders, finished=done == rows.stop)
            if done > self.wanted.start:
                skip = max(self.wanted.start - first, 0)
                layers = np.frombuffer(memoryview(depths), np.int32)
                if self.fill == "unbiased":
                    coded = without_bias(self.header, coded, layers, first)
                yield Block(from_coded(frame, coded)[skip:], bounds[layers][skip:])
            if done == self.wanted.stop:
                return
        middle = (((frame.top + 1) // 2) << frame.shift) + frame.minval
        for first in range(max(done, self.wanted.start), self.wanted.stop, block_rows(frame)):
            count = min(block_rows(frame), self.wanted.stop - first)
            samples = np.full((count, *frame.shape[1:]), middle, frame.dtype)
            yield Block(samples, np.full(count, bounds[0]))

    def _check(self, coders: list[LayerCoder], finished: bool) -> None:
        """Bad data under good checksums is an encoder's fault, and none of it can be trusted."""
        for layer, (coder, whole) in enumerate(zip(coders, self.whole, strict=True)):
            if coder.starved and not whole:
                return  # where it was cut; no finer layer went on
            if coder.starved:
                fault = _ENDS_EARLY
            elif coder.refused:
                fault = "holds a value that is out of range"
            elif finished and whole and coder.has_surplus():
                fault = "goes on after its last row"
            else:
                continue
            raise _encoders_fault(self.header, self.strip, layer, fault)


def _encoders_fault(header: Header, strip: int, layer: int, fault: str) -> DamageError:
    where = f" of strip {strip}" * bool(header.strip_rows)
    return DamageError(f"the stream was not encoded correctly: layer {layer}{where} {fault}")


class FrameDecoder:
    """Works out what a request needs of a stream, and checks that the stream has it."""

    def __init__(
        self,
        stream: Stream,
        max_error: int | None = None,
        rows: range | None = None,
        salvage: bool = False,
        limits: Limits | None = None,
        reduce: int = 0,
        fill: str = "midpoint",
    ) -> None:
        self.fill = checked_fill(fill)
        if not isinstance(limits, Limits | None):
            raise SettingsError(f"limits must be a lecstream.Limits, not {limits!r}")
        self.scan = scan = StreamScan(stream, limits or Limits())
        self.header = header = scan.header
        profile_of(header)
        self.reduce = reduce = whole_number("reduce", reduce, 0)
        self.layers = preview_layers(header, reduce) if reduce else header.layer_count
        self._view = view = preview_header(header, reduce)
        self.frame = view.frame  # of what is decoded
        self.rows = checked_rows(rows, view.frame.height)
        if max_error is not None:
            if reduce:
                raise SettingsError("give reduce or max_error, not both: a preview has no bound")
            self.layers = header.layers_for(whole_number("max_error", max_error, 0)) or self.layers
        self._strips = range(
            self.rows[0] // view.strip_height, self.rows[-1] // view.strip_height + 1
        )
        if salvage and scan.layers[0].offsets:
            return
        # Damage, or a cut, in what a narrower request does not need is no obstacle to it.
        narrowed = rows is not None or max_error is not None or reduce
        met = max_error is None or header.max_error(self.layers) <= max_error
        if not (narrowed and met and self._has_all_needed()):
            require_base(scan)
            if max_error is not None:
                layers_needed(scan, max_error)
            if reduce:
                require_preview(scan, reduce)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.rows), *self.frame.shape[1:])

    @property
    def layer_counts(self) -> range:
        """The numbers of layers that a decoded row may have, unless it is lost."""
        present = sum(bool(index.offsets) for index in self.scan.layers[: self.layers])
        return range(max(min(self.scan.whole_layers, present), 1), present + 1)

    def tasks(self) -> Iterator[StripTask]:
        indices = self.scan.layers[: self.layers]
        done = self.rows.start
        for strip in (strip for strip, _ in groupby(indices[0].strips) if strip in self._strips):
            rows = self._view.rows_of(strip)
            if done < rows.start:
                yield StripTask(self.header, strip, range(done, rows.start), [], [], self.reduce)
            self._refuse_short_base(strip)
            wanted = range(max(rows.start, done), done := min(rows.stop, self.rows.stop))
            present = [k for k, index in enumerate(indices) if index.of_strip(strip)]
            payloads: list[Iterable[bytes]] = [self.scan.payloads(k, strip) for k in present]
            whole = [indices[k].has_whole(strip) for k in present]
            yield StripTask(self.header, strip, wanted, payloads, whole, self.reduce, self.fill)
        if done < self.rows.stop:
            yield StripTask(self.header, 0, range(done, self.rows.stop), [], [], self.reduce)

    def blocks(self) -> Iterator[Block]:
        for task in self.tasks():
            yield from task.blocks()

    def _refuse_short_base(self, strip: int) -> None:
        """A few bytes can decode as a million flat rows, and take seconds to run out."""
        base = self.scan.layers[0]
        size = sum(base.sizes[number] for number in base.of_strip(strip))
        if base.has_whole(strip) and size * _MOST_ROWS_PER_BYTE < len(self.header.rows_of(strip)):
            raise _encoders_fault(self.header, strip, 0, _ENDS_EARLY)

    def _has_all_needed(self) -> bool:
        indices = self.scan.layers[: self.layers]
        return all(index.has_whole(strip) for strip in self._strips for index in indices)


def checked_rows(rows: range | None, height: int) -> range:
    if rows is None:
        return range(height)
    if not isinstance(rows, range) or rows.step != 1:
        raise SettingsError(f"rows must be a range with step 1, not {rows!r}")
    if not 0 <= rows.start < rows.stop <= height:
        raise SettingsError(
            f"rows {rows.start} to {rows.stop} are not a part of the frame's 0 to {height}"
        )
    return rows


class Decoder:
    """Iterate over it for a stream's rows. It keeps a few rows and a chunk for each layer.

    `stream` is bytes or a seekable binary file, in stored or feed order. The keywords are those
    of `decode`. After each row, `row_error` is the bound that holds for that row.
    """

    def __init__(
        self,
        stream: Stream,
        *,
        max_error: int | None = None,
        rows: range | None = None,
        reduce: int = 0,
        salvage: bool = False,
        limits: Limits | None = None,
        fill: Fill = "midpoint",
    ) -> None:
        self._decoder = FrameDecoder(stream, max_error, rows, salvage, limits, reduce, fill)
        self.info: Info = describe(self._decoder.scan)
        self.row_error: int = self.info.max_error

    def __iter__(self) -> Iterator[Samples]:
        for block in self._decoder.blocks():
            for row, error in zip(block.samples, block.row_errors.tolist(), strict=True):
                self.row_error = error
                yield row
