"""What the SBAS pages share."""

from PySide6.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from ionodesk.study.document import Study
from ionodesk.study.steps.sbas_network import missing_source
from ionodesk.ui.widgets.layout import GAP_PX


def no_data(study: Study) -> str:
    """The short notice of a page's lesser panels; its main panel says what to do."""
    return "No pierce points yet." if missing_source(study) else ""


def fill(page: QWidget, summary: QWidget, body: QWidget) -> QWidget:
    """Lay key figures, as low as they can be, over the rest of a page."""
    summary.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Maximum)
    layout = QVBoxLayout(page)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP_PX)
    layout.addWidget(summary)
    layout.addWidget(body, 1)
    return page
