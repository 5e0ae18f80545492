"""Keep a few stretches of a pipe as it goes by, to look at later."""

from collections.abc import Iterable


class Excerpts:
    def __init__(self, wanted: Iterable[range]) -> None:
        self._kept: list[tuple[range, bytearray]] = []
        for stretch in sorted(wanted, key=lambda stretch: stretch.start):
            if self._kept and stretch.start <= self._kept[-1][0].stop:
                earlier = self._kept.pop()[0]
                stretch = range(earlier.start, max(earlier.stop, stretch.stop))
            self._kept.append((stretch, bytearray()))

    def take(self, position: int, data: bytes) -> None:
        """Note the pipe's bytes from `position` on. Some may have been noted, but none skipped."""
        for stretch, kept in self._kept:
            if position < stretch.stop:
                kept += data[stretch.start + len(kept) - position : stretch.stop - position]

    def read(self, position: int, count: int) -> bytes:
        """Return as many of `count` bytes as were kept."""
        for stretch, kept in self._kept:
            if position in stretch:
                start = position - stretch.start
                return bytes(kept[start : start + count])
        return b""
