"""The window's look: one palette and style sheet from the charts' theme, and icons in its colours."""

from functools import cache

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication, QWidget

from ionodesk.charts.surface import font
from ionodesk.charts.theme import DARK, LIGHT, Theme
from ionodesk.locations import resource_path


def theme() -> Theme:
    """The theme in use."""
    return DARK if QApplication.palette().color(QPalette.ColorRole.Base).lightness() < 128 else LIGHT


def apply_theme(window: QWidget, name: str) -> None:
    """Dress a window: `light`, `dark`, or `system`."""
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    system_is_dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
    chosen = DARK if name == "dark" or (name == "system" and system_is_dark) else LIGHT
    if app.font() != font(12):
        app.setStyle("Fusion")
        app.setFont(font(12))
    app.setPalette(_palette(chosen))
    sheet = resource_path("window.qss").read_text(encoding="utf-8")
    for role, colour in {**vars(chosen), "icons": resource_path("icons").as_posix()}.items():
        sheet = sheet.replace(f"@{role}", str(colour))
    # On the application, the sheet would be applied anew at every step of nesting while a workspace is built.
    window.setStyleSheet(sheet)


def mark(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().polish(widget)


def icon(name: str) -> QIcon:
    """One of `resources/icons`: muted, and in the accent colour when checked."""
    return _icon(name, theme())


@cache
def _icon(name: str, colours: Theme) -> QIcon:
    drawing = resource_path(f"icons/{name}.svg").read_text(encoding="utf-8")
    made = QIcon()
    for state, colour in ((QIcon.State.Off, colours.muted), (QIcon.State.On, colours.accent)):
        pixmap = QPixmap(96, 96)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            QSvgRenderer(QByteArray(drawing.replace("currentColor", colour).encode())).render(painter)
        made.addPixmap(pixmap, QIcon.Mode.Normal, state)
    return made


def _palette(chosen: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(chosen.paper), QColor(chosen.window))
    for colour, roles in (
        (chosen.paper, (role.Base, role.Button, role.ToolTipBase, role.HighlightedText)),
        (chosen.window, (role.Window, role.AlternateBase)),
        (chosen.ink, (role.Text, role.WindowText, role.ButtonText, role.ToolTipText)),
        (chosen.accent, (role.Highlight, role.Link, role.Accent)),
        (chosen.muted, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(chosen.faint))
    return palette
