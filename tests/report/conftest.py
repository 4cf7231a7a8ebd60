"""Small studies from which a report is quickly made."""

import shutil

import pytest

from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.campaign import filed, showing
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from tests.report.studies import with_airport, with_catalogue


@pytest.fixture(scope="session")
def small(qapp):
    """Made-up episodes and one hour of screening. Also its results."""
    return with_catalogue(with_airport(Study(title="A small study"))), Results()


@pytest.fixture(scope="session")
def storm(qapp, data, tmp_path_factory, private_folders):
    """Two days of the storm of October 2003. Only the second has a station near the airport."""
    folder = tmp_path_factory.mktemp("storm")
    for name in ("garl3020.03o.gz", "brdc3020.03n.gz", "amc23030.03o.gz", "brdc3030.03n.gz"):
        shutil.copy(data / "real" / "halloween-2003" / name, folder)
    study = filed(with_airport(Study()).with_inputs(gather_inputs([folder], "data")[0]))
    return showing(study, study.campaign.dates[:1]), Results()
