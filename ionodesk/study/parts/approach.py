"""The approach simulation."""

from pydantic import Field

from ionodesk.approach.detection import DetectionSettings
from ionodesk.approach.encounter import Approach
from ionodesk.approach.flight import FlightSettings
from ionodesk.approach.sweep import SweepSettings
from ionodesk.gbas.constellation import OrbitSource
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.gbas.site import Site
from ionodesk.gbas.sky import TimeSpan
from ionodesk.monitors.design import MonitorSettings
from ionodesk.monitors.noise import NoiseSettings
from ionodesk.settings import Stored


class SkySettings(Stored):
    """The geometries of the position domain. The defaults are the site and the step of Luo et al. (2003)."""

    site: Site = Field(default_factory=lambda: Site(name="Washington", lat_deg=38.9, lon_deg=-77.0))
    """Its heading gives way to the approach's."""
    orbits: OrbitSource = Field(default_factory=OrbitSource)
    span: TimeSpan = Field(default_factory=lambda: TimeSpan(step_s=600))
    gbas: GbasSettings = Field(default_factory=GbasSettings)
    """For the weights of the position solution."""


class ApproachPart(Stored):
    """How fronts are flown, monitored and swept. The front itself is `Study.front`."""

    path: Approach = Field(default_factory=Approach)
    flight: FlightSettings = Field(default_factory=FlightSettings)
    sweep: SweepSettings = Field(default_factory=SweepSettings)
    detection: DetectionSettings = Field(default_factory=DetectionSettings)
    monitors: MonitorSettings = Field(default_factory=MonitorSettings)
    noise: NoiseSettings = Field(default_factory=NoiseSettings)
    sky: SkySettings = Field(default_factory=SkySettings)
