"""Cut each layer's bytes into chunks, in feed order (docs/spec/container.md, "Writing")."""

from lecstream.container.chunk import MAX_RECEIPTS, WORD, Chunk, Fields, Framing, check_of


class StripWriter:
    """Frames one strip. The base layer's links run across strips, so `ChainWriter` adds them."""

    def __init__(self, framing: Framing, strip: int) -> None:
        self._framing = framing
        self._strip = strip
        layers = range(framing.header.layer_count)
        self.rooms = [framing.header.chunk_size for _ in layers]  # bytes, in each open chunk
        self._pieces: list[list[bytes]] = [[] for _ in layers]  # of its payload
        self._receipts: list[list[int]] = [[] for _ in layers]
        self._first = [True for _ in layers]
        self._ready: list[Chunk | Fields] = []

    def write(self, layer: int, data: bytes) -> None:
        start = 0
        while len(data) - start >= (room := self.rooms[layer]):
            self._pieces[layer].append(data[start : start + room])
            start += room
            self.close(layer, last=False)
        if start < len(data):
            self._pieces[layer].append(data[start:])
            self.rooms[layer] -= len(data) - start

    def close(self, layer: int, *, last: bool) -> None:
        receipts, payload = tuple(self._receipts[layer]), b"".join(self._pieces[layer])
        fields = Fields(layer, self._strip, self._first[layer], last, (), receipts, payload)
        self._pieces[layer].clear()
        self._receipts[layer].clear()
        self._first[layer] = False
        self.rooms[layer] = self._framing.header.chunk_size
        if layer == 0:
            self._ready.append(fields)
            return
        chunk = self._framing.pack(fields)
        self._ready.append(chunk)
        self._receipts[layer - 1].append(check_of(chunk))
        if len(self._receipts[layer - 1]) == MAX_RECEIPTS:
            self.close(layer - 1, last=False)

    def take(self) -> list[Chunk | Fields]:
        ready, self._ready = self._ready, []
        return ready


def max_strip_bytes(framing: Framing, payloads: list[int]) -> int:
    """Bound the size of a strip whose layers have at most these many bytes of payload."""
    total = finer_chunks = 0
    for layer, payload in reversed(list(enumerate(payloads))):
        chunks = payload // framing.header.chunk_size + finer_chunks // MAX_RECEIPTS + 1
        total += payload + chunks * framing.overhead(layer) + finer_chunks * WORD
        finer_chunks = chunks
    return total
