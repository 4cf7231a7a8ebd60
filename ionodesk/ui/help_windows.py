"""Windows that stay open beside the main one, such as that for an unexpected error."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog, QPlainTextEdit, QVBoxLayout, QWidget

from ionodesk.ui.widgets.layout import beside, button, label


def show_text(parent: QWidget, title: str, sentence: str, details: str) -> QDialog:
    """A sentence above a text to copy."""
    text = QPlainTextEdit(readOnly=True)
    text.setPlainText(details)
    copy = button("Copy", lambda: QApplication.clipboard().setText(details))
    close = button("Close", lambda: text.window().close(), primary=True)
    return show_dialog(parent, title, (720, 420), label(sentence, wrap=True), text, beside(None, copy, close))


def show_dialog(parent: QWidget, title: str, size: tuple[int, int], *widgets: QWidget) -> QDialog:
    """Widgets one above another, in a window that is deleted when it is closed."""
    dialog = QDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    dialog.resize(*size)
    layout = QVBoxLayout(dialog)
    for widget in widgets:
        layout.addWidget(widget)
    dialog.show()
    return dialog
