"""The options that define the airport."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

from ionodesk.cli.options import EXISTING_FILE
from ionodesk.study.airports import find_airport, moved, with_runways
from ionodesk.study.parts.airport import Airport

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = (
    click.option("--icao", metavar="CODE", help="The airport, by its ICAO code."),
    click.option("--lat", type=float, metavar="DEG", help="Without a code, the airport's WGS-84 latitude."),
    click.option("--lon", type=float, metavar="DEG", help="Its longitude, east positive."),
    click.option("--elevation", type=float, metavar="M", help="Its height above mean sea level."),
    click.option(
        "--heading", "headings", type=float, metavar="DEG", multiple=True,
        help="The true heading of a runway end to serve. Give the option once for each end.",
    ),
    click.option(
        "--runways", type=EXISTING_FILE,
        help="OurAirports' runways.csv. Every open runway is served, unless --runway or --heading chooses.",
    ),
    click.option(
        "--runway", "names", metavar="NAME", multiple=True,
        help="A runway end of that table to serve, such as 17R.",
    ),
)  # fmt: skip


def airport_options(function: F) -> F:
    """The options that `place_of` and `airport_of` read."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def place_of(options: Mapping[str, Any]) -> Airport | None:
    """The airport that the options name, without its runways."""
    coordinates = (options["lat"], options["lon"])
    if coordinates.count(None) == 1 or (options["icao"] and None not in coordinates):
        raise click.UsageError("Give the airport either with --icao, or with both --lat and --lon.")
    if options["icao"]:
        return find_airport(options["icao"], options["runways"])
    return None if None in coordinates else Airport(lat_deg=options["lat"], lon_deg=options["lon"])


def airport_of(options: Mapping[str, Any], place: Airport | None, earlier: Airport | None) -> Airport:
    """The airport that the options name, or else the earlier one, with the runways that they choose."""
    if (airport := moved(earlier, place) if place else earlier) is None:
        raise click.UsageError("Give the airport with --icao CODE, or with --lat and --lon.")
    if options["elevation"] is not None:
        airport = airport.replace(elevation_m=options["elevation"])
    return with_runways(airport, options["runways"], options["names"], options["headings"])
