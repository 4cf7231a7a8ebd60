"""Geometry screening of each case, and the edits that other workspaces make to the active one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ionodesk.arrays import Floats
from ionodesk.errors import SettingError
from ionodesk.fronts.replay.record import Replay
from ionodesk.gbas.broadcast import MAX_SIGMA_VIG_MM_KM
from ionodesk.gbas.dual_frequency import NO_GRADIENT, NO_STANDARD, ionosphere_free, without_l5
from ionodesk.gbas.monitoring import NetworkSlopes, covered_times_s, replayed_starts_s
from ionodesk.gbas.network.savings import savings_record, savings_text
from ionodesk.gbas.network.settings import MonitoringNetwork
from ionodesk.gbas.records import epoch_record, summary, write_broadcast
from ionodesk.gbas.screening import Screening, screen
from ionodesk.gbas.service.records import aircraft_record, service_summary
from ionodesk.gbas.service.screening import ServiceScreening, screen_service
from ionodesk.gbas.service.settings import ServiceThreat
from ionodesk.gbas.service.standing import Departure, Gravity, departures, gravest_first
from ionodesk.gbas.sigmas import Point
from ionodesk.gbas.sky import idle_outages, skies
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.time import to_iso
from ionodesk.jobs.progress import Progress, stage
from ionodesk.notices import Notice, with_code
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.constellations import constellations, orbit_needs
from ionodesk.study.document import StoredResult, Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.service_threat import errors_step, service_threat

if TYPE_CHECKING:
    from ionodesk.study.steps.network_cover import NetworkUse

STUDY_ONLY = "For study only: not to be broadcast."


@dataclass(frozen=True, eq=False)
class CaseResult:
    """A case and its screening."""

    case: Case
    screening: Screening
    orbits: str
    """Their source, in words."""
    start_s: float
    cautions: tuple[str, ...] = ()
    """What weakens the result."""
    fixed: Screening | None = None
    """With a monitoring network: the same epochs under the threat model alone."""
    service: ServiceScreening | None = None
    """With the service cover: the check, the availability, and what set each period's values."""
    network: "NetworkUse | None" = None
    """With a network's guarantee: its slopes, its check, and what they rest on."""
    departures: tuple[Departure, ...] = ()
    """What a service takes for granted, the gravest first. All but the assumptions are among the cautions."""

    @property
    def assumptions(self) -> list[str]:
        """What the provider must show, beyond what every CAT I station does."""
        return [each.notice for each in self.departures if each.gravity == "assumption"]

    @property
    def approvable(self) -> bool:
        """Whether its check has passed, and it is a CAT I service under today's standards and aircraft."""
        return self._checked and self.network is None and not self.departed("unsafe", "study")

    @property
    def fit_to_broadcast(self) -> bool:
        """Whether its check has passed, and its values protect real aircraft under real satellites."""
        planned = with_code("network-planned", self.cautions)
        return self._checked and not (planned or self.departed("unsafe", "study", "nominal"))

    @property
    def _checked(self) -> bool:
        return bool(self.service and self.service.check.passed and self.service.check.draws)

    def departed(self, *gravities: Gravity) -> list[Departure]:
        """Pick the departures of these gravities."""
        return [each for each in self.departures if each.gravity in gravities]

    def write_broadcast(self, path: Path, *, synthetic: bool, doubts: Sequence[str] = ()) -> None:
        """Export the values with their cautions. If they must not be broadcast, every row says so."""
        unfit = "" if self.fit_to_broadcast or not self.service else STUDY_ONLY
        cautions = [*doubts, *self.cautions]
        write_broadcast(path, self.screening, synthetic=synthetic, cautions=cautions, unfit=unfit)


def case_step(name: str) -> Step[CaseResult]:
    """The screening of the case of this name."""
    return Step(
        f"screening/{name}",
        f"Screening: {name}",
        compute=lambda study, run: screen_case(study.screening.named(name), study, run),
        reads=lambda study: case_reads(study.screening.named(name), study),
        needs=lambda study: case_needs(study.screening.named(name), study),
        headline=_headline,
        synthetic=lambda result: result.screening.threat.synthetic or result.case.gbas.synthetic,
        caveats=lambda result: result.screening.threat.caveats,
    )


def active_step(study: Study) -> Step[CaseResult]:
    """The screening of the active case."""
    return case_step(study.screening.case.name)


def steps(study: Study) -> list[Step[Any]]:
    """List the screening of each case."""
    return [case_step(case.name) for case in study.screening.cases]


def older_rule(stored: StoredResult) -> str:
    """Give the mark of a service's result that was stored before the changeover was screened, or nothing."""
    if stored.values.get("cover") != "service" or "changeover_s" in stored.values:
        return ""
    return (
        "It was computed by the older, weaker rule, which takes all values to change at once. Its values "
        "must not be broadcast."
    )


def screening_json(result: CaseResult) -> dict[str, object]:
    """What `ionodesk screen --json` prints."""
    screening = result.screening
    epochs = [epoch_record(epoch, result.start_s) for epoch in screening.epochs]
    if served := result.service:
        for record, epoch, decider, vpl_m in zip(
            epochs, screening.epochs, served.deciders, served.vpl_m, strict=True
        ):
            record["valid_until"] = to_iso(epoch.until_s or epoch.sky.time_s + screening.step_s)
            record |= {"vpl_worst_aircraft_m": vpl_m.max(), "set_by": aircraft_record(decider)}
    return {
        **_headline(result),
        "heading_deg": result.case.site.heading_deg,
        "orbits": result.orbits,
        "warnings": result.cautions,
        "assumptions": result.assumptions,
        "caveats": screening.threat.caveats,
        "outages": [
            {"start": to_iso(outage.start_s), "end": to_iso(outage.end_s), "reason": outage.reason}
            for outage in screening.outages
        ],
        "epochs": epochs,
    }


def with_threat(study: Study, name: str) -> Study:
    """The study with its active case under one of `Study.threat_models`."""
    study.threat_model(name)
    return study.with_value(f"screening.cases.{study.screening.active}.threat", name)


def with_sigma_vig(study: Study, sigma_vig_mm_km: float, *, synthetic: bool = False) -> Study:
    """The study with this as the nominal sigma_vig of its active case."""
    if sigma_vig_mm_km > MAX_SIGMA_VIG_MM_KM:
        raise SettingError(
            f"A sigma_vig of {sigma_vig_mm_km:.1f} mm/km cannot be broadcast: "
            f"the message holds at most {MAX_SIGMA_VIG_MM_KM} mm/km."
        )
    given_mm_km = max(sigma_vig_mm_km, 0.1)
    gbas = study.screening.case.gbas.replace(
        sigma_vig_mm_km=given_mm_km, synthetic_sigma_vig_mm_km=given_mm_km if synthetic else None
    )
    return study.with_value(f"screening.cases.{study.screening.active}.gbas", gbas)


def with_almanacs(study: Study, files: Sequence[InputFile], path: str = "") -> Study:
    """The study with these files among its inputs, as the orbits at a path, or of its active case."""
    path = path or f"screening.cases.{study.screening.active}.orbits"
    hashes = tuple(sorted({file.sha256 for file in files}))
    orbits = study.at(path).replace(source="almanac", almanacs=hashes)
    orbits = orbits.replace(galileo=True) if len(hashes) > 1 else orbits
    return study.with_inputs(files).with_value(path, orbits)


def case_needs(case: Case, study: Study) -> list[Step[Any]]:
    """List the steps that `screen_case` needs."""
    needs = [
        *orbit_needs(case.orbits_used),
        *([errors_step(case.name)] if case.serves or case.network else []),
    ]
    if case.network is None and not case.monitored:
        return needs
    # Imported late: the front analysis takes a third of a second to load, and most cases do without it.
    from ionodesk.study.steps.network_cover import network_needs

    return [*needs, *network_needs(case.network or MonitoringNetwork(source="replay"), study)]


def case_reads(case: Case, study: Study) -> object:
    """Give the stored values on which the screening of a case rests."""
    read: tuple[object, ...] = case.replace(windows=()), study.threat_models().get(case.threat)
    # The mark makes a service's result stale that was stored before the changeover was screened.
    read = (*read, "changeover") if case.serves else read
    return (*read, study.fronts.thresholds, study.fronts.replay) if case.network else read


def screen_case(case: Case, study: Study, run: Run) -> CaseResult:
    """Screen a case. One that replays a network is also screened without it, for the gain."""
    replay = _replay(run) if case.replays else None
    orbits = constellations(case.orbits_used, run, case.span.start)
    start_s = case.span.start
    if start_s is None:
        start_s = replay.span_s[0] if replay else orbits.start_s
    times_s = case.span.times_s(start_s, case.site.lon_deg)
    if replay and case.network:
        times_s = replayed_starts_s(replay, times_s, case.span.step_s if case.serves else 0.0)
    elif replay:
        times_s = covered_times_s(replay, case.site, times_s)
    cautions = [*orbits.cautions(times_s), *idle_outages(case.orbits.outages, times_s)]
    threat = ServiceThreat(study.threat_model(case.threat), case.scenario, ())
    departed: list[Departure] = []
    if case.serves:
        threat, table = service_threat(case, study, run)
        own = departures(
            case.setup, case.service, case.span.step_s, galileo=case.orbits.galileo, nominal=orbits.nominal
        )
        departed = gravest_first([*table, *own])
        if case.dual_frequency:
            case, departed = _with_two_frequencies(case, orbits.satellites), [NO_STANDARD, *departed]
            threat = ServiceThreat(NO_GRADIENT, case.scenario, [None] * len(case.points))
        cautions += [*_night_only(case), *_uncovered_point(case)]
    elif case.network:
        threat = service_threat(case, study, run)[0]
    elif case.service.cover == "service":
        cautions.append(
            "A network's slopes hold at their own instants only, so this case has no service cover."
        )
    grave = [each.notice for each in departed if each.gravity in ("unsafe", "study")]
    for text in (*grave, *cautions):
        run.warn(f"{case.name}: {text}")
    use, older, fixed, done = None, None, None, 0.0
    if case.network:
        from ionodesk.study.steps.network_cover import network_use

        done = 0.1
        use = network_use(
            case, case.network, threat, orbits, times_s, study, run, stage(run.progress, 0, done)
        )
    elif replay:
        older = NetworkSlopes(replay, case.site, threat.model, times_s)
    if replay:
        fixed, done = _screened(case, orbits, times_s, threat, stage(run.progress, done, 0.55))[0], 0.55
    screening, served = _screened(case, orbits, times_s, threat, stage(run.progress, done, 1), use, older)
    nominal = [each.notice for each in departed if each.gravity == "nominal"]
    watched = use.cautions if use else older.cautions() if older else ()
    cautions = [*grave, *screening.cautions, *nominal, *cautions, *watched]
    cautions += savings_text(fixed, screening) if use and fixed else []
    if served and not served.check.passed:
        run.warn(f"{case.name}: the independent check found a hazardous aircraft, so no period has values.")
    elif count := screening.unprotected_epochs:
        run.warn(f"{case.name}: {count} of {len(times_s)} epochs cannot be protected, and count as outages.")
    return CaseResult(
        case, screening, orbits.description, start_s, tuple(cautions), fixed, served, use, tuple(departed)
    )


def _replay(run: Run) -> Replay:
    from ionodesk.study.steps.replay import REPLAY

    return run.result(REPLAY)


def _screened(
    case: Case,
    orbits: Orbits,
    times_s: Floats,
    threat: ServiceThreat,
    progress: Progress,
    use: "NetworkUse | None" = None,
    older: NetworkSlopes | None = None,
) -> tuple[Screening, ServiceScreening | None]:
    step_s, outages = case.span.step_s, case.orbits.outages
    if not case.serves:
        seen, slopes = skies(orbits, case.site, times_s, outages), use.cover.at_instant if use else older
        return screen(seen, step_s, case.setup, threat.model, slopes, progress), None
    threat, ends_s = (replace(threat, slopes=use.cover), use.cover.ends_s) if use else (threat, None)
    served = screen_service(
        orbits, times_s, step_s, case.setup, case.service, threat, outages, progress, ends_s
    )
    return served.screening, served


def _night_only(case: Case) -> list[str]:
    text = "Only the night was screened. There are no values for the day, when storms bring steep fronts too."
    return [Notice("night-only", text)] if case.span.night_only else []


def _with_two_frequencies(case: Case, satellites: Sequence[str]) -> Case:
    outages = (*case.orbits.outages, *without_l5(satellites))
    return case.replace(gbas=ionosphere_free(case.gbas), orbits=case.orbits.replace(outages=outages))


def _uncovered_point(case: Case) -> list[str]:
    """The first point gives a service only its height and TEL. A user who moved it may expect more."""
    point, usual, service = case.points[0], Point(), case.service
    outside = (
        point.distance_km != usual.distance_km
        and not service.distances_km[0] <= point.distance_km <= service.distances_km[1]
    ) or (
        point.speed_m_s != usual.speed_m_s
        and not service.min_speed_m_s <= point.speed_m_s <= service.max_speed_m_s
    )
    said = f"The first point, at {point.label} and {point.speed_m_s:g} m/s, lies outside the service's ranges"
    return [f"{said} and is not protected."] if outside else []


def _headline(result: CaseResult) -> dict[str, object]:
    return {
        "site": result.case.site.label,
        "threat": result.case.threat,
        "scenario": result.case.scenario.kind,
        "start": to_iso(result.start_s),
        "cover": "service" if result.service else "points",
        "fit_to_broadcast": result.fit_to_broadcast,
        "standing": "approvable" if result.approvable else "study",
        "screened_hours": result.screening.hours,
        **summary(result.screening),
        **(service_summary(result.service) if result.service else {}),
        **({"availability_without_network": result.fixed.availability} if result.fixed else {}),
        **({"network": result.network.record()} if result.network else {}),
        **(savings_record(result.fixed, result.screening) if result.network and result.fixed else {}),
    }
