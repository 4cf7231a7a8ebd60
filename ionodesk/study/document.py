"""The study: all of the user's state, as one immutable value."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Self, cast

from pydantic import Field, JsonValue

from ionodesk.errors import SettingError
from ionodesk.gbas.network.settings import MonitoringNetwork
from ionodesk.settings import Stored, setting
from ionodesk.study.analyses import analysis
from ionodesk.study.archive.input_list import Inputs
from ionodesk.study.archive.inputs import InputFile, Role
from ionodesk.study.case_differences import with_copies_named
from ionodesk.study.following import approach_followers, case_followers, simulator_followers, with_ends_kept
from ionodesk.study.overrides import with_airport
from ionodesk.study.parts.airport import Airport
from ionodesk.study.parts.approach import ApproachPart
from ionodesk.study.parts.campaign import CampaignPart
from ionodesk.study.parts.data import DataPart
from ionodesk.study.parts.evidence import EvidencePart
from ionodesk.study.parts.fronts import FrontsPart
from ionodesk.study.parts.hours import HoursPart
from ionodesk.study.parts.options import OptionsPart
from ionodesk.study.parts.report import ReportPart
from ionodesk.study.parts.sbas import SbasPart
from ionodesk.study.parts.screening import ScreeningPart
from ionodesk.study.parts.survey import SurveyPart
from ionodesk.study.parts.threat import ThreatPart
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.front import Front
from ionodesk.threat.model import ThreatModel, model_of_front


class StoredResult(Stored):
    """The headline of one step's result, kept for readers without the data and for verification."""

    title: str
    fingerprint: str
    """Of the inputs and settings that gave it. It is stale when the study's differs."""
    version: str
    synthetic: bool = False
    values: dict[str, JsonValue]


class LogEntry(Stored):
    """A decision, and the local time at which it was taken."""

    time: str
    text: str


class Study(Stored, title="The assessment"):
    """Inputs, settings, verdicts and headline results. An edit makes a new one, so undo keeps the old."""

    title: str = setting(
        "", "Title", help="The name of the assessment. It stands on every page of the report."
    )
    author: str = setting("", "Author", help="The person who is responsible for the assessment.")
    notes: str = setting("", "Notes", help="The purpose of the assessment, for the report.")
    inputs: Inputs = Field(default_factory=Inputs)
    airport: Airport | None = None
    """Change it through `with_value`, so that what follows it is changed too."""
    data: DataPart = analysis(DataPart, "data")
    survey: SurveyPart = analysis(SurveyPart, "survey")
    campaign: CampaignPart = Field(default_factory=CampaignPart)
    fronts: FrontsPart = analysis(FrontsPart, "fronts", "replay", "simulation", followers=simulator_followers)
    evidence: EvidencePart = analysis(EvidencePart, "account", "conclusion")
    front: Front = Field(default_factory=Front)
    """The front in the editor."""
    compared_model: str = setting(
        "",
        "Compare with",
        empty="the region's",
        help="The threat model against which the edited front is shown.",
    )
    threat: ThreatPart = analysis(ThreatPart, "threat")
    approach: ApproachPart = analysis(ApproachPart, "approach", followers=approach_followers)
    screening: ScreeningPart = analysis(
        ScreeningPart, "screening", "screening_sweeps", followers=case_followers
    )
    hours: HoursPart = analysis(HoursPart, "hours")
    network: MonitoringNetwork = analysis(MonitoringNetwork, "network")
    """The stations that are being planned. A case that is screened with them holds a copy."""
    options: OptionsPart = analysis(OptionsPart, "options")
    sbas: SbasPart = analysis(SbasPart, "sbas")
    report: ReportPart = Field(default_factory=ReportPart)
    results: dict[str, StoredResult] = Field(default_factory=dict)
    log: tuple[LogEntry, ...] = ()

    def at(self, path: str) -> Any:
        """The value at a dotted path such as `screening.cases.0.site`."""
        value: Any = self
        for key in filter(None, path.split(".")):
            value = _item(value, key)
        return value

    def with_raw_value(self, path: str, value: Any) -> Self:
        """A validated copy with the value at a dotted path replaced, and nothing else."""
        return cast("Self", _replaced(self, path.split("."), value))

    def with_value(self, path: str, value: Any) -> Self:
        """A validated copy with the value at a dotted path replaced, and with all that follows from it."""
        keys = [key for key in path.split(".") if key]
        changed: Self = _replaced(self, keys, value)
        if keys[:1] == ["airport"]:
            return cast("Self", with_airport(self, changed.airport))
        if keys[:2] == ["screening", "cases"] and len(keys) > 3:
            if keys[3] == "name":  # A name that the user gives stays.
                changed = _replaced(changed, [*keys[:3], "copy_of"], "")
            path = ".".join(keys[:3])
            case = with_ends_kept(self.at(path), changed.at(path), self.airport)
            changed = changed.with_raw_value(path, case)
            return changed.replace(screening=with_copies_named(changed.screening))
        return changed

    def logging(self, decision: str) -> Self:
        """A copy with one more line in the log, dated now."""
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        return self.replace(log=(*self.log, LogEntry(time=now, text=decision)))

    def files(self, *roles: Role) -> tuple[InputFile, ...]:
        """The inputs in these roles, each content once, in an order that their names do not affect."""
        among = tuple(self.inputs) if "archive" in roles else self.inputs.own
        by_content = {file.sha256: file for file in reversed(among) if file.role in roles}
        return tuple(by_content[sha256] for sha256 in sorted(by_content))

    def unfiled(self) -> tuple[InputFile, ...]:
        """The data files that the campaign does not know: all of them, in a study without days."""
        part = self.campaign
        known = {*part.aside, *(file.sha256 for file in part.files_of(part.shown))}
        return tuple(file for file in self.files("data") if file.sha256 not in known)

    def without_inputs(self, files: Iterable[InputFile]) -> Self:
        """A copy without these files, in the inputs and in every day."""
        gone = set(files)
        return self.replace(inputs=self.inputs.without(gone)).with_campaign(self.campaign.without_files(gone))

    def with_campaign(self, part: CampaignPart) -> Self:
        """A copy with other days to search. Any that it loses are remembered, and so leave a trace."""
        return self.replace(
            campaign=part, evidence=self.evidence.removing(set(self.campaign.dates) - set(part.dates))
        )

    def with_inputs(self, files: Iterable[InputFile]) -> Self:
        """A copy with files added. One that is there already in that role takes its new hash."""
        return self.replace(inputs=self.inputs.joined(files))

    def threat_models(self) -> dict[str, ThreatModel]:
        """Every model that can be chosen by name: built in, the study's own, and the edited front."""
        models = (*BUILTIN_MODELS.values(), *self.threat.models, model_of_front(self.front))
        return {model.name: model for model in models}

    def threat_model(self, name: str) -> ThreatModel:
        """Look up a threat model by its name, among `threat_models`."""
        models = self.threat_models()
        if name not in models:
            raise SettingError(f"There is no threat model '{name}'. Choose one of: {', '.join(models)}.")
        return models[name]


def _replaced(holder: Any, keys: list[str], value: Any) -> Any:
    if not keys:
        return value
    key, *rest = keys
    item = _replaced(_item(holder, key), rest, value)
    if isinstance(holder, tuple | Inputs):
        return (*holder[: int(key)], item, *holder[int(key) + 1 :])
    return holder.replace(**{key: item})


def _item(holder: object, key: str) -> Any:
    if isinstance(holder, tuple | Inputs) and key.isdecimal() and int(key) < len(holder):
        return holder[int(key)]
    if isinstance(holder, Stored) and key in type(holder).model_fields:
        return getattr(holder, key)
    if isinstance(holder, Stored):
        raise SettingError(
            f"The study has no '{key}' at that place. It has: {', '.join(type(holder).model_fields)}."
        )
    unset = " What should hold it has not been set." if holder is None else ""
    raise SettingError(f"The study has no '{key}' at that place.{unset}")
