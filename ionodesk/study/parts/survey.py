"""The survey and sigma_vig."""

from ionodesk.settings import Stored


class SurveyPart(Stored):
    """The survey and sigma_vig."""
