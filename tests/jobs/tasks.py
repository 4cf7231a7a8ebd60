"""Tasks that worker processes can import."""

import os
import time

from ionodesk.errors import FileError
from ionodesk.jobs.announcements import announce
from ionodesk.jobs.executors import task_progress


def square(number):
    if number < 0:
        raise FileError("x.rnx", f"is bad {number}")
    return number * number


def die_once(marker, number):
    if number == 3 and not marker.exists():
        marker.touch()
        os._exit(9)
    return number * number


def die_always(number):
    if number == 1:
        os._exit(9)
    return number


def endless(_):
    while True:
        task_progress(0.5, "")
        time.sleep(0.01)


def announcing(number):
    announce(f"Task {number} is slow.")
    return number
