"""The steps of the SBAS assessment: fits, threat table, grid, availability and integrity."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial, reduce
from typing import Any

import numpy as np

from ionodesk.errors import FileError, InsufficientDataError, SettingError
from ionodesk.formats.almanac_files import read_almanac
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.sbas.availability import AvailabilityMap, availability, completed_area, median_level_m
from ionodesk.sbas.comparison import EstimatorComparison, compare_estimators
from ionodesk.sbas.give import r_irreg
from ionodesk.sbas.grid import Grid, GridFits, fit_grid
from ionodesk.sbas.integrity import IntegrityCheck, check_integrity
from ionodesk.sbas.points import PiercePointNetwork
from ionodesk.sbas.settings import K_VERTICAL, DeprivationSettings, FitSettings
from ionodesk.sbas.table import Cell, ThreatTable
from ionodesk.sbas.table_file import read_threat_table
from ionodesk.sbas.threat import CellEvidence, evidence, threat_table
from ionodesk.study.document import Study
from ionodesk.study.parts.sbas import listed, unchanged
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.sbas_broadcast import BROADCAST_STEPS
from ionodesk.study.steps.sbas_network import NETWORK, POINTS, network_caveat


@dataclass(frozen=True, eq=False)
class UndersampledThreat:
    """The threat table, with the data behind those of its cells that this study gave."""

    table: ThreatTable
    min_samples: int
    network: PiercePointNetwork | None
    fit: FitSettings
    deprivation: DeprivationSettings

    @property
    def caveat(self) -> str:
        """Why the table may not bound the next storm, where the data shows a reason."""
        nominal_m = K_VERTICAL * float(r_irreg(self.fit.target_points, self.fit)) * self.fit.sigma_local_m
        if (self.table.max_residual_m > nominal_m).any():
            return ""
        return (
            f"No residual of the threat table exceeds the {nominal_m:.1f} m that GIVE allows for anyway: "
            "its days show no undersampled storm, so it bounds none."
        )

    def behind(self, cell: Cell) -> CellEvidence | None:
        """The fit that gave a cell its largest residual; None for an empty cell, or one of an added table."""
        witness = self.table.witnesses.get(cell)
        if witness is None or self.network is None:
            return None
        return evidence(witness, self.network, self.fit, self.deprivation)


def _storm_days(study: Study, network: PiercePointNetwork) -> Sequence[date]:
    present = network.monitors.days
    chosen = sorted(map(date.fromisoformat, listed(study.sbas.storm_days)))
    if missing := [str(day) for day in chosen if day not in present]:
        span = f"runs from {present[0]} to {present[-1]}" if network.monitors.timed else "has no times"
        raise InsufficientDataError(
            f"There is no data on the storm day {', '.join(missing)}. The data {span}."
        )
    # The last synthetic storm is kept back, so that the integrity check has one that the table never saw.
    return chosen or (present[:-1] if study.sbas.source == "synthetic" else ()) or present


def _threat(study: Study, run: Run) -> UndersampledThreat:
    part, network, tables = study.sbas, None, []
    for file in part.tables:
        tables.append(read_threat_table(unchanged(file)))
        try:
            tables[-1].require_basis(part.fit.summary)
            (
                tables[0] if part.threat_terms == "tables" else ThreatTable.empty(part.fit, part.deprivation)
            ).merged(tables[-1])
        except SettingError as error:
            raise FileError(file.path, str(error)) from None
    if part.threat_terms != "tables":
        network = run.result(NETWORK)
        storms = network.on_days(_storm_days(study, network))
        tables.append(
            threat_table(storms, part.fit, part.deprivation, part.mask.points(), run.pool, run.progress)
        )
    if not tables:
        raise InsufficientDataError("Add a threat table, or let the threat terms be derived from the data.")
    table = reduce(ThreatTable.merged, tables)
    if twice := [str(day) for day in table.days if sum(day in one.days for one in tables) > 1]:
        run.warn(f"Several threat tables hold {', '.join(twice)}: samples that they share are counted twice.")
    if not table.change_samples:
        run.warn(
            f"There is no temporal term: the data has no two epochs about {table.broadcast_s:g} s apart."
        )
    threat = UndersampledThreat(table, part.min_samples, network, part.fit, part.deprivation)
    if threat.caveat:
        run.warn(threat.caveat)
    return threat


def _threat_reads(study: Study) -> object:
    part = study.sbas
    own = None if part.threat_terms == "tables" else (sorted(listed(part.storm_days)), part.mask)
    return own, part.tables, part.fit, part.deprivation, part.min_samples


def threat_headline(threat: UndersampledThreat) -> dict[str, object]:
    """The table in a few figures."""
    table = threat.table
    sigma_m = table.sigma_undersampled_m(threat.min_samples)
    return {
        "days": len(table.days),
        "samples": table.samples.sum(),
        "cells_with_data": np.count_nonzero(table.samples),
        "max_residual_m": np.fmax.reduce(table.max_residual_m, axis=None),
        "max_sigma_undersampled_m": np.fmax.reduce(sigma_m, axis=None),
        "sigma_rate_m": table.sigma_rate_m,
    }


THREAT = Step(
    "sbas.threat",
    "SBAS threat table",
    _threat,
    _threat_reads,
    needs=lambda study: [] if study.sbas.threat_terms == "tables" else [NETWORK],
    headline=threat_headline,
    synthetic=lambda threat: threat.table.synthetic,
)

FITS = Step(
    "sbas.fits",
    "SBAS grid fits",
    lambda study, run: fit_grid(
        run.result(NETWORK).monitors, study.sbas.fit, study.sbas.mask.points(), run.progress
    ),
    reads=lambda study: (study.sbas.fit, study.sbas.mask),
    needs=lambda study: [NETWORK],
)


@dataclass(frozen=True, eq=False)
class SimulatedGrid:
    """The grid, with the network and the threat table that it comes from."""

    network: PiercePointNetwork
    grid: Grid
    table: ThreatTable | None
    bound: Callable[[GridFits], Grid]
    """Gives other fits their GIVE by the same threat terms."""
    caveat: str
    """What the bound may lack; to be shown with every result that rests on it."""


def _grid(study: Study, run: Run) -> SimulatedGrid:
    part, table = study.sbas, None
    bound: Callable[[GridFits], Grid]
    if part.threat_terms == "none":
        bound = partial(Grid, sigma_rate_m=part.sigma_rate_m or 0.0)
        absent = "undersampled term" if part.sigma_rate_m else "undersampled and temporal terms"
        caveat = f"With no threat table, GIVE lacks its {absent}: it does not bound what the monitors miss."
        run.warn(caveat)
    else:
        table, caveat = run.result(THREAT).table, run.result(THREAT).caveat
        bound = partial(table.bound, min_samples=part.min_samples, sigma_rate_m=part.sigma_rate_m)
        if not table.change_samples and part.sigma_rate_m is None:
            caveat += " GIVE lacks its temporal term."
    network, grid = run.result(NETWORK), bound(run.result(FITS))
    if unknown := np.count_nonzero(grid.fits.fitted & np.isnan(grid.sigma_give_m)):
        run.warn(
            f"{unknown:,} of {np.count_nonzero(grid.fits.fitted):,} fits have a geometry for which the "
            "threat table has no evidence, and are not monitored."
        )
    return SimulatedGrid(network, grid, table, bound, f"{network_caveat(network)} {caveat.strip()}".strip())


def grid_headline(broadcast: SimulatedGrid) -> dict[str, object]:
    """The grid in a few figures."""
    grid, fits = broadcast.grid, broadcast.grid.fits
    return {
        "epochs": len(fits.time_s),
        "grid_points": len(fits.igps),
        "fits": np.count_nonzero(fits.fitted),
        "monitored": np.count_nonzero(grid.monitored),
        "tripped": np.count_nonzero(fits.tripped),
        "mean_delay_m": fits.delay_m[fits.fitted].mean(),
        "median_give_m": np.median(grid.give_m[grid.monitored]) if grid.monitored.any() else None,
    }


GRID = Step(
    "sbas.grid",
    "SBAS grid",
    _grid,
    reads=lambda study: (study.sbas.threat_terms == "none", study.sbas.sigma_rate_m),
    needs=lambda study: [NETWORK, FITS, *([] if study.sbas.threat_terms == "none" else [THREAT])],
    headline=grid_headline,
)


def _availability(study: Study, run: Run) -> AvailabilityMap:
    part, broadcast = study.sbas, run.result(GRID)
    monitors, grid, orbits = broadcast.network.monitors, broadcast.grid, standard_constellation()
    if part.almanac:
        orbits = read_almanac(unchanged(part.almanac), float(grid.fits.time_s[0]) if monitors.timed else None)
    if not monitors.timed:  # A grid of unknown time is held for a day, so that no one geometry decides.
        time_s = orbits.applicability_s + np.arange(0.0, 86_400.0, 600.0)
        grid = grid.held(time_s)
        run.warn(
            "The pierce points have no time, so their one grid is held over a day of satellite geometry."
        )
    return availability(grid, orbits, completed_area(part.area, monitors), part.user, run.progress)


def availability_headline(result: AvailabilityMap) -> dict[str, object]:
    """Availability in a few figures. The levels are those of the user in the middle of the area."""
    middle = result.nearest()
    return {
        "availability": result.over_area(result.fraction),
        "best_availability": result.fraction.max(),
        "coverage_95": result.over_area(result.fraction >= 0.95),
        "median_vpl_m": median_level_m(result.levels.vpl_m[middle]),
        "median_vpl_ionosphere_m": median_level_m(result.levels.vpl_ionosphere_m[middle]),
        "median_hpl_m": median_level_m(result.levels.hpl_m[middle]),
    }


AVAILABILITY = Step(
    "sbas.availability",
    "SBAS availability",
    _availability,
    reads=lambda study: (study.sbas.user, study.sbas.area, study.sbas.almanac),
    needs=lambda study: [GRID],
    headline=availability_headline,
)


@dataclass(frozen=True, eq=False)
class Integrity:
    """The check on every day, and on those that the threat table has not seen."""

    check: IntegrityCheck
    unseen: IntegrityCheck
    """Only these pierce points test the table: it bounds its own days almost by construction."""
    in_turn: bool
    """Every station is a monitor, and so they were withheld in turn."""
    has_table: bool


def _integrity(study: Study, run: Run) -> Integrity:
    part, broadcast = study.sbas, run.result(GRID)
    network, table = broadcast.network, broadcast.table
    check = check_integrity(
        network, broadcast.grid.fits, broadcast.bound, part.correction_age_s, run.progress
    )
    seen = check.points.on_days(table.days if table else ())
    seen |= table is not None and not check.points.timed  # With no dates, nothing shows them to be new.
    if seen.all():
        run.warn(
            "The threat table was made from the days that the integrity check covers, so passing it proves "
            "little. Choose the table's storm days so as to leave some others."
        )
    return Integrity(check, check.take(~seen), in_turn=not len(network.users), has_table=table is not None)


def integrity_headline(integrity: Integrity) -> dict[str, object]:
    """The check in a few figures, over all days and over the unseen ones."""
    figures: dict[str, object] = {"max_error_over_bound": integrity.check.max_ratio}
    for prefix, check in (("", integrity.check), ("unseen_", integrity.unseen)):
        figures[f"{prefix}samples"] = len(check.points)
        figures[f"{prefix}exceedances"] = len(check.exceedances)
        figures[f"{prefix}exceedances_without_undersampled"] = check.exceedances_without
    return figures


INTEGRITY = Step(
    "sbas.integrity",
    "SBAS integrity check",
    _integrity,
    reads=lambda study: study.sbas.correction_age_s,
    needs=lambda study: [GRID],
    headline=integrity_headline,
)


def _comparison_headline(comparison: EstimatorComparison) -> Mapping[str, object]:
    return {
        f"{merit.estimator}_{name}": getattr(merit, name)
        for merit in comparison.merits
        for name in ("tripped", "median_give_m", "rms_error_m")
    }


COMPARISON = Step(
    "sbas.comparison",
    "Planar fit against kriging",
    lambda study, run: compare_estimators(
        run.result(NETWORK), study.sbas.fit, study.sbas.mask.points(), run.progress
    ),
    reads=lambda study: (study.sbas.fit.replace(estimator="planar"), study.sbas.mask),
    needs=lambda study: [NETWORK],
    headline=_comparison_headline,
)


def steps(study: Study) -> list[Step[Any]]:
    """List the SBAS steps."""
    return [POINTS, NETWORK, FITS, THREAT, GRID, AVAILABILITY, INTEGRITY, COMPARISON, *BROADCAST_STEPS]
