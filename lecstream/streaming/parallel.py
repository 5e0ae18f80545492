"""Code a frame's strips on several cores, with the same result as on one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from lecstream.container.chunk import Chunk, Fields
from lecstream.frame import Header, whole_number
from lecstream.profiles.profile import Options
from lecstream.streaming.decoder import Block, FrameDecoder, StripTask
from lecstream.streaming.encoder import FrameEncoder, StripJob
from lecstream.streaming.samples import Samples, block_rows
from lecstream.streaming.settings import Settings
from lecstream.streaming.workers import Workers, may_start_workers

#: Several jobs need strips. These are tall enough that restarting the models costs little.
STRIP_ROWS_FOR_JOBS = 256


def with_strips(settings: Settings, jobs: int) -> Settings:
    if whole_number("jobs", jobs, 1) > 1 and settings.get("strip_rows") is None:
        return {**settings, "strip_rows": STRIP_ROWS_FOR_JOBS}
    return settings


def encode_blocks(encoder: FrameEncoder, blocks: Iterable[Samples], jobs: int) -> Iterator[Chunk]:
    """Yield a frame's chunks in feed order. A block is any number of rows, in any row shape."""
    header, frame = encoder.header, encoder.header.frame
    flat = (block.reshape(len(block), -1) for block in blocks)
    jobs = _usable_jobs(jobs, header)
    if jobs == 1:
        for rows in flat:
            yield from encoder.push(rows)
    else:
        workers = Workers(jobs, (header.strip_height, frame.row_samples), frame.dtype)
        work = partial(_encode_strip, header, encoder.options)
        for _, items, _ in workers.map(work, _fill_strips(encoder, flat, workers.slots())):
            yield from encoder.seal(items)
    encoder.finish()


def decode_blocks(decoder: FrameDecoder, jobs: int) -> Iterator[Block]:
    header, frame = decoder.header, decoder.frame
    jobs = _usable_jobs(jobs, header)
    if jobs == 1:
        yield from decoder.blocks()
        return
    workers = Workers(jobs, (header.strip_height, *frame.shape[1:]), frame.dtype)
    tasks = (replace(task, payloads=list(map(list, task.payloads))) for task in decoder.tasks())
    for task, errors, slot in workers.map(_decode_strip, tasks):
        if errors is None:
            yield from task.blocks()
        else:
            # Copied, since the slot is used again; in blocks, which stay in the cache.
            for start in range(0, len(errors), block_rows(frame)):
                rows = slice(start, min(start + block_rows(frame), len(errors)))
                yield Block(slot[rows].copy(), errors[rows])


def _usable_jobs(jobs: int, header: Header) -> int:
    jobs = min(whole_number("jobs", jobs, 1), header.strip_count)
    return jobs if jobs > 1 and may_start_workers() else 1


def _fill_strips(
    encoder: FrameEncoder, blocks: Iterable[Samples], slots: Iterator[Samples]
) -> Iterator[int]:
    """Yield each strip's number once its rows are in its slot."""
    header = encoder.header
    slot = next(slots)
    for rows in blocks:
        encoder.check(rows, encoder.rows_done)
        while len(rows):
            strip, filled = divmod(encoder.rows_done, header.strip_height)
            due = len(header.rows_of(strip)) - filled
            now, rows = rows[:due], rows[due:]
            slot[filled : filled + len(now)] = now
            encoder.rows_done += len(now)
            if len(now) == due:
                yield strip
                slot = next(slots)


def _encode_strip(
    header: Header, options: Options, strip: int, slot: Samples
) -> list[Chunk | Fields]:
    return StripJob(header, options, strip).push(slot[: len(header.rows_of(strip))])


def _decode_strip(task: StripTask, slot: Samples) -> NDArray[np.int32] | None:
    """Return the rows' bounds. Lost rows are left to the parent: they may be many strips."""
    if not task.payloads:
        return None
    errors, done = np.empty(len(task.wanted), np.int32), 0
    for block in task.blocks():
        rows = slice(done, done := done + len(block.samples))
        slot[rows], errors[rows] = block
    return errors
