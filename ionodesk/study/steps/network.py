"""The design of a network for the active case: a quick trial, the full gain, curves and the year."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ionodesk.errors import InsufficientDataError
from ionodesk.gbas.network.savings import savings_record
from ionodesk.gbas.network.trials import (
    CLOSING_SPEEDS_M_S,
    ELEVATIONS_DEG,
    GainCurves,
    LayoutBench,
    LayoutEstimate,
    LayoutTrial,
)
from ionodesk.gbas.network.year import YearlyGain, yearly_gain
from ionodesk.gbas.service.screening import serving_station
from ionodesk.study.constellations import constellations
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.hourly import HOURLY
from ionodesk.study.steps.network_cover import NetworkUse, network_needs, planned_network
from ionodesk.study.steps.screening import CaseResult, case_needs, case_reads, screen_case
from ionodesk.study.steps.service_threat import service_threat

NO_STATIONS = "There are no stations yet. Click on the map to place one, or press Propose."
NO_ARCHIVE = "The gain over a year needs an archive of observations near the airport. Add one under Survey."


@dataclass(frozen=True, eq=False)
class NetworkGain:
    """Two full screenings of one case: without the planned network, and with it on a calm day."""

    without: CaseResult
    quiet: CaseResult
    use: NetworkUse
    trial: LayoutTrial


def bare_case(study: Study) -> Case:
    """Give the active case as a service at all hours, with no network."""
    case = study.screening.case
    service = case.service.replace(cover="service")
    return case.replace(network=None, monitored=False, dual_frequency=False, windows=(), service=service)


def _planned_case(study: Study) -> Case:
    return bare_case(study).replace(network=study.network.replace(source="design"))


def _bench(study: Study, run: Run) -> LayoutBench:
    case = bare_case(study)
    orbits, threat = constellations(case.orbits, run, case.span.start), service_threat(case, study, run)[0]
    starts_s = case.span.times_s(orbits.start_s, case.site.lon_deg)
    station = serving_station(
        orbits, starts_s, case.span.step_s, case.setup, case.service, threat, case.orbits.outages
    )
    return LayoutBench(
        station, starts_s, planned_network(study.network, case, threat, study, run), run.progress
    )


def _screening_step(name: str, title: str, case_of: Callable[[Study], Case]) -> Step[CaseResult]:
    return Step(
        name,
        title,
        lambda study, run: screen_case(case_of(study), study, run),
        reads=lambda study: case_reads(case_of(study), study),
        needs=lambda study: case_needs(case_of(study), study),
        synthetic=lambda result: result.screening.threat.synthetic or result.case.gbas.synthetic,
        caveats=lambda result: result.screening.threat.caveats,
    )


def _gain(study: Study, run: Run) -> NetworkGain:
    quiet = run.result(_QUIET)
    assert quiet.network is not None  # The case has one.
    return NetworkGain(run.result(_WITHOUT), quiet, quiet.network, run.result(TRIAL))


def gain_headline(gain: NetworkGain) -> Mapping[str, object]:
    """Give the figures of a design. The availabilities are of all runway ends, with all in view."""
    without, quiet = gain.without.screening, gain.quiet.screening
    services = gain.without.service, gain.quiet.service
    weighted = [each and each.worst_end[1].weighted for each in services]
    return {
        "site": gain.quiet.case.site.label,
        "threat": gain.quiet.case.threat,
        "layout": [each.model_dump() for each in gain.trial.design.network.stations],
        "availability_without": without.availability,
        "availability_quiet": quiet.availability,
        "availability_weighted_without": weighted[0],
        "availability_weighted_quiet": weighted[1],
        **savings_record(without, quiet),
        "check_passed": all(each and each.check.passed for each in services),
        "network": gain.use.record(),
    }


def undetected_records(trial: LayoutTrial) -> list[dict[str, float]]:
    """List the undetected slope for each closing speed and elevation."""
    return [
        {"closing_speed_m_s": speed_m_s, "elevation_deg": elevation_deg, "slope_mm_km": slope_mm_km}
        for elevation_deg, row in zip(ELEVATIONS_DEG.tolist(), trial.undetected_mm_km.tolist(), strict=True)
        for speed_m_s, slope_mm_km in zip(CLOSING_SPEEDS_M_S.tolist(), row, strict=True)
    ]


def curves_headline(curves: GainCurves) -> Mapping[str, object]:
    """Give the estimated availability of each layout that was tried."""
    return {
        "sampled_periods": curves.periods,
        "by_count": [{"stations": count, "availability": share} for count, share in curves.by_count.items()],
        "by_distance": [
            {"radius_km": km, "availability": share} for km, share in curves.by_radius_km.items()
        ],
        "one_out": curves.one_out,
    }


def _year(study: Study, run: Run) -> YearlyGain:
    gain = run.result(GAIN)
    year = yearly_gain(
        gain.without.screening.availability, gain.quiet.screening.availability, run.result(HOURLY).months
    )
    if not year.covered_share:
        raise InsufficientDataError(
            "The archive has too few days from stations near the airport to tell how often any hour is "
            "disturbed. Add at least three days of one month."
        )
    return year


def year_headline(year: YearlyGain) -> Mapping[str, object]:
    """Give the availability over the year, and how much of the year the archive covers."""
    return {
        "availability": year.availability,
        "availability_where_covered": year.availability_where_covered,
        "covered_share": year.covered_share,
    }


def _design_reads(study: Study) -> object:
    """Give all that a design rests on, but for its layout and its own times."""
    return (
        case_reads(bare_case(study), study),
        study.fronts.thresholds,
        study.fronts.replay,
        study.network.noise_station,
    )


def _design_needs(study: Study) -> list[Step[Any]]:
    return [
        *case_needs(bare_case(study), study),
        *network_needs(study.network.replace(source="design"), study),
    ]


def _trial(study: Study, run: Run) -> LayoutTrial:
    case = bare_case(study)
    return LayoutTrial.of(
        planned_network(study.network, case, service_threat(case, study, run)[0], study, run)
    )


TRIAL: Step[LayoutTrial] = Step(
    "network-trial",
    "Guarantee of the layout",
    _trial,
    lambda study: (_design_reads(study), study.network),
    _design_needs,
)

BENCH: Step[LayoutBench] = Step("network-bench", "Trying some layouts", _bench, _design_reads, _design_needs)

ESTIMATE: Step[LayoutEstimate] = Step(
    "network-estimate",
    "Estimate for the layout",
    lambda study, run: run.result(BENCH).estimate(run.result(TRIAL)),
    reads=lambda study: (),
    needs=lambda study: [TRIAL, BENCH],
)

_WITHOUT = _screening_step("network-without", "Screening without the network", bare_case)
_QUIET = _screening_step("network-quiet", "Screening with the network", _planned_case)

GAIN: Step[NetworkGain] = Step(
    "network", "Gain of the network", _gain, lambda _: (), lambda _: [TRIAL, _WITHOUT, _QUIET], gain_headline
)

CURVES: Step[GainCurves] = Step(
    "network-curves",
    "Gain of other layouts",
    lambda study, run: run.result(BENCH).curves(run.result(TRIAL).design, run.progress),
    reads=lambda study: (),
    needs=lambda study: [TRIAL, BENCH],
    headline=curves_headline,
)

YEAR: Step[YearlyGain] = Step(
    "network-year",
    "Gain of the network over a year",
    _year,
    lambda _: (),
    lambda _: [GAIN, HOURLY],
    year_headline,
)


def has_archive(study: Study) -> bool:
    """Tell whether the study has files that could give the activity by hour."""
    return bool(len(study.inputs))


def steps(study: Study) -> Sequence[Step[Any]]:
    """List all that can be computed for this study."""
    if not study.network.stations:
        return []
    return [GAIN, CURVES, YEAR] if has_archive(study) else [GAIN, CURVES]
