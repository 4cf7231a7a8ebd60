"""The field's terms and abbreviations, for the report and the manual."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """One entry of the glossary."""

    name: str
    meaning: str
    pattern: str = ""
    """A regular expression for it in a text, where the name alone would not find it."""

    def occurs_in(self, text: str) -> bool:
        """Tell whether a text uses this term.

        An abbreviation must have its own capitals; a word may be in either case, and in the plural.
        """
        flags = re.IGNORECASE if self.name[1:].islower() and len(self.name) > 3 else re.NOFLAG
        return bool(
            re.search(rf"(?<![^\W_])(?:{self.pattern or re.escape(self.name)})s?(?![^\W_])", text, flags)
        )


TERMS = (
    Term("AAD", "Airborne accuracy designator. The class, A or B, of the noise of the aircraft's receiver."),
    Term(
        "AATR", "Along-arc TEC rate. The RMS rate of the electron content, which shows how active a day is."
    ),
    Term("Almanac", "A coarse description of the orbits of all satellites of a constellation."),
    Term("APV-I", "Approach with vertical guidance, level I. A service of an SBAS."),
    Term("Arc", "A stretch of one satellite's carrier phases without a gap or a cycle slip."),
    Term(
        "Artefact", "A disturbance in the data that probably comes from the receiver and not the ionosphere."
    ),
    Term("Availability", "The share of the time in which the protection levels are within the alert limits."),
    Term("B-value", "The broadcast estimate of the error that one faulty reference receiver would cause."),
    Term("Baseline", "The distance between two stations."),
    Term("Case", "One service at one airport under one threat model."),
    Term(
        "CONUS",
        "The conterminous United States. Also the threat model that was derived there.",
        "CONUS|conus",
    ),
    Term("Cycle slip", "A jump in a carrier phase, caused by a short loss of the signal.", "slip"),
    Term("Decision height", "The height at which the pilot must see the runway: 200 ft in Category I."),
    Term("Drift", "The velocity with which a disturbance moves over the ground."),
    Term("Dst", "Disturbance storm time index, in nT. It falls far below zero in a geomagnetic storm."),
    Term("Envelope", "The smallest threat model of a given shape that holds a set of episodes."),
    Term("Episode", "One disturbed stretch on one satellite, over the stations that saw it."),
    Term("Epoch", "One instant at which observations are made or a geometry is screened."),
    Term("FASLAL", "Final approach segment lateral alert limit: the LAL near the runway."),
    Term("FASVAL", "Final approach segment vertical alert limit: the VAL at and below 200 ft."),
    Term("Front", "A moving ramp of ionospheric delay, with a slope, a width, a speed and a direction."),
    Term("GAD", "Ground accuracy designator. The class, A to C, of the ground station's receivers."),
    Term(
        "GBAS", "Ground-based augmentation system. It broadcasts corrections from a station at the airport."
    ),
    Term("GEO", "Geostationary satellite. An SBAS broadcasts from one."),
    Term(
        "Geometry screening", "Raising the broadcast values until no hazardous subset is usable.", "screening"
    ),
    Term("GIVE", "Grid ionospheric vertical error. An SBAS's bound on the error of a grid point's delay."),
    Term("GIVEI", "The index by which an SBAS broadcasts a GIVE."),
    Term("GPS", "Global Positioning System."),
    Term(
        "grad_ROT", "The change of slant delay over the distance that the pierce point moved. It is no slope."
    ),
    Term("H0, H1", "The hypotheses that no reference receiver is faulty, and that one is.", "H0|H1"),
    Term("HAL", "Horizontal alert limit. The largest HPL with which an approach may be flown."),
    Term("HPL", "Horizontal protection level. The aircraft's bound on its horizontal error."),
    Term("ICAO", "International Civil Aviation Organization."),
    Term("IGRF", "International Geomagnetic Reference Field. The model that gives magnetic north."),
    Term("Inflation", "The raising of a broadcast sigma or parameter above its nominal value."),
    Term("Integrity", "The assurance that an error beyond the tolerable limit does not go unannounced."),
    Term("IPP", "Ionospheric pierce point. The place where a signal crosses the shell.", "IPP|pierce point"),
    Term(
        "K_ffmd, K_md, K_md_e", "The multipliers of the H0, H1 and ephemeris protection levels.", "K_(ff)?md"
    ),
    Term("Kp", "Planetary index of geomagnetic activity, from 0 to 9. A storm has 5 or more."),
    Term("L1", "The GPS frequency of 1575.42 MHz. All delays are given at this frequency."),
    Term("LAL", "Lateral alert limit. The largest LPL with which an approach may be flown."),
    Term("LPL", "Lateral protection level. The aircraft's bound on its error across the track."),
    Term("LPV-200", "Localiser performance with vertical guidance down to 200 ft. A service of an SBAS."),
    Term("MIEV", "Maximum ionospheric error in vertical. The worst height error that the threat can cause."),
    Term("MP1", "A measure of the multipath and the noise of the first code."),
    Term(
        "P", "Ephemeris decorrelation parameter. A broadcast value that bounds the effect of a wrong orbit."
    ),
    Term("Plasma bubble", "A depletion of the equatorial ionosphere at night, with steep walls.", "bubble"),
    Term("PRN", "Pseudo-random noise code. Its number names a satellite."),
    Term("RCM", "Relative centroid metric. It says how unevenly the pierce points lie round a grid point."),
    Term("RINEX", "Receiver Independent Exchange Format. The usual format of observation and orbit files."),
    Term("RMS", "Root mean square."),
    Term("ROTI", "Rate of TEC index. The standard deviation of the rate of the electron content."),
    Term("S4", "The index of amplitude scintillation: the relative scatter of a signal's power."),
    Term("SBAS", "Satellite-based augmentation system. It broadcasts corrections for a whole region."),
    Term("Scintillation", "Rapid fading of a signal, caused by small irregularities of the ionosphere."),
    Term("SEM, YUMA", "Two file formats for almanacs.", "SEM|YUMA"),
    Term("Service cover", "Screening whose values protect every aircraft of the service for a whole period."),
    Term("SHA-256", "A hash: a fingerprint of a file's content, which changes if any byte does."),
    Term("Shell", "The thin layer at a height of 350 km in which all of the delay is taken to arise."),
    Term(
        "Slant", "Along the path of the signal. A slant value is the vertical one times the obliquity factor."
    ),
    Term("Slope", "The change of the ionospheric delay with distance, in mm/km. It is also called gradient."),
    Term("SP3", "The file format of precise orbits."),
    Term("Stale", "Said of a result whose inputs or settings have changed since it was computed."),
    Term("Subset", "The satellites that an aircraft uses: those in view, less some that it has lost."),
    Term("Synthetic", "Made by a simulation. Such data are no evidence about the real ionosphere."),
    Term("TEC", "Total electron content along a path. One unit (TECU) delays L1 by 0.1624 m.", "TECU?"),
    Term("TEL", "Tolerable error limit. The largest vertical error that an anomaly may cause."),
    Term("Threat model", "The bounds on the fronts that a ground station must assume to be possible."),
    Term("UIVE", "User ionospheric vertical error. The GIVE, interpolated to a user's pierce point."),
    Term("VAL", "Vertical alert limit. The largest VPL with which an approach may be flown."),
    Term("VPL", "Vertical protection level. The aircraft's bound on its vertical error."),
    Term("WGS-84", "World Geodetic System 1984. The datum of GPS positions."),
    Term("σ_pr_gnd", "The broadcast standard deviation of the error of a correction.", "(σ|sigma)_pr_gnd"),
    Term("σ_vig", "The broadcast standard deviation of the vertical ionospheric gradient.", "(σ|sigma)_vig"),
)
