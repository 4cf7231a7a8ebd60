"""The choice of the monitoring network with which the active case is screened."""

from ionodesk.study.document import Study
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField

_NONE, _PLANNED, _RECORDED = "no network", "the planned stations", "the recorded stations"
_EARLIER, _OLDER_RULE = "an earlier plan", "the older rule"


class NetworkChoice(ChoiceField):
    """A case keeps a copy of the plan, so that its result stands while the user tries other layouts."""

    def __init__(self, session: Session) -> None:
        super().__init__(
            help="The planned stations are those of the Network workspace, on a calm day. The recorded ones "
            "are replayed from the study's data, with their own orbits and times."
        )
        self._session = session
        self.setAccessibleName("Monitoring network")
        self.entered.connect(self._choose)
        session.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        study = self._session.study
        offered = [_NONE, *([_PLANNED] if study.network.stations else []), _RECORDED]
        self.show_choices(list(dict.fromkeys([*offered, _chosen(study)])))
        self.show_value(_chosen(study))

    def _choose(self, choice: object) -> None:
        def change(study: Study) -> Study:
            networks = {
                _PLANNED: study.network,
                _RECORDED: study.network.replace(source="replay", stations=()),
            }
            case = study.screening.case.replace(network=networks.get(str(choice)), monitored=False)
            return study.replace(screening=study.screening.with_case(case))

        self._session.apply(
            change, f"Screened the case '{self._session.study.screening.case.name}' with {choice}."
        )


def _chosen(study: Study) -> str:
    case = study.screening.case
    if case.network is None:
        return _OLDER_RULE if case.monitored else _NONE
    return _RECORDED if case.replays else _PLANNED if case.network == study.network else _EARLIER
