"""Finding and working a program's window on Windows, for the smoke test."""

import ctypes
from ctypes import wintypes

_USER = ctypes.windll.user32
_CLOSE, _CONTROL, _KEY_UP = 0x10, 0x11, 2


def find(process, title):
    """The handle of a process's visible window whose title holds this text."""
    found = []

    @ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.HWND, wintypes.LPARAM)
    def look(window, _):
        window, owner, text = wintypes.HWND(window), wintypes.DWORD(), ctypes.create_unicode_buffer(300)
        _USER.GetWindowThreadProcessId(window, ctypes.byref(owner))
        _USER.GetWindowTextW(window, text, len(text))
        if owner.value == process.pid and _USER.IsWindowVisible(window) and title in text.value:
            found.append(window)
        return True

    _USER.EnumWindows(look, 0)
    return next(iter(found), None)


def press_control_and(process, digit):
    _USER.SetForegroundWindow(find(process, "IonoDesk"))
    for key, flags in ((_CONTROL, 0), (ord(digit), 0), (ord(digit), _KEY_UP), (_CONTROL, _KEY_UP)):
        _USER.keybd_event(key, _USER.MapVirtualKeyW(key, 0), flags, 0)


def close(process):
    _USER.PostMessageW(find(process, "IonoDesk"), _CLOSE, 0, 0)
