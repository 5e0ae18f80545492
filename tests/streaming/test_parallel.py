import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import lecstream
from lecstream.streaming.workers import Workers
from tests.support import scene

IMAGE = scene(101, 30, 3)


def test_many_more_strips_than_slots_keep_their_order():
    stream = lecstream.encode(IMAGE, strip_rows=3, jobs=3)
    assert stream == lecstream.encode(IMAGE, strip_rows=3)
    assert np.array_equal(lecstream.decode(stream, jobs=3), IMAGE)
    assert np.array_equal(lecstream.decode(stream, jobs=2, rows=range(4, 50)), IMAGE[4:50])


def test_jobs_imply_strips_unless_they_are_set():
    assert lecstream.inspect(lecstream.encode(IMAGE, jobs=2)).strip_rows == 256
    assert lecstream.encode(IMAGE, jobs=2, strip_rows=0) == lecstream.encode(IMAGE)


def test_salvage_is_the_same_on_two_cores():
    stream = bytearray(lecstream.encode(IMAGE, strip_rows=4)[:3000])
    stream[700] ^= 1
    one, two = (lecstream.decode(stream, salvage=True, jobs=jobs) for jobs in (1, 2))
    assert (one.row_errors == 128).sum() > 8
    assert np.array_equal(one.image, two.image)
    assert np.array_equal(one.row_errors, two.row_errors)


def test_a_bad_sample_is_named_as_on_one_core():
    image = IMAGE.astype(np.uint16)
    image[77, 5, 2] = 300
    with pytest.raises(lecstream.InputError, match="row 77, column 5, channel 2 is 300"):
        lecstream.encode(image, depth=8, strip_rows=4, jobs=2)


def test_a_program_with_threads_gets_spawned_workers_and_the_same_result():
    program = """
import threading, time, numpy, lecstream
threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
image = numpy.arange(900).reshape(30, 30)
stream = lecstream.encode(image, depth=10, strip_rows=4, jobs=2)
print(stream == lecstream.encode(image, depth=10, strip_rows=4))
print((lecstream.decode(stream, jobs=2) == image).all())
"""
    assert subprocess.check_output([sys.executable, "-c", program]).split() == [b"True"] * 2


def doubled(task, slot):
    slot[:] = len(task)
    return 2 * task


def test_tasks_and_results_of_any_size_leave_the_slots_alone():
    tasks = [bytes([size]) * size for size in range(100)]  # from well below 64 bytes to beyond
    results = Workers(2, (4, 8), np.dtype("u2")).map(doubled, tasks)
    for wanted, (task, result, slot) in zip(tasks, results, strict=True):
        assert (task, result) == (wanted, 2 * wanted)
        assert (slot == len(wanted)).all()


def test_a_worker_that_dies_is_an_os_error():
    class Fatal:
        def __reduce__(self):
            return os._exit, (1,)

    with pytest.raises(OSError, match="worker process died"):
        list(Workers(2, (1,), np.dtype("u1")).map(max, [Fatal()]))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")
def test_slots_take_no_memory_until_they_are_written():
    program = """
import numpy
from lecstream.streaming.workers import Workers
workers = Workers(2, (1 << 13, 1 << 14), numpy.dtype("u1"))
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    peak_kib = int(subprocess.check_output([sys.executable, "-c", program]))
    assert peak_kib < 1 << 17  # one slot


def on_two_cores(_):
    stream = lecstream.encode(IMAGE, strip_rows=16, jobs=2)
    return stream, lecstream.decode(stream, jobs=2)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("kind", ["Pool", "ProcessPoolExecutor"])
def test_jobs_work_inside_another_pools_worker(kind):
    context = multiprocessing.get_context("fork")
    with context.Pool(1) if kind == "Pool" else ProcessPoolExecutor(1, context) as pool:
        ((stream, image),) = pool.map(on_two_cores, [None])
    assert stream == lecstream.encode(IMAGE, strip_rows=16)
    assert np.array_equal(image, IMAGE)


@pytest.mark.parametrize("threads", [0, 1], ids=["forked", "spawned"])
def test_workers_end_when_their_parent_is_killed(threads):
    program = f"""
import os, signal, threading, time, numpy
from lecstream.streaming.workers import Workers
for _ in range({threads}):
    threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
for _ in Workers(2, (1,), numpy.dtype("u1")).map(numpy.add, range(9)):
    os.kill(os.getpid(), signal.SIGKILL)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    parent = subprocess.Popen([sys.executable, "-c", program], start_new_session=True, **pipes)
    try:
        parent.communicate(timeout=60)  # until the last worker has closed the pipe
    except subprocess.TimeoutExpired:
        os.killpg(parent.pid, signal.SIGKILL)
        raise
    assert parent.returncode == -signal.SIGKILL
