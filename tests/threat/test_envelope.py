from dataclasses import replace
from math import nan

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.fronts.catalogue_file import write_catalogue
from ionodesk.fronts.event import Event
from ionodesk.study.document import Study
from ionodesk.study.steps.screening import with_threat
from ionodesk.study.steps.threat import with_model_renamed, without_model
from ionodesk.threat import editing
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.editing import Corner
from ionodesk.threat.envelope import (
    EnvelopeSettings,
    MeasuredFront,
    envelope_parts,
    outside,
    propose_envelope,
)
from ionodesk.threat.files import read_model, write_model
from ionodesk.threat.model import LOWER_BOUNDS

GERMANY = BUILTIN_MODELS["germany"]


def front(elevation, slope, speed=200.0, width=50.0, error=0.0):
    def bars(value):
        return value * (1 - error), value * (1 + error)

    return MeasuredFront("G01", elevation, slope, bars(slope), speed, bars(speed), width, bars(width), 90.0)


FRONTS = st.lists(
    st.builds(
        front, st.floats(0, 90), st.floats(1, 2000), st.floats(0, 3000), st.floats(1, 800), st.floats(0, 0.5)
    ),
    min_size=1,
    max_size=12,
)


@given(FRONTS, st.floats(0, 100), st.sampled_from(["ramp", "flat"]))
def test_the_envelope_holds_every_front_with_its_bounds_and_the_margin(fronts, margin, shape):
    model = propose_envelope(fronts, EnvelopeSettings(margin_percent=margin, shape=shape))
    assert outside(fronts, model) == []
    for each in fronts:
        wanted = each.slope_range[1] * (1 + margin / 100)
        assert model.slant_slope_mm_km(each.elevation_deg) >= wanted * (1 - 1e-9)
    steepest = max(each.slope_range[1] for each in fronts) * (1 + margin / 100)
    assert model.slant_slope_mm_km(90) <= steepest * 1.011


def test_a_wide_range_counts_in_its_own_band_and_its_estimate_carries_upward():
    poor = replace(front(5.4, 182), slope_range=(149, 1289), label="poor")
    fronts = [poor, replace(front(50, 300, error=0.05), label="good")]
    settings = EnvelopeSettings(margin_percent=0)
    model = propose_envelope(fronts, settings)
    assert model.slant_slope_mm_km([0, 10, 50, 60, 90]).tolist() == [1290, 1290, 315, 315, 300]
    assert 182 < model.slant_slope_mm_km(15) < 300
    assert outside(fronts, model) == []
    assert [(p.name, p.front.label, p.by) for p in envelope_parts(fronts, settings)[:4]] == [
        ("slope at 0 to 10°", "poor", "its upper bound"),
        ("slope at 15 to 45°", "good", "its estimate"),
        ("slope at 50 to 60°", "good", "its upper bound"),
        ("slope at 65 to 90°", "good", "its estimate"),
    ]
    # Its steepest sample in the band may lie at 19 degrees, where the model has fallen.
    later = replace(front(30, 100), slope_by_elevation=((10.0, 600), (30.0, 100)))
    assert outside([later], model)
    assert not outside([later], propose_envelope([poor, later], settings))


def test_one_poor_crossing_does_not_set_the_zenith(cli, data, tmp_path):
    episodes = tmp_path / "episodes.csv"
    assert cli("fronts", data / "verdicts" / "low-sample", "--episodes-csv", episodes).status == 0
    proposed = cli("threat", "envelope", episodes, "--save", tmp_path / "m.toml", "--json").json
    assert 182 < read_model(tmp_path / "m.toml").slant_slope_mm_km(90) <= 500
    assert proposed["set_by"][0]["episode"].startswith("G28")
    assert cli("threat", "check", episodes, "--threat", tmp_path / "m.toml", "--json").json["outside"] == []


def test_a_caveat_is_known_by_its_code_and_in_an_old_file_by_its_words(tmp_path):
    def codes(model):
        return [caveat.code for caveat in model.coded_caveats]

    model = propose_envelope([replace(front(45, 20), lower_bound_only=True)], EnvelopeSettings())
    write_model(tmp_path / "new.toml", model.replace(caveats=("In other words.",)))
    assert LOWER_BOUNDS in codes(read_model(tmp_path / "new.toml"))
    old = "For 2 of 4 episodes, only a lower bound of the slope is known (the largest is 70 mm/km)."
    assert LOWER_BOUNDS in codes(GERMANY.replace(caveats=("Mine.", old)))
    assert LOWER_BOUNDS not in codes(GERMANY.replace(caveats=("Mine.",)))


def test_events_on_mayers_corners_give_his_model():
    fronts = [front(30, 40), front(70, 140), front(50, 60), front(81, 30, speed=1200), front(45, 20)]
    model = propose_envelope(fronts, EnvelopeSettings(margin_percent=0))
    elevations = [5, 30, 50, 70, 90]
    assert model.slant_slope_mm_km(elevations) == pytest.approx([40, 40, 90, 140, 140])
    assert (model.min_speed_m_s, model.max_speed_m_s) == (0, 1200)


def test_mayers_fastest_front_lies_outside_conus_by_its_speed_alone():
    (breach,) = outside([front(76, 25, speed=1245)], BUILTIN_MODELS["conus"])
    assert breach.reasons == ("speed 1245 m/s is above 750",)
    assert not breach.by_bounds_only


def test_an_error_bar_that_reaches_out_is_listed():
    (breach,) = outside([front(80, 130, error=0.2)], GERMANY)
    assert breach.by_bounds_only
    assert breach.reasons == ("slope may be 156 mm/km, above 140",)


def test_what_no_event_gave_is_marked_and_is_no_breach():
    fronts = [front(40, 50, nan, nan)]
    assert len(propose_envelope(fronts, EnvelopeSettings()).unchecked) == 2
    assert outside(fronts, GERMANY) == []
    with pytest.raises(InsufficientDataError, match="no measured event"):
        propose_envelope([], EnvelopeSettings())


HANDLES = ["min_speed_m_s", "max_speed_m_s", "min_width_km", "max_width_km", "max_delay_m"]


@given(
    st.sampled_from(list(BUILTIN_MODELS.values())),
    st.sampled_from([*HANDLES, Corner("slope_by_elevation", 0)]),
    st.floats(-1e5, 1e5),
    st.floats(-1e5, 1e5),
)
def test_a_drag_to_anywhere_leaves_a_valid_model_and_moves_nothing_else(model, handle, x, y):
    moved = editing.dragged(model, handle, x, y)
    assert {name for name, value in moved if value != getattr(model, name)} <= {
        getattr(handle, "curve", handle)
    }


def test_an_added_point_leaves_the_curve_as_it_was():
    more = editing.with_corner_added(GERMANY, "slope_by_elevation")
    assert more.slope_by_elevation == ((30, 40), (50, 90), (70, 140))
    assert editing.without_corner(more, Corner("slope_by_elevation", 1)) == GERMANY


def test_a_model_in_use_keeps_its_users_when_renamed_and_cannot_be_deleted():
    part, name = Study().threat.adding(GERMANY.replace(max_speed_m_s=900))
    assert name == "germany 2"
    study = with_model_renamed(with_threat(Study(threat=part), name), name, "alps")
    assert study.screening.case.threat == "alps"
    with pytest.raises(SettingError, match="in use"):
        without_model(study, "alps")
    with pytest.raises(SettingError, match="already a model named 'conus'"):
        with_model_renamed(study, "alps", "conus")


def test_the_commands_go_from_a_catalogue_to_a_model_file(cli, tmp_path):
    event = Event(
        satellite="G05", start=1e9, end=1e9 + 60, elevation_deg=50, status="estimated", slope_mm_km=180,
        slope_mm_km_range=(160, 200), speed_m_s=300, width_km=40, direction_deg=90, synthetic=True,
    )  # fmt: skip
    catalogue, path = tmp_path / "events.csv", tmp_path / "alps.toml"
    write_catalogue(catalogue, [event])
    assert cli("threat", "envelope", catalogue, "--margin", 25, "--save", path).status == 0
    assert read_model(path).slant_slope_mm_km(50) == 250
    assert read_model(path).synthetic
    found = cli("threat", "check", catalogue, "--threat", path, "--threat", "germany", "--json").json
    assert [each["model"] for each in found["outside"]] == ["germany"]


@example([(40, 100), (50, 140), (60, 200)])
@example([(40, 100), (50, 160), (60, 200)])
@given(st.lists(st.tuples(st.integers(1, 89), st.integers(1, 900)), min_size=1, max_size=8))
def test_the_ramp_is_the_upper_hull_of_the_episodes(points):
    model = propose_envelope([front(*point) for point in points], EnvelopeSettings(margin_percent=0))
    lowest = max(slope for at, slope in points if at == min(points)[0])
    top = max(slope for _, slope in points)
    faces = ConvexHull([*points, (min(points)[0], 0), (90, 0), (90, top)]).equations
    for at in range(min(points)[0], 91):
        expected = min(-(a * at + c) / b for a, b, c in faces if b > 1e-9)
        assert model.slant_slope_mm_km(at) == pytest.approx(expected)
    assert model.slant_slope_mm_km(0) == pytest.approx(lowest)


@pytest.mark.parametrize(("slopes", "widths"), [((200, 300), (100, 110)), ((200, 210), (100, 150))])
def test_the_delay_takes_whichever_upper_bound_makes_it_larger(slopes, widths):
    wide = replace(front(45, 200, width=100), slope_range=slopes, width_range=widths)
    assert (
        wide.upper_delay_m == propose_envelope([wide], EnvelopeSettings(margin_percent=0)).max_delay_m == 30
    )


def test_the_delay_limit_leaves_room_for_the_steepest_slope_at_the_least_width():
    fronts = [replace(front(45, 400), width_km=nan, width_range=(nan, nan)), front(45, 10, width=123.46)]
    model = propose_envelope(fronts, EnvelopeSettings(margin_percent=0))
    assert (model.min_width_km, model.max_delay_m) == (123, 49.2)


def test_one_episode_without_a_speed_or_width_widens_the_model_and_marks_it():
    measured = replace(front(45, 100), basis="drift")
    unknown = dict.fromkeys(("speed_m_s", "width_km"), nan) | {"speed_range": (nan, nan)}
    bare = replace(measured, **unknown, width_range=(nan, nan), basis="assumed", synthetic=True)
    least = [replace(bare, basis="rate", lower_bound_only=True, slope_mm_km=slope) for slope in (20, 70)]
    alone, mixed = (
        propose_envelope(each, EnvelopeSettings()) for each in ([measured], [measured, bare, *least])
    )
    assert (alone.max_speed_m_s, alone.synthetic, alone.caveats) == (220, False, ())
    assert "with" not in alone.source
    assert (mixed.max_speed_m_s, mixed.min_width_km, mixed.max_width_km) == (750, 25, 200)
    assert mixed.synthetic and mixed.source.endswith("with lower bounds, with an assumed drift")
    assert "For 2 of 4 episodes" in mixed.caveats[0] and "70 mm/km" in mixed.caveats[0]
    assert "For 1 of 4 episodes" in mixed.caveats[1]


def test_a_bound_counts_at_every_speed_of_its_range_and_at_every_elevation():
    flat = BUILTIN_MODELS["conus"].replace(slope_by_elevation=((0, 100), (90, 400)))
    notched = flat.replace(slope_by_speed=((0, 400), (250, 50), (500, 400)))
    ranged = replace(front(80, 90, speed=100), speed_range=(50, 450))
    assert not outside([ranged], flat) and not outside([replace(ranged, speed_range=(50, 150))], notched)
    assert outside([ranged], notched)[0].reasons == ("slope may be 90 mm/km, above 50",)
    long = replace(front(80, 300), slope_by_elevation=((0, 110),))
    assert outside([long], flat)[0].reasons == ("slope may be 110 mm/km, above 100",)


def test_a_vertical_model_allows_more_slant_delay_at_low_elevation():
    model = BUILTIN_MODELS["conus"].replace(vertical=True, max_delay_m=10)
    inside, beyond = (replace(front(30, 100), change_m=change_m) for change_m in (17, 18))  # Obliquity 1.75.
    assert [each.front for each in outside([inside, beyond], model)] == [beyond]


@pytest.mark.parametrize("model", BUILTIN_MODELS.values(), ids=BUILTIN_MODELS)
def test_one_value_gets_the_slope_that_it_has_among_many(model):
    places = [*np.linspace(-5, 95, 41), *(at for at, _ in model.slope_by_elevation), np.nan]
    for speed in (None, 0, 40, 90, 5000, *(at for at, _ in model.slope_by_speed)):
        together = model.slant_slope_mm_km(places, None if speed is None else np.full(len(places), speed))
        alone = [float(model.slant_slope_mm_km(at, speed)) for at in places]
        assert alone == pytest.approx(together, rel=1e-14, nan_ok=True)
