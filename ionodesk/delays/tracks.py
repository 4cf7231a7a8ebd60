"""Clean slant delays with their geometry: what every later step works on."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.signal_choice import SignalPair
from ionodesk.formats.equipment import Equipment


@dataclass(frozen=True, eq=False)
class Track:
    """One satellite seen from one station, above the mask. Delays are slant, at L1.

    All arrays but `slip_times_s` have a value for each time.
    """

    satellite: str
    time_s: Floats
    arc: Ints
    """Rises at each slip, gap or change of signal. Delays compare only within an arc."""
    delay_m: Floats
    """From the phases, levelled to the code in each arc. It holds the code biases until calibrated."""
    rate_mm_s: Floats
    """Over the interval that ends at `time_s`; NaN at the start of an arc."""
    code_delay_m: Floats
    """From the two codes; NaN where one is missing."""
    cmc_delay_m: Floats
    """Half of code minus carrier on the first frequency, levelled to `delay_m` in each arc."""
    elevation_deg: Floats
    azimuth_deg: Floats
    ipp_lat_deg: Floats
    ipp_lon_deg: Floats
    ipp_east_m_s: Floats
    """The pierce point's velocity on the shell."""
    ipp_north_m_s: Floats
    slip_times_s: Floats
    """The first time after each cycle slip."""
    sigma_m: Floats | None = None
    """Once calibrated: the uncertainty of `delay_m` from levelling and biases, constant in an arc."""
    levelling_sigma_m: Floats | None = None
    """Once calibrated: the part of `sigma_m` that comes from levelling, and so differs from arc to arc."""
    signals: Mapping[int, SignalPair] = field(default_factory=dict)
    """By arc."""


@dataclass(frozen=True, eq=False)
class StationDelays:
    """One station's tracks, by satellite, joined over all of its files."""

    station: str
    position_m: Floats
    interval_s: float
    tracks: Mapping[str, Track]
    synthetic: bool = False
    equipment: tuple[Equipment, ...] = ()
    """The first, and each change. No arc runs across a change, and each has its own calibration."""
