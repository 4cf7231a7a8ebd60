"""What the user decides about the document: its control, its annexes, and text of their own."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from ionodesk.settings import declarations
from ionodesk.study.parts.report import Annexes, AssessedPeriod, Control, Remarks, RequirementSources
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import card, label, note, row, sidebar

_ALWAYS = (
    "Every report has the catalogue, the evidence for the episodes that set the envelope, the methods, the "
    "settings and the log. What a chosen annex needs is computed when the report is written."
)


def document_page(session: Session) -> QWidget:
    """Build the page of forms for the report's settings."""
    return row(
        sidebar(
            card("Document control", SettingsForm(session, Control, "report.control")),
            card("Assessed period", SettingsForm(session, AssessedPeriod, "report.period")),
            card("Sources of the requirements", SettingsForm(session, RequirementSources, "report.sources")),
        ),
        sidebar(card("Optional annexes", note(_ALWAYS), SettingsForm(session, Annexes, "report.annexes"))),
        shares=(1, 1),
    )


def text_page(session: Session) -> QWidget:
    """The notes, and a box for each chapter."""
    boxes = [
        label("Notes"),
        _Text(session, "notes", "Notes", "The purpose of the assessment. It opens the report."),
    ]
    for name, declared in declarations(Remarks).items():
        boxes += [
            label(declared.label),
            _Text(session, f"report.remarks.{name}", declared.label, declared.help),
        ]
    said = note("Your text is printed as you type it. In each chapter it is marked as the author's remarks.")
    return sidebar(card("Your own text", said, *boxes))


class _Text(QPlainTextEdit):
    """The text at a path of the study. It is stored in each pause of the typing."""

    def __init__(self, session: Session, path: str, name: str, hint: str) -> None:
        super().__init__(tabChangesFocus=True, placeholderText=hint)
        self._session, self._path = session, path
        self.setAccessibleName(name)
        self.setFixedHeight(90)
        self._pause = QTimer(self, singleShot=True, interval=300)
        self._pause.timeout.connect(self._store)
        self.textChanged.connect(self._pause.start)
        session.changed.connect(self._show)
        self._show()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._store()

    def _store(self) -> None:
        self._pause.stop()
        text, path = self.toPlainText(), self._path
        if self.document().isModified():
            self.document().setModified(False)
            self._session.apply(
                lambda s: s.with_value(path, text), "Edited your text.", log=False, gesture=path
            )

    def _show(self) -> None:
        text = self._session.study.at(self._path)
        if not self.document().isModified() and self.toPlainText() != text:
            self.setPlainText(text)
