"""What reaches the window from outside its own widgets."""

import sys
import threading

from PySide6.QtGui import QFileOpenEvent

from ionodesk.jobs.announcements import announce, hearing
from ionodesk.ui.app import Announcer, FinderRequests


def test_an_announcement_from_another_thread_is_shown_at_once(window, qtbot):
    with hearing(Announcer(window).heard.emit), qtbot.waitSignal(window.session.told) as told:
        (thread := threading.Thread(target=announce, args=["This is slow."])).start()
        thread.join()
    assert told.args == ["warning", "This is slow."]


def test_a_file_from_macos_finder_opens_unless_the_command_line_named_it(window, tmp_path, monkeypatch):
    opened, typed, clicked = [], tmp_path / "typed.ionodesk", tmp_path / "clicked.ionodesk"
    monkeypatch.setattr(window, "open_paths", opened.extend)
    monkeypatch.setattr(sys, "argv", ["ionodesk", str(typed)])
    requests = FinderRequests(window)
    for path in (typed, clicked):
        path.touch()
        assert requests.eventFilter(window, QFileOpenEvent(str(path)))
    assert opened == [clicked]
