"""The manual, offline, and the dialog for an unexpected error."""

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QApplication, QDialog, QPlainTextEdit, QTextBrowser, QVBoxLayout, QWidget

from ionodesk.locations import manual_dir
from ionodesk.ui.widgets.layout import beside, button, label

_PICTURE_PX = 860


class _Pages(QTextBrowser):
    def loadResource(self, type: int, name: QUrl | str) -> object:
        if type != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(type, name)
        picture = QImage(str(manual_dir() / "images" / QUrl(name).fileName()))
        picture.setDevicePixelRatio(max(picture.width() / _PICTURE_PX, 1))
        return picture


def show_manual(parent: QWidget) -> QDialog:
    """The pages of `docs/`. Links lead only from one to another."""
    pages = _Pages()
    pages.setOpenLinks(False)
    pages.document().setDocumentMargin(18)

    def follow(link: QUrl) -> None:
        page = manual_dir() / (link.fileName() or pages.source().fileName())
        if link.isRelative() and page.suffix == ".md" and page.is_file():
            pages.setSource(QUrl.fromLocalFile(page))

    pages.anchorClicked.connect(follow)
    follow(QUrl("index.md"))
    tools = beside(button("Back", pages.backward), button("Contents", pages.home), None)
    return _shown(parent, "IonoDesk manual", (940, 680), tools, pages)


def show_text(parent: QWidget, title: str, sentence: str, details: str) -> QDialog:
    """A sentence above a text to copy."""
    text = QPlainTextEdit(readOnly=True)
    text.setPlainText(details)
    copy = button("Copy", lambda: QApplication.clipboard().setText(details))
    close = button("Close", lambda: text.window().close(), primary=True)
    return _shown(parent, title, (720, 420), label(sentence, wrap=True), text, beside(None, copy, close))


def _shown(parent: QWidget, title: str, size: tuple[int, int], *widgets: QWidget) -> QDialog:
    dialog = QDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    dialog.resize(*size)
    layout = QVBoxLayout(dialog)
    for widget in widgets:
        layout.addWidget(widget)
    dialog.show()
    return dialog
