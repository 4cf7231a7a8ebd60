"""The manual, offline: the pages of `docs/`."""

import re
from collections.abc import Iterator

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeySequence,
    QShortcut,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextTable,
)
from PySide6.QtWidgets import QDialog, QLineEdit, QTextBrowser, QWidget

from ionodesk.locations import manual_dir
from ionodesk.ui.help_windows import show_dialog
from ionodesk.ui.style import theme
from ionodesk.ui.widgets.layout import beside, button
from ionodesk.ui.workspaces import WORKSPACES

_PICTURE_PX = 860


class Pages(QTextBrowser):
    """Links lead only from one page to another."""

    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.document().setDocumentMargin(18)
        self.anchorClicked.connect(self.follow)
        self.sourceChanged.connect(self._set_out)

    def follow(self, link: QUrl) -> None:
        """Show a page, at the heading that the link names."""
        page = manual_dir() / (link.fileName() or self.source().fileName())
        if link.isRelative() and page.suffix == ".md" and page.is_file():
            self.setSource(QUrl.fromLocalFile(page))
            for block in self._blocks():
                anchor = re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")
                if block.blockFormat().headingLevel() and anchor == link.fragment():
                    top = self.document().documentLayout().blockBoundingRect(block).top()
                    self.verticalScrollBar().setValue(round(top))

    def find_next(self, text: str) -> None:
        """Select the next match on this page, going round from its end to its start."""
        if not self.find(text) and not (first := self.document().find(text)).isNull():
            self.setTextCursor(first)

    def loadResource(self, type: int, name: QUrl | str) -> object:
        if type != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(type, name)
        picture = QImage(str(manual_dir() / "images" / QUrl(name).fileName()))
        ratio = self.devicePixelRatioF()
        if picture.width() > _PICTURE_PX * ratio:
            picture = picture.convertToFormat(QImage.Format.Format_RGB32).scaledToWidth(
                round(_PICTURE_PX * ratio), Qt.TransformationMode.SmoothTransformation
            )
        picture.setDevicePixelRatio(max(picture.width() / _PICTURE_PX, 1))
        return picture

    def _blocks(self) -> Iterator[QTextBlock]:
        block = self.document().begin()
        while block.isValid():
            yield block
            block = block.next()

    def _set_out(self) -> None:
        """Space and style the blocks of the page.

        Qt reads Markdown with no room between blocks, and no style sheet reaches it.
        """
        edit = QTextCursor(self.document())
        edit.beginEditBlock()
        for block in self._blocks():
            cursor, form = QTextCursor(block), block.blockFormat()
            if form.hasProperty(QTextFormat.Property.BlockCodeLanguage):
                form.setBackground(QColor(theme().window))
                form.setNonBreakableLines(False)
            elif not cursor.currentTable():
                form.setTopMargin(20 if form.headingLevel() > 1 else 3 if block.textList() else 8)
                form.setBottomMargin(3 if block.textList() else 8)
            cursor.setBlockFormat(form)
        for table in self.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                grid = table.format()
                grid.setBorder(1)
                grid.setBorderCollapse(True)
                grid.setBorderStyle(grid.BorderStyle.BorderStyle_Solid)
                grid.setBorderBrush(QColor(theme().grid))
                grid.setCellPadding(5)
                table.setFormat(grid)
        edit.endEditBlock()


def show_manual(parent: QWidget, workspace: str = "") -> QDialog:
    """Open it at a workspace's page, or else at the contents."""
    if (dialog := parent.findChild(QDialog, "manual")) is None:
        dialog = _dialog(parent)
    page = WORKSPACES[workspace].manual_page if workspace in WORKSPACES else "index.md"
    dialog.findChildren(Pages)[0].follow(QUrl(page))
    dialog.raise_()
    dialog.activateWindow()
    return dialog


def _dialog(parent: QWidget) -> QDialog:
    pages, wanted = Pages(), QLineEdit(placeholderText="Find on this page")
    wanted.setFixedWidth(200)
    wanted.returnPressed.connect(lambda: pages.find_next(wanted.text()))
    buttons = (button("Back", pages.backward), button("Contents", lambda: pages.follow(QUrl("index.md"))))
    for each in buttons:
        each.setAutoDefault(False)
    dialog = show_dialog(parent, "IonoDesk manual", (940, 680), beside(*buttons, None, wanted), pages)
    dialog.setObjectName("manual")
    QShortcut(QKeySequence.StandardKey.Find, dialog).activated.connect(wanted.setFocus)
    pages.setFocus()
    return dialog
