"""What the user decides about the report: document control, annexes, and text of their own."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any, Self, cast

from pydantic import Field, field_validator, model_validator

from ionodesk.settings import Stored, setting

_KP_THIRD = 0.34
"""Kp comes in thirds, and 7- belongs to 7."""


class Control(Stored, title="Document control"):
    """Document control. The program fills in none of it."""

    organisation: str = setting("", "Organisation", help="The organisation that issues the report.")
    number: str = setting("", "Document number", help="The number of the report in your own system.")
    revision: str = setting("", "Revision", help="The revision of the report, such as B or 1.2.")
    status: str = setting("", "Status", help="The status of the report, such as 'for review' or 'issued'.")
    prepared_by: str = setting("", "Prepared by", help="Who prepared the report, and when.")
    checked_by: str = setting("", "Checked by", help="Who checked the report, and when.")
    approved_by: str = setting("", "Approved by", help="Who approved the report, and when.")


class AssessedPeriod(Stored):
    """The years for which the assessment speaks, and what counts as a storm in them."""

    first_day: str = setting(
        "", "First day", empty="that of the data", help="The start of the assessed period, as 2003-10-28."
    )
    last_day: str = setting(
        "", "Last day", empty="that of the data", help="The end of the assessed period, as 2003-11-02."
    )
    storm_kp: float = setting(
        7.0, "Storm from Kp", low=0, high=9,
        help="A day on which the planetary index Kp reaches this value counts as a storm day.",
    )  # fmt: skip
    storm_dst_nt: float = setting(
        -100.0, "Storm from Dst", "nT", low=-2000, high=0,
        help="A day on which the storm index Dst falls to this value counts as a storm day.",
    )  # fmt: skip

    @field_validator("first_day", "last_day")
    @classmethod
    def _is_a_day(cls, text: str) -> str:
        try:
            return text and date.fromisoformat(text.strip()).isoformat()
        except ValueError:
            raise ValueError("write the day as year-month-day, such as 2003-10-28") from None

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.last_day and self.last_day < self.first_day:
            raise ValueError("the last day lies before the first day")
        return self

    def span(self, with_data: Collection[date]) -> tuple[date, date]:
        """Give the first and the last day. Unless the user has set them, they are those of the data."""
        first = date.fromisoformat(self.first_day) if self.first_day else min(with_data)
        last = date.fromisoformat(self.last_day) if self.last_day else max(with_data)
        return min(first, last), max(first, last)

    def is_storm(self, max_kp: float | None, min_dst_nt: float | None) -> bool:
        """Whether either index of a day is known to have passed its limit."""
        by_kp = max_kp is not None and max_kp > self.storm_kp - _KP_THIRD
        return by_kp or (min_dst_nt is not None and min_dst_nt <= self.storm_dst_nt)


class RequirementSources(Stored, title="Sources of the requirements"):
    """The documents from which the provider takes each requirement."""

    threat: str = setting(
        "", "Threat model", empty="the method's", help="Your source for the requirement on the threat model."
    )
    sigma_vig: str = setting(
        "", "Nominal gradient", empty="the method's", help="Your source for the requirement on sigma_vig."
    )
    integrity: str = setting(
        "", "Integrity", empty="the method's", help="Your source for the tolerable error and the alert limit."
    )
    availability: str = setting(
        "", "Availability", empty="the provider", help="Your source for the availability target."
    )


class Remarks(Stored, title="The author's remarks"):
    """The user's own text for each chapter of the main part. It is plain text."""

    conclusion: str = setting("", "Conclusion", help="Your judgement. It follows the computed verdicts.")
    scope: str = setting("", "Scope", help="Your remarks on the airport, the service and the period.")
    requirements: str = setting("", "Requirements", help="Your remarks on the requirements.")
    evidence: str = setting("", "Evidence", help="Your remarks on the data and their gaps.")
    threat: str = setting("", "Threat model", help="Your remarks on the threat model and sigma_vig.")
    broadcast: str = setting("", "Broadcast values", help="Your remarks on the values and the availability.")
    limits: str = setting("", "Limits", help="Your remarks on the limits and the assumptions.")


@dataclass(frozen=True)
class Annex:
    """How an optional annex is written."""

    writer: str
    """Its function in `report/sections/`, as `module.function`. It takes `Sources` and gives a `Section`."""
    days_on_show: bool
    """It covers only the reference day."""


def annex(label: str, writer: str, *, help: str, days_on_show: bool = False) -> bool:
    """Declare an optional annex: its switch in the study, the window and the command, and its writer."""
    field: Any = setting(False, label, help=help)
    field.metadata.append(Annex(writer, days_on_show))
    return cast("bool", field)


class Annexes(Stored):
    """The optional annexes. What a chosen one needs is computed when the report is written."""

    all_episodes: bool = setting(
        False, "Evidence for every episode",
        help="Show the evidence for every accepted episode, and not only for those that set the envelope.",
    )  # fmt: skip
    data: bool = annex(
        "Data quality", "data.annex", days_on_show=True,
        help="The stations, their equipment and their quality.",
    )  # fmt: skip
    survey: bool = annex(
        "Survey", "survey.survey_annex",
        help="The days of the archive, ranked by their activity.",
    )  # fmt: skip
    pairs: bool = annex(
        "Station pairs", "survey.pairs_annex", days_on_show=True,
        help="The gradients between pairs of stations.",
    )  # fmt: skip
    sigma_vig: bool = annex(
        "Nominal gradients", "survey.sigma_vig_annex",
        help="The samples behind sigma_vig.",
    )  # fmt: skip
    thresholds: bool = annex(
        "Thresholds", "fronts.thresholds_annex", days_on_show=True,
        help="The detection thresholds of each station.",
    )  # fmt: skip
    replay: bool = annex(
        "Replay", "fronts.replay_annex", days_on_show=True,
        help="The data, passed through a network monitor.",
    )  # fmt: skip
    simulator: bool = annex(
        "Front simulator", "fronts.simulator_annex",
        help="How well the network measures known fronts.",
    )  # fmt: skip
    approach: bool = annex(
        "Approach simulation", "approach.range_annex",
        help="The range errors that fronts can cause.",
    )  # fmt: skip
    position: bool = annex(
        "Position errors", "approach.position_annex",
        help="The vertical errors that fronts can cause.",
    )  # fmt: skip
    monitors: bool = annex(
        "Integrity monitors", "approach.monitors_annex",
        help="How fast each monitor detects a front.",
    )  # fmt: skip
    screening: bool = annex(
        "Screening in detail", "screening.detail_annex",
        help="The plots and tables of every case.",
    )  # fmt: skip
    sensitivity: bool = annex(
        "Sensitivity of the screening", "screening.sensitivity_annex",
        help="The availability against slope, distance and lost satellites. It takes long to compute.",
    )  # fmt: skip
    options: bool = annex(
        "Options and siting", "options.annex",
        help="What would raise the availability. It takes minutes, unless the study holds the options.",
    )  # fmt: skip
    sbas: bool = annex(
        "SBAS model", "sbas.annex",
        help="The grid, threat table and availability of an SBAS.",
    )  # fmt: skip
    sbas_broadcast: bool = annex(
        "SBAS as broadcast", "sbas_broadcast.annex",
        help="What a real SBAS broadcast gave.",
    )  # fmt: skip

    @classmethod
    def declared(cls) -> dict[str, Annex]:
        """List the annexes that have a writer of their own, by their switches."""
        fields = cls.model_fields.items()
        return {name: each for name, field in fields for each in field.metadata if isinstance(each, Annex)}

    @classmethod
    def showing(cls, results: Iterable[str]) -> Self:
        """Choose the annexes that show these results. An older study's report had a chapter for each."""
        annexes = (next((a for start, a in _SHOWN_IN if name.startswith(start)), "") for name in results)
        return cls(**dict.fromkeys(filter(None, annexes), True))


_SHOWN_IN = (
    ("delays", "data"), ("survey", "survey"), ("pairs", "pairs"), ("sigma_vig", "sigma_vig"),
    ("thresholds", "thresholds"), ("replay", "replay"), ("simulation", "simulator"), ("sweep", "simulator"),
    ("detectability", "simulator"), ("approach.monitors", "monitors"), ("approach.position", "position"),
    ("approach.sky_map", "position"), ("approach.", "approach"), ("screening/", "screening"),
    ("screening-", "sensitivity"), ("sbas.broadcast", "sbas_broadcast"), ("sbas.", "sbas"),
)  # fmt: skip


class ReportPart(Stored):
    """The settings of the report. Only the account of the evidence depends on one: it reads the period."""

    control: Control = Field(default_factory=Control)
    period: AssessedPeriod = Field(default_factory=AssessedPeriod)
    sources: RequirementSources = Field(default_factory=RequirementSources)
    remarks: Remarks = Field(default_factory=Remarks)
    annexes: Annexes = Field(default_factory=Annexes)
