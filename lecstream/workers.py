"""Worker processes, and the memory through which strips travel to and from them.

The kernels hold the interpreter's lock, so threads would not do. Sending the samples through a
pipe would cost a quarter of what `fast` takes to code them. Coded bytes avoid it too: a pipe holds
so few that a worker would wait for the parent many times in each strip.
"""

import mmap
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lecstream.samples import Samples

Task = TypeVar("Task")
Result = TypeVar("Result")


class _Tray(NamedTuple):
    """What one task has to itself."""

    slot: Samples
    mailbox: memoryview  # holds the task, and then its result

    def post(self, message: object) -> int | bytes:
        """Return what `fetch` needs: a length, or the message itself if it does not fit."""
        data = pickle.dumps(message)
        if len(data) > len(self.mailbox):
            return data
        self.mailbox[: len(data)] = data
        return len(data)

    def fetch(self, posted: int | bytes) -> Any:
        return pickle.loads(self.mailbox[:posted] if isinstance(posted, int) else posted)


_worker_trays: list[_Tray] = []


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
        shape = (2 * jobs + 1, len(_Tray._fields), *shape)
        size = int(np.prod(shape)) * dtype.itemsize
        # A map costs nothing until it is written, whatever a header claims; only a fork shares it.
        memory = mmap.mmap(-1, size) if forkable else self._context.RawArray("B", size)
        self._layout = memory, shape, dtype
        self._trays = _trays_in(*self._layout)

    def slots(self) -> Iterator[Samples]:
        """Yield the slots that `map` gives its tasks. Each is free by the time its task is made."""
        return cycle(tray.slot for tray in self._trays)

    def map(
        self, work: Callable[[Task, Samples], Result], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Result, Samples]]:
        """Yield each task with its result and its slot, in order."""
        from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

        pool = ProcessPoolExecutor(self._jobs, self._context, _start, self._layout)
        pending = []
        try:
            for task, (number, tray) in zip(tasks, cycle(enumerate(self._trays))):
                pending.append((task, pool.submit(_run, work, tray.post(task), number), tray))
                if len(pending) == len(self._trays):
                    task, future, tray = pending.pop(0)
                    yield task, tray.fetch(future.result()), tray.slot
            for task, future, tray in pending:
                yield task, tray.fetch(future.result()), tray.slot
        except BrokenProcessPool:
            raise ChildProcessError("a worker process died; was there too little memory?") from None
        finally:
            pool.shutdown(cancel_futures=True)


def _trays_in(memory: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> list[_Tray]:
    pairs = np.frombuffer(memory, dtype).reshape(shape)
    return [_Tray(slot, spare.data.cast("B")) for slot, spare in pairs]


def _start(memory: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    _worker_trays[:] = _trays_in(memory, shape, dtype)


def _run(work: Callable[[Any, Samples], object], task: int | bytes, number: int) -> int | bytes:
    tray = _worker_trays[number]
    return tray.post(work(tray.fetch(task), tray.slot))
