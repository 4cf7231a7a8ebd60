"""Bring a study of an earlier format up to the present one. Nothing that it holds is lost."""

from ionodesk.gbas.site import Site
from ionodesk.study.document import Study
from ionodesk.study.overrides import airport_of_case


def migrated(study: Study, version: int) -> Study:
    """Apply every change of format since `version`."""
    if version < 2:
        study = _from_format_1(study)
    if version < 3:
        study = _from_format_2(study)
    return study


def _from_format_2(study: Study) -> Study:
    """Format 2 did not say who chose the quiet days, and its verdict needed no evidence in its favour."""
    quiet = study.files("quiet")
    # The words of those releases are fixed, and only a choice of the user's put this one into the log.
    chosen = any("quiet" in entry.text for entry in study.log)
    if study.campaign.count_unreviewed and not chosen:
        study = study.with_value("campaign.proposed_quiet", tuple(file.sha256 for file in quiet))
    if "sigma_vig" in study.results:  # It came from the quiet days alone, and stays current so.
        study = study.with_value("survey.sigma_vig.days", "quiet")
    return study.with_value("evidence.from_earlier_rules", bool(study.inputs or study.fronts.imported))


def _from_format_1(study: Study) -> Study:
    """Format 1 had no airport. That of the active case becomes it, and the other sites are overrides.

    No other value changes, so every stored result stays current.
    """
    cases = (study.screening.case, *study.screening.cases)
    placed = [
        case
        for case in cases
        if (case.site.lat_deg, case.site.lon_deg) != (Site().lat_deg, Site().lon_deg) or case.site.name
    ]
    return study.replace(airport=airport_of_case(placed[0])) if placed else study
