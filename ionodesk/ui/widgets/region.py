"""The published threat model of the study's region, against which fronts are compared by default."""

from PySide6.QtCore import QObject, Signal

from ionodesk.gnss.frames import geodetic
from ionodesk.study.document import Study
from ionodesk.study.parts.airport import Airport
from ionodesk.study.proposals import published_for
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.threat.model import ThreatModel
from ionodesk.ui.session import Session

_ANYWHERE = "conus"


class Region(QObject):
    """Follows the airport, or else the first station. The magnetic field is worked out on a worker thread."""

    changed = Signal()

    def __init__(self, session: Session, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.model_name = _ANYWHERE
        """Any thread may read it."""
        self._session = session
        self._place_deg: tuple[float, float] | None = None
        session.changed.connect(self.follow)
        session.progressed.connect(self.follow)

    def follow(self, *_: object) -> None:
        """Look the region up again if the place has changed."""
        place_deg = self._place_deg
        if airport := self._session.study.airport:
            place_deg = airport.lat_deg, airport.lon_deg
        elif fronts := self._session.value(FRONTS):
            place_deg = geodetic(fronts.stations[min(fronts.stations)].position_m)[:2]
        if place_deg and place_deg != self._place_deg:
            self._place_deg, there = place_deg, Airport(lat_deg=place_deg[0], lon_deg=place_deg[1])
            self._session.jobs.start(
                self, "", lambda _: published_for(there).model.name, self._take, self._session.explain
            )

    def compared_model(self, study: Study) -> ThreatModel:
        """Give the model that the user chose for comparing fronts, or else the region's."""
        models = study.threat_models()
        return models.get(study.compared_model) or models[self.model_name]

    def _take(self, name: str) -> None:
        if name != self.model_name:
            self.model_name = name
            self.changed.emit()
