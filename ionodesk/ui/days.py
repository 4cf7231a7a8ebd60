"""The day on show, which every workspace describes. It is a selection, and changes nothing in the study."""

from collections.abc import Callable, Collection
from datetime import date

from ionodesk.fronts.event import Event
from ionodesk.gnss.time import to_date
from ionodesk.jobs.progress import Progress
from ionodesk.study.campaign import VIEW_RESULTS, filed, showing
from ionodesk.study.document import Study
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.ui.session import Session
from ionodesk.wording import listed


def take_days(session: Session, changed: Study, what: str, *, log: bool = True) -> None:
    """Take the files and days of a study that was prepared in the background. Other edits since then stay.

    The day that it shows goes on show. The study keeps its reference day, if it still has that.
    """
    study, wanted = session.study, changed.campaign.shown
    reference = [day for day in study.campaign.shown if day in changed.campaign.dates]
    if reference and not study.unfiled():
        changed = showing(changed, reference)
    is_same_day = changed.files("data") == study.files("data")

    def change(now: Study) -> Study:
        campaign = changed.campaign.replace(count_unreviewed=now.campaign.count_unreviewed)
        results = now.results if is_same_day else changed.results
        return now.replace(inputs=changed.inputs, results=results).with_campaign(campaign)

    session.apply(change, what, log=log)
    if wanted != study.campaign.shown:
        _select(session, wanted)


def _select(session: Session, dates: Collection[date]) -> None:
    if session.study.campaign.on_show(dates) != session.days_on_show:
        for name in VIEW_RESULTS:  # Only the day on show is held in memory.
            session.results.forget(name)
    session.select(days=tuple(sorted(dates)))


def change_days(
    session: Session,
    change: Callable[[Study, Progress], Study],
    what: str,
    then: Callable[[], object] = lambda: None,
    *,
    log: bool = True,
) -> None:
    """Change the study's files and days in the background."""
    study = session.study

    def done(changed: Study) -> None:
        if session.study.inputs != study.inputs or session.study.campaign.days != study.campaign.days:
            change_days(session, change, what, then, log=log)  # Files came or went meanwhile.
            return
        take_days(session, changed, what, log=log)
        then()

    session.work(
        "Changing the days", lambda progress: change(study, progress), done, kind=what if log else None
    )


def show_days(session: Session, dates: Collection[date], then: Callable[[], object] = lambda: None) -> None:
    """Put days on show. Data that belong to no day yet are first sorted into days, so nothing is lost."""

    def select() -> None:
        _select(session, dates)
        then()

    if session.study.unfiled():
        pool = session.results.pool
        change_days(
            session, lambda study, p: filed(study, p, pool), "Sorted the loaded files into days.", select
        )
    else:
        select()


def make_reference(session: Session) -> None:
    """Let the stored results and the annexes describe the days on show."""
    days = session.days_on_show
    session.apply(lambda study: showing(study, days), f"Made {listed(map(str, days))} the reference day.")


def show_evidence(session: Session, event: Event, then: Callable[[], object] = lambda: None) -> None:
    """Select an episode or event of any day, with that day on show. `then` is called if it has data."""
    part, review = session.study.campaign, session.value(REVIEW)
    bare = event.replace(note="")
    row = next((row for row in review.rows if row.event in (event, bare)), None) if review else None
    day = row.day if row else to_date(event.start)
    if event.origin == "imported" or (row and not row.verifiable):
        session.tell(f"{event.label} is not verifiable: the study holds no data that give it.", "warning")
        return

    def select() -> None:
        session.select(
            event=bare, satellite=event.satellite, stations=(), time_s=event.peak_time or event.start
        )
        then()

    if day in part.dates and day not in session.days_on_show:
        show_days(session, [day], select)
    else:
        select()
