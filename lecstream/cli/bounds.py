"""Tell the user how exact a decoded image is. One that is not never goes out in silence."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lecstream.decoder import Block, FrameDecoder
from lecstream.samples import Samples
from lecstream.shell.console import note, warn
from lecstream.shell.streams import bound


class _RowsWithBound(NamedTuple):
    """Neighbouring rows with one error bound."""

    start: int
    stop: int
    max_error: int


class BoundReporter:
    def __init__(self, decoder: FrameDecoder) -> None:
        self._decoder = decoder
        self._runs: list[_RowsWithBound] = []

    def watch(self, blocks: Iterable[Block]) -> Iterator[Samples]:
        runs, row = self._runs, self._decoder.rows.start
        for block in blocks:
            errors = block.row_errors
            changes = np.flatnonzero(errors[1:] != errors[:-1]) + 1
            for first, stop in pairwise([0, *changes.tolist(), len(errors)]):
                error = int(errors[first])
                start = runs.pop().start if runs and runs[-1].max_error == error else row + first
                runs.append(_RowsWithBound(start, row + stop, error))
            row += len(errors)
            yield block.samples

    def report(self, name: str, by_rows: bool) -> None:
        header, damage = self._decoder.header, self._decoder.scan.damage
        if damage:
            warn(f"{name}: the stream is {damage}")
        # A preview has no bound: nothing in the original corresponds to its samples.
        preview = bool(self._decoder.reduce)
        worst = max(run.max_error for run in self._runs)
        if not by_rows:
            if worst and not preview:
                note(f"{name}: decoded with {bound(worst)}")
            return
        promised = {header.max_error(count + 1) for count in range(header.layer_count)}
        for start, stop, error in self._runs:
            if error not in promised:
                note(f"{name}: rows {start}:{stop}: lost, and set to mid-range")
            elif (worst or damage) and not preview:
                note(f"{name}: rows {start}:{stop}: {bound(error)}")
