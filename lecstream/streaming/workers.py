"""Worker processes, and the memory through which strips travel to and from them.

The kernels hold the interpreter's lock, so threads would not do. Sending the samples through a
pipe would cost a quarter of what `fast` takes to code them. Coded bytes avoid it too: a pipe holds
so few that a worker would wait for the parent many times in each strip.
"""

import mmap
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lecstream.streaming.samples import Samples

Task = TypeVar("Task")
TaskResult = TypeVar("TaskResult")


_SET_PARENT_DEATH_SIGNAL = 1  # PR_SET_PDEATHSIG


class _SharedBuffers(NamedTuple):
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


_worker_buffers: list[_SharedBuffers] = []


def may_start_workers() -> bool:
    """A worker of `multiprocessing.Pool` is a daemon, which is forbidden children."""
    from multiprocessing import current_process

    return not current_process().daemon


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
        shape = (2 * jobs + 1, len(_SharedBuffers._fields), *shape)
        size = int(np.prod(shape)) * dtype.itemsize
        # A map costs nothing until it is written, whatever a header claims; only a fork shares it.
        memory = mmap.mmap(-1, size) if forkable else self._context.RawArray("B", size)
        self._layout = memory, shape, dtype
        self._buffers = _buffers_in(*self._layout)

    def slots(self) -> Iterator[Samples]:
        """Yield the slots that `map` gives its tasks. Each is free by the time its task is made."""
        return cycle(shared.slot for shared in self._buffers)

    def map(
        self, work: Callable[[Task, Samples], TaskResult], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, TaskResult, Samples]]:
        """Yield each task with its result and its slot, in order."""
        from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

        pool = ProcessPoolExecutor(self._jobs, self._context, _start, self._layout)
        pending = []
        try:
            for task, (number, shared) in zip(tasks, cycle(enumerate(self._buffers))):
                pending.append((task, pool.submit(_run, work, shared.post(task), number), shared))
                if len(pending) == len(self._buffers):
                    task, future, shared = pending.pop(0)
                    yield task, shared.fetch(future.result()), shared.slot
            for task, future, shared in pending:
                yield task, shared.fetch(future.result()), shared.slot
        except BrokenProcessPool:
            raise ChildProcessError("a worker process died; was there too little memory?") from None
        finally:
            pool.shutdown(cancel_futures=True)


def _buffers_in(memory: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> list[_SharedBuffers]:
    pairs = np.frombuffer(memory, dtype).reshape(shape)
    return [_SharedBuffers(slot, spare.data.cast("B")) for slot, spare in pairs]


def _start(memory: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a fork inherits the parent's handler
    _end_with_parent()
    _worker_buffers[:] = _buffers_in(memory, shape, dtype)


def _end_with_parent() -> None:
    """A parent that is killed cannot tell its workers, and they would wait for tasks for ever."""
    from multiprocessing import parent_process

    parent = parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    if sys.platform == "linux":
        import ctypes

        # Quicker than `watch`, which runs only when a kernel lets go of the interpreter's lock.
        # It follows the thread that started the worker, and that one stays until `map` ends.
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        if os.getppid() != parent.pid:
            os._exit(1)
    else:
        threading.Thread(target=watch, daemon=True).start()


def _run(work: Callable[[Any, Samples], object], task: int | bytes, number: int) -> int | bytes:
    shared = _worker_buffers[number]
    return shared.post(work(shared.fetch(task), shared.slot))
