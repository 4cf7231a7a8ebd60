"""Choosing a threat model, and what can be done with a whole one."""

from PySide6.QtWidgets import QWidget

from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.steps.fronts import CATALOGUE
from ionodesk.study.steps.screening import with_threat
from ionodesk.study.steps.threat import with_envelope, with_model_renamed, without_model
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.files import MODEL_SUFFIX, read_model, write_model
from ionodesk.threat.model import ThreatModel
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.layout import beside, button, card
from ionodesk.ui.widgets.region import Region


class Models:
    """The model on show. Built-in ones can be looked at and used, and edited as a copy."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        self._session, self._parent = session, parent
        self._own: list[str] = []
        self.choice = ChoiceField([], "The model on show")
        self._for_own = [button("Rename…", self._rename), button("Delete", self._delete)]
        self.card = card(
            "Model",
            self.choice,
            beside(
                button("Copy", self._copy, "Make a copy of this model that you can edit."), *self._for_own
            ),
            beside(button("Load…", self._load), button("Save…", self._save)),
            beside(
                button("To screening", self._to_screening, "Screen the active case under this model."),
                button("To approach", self._to_approach, "Sweep this model in the approach simulation."),
            ),
        )
        self.region = Region(session, parent)
        self._picked = False
        self.choice.entered.connect(lambda _: setattr(self, "_picked", True))
        self.region.follow()
        self.follow()

    def model(self, study: Study) -> ThreatModel:
        """The chosen model. Any thread may ask."""
        return study.threat_models().get(str(self.choice.value)) or BUILTIN_MODELS["conus"]

    def path(self, study: Study) -> str:
        """Where the chosen model is in the study; empty for a built-in one."""
        names = [model.name for model in study.threat.models]
        return f"threat.models.{names.index(str(self.choice.value))}" if self.choice.value in names else ""

    def follow(self) -> None:
        """Offer the study's models. One that has just appeared, by whatever means, is chosen."""
        own = [model.name for model in self._session.study.threat.models]
        new = [name for name in own if name not in self._own]
        self._own = own
        self.choice.show_choices([*own, *BUILTIN_MODELS])
        if new:
            self.choice.show_value(new[-1])
        elif not (own or self._picked):
            self.choice.show_value(self._usual())
        for each in self._for_own:
            each.setEnabled(self.choice.value in own)

    def _usual(self) -> str:
        """Name the model of the active case if the user chose one, and otherwise that of the region."""
        name = self._session.study.screening.case.threat
        return name if name in BUILTIN_MODELS and name != Case().threat else self.region.model_name

    def choose(self, name: str) -> None:
        """Show another model."""
        self.choice.show_value(name)
        self.choice.entered.emit(name)

    def propose(self) -> None:
        """Add the envelope of the catalogue. Models already there, perhaps edited, are left as they are."""
        session, study, results = self._session, self._session.study, self._session.results

        def add(proposed: tuple[Study, str]) -> None:
            model = proposed[0].threat_model(proposed[1])
            self._add(model, f"Proposed the model {model.name}: {model.source}.")

        session.work(
            "Proposing an envelope", lambda p: with_envelope(study, results.get(CATALOGUE, study, p)), add
        )

    def _add(self, model: ThreatModel, what: str) -> None:
        part, name = self._session.study.threat.adding(model)
        self._session.apply(lambda study: study.replace(threat=part), what)
        self.choose(name)

    def _copy(self) -> None:
        model = self.model(self._session.study)
        copy = model.replace(
            name=f"{model.name} copy", source=f"Copy of {model.name}. {model.source}".strip()
        )
        self._add(copy, f"Copied the model {model.name}.")

    def _rename(self) -> None:
        old = str(self.choice.value)
        if new := (dialogs.ask_text(self._parent, "Rename the model", "Name", old) or "").strip():
            self._session.apply(
                lambda study: with_model_renamed(study, old, new), f"Renamed the model {old} to {new}."
            )

    def _delete(self) -> None:
        name = str(self.choice.value)
        self._session.apply(lambda study: without_model(study, name), f"Deleted the model {name}.")

    def _load(self) -> None:
        kinds = "Threat models (*.toml *.json *.csv);;All files (*)"
        if path := dialogs.ask_file(self._parent, "Load a threat model", kinds):
            self._session.work(
                "Loading a threat model",
                lambda _: read_model(path),
                lambda model: self._add(model, f"Loaded the model {model.name} from {path.name}."),
            )

    def _save(self) -> None:
        model = self.model(self._session.study)
        if path := dialogs.ask_save(self._parent, "Save the threat model", model.name + MODEL_SUFFIX):
            self._session.work(
                "Saving the threat model",
                lambda _: write_model(path, model),
                lambda _: self._session.tell(f"Saved {path}."),
            )

    def _to_screening(self) -> None:
        name = str(self.choice.value)
        if not self._session.apply(
            lambda study: with_threat(study, name), f"Passed the model {name} to screening."
        ):
            self._session.go_to("screening")

    def _to_approach(self) -> None:
        name = str(self.choice.value)
        if not self._session.apply(
            lambda s: s.with_value("approach.sweep.threat", name), f"Passed the model {name} to the approach."
        ):
            self._session.go_to("approach")
