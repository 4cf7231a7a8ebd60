"""The study's own threat models."""

from itertools import count
from typing import Self

from pydantic import Field, field_validator

from ionodesk.settings import Stored
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.envelope import EnvelopeSettings
from ionodesk.threat.front import Front
from ionodesk.threat.model import ThreatModel, model_of_front

_RESERVED = {*BUILTIN_MODELS, model_of_front(Front()).name}


class ThreatPart(Stored):
    """Models drawn in this study or loaded into it."""

    models: tuple[ThreatModel, ...] = ()
    envelope: EnvelopeSettings = Field(default_factory=EnvelopeSettings)
    overlays: tuple[str, ...] | None = None
    """The built-in models that the figures show for comparison. None stands for that of the region."""

    @field_validator("models")
    @classmethod
    def _have_names_of_their_own(cls, models: tuple[ThreatModel, ...]) -> tuple[ThreatModel, ...]:
        names = [model.name for model in models]
        for name in names:
            if name in _RESERVED or names.count(name) > 1:
                raise ValueError(f"there is already a model named '{name}'")
        return models

    def adding(self, model: ThreatModel) -> tuple[Self, str]:
        """The part with this model in it, and its name there: another, if its own means something else."""
        known = {**BUILTIN_MODELS, **{held.name: held for held in self.models}}
        for number in count(1):
            named = model if number == 1 else model.replace(name=f"{model.name} {number}")
            if known.get(named.name) == named:
                return self, named.name
            if named.name not in known and named.name not in _RESERVED:
                break
        return self.replace(models=(*self.models, named)), named.name
