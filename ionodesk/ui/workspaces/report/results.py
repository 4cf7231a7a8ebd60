"""The results that the study holds, and their verification."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from ionodesk.charts.content import Content
from ionodesk.figures.results import figures_table, results_table
from ionodesk.report.package_tables import verify_package
from ionodesk.study.document import Study
from ionodesk.study.package import HASHES
from ionodesk.study.registry import stale_steps, with_results
from ionodesk.study.verification import Verification, verify_study
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.style import mark
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.layout import beside, button, card, note, row
from ionodesk.ui.widgets.live_panels import StudyPanel


def results_page(session: Session) -> QWidget:
    """The list, and the figures of the chosen one."""
    chosen: list[str] = []

    def with_choice(draw: Callable[[Study, str | None], Content]) -> Callable[[Study, Selection], Content]:
        def drawn(study: Study, _: Selection) -> Content:
            recorded = with_results(study, session.results)
            return draw(
                recorded,
                next((name for name in (*chosen, *recorded.results) if name in recorded.results), None),
            )

        return drawn

    def figures(study: Study, name: str | None) -> Content:
        if name is None:
            return "The figures that are saved with each result appear here."
        return figures_table(study.results[name], stale=name in [step.name for step in stale_steps(study)])

    def is_synthetic(study: Study) -> bool:
        stored = with_results(study, session.results).results
        return next((stored[name].synthetic for name in (*chosen, *stored) if name in stored), False)

    def choose(name: str) -> None:
        chosen[:] = [name]
        detail.refresh()
        listing.refresh()

    def recompute() -> None:
        for step in stale_steps(with_results(session.study, session.results)):
            session.run(step)

    def remove() -> None:
        recorded, names = with_results(session.study, session.results), listing.chosen_keys()
        titles = ", ".join(stored.title for name, stored in recorded.results.items() if name in names)
        kept = {name: stored for name, stored in recorded.results.items() if name not in names}
        for name in names:
            session.results.forget(str(name))
        if titles:
            session.apply(lambda study: study.replace(results=kept), f"Removed the result: {titles}.")
            session.progressed.emit()

    tools = [
        button("Remove", remove, "Drop the chosen results from the study, until they are next computed."),
        button("Recompute stale", recompute, "Bring every stale result up to date."),
    ]
    listing = StudyPanel(session, "Results", with_choice(results_table), tools=tools)
    detail = StudyPanel(session, "Saved results", with_choice(figures), synthetic=is_synthetic)
    listing.chosen.connect(choose)
    return row(listing, detail)


def verify_card(session: Session) -> QWidget:
    """Build the card that verifies the open study, or a package that was received."""
    outcome = note()

    def show(text: str = "", tone: str = "muted") -> None:
        outcome.setText(text or "This checks the hashes of the inputs, and computes every result again.")
        mark(outcome, "tone", tone)

    def tell(verification: Verification, lead: str = "", *, current: bool = True) -> None:
        for text in verification.differences:
            session.tell(text, "error")
        if current:
            where = (
                f" {len(verification.differences)} differences are under Messages."
                if not verification.verified
                else ""
            )
            tone = (
                "danger"
                if not verification.verified
                else "warning"
                if verification.skipped or verification.not_verifiable
                else "good"
            )
            show(" ".join([f"{lead}{verification}{where}", *verification.notes]), tone)

    def verify() -> None:
        study, results = session.study, session.results

        def check(progress: Callable[[float, str], None]) -> Verification:
            # What the file holds is what is on trial, wherever it still belongs to these settings.
            recorded = with_results(study, results)
            kept = {
                name: old
                for name, old in study.results.items()
                if name in recorded.results and old.fingerprint == recorded.results[name].fingerprint
            }
            return verify_study(
                recorded.replace(results={**recorded.results, **kept}), progress, results.pool
            )

        session.work(
            "Verifying", check, lambda verification: tell(verification, current=study is session.study)
        )

    def verify_received() -> None:
        kinds = f"Packages (*.zip {HASHES})"
        if path := dialogs.ask_file(
            outcome, f"A package: its zip file, or the {HASHES} in its folder", kinds
        ):
            package, pool = path.parent if path.name == HASHES else path, session.results.pool
            session.work(
                "Verifying the package",
                lambda progress: verify_package(package, progress, pool),
                lambda verification: tell(verification, f"{package.name}. "),
            )

    session.changed.connect(show)
    show()
    buttons = beside(button("Verify", verify), button("Verify a package…", verify_received), None)
    return card("Verification", outcome, buttons)
