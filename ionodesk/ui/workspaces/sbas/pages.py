"""What the SBAS pages share."""

from collections.abc import Callable, Mapping

import numpy as np
from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QVBoxLayout, QWidget

from ionodesk.arrays import Floats
from ionodesk.figures.sbas.places import time_text
from ionodesk.study.document import Study
from ionodesk.study.steps.sbas_network import missing_source
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField, SliderField
from ionodesk.ui.widgets.layout import GAP_PX, beside, label
from ionodesk.ui.widgets.live_panels import ResultPanel


def no_data(study: Study) -> str:
    """The short notice of a page's lesser panels; its main panel says what to do."""
    return "No pierce points yet." if missing_source(study) else ""


def add_time_slider(
    session: Session, panel: ResultPanel, current: Callable[[], tuple[Floats, float] | None]
) -> None:
    """Add a slider that moves the time cursor.

    `current` gives the epochs and the time on show. It moves by epochs, so that gaps take no room.
    """
    slider, text = SliderField(0, 1, 1), label()
    slider.setAccessibleName("Epoch")
    footer = beside(label("GPS time", "note"), slider, text)

    def follow() -> None:
        epochs = current()
        footer.setVisible(epochs is not None and len(epochs[0]) > 1)
        if epochs is not None:
            epochs_s, shown_s = epochs
            slider.show_range(0, len(epochs_s) - 1, 1)
            slider.show_value(int(np.abs(epochs_s - shown_s).argmin()))
            text.setText(time_text(shown_s))

    def move(epoch: float) -> None:
        if (epochs := current()) is not None:
            session.select(time_s=float(epochs[0][min(int(epoch), len(epochs[0]) - 1)]))

    panel.add_footer(footer)
    slider.entered.connect(move)
    panel.shown.connect(follow)
    footer.hide()


def one_of(panels: Mapping[str, ResultPanel]) -> QWidget:
    """Show one of some panels. A list in the title bar of each leads to the others."""
    stack = QStackedWidget()

    def show(name: object) -> None:
        stack.setCurrentWidget(panels[str(name)])
        for own, field in fields.items():
            field.show_value(own)

    fields = {name: ChoiceField(list(panels), "What this panel shows.") for name in panels}
    for name, panel in panels.items():
        fields[name].show_value(name)
        fields[name].entered.connect(show)
        panel.add_tool(fields[name])
        stack.addWidget(panel)
    return stack


def fill(page: QWidget, summary: QWidget, body: QWidget) -> QWidget:
    """Lay key figures, as low as they can be, over the rest of a page."""
    summary.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Maximum)
    layout = QVBoxLayout(page)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP_PX)
    layout.addWidget(summary)
    layout.addWidget(body, 1)
    return page
