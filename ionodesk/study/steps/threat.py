"""The catalogue against the threat models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import isinf, nan
from pathlib import Path
from typing import Any

from ionodesk.errors import SettingError
from ionodesk.fronts.catalogue_file import read_catalogue
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event
from ionodesk.gnss.time import DAY_S
from ionodesk.study.archive.inputs import STUDY_SUFFIX
from ionodesk.study.document import Study
from ionodesk.study.review import review
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.fronts import CATALOGUE, has_catalogue
from ionodesk.study.storage import read_study
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.envelope import Breach, MeasuredFront, caveats_of, outside, propose_envelope
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import counted

_FEW_DAYS = 10


def measured_front(event: Event) -> MeasuredFront:
    """An episode or event as the envelope takes it. A value stands in for a bound that it lacks."""

    def value(name: str) -> float:
        return nan if getattr(event, name) is None else float(getattr(event, name))

    def bounds(name: str) -> tuple[float, float]:
        low, high = event.range_of(name) or (value(name), value(name))
        return max(low, 0.0), value(name) if isinf(high) else high

    front = MeasuredFront(
        event.label,
        event.elevation_deg,
        value("slope_mm_km"),
        bounds("slope_mm_km"),
        value("speed_m_s"),
        bounds("speed_m_s"),
        value("width_km"),
        bounds("width_km"),
        value("direction_deg"),
        event.synthetic,
        lower_bound_only=event.slope_mm_km_range is not None and not event.bounded,
    )
    if not isinstance(event, Episode):
        return front
    return replace(
        front, basis=event.basis, slope_by_elevation=event.slope_by_elevation, change_m=value("change_m")
    )


@dataclass(frozen=True)
class ThreatComparison:
    """The catalogue, and what each model leaves out of it."""

    events: tuple[Event, ...]
    """Those with a slope."""
    fronts: tuple[MeasuredFront, ...]
    """The same, in the same order."""
    unmeasured: tuple[Event, ...]
    """Accepted warnings. They have no slope, so no model can be shown to hold them."""
    breaches: Mapping[str, Sequence[Breach]]
    """By the model's name."""
    synthetic: bool

    def unknown(self, model: str) -> int:
        """Count the episodes that may lie outside a model unseen, because their slope is unknown."""
        out = {id(breach.front) for breach in self.breaches[model]}
        return len(self.unmeasured) + sum(f.lower_bound_only and id(f) not in out for f in self.fronts)

    @property
    def cautions(self) -> list[str]:
        """What an envelope of these events cannot claim."""
        bare = sum(event.slope_mm_km_range is None for event in self.events)
        flagged = sum(bool(event.artefact) for event in self.events)
        cautions: list[str] = list(caveats_of(self.fronts))
        if self.unmeasured:
            cautions.append(
                f"There is no measured slope for {counted(len(self.unmeasured), 'accepted event')}, "
                "so a comparison with the model is not possible there."
            )
        if bare:
            cautions.append(f"The slope has no error bar for {counted(bare, 'event')}.")
        if flagged:
            cautions.append(f"The catalogue includes {counted(flagged, 'probable artefact')}.")
        if 0 < (days := len({event.start // DAY_S for event in self.events})) < _FEW_DAYS:
            cautions.append(f"The events fall on {counted(days, 'day')}: other storms may bring worse.")
        return cautions


def compare(accepted: Sequence[Event], models: Sequence[ThreatModel]) -> ThreatComparison:
    """Hold the catalogue against these models."""
    events = tuple(event for event in accepted if event.slope_mm_km is not None)
    fronts = tuple(map(measured_front, events))
    return ThreatComparison(
        events,
        fronts,
        tuple(event for event in accepted if event.slope_mm_km is None),
        {model.name: outside(fronts, model) for model in models},
        any(event.synthetic for event in accepted) or any(model.synthetic for model in models),
    )


def compare_with_all(accepted: Sequence[Event], own: Sequence[ThreatModel]) -> ThreatComparison:
    """Hold the catalogue against these models, and then against the built-in ones."""
    return compare(accepted, (*own, *BUILTIN_MODELS.values()))


def with_envelope(study: Study, accepted: Sequence[Event], name: str = "regional") -> tuple[Study, str]:
    """The study with the envelope of a catalogue among its models, and that model's name."""
    model = propose_envelope(compare(accepted, ()).fronts, study.threat.envelope, name)
    part, name = study.threat.adding(model)
    return study.replace(threat=part), name


def with_model_renamed(study: Study, old: str, new: str) -> Study:
    """The study with one of its models under another name, wherever it is used."""
    models = [model.replace(name=new) if model.name == old else model for model in study.threat.models]
    study = study.with_value("threat.models", models)
    for path in _uses(study, old):
        study = study.with_value(path, new)
    return study


def without_model(study: Study, name: str) -> Study:
    """The study without one of its models. Nothing may be left to run under another model unnoticed."""
    if users := _uses(study, name):
        raise SettingError(
            f"The model {name} is in use in {' and '.join(users.values())}. Choose another there first."
        )
    return study.with_value("threat.models", [model for model in study.threat.models if model.name != name])


def _uses(study: Study, name: str) -> dict[str, str]:
    """The paths of the settings that name a model, with what a user calls each."""
    places = {
        f"screening.cases.{number}.threat": f"the screening case '{case.name}'"
        for number, case in enumerate(study.screening.cases)
    }
    places |= {
        f"screening.cases.{number}.windows.{at}.threat": f"the window '{window.name}' of '{case.name}'"
        for number, case in enumerate(study.screening.cases)
        for at, window in enumerate(case.windows)
    }
    places["approach.sweep.threat"] = "the approach's sweep"
    return {path: place for path, place in places.items() if study.at(path) == name}


def read_events(path: Path) -> tuple[Event, ...]:
    """The events of a catalogue file, or those that a study has accepted or imported, as it stores them."""
    if path.suffix.lower() != STUDY_SUFFIX:
        return read_catalogue(path)
    return review({}, read_study(path).study.fronts).catalogue()


def _compare(study: Study, run: Run) -> ThreatComparison:
    return compare_with_all(run.result(CATALOGUE), study.threat.models)


THREAT: Step[ThreatComparison] = Step(
    "threat",
    "Events against threat models",
    _compare,
    reads=lambda study: study.threat.models,
    needs=lambda study: [CATALOGUE],
    headline=lambda found: {
        "events": len(found.fronts),
        "unmeasured_events": len(found.unmeasured),
        "lower_bounds_only": sum(front.lower_bound_only for front in found.fronts),
        "max_slope_mm_km": max((front.slope_mm_km for front in found.fronts), default=None),
        "events_outside": {name: len(breaches) for name, breaches in found.breaches.items()},
    },
    synthetic=lambda found: found.synthetic,
)


def steps(study: Study) -> Sequence[Step[Any]]:
    """List the steps on the threat model that this study can compute."""
    return [THREAT] if study.threat.models or has_catalogue(study) else []
