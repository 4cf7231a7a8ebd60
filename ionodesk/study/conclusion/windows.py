"""A case with windows: the one judge is applied to each window's share of the evidence."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

from ionodesk.fronts.event import Event
from ionodesk.gbas.site import Site
from ionodesk.hours.activity import NOT_AN_AIRCRAFT
from ionodesk.hours.windows import Window
from ionodesk.study.account import Account, AccountedDay
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence, lacking
from ionodesk.study.conclusion.verdicts import CaseConclusion, Finding, Obstacle, WindowVerdict
from ionodesk.study.windows import hours_in_sight, seen_from
from ionodesk.wording import counted, listed

Judge = Callable[[CaseEvidence, StudyEvidence], CaseConclusion]

_NO_SERVICE = Obstacle("no-window", "No service is offered in any window.", "Open a window.", "not met")
_TIMETABLE = (
    "The station changes its threat model and σ_vig by the timetable. A front that was seen only by night "
    "at a low latitude is taken to be a plasma bubble, and bubbles are taken to keep their hours and season."
)


def evidence_within(window: Window, site: Site, evidence: StudyEvidence) -> StudyEvidence:
    """Cut the evidence down to what speaks for or against one window."""

    def seen(events: Iterable[Event]) -> list[Event]:
        return seen_from(window, events, site, evidence.window_settings)

    return replace(
        evidence,
        accepted=seen(evidence.accepted),
        unreviewed=seen(evidence.unreviewed),
        rejected=seen(evidence.rejected),
        reopened=[row for row in evidence.reopened if seen([row.event])],
        account=evidence.account and _account_within(window, evidence.account),
        months=window.months,
        local_hours=window.local_hours,
        window=f"{window.from_h:g}-{window.to_h:g} {window.months}",
        sigma_vig=evidence.sigma_vig
        and evidence.sigma_vig.within(window.months, hours_in_sight(window, site)),
    )


def _account_within(window: Window, account: Account) -> Account:
    """Keep the blind time that falls in a window. Lock that bubbles break by night hides nothing by day."""
    hours = set(window.local_hours)

    def within(day: AccountedDay) -> AccountedDay:
        # A day of GPS time reaches into the local days beside it.
        is_in_season = any((day.date + timedelta(days)).month in window.months for days in (-1, 0, 1))
        kept = {
            name: blind_h
            for name, blind_h in day.blind_stations.items()
            if is_in_season and hours.intersection(day.blind_local_hours.get(name) or hours)
        }
        return day.model_copy(update={"blind_stations": kept})

    return account.model_copy(
        update={"days": tuple(within(d) if d.blind_stations else d for d in account.days)}
    )


def judge_by_window(own: CaseEvidence, evidence: StudyEvidence, judge: Judge) -> CaseConclusion:
    """Judge each window, and give the case the findings of those in which it offers a service."""
    if not own.windows:
        whole = judge(own, evidence)
        return replace(whole, caveats=(*whole.caveats, *_loss_warnings(own)))
    judged = {
        window: _with_change(judge(its, evidence_within(window, own.case.site, evidence)), window, own)
        for window, its in own.windows
    }
    served = {window: each for window, each in judged.items() if window.served}
    first = next(iter(judged.values()))
    findings = tuple(
        _joined({window.name: each.findings[at] for window, each in served.items()})
        if served
        else replace(finding, obstacles=(_NO_SERVICE,), waivers=())
        for at, finding in enumerate(first.findings)
    )
    return CaseConclusion(
        own.case.name,
        findings,
        (_TIMETABLE, *_by_window({window.name: each.conditions for window, each in served.items()})),
        (*dict.fromkeys(text for each in served.values() for text in each.caveats), *_loss_warnings(own)),
        next((each.stricter for each in served.values() if each.stricter), ""),
        own.basis,
        tuple(
            WindowVerdict(window, each.verdict, any(f.verdict == "not met" for f in each.findings[1:]))
            for window, each in judged.items()
        ),
    )


def _with_change(judged: CaseConclusion, window: Window, own: CaseEvidence) -> CaseConclusion:
    """Hold the check of a window's first periods against its integrity."""
    obstacles = lacking(own.changes_lack)
    if own.changes and (check := own.changes.checks.get(window.name)) and not check.passed:
        text = (
            f"As the window opens, the independent check found {check.hazardous:,} of {check.draws:,} random "
            "aircraft at risk. The values must not be broadcast."
        )
        obstacles = (Obstacle("check-failed", text, "Find out why the check fails.", "not met"),)
    return replace(
        judged,
        findings=tuple(
            replace(each, obstacles=(*each.obstacles, *obstacles))
            if each.requirement == "integrity"
            else each
            for each in judged.findings
        ),
    )


def _joined(by_name: dict[str, Finding]) -> Finding:
    """Join the windows' findings on one requirement. What does not hold for all names its window."""
    findings, alike = list(by_name.values()), dict[Obstacle | str, dict[str, Obstacle]]()
    for name, finding in by_name.items():
        for each in finding.obstacles:
            # A gap in the evidence has one remedy for all windows, so it is said once.
            alike.setdefault(each.code if each.covers else each, {})[name] = each
    return Finding(
        findings[0].requirement,
        " ".join(_by_window({name: [each.value] for name, each in by_name.items()})),
        " ".join(_by_window({name: [each.result] for name, each in by_name.items()})),
        tuple(_said_once(own, len(findings)) for own in alike.values()),
        any(each.void for each in findings),
        tuple({(w.rule, w.time, w.text): w for each in findings for w in each.waivers}.values()),
        "\n".join(_by_window({name: [each.figure] for name, each in by_name.items() if each.figure})),
    )


def _said_once(by_name: dict[str, Obstacle], served: int) -> Obstacle:
    """Make one obstacle of what a rule says of some windows. A waiver of it covers them all."""
    (name, first), *others = by_name.items()
    covers: dict[str, float] = {}
    for each in by_name.values():
        covers |= {key: max(amount, covers.get(key, amount)) for key, amount in each.covers.items()}
    if any(each != first for _, each in others):
        text = f"{name}: {first.text} There is such a gap for {listed(other for other, _ in others)} too."
    else:
        text = first.text if len(by_name) == served else f"{listed(by_name)}: {first.text}"
    return replace(first, text=text, covers=covers)


def _by_window(texts: dict[str, Sequence[str]]) -> list[str]:
    """Say once what holds for every window, and the rest under its window's name."""
    named = (
        text if all(text in others for others in texts.values()) else f"{name}: {text}"
        for name, own in texts.items()
        for text in own
    )
    return list(dict.fromkeys(named))


def _loss_warnings(own: CaseEvidence) -> Iterator[str]:
    """Warn where the stations lost more satellites together than the screening protects against."""
    if own.hours is None:
        return
    assumed = own.hours.assumed_lost
    shares = {
        each.window.name: share
        for each in own.hours.windows
        if each.window.served and each.losses and (share := each.losses.share_beyond(assumed))
    }
    if shares:
        name = max(shares, key=lambda each: shares[each])
        where = f" in the window '{name}'" if own.windows else ""
        yield (
            f"The stations near the airport lacked more than the {counted(assumed, 'satellite')} that the "
            f"case assumes for {100 * shares[name]:.2g} % of the time{where}, counting the restart of the "
            f"smoothing. An aircraft that lacks so many is not protected. {NOT_AN_AIRCRAFT}"
        )
