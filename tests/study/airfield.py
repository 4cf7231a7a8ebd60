"""An imaginary airport with one runway of 3 km, whose reference point lies at its southern threshold."""

from ionodesk.study.fresh import new_study
from ionodesk.study.parts.airport import Airport, RunwayEnd

AIRFIELD = Airport(
    name="Airfield",
    lat_deg=14.0,
    lon_deg=100.0,
    elevation_m=0,
    runway_ends=(
        RunwayEnd(name="36", heading_deg=0, lat_deg=14.0, lon_deg=100.0),
        RunwayEnd(name="18", heading_deg=180, lat_deg=14.0 + 3 / 110.64, lon_deg=100.0),
    ),
)


def quick_study(airport=AIRFIELD):
    """A study of the airfield whose screenings take a moment. It misses its target as it stands."""
    study = new_study().with_value("airport", airport)
    for key, value in {
        "threat": "brazil", "gbas.sigma_vig_mm_km": 15, "scenario.lost": 1, "span.hours": 0.1,
        "service.draws": 1000, "service.one_out": 0, "service.two_out": 0, "service.three_out": 0,
    }.items():  # fmt: skip
        study = study.with_value(f"screening.cases.0.{key}", value)
    return study
