import pytest

from ionodesk.errors import FileError, InsufficientDataError, SettingError
from ionodesk.fronts.catalogue_file import read_catalogue, write_catalogue
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event, Span
from ionodesk.fronts.review import verdicts_of
from ionodesk.gnss.time import from_iso, to_date
from ionodesk.study.document import Study
from ionodesk.study.parts.fronts import FrontsPart
from ionodesk.study.review import review
from ionodesk.study.step import Results
from ionodesk.study.steps.fronts import CATALOGUE, DETECTION, FRONTS

T = from_iso("2003-11-20T20:00:00")
RISE = Event(
    satellite="G05",
    start=T,
    end=T + 600,
    stations=("AAAA", "BBBB", "CCCC"),
    peak_rate_mm_s=-85.7,
    elevation_deg=40,
    status="estimated",
    speed_m_s=200,
    speed_m_s_range=(190, 210),
    direction_deg=1.5,
    direction_deg_range=(-2, 4),
    slope_mm_km=300.01,
    slope_mm_km_range=(280, 330),
    width_km=50,
    width_km_range=(45, 55),
    ipp_lat_deg=41.123,
)
FALL = RISE.replace(start=T + 400, end=T + 1000)
WARNING = Event(satellite="G07", start=T, end=T + 60, elevation_deg=12, reason='Only one; "alone", that is.')


def catalogue(events, part):
    return review({to_date(T): events}, part).catalogue()


def test_a_verdict_follows_its_event_through_reprocessing_and_no_other():
    part = FrontsPart().with_verdict(RISE, "accepted", "clear", [RISE, FALL])
    moved = RISE.replace(start=T + 30, slope_mm_km=310, stations=("AAAA", "BBBB", "DDDD"))
    others = [FALL, moved.replace(satellite="G06"), moved.replace(stations=("XXXX",))]
    assert [v and v.note for v in verdicts_of([*others, moved], part.verdicts)] == [None, None, None, "clear"]
    assert catalogue([FALL, moved], part) == (moved.replace(note="clear"),)


def test_a_verdict_does_not_pass_to_a_neighbour_when_its_own_event_is_gone():
    part = FrontsPart().with_verdict(RISE, "accepted", "", [RISE, FALL])
    opposite = FALL.replace(peak_rate_mm_s=85.7)
    assert catalogue([opposite], part) == (RISE,)


def test_verdicts_are_replaced_and_removed_one_at_a_time():
    events = [RISE, FALL]
    part = FrontsPart().with_verdict(RISE, "accepted", "", events).with_verdict(FALL, "accepted", "", events)
    part = part.with_verdict(RISE, "rejected", "a slip", events)
    assert catalogue(events, part) == (FALL,)
    assert len(part.with_verdict(RISE, "undecided", "", events).verdicts) == 1


def test_the_catalogue_outlives_the_files_and_the_study_file():
    part = FrontsPart().with_verdict(RISE, "accepted", "day one", [RISE]).with_imported([WARNING, WARNING])
    study = Study.model_validate_json(Study(fronts=part).model_dump_json())
    outcome = Results().outcome(CATALOGUE, study)
    assert outcome.value == (RISE.replace(note="day one"), WARNING.replace(origin="imported"))
    assert "not found in the loaded data" in outcome.warnings[0]


def test_importing_the_exported_catalogue_doubles_nothing():
    part = FrontsPart().with_verdict(RISE, "accepted", "", [RISE]).with_imported([RISE])
    assert len(catalogue([RISE], part)) == 1


LONE = Episode(
    satellite="G05", start=T, end=T + 600, stations=("AAAA",), elevation_deg=40, peak_rate_mm_s=30,
    basis="rate", slope_mm_km=104, slope_mm_km_range=(104, None),
)  # fmt: skip
BOUNDED = {"basis": "drift", "slope_mm_km": 600, "slope_mm_km_range": (500, 700)}


@pytest.mark.parametrize(
    "change",
    [
        {"stations": ("AAAA", "BBBB")},
        {"basis": "pair"},
        {"slope_mm_km": 140, "slope_mm_km_range": (140, None)},
        {"peak_rate_mm_s": 90},
        BOUNDED | {"stations": tuple(letter * 4 for letter in "ABCDEF")},
    ],
)
def test_new_evidence_reopens_a_decision_and_keeps_its_note_in_view(change):
    part = FrontsPart().with_verdict(LONE, "rejected", "One receiver alone.", [LONE])
    now = LONE.replace(**change)
    (row,) = review({to_date(T): [now]}, part).unreviewed
    assert row.reopened and "One receiver alone." in row.remarks and "104" in row.remarks
    if "peak_rate_mm_s" not in change:  # Otherwise it is another episode, and the old row stays beside it.
        (row,) = review({to_date(T): [now]}, part.with_verdicts([now], "accepted", None, [now])).rows
        assert (row.decision, row.note, row.reopened) == ("accepted", "", False)
        assert "One receiver alone." in row.remarks


def test_a_small_change_keeps_a_decision_and_a_reopened_acceptance_stays_in_the_catalogue():
    part = FrontsPart().with_verdict(LONE, "accepted", "", [LONE])
    assert not review(
        {to_date(T): [LONE.replace(slope_mm_km=120, slope_mm_km_range=(120, None))]}, part
    ).unreviewed
    assert [each.slope_mm_km for each in catalogue([LONE.replace(**BOUNDED)], part)] == [600]


def test_a_decision_on_several_episodes_is_marked_as_one_in_bulk():
    part = FrontsPart().with_verdicts([RISE, FALL], "accepted", "", [RISE, FALL])
    assert [each.in_bulk for each in part.verdicts] == [True, True]
    part = part.with_verdict(RISE, "accepted", "Looked at.", [RISE, FALL])
    assert [each.in_bulk for each in part.verdicts] == [True, False]


def test_verdicts_and_spans_leave_detection_current():
    study = Study()
    judged = study.replace(fronts=study.fronts.with_verdict(RISE, "accepted", "", [RISE]))
    marked = study.replace(fronts=study.fronts.with_marked_span(RISE))
    assert FRONTS.fingerprint(judged) == FRONTS.fingerprint(study) != FRONTS.fingerprint(marked)
    assert DETECTION.fingerprint(marked) == DETECTION.fingerprint(study)


def test_a_second_change_of_window_still_replaces_the_detected_event():
    first = RISE.span().replace(end=T + 500)
    edited = RISE.replace(end=first.end, origin="edited")
    part = FrontsPart().with_changed_event(RISE, first).with_changed_event(edited, first.replace(end=T + 400))
    assert [(mark.span.end, mark.replaces) for mark in part.spans] == [(T + 400, RISE.span())]
    assert part.without_changes(edited, [edited]).spans == ()


def test_spans_and_the_editor_refuse_what_makes_no_sense():
    with pytest.raises(SettingError, match="before the start"):
        Span(satellite="G05", start=T, end=T - 1)
    with pytest.raises(InsufficientDataError, match="Only one"):
        WARNING.as_front()
    assert RISE.as_front().slope_mm_km == 300.1


def test_csv_round_trip_keeps_every_field(tmp_path):
    events = (RISE.replace(note="=SUM(A1) ünd\nmore", synthetic=True), WARNING)
    write_catalogue(tmp_path / "c.csv", events)
    assert "'=SUM" in (tmp_path / "c.csv").read_text(encoding="utf-8")
    assert read_catalogue(tmp_path / "c.csv") == tuple(event.replace(origin="imported") for event in events)


def test_a_colleagues_spreadsheet_is_read(tmp_path):
    text = "Fronts of 2003\r\nPRN;Time;Elevation;Slope;Speed;Width;width_km_low\r\n"
    text += "5;20.11.2003 20:00;40,5;-412,5;;30;25\r\n"
    (tmp_path / "c.csv").write_text(text, encoding="utf-16")
    (event,) = read_catalogue(tmp_path / "c.csv")
    assert (event.satellite, event.start, event.elevation_deg, event.slope_mm_km) == ("G05", T, 40.5, 412.5)
    assert (event.status, event.speed_m_s) == ("estimated", None)
    assert (event.width_km, event.width_km_range) == (30, None), "a lower bound alone is no range"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("G05,2003-11-20T20:00,95,300,", "line 2: elevation_deg"),
        ("G05,11/10/2003 20:00,40,300,", "line 2: .*not a time"),
        ("moon,2003-11-20T20:00,40,300,", "line 2: .*not a satellite"),
        ("G05,2003-11-20T20:00,40,300,250", "line 2: .*does not hold"),
        ("", "holds no events"),
    ],
)
def test_a_bad_row_names_its_line(tmp_path, row, cause):
    (tmp_path / "c.csv").write_text(f"satellite,start,elevation_deg,slope_mm_km,slope_mm_km_high\n{row}\n")
    with pytest.raises(FileError, match=cause):
        read_catalogue(tmp_path / "c.csv")
