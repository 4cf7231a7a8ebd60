"""What the chapters of the main part are made from."""

from collections.abc import Iterator
from dataclasses import dataclass

from ionodesk.fronts.event import Event
from ionodesk.gbas.site import Site
from ionodesk.hours.windows import Window
from ionodesk.study.conclusion import Conclusion
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence
from ionodesk.study.conclusion.verdicts import CaseConclusion
from ionodesk.study.document import Study
from ionodesk.study.windows import seen_from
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
        """The threat models that the cases use, each once."""
        every = (its for own in self.evidence.cases for its in (own, *(its for _, its in own.windows)))
        return list({each.model.name: each.model for each in every if each.model}.values())

    def windows_under(self, model: ThreatModel) -> list[tuple[Window, Site]]:
        """List the windows in which a model holds. Empty if a case takes it as its own, for all hours."""
        cases = self.evidence.cases
        if any(own.model == model for own in cases):
            return []
        return [(window, own.case.site) for own in cases for window, its in own.windows if its.model == model]

    def episodes_under(self, model: ThreatModel) -> list[Event]:
        """Pick the episodes that a model must hold."""
        settings, windows = self.evidence.window_settings, self.windows_under(model)
        seen = {
            event for window, site in windows for event in seen_from(window, self.episodes, site, settings)
        }
        return [event for event in self.episodes if event in seen or not windows]

    @property
    def episodes(self) -> list[Event]:
        """All that a model must hold: those that were not rejected."""
        return [*self.evidence.accepted, *self.evidence.unreviewed]
