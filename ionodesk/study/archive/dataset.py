"""What a study's files hold: the results of the steps in `study.steps.data`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Literal

from ionodesk.arrays import Floats
from ionodesk.delays.orbit_sources import RecentAlmanacs
from ionodesk.delays.quality import StationSummary
from ionodesk.delays.receiver_bias import ReceiverBias
from ionodesk.delays.tracks import StationDelays
from ionodesk.errors import FileError, InsufficientDataError
from ionodesk.formats.biases import CodeBiases
from ionodesk.formats.rinex_header import station_name
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.gnss.almanac import Almanac
from ionodesk.gnss.broadcast import BroadcastOrbits
from ionodesk.gnss.orbits import Orbits
from ionodesk.study.archive.inputs import InputFile

_MOST_REASONS = 5

Fate = Literal["used", "partly used", "not used"]


@dataclass(frozen=True)
class FileRecord:
    """What one file, or one member of a zip file, turned out to be."""

    path: Path
    sha256: str
    kind: str
    station: str = ""
    days: tuple[date, ...] = ()
    warnings: tuple[str, ...] = ()
    error: str = ""
    """Why it was skipped."""
    line: int | None = None
    member: str = ""
    """What follows the path in the name of a zip member."""
    lost: bool = False
    """The file is gone, or is no longer what the study names."""
    span_s: tuple[float, float] | None = None
    """Of its orbits or biases."""
    satellites: tuple[str, ...] = ()
    unused: str = ""
    """Why nothing of it is used, though it could be read."""
    partly: tuple[str, ...] = ()
    """What of it is not used, where that calls for no warning of the file's own."""
    lossy: bool = False
    """A warning says that some of it was passed over."""
    damaged: bool = False
    """It holds or may hold observations, and is cut off or cannot be read."""

    @property
    def fate(self) -> Fate:
        """Whether all, some or none of it goes into the results."""
        if self.error or self.unused:
            return "not used"
        return "partly used" if self.partly or self.lossy else "used"

    @property
    def reason(self) -> str:
        """Say why the file had its fate, with any warnings."""
        skipped = f"Skipped{'' if self.line is None else f' at line {self.line}'}: {self.error}"
        return "; ".join(
            filter(None, [skipped if self.error else "", self.unused, *self.warnings, *self.partly])
        )

    @property
    def name(self) -> str:
        """The path, with the member."""
        return f"{self.path}{self.member}"

    @property
    def messages(self) -> tuple[str, ...]:
        """The error and the warnings, each with the file's name."""
        skipped = [f"Skipped {FileError(self.name, self.error, self.line)}"] if self.error else []
        return (*skipped, *(f"{self.name}: {warning}" for warning in self.warnings))


@dataclass(frozen=True, eq=False)
class Products:
    """All that the inputs hold besides observations, and which station each of those belongs to."""

    orbits: Orbits | None = None
    """Precise orbits where there are any, else broadcast ones. Never an almanac."""
    broadcast: BroadcastOrbits | None = None
    almanacs: Mapping[str, Almanac] = field(default_factory=dict)
    """By the file's hash, with the week as written."""
    biases: CodeBiases | None = None
    positions_m: Mapping[str, Floats] = field(default_factory=dict)
    """From station tables, by name in capitals."""
    files: tuple[FileRecord, ...] = ()
    observation_files: Mapping[str, tuple[InputFile, ...]] = field(default_factory=dict)
    """By the station in their headers. They have not been read."""
    conflicts: tuple[str, ...] = ()
    members: Mapping[tuple[str, str], Collection[str]] = field(default_factory=dict)
    """Which members of an archive to read, by station and the archive's hash."""
    sbas_logs: tuple[LogShelf, ...] = ()

    def table_position_m(self, station: str, long_name: str = "") -> Floats | None:
        """Look up a station's position in the table, by its name in the long or the short form.

        Failing that, from the row of its first four characters, as file names have it, if those begin no
        other station's name.
        """
        name = station.upper()
        longer = [row for row in self.positions_m if row != name and station_name(row) == name]
        alone = not any(other.upper()[:4] == name[:4] for other in self.observation_files if other != station)
        rows = [long_name, name, *(longer if len(longer) == 1 and not long_name else ())]
        rows.append(name[:4] if alone else "")
        return next((self.positions_m[row] for row in rows if row in self.positions_m), None)

    @property
    def geometry(self) -> Orbits | None:
        """`orbits`; failing those, the almanacs, each for a few days."""
        return self.orbits or (RecentAlmanacs(tuple(self.almanacs.values())) if self.almanacs else None)

    @property
    def geometry_hashes(self) -> list[str]:
        """List the hashes of the files behind `geometry`."""
        kinds = ("navigation", "sp3") if self.orbits else ("almanac",)
        return sorted({file.sha256 for file in self.files if file.kind in kinds and not file.error})

    @property
    def synthetic(self) -> bool:
        """Whether a navigation file declares itself synthetic."""
        return bool(self.broadcast and self.broadcast.synthetic)


@dataclass(frozen=True, eq=False)
class DataSet:
    """The delays of a study's files, and an account of every file and station."""

    stations: Mapping[str, StationDelays]
    """Those that give any delays, by name."""
    summaries: Mapping[str, StationSummary]
    """Every station, whether it gives delays or not."""
    files: tuple[FileRecord, ...]
    products: Products

    @property
    def orbits(self) -> Orbits | None:
        """The orbits that the geometry came from."""
        return self.products.geometry

    @property
    def synthetic(self) -> bool:
        """Whether any of the delays are."""
        return any(delays.synthetic for delays in self.stations.values())

    @property
    def faulted(self) -> bool:
        """Whether a file or a station was skipped. The cause may pass, so such a result is not kept."""
        return any(record.error for record in self.files) or not all(s.days for s in self.summaries.values())

    def require(self) -> Mapping[str, StationDelays]:
        """`stations`, or an error that says why there are none."""
        if self.stations:
            return self.stations
        if not self.summaries:
            raise InsufficientDataError(
                "There are no observations that can be read. Add RINEX observation files."
            )
        reasons = grouped({name: s.missing or ("is excluded.",) for name, s in self.summaries.items()})
        raise InsufficientDataError(" ".join(["No delays could be formed.", *reasons[:_MOST_REASONS]]))


@dataclass(frozen=True, eq=False)
class CalibratedSet:
    """Absolute slant delays, whose tracks have `sigma_m`."""

    stations: Mapping[str, StationDelays]
    receiver_biases: Mapping[str, tuple[ReceiverBias, ...]]
    data: DataSet
    refusals: tuple[str, ...] = ()
    """Why some stations with delays are not among `stations`."""

    def require(self) -> Mapping[str, StationDelays]:
        """`stations`, or an error that says why there are none."""
        self.data.require()
        if not self.stations:
            raise InsufficientDataError(" ".join(self.refusals[:_MOST_REASONS]))
        return self.stations


def grouped(remarks: Mapping[str, tuple[str, ...]]) -> list[str]:
    """Remarks that read on from a station's name, as sentences. One that several share is said once."""
    stations: dict[str, list[str]] = {}
    for station, own in remarks.items():
        for remark in own:
            stations.setdefault(remark, []).append(station)
    return [
        f"{names[0]} {remark}" if len(names) == 1 else f"Each of {', '.join(names)} {remark}"
        for remark, names in stations.items()
    ]
