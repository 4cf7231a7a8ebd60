"""The PDF, read back with Poppler."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from ionodesk.errors import InsufficientDataError
from ionodesk.report.pdf import write_report
from ionodesk.study.document import LogEntry, Study
from ionodesk.study.step import Results
from ionodesk.study.steps.screening import active_step
from ionodesk.study.storage import read_study

pytestmark = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler's pdftotext")


def pages_of(path):
    text = subprocess.check_output(["pdftotext", "-layout", "-enc", "UTF-8", path, "-"], encoding="utf-8")
    return [re.sub(r"[ \t]+", " ", page) for page in text.split("\f")[:-1]]


@pytest.fixture(scope="module")
def demo_pdf(saved_demo, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "demo.pdf"
    headless = {
        name: value for name, value in os.environ.items() if name not in ("DISPLAY", "QT_QPA_PLATFORM")
    }
    subprocess.run(
        [sys.executable, "-m", "ionodesk", "report", saved_demo, "--pdf", path], env=headless, check=True
    )
    return path


def test_the_report_has_contents_page_numbers_and_vector_figures(demo_pdf):
    pages = pages_of(demo_pdf)
    assert all(f"Page {number} of {len(pages)}" in page for number, page in enumerate(pages, 1))
    entries = re.findall(
        r"^ ?((?:\d|Annex [A-Z]) \D+?) (\d+)$", pages[1].partition("Contents")[2], re.MULTILINE
    )
    assert len(entries) >= 12
    assert all(re.search(rf"^ ?{title}$", pages[int(page) - 1], re.MULTILINE) for title, page in entries)
    assert len(subprocess.check_output(["pdfimages", "-list", demo_pdf]).splitlines()) == 2


def test_the_report_holds_the_conclusion_and_every_hash(demo_pdf, saved_demo):
    pages, saved = pages_of(demo_pdf), read_study(saved_demo)
    assert re.search("Best site: it cannot be shown", pages[0])
    assert "The data are synthetic" in pages[0]
    assert saved.sha256 in pages[1]
    assert all(file.sha256 in "".join(pages) for file in saved.study.inputs)


def test_every_page_that_uses_synthetic_data_is_marked(demo_pdf):
    pages = pages_of(demo_pdf)
    using = [page for page in pages if re.search(r"SY0\d|synthetic envelope", page)]
    assert len(using) > 5
    assert all("SYNTHETIC DATA" in page for page in [pages[0], *using])


@pytest.fixture
def screened(qapp):
    study, results = Study().with_value("screening.cases.0.span.hours", 2), Results()
    results.get(active_step(study), study)
    return study, results


def test_a_stale_result_is_recomputed_and_the_changed_setting_marked(screened, tmp_path):
    study, results = screened
    study = study.with_value("screening.cases.0.gbas.sigma_vig_mm_km", 9.5).with_value(
        "screening.cases.0.threat", "apac"
    )
    write_report(tmp_path / "r.pdf", study, results=results)
    pages, fresh = pages_of(tmp_path / "r.pdf"), Results().get(active_step(study), study)
    assert f"{fresh.screening.largest('miev_m'):.1f} m" in " ".join("".join(pages).split())
    assert re.search(r"9\.5 mm/km .*changed", "".join(pages))
    assert "unchecked" in "".join(pages)
    assert "SYNTHETIC" not in "".join(pages)


def test_the_conclusion_names_a_default_site_and_the_limits_carry_the_cautions(screened, tmp_path):
    study, results = screened
    study = study.with_value(
        "screening.cases.0.orbits.outages", [{"satellite": "G01", "end": "1981-01-01T00:00"}]
    )
    write_report(tmp_path / "r.pdf", study, results=results)
    pages = pages_of(tmp_path / "r.pdf")
    assert "default site" in pages[0]
    assert "G01" in "".join(pages).rpartition("Limits of this study")[2].partition("Limits of the method")[0]


def test_users_text_stays_text_and_long_tables_break_across_pages(screened, tmp_path):
    study, results = screened
    log = [LogEntry(time="2024-01-01", text=f"decision-{index}") for index in range(150)]
    log.append(LogEntry(time="2024-01-02", text="word " * 4000 + "the-end"))
    study = study.replace(title="<b>Ωμέγα</b> & Жук", notes="<img src='x'> # *not* markup", log=tuple(log))
    write_report(tmp_path / "r.pdf", study, results=results)
    pages = pages_of(tmp_path / "r.pdf")
    assert "<b>Ωμέγα</b> & Жук" in pages[0]
    assert "<img src='x'> # *not* markup" in pages[0]
    logged = [page for page in pages if re.search("decision-|word word", page)]
    assert len(logged) >= 5
    assert all("Local time" in page for page in logged)
    assert [int(found) for found in re.findall(r"decision-(\d+)", "".join(logged))] == list(range(150))
    assert "".join(logged).count("word") == 4000


def test_a_report_is_refused_when_an_input_has_changed_or_nothing_was_run(cli, saved_demo, tmp_path):
    copy = shutil.copytree(saved_demo.parent, tmp_path / "copy")
    next(copy.glob("*/storm/SY01*")).write_text("another file")
    done = cli("report", copy / saved_demo.name, "--pdf", tmp_path / "r.pdf")
    assert (done.status, (tmp_path / "r.pdf").exists()) == (1, False)
    assert re.search("SY01.* has changed", done.err)
    with pytest.raises(InsufficientDataError, match="nothing to report"):
        write_report(tmp_path / "r.pdf", Study())


def test_signs_dates_and_brackets_can_be_copied_and_searched(screened, tmp_path):
    study, results = screened
    notes = "On 2003-10-30 at 21:38 (GPS), -85.7 and +3 [G28] -> 2x4, office"
    write_report(tmp_path / "r.pdf", study.replace(notes=notes), results=results)
    assert notes in pages_of(tmp_path / "r.pdf")[0]
