"""Cut each layer's bytes into chunks, in feed order (docs/spec/container.md, "Writing")."""

from lecstream.container.chunk import MAX_RECEIPTS, WORD, Chunk, Fields, Framing, check_of


class StripWriter:
    """Frames one strip. The base layer's links run across strips, so `ChainWriter` adds them."""

    def __init__(self, framing: Framing, strip: int) -> None:
        self._framing = framing
        self._strip = strip
        layers = range(framing.header.layer_count)
        self._payloads = [bytearray() for _ in layers]
        self._receipts: list[list[int]] = [[] for _ in layers]
        self._first = [True for _ in layers]
        self._ready: list[Chunk | Fields] = []

    def room(self, layer: int) -> int:
        """The bytes that would fill the layer's open chunk."""
        return self._framing.header.chunk_size - len(self._payloads[layer])

    def write(self, layer: int, data: bytes) -> None:
        view = memoryview(data)
        while len(view) >= (room := self.room(layer)):
            self._payloads[layer] += view[:room]
            view = view[room:]
            self.close(layer, last=False)
        self._payloads[layer] += view

    def close(self, layer: int, *, last: bool) -> None:
        receipts, payload = tuple(self._receipts[layer]), bytes(self._payloads[layer])
        fields = Fields(layer, self._strip, self._first[layer], last, (), receipts, payload)
        self._payloads[layer].clear()
        self._receipts[layer].clear()
        self._first[layer] = False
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
