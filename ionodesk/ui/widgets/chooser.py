"""Pages behind a menu, for views that would make too many tabs."""

from collections.abc import Mapping

from PySide6.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.layout import above, beside, label


class Chooser(QWidget):
    """Shows one of its pages. Panels on a hidden page compute nothing."""

    def __init__(self, pages: Mapping[str, QWidget]) -> None:
        super().__init__()
        self.choice = ChoiceField(list(pages), "Choose what is shown below.")
        self.choice.setAccessibleName("Show")
        stack = QStackedWidget()
        for page in pages.values():
            stack.addWidget(page)
        self.choice.currentIndexChanged.connect(stack.setCurrentIndex)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(above(beside(label("Show"), self.choice, None), stack))
