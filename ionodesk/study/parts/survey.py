"""The survey, station pairs and sigma_vig."""

from pydantic import Field

from ionodesk.gradients.pairs import PairSettings
from ionodesk.gradients.settings import SigmaVigSettings
from ionodesk.settings import Stored
from ionodesk.survey.ranking import IndexSettings, RankSettings, SurveyScope


class SurveyPart(Stored):
    """The archive itself is among the study's inputs."""

    scope: SurveyScope = Field(default_factory=SurveyScope)
    indices: IndexSettings = Field(default_factory=IndexSettings)
    ranking: RankSettings = Field(default_factory=RankSettings)
    pairs: PairSettings = Field(default_factory=PairSettings)
    sigma_vig: SigmaVigSettings = Field(default_factory=SigmaVigSettings)
