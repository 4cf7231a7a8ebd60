"""What the command, the Python interface and the window ask of the options."""

from dataclasses import dataclass
from typing import Any

from ionodesk.jobs.progress import Progress, stage
from ionodesk.study.document import Study
from ionodesk.study.options.adoption import adoption, with_adopted
from ionodesk.study.options.places import NOT_CONSIDERED, Layout
from ionodesk.study.options.screenings import figure_of
from ionodesk.study.options.station import at_best_place
from ionodesk.study.options.table import Figure, OptionRow, OptionTable
from ionodesk.study.parts.options import Adoption, OptionsPart
from ionodesk.study.step import Results
from ionodesk.study.steps.options import SITING, SitingCurve, submitted


def options_record(study: Study, table: OptionTable) -> dict[str, Any]:
    """Give what `ionodesk options --json` prints."""
    adopted = adoption(study)
    record = table.model_dump(mode="json", exclude={"options": {"__all__": {"edits"}}})
    return {**record, "adopted": adopted.name if adopted else None}


def adoption_entry(row: Adoption | OptionRow) -> str:
    """Word an adoption for the log of decisions."""
    return " ".join([f"Adopted the option '{row.name}' as the submitted case.", *row.changes])


def adopting(study: Study, row: OptionRow) -> Study:
    """Adopt an option, and log that."""
    return with_adopted(study, row).logging(adoption_entry(row))


def with_option_settings(study: Study, part: OptionsPart) -> Study:
    """Set what the options may try, and log any change."""
    if part == study.options:
        return study
    return study.replace(options=part).logging("Changed the settings of the options.")


@dataclass(frozen=True, eq=False)
class ProposedSite:
    """The best place for the station, with the map's estimates and its own full screening."""

    layout: Layout
    curve: SitingCurve
    figure: Figure

    def record(self) -> dict[str, Any]:
        """Give what `ionodesk options --siting --json` prints."""
        best_km = self.layout.best_km()
        lat_deg, lon_deg = self.layout.place_deg(*best_km)
        curve = zip(self.curve.farthest_km.tolist(), self.curve.availability.tolist(), strict=True)
        return {
            "lat_deg": lat_deg,
            "lon_deg": lon_deg,
            "farthest_km": float(self.layout.farthest_km(*best_km)),
            "worth_moving": self.layout.is_worth_moving(),
            **dict(self.figure),
            "estimates": [{"farthest_km": km, "availability_worst_end": share} for km, share in curve],
            "caveats": [NOT_CONSIDERED, *self.curve.caveats],
            "synthetic": self.curve.synthetic,
        }


def proposed_site(study: Study, results: Results, progress: Progress) -> ProposedSite:
    """Draw the siting map, and screen its best place in full."""
    curve, study = results.get(SITING, study, stage(progress, 0, 0.5)), submitted(study)
    figure = figure_of(at_best_place(study), results.recalling((), study), stage(progress, 0.5, 1))
    return ProposedSite(Layout.of(study), curve, figure)
