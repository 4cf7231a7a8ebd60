"""Carrier frequencies."""

from typing import TypeVar

from ionodesk.arrays import Floats

Hertz = TypeVar("Hertz", float, Floats)

LIGHT_M_S = 299_792_458.0
L1_HZ = 1575.42e6
L2_HZ = 1227.60e6
L5_HZ = 1176.45e6
L1_M_PER_TECU = 40.3e16 / L1_HZ**2

SYSTEM_NAMES = {"G": "GPS", "R": "GLONASS", "E": "Galileo", "C": "BeiDou", "J": "QZSS"}

# By constellation and RINEX band (RINEX 3.05, with BeiDou B1I as band 2).
CARRIERS_HZ = {
    "G": {"1": L1_HZ, "2": L2_HZ, "5": L5_HZ},
    "R": {"1": 1602e6, "2": 1246e6, "3": 1202.025e6, "4": 1600.995e6, "6": 1248.06e6},
    "E": {"1": L1_HZ, "5": L5_HZ, "7": 1207.14e6, "8": 1191.795e6, "6": 1278.75e6},
    "C": {"2": 1561.098e6, "1": L1_HZ, "6": 1268.52e6, "7": 1207.14e6, "5": L5_HZ, "8": 1191.795e6},
    "J": {"1": L1_HZ, "2": L2_HZ, "5": L5_HZ, "6": 1278.75e6},
}
_GLONASS_CHANNEL_HZ = {"1": 562.5e3, "2": 437.5e3}


def needs_channel(system: str, band: str) -> bool:
    """Whether the carrier differs from satellite to satellite, as GLONASS G1 and G2 do."""
    return system == "R" and band in _GLONASS_CHANNEL_HZ


def carrier_hz(system: str, band: str, channel: int = 0) -> float:
    """The frequency of a RINEX band. `channel` is the GLONASS frequency number, -7 to 6."""
    shift_hz = channel * _GLONASS_CHANNEL_HZ[band] if needs_channel(system, band) else 0.0
    return CARRIERS_HZ[system][band] + shift_hz


def l1_scale(first_hz: Hertz, second_hz: Hertz) -> Hertz:
    """L1 delay for each metre by which two signals part: 1 / (fL1^2 (1/f2^2 - 1/f1^2))."""
    return 1 / ((L1_HZ / second_hz) ** 2 - (L1_HZ / first_hz) ** 2)
