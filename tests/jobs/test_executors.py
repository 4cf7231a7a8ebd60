import multiprocessing
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count, islice

import pytest

from ionodesk.errors import FileError, IonoDeskError, SettingError
from ionodesk.jobs import cluster
from ionodesk.jobs.announcements import hearing
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Cancelled
from tests.jobs import tasks

WAYS = pytest.mark.parametrize(("workers", "threads"), [(1, False), (2, True), (2, False)])


@WAYS
def test_results_and_the_first_error_come_in_the_order_of_the_tasks(workers, threads):
    results = map_tasks(tasks.square, [*range(20), -1, -2], Pool(workers), threads=threads)
    assert list(islice(results, 20)) == [n * n for n in range(20)]
    with pytest.raises(FileError, match="is bad -1"):
        next(results)


@WAYS
def test_cancelling_stops_running_tasks_and_leaves_no_worker(workers, threads):
    reports = count()

    def cancel(fraction, text):
        if next(reports) > 10:
            raise Cancelled

    before = threading.active_count()
    with pytest.raises(Cancelled):
        list(map_tasks(tasks.endless, range(9), Pool(workers), cancel, threads=threads))
    assert not multiprocessing.active_children()
    assert threading.active_count() <= before


@WAYS
def test_what_a_task_announces_reaches_the_caller(workers, threads):
    heard = []
    with hearing(heard.append):
        assert list(map_tasks(tasks.announcing, range(3), Pool(workers), threads=threads)) == [0, 1, 2]
    assert sorted(heard) == [f"Task {number} is slow." for number in range(3)]


def test_few_tasks_are_drawn_ahead():
    numbers = count()
    results = map_tasks(tasks.square, numbers, Pool(2), threads=True)
    assert list(islice(results, 5)) == [0, 1, 4, 9, 16]
    results.close()
    assert next(numbers) <= 5 + 8


def test_a_map_inside_a_task_reports_to_the_outer_one():
    def outer(_):
        return list(map_tasks(lambda n: task_progress(0.5, ""), [0], Pool(1), task_progress))

    seen = []
    list(map_tasks(outer, [0, 1], Pool(1), lambda fraction, text: seen.append(fraction)))
    assert seen == [0, 0, 0.25, 0.5, 0.5, 0.75]


def test_a_killed_worker_changes_nothing_even_off_the_main_thread(tmp_path):
    work = map_tasks(partial(tasks.die_once, tmp_path / "died"), range(9), Pool(2))
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(list, work).result() == [n * n for n in range(9)]
    assert (tmp_path / "died").exists()


def test_a_task_that_kills_every_worker_costs_only_its_own_result():
    assert list(map_tasks(tasks.die_always, range(3), Pool(2), lost=lambda n: "lost")) == [0, "lost", 2]


def test_workers_do_not_run_a_script_that_lacks_a_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "from ionodesk.jobs.executors import map_tasks; from ionodesk.jobs.pool import Pool\n"
        "print('ran', flush=True)\n"
        "print(sum(map_tasks(abs, [-1] * 9, Pool(2))))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout.split(), done.stderr) == (["ran", "9"], "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a process group of its own to signal")
def test_ctrl_c_while_workers_start_prints_no_traceback_and_leaves_none():
    script = """
import multiprocessing, os, signal, time
from ionodesk.jobs.executors import map_tasks
from ionodesk.jobs.pool import Pool
signal.signal(signal.SIGINT, signal.default_int_handler)
def press(*_):
    if multiprocessing.active_children():
        time.sleep(0.1)
        try:
            os.killpg(os.getpid(), signal.SIGINT)
        finally:
            time.sleep(0.3)  # Time for a worker to complain.
try:
    list(map_tasks(time.sleep, [60] * 4, Pool(2), press))
except KeyboardInterrupt:
    print(multiprocessing.active_children())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, start_new_session=True)
    assert (done.stdout, done.stderr) == (b"[]\n", b"")


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as reserved:  # Bound but not listening, so the port is ours and refuses.
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(IonoDeskError, match=f"{address} cannot be reached"):
            list(map_tasks(tasks.square, [1], Pool(scheduler=address)))


@pytest.mark.parametrize("address", ["nonsense://", "tcp://127.0.0.1", "http://127.0.0.1:1"])
def test_a_malformed_address_is_wrong_usage(address):
    pytest.importorskip("distributed")
    with pytest.raises(SettingError, match="Write it as tcp"):
        list(map_tasks(tasks.square, [1], Pool(scheduler=address)))
