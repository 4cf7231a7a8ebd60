"""`ionodesk delays`: slant delays, rates and geometry."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from ionodesk.charts.content import Column, Table
from ionodesk.cli.options import (
    OUTPUT_FILE,
    json_option,
    paths_argument,
    setting_options,
    with_options,
    workers_option,
)
from ionodesk.cli.output import (
    print_content,
    print_json,
    print_lines,
    synthetic_note,
    warn,
)
from ionodesk.cli.running import Runner, with_paths
from ionodesk.delays.calibration import main_bias
from ionodesk.delays.export import delay_columns, delay_rows
from ionodesk.delays.quality import LOSS_NAMES, StationSummary
from ionodesk.delays.settings import SYSTEM_SWITCHES, DelaySettings, Exclusion
from ionodesk.errors import SettingError
from ionodesk.figures.data import losses_table, quality_table
from ionodesk.formats.csv_export import write_csv
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.time import to_iso
from ionodesk.study.archive.dataset import CalibratedSet, DataSet
from ionodesk.study.document import Study
from ionodesk.study.steps.data import CALIBRATED, DELAYS

_NEVER_USED = {"sbas": "delays need no SBAS messages"}
_FOR_CALIBRATION = dict.fromkeys(("bias", "ionex"), "code biases are used only with --calibrate")


@click.command()
@paths_argument
@click.option("--calibrate", is_flag=True, help="Remove the satellite and receiver code biases.")
@click.option("--csv", "csv_path", type=OUTPUT_FILE, help="Write every sample to this file.")
@click.option(
    "--systems",
    metavar="LETTERS",
    help="The constellations to use: G for GPS, R for GLONASS, E for Galileo, C for BeiDou and J for "
    "QZSS.  [default: all]",
)
@setting_options(DelaySettings, mask_deg="--mask", frequencies="--frequencies", interval_s="--interval")
@click.option("--exclude-station", "stations", metavar="NAME", multiple=True, help="Leave a station out.")
@click.option(
    "--exclude-satellite", "satellites", metavar="G05", multiple=True, help="Leave a satellite out."
)
@workers_option
@json_option
def command(
    paths: tuple[Path, ...],
    calibrate: bool,
    csv_path: Path | None,
    systems: str | None,
    stations: tuple[str, ...],
    satellites: tuple[str, ...],
    workers: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Compute slant delays at L1, their rates and their pierce points, from observations and orbits."""
    if not all(name.strip() for name in (*stations, *satellites)):
        raise SettingError("--exclude-station and --exclude-satellite each need a name.")
    rules = (*(Exclusion(station=name) for name in stations), *(Exclusion(satellite=s) for s in satellites))
    settings = with_options(Study().data, options).replace(exclusions=rules)
    if systems is not None:
        if not systems or set(systems.upper()) - set(SYSTEM_SWITCHES):
            raise SettingError(f"--systems takes letters of {''.join(SYSTEM_SWITCHES)} (found '{systems}')")
        settings = settings.with_systems(systems.upper())
    study = with_paths(Study(data=settings), paths)
    runner = Runner(workers)
    data = runner.run(DELAYS, study)
    observed = {name for record in data.files if record.station for name in record.satellites}
    for rule in rules if data.summaries else ():
        if not any(map(rule.concerns, data.summaries)):
            warn(f"There is no station {rule.station} to exclude. There are: {', '.join(data.summaries)}.")
        if rule.satellite and rule.satellite not in observed:
            warn(f"There is no satellite {rule.satellite} in the observations, so none is excluded.")
    calibrated = runner.run(CALIBRATED, study) if calibrate else None
    delays = (calibrated or data).require()
    if csv_path:
        write_csv(csv_path, delay_columns(calibrate), delay_rows(delays.values()))
    rows = list(_stations(data, calibrated))
    idle = _NEVER_USED | ({} if calibrate else _FOR_CALIBRATION)
    records = [f if f.error or f.unused else replace(f, unused=idle.get(f.kind, "")) for f in data.files]
    files = [{"path": f.name, "kind": f.kind, "fate": f.fate, "reason": f.reason} for f in records]
    read = {record.sha256: record for record in data.files}
    files += [
        {
            "path": str(file.path),
            "kind": same.kind,
            "fate": "not used",
            "reason": f"the same bytes as {same.path}",
        }
        for file in study.inputs.own
        if (same := read.get(file.sha256)) and same.path != file.path
    ]
    if as_json:
        skipped = [{"path": f.name, "line": f.line, "error": f.error} for f in data.files if f.error]
        print_json(
            {
                "stations": rows,
                "skipped": skipped,
                "synthetic": data.synthetic,
                "files": files,
                "stations_without_delays": [
                    {"station": name, "reasons": s.missing or ["is excluded."], "losses": _losses(s)}
                    for name, s in data.summaries.items()
                    if name not in data.stations
                ],
            }
        )
        return
    quality = quality_table(data, with_equipment=False)
    print_content(
        synthetic_note(data.synthetic), quality, losses_table(data), _biases(rows) if calibrate else None
    )
    print_lines(f"Not used: {file['path']}: {file['reason']}" for file in files if file["fate"] == "not used")


def _biases(stations: Iterable[Mapping[str, Any]]) -> Table:
    columns = [
        Column("Station"),
        Column("Samples"),
        Column("Receiver bias", "ns", ".2f"),
        Column("±", "ns", ".2f"),
    ]
    keys = ("station", "samples", "receiver_bias_ns", "receiver_bias_sigma_ns")
    return Table("Calibration", columns, [[row[key] for key in keys] for row in stations])


def _losses(summary: StationSummary) -> dict[str, int]:
    return {loss: summary.losses.get(loss, 0) for loss in LOSS_NAMES}


def _stations(data: DataSet, calibrated: CalibratedSet | None) -> Iterator[Mapping[str, object]]:
    for name, delays in data.stations.items():
        summary = data.summaries[name]
        row = {
            "station": name,
            "samples": summary.samples,
            "arcs": summary.arcs,
            "slips": summary.slips,
            **dict(zip(("lat_deg", "lon_deg", "height_m"), geodetic(delays.position_m), strict=True)),
            "position_source": summary.position_source,
            "interval_s": summary.interval_s,
            "signals": summary.signals,
            "completeness": summary.completeness,
            "multipath_m": summary.multipath_m,
            "losses": _losses(summary),
            "equipment": [
                {"start": to_iso(each.start_s)} | {k: v for k, v in asdict(each).items() if k != "start_s"}
                for each in summary.equipment
            ],
            "notices": summary.missing + summary.notices,
        }
        if calibrated:
            tracks = calibrated.stations[name].tracks.values() if name in calibrated.stations else ()
            row["samples"] = samples = sum(len(track.time_s) for track in tracks)
            row["arcs"] = sum(len(np.unique(track.arc)) for track in tracks)
            bias = main_bias(calibrated.receiver_biases.get(name, ())) or (None, None)
            row["receiver_bias_ns"], row["receiver_bias_sigma_ns"] = bias
            row["receiver_biases"] = [asdict(each) for each in calibrated.receiver_biases.get(name, ())]
            row["losses"] = _losses(summary) | {"not_calibrated": summary.samples - samples}
        yield row
