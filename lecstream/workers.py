"""Worker processes, and the memory through which strips of samples travel to and from them.

The kernels hold the interpreter's lock, so threads would not do. Sending the samples through a
pipe would cost a quarter of what `fast` takes to code them.
"""

import mmap
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle
from typing import Any, TypeVar

import numpy as np

from lecstream.samples import Samples

Task = TypeVar("Task")
Result = TypeVar("Result")

_worker_slots: list[Samples] = []


class Workers:
    """Runs `work(task, slot)`, where a slot is an array that both sides see."""

    def __init__(self, jobs: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        # Imported here: it takes longer than coding a small image.
        from multiprocessing import get_context

        # Forking starts at once, but is safe only on Linux and in a process with a single thread.
        forkable = sys.platform == "linux" and threading.active_count() == 1
        self._context = get_context("fork") if forkable else get_context("spawn")
        self._jobs = jobs
        # Two for each worker, so that none waits for the parent, and one for the parent.
        shape = (2 * jobs + 1, *shape)
        size = int(np.prod(shape)) * dtype.itemsize
        # A map costs nothing until it is written, whatever a header claims; only a fork shares it.
        memory = mmap.mmap(-1, size) if forkable else self._context.RawArray("B", size)
        self._layout = memory, shape, dtype
        self._slots = _slots_in(*self._layout)

    def slots(self) -> Iterator[Samples]:
        """Yield the slots that `map` gives its tasks. Each is free by the time its task is made."""
        return cycle(self._slots)

    def map(
        self, work: Callable[[Task, Samples], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result, Samples]]:
        """Yield each task with its result and its slot, in order."""
        from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

        pool = ProcessPoolExecutor(self._jobs, self._context, _start, self._layout)
        pending = []
        try:
            for task, slot in zip(tasks, cycle(range(len(self._slots)))):
                pending.append((task, pool.submit(_run, work, task, slot), slot))
                if len(pending) == len(self._slots):
                    task, future, slot = pending.pop(0)
                    yield task, future.result(), self._slots[slot]
            for task, future, slot in pending:
                yield task, future.result(), self._slots[slot]
        except BrokenProcessPool:
            raise ChildProcessError("a worker process died; was there too little memory?") from None
        finally:
            pool.shutdown(cancel_futures=True)


def _slots_in(memory: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> list[Samples]:
    return list(np.frombuffer(memory, dtype).reshape(shape))


def _start(memory: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    _worker_slots[:] = _slots_in(memory, shape, dtype)


def _run(work: Callable[[Task, Samples], Result], task: Task, slot: int) -> Result:
    return work(task, _worker_slots[slot])
