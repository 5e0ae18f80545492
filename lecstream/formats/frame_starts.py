"""Look for a header before a feed's frames, or padding between them, that was not described.

A frame that is read from the wrong byte has its groups out of step, or its rows' ends in the middle
of the picture, or rows that are no part of it.
"""

from collections.abc import Iterator
from dataclasses import replace

from lecstream.formats.feed_layout import FeedLayout
from lecstream.formats.misreading import ALIGNMENTS, COUNTS_TRIED, Hint, bands_of
from lecstream.formats.roughness import ReadAt, one_count, roughness, step_at

_MOST_PADDING = 1 << 19  # that is looked for in a pipe, or as a run of one byte
_LEAST_BLANK = 4  # bytes
_SIZES_TRIED = 8
_MOST_WITH_HEADER = 1.25  # times a frame: a longer header would be a frame that is passed over
_OUT_OF_STEP = 1.6  # times as rough as a reading that is in step
_EDGE = 2.5  # times the difference between neighbours


def stretches_needed(layout: FeedLayout) -> list[range]:
    """List what must be kept of a pipe: the bands, and the first three frames' starts."""
    band, padding = len(bands_of(layout)[0]), min(layout.frame_bytes, _MOST_PADDING)
    starts = (layout.offset + (number * layout.frame_bytes) for number in range(3))
    return bands_of(layout) + [
        range(max(start - band, 0), start + (max(number, 1) * padding) + band)
        for number, start in enumerate(starts)
    ]


def better_start(read: ReadAt, layout: FeedLayout, size: int | None) -> Hint | None:
    """Return an offset, a frame's size or a height, if the samples clearly favour one."""
    sizes = _fitting_frame_sizes(layout, size) if size else []
    if size is not None and not layout.fits(size):
        scored = [(_as_header(read, layout, hint), hint) for hint in _headers(layout, size, sizes)]
        score, hint = max(scored, key=lambda entry: entry[0], default=(0, None))
        if score:
            return hint
    blank = layout.frame_bytes + _blank_run(read, layout.offset + layout.frame_bytes)
    aligned = [layout.frame_bytes + (-layout.frame_bytes % unit) for unit in ALIGNMENTS]
    # The picture's own first bytes may lengthen a run, so likelier sizes come first.
    likely = [*sizes, *aligned, blank - ((blank - layout.frame_bytes) % layout.line_bytes), blank]
    for frame_bytes in likely:
        near = 0 <= blank - frame_bytes < layout.line_bytes or frame_bytes in sizes
        if near and frame_bytes <= blank and _is_blank_padding(read, layout, frame_bytes, size):
            return _padded(layout, frame_bytes)
    for frame_bytes in sizes:
        if size is not None and not layout.fits(size) and _is_taller(read, layout, frame_bytes):
            height = frame_bytes // layout.line_bytes
            taller = replace(layout, frame=replace(layout.frame, height=height))
            return Hint(f"--height {height}", taller)
    if size is not None and layout.fits(size):  # edges move about, so they are then not enough
        sizes = sizes if _starts_with_junk(read, layout) else []
    exact = [one for one in sizes if size and (size - layout.offset) % one == 0]
    strengths = {frame_bytes: _as_second_start(read, layout, frame_bytes) for frame_bytes in exact}
    best = max(strengths, key=strengths.__getitem__, default=None)
    return _padded(layout, best) if best and strengths[best] else None


def _padded(layout: FeedLayout, frame_bytes: int) -> Hint:
    return Hint(f"--frame-bytes {frame_bytes}", replace(layout, frame_stride=frame_bytes))


def _fitting_frame_sizes(layout: FeedLayout, size: int) -> list[int]:
    """List greater sizes of which the feed is whole frames, the least first."""
    size -= layout.offset
    most = size // layout.frame_bytes
    counts = range(most, max((most - 1) // 2, most - COUNTS_TRIED, 0), -1)
    sizes = {size // count for count in counts if size % count == 0}
    before_last = size - layout.image_bytes  # the last frame may lack its padding
    near = counts[:_SIZES_TRIED]
    sizes |= {before_last // (n - 1) for n in near if n > 1 and before_last % (n - 1) == 0}
    return sorted(one for one in sizes if one > layout.frame_bytes)[:_SIZES_TRIED]


def _headers(layout: FeedLayout, size: int, frame_sizes: list[int]) -> Iterator[Hint]:
    """Yield one header for the feed, and then one for each frame."""
    if layout.frames_in(size):
        offset = layout.offset + ((size - layout.offset) % layout.frame_bytes)
        yield Hint(f"--offset {offset}", replace(layout, offset=offset))
    for frame_bytes in frame_sizes:
        count, rest = divmod(size - layout.offset, frame_bytes)
        if count > 1 and not rest and frame_bytes <= _MOST_WITH_HEADER * layout.frame_bytes:
            offset = layout.offset + frame_bytes - layout.frame_bytes
            other = replace(layout, offset=offset, frame_stride=frame_bytes)
            yield Hint(f"--offset {offset} --frame-bytes {frame_bytes}", other)


def _as_header(read: ReadAt, layout: FeedLayout, hint: Hint) -> float:
    """Return how strongly the first frame seems to start at the hint's offset, or 0."""
    start, length = hint.layout.offset, hint.layout.offset - layout.offset
    # The picture would go on beyond the first frame's described end.
    end = layout.offset + layout.image_bytes + (length % layout.line_bytes)
    if length >= 3 * layout.line_bytes and _edge_at(read, layout, end, from_before=True) > _EDGE:
        return 0
    if length % layout.line_bytes == 0:
        edge = _edge_at(read, layout, start)
        return edge if edge > _EDGE else 0
    bands = [band for band in bands_of(layout) if band.start >= start]
    bands = bands or [range(start, start + len(bands_of(layout)[0]))]
    return _lines_start_at(read, layout, start, layout.offset, bands)


def _as_second_start(read: ReadAt, layout: FeedLayout, frame_bytes: int) -> float:
    """Return how strongly the second frame seems to start after `frame_bytes`, or 0."""
    first, described = layout.offset, layout.offset + layout.frame_bytes
    start, padding = first + frame_bytes, frame_bytes - layout.frame_bytes
    # An edge that the first frame has too is in the scene.
    if padding % layout.line_bytes == 0:
        edge, third = _edge_at(read, layout, start), described + layout.frame_bytes
        others = (_edge_at(read, layout, place) for place in (first + padding, third))
        return edge if edge > _EDGE * max(1, *others) else 0
    band = len(bands_of(layout)[0])
    if _lines_start_at(read, layout, first + padding, first, [range(first, first + band)]):
        return 0
    return _lines_start_at(read, layout, start, described, [range(start, start + band)])


def _lines_start_at(
    read: ReadAt, layout: FeedLayout, origin: int, rival: int, bands: list[range]
) -> float:
    """Return the edge at the ends of lines from `origin`, if it is the better one; else 0."""
    pairs = [[roughness(read, layout, one, band) for one in (origin, rival)] for band in bands]
    measured = [(ours, theirs) for ours, theirs in pairs if ours and theirs]
    if not measured:
        return 0
    floor = len(measured) * one_count(layout)
    rough, rival_rough = (sum(pair[k].total for pair in measured) + floor for k in (0, 1))
    wrap, rival_wrap = (sum(pair[k].wrap for pair in measured) + floor for k in (0, 1))
    if rough > _OUT_OF_STEP * rival_rough:
        return 0
    better = rival_rough > _OUT_OF_STEP * rough or wrap > _EDGE * max(rival_wrap, rough / 2)
    return wrap / rough if better else 0


def _edge_at(read: ReadAt, layout: FeedLayout, position: int, from_before: bool = False) -> float:
    """Return how many times more lines differ across `position` than just after, or before, it."""
    beside = position - (2 * layout.line_bytes) if from_before else position + layout.line_bytes
    across, usual = step_at(read, layout, position), step_at(read, layout, beside)
    return 0 if across is None or usual is None else across / (usual + one_count(layout))


def _starts_with_junk(read: ReadAt, layout: FeedLayout) -> bool:
    """Tell whether the second frame's first lines are far rougher than the first frame's ends."""
    second, line = layout.offset + layout.frame_bytes, layout.line_bytes
    junk = min(step_at(read, layout, second + (lines * line)) or 0 for lines in (1, 3))
    ends = (layout.offset + line, second - (2 * line))
    sound = max(step_at(read, layout, place) or 0 for place in ends)
    return junk > _EDGE * _EDGE * (sound + one_count(layout))


def _is_taller(read: ReadAt, layout: FeedLayout, frame_bytes: int) -> bool:
    if layout.frame_stride or layout.line_rows > 1 or frame_bytes % layout.line_bytes:
        return False
    end = layout.offset + layout.frame_bytes
    across = step_at(read, layout, end)
    before = step_at(read, layout, end - (2 * layout.line_bytes))
    # Noise goes on anywhere. A picture's last line is also far from its first.
    first, last = read(layout.offset, layout.line_bytes), read(end, 3 * layout.line_bytes)
    far = step_at(lambda *_: first + last[layout.line_bytes :], layout, layout.line_bytes)
    if across is None or before is None or far is None:
        return False
    floor = one_count(layout)
    return across < _OUT_OF_STEP * (before + floor) and far > _EDGE * (across + floor)


def _blank_run(read: ReadAt, position: int) -> int:
    data = read(position, _MOST_PADDING)
    return len(data) - len(data.lstrip(data[:1]))


def _is_blank_padding(read: ReadAt, layout: FeedLayout, frame_bytes: int, size: int | None) -> bool:
    """Tell whether the run of one byte after the first frame is no part of a second."""
    padding = frame_bytes - layout.frame_bytes
    blank = read(layout.offset + layout.frame_bytes, max(padding, 0))
    in_doubt = size is not None and not layout.fits(size)
    divides = size is not None and (size - layout.offset) % frame_bytes == 0
    if (
        padding < (1 if in_doubt and divides else _LEAST_BLANK)
        or read(layout.offset, padding) == blank
    ):
        return False
    fits = size is None or replace(layout, frame_stride=frame_bytes).fits(size)
    if fits == in_doubt:  # the size speaks for it alone, or for the description alone
        return fits
    # It must come again after the second frame, which must itself be more than blank.
    second = layout.offset + frame_bytes
    again = read(second + layout.frame_bytes, padding) == blank
    # Such a run may be usual in the picture, as it is in a border or in clipped shadows.
    in_scene = any(blank in read(band.start, len(band)) for band in bands_of(layout))
    return again and not in_scene and _blank_run(read, second) < layout.line_bytes
