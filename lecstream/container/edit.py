"""Cut and sort streams. Neither decodes anything."""

from collections.abc import Iterator

from lecstream.container.scan import StreamScan
from lecstream.container.source import Stream
from lecstream.errors import DamageError, InputError, SettingsError, TruncatedError
from lecstream.frame import whole_number


def truncate(
    stream: Stream,
    *,
    drop: int | None = None,
    max_error: int | None = None,
    max_bytes: int | None = None,
) -> bytes:
    """Return a prefix of a stored stream, chosen by exactly one of the three.

    `drop` removes that many of the finest layers still there. `max_error` keeps the fewest layers
    that meet the bound. `max_bytes` keeps every whole chunk that fits. The base is never cut.
    """
    scan = StreamScan(stream)
    return scan.source.read(
        0, cut_offset(scan, drop=drop, max_error=max_error, max_bytes=max_bytes)
    )


def cut_offset(
    scan: StreamScan,
    *,
    drop: int | None = None,
    max_error: int | None = None,
    max_bytes: int | None = None,
) -> int:
    """Return the length of what `truncate` would return."""
    if sum(value is not None for value in (drop, max_error, max_bytes)) != 1:
        raise SettingsError("give exactly one of drop, max_error and max_bytes")
    require_base(scan)
    if not scan.stored_order:
        raise InputError("the stream is in feed order, where a cut would lose the base: sort it")
    present = [index for index in scan.layers if index.offsets]
    if drop is not None:
        drop = whole_number("drop", drop, 0)
        if drop >= len(present):
            raise SettingsError(
                f"cannot drop {drop} layers: the stream has {len(present) - 1} above its base"
            )
        return present[-1 - drop].end
    if max_error is not None:
        return present[layers_needed(scan, max_error) - 1].end
    budget = whole_number("max_bytes", max_bytes, 0)
    if budget < present[0].end:
        raise SettingsError(
            f"cannot cut to {budget} bytes: the base layer needs the first {present[0].end}"
        )
    ends = (sum(pair) for index in present for pair in zip(index.offsets, index.sizes, strict=True))
    return max(end for end in ends if end <= budget)


def sort(stream: Stream) -> bytes:
    """Return a stream in stored order, whichever order it came in."""
    return b"".join(sorted_chunks(StreamScan(stream)))


def sorted_chunks(scan: StreamScan) -> Iterator[bytes]:
    require_base(scan)
    yield scan.framing.packed_header
    for layer in range(len(scan.layers)):
        yield from scan.chunks(layer)


def require_base(scan: StreamScan) -> None:
    """Raise unless the stream is sound and holds its whole base layer."""
    if scan.damage:
        raise DamageError(f"the stream is {scan.damage}")
    if not scan.whole_layers:
        raise TruncatedError(
            f"the stream ends inside its base layer, after {scan.source.size} bytes"
        )


def layers_needed(scan: StreamScan, max_error: int) -> int:
    """Return how many layers meet the bound, provided that the stream has them whole."""
    needed = scan.header.layers_for(whole_number("max_error", max_error, 0))
    if needed is None or needed > scan.whole_layers:
        raise TruncatedError(
            f"the stream guarantees an error of at most "
            f"{scan.header.max_error(scan.whole_layers)}, not {max_error}"
        )
    return needed
