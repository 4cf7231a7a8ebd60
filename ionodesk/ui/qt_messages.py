"""Qt's own complaints. On Windows it tells only a debugger unless there is a console, and aborts unheard."""

from collections.abc import Callable

import PySide6.QtWidgets  # noqa: F401 (a library that does not load is found here, before any work)
from PySide6.QtCore import QtMsgType, qInstallMessageHandler


def relay_qt_messages(critical: Callable[[str], object], fatal: Callable[[str], object]) -> None:
    """Pass on Qt's errors, and drop its warnings. Qt aborts the process if `fatal` returns."""

    def relay(kind: QtMsgType, context: object, text: str) -> None:
        if kind == QtMsgType.QtFatalMsg:
            fatal(text)
        elif kind == QtMsgType.QtCriticalMsg:
            critical(text)

    qInstallMessageHandler(relay)
