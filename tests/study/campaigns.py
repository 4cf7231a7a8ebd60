"""A small synthetic archive and its assessed study, shared by the tests of commands and of the window."""

from ionodesk.api import Assessment
from tests.gradients.synthetic import QUIET, STORMS, write_archive

FIRST, SECOND = map(str, STORMS)


def quick(assessment):
    """The assessment with a screening that takes a moment. Its verdict is then of no interest."""
    assessment.set("screening.cases.0.span.hours", 0.25)
    assessment.set("screening.cases.0.service.draws", 1000)
    return assessment


def at_the_network():
    assessment = quick(Assessment(workers=1))
    assessment.set_airport((50.0, 10.0), headings_deg=[70])
    return assessment


def write_assessed(folder):
    """Gives what was found. The folder gets `case.ionodesk`, and `data` with a quiet and two storm days."""
    assessment = at_the_network()
    found = assessment.assess(write_archive(folder / "data", (QUIET[0], *STORMS), start_h=10, hours=2))
    assessment.save(folder / "case.ionodesk")
    return found
