"""What the chapters of the main part are made from."""

from collections.abc import Iterator
from dataclasses import dataclass

from ionodesk.fronts.event import Event
from ionodesk.study.conclusion import Conclusion
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence
from ionodesk.study.conclusion.verdicts import CaseConclusion
from ionodesk.study.document import Study
from ionodesk.threat.model import ThreatModel


@dataclass(frozen=True)
class Argument:
    """A study, its evidence, and the conclusion that follows."""

    study: Study
    evidence: StudyEvidence
    conclusion: Conclusion

    def cases(self) -> Iterator[tuple[CaseEvidence, CaseConclusion]]:
        """Each case with its verdict."""
        return zip(self.evidence.cases, self.conclusion.cases, strict=True)

    @property
    def screened(self) -> list[CaseEvidence]:
        """The cases that have a screening."""
        return [each for each in self.evidence.cases if each.result]

    @property
    def models(self) -> list[ThreatModel]:
        """Those that the cases use, each once."""
        return list({each.model.name: each.model for each in self.evidence.cases if each.model}.values())

    @property
    def episodes(self) -> list[Event]:
        """All that a model must hold: those that were not rejected."""
        return [*self.evidence.accepted, *self.evidence.unreviewed]
