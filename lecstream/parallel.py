"""Code a frame's strips on several cores, with the same result as on one.

The kernels hold the interpreter's lock, so the workers are processes.
"""

import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from lecstream.container.chunk import Chunk, Fields
from lecstream.decoder import Block, FrameDecoder, StripTask
from lecstream.encoder import FrameEncoder, StripJob
from lecstream.frame import Header, whole_number
from lecstream.profiles.profile import Options
from lecstream.samples import Samples
from lecstream.settings import Settings

Task = TypeVar("Task")
Result = TypeVar("Result")

#: Several jobs need strips. These are tall enough that restarting the models costs little.
STRIP_ROWS_FOR_JOBS = 256


def with_strips(settings: Settings, jobs: int) -> Settings:
    if whole_number("jobs", jobs, 1) > 1 and settings.get("strip_rows") is None:
        return {**settings, "strip_rows": STRIP_ROWS_FOR_JOBS}
    return settings


def encode_blocks(encoder: FrameEncoder, blocks: Iterable[Samples], jobs: int) -> Iterator[Chunk]:
    """Yield a frame's chunks in feed order. A block is any number of rows, in any row shape."""
    flat = (block.reshape(len(block), -1) for block in blocks)
    jobs = min(jobs, encoder.header.strip_count)
    if jobs == 1:
        for rows in flat:
            yield from encoder.push(rows)
    else:
        for items in _ordered_map(_encode_strip, _strips(encoder, flat), jobs):
            yield from encoder.seal(items)
    encoder.finish()


def decode_blocks(decoder: FrameDecoder, jobs: int) -> Iterator[Block]:
    jobs = min(whole_number("jobs", jobs, 1), decoder.header.strip_count)
    if jobs == 1:
        yield from decoder.blocks()
    else:
        tasks = (replace(t, payloads=[list(p) for p in t.payloads]) for t in decoder.tasks())
        for blocks in _ordered_map(_decode_strip, tasks, jobs):
            yield from blocks


def _strips(
    encoder: FrameEncoder, blocks: Iterable[Samples]
) -> Iterator[tuple[Header, Options, int, Samples]]:
    header, held = encoder.header, []
    for rows in blocks:
        encoder.check(rows, encoder.rows_done)
        while len(rows):
            strip = encoder.rows_done // header.strip_height
            due = header.rows_of(strip).stop - encoder.rows_done
            held.append(rows[:due].astype(header.frame.dtype))
            encoder.rows_done += len(held[-1])
            if len(held[-1]) == due:
                yield header, encoder.options, strip, np.concatenate(held)
                held = []
            rows = rows[due:]


def _encode_strip(task: tuple[Header, Options, int, Samples]) -> list[Chunk | Fields]:
    header, options, strip, rows = task
    return StripJob(header, options, strip).push(rows)


def _decode_strip(task: StripTask) -> list[Block]:
    return list(task.blocks())


def _ordered_map(
    work: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Iterator[Result]:
    """Like `map`, but with only a few tasks in flight, so that memory stays bounded."""
    # Imported here: it takes longer than coding a small image.
    from concurrent.futures import Future, ProcessPoolExecutor
    from multiprocessing import get_context

    # Forking starts at once, but is safe only on Linux and in a process with a single thread.
    forkable = sys.platform == "linux" and threading.active_count() == 1
    context = get_context("fork") if forkable else get_context("spawn")
    # Ctrl-C reaches the workers too; only the parent should answer it.
    pool = ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(work, task))
            if len(pending) > 2 * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
