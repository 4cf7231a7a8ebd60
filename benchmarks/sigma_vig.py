"""sigma_vig of random synthetic ionospheres, against the truth.

    python -m benchmarks.sigma_vig [--fields 12]

Each field is a sum of drifting waves from 60 to 6,000 km long, with a slope, in a layer 400 km thick. Its
spectrum and its strength are drawn at random, and the stations have biases and levelling errors. The truth is
the overbound of the field's gradients over 5 km, in random directions, at the pierce points above 30 degrees.
"""

import argparse
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.shell import EARTH_RADIUS_M, SHELL_RADIUS_M
from ionodesk.gnss.time import gps_seconds
from ionodesk.gradients.nominal import gradient_sums
from ionodesk.gradients.settings import SigmaVigSettings
from ionodesk.gradients.sigma_vig import sigma_vig
from ionodesk.gradients.sums import periods_of
from ionodesk.simulation.network import Network, stations_around
from ionodesk.stats.overbound import gaussian_overbound

LAT_DEG, LON_DEG = 20.0, 0.0
LAYOUTS = {
    "Four stations, 35 to 60 km apart, 24 h": ([(0, 0), (35, 5), (-8, 40), (-30, -25)], 24),
    "Four stations, 100 to 200 km apart, 24 h": ([(0, 0), (110, 20), (-30, 120), (-90, -80)], 24),
    "Four stations, 35 to 60 km apart, 4 h": ([(0, 0), (35, 5), (-8, 40), (-30, -25)], 4),
    "One station, 24 h": ([(0, 0)], 24),
}
HEIGHTS_M, SHARES = (250e3, 350e3, 450e3, 650e3), (0.25, 0.4, 0.25, 0.1)
WAVES = 24
KM_PER_DEG = np.radians(SHELL_RADIUS_M / 1000)


@dataclass(frozen=True)
class Field:
    waves_per_km: np.ndarray
    heights_m: np.ndarray
    phases: np.ndarray
    drift_km_s: np.ndarray
    slope_m_km: np.ndarray

    @classmethod
    def drawn(cls, random):
        length_km, bearing = np.geomspace(60, 6000, WAVES), random.uniform(0, 2 * np.pi, WAVES)
        slopes = length_km ** random.uniform(0, 0.7)  # From equal gradients at all scales to a smooth field.
        slopes *= 10 ** random.uniform(0, 1) * 2e-3 / np.linalg.norm(slopes)
        waves = np.column_stack([np.sin(bearing), np.cos(bearing)]) / length_km[:, None]
        phases, drift = random.uniform(0, 1, WAVES), random.normal(0, 0.04, 2)
        steady = random.normal(0, 0.5 * np.linalg.norm(slopes), 2)
        return cls(waves, slopes * length_km / (2 * np.pi), phases, drift, steady)

    def at(self, time_s, place_km):
        moved_km = place_km - (time_s % 86_400)[:, None] * self.drift_km_s
        waves_m = np.sin(2 * np.pi * (moved_km @ self.waves_per_km.T + self.phases)) @ self.heights_m
        return 20 + waves_m + place_km @ self.slope_m_km


def place_km(lat_deg, lon_deg):
    return KM_PER_DEG * np.column_stack(
        [(lon_deg - LON_DEG) * np.cos(np.radians(LAT_DEG)), lat_deg - LAT_DEG]
    )


def observed(network, station, field, random):
    """The station's delays through the thick layer, with its bias and an error of level in each arc."""
    delays, home_km = network.delays(station), place_km(station.lat_deg, station.lon_deg)
    bias_m, tracks = random.normal(0, 4), {}
    for name, track in delays.tracks.items():
        cosine = np.cos(np.radians(track.elevation_deg))
        zenith = np.radians(90 - track.elevation_deg)
        reach = (place_km(track.ipp_lat_deg, track.ipp_lon_deg) - home_km).T
        reach /= zenith - np.arcsin(EARTH_RADIUS_M / SHELL_RADIUS_M * cosine)
        added_m = bias_m + random.normal(0, 0.3, track.arc.max() + 1)[track.arc]
        for height_m, share in zip(HEIGHTS_M, SHARES, strict=True):
            sine = EARTH_RADIUS_M / (EARTH_RADIUS_M + height_m) * cosine
            pierce_km = home_km + (reach * (zenith - np.arcsin(sine))).T
            added_m = added_m + share * field.at(track.time_s, pierce_km) / np.sqrt(1 - sine**2)
        tracks[name] = replace(
            track, delay_m=track.delay_m + added_m, code_delay_m=track.code_delay_m + added_m
        )
    return replace(delays, tracks=tracks)


def truth_mm_km(field, delays, random):
    gradients = []
    for track in delays.tracks.values():
        high = track.elevation_deg >= 30
        here_km, time_s = place_km(track.ipp_lat_deg[high], track.ipp_lon_deg[high]), track.time_s[high]
        bearing = random.uniform(0, 2 * np.pi, len(time_s))
        there_km = here_km + 5 * np.column_stack([np.sin(bearing), np.cos(bearing)])
        gradients.append(200 * (field.at(time_s, there_km) - field.at(time_s, here_km)))
    both = np.concatenate(gradients)
    bound = gaussian_overbound(np.r_[both, -both], zero_mean=True)
    return bound.sigma * bound.inflation


def ratio(seed, offsets_km, hours):
    """The measured value over the true one; None if it was not measured."""
    random, settings = np.random.default_rng(seed), SigmaVigSettings()
    field, stations = Field.drawn(random), stations_around(LAT_DEG, LON_DEG, offsets_km)
    start_s = gps_seconds(datetime(2024, 3, 1))
    network = Network(
        stations, start_s, hours * 3600, 30.0, lambda time_s, *_: np.zeros(len(time_s)), seed=seed
    )
    delays = [observed(network, station, field, random) for station in stations]
    try:
        result = sigma_vig(periods_of(gradient_sums(delays, settings), 7), settings)
    except InsufficientDataError:
        return None
    return result.measured_mm_km and result.measured_mm_km / truth_mm_km(field, delays[0], random)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--fields", type=int, default=12)
    fields = parser.parse_args().fields
    print("| Network | Measured | Below the truth | Over the truth: least | Median | Largest |")
    print("|---|---|---|---|---|---|")
    for name, layout in LAYOUTS.items():
        ratios = np.array([each for seed in range(fields) if (each := ratio(seed, *layout))])
        spread = " | ".join(f"{each:.2f}" for each in np.percentile(ratios, [0, 50, 100]))
        print(f"| {name} | {len(ratios)} of {fields} | {(ratios < 1).sum()} | {spread} |", flush=True)


if __name__ == "__main__":
    main()
