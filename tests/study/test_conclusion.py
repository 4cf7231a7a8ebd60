"""The rules of the verdict. One set of evidence meets them all, and each test spoils one thing in it."""

from dataclasses import replace
from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event
from ionodesk.gbas.service.availability import RunwayAvailability
from ionodesk.gbas.service.standing import Departure
from ionodesk.gbas.site import Site
from ionodesk.gbas.sky import TimeSpan
from ionodesk.study.account import (
    Account,
    AccountedDay,
    AccountedStation,
    DamagedFile,
    NearEvidence,
    site_key,
)
from ionodesk.study.conclusion import conclude, conclusion_so_far
from ionodesk.study.conclusion.evidence import Lack, gather
from ionodesk.study.conclusion.rules import judge
from ionodesk.study.conclusion.service_rules import integrity_finding
from ionodesk.study.document import Study
from ionodesk.study.next_step import next_step
from ionodesk.study.parts.airport import Airport, RunwayEnd
from ionodesk.study.parts.evidence import EvidencePart
from ionodesk.study.parts.screening import presets
from ionodesk.study.review import Search
from ionodesk.study.step import Results
from ionodesk.study.steps.threat import with_envelope
from ionodesk.study.waiving import WaiverError, with_waiver
from ionodesk.threat.builtin import BUILTIN_MODELS

DAY = date(2003, 10, 30)
TABLE = Departure("range-errors", "unsafe", "In any words.", "Take the simulation.")


def episode(slope=300, bounds=(250, 350), **more):
    fields = {"satellite": "G28", "start": 7.5e8, "end": 7.5e8 + 600, "elevation_deg": 70}
    fields["stations"] = ("MEM1",)
    return Event(**fields | more, slope_mm_km=slope, slope_mm_km_range=bounds)


def envelope(*events):
    study, name = with_envelope(Study(), events)
    return study.threat_model(name)


def days(count):
    return tuple(DAY + timedelta(at) for at in range(count))


def account(lat_deg=35.2, hours=30.0, solar=30.0, storm=1.0, **more):
    """A station near Memphis, with these station-hours in every month and local hour."""
    table = {"hours": hours, "high_solar_hours": solar, "storm_hours": storm}
    near = NearEvidence(
        days=days(1), has_pairs=True, **{name: ((value,) * 24,) * 12 for name, value in table.items()}
    ).replace(**more)
    return Account(
        days=(AccountedDay(date=DAY, station_hours=24, examined_h=200),),
        stations=(AccountedStation(name="MEM1", place_deg=(lat_deg, -90.0), days=1, examined_h=200),),
        near={site_key(presets()["Memphis"].site): near} if lat_deg < 36 else {},
    )


def memphis(*ends):
    return Airport(lat_deg=35.04, lon_deg=-89.98, runway_ends=ends)


def with_day(evidence, **changes):
    day = evidence.account.days[0].replace(**changes)
    return replace(evidence, account=evidence.account.replace(days=(day,)))


def waived(evidence, rule):
    study = with_waiver(Study(evidence=evidence.part), judge(evidence), rule, "A test.")
    return replace(evidence, part=study.evidence)


def rules(evidence):
    return [each.code for each in judge(evidence).cases[0].obstacles]


def sigma_vig(value, from_km=10, **changed):
    sound = {"hidden": False, "one_sided": False, "only_quiet_days": False, "periods": (), "days": 5}
    sound |= {"lowest_mm_km": value, "stations": {"MEM1": (35.2, -90.0)}, "scope": "at some distance"}
    return SimpleNamespace(sigma_vig_mm_km=value, distances_km=(from_km, 500), **sound | changed)


@pytest.fixture(scope="module")
def screened():
    case = presets()["Memphis"].for_service()
    study = Study().with_value("screening.cases.0", case.replace(span=case.span.replace(hours=1, step_s=120)))
    study = study.with_value("screening.cases.0.service.range_errors", "simulation")
    return study.with_value("screening.cases.0.service.draws", 1000), Results()


@pytest.fixture(scope="module")
def good(screened):
    found = replace(
        gather(*screened),
        accepted=[episode()],
        account=account(),
        sigma_vig=sigma_vig(6.4),
    )
    return available(with_step(found, 86_400), 0.995, 0.001)


def with_case(evidence, **changes):
    return replace(evidence, cases=[replace(evidence.cases[0], **changes)])


def with_result(evidence, **changes):
    result = replace(evidence.cases[0].result, **changes)
    return with_case(evidence, result=result, case=result.case)


def with_step(evidence, step_s):
    """Each period stands for this long, so that one hour of screening can stand for a day."""
    return with_result(evidence, screening=replace(evidence.cases[0].result.screening, step_s=step_s))


def with_service(evidence, **changes):
    return with_result(evidence, service=replace(evidence.cases[0].result.service, **changes))


def with_check(evidence, **changes):
    return with_service(evidence, check=replace(evidence.cases[0].result.service.check, **changes))


def with_setting(evidence, **changes):
    return with_result(evidence, case=evidence.cases[0].case.replace(**changes))


def available(evidence, share, error):
    ends = {"18": RunwayAvailability(1, 0.999, 0.0, 0), "36": RunwayAvailability(1, share, error, 0)}
    return with_service(evidence, by_end=ends)


def adding(evidence, **more):
    return replace(evidence, **{name: [*getattr(evidence, name), item] for name, item in more.items()})


NOT_MET = {
    "outside": lambda e: adding(e, accepted=episode(426, (400, 450))),  # CONUS allows 425 mm/km there.
    "sigma-vig-low": lambda e: replace(e, sigma_vig=sigma_vig(6.401)),
    "check-failed": lambda e: with_check(e, hazardous=1),
    "availability-low": lambda e: available(e, 0.98, 0.001),
}
NOT_SHOWN = {
    "bounds-outside": lambda e: adding(e, accepted=episode(400, (380, 426))),
    "unreviewed": lambda e: adding(e, unreviewed=episode(40, (30, 50), artefact="It may be a slip.")),
    "unbounded": lambda e: adding(e, accepted=episode(60, (60, None))),
    "synthetic": lambda e: replace(e, synthetic=True),
    "stale": lambda e: replace(e, episode_lacks=[Lack("It is stale.", "", "stale")]),
    "days-not-searched": lambda e: with_day(e, to_search=True),
    "blind": lambda e: with_day(e, blind_stations={"MEM1": 3.0}, causes=("lost_lock",)),
    "days-removed": lambda e: replace(e, part=EvidencePart(known_hours={DAY: 48})),
    "far-stations": lambda e: replace(e, account=account(lat_deg=36.9)),  # 207 km
    "range-errors": lambda e: with_result(e, departures=(TABLE,)),
    "short-span": lambda e: with_step(e, 120),
}
ALONE = {
    "no-storm": lambda e: replace(e, account=account(storm=0.2)),
    "thin-evidence": lambda e: replace(e, account=account(solar=6)),
    "unpaired": lambda e: replace(e, account=account(unpaired_hours={DAY: 3})),
    "damaged-files": lambda e: replace(e, account=e.account.replace(damaged=[DamagedFile(sha256="a")])),
    "day-failed": lambda e: replace(e, search=Search(faults={DAY: "It failed."})),
    "points-only": lambda e: with_result(e, service=None),
    "nothing-checked": lambda e: with_check(e, with_approach=0),
    "availability-near": lambda e: available(e, 0.9905, 0.001),
    "sigma-vig-unmeasured": lambda e: replace(e, sigma_vig=None),
    "sigma-vig-thin": lambda e: replace(e, sigma_vig=sigma_vig(1.0, from_km=100)),
    "default-site": lambda e: with_setting(e, site=Site()),
    "model-from-lower-bounds": lambda e: with_case(e, model=envelope(episode(500, (500, None)))),
    "end-not-covered": lambda e: replace(
        e, airport=memphis(RunwayEnd(heading_deg=180, lat_deg=35.1, lon_deg=-89.98))
    ),
    "night-only": lambda e: with_setting(e, span=TimeSpan(night_only=True)),
    "no-model": lambda e: with_case(e, model=None),
}


def test_sound_evidence_meets_every_requirement_and_still_has_conditions(good):
    found = judge(good)
    assert [each.verdict for each in found.cases[0].findings] == ["met"] * 4
    assert (found.verdict, found.draft, found.synthetic) == ("met", False, False)
    assert "1 day in 2003" in " ".join(judge(replace(good, accepted=[])).conditions)
    assert "Conditions:" in found.lines()


@pytest.mark.parametrize("rule", [*NOT_MET, *NOT_SHOWN, *ALONE])
def test_each_rule_alone_takes_the_verdict_away(good, rule):
    (case,) = judge((NOT_MET | NOT_SHOWN | ALONE)[rule](good)).cases
    assert [each.code for each in case.obstacles] == [rule]
    assert case.verdict == ("not met" if rule in NOT_MET else "cannot be shown")


@given(rules=st.sets(st.sampled_from([*NOT_MET, *NOT_SHOWN]), min_size=1))
def test_no_fault_hides_another(good, rules):
    for rule in sorted(rules):
        good = (NOT_MET | NOT_SHOWN)[rule](good)
    assert judge(good).verdict == ("not met" if rules & NOT_MET.keys() else "cannot be shown")


def test_an_episode_outside_the_model_voids_the_check_and_the_availability(good):
    findings = judge(NOT_MET["outside"](good)).cases[0].findings
    assert [each.verdict for each in findings] == ["not met", "met", "cannot be shown", "cannot be shown"]


def test_a_screening_of_the_night_counts_the_episodes_that_began_by_day(good):
    midnight_s = 8680 * 86_400 + 6 * 3600  # At 90° W.
    episodes = [episode(start=at, end=at + 600) for at in midnight_s + 3600 * np.array([0.0, 7, 17])]
    (case,) = judge(replace(ALONE["night-only"](good), accepted=episodes)).cases
    assert "Of 3 accepted episodes, 2 began by day." in case.obstacles[0].text


def test_an_event_without_a_slope_may_be_steep(good):
    assert judge(adding(good, accepted=episode(None, None))).verdict == "cannot be shown"
    assert judge(adding(good, unreviewed=episode(None, None))).verdict == "cannot be shown"


def test_a_loss_of_lock_without_an_upper_bound_is_not_gentle(good):
    fields = episode(0, (0, None)).model_dump() | {"basis": "assumed"}
    assert judge(adding(good, accepted=Episode(**fields))).verdict == "met"
    found = judge(adding(good, accepted=Episode(**fields, lost_lock=True)))
    assert found.verdict == "cannot be shown"
    assert not any("assume a range of drift" in text for text in found.open_items)


def test_a_gentle_unreviewed_episode_makes_a_draft_unless_the_model_is_gentle_too(good):
    waiting = adding(good, unreviewed=episode(20, (15, 25), elevation_deg=20))
    assert (judge(waiting).verdict, judge(waiting).draft) == ("met", True)
    german = with_case(replace(waiting, accepted=[episode(90, (80, 99))]), model=BUILTIN_MODELS["germany"])
    assert [each.code for each in judge(german).cases[0].obstacles] == ["unreviewed"]


def test_a_gentle_unreviewed_episode_counts_if_it_is_outside_by_its_speed(good):
    fast = adding(good, unreviewed=episode(20, (15, 25), speed_m_s=900))
    assert judge(fast).verdict == "cannot be shown"


def test_a_year_of_short_mornings_at_solar_minimum_is_thin_evidence(good):
    mornings = tuple(tuple(7.6 if hour == 8 else 0.0 for hour in range(24)) for _ in range(12))
    thin = replace(good, accepted=[], account=account(solar=0, storm=0, days=days(365), hours=0))
    near = {key: each.replace(hours=mornings) for key, each in thin.account.near.items()}
    assert rules(replace(thin, account=thin.account.replace(near=near))) == ["no-storm", "thin-evidence"]
    assert rules(replace(good, accepted=[])) == []  # A long record needs no steep episode.


def test_one_missing_season_or_hour_is_named_and_a_window_needs_only_its_own(good):
    table = tuple(
        tuple(0.0 if month in (8, 9, 10) and h >= 20 else 30.0 for h in range(24)) for month in range(1, 13)
    )
    near = {key: each.replace(hours=table) for key, each in good.account.near.items()}
    holed = replace(good, account=good.account.replace(near=near))
    assert "from August to October at 20 to 24 h local time" in judge(holed).cases[0].reasons[0]
    assert rules(replace(holed, local_hours=range(6, 18))) == []


def test_a_storm_that_was_seen_far_away_is_said_to_be_so(good):
    far = AccountedStation(name="KOUR", place_deg=(5.25, -52.81), days=1, examined_h=200)
    both = replace(good, account=good.account.replace(stations=(*good.account.stations, far)))
    (case,) = judge(replace(both, accepted=[episode(stations=("KOUR",))])).cases
    assert "Only 1 of the 2 stations" in case.conditions[0]
    assert "from KOUR, 5,0" in case.conditions[0]


GAPS = (
    "unbounded", "blind", "days-removed", "far-stations", "no-storm", "thin-evidence", "unpaired",
    "damaged-files", "day-failed", "sigma-vig-unmeasured", "sigma-vig-thin", "model-from-lower-bounds",
)  # fmt: skip


@pytest.mark.parametrize("rule", [*NOT_MET, *NOT_SHOWN, *ALONE])
def test_a_gap_in_the_evidence_can_be_waived_and_nothing_else(good, rule):
    spoiled = (NOT_MET | NOT_SHOWN | ALONE)[rule](good)
    if rule not in GAPS:
        with pytest.raises(WaiverError, match="cannot be waived"):
            waived(spoiled, rule)
        return
    conclusion = judge(waived(spoiled, rule))
    assert conclusion.verdict == "met" and "with 1 waiver" in conclusion.cases[0].sentence
    assert "A test." in conclusion.waived[0]
    assert not judge(replace(good, part=waived(spoiled, rule).part.replace(known_hours={}))).waived


def test_a_waiver_covers_nothing_that_is_added_or_becomes_worse(good):
    blind = waived(NOT_SHOWN["blind"](good), "blind")
    assert rules(with_day(blind, blind_stations={"MEM1": 2.0})) == []
    assert rules(with_day(blind, blind_stations={"MEM1": 4.0})) == ["blind"]
    more = with_day(blind, blind_stations={"MEM1": 3.0, "MEM2": 1.0})
    assert "MEM2" in judge(more).cases[0].reasons[0] and "MEM1" not in judge(more).cases[0].reasons[0]
    open_ended = waived(NOT_SHOWN["unbounded"](good), "unbounded")
    assert rules(adding(open_ended, accepted=episode(60, (60, None), satellite="G01"))) == ["unbounded"]
    lower = BUILTIN_MODELS["conus"].replace(slope_by_elevation=((0, 360), (90, 360)))
    assert rules(with_case(open_ended, model=lower)) == ["unbounded"]
    with pytest.raises(WaiverError, match="does not stand"):
        waived(good, "blind")


def test_a_study_of_an_earlier_release_is_told_why_its_verdict_is_stricter(good):
    earlier = replace(good, part=EvidencePart(from_earlier_rules=True))
    assert judge(earlier).cases[0].stricter == ""
    assert "also looks at: blind time" in judge(NOT_SHOWN["blind"](earlier)).cases[0].reasons[-1]


def test_a_high_rate_is_steep_though_its_lower_bound_is_gentle(good):
    # AMC2 saw this in the storm of October 2003, from which the CONUS model comes.
    assert judge(adding(good, accepted=episode(29, (29, None), peak_rate_mm_s=-85.7))).verdict != "met"
    slow = judge(adding(good, accepted=episode(1, (1, None), peak_rate_mm_s=3)))
    assert slow.verdict == "met"
    assert "no upper bound for 1 gentle episode" in " ".join(slow.conditions)


@pytest.mark.parametrize(
    "gap",
    [
        {"days": 4},
        {"stations": {"FAR1": (40, -90)}},
        {"one_sided": True},
        {"only_quiet_days": True},
        {"periods": [SimpleNamespace(mostly_hidden=True)]},
        {"hidden": True, "used": SimpleNamespace(error_mm_km=9)},
    ],
)
def test_little_evidence_can_refute_a_sigma_vig_but_not_confirm_it(good, gap):
    (obstacle,) = judge(replace(good, sigma_vig=sigma_vig(6.4, **gap))).cases[0].obstacles
    assert obstacle.verdict == "cannot be shown" and obstacle.covers
    assert judge(replace(good, sigma_vig=sigma_vig(7, **gap))).verdict == "not met"


def test_a_sigma_vig_that_only_its_error_lifts_over_the_nominal_one_is_neither_met_nor_refuted(good):
    (obstacle,) = judge(replace(good, sigma_vig=sigma_vig(7, lowest_mm_km=5))).cases[0].obstacles
    assert (obstacle.code, obstacle.verdict, obstacle.covers) == ("sigma-vig-low", "cannot be shown", {})


def test_rejecting_a_steep_episode_is_a_stated_condition(good):
    found = judge(adding(good, rejected=episode(900, (800, 990))))
    assert found.verdict == "met"
    assert "rejected 1 steep episode (the steepest has 900 mm/km)" in " ".join(found.conditions)
    assert "does not hold 1 rejected episode" in " ".join(found.cases[0].conditions)
    assert any("reason for rejecting" in text for text in found.open_items)


def test_a_stale_screening_is_named_unless_it_is_computed_again(screened, good):
    study, results = screened
    changed = study.with_value("screening.cases.0.gbas.sigma_vig_mm_km", 7)
    assert "stale" in conclusion_so_far(changed, results).record()["cases"][0]["rules"]
    assert "stale" not in conclusion_so_far(study, results).record()["cases"][0]["rules"]
    assert "not-computed" in conclusion_so_far(study, Results()).record()["cases"][0]["rules"]


def test_a_new_study_and_one_that_cannot_be_screened_get_reasons_and_no_error():
    assert "no-airport" in conclude(Study(), Results()).record()["cases"][0]["rules"]
    (case,) = conclude(Study().with_value("screening.cases.0.orbits.source", "almanac"), Results()).cases
    assert case.verdict == "cannot be shown"
    assert any("cannot be computed" in text and "almanac" in text for text in case.reasons)


def test_the_figures_in_the_conclusion_are_those_of_the_worst_case(good):
    def said(evidence):
        (case,) = judge(evidence).cases
        return " ".join([*case.reasons, *(f"{each.value} {each.result}" for each in case.findings)])

    ends = {"18": RunwayAvailability(1, 0.97, 0.001, 0), "36": RunwayAvailability(1, 0.975, 0.01, 0)}
    text = said(with_service(good, by_end=ends))
    assert "the availability is 97.00 %, which is below the target of 99 %" in text
    assert "end, 36, is available for 97.50 %" in text and "that is 96.50 %" in text
    assert "for at least 99 % of the time" in text
    assert "not confirmed" not in text
    assert "too near the target of 99 %" in said(available(good, 0.9905, 0.001))
    worst_m = good.cases[0].result.service.check.worst_miev_m
    assert worst_m <= float(said(good).split("largest possible error is ")[1].split()[0]) < worst_m + 0.1
    text = said(
        replace(good, accepted=[episode(), episode(430, (400, 450)), episode(500, (450, 550), end=8e8)])
    )
    assert "holds 1 of 3 accepted episodes" in text and "500" in text and "430" not in text
    waiting = [episode(60, (50, 70)), episode(90, (80, 100)), episode(None, None)]
    assert "that may be steep have not been reviewed (the steepest has 90 mm/km)" in said(
        replace(good, unreviewed=waiting)
    )
    waiting = [episode(10, (10, None), peak_rate_mm_s=rate) for rate in (20, -80)]
    assert "(the delay changed by up to 80 mm/s)" in said(replace(good, unreviewed=waiting))
    waiting = [episode(120, (120, None), peak_rate_mm_s=20)]
    assert "(the steepest has at least 120 mm/km)" in said(replace(good, unreviewed=waiting))


def test_one_case_of_two_is_enough_to_mark_the_study_and_to_list_the_conditions(good):
    assert judge(replace(good, synthetic=True)).synthetic and not judge(good).synthetic
    found = judge(replace(good, cases=[*good.cases, replace(good.cases[0], synthetic=True)]))
    assert (found.synthetic, found.verdict) == (True, "cannot be shown")
    assert "Conditions:" in found.lines()


def test_options_that_all_failed_are_not_offered_again(good):
    study, conclusion = Study(airport=memphis()), judge(available(good, 0.9, 0.001))
    assert next_step(study, conclusion).action == "options"
    assert next_step(study, conclusion, options_fail=True).action == "report"


def test_the_integrity_requirement_names_the_alert_limit_of_the_decision_height(good):
    (own,) = good.cases
    higher = own.case.replace(points=(own.case.points[0].replace(height_m=76.2, tel_m=36),))
    assert "alert limit of 10 m" in integrity_finding(own, good).value
    assert "alert limit of 11.5 m" in integrity_finding(replace(own, case=higher), good).value
