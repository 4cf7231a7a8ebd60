"""Fixtures for every test: the public data, a private cache, the command line."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public test data. CI must have it; elsewhere its tests skip."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("IONODESK_TEST_DATA", default)).resolve()
    if not folder.is_dir():
        (pytest.fail if os.environ.get("IONODESK_REQUIRE_TEST_DATA") else pytest.skip)(
            f"no test data in {folder}: set IONODESK_TEST_DATA"
        )
    return folder


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IONODESK_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("IONODESK_STATE_DIR", str(tmp_path_factory.mktemp("state")))
        yield


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def cli(capsys):
    """Runs `ionodesk` in this process: `cli("info", path, "--json").json`."""
    from ionodesk.cli.main import run

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def saved_demo(tmp_path_factory, private_folders):
    """The demo's study file, with its data beside it. Copy the folder before changing anything in it."""
    from ionodesk.cli.main import run

    path = tmp_path_factory.mktemp("demo") / "demo.ionodesk"
    assert run(["demo", "--no-window", "--save", str(path)]) == 0
    return path


@pytest.fixture(scope="session")
def assessed_once(tmp_path_factory, private_folders):
    """The folder of a synthetic assessment, and what it found."""
    from tests.study.campaigns import write_assessed

    folder = tmp_path_factory.mktemp("campaign")
    return folder, write_assessed(folder)


@pytest.fixture
def assessed(assessed_once, tmp_path):
    """A copy of that study's file, with its folder `data` beside it."""
    return shutil.copytree(assessed_once[0], tmp_path / "case") / "case.ionodesk"
