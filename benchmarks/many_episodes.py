"""The longest stall of the window with thousands of episodes, beside the same study with a few.

    python -m benchmarks.many_episodes [EPISODES]

The episodes are copies of synthetic ones, spread over a year, and half of them have a decision. A stall is
the time for which a 5 ms timer is kept waiting. It counts for no more than the CPU time of the whole process,
so that other programs do not lengthen it.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

PAGES = (
    ("assessment", "Answer"), ("assessment", "Review"), ("assessment", "Stages"), ("fronts", "Days"),
    ("fronts", "Catalogue"), ("fronts", "Overview"), ("threat",), ("screening",), ("report",),
)  # fmt: skip


def with_copies(study, count):
    from ionodesk.fronts.review import Verdict
    from ionodesk.study.steps.campaign import CAMPAIGN

    stored = study.results[CAMPAIGN.name]
    first, *others = CAMPAIGN.restore(stored.values)
    copies = []
    for number in range(count):
        model, later_s = first.episodes[number % len(first.episodes)], 6300.0 * (number + 60)
        times = {name: getattr(model, name) for name in ("start", "end", "peak_time", "steepest_time")}
        copies.append(model.replace(**{name: at and at + later_s for name, at in times.items()}))
    days = CAMPAIGN.headline([first.replace(episodes=(*first.episodes, *copies)), *others])
    verdicts = [Verdict(event=each, decision="accepted", note="A copy.") for each in copies[::2]]
    values = {**stored.values, "days": {str(day): each for day, each in days["days"].items()}}
    results = {**study.results, CAMPAIGN.name: stored.replace(values=values)}
    return study.replace(results=results).with_value("fronts.verdicts", verdicts)


def clocks_s():
    return time.perf_counter(), time.process_time()


def stalls_ms(path):
    from PySide6.QtCore import Qt, QTimer

    from ionodesk.study.steps.fronts import REVIEW
    from ionodesk.ui.app import dispose
    from ionodesk.ui.window import MainWindow
    from ionodesk.ui.workspaces.fronts.review import decide
    from tests.ui.driving import settle, visit

    window, ticks_s, longest_ms = MainWindow(), [], {}
    window.show()
    settle(window)
    timer = QTimer(window, interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks_s.append(clocks_s()))
    timer.start()
    for page in PAGES:
        ticks_s[:] = [clocks_s()]
        if page == PAGES[0]:
            window.open_paths([path])
            settle(window)
        visit(window, *page)
        if review := window.session.value(REVIEW):
            decide(window.session, [review.unreviewed[0].event], "accepted", "A test.", review.judged)
            settle(window)
        longest_ms[" > ".join(page)] = 1000 * np.diff(ticks_s, axis=0).min(axis=1).max()
    dispose(window)
    return longest_ms


def main(count):
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(IONODESK_STATE_DIR=folder, IONODESK_CACHE_DIR=folder, QT_QPA_PLATFORM="offscreen")
        from ionodesk.study.storage import read_study, write_study
        from ionodesk.ui.app import application
        from tests.study.campaigns import write_assessed

        application()
        write_assessed(Path(folder))
        few, many = Path(folder, "case.ionodesk"), Path(folder, "many.ionodesk")
        write_study(many, with_copies(read_study(few).study, count))
        stalls_ms(few)  # The first window also pays for imports and fonts.
        baseline, measured = stalls_ms(few), stalls_ms(many)
    print(f"Longest stall on opening a page and deciding on an episode: a few episodes, and {count:,}")
    for page, ms in measured.items():
        print(f"{page:24}{baseline[page]:6.0f} ms{ms:6.0f} ms")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5000)
