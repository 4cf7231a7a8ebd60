import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodesk.errors import FileError, SettingError
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.files import model_text, read_model, resolve_model, write_model

GERMANY = BUILTIN_MODELS["germany"]


@pytest.mark.parametrize("model", BUILTIN_MODELS.values(), ids=list(BUILTIN_MODELS))
def test_a_saved_model_reads_back_the_same(model, tmp_path):
    write_model(tmp_path / "model.toml", model)
    assert resolve_model(str(tmp_path / "model.toml")) == model


@given(name=st.text(st.characters(codec="utf-8"), min_size=1))
def test_any_name_survives(name, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "named.toml"
    path.write_text(model_text(GERMANY.replace(name=name)), encoding="utf-8")
    assert read_model(path).name == name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_saved_by_a_windows_editor(encoding, tmp_path):
    model = GERMANY.replace(name="Zürich")
    (tmp_path / "m").write_bytes(model_text(model).replace("\n", "\r\n").encode(encoding))
    assert read_model(tmp_path / "m") == model


def test_a_spreadsheets_table(tmp_path):
    (tmp_path / "alps.csv").write_text(
        "Threat model\nElevation;Slope;MAX_SPEED_M_S;min_width_km;max_width_km;max_delay_m\n"
        "30;40,5;1200;20;200;50\n70;140;;;;\n",
        encoding="utf-16",
    )
    model = read_model(tmp_path / "alps.csv")
    assert (model.name, model.slope_by_elevation, model.max_speed_m_s) == (
        "alps",
        ((30, 40.5), (70, 140)),
        1200,
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_delay_m = 50.0", "max_delay_m = -5", "max_delay_m: should be greater"),
        ("max_delay_m = 50.0", "max_delay_m = nan", "max_delay_m: should be a finite"),
        ("max_delay_m = 50.0", "max_delay_m = true", "max_delay_m: should be a number"),
        ("max_delay_m = 50.0", "max_delay_m = 50,5", r"line \d+: max_delay_m: "),
        ("max_delay_m = 50.0", "", "max_delay_m: must be given"),
        ("max_delay_m", "max_delay", "max_delay: is not a field.*max_delay_m"),
        ("min_width_km = 20.0", "min_width_km = 300", "min_width_km exceeds max_width_km"),
        ("[70.0, 140.0]", "[10.0, 140.0]", "slope_by_elevation: the points must be in rising order"),
        ("[70.0, 140.0]", "[95.0, 140.0]", "slope_by_elevation: an elevation lies above 90"),
        ("format = 1", "format = 2", "format: 2 is not known"),
    ],
)
def test_an_invalid_model_is_refused_with_the_field_and_the_reason(old, new, message, tmp_path):
    (tmp_path / "m.toml").write_text(model_text(GERMANY).replace(old, new))
    with pytest.raises(FileError, match=message):
        read_model(tmp_path / "m.toml")


def test_names_resolve_in_any_case_and_an_unknown_one_lists_the_choices():
    assert resolve_model("Germany") == GERMANY
    with pytest.raises(SettingError, match="conus, germany"):
        resolve_model("atlantis")


def test_the_commands_json_is_a_model_file(cli, tmp_path):
    (tmp_path / "m.json").write_text(json.dumps(cli("threat", "show", "gast-d", "--json").json["model"]))
    assert read_model(tmp_path / "m.json") == BUILTIN_MODELS["gast-d"]
    assert "germany" in cli("threat", "list").out
