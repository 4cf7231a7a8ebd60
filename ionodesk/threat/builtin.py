"""The published threat models."""

from ionodesk.threat.model import ThreatModel

_BRAZIL = ThreatModel(
    name="brazil",
    source="Plasma bubbles over Brazil",
    slope_by_elevation=((0, 860),),
    min_speed_m_s=40,
    max_speed_m_s=250,
    min_width_km=20,
    max_width_km=450,
    max_delay_m=35,
    eastward=True,
)

BUILTIN_MODELS = {
    model.name: model
    for model in (
        ThreatModel(
            name="conus",
            source="Storm fronts over the conterminous United States",
            slope_by_elevation=((15, 375), (65, 425)),
            max_speed_m_s=750,
            min_width_km=25,
            max_width_km=200,
            max_delay_m=50,
            unchecked=("shape of the slope against elevation", "speeds", "widths"),
        ),
        ThreatModel(
            name="germany",
            source="Mayer et al. (2009)",
            slope_by_elevation=((30, 40), (70, 140)),
            max_speed_m_s=1200,
            min_width_km=20,
            max_width_km=200,
            max_delay_m=50,
            unchecked=("speeds", "widths", "largest delay"),
        ),
        _BRAZIL.replace(
            name="apac",
            source="ICAO Asia-Pacific slope with Brazil's other bounds, as in Rungruengwajiake (2017)",
            slope_by_elevation=((0, 600),),
        ),
        _BRAZIL,
        ThreatModel(
            name="gast-d",
            source="GBAS approach service type D",
            slope_by_elevation=((0, 500),),
            slope_by_speed=((750, 500), (750, 100)),
            max_speed_m_s=1500,
            min_width_km=25,
            max_width_km=200,
            max_delay_m=50,
            unchecked=("every value",),
        ),
        ThreatModel(
            name="laas-2003",
            source="Luo et al. (2003)",
            slope_by_elevation=((0, 400),),
            vertical=True,
            min_slope_mm_km=30,
            max_speed_m_s=1000,
            min_width_km=15,
            max_width_km=200,
            max_delay_m=10,
        ),
    )
}
