"""Short jobs run one at a time, and a slow one holds up no other."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

from ionodesk.ui.turns import Turns


def test_short_jobs_never_overlap_even_if_one_fails():
    turns, running, most = Turns(turn_s=3600), [], []

    def job(number):
        with turns.taken():
            running.append(number)
            time.sleep(0.002)
            most.append(len(running))
            running.remove(number)
            return 1 / number

    with ThreadPoolExecutor(8) as pool:
        jobs = [pool.submit(job, number) for number in range(16)]
    assert most == [1] * 16 and isinstance(jobs[0].exception(), ZeroDivisionError)


def test_a_slow_job_loses_its_turn():
    turns, ran = Turns(turn_s=0.01), threading.Event()

    def other():
        with turns.taken():
            ran.set()

    with turns.taken():
        (thread := threading.Thread(target=other)).start()
        assert ran.wait(60)
    thread.join()
