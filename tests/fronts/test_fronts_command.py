"""The whole pipeline, on files from a generator that shares no code with ours, and on real ones."""

import json

import pytest

from ionodesk.fronts.catalogue_file import read_catalogue
from ionodesk.fronts.event import PARAMETERS, Span
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.fronts import FRONTS


def analysed(*paths, span=None):
    study = Study().with_inputs(gather_inputs(paths)[0])
    return Results().get(FRONTS, study.replace(fronts=study.fronts.with_marked_span(span)) if span else study)


@pytest.mark.parametrize("name", ["cluster-1hz", "auroral-1hz", "steep-30s", "stationary-30s"])
def test_every_whole_crossing_is_measured_near_its_truth(cli, data, name):
    events = cli("fronts", data / "fronts" / name, "--json").json["events"]
    crossings = json.loads((data / "fronts" / f"{name}.json").read_text())["crossings"]
    whole = {satellite: truth for satellite, truth in crossings.items() if truth["whole"]}
    assert len(whole) >= 9
    for satellite, truth in whole.items():
        (event,) = [
            e
            for e in events
            if e["satellite"] == satellite and e["start"] < truth["end"] and e["end"] > truth["start"]
        ]
        if truth["speed_m_s"] == 0 and abs(event["direction_deg"] - truth["direction_deg"]) > 90:
            truth["direction_deg"] += 180
        assert event["speed_m_s"] == pytest.approx(truth["speed_m_s"], rel=0.02, abs=1)
        assert event["direction_deg"] == pytest.approx(truth["direction_deg"], abs=1.5)
        assert event["slope_mm_km"] == pytest.approx(truth["slope_mm_km"], rel=0.02)
        assert event["width_km"] == pytest.approx(truth["width_km"], rel=0.02)
        assert event["peak_rate_mm_s"] * truth["rate_mm_s"] > 0
        for parameter in PARAMETERS:
            low, high = event[f"{parameter}_range"]
            assert low <= truth[parameter] <= high
    if name != "stationary-30s":  # There some satellites cross twice.
        assert len(events) == len(crossings), "a slip became an event"


def test_stations_in_a_line_give_only_warnings(cli, data):
    events = cli("fronts", data / "fronts" / "line-30s", "--json").json["events"]
    assert {(event["status"], event["speed_m_s"], event["speed_m_s_range"]) for event in events} == {
        ("warning", None, None)
    }
    assert sum("in a line" in event["reason"] for event in events) == 8


@pytest.mark.parametrize(
    "folder",
    [
        "fronts/quiet-1hz",
        "real/catalonia-2010-077",
        "real/herstmonceux-2018-001",
        "real/upc-1hz-pair-2010-077",
        "real/geonet-pair-2005-092",
    ],
)
def test_quiet_networks_give_no_event(cli, data, folder):
    document = cli("fronts", data / folder, "--json").json
    assert document["events"] == []
    assert "default" in document["thresholds"]


def test_amc2_sees_the_fall_on_g28_and_not_the_slip(cli, data):
    folder = data / "real" / "halloween-2003"
    events = cli("fronts", folder / "amc23030.03o.gz", folder / "brdc3030.03n.gz", "--json").json["events"]
    g28 = [event for event in events if event["satellite"] == "G28"]
    fall = max(g28, key=lambda event: abs(event["peak_rate_mm_s"]))
    assert fall["peak_rate_mm_s"] == pytest.approx(-85.7, abs=0.05)
    assert (fall["peak_time"][11:], round(fall["elevation_deg"])) == ("21:38:30", 56)
    assert "21:23:00" <= fall["start"][11:] <= "21:25:00" and fall["end"][11:] == "21:41:00"
    assert (fall["status"], fall["artefact"], fall["slope_mm_km"]) == ("warning", "", None)
    assert not [event for event in g28 if event["start"] <= "2003-10-30T21:45:00" <= event["end"]]


def test_the_flare_of_28_october_2003_is_flagged(data):
    folder = data / "real" / "halloween-2003"
    events = analysed(folder / "brus3010.03o.gz", folder / "brdc3010.03n.gz").events
    assert len(events) >= 4
    assert all("solar flare" in event.artefact for event in events)


def test_the_weak_wave_over_catalonia_can_be_marked(data):
    span = Span(satellite="G14", start="2010-03-18T07:24", end="2010-03-18T08:42")
    (analysis,) = analysed(data / "real" / "catalonia-2010-077", span=span).analyses
    measurement = analysis.measurement
    lags_s = {each.station[:4]: each.lag_s for each in measurement.correlations} | {
        measurement.reference[:4]: 0
    }
    assert (lags_s["MATA"] - lags_s["GARR"], lags_s["CREU"] - lags_s["GARR"]) == pytest.approx(
        (150, 270), abs=30
    )
    assert analysis.event.status == "warning"


def test_saved_thresholds_give_the_same_events_as_their_quiet_days(cli, data, tmp_path):
    folder = data / "real" / "halloween-2003"
    storm = [folder / "garl3030.03o.gz", folder / "brdc3030.03n.gz"]
    quiet = ["--quiet-days", folder / "garl3060.03o.gz", "--quiet-days", folder / "brdc3060.03n.gz"]
    saved, csv = tmp_path / "thresholds.json", tmp_path / "events.csv"
    first = cli("fronts", *storm, *quiet, "--save-thresholds", saved, "--csv", csv, "--json").json
    second = cli("fronts", *storm, "--thresholds", saved, "--json").json
    assert (first["thresholds"], second["thresholds"]) == ("from quiet days", "saved from other days")
    assert first["events"] == second["events"]
    assert len(read_catalogue(csv)) == len(first["events"]) > 20


def test_wrong_usage_and_unusable_input(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("nothing here")
    assert cli("fronts", tmp_path).status == 1
    assert cli("fronts", tmp_path, "--pfa", "2").status == 2
    assert cli("fronts", tmp_path, "--mark", "G14", "dawn", "dusk").status == 2
    assert "not a file of thresholds" in cli("fronts", tmp_path, "--thresholds", tmp_path / "notes.txt").err
