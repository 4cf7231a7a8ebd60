"""What the report says, read before it is drawn."""

import re
from datetime import date

import pytest

from ionodesk.charts.content import Heading
from ionodesk.charts.spec import Chart
from ionodesk.hours.solar_cycle import solar_phase
from ionodesk.report.assembly import annex_writer, assemble
from ionodesk.report.labels import plain_entry
from ionodesk.report.outline import outline
from ionodesk.report.pdf.layout import lay_out
from ionodesk.report.pdf.pages import BODY
from ionodesk.study.account import Account, AccountedDay, IndexStorm
from ionodesk.study.campaign import showing
from ionodesk.study.conclusion.coverage import coverage
from ionodesk.study.parts.report import Annexes, AssessedPeriod
from ionodesk.study.step import Results
from ionodesk.study.steps.approach import FLIGHT
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.study.steps.threat import with_envelope
from tests.report.studies import made_up, text_of


def parts(report):
    return {each.key: each for each in (*report.chapters, *report.annexes)}


def whole_text(report):
    return text_of(*report.chapters, *report.annexes)


def test_every_day_of_a_campaign_counts_whichever_is_on_show(storm):
    study, results = storm
    report = assemble(study, results)
    other = assemble(showing(study, study.campaign.dates[1:]), results)
    assert whole_text(report) == whole_text(other)
    conclusion = text_of(report.chapters[0])
    assert "2 days in 2003" in conclusion
    assert "Only 1 of the 2 stations lies within 200 km of the airport, with 1 day" in conclusion
    assert "the delay changed by up to 86 mm/s" in conclusion  # AMC2, on the day that is not on show.
    shown = parts(report)["annex-evidence"].blocks
    assert sum(isinstance(b, Chart) for b in shown) == sum(isinstance(b, Heading) for b in shown) > 0


def test_a_draft_does_not_call_its_unreviewed_episodes_accepted(storm):
    study, results = storm
    study = study.with_value("campaign.count_unreviewed", True)
    found = results.get(REVIEW, study)
    study = study.replace(fronts=study.fronts.with_verdict(found.rows[0].event, "accepted", "", found.judged))
    report = assemble(study, results)
    assert f"1 accepted, 0 rejected and {len(found.rows) - 1} not reviewed" in whole_text(report)
    assert report.conclusion.draft and "cannot be verified" not in whole_text(report)


def test_what_was_viewed_changes_nothing(small):
    study, results = small
    results.get(FLIGHT, study)
    assert whole_text(assemble(study, results)) == whole_text(assemble(study, Results()))


def test_the_caveats_of_a_model_stand_beside_every_result_that_rests_on_it(small):
    lower_bound = made_up(300).replace(slope_mm_km_range=(300, None))
    study, name = with_envelope(small[0].with_value("fronts.imported", (lower_bound,)), [lower_bound])
    study = study.with_value("screening.cases.0.threat", name).with_value("report.annexes.screening", True)
    found, (caveat,) = parts(assemble(study, Results())), study.threat_model(name).caveats
    for key in ("conclusion", "requirements", "threat", "broadcast", "annex-catalogue", "annex-screening"):
        assert caveat in text_of(found[key]), key


def test_no_internal_name_appears(storm):
    study, results = storm
    study = study.logging("Set Elevation mask (data.mask_deg) to 5 deg.").logging("Changed fronts.spans.")
    text = whole_text(
        assemble(study.with_value("report.annexes", Annexes(data=True, screening=True)), results)
    )
    assert not re.findall(r"\b(?:screening|fronts|survey|data|campaign|report|approach)\.[a-z]\w+", text)
    assert not re.findall(r"\w+_(?:deg|km|mm_s|m_s|m|s)\b", text)


@pytest.mark.parametrize(
    ("logged", "shown"),
    [
        ("Set screening.cases.0.span.hours to 2 by script.", "(Time span, case 1) to 2 by script."),
        ("Set Hours (screening.cases.7.span.hours) to 2 h.", "case 8) to 2 h."),
        ("Set Title (title) to A.", "Set Title (The assessment) to A."),
        ("Set the limit (roughly) to 3.", "Set the limit (roughly) to 3."),
    ],
)
def test_the_log_names_settings_by_their_labels(small, logged, shown):
    assert plain_entry(small[0], logged).endswith(shown)


def test_every_optional_annex_has_a_switch():
    assert all(callable(annex_writer(name)) for name in Annexes.model_fields.keys() - {"all_episodes"})


@pytest.mark.parametrize("count", [2, 9])
def test_page_1_names_every_case_however_long_the_users_text(small, count):
    case = small[0].screening.case.replace(span=small[0].screening.case.span.replace(hours=0.1))
    cases = [case.replace(name=f"Case {at}", threat=("conus", "germany")[at % 2]) for at in range(count)]
    study = small[0].with_value("screening.cases", cases).replace(notes="Long. " * 900, title="Title " * 60)
    report = assemble(study.with_value("report.remarks.conclusion", "All is well.\n" * 80), Results())
    assert [each.verdict for each in report.conclusion.cases[:2]] == ["cannot be shown", "not met"]
    first = lay_out(outline(report), lambda *_: None)[0]
    painted = " ".join(str(strip.paint) for strip in first.strips)
    assert all(each.name in painted for each in cases)


@pytest.mark.parametrize("lines", range(0, 56, 4))
def test_no_heading_is_left_at_the_foot_of_a_page_and_no_page_overflows(small, lines):
    study, results = small
    report = assemble(study.with_value("report.remarks.scope", "A line.\n" * lines), results)
    for page in lay_out(outline(report), lambda *_: None):
        assert not [strip for strip in page.strips if strip.paint][-1].anchor
        assert sum(strip.height for strip in page.strips) <= BODY.height()


def test_a_storm_is_covered_only_by_a_station_near_the_airport():
    days = [date(2003, 10, day) for day in (28, 29, 30, 31)]
    period = AssessedPeriod(last_day="2003-11-02")
    account = Account(
        days=[AccountedDay(date=day, station_hours=24, examined_h=200) for day in days[:3]],
        storms=[
            IndexStorm(date=day)
            for day, kp in zip(days, (4.7, 9, 9, 6.7), strict=True)
            if period.is_storm(kp, None)
        ],
        days_with_index=4,
    )
    found = coverage(period, account, set(days[:3]), {days[1]})
    assert [storm.fate for storm in found.storms] == ["distant stations only", "searched", "no data"]
    assert (len(found.missed), found.days, found.days_with_index) == (2, 6, 4)
    assert [solar_phase(year) for year in (2003, 2024, 2040)] == [
        "declining phase of cycle 23", "near the maximum of cycle 25", "not known",
    ]  # fmt: skip
