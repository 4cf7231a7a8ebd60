"""The Report workspace as a user drives it."""

import docx
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QPlainTextEdit

from ionodesk.study.document import Study
from ionodesk.study.storage import write_study
from tests.report.studies import with_airport, with_catalogue
from tests.ui.driving import panels, press, settle, shown, type_in, until, visit


def statements(window):
    return " ".join(row[1] for row in panels(window)["Conclusion"].content.rows)


def test_from_the_conclusion_to_a_verified_package(window, answers, tmp_path):
    earlier = write_study(tmp_path / "a.ionodesk", with_catalogue(with_airport(Study())))
    window.files.start(earlier.study)
    visit(window, "report")
    assert "has not been computed" in statements(window)
    press(window, "Compute")
    assert "single points only" in statements(window)
    window.session.edit("screening.cases.0.threat", "germany")
    settle(window)
    assert "The screening is stale" in statements(window)
    assert "Springs: the requirements are not met" in statements(window)

    visit(window, "report", "Document")
    type_in(window, "checked_by", "The second engineer")
    visit(window, "report", "Your text")
    box = next(each for each in window.findChildren(QPlainTextEdit) if each.accessibleName() == "Limits")
    QTest.keyClicks(box, "My <b>remark")
    until(lambda: window.session.study.report.remarks.limits == "My <b>remark")
    visit(window, "report", "Changes")
    answers.files.append(earlier.path)
    press(window, "Compare with…")
    assert ("Conclusion", "Springs", "cannot be shown", "not met") in panels(window)["Changes"].content.rows

    answers.files += [tmp_path / "b.ionodesk", tmp_path / "r.docx", *[tmp_path / "p.zip"] * 2]
    window.files.save()
    settle(window)
    press(window, "Write for Word…")
    text = " ".join(docx.Document(tmp_path / "r.docx").element.xpath("//w:t/text()"))
    for words in ("The second engineer", "My <b>remark", "What has changed", window.files.saved.sha256):
        assert words in text
    press(window, "Write the package…")
    press(window, "Verify a package…")
    assert shown(window, QLabel, "p.zip. Verified in part")  # No file gives the made-up episodes.


def test_a_damaged_template_is_refused_when_it_is_chosen(window, answers, tmp_path):
    (tmp_path / "own.dotx").write_text("not a template")
    answers.files.append(tmp_path / "own.dotx")
    visit(window, "report")
    window.session.told.connect(lambda _, text: answers.asked.append(text))
    press(window, "Word template…")
    assert "is not a Word template" in answers.asked[0]
    assert shown(window, QLabel, "Word template: none")
