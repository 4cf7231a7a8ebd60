import json
import shutil

import pytest

from ionodesk.study.registry import all_steps
from ionodesk.study.storage import read_study


@pytest.fixture
def study(saved_demo, tmp_path):
    """The demo, moved with its data."""
    return shutil.copytree(saved_demo.parent, tmp_path / "moved") / saved_demo.name


def edit(path, change):
    document = json.loads(path.read_bytes())
    change(document)
    path.write_text(json.dumps(document))


@pytest.mark.parametrize("workers", [1, 3])
def test_the_demo_verifies_after_a_move_with_any_workers_and_order_of_files(cli, study, workers):
    if workers > 1:
        edit(study, lambda document: document["inputs"].reverse())
    done = cli("verify", study, "--workers", workers, "--json")
    assert (done.status, done.json["differences"], done.json["notes"]) == (0, [], [])
    assert done.json["results"] >= 5


def test_a_changed_byte_of_input_fails_verification(cli, study):
    changed = next(study.parent.glob("*/storm/SY03*"))
    changed.write_bytes(changed.read_bytes().replace(b"SYNTHETIC", b"SYNTHETIc", 1))
    done = cli("verify", study)
    assert done.status == 1
    assert f"{changed}: has changed" in done.out


def test_an_edited_result_fails_verification_and_is_named(cli, study):
    def flatter(document):
        (screening,) = (stored for stored in document["results"].values() if "max_miev_m" in stored["values"])
        screening["values"]["max_miev_m"] -= 0.001
        document["results"]["fronts"]["synthetic"] = False

    edit(study, flatter)
    done = cli("verify", study, "--json")
    mark, figure = done.json["differences"]
    assert (done.status, done.json["verified"]) == (1, False)
    assert "synthetic" in mark
    assert "max_miev_m was stored as" in figure


def test_an_edited_setting_fails_verification(cli, study):
    edit(study, lambda document: document["screening"]["cases"][0].update(threat="germany"))
    done = cli("verify", study)
    assert done.status == 1
    assert "stored for other inputs or settings" in done.out


def test_every_step_that_has_a_headline_is_offered_for_saving(saved_demo):
    import importlib
    import pkgutil

    from ionodesk.study import steps
    from ionodesk.study.step import Step

    modules = [
        importlib.import_module(f"{steps.__name__}.{each.name}")
        for each in pkgutil.iter_modules(steps.__path__)
    ]
    declared = {
        each.name
        for module in modules
        for each in vars(module).values()
        if isinstance(each, Step) and each.headline
    }
    study = read_study(saved_demo).study.with_value("campaign.days", [{"date": "2024-03-03", "files": []}])
    study = study.replace(network=study.network.placed([(0, 15), (13, -8), (-13, -8)]))
    assert declared <= all_steps(study).keys()
