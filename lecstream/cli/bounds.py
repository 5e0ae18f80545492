"""Tell the user how exact a decoded image is. One that is not never goes out in silence."""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise

from lecstream.shell.console import note, warn
from lecstream.shell.streams import bound
from lecstream.streaming.decoder import Block, FrameDecoder
from lecstream.streaming.samples import Samples


class BoundReporter:
    def __init__(self, decoder: FrameDecoder) -> None:
        self._decoder = decoder
        self._runs: list[tuple[int, int]] = []  # of rows with one bound: the first, and the bound

    def watch(self, blocks: Iterable[Block]) -> Iterator[Samples]:
        row = self._decoder.rows.start
        for block in blocks:
            for error, rows in groupby(block.row_errors.tolist()):
                if not self._runs or self._runs[-1][1] != error:
                    self._runs.append((row, error))
                row += len(list(rows))
            yield block.samples

    def report(self, name: str, by_rows: bool) -> None:
        header, damage = self._decoder.header, self._decoder.scan.damage
        if damage:
            warn(f"{name}: the stream is {damage}")
        # A preview has no bound: nothing in the original corresponds to its samples.
        preview = bool(self._decoder.reduce)
        worst = max(error for _, error in self._runs)
        if not by_rows:
            if worst and not preview:
                note(f"{name}: decoded with {bound(worst)}")
            return
        promised = {header.max_error(count + 1) for count in range(header.layer_count)}
        for (start, error), (stop, _) in pairwise([*self._runs, (self._decoder.rows.stop, 0)]):
            if error not in promised:
                note(f"{name}: rows {start}:{stop}: lost, and set to mid-range")
            elif (worst or damage) and not preview:
                note(f"{name}: rows {start}:{stop}: {bound(error)}")
