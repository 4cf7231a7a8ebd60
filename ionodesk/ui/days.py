"""Changing the day on show, which every workspace then describes."""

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
    """Take the files and days of a study that was prepared in the background. Other edits since then stay."""
    before = session.study.files("data")

    def change(now: Study) -> Study:
        campaign = changed.campaign.replace(count_unreviewed=now.campaign.count_unreviewed)
        return now.replace(inputs=changed.inputs, campaign=campaign, results=changed.results)

    if changed.files("data") != before:
        for name in VIEW_RESULTS:  # Only the day on show is held in memory.
            session.results.forget(name)
    session.apply(change, what, log=log)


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
    pool, loose = session.results.pool, bool(session.study.unfiled())
    what = "Sorted the loaded files into days. " * loose + f"Showed {listed(map(str, sorted(dates)))}."
    change_days(session, lambda study, p: showing(filed(study, p, pool), dates), what, then, log=loose)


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

    if day in part.dates and day not in part.shown:
        show_days(session, [day], select)
    else:
        select()
