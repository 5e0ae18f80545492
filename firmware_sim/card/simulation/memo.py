"""Spare a campaign from reading alike cards again. Neighbouring faults mostly leave the same."""

from collections import deque
from collections.abc import Callable, Hashable
from typing import Generic, NamedTuple, TypeVar

from firmware_sim.card.filesystem.device import BlockDevice

Result = TypeVar("Result")

_REMEMBERED = 6  # a trial reads two cards, and a fault can fall either side of a write


class _WatchedCopy(BlockDevice):
    def __init__(self, device: BlockDevice) -> None:
        super().__init__(device.sector_count)
        self.sectors = device.sectors.copy()
        self.seen: set[int] = set()

    def read(self, first: int, count: int = 1) -> bytes:
        self.seen.update(range(first, first + count))
        return super().read(first, count)


class _SectorsRead(NamedTuple):
    key: Hashable
    written: dict[int, bytes]  # the sectors that were read,
    blank: set[int]  # and those of them that held only zeros


class CardMemo(Generic[Result]):
    """Remembers a result for as long as every sector that was read for it is the same."""

    def __init__(self) -> None:
        self._recent: deque[tuple[_SectorsRead, Result]] = deque(maxlen=_REMEMBERED)

    def get(
        self, device: BlockDevice, read: Callable[[BlockDevice], Result], key: Hashable = None
    ) -> Result:
        """`read` is given a copy of the card. `key` is whatever else its result depends on."""
        sectors = device.sectors
        for earlier, result in self._recent:
            is_same = earlier.key == key and earlier.written.items() <= sectors.items()
            if is_same and sectors.keys().isdisjoint(earlier.blank):
                return result
        copy = _WatchedCopy(device)
        result = read(copy)
        written = {sector: sectors[sector] for sector in copy.seen & sectors.keys()}
        self._recent.appendleft((_SectorsRead(key, written, copy.seen - written.keys()), result))
        return result
